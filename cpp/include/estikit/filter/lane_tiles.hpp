// Register tiles for the lane Kalman step. See math/lanes.hpp for the rules.
//
// Matrices are kept as panels of a few rows, stored column by column. One pointer and constant
// offsets then reach a whole tile, which matters because the loops are only a dozen steps long.
#pragma once

#include "estikit/filter/lane_layout.hpp"
#include "estikit/math/lanes.hpp"

#define ESTIKIT_INLINE __attribute__((always_inline))

namespace estikit::ESTIKIT_ISA {

// A panel's rows: as many as leave a tile's sums and factors in registers.
#if defined(__AVX512F__) || defined(__aarch64__)
inline constexpr long kPanel = kTallestTile;
#else
inline constexpr long kPanel = kTile;
#endif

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

template <class Visit>
ESTIKIT_INLINE inline void unroll(long begin, long end, const Visit& visit) {
  repeat<1>(begin, end, 1, visit);
}

// Never unrolled.
template <class Visit>
ESTIKIT_INLINE inline void loop(long begin, long end, const Visit& visit) {
#pragma GCC unroll 1
  for (long i = begin; i < end; ++i) visit(i);
}

// Calls work(states, outputs) with constants for LaneKalman. Kernels are built for twelve states,
// which is six masses, and for those with six outputs; each constant saves about a twentieth.
template <class Work>
void with_fixed_shape(const LaneShape& shape, int observed, const Work& work) {
  constexpr std::integral_constant<int, 0> kAny;
  constexpr std::integral_constant<int, 12> kStates;
  constexpr std::integral_constant<int, 6> kOutputs;
  if (shape.states != kStates) return work(kAny, kAny);
  if (shape.outputs != kOutputs || observed != kOutputs) return work(kStates, kAny);
  return work(kStates, kOutputs);
}

// A diagonal tile keeps only its lower triangle.
template <class V, int Rows, int Columns, bool Diagonal = false>
struct Tile {
  V at[Rows][Columns];

  // Column by column.
  template <class Visit>
  ESTIKIT_INLINE static void for_each(const Visit& visit) {
    unroll(0, Columns, [&](long b) ESTIKIT_INLINE {
      unroll(Diagonal ? b : 0, Rows, [&](long a) ESTIKIT_INLINE { visit(a, b); });
    });
  }

  // Adds or subtracts left(a) * right(b), for the first `columns` values of b. Only the shorter
  // side waits in registers.
  template <bool Subtract, class Left, class Right>
  ESTIKIT_INLINE void add(const Left& left, const Right& right, long columns = Columns) {
    V x[Rows], y[Columns];
    const auto load_left = [&](long a) ESTIKIT_INLINE { x[a] = in_register(left(a)); };
    const auto load_right = [&](long b) ESTIKIT_INLINE { y[b] = in_register(right(b)); };
    const auto add_one = [&](long a, long b) ESTIKIT_INLINE {
      if (!Diagonal || b <= a) at[a][b] += (Subtract ? -x[a] : x[a]) * (Diagonal ? x[b] : y[b]);
    };
    if constexpr (Rows < Columns) {
      unroll(0, Rows, load_left);
      unroll(0, columns, [&](long b) ESTIKIT_INLINE {
        load_right(b);
        unroll(0, Rows, [&](long a) ESTIKIT_INLINE { add_one(a, b); });
      });
    } else {
      if (!Diagonal) unroll(0, columns, load_right);
      unroll(0, Rows, [&](long a) ESTIKIT_INLINE {
        load_left(a);
        unroll(0, columns, [&](long b) ESTIKIT_INLINE { add_one(a, b); });
      });
    }
  }

  // The same for the first `count` columns of two panels.
  template <bool Subtract>
  ESTIKIT_INLINE void add_columns(const V* left, const V* right, long count) {
#pragma GCC unroll 1
    for (const V* end = left + count * kPanel; left != end; left += kPanel, right += kPanel) {
      add<Subtract>([&](long a) { return left[a]; }, [&](long b) { return right[b]; });
    }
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
