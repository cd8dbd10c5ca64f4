#include "estikit/vision/pyramid.hpp"

#include <algorithm>
#include <cstdlib>
#include <cstring>

namespace estikit::vision {
namespace {

// Patches are read sixteen pixels at a time.
constexpr std::size_t kPadding = 64;

// The median of a mask that cancels planes and straight edges, and multiplies white noise by six.
double measure_noise(const std::uint8_t* image, int width, int height) {
  constexpr int kBins = 256, kStride = 15;
  int histogram[kBins] = {}, count = 0;
  for (int y = 1; y < height - 1; y += kStride) {
    for (int x = 1; x < width - 1; x += kStride) {
      const std::uint8_t* p = image + y * width + x;
      if (*p == 255) continue;  // clipped, and so free of noise
      const auto bend = [](const std::uint8_t* at) { return at[-1] - 2 * at[0] + at[1]; };
      ++histogram[std::min(kBins - 1, std::abs(bend(p - width) - 2 * bend(p) + bend(p + width)))];
      ++count;
    }
  }
  int median = 0;
  for (int below = histogram[0]; 2 * below < count;) below += histogram[++median];
  return std::max(0.7, median / (0.6745 * 6));
}

}  // namespace

std::size_t Pyramid::bytes(int width, int height) {
  std::size_t total = kPadding;
  for (int level = 0; level < kLevels;
       ++level, width = (width + 1) / 2, height = (height + 1) / 2) {
    total += static_cast<std::size_t>(width) * height;
  }
  return total;
}

Pyramid::Pyramid(std::uint8_t* memory, int width, int height, Isa isa)
    : kernels_(ESTIKIT_SELECT_KERNEL(isa, image_kernels)()) {
  for (GreyImage& level : levels_) {
    level = {memory, width, height};
    memory += width * height;
    width = (width + 1) / 2;
    height = (height + 1) / 2;
  }
}

void Pyramid::build(const std::uint8_t* image, std::uint16_t* scratch) {
  noise_sd_ = measure_noise(image, levels_[0].width, levels_[0].height);
  kernels_.smooth(image, levels_[0], scratch);
  halve_all(scratch);
}

void Pyramid::restore(const std::uint8_t* smoothed, double noise_sd, std::uint16_t* scratch) {
  noise_sd_ = noise_sd;
  std::copy_n(smoothed, levels_[0].width * levels_[0].height, levels_[0].pixels);
  halve_all(scratch);
}

void Pyramid::copy_from(const Pyramid& other) {
  noise_sd_ = other.noise_sd_;
  std::memcpy(levels_[0].pixels, other[0].pixels, bytes(other[0].width, other[0].height));
}

void Pyramid::halve_all(std::uint16_t* scratch) {
  for (int level = 1; level < kLevels; ++level) {
    kernels_.halve(levels_[level - 1], levels_[level], scratch);
  }
}

double Pyramid::gradient_noise(int level) const {
  constexpr double kGain[kLevels] = {0.0586, 0.0247, 0.0069, 0.0018, 0.0005}, kRounding = 1.0 / 24;
  return kGain[level] * noise_sd_ * noise_sd_ + kRounding;
}

}  // namespace estikit::vision
