// Hamming distances with one stored descriptor in each bit of a vector.
//
// distance = ones(query) + 256 - score, where score = zeros(stored) + 2 ones(query & stored). So
// only the planes of the query's set bits are summed, by carry-save adders, and no population count
// is needed.
#include "estikit/vision/hamming_kernel.hpp"

#include "estikit/math/lanes.hpp"

namespace estikit::ESTIKIT_ISA {
namespace {

using Bits = std::int32_t __attribute__((vector_size(kLaneBytes), may_alias));
using Offsets = std::uint16_t __attribute__((vector_size(16), aligned(2), may_alias));
constexpr int kWords = kLaneBytes / 8, kLanes = kWidth<Floats>, kScoreBits = 10, kGroup = 16;

// For each byte, where the planes of its set bits lie.
struct ByteTable {
  std::uint16_t offsets[256][8];
  std::uint8_t count[256];
};
constexpr ByteTable kBytes = [] {
  ByteTable table{};
  for (int byte = 0; byte < 256; ++byte) {
    for (int bit = 0; bit < 8; ++bit) {
      if ((byte >> bit & 1) != 0) table.offsets[byte][table.count[byte]++] = bit * kPlaneWords;
    }
  }
  return table;
}();

Bits load(const std::uint64_t* words) { return *reinterpret_cast<const Bits*>(words); }

// Adds a and b to sum, and returns the carry.
Bits add(Bits& sum, Bits a, Bits b) {
#if defined(__AVX512F__)
  // The carry is made from the new sum, so that neither result needs a copy of a register.
  sum = Bits(_mm512_ternarylogic_epi64(__m512i(sum), __m512i(a), __m512i(b), 0x96));
  return Bits(_mm512_ternarylogic_epi64(__m512i(a), __m512i(b), __m512i(sum), 0xD4));
#else
  const Bits odd = a ^ b, carry = (a & b) | (odd & sum);
  sum ^= odd;
  return carry;
#endif
}

bool any(Bits bits) {
#if defined(__AVX512F__)
  return _mm512_test_epi32_mask(__m512i(bits), __m512i(bits)) != 0;
#elif defined(__AVX2__)
  return _mm256_testz_si256(__m256i(bits), __m256i(bits)) == 0;
#else
  return (LongWords(bits)[0] | LongWords(bits)[1]) != 0;
#endif
}

// Lists the planes of the query's set bits, pads the list to whole groups, and returns their
// number.
int list_planes(const std::uint8_t* query, std::uint16_t* offsets) {
  int ones = 0;
#pragma GCC unroll 32
  for (int i = 0; i < kDescriptorBytes; ++i) {
    const int byte = query[i];
    *reinterpret_cast<Offsets*>(offsets + ones) =
        *reinterpret_cast<const Offsets*>(kBytes.offsets[byte]) +
        static_cast<std::uint16_t>(i * 8 * kPlaneWords);
    ones += kBytes.count[byte];
  }
  for (int i = 0; i < kGroup; i += 8) {
    *reinterpret_cast<Offsets*>(offsets + ones + i) = Offsets{} + kZeroPlane * kPlaneWords;
  }
  return ones;
}

[[gnu::always_inline]] inline void sum_planes(const std::uint64_t* planes,
                                              const std::uint16_t* offsets, int count,
                                              Bits (&score)[kScoreBits]) {
#pragma GCC unroll 9
  for (int bit = 0; bit < kCountPlanes; ++bit) {
    score[bit] = load(planes + (kZeroPlane + 1 + bit) * kPlaneWords);
  }
  score[kCountPlanes] = Bits{};
  for (const std::uint16_t* at = offsets; at < offsets + count; at += kGroup) {
    const auto two = [&](int i) {
      return add(score[1], load(planes + at[i]), load(planes + at[i + 1]));
    };
    const auto four = [&](int i) { return add(score[2], two(i), two(i + 2)); };
    const auto eight = [&](int i) { return add(score[3], four(i), four(i + 4)); };
    Bits carry = add(score[4], eight(0), eight(8));
#pragma GCC unroll 5
    for (int bit = 5; bit < kScoreBits; ++bit) {
      const Bits next = score[bit] & carry;
      score[bit] ^= carry;
      carry = next;
    }
  }
}

// Narrows each lane's candidates to those of its highest score, and returns that; -1 if it has
// none.
[[gnu::always_inline]] inline Bits highest(const Bits (&score)[kScoreBits], Bits& candidates) {
  Bits value = candidates == 0;
#pragma GCC unroll 10
  for (int bit = kScoreBits - 1; bit >= 0; --bit) {
    const Bits set = candidates & score[bit], none = set == 0;
    candidates = none ? candidates : set;
    value = none ? value : value | 1 << bit;
  }
  return value;
}

// The two highest scores so far in each lane of 32 descriptors. Lanes meet once, at the end.
struct Leaders {
  Bits best = Bits{} - 1, second = best, winners{}, first_index{};

  [[gnu::always_inline]] void enter(const Bits (&score)[kScoreBits], Bits allowed, int first) {
    Bits found = allowed;
    const Bits top = highest(score, found), better = top > best;
    allowed ^= found & ~Bits(Words(found) - 1);
    second = max(min(top, best), max(second, highest(score, allowed)));
    best = max(top, best);
    winners = better ? found : winners;
    first_index = better ? Bits{} + first : first_index;
  }

  Nearest nearest(int ones) const {
    // A key has the score in its upper half. Of equal scores, the lowest index has the highest key.
    std::int64_t top = -1, runner_up = -1;
    int rest = -1;
    for (int lane = 0; lane < kLanes; ++lane) {
      const auto start = static_cast<std::uint32_t>(first_index[lane] + 32 * lane);
      const std::int64_t key = best[lane] * (std::int64_t{1} << 32) + ~start;
      runner_up = max(runner_up, min(top, key));
      top = max(top, key);
      rest = max(rest, second[lane]);
    }
    const auto distance = [ones](std::int64_t score) {
      return kDescriptorBits + (score < 0 ? 1 : ones - static_cast<int>(score));
    };
    const auto start = static_cast<std::uint32_t>(~top);
    return {top < 0 ? -1 : static_cast<int>(start) + __builtin_ctz(winners[start / 32 % kLanes]),
            distance(top >> 32), distance(max<std::int64_t>(rest, runner_up >> 32))};
  }
};

}  // namespace

void find_nearest(const HammingJob& job) {
  for (int q = 0; q < job.query_count; ++q) {
    std::uint16_t offsets[kDescriptorBits + kGroup];
    const int ones = list_planes(job.queries + q * kDescriptorBytes, offsets);
    const int* pair = job.mask_pairs != nullptr ? job.mask_pairs + 2 * q : nullptr;
    const BitPlane* first_mask = job.masks + (pair != nullptr ? pair[0] * job.blocks : 0);
    const BitPlane* second_mask = job.masks + (pair != nullptr ? pair[1] * job.blocks : 0);
    Leaders leaders;
    for (int block = 0; block < job.blocks; ++block) {
      for (int word = 0; word < kPlaneWords; word += kWords) {
        const Bits allowed =
            load(first_mask[block].words + word) & load(second_mask[block].words + word);
        if (!any(allowed)) continue;
        Bits score[kScoreBits];
        sum_planes(job.planes[block * kBlockPlanes].words + word, offsets, ones, score);
        leaders.enter(score, allowed, block * kBlockSize + word * 64);
      }
    }
    job.nearest[q] = leaders.nearest(ones);
  }
}

}  // namespace estikit::ESTIKIT_ISA
