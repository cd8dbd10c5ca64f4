#include "estikit/vision/matcher.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace estikit::vision {
namespace {

constexpr int kDescriptorWords = kDescriptorBytes / 8;

int blocks_for(int count) { return (count + kBlockSize - 1) / kBlockSize; }

// Transposes each word's 64 x 64 bits, by swapping ever smaller off-diagonal squares.
template <int kWidth>
void transpose(std::uint64_t (&rows)[64][kDescriptorWords], std::uint64_t mask) {
  for (int start = 0; start < 64; start += 2 * kWidth) {
    for (int row = start; row < start + kWidth; ++row) {
      for (int word = 0; word < kDescriptorWords; ++word) {
        const std::uint64_t swap = ((rows[row][word] >> kWidth) ^ rows[row + kWidth][word]) & mask;
        rows[row][word] ^= swap << kWidth;
        rows[row + kWidth][word] ^= swap;
      }
    }
  }
  if constexpr (kWidth > 1) transpose<kWidth / 2>(rows, mask ^ (mask << (kWidth / 2)));
}

void count_zeros(BitPlane* planes) {
  BitPlane count[kCountPlanes] = {};
  for (int plane = 0; plane < kDescriptorBits; plane += 2) {
    for (int word = 0; word < kPlaneWords; ++word) {
      const std::uint64_t a = ~planes[plane].words[word], b = ~planes[plane + 1].words[word];
      std::uint64_t carry = (a & b) | ((a ^ b) & count[0].words[word]);
      count[0].words[word] ^= a ^ b;
      for (int bit = 1; bit < kCountPlanes; ++bit) {
        const std::uint64_t next = count[bit].words[word] & carry;
        count[bit].words[word] ^= carry;
        carry = next;
      }
    }
  }
  std::copy_n(count, kCountPlanes, planes + kZeroPlane + 1);
}

}  // namespace

Matcher::Matcher(int most_stored, int most_queries, Isa isa)
    : kernel_(ESTIKIT_SELECT_KERNEL(isa, find_nearest)),
      planes_(blocks_for(most_stored) * kBlockPlanes),
      masks_(blocks_for(most_stored) * 2 * kStrips),
      mask_pairs_(2 * most_queries),
      nearest_(most_queries) {}

void Matcher::store(const std::uint8_t* descriptors, int count) {
  stored_ = count;
  blocks_ = blocks_for(count);
  for (int first = 0; first < count; first += 64) {
    std::uint64_t rows[64][kDescriptorWords] = {};
    std::memcpy(rows, descriptors + first * kDescriptorBytes,
                std::min(64, count - first) * kDescriptorBytes);
    transpose<32>(rows, 0xFFFFFFFFU);
    BitPlane* planes = &planes_[first / kBlockSize * kBlockPlanes];
    for (int bit = 0; bit < kDescriptorBits; ++bit) {
      planes[bit].words[first % kBlockSize / 64] = rows[bit % 64][bit / 64];
    }
  }
  for (int block = 0; block < blocks_; ++block) count_zeros(&planes_[block * kBlockPlanes]);
}

void Matcher::allow(int mask, int index) {
  masks_[mask * blocks_ + index / kBlockSize].words[index % kBlockSize / 64] |= std::uint64_t{1}
                                                                                << (index % 64);
}

const Nearest* Matcher::match(const std::uint8_t* queries, int count) {
  std::fill_n(masks_.begin(), blocks_, BitPlane{});
  for (int i = 0; i < stored_; ++i) allow(0, i);
  return run(queries, count, nullptr);
}

const Nearest* Matcher::match_near(const Features& queries, const float* expected, float radius) {
  std::fill_n(masks_.begin(), blocks_ * 2 * kStrips, BitPlane{});
  for (int axis = 0; axis < 2 && queries.count > 0; ++axis) {
    float low = queries.pixels[axis], high = low + 1;
    for (int q = 0; q < queries.count; ++q) {
      low = std::min(low, queries.pixels[2 * q + axis]);
      high = std::max(high, queries.pixels[2 * q + axis]);
    }
    const auto strip = [&](float at) {
      const float place = (at - low) / (high - low) * kStrips;
      return axis * kStrips + (place > 0 ? static_cast<int>(std::min(place, kStrips - 1.0F)) : 0);
    };
    for (int q = 0; q < queries.count; ++q) {
      mask_pairs_[2 * q + axis] = strip(queries.pixels[2 * q + axis]);
    }
    for (int i = 0; i < stored_; ++i) {
      const float at = expected[2 * i + axis];
      if (!(at >= low - radius && at <= high + radius)) continue;
      for (int s = strip(at - radius), last = strip(at + radius); s <= last; ++s) allow(s, i);
    }
  }
  return run(queries.descriptors, queries.count, mask_pairs_.data());
}

const Nearest* Matcher::run(const std::uint8_t* queries, int count, const int* mask_pairs) {
  kernel_({planes_.data(), blocks_, masks_.data(), mask_pairs, queries, count, nearest_.data()});
  return nearest_.data();
}

}  // namespace estikit::vision
