// What Matcher hands to its SIMD kernel.
#pragma once

#include <cstdint>

#include "estikit/math/isa.hpp"

namespace estikit {

inline constexpr int kDescriptorBytes = 32, kDescriptorBits = 256;
// Stored descriptors are bit-sliced in blocks. A plane holds one bit of each in its block.
inline constexpr int kBlockSize = 512, kPlaneWords = kBlockSize / 64;
// After the descriptors' own planes: zeros, then nine for the count of each one's zero bits.
inline constexpr int kZeroPlane = kDescriptorBits, kCountPlanes = 9;
inline constexpr int kBlockPlanes = kZeroPlane + 1 + kCountPlanes;

struct alignas(64) BitPlane {
  std::uint64_t words[kPlaneWords];
};

struct Nearest {
  int index;  // -1 if there was no candidate
  int distance, second_distance;
};

struct HammingJob {
  const BitPlane* planes;  // blocks x kBlockPlanes
  int blocks;
  const BitPlane* masks;  // any number x blocks
  const int* mask_pairs;  // two for each query: its candidates are in both. Null: mask 0.
  const std::uint8_t* queries;
  int query_count;
  Nearest* nearest;
};

ESTIKIT_DECLARE_KERNEL(void find_nearest(const HammingJob& job))

}  // namespace estikit
