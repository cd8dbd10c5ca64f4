#include "estikit/vision/pyramid.hpp"

#include <algorithm>
#include <cstdlib>
#include <cstring>

namespace estikit::vision {
namespace {

// Patches are read sixteen pixels at a time.
constexpr std::size_t kPadding = 64;

const std::uint8_t* row_of(const std::uint8_t* pixels, int width, int height, int y) {
  return pixels + std::clamp(y, 0, height - 1) * width;
}

// Smoothing first lessens both the noise and the bias of interpolation.
void smooth(const std::uint8_t* image, Image out, std::uint16_t* __restrict sums) {
  const int width = out.width, height = out.height;
  for (int y = 0; y < height; ++y) {
    const std::uint8_t *a = row_of(image, width, height, y - 1), *b = image + y * width,
                       *c = row_of(image, width, height, y + 1);
    for (int x = 0; x < width; ++x) sums[x + 1] = a[x] + 2 * b[x] + c[x];
    sums[0] = sums[1];
    sums[width + 1] = sums[width];
    std::uint8_t* row = out.pixels + y * width;
    for (int x = 0; x < width; ++x) {
      row[x] = static_cast<std::uint16_t>(sums[x] + 2 * sums[x + 1] + sums[x + 2] + 8) >> 4;
    }
  }
}

void halve(Image in, Image out, std::uint16_t* __restrict sums) {
  for (int y = 0; y < out.height; ++y) {
    const std::uint8_t* r[5];
    for (int i = 0; i < 5; ++i) r[i] = row_of(in.pixels, in.width, in.height, 2 * y + i - 2);
    for (int x = 0; x < in.width; ++x) {
      sums[x + 2] = r[0][x] + r[4][x] + 4 * (r[1][x] + r[3][x]) + 6 * r[2][x];
    }
    sums[0] = sums[1] = sums[2];
    sums[in.width + 2] = sums[in.width + 3] = sums[in.width + 1];
    std::uint8_t* row = out.pixels + y * out.width;
    for (std::ptrdiff_t x = 0; x < out.width; ++x) {
      const std::uint16_t* s = sums + 2 * x;
      row[x] = static_cast<std::uint16_t>(s[0] + s[4] + 4 * (s[1] + s[3]) + 6 * s[2] + 128) >> 8;
    }
  }
}

// The median of a mask that cancels planes and straight edges, and multiplies white noise by six.
double measure_noise(const std::uint8_t* image, int width, int height) {
  constexpr int kBins = 256, kStride = 11;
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

Pyramid::Pyramid(std::uint8_t* memory, int width, int height) {
  for (Image& level : levels_) {
    level = {memory, width, height};
    memory += width * height;
    width = (width + 1) / 2;
    height = (height + 1) / 2;
  }
}

void Pyramid::build(const std::uint8_t* image, std::uint16_t* scratch) {
  noise_sd_ = measure_noise(image, levels_[0].width, levels_[0].height);
  smooth(image, levels_[0], scratch);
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
  for (int level = 1; level < kLevels; ++level) halve(levels_[level - 1], levels_[level], scratch);
}

double Pyramid::gradient_noise(int level) const {
  constexpr double kGain[kLevels] = {0.0586, 0.0247, 0.0069, 0.0018, 0.0005}, kRounding = 1.0 / 24;
  return kGain[level] * noise_sd_ * noise_sd_ + kRounding;
}

}  // namespace estikit::vision
