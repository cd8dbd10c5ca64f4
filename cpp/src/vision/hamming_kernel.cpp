// Hamming distances with one stored descriptor in each bit of a vector.
//
// distance = ones(query) + 256 - score, where score = zeros(stored) + 2 ones(query & stored). So
// only the planes of the query's set bits are summed, by carry-save adders, and no population count
// is needed.
#include "estikit/vision/hamming_kernel.hpp"

#include "estikit/math/lanes.hpp"

namespace estikit::ESTIKIT_ISA {
namespace {

using Bits = LongWords;
using Offsets = std::uint16_t __attribute__((vector_size(16), aligned(2), may_alias));
constexpr int kWords = kLaneBytes / 8, kScoreBits = 10, kGroup = 16;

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

// A bit for each word that is not zero.
unsigned occupied(Bits bits) {
#if defined(__AVX512F__)
  return _mm512_test_epi64_mask(__m512i(bits), __m512i(bits));
#elif defined(__AVX2__)
  return _mm256_movemask_pd(__m256d(bits != 0));
#else
  return unsigned(bits[0] != 0) | unsigned(bits[1] != 0) << 1;
#endif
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

// Which scores exceed `bar`.
[[gnu::always_inline]] inline Bits above(const Bits (&score)[kScoreBits], int bar) {
  if (bar < 0) return ~Bits{};
  Bits greater{};
#pragma GCC unroll 10
  for (int bit = 0; bit < kScoreBits; ++bit) {
    const Bits clear = Bits{} + (static_cast<std::uint64_t>(bar >> bit & 1) - 1);
    greater = (score[bit] & greater) | (clear & (score[bit] | greater));
  }
  return greater;
}

// Narrows the candidates to those of the highest score, and returns it. It does not branch.
[[gnu::always_inline]] inline int highest(const Bits (&score)[kScoreBits], Bits& candidates) {
  int value = 0;
#pragma GCC unroll 10
  for (int bit = kScoreBits - 1; bit >= 0; --bit) {
    const std::uint64_t any = occupied(candidates & score[bit]) != 0 ? 1 : 0;
    candidates &= score[bit] | (any - 1);
    value = 2 * value + static_cast<int>(any);
  }
  return value;
}

}  // namespace

void find_nearest(const HammingJob& job) {
  for (int q = 0; q < job.query_count; ++q) {
    std::uint16_t offsets[kDescriptorBits + kGroup];
    int ones = 0;
    for (int i = 0; i < kDescriptorBytes; ++i) {
      const int byte = job.queries[q * kDescriptorBytes + i];
      *reinterpret_cast<Offsets*>(offsets + ones) =
          *reinterpret_cast<const Offsets*>(kBytes.offsets[byte]) +
          static_cast<std::uint16_t>(i * 8 * kPlaneWords);
      ones += kBytes.count[byte];
    }
    for (int i = 0; i < kGroup; i += 8) {
      *reinterpret_cast<Offsets*>(offsets + ones + i) = Offsets{} + kZeroPlane * kPlaneWords;
    }
    const int* pair = job.mask_pairs != nullptr ? job.mask_pairs + 2 * q : nullptr;
    const BitPlane* first_mask = job.masks + (pair != nullptr ? pair[0] * job.blocks : 0);
    const BitPlane* second_mask = job.masks + (pair != nullptr ? pair[1] * job.blocks : 0);
    int index = -1, best = -1, second = -1;
    for (int block = 0; block < job.blocks; ++block) {
      for (int word = 0; word < kPlaneWords; word += kWords) {
        Bits allowed = load(first_mask[block].words + word) & load(second_mask[block].words + word);
        if (occupied(allowed) == 0) continue;
        Bits score[kScoreBits];
        sum_planes(job.planes[block * kBlockPlanes].words + word, offsets, ones, score);
        allowed &= above(score, second);
        if (occupied(allowed) == 0) continue;
        Bits winners = allowed;
        const int top = highest(score, winners);
        if (top <= best) {
          second = top;
          continue;
        }
        const int lane = __builtin_ctz(occupied(winners)), bit = __builtin_ctzll(winners[lane]);
        index = block * kBlockSize + (word + lane) * 64 + bit;
        second = best;
        best = top;
        Bits lanes{};
        for (int i = 0; i < kWords; ++i) lanes[i] = i;
        allowed &= ~(Bits(lanes == static_cast<std::uint64_t>(lane)) & (std::uint64_t{1} << bit));
        if (occupied(allowed) == 0) continue;
        const int runner_up = highest(score, allowed);
        second = runner_up > second ? runner_up : second;
      }
    }
    const int total = ones + kDescriptorBits, none = kDescriptorBits + 1;
    job.nearest[q] = {index, best < 0 ? none : total - best, second < 0 ? none : total - second};
  }
}

}  // namespace estikit::ESTIKIT_ISA
