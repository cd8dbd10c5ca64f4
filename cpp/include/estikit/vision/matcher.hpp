// The two nearest of a set of 256-bit descriptors, by brute force or within a window of the image.
#pragma once

#include <vector>

#include "estikit/vision/hamming_kernel.hpp"

namespace estikit::vision {

// Borrowed arrays: x and y of each feature, and its descriptor.
struct Features {
  const float* pixels = nullptr;
  const std::uint8_t* descriptors = nullptr;
  int count = 0;
};

class Matcher {
 public:
  Matcher(int most_stored, int most_queries, Isa isa);

  void store(const std::uint8_t* descriptors, int count);
  const Nearest* match(const std::uint8_t* queries, int count);
  // Only stored features whose `expected` pixel is within `radius` of the query's, in x and in y.
  // The window may be wider by a 64th of the queries' extent. A NaN pixel is never matched.
  const Nearest* match_near(const Features& queries, const float* expected, float radius);

 private:
  static constexpr int kStrips = 64;

  const Nearest* run(const std::uint8_t* queries, int count, const int* mask_pairs);
  void allow(int mask, int index);

  void (*kernel_)(const HammingJob&);
  int stored_ = 0, blocks_ = 0;
  std::vector<BitPlane> planes_, masks_;
  std::vector<int> mask_pairs_;
  std::vector<Nearest> nearest_;
};

}  // namespace estikit::vision
