// Register tiles for the lane Kalman step. See math/lanes.hpp for the rules.
//
// Matrices are kept as panels of three rows, stored column by column. One pointer and constant
// offsets then reach a whole tile, which matters because the loops are only a dozen steps long.
#pragma once

#include "estikit/filter/lane_layout.hpp"
#include "estikit/math/lanes.hpp"

#define ESTIKIT_INLINE __attribute__((always_inline))

namespace estikit::ESTIKIT_ISA {

// Calls visit(i) from `begin` to `end`, unrolled if `Size` is known.
template <int Size, class Visit>
ESTIKIT_INLINE inline void repeat(long begin, long end, long step, const Visit& visit) {
  if constexpr (Size > 0) {
#pragma GCC unroll 16
    for (long i = begin; i < end; i += step) visit(i);
  } else {
    for (long i = begin; i < end; i += step) visit(i);
  }
}

// Calls work(size) with the number of states as a constant where a kernel is built for it, else 0.
// Each such size gains about a sixth in speed and adds as much build time as the general kernel.
template <class Work>
void with_fixed_states(int states, const Work& work) {
  if (states == 12) return work(std::integral_constant<int, 12>{});
  return work(std::integral_constant<int, 0>{});
}

// A diagonal tile keeps only its lower triangle.
template <class V, bool Diagonal = false>
struct Tile {
  V at[kTile][kTile];

  template <class Visit>
  ESTIKIT_INLINE static void for_each(const Visit& visit) {
#pragma GCC unroll 3
    for (int a = 0; a < kTile; ++a) {
#pragma GCC unroll 3
      for (int b = 0; b < kTile; ++b) {
        if (!Diagonal || b <= a) visit(a, b);
      }
    }
  }

  // Adds or subtracts left(a) * right(b), for the first `columns` values of b.
  template <bool Subtract, class Left, class Right>
  ESTIKIT_INLINE void add(const Left& left, const Right& right, int columns = kTile) {
    V x[kTile], y[kTile];
    repeat<1>(0, kTile, 1, [&](long a) ESTIKIT_INLINE { x[a] = in_register(left(a)); });
    repeat<1>(0, columns, 1,
              [&](long b) ESTIKIT_INLINE { y[b] = Diagonal ? x[b] : in_register(right(b)); });
    for_each([&](int a, int b) ESTIKIT_INLINE {
      if (b < columns) at[a][b] += Subtract ? -x[a] * y[b] : x[a] * y[b];
    });
  }
};

// Fetches a range into the second-level cache a little at a time, between tiles.
class Prefetcher {
 public:
  Prefetcher() = default;
  Prefetcher(const void* first, long bytes, long parts)
      : next_(static_cast<const char*>(first)),
        bursts_((bytes / kBurstBytes + parts - 1) / parts) {}

  ESTIKIT_INLINE void fetch_part() {
    for (long burst = 0; burst < bursts_; ++burst, next_ += kBurstBytes) {
      repeat<1>(0, kBurstBytes, 64,
                [this](long byte) ESTIKIT_INLINE { __builtin_prefetch(next_ + byte, 0, 2); });
    }
  }

 private:
  static constexpr long kBurstBytes = 256;
  const char* next_ = nullptr;
  long bursts_ = 0;
};

}  // namespace estikit::ESTIKIT_ISA
