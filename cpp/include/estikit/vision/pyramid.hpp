// A smoothed grey image and its halvings, in borrowed memory. Pixel x of a level lies at x 2^level.
#pragma once

#include <cstddef>

#include "estikit/vision/image_kernel.hpp"

namespace estikit::vision {

class Pyramid {
 public:
  static constexpr int kLevels = 5;
  static std::size_t bytes(int width, int height);

  Pyramid() = default;
  Pyramid(std::uint8_t* memory, int width, int height, Isa isa);

  // `scratch` holds a row and five more values.
  void build(const std::uint8_t* image, std::uint16_t* scratch);
  // From a level 0 that was saved.
  void restore(const std::uint8_t* smoothed, double noise_sd, std::uint16_t* scratch);
  void copy_from(const Pyramid& other);

  const ImageKernels& kernels() const { return kernels_; }
  const GreyImage& operator[](int level) const { return levels_[level]; }
  // Of the image as it was taken, in grey levels.
  double noise_sd() const { return noise_sd_; }
  // The variance that noise alone gives a central difference.
  double gradient_noise(int level) const;

 private:
  void halve_all(std::uint16_t* scratch);

  ImageKernels kernels_{};
  GreyImage levels_[kLevels] = {};
  double noise_sd_ = 1;
};

}  // namespace estikit::vision
