#include "estikit/vision/detector.hpp"

namespace estikit::vision {
namespace {

// A patch is three by three blocks. They start here, which leaves room for the warp.
constexpr int kBlock = kPatchSize / 3, kMargin = 4;

}  // namespace

Detector::Detector(const Camera& camera)
    : grid_(camera, kCells),
      found_(grid_.size()),
      blocks_((camera.width / kBlock) * (camera.height / kBlock)),
      column_sums_(5 * camera.width) {}

void Detector::clear() { std::fill(found_.begin(), found_.end(), Detection{}); }

const std::vector<Detection>& Detector::detect(const Pyramid& image) {
  for (int level = 0; level < kLevels; ++level) search(image, level);
  return found_;
}

void Detector::sum_blocks(const GreyImage& image, int columns, int rows) {
  const int span = columns * kBlock, width = image.width;
  int* sums = column_sums_.data();
  for (int row = 0; row < rows; ++row) {
    std::fill_n(sums, 5 * span, 0);
    for (int y = 0; y < kBlock; ++y) {
      const std::uint8_t* p = image.pixels + (kMargin + row * kBlock + y) * width + kMargin;
#pragma GCC ivdep
      for (int x = 0; x < span; ++x) {
        const auto gx = static_cast<std::int16_t>(p[x + 1] - p[x - 1]);
        const auto gy = static_cast<std::int16_t>(p[x + width] - p[x - width]);
        sums[x] += gx;
        sums[span + x] += gy;
        sums[2 * span + x] += gx * gx;
        sums[3 * span + x] += gx * gy;
        sums[4 * span + x] += gy * gy;
      }
    }
    for (int column = 0; column < columns; ++column) {
      for (int i = 0; i < 5; ++i) {
        const int* s = sums + i * span + column * kBlock;
        blocks_[row * columns + column][i] = s[0] + s[1] + s[2] + s[3];
      }
    }
  }
}

void Detector::search(const Pyramid& image, int level) {
  const int columns = (image[level].width - 2 * kMargin) / kBlock;
  const int rows = (image[level].height - 2 * kMargin) / kBlock;
  sum_blocks(image[level], columns, rows);
  const double scale = 1 << level, noise = kPatchArea * image.gradient_noise(level);
  const double floor = kPatchFloor * kPatchFloor * scale * scale;
  const double pair_variance = 2 * image.noise_sd() * image.noise_sd();
  const auto information = [&](double strength) {
    return strength > 2 * kLeastSignal * noise ? strength / (pair_variance + floor * strength) : 0;
  };
  for (int row = 0; row + 3 <= rows; ++row) {
    for (int column = 0; column + 3 <= columns; ++column) {
      const Vector2d pixel =
          scale * (Vector2d(column, row).array() * kBlock + kMargin + (kPatchSize - 1) / 2.0);
      Detection& best = found_[grid_.cell(pixel)];
      if (best.taken) continue;
      Sums s = Sums::Zero();
      for (int j = 0; j < 3; ++j) {
        for (int i = 0; i < 3; ++i) s += blocks_[(row + j) * columns + column + i];
      }
      // An even slope of shading cannot be told from a change of brightness.
      const double xx = (s[2] - s[0] * s[0] / kPatchArea) / 4;
      const double xy = (s[3] - s[0] * s[1] / kPatchArea) / 4;
      const double yy = (s[4] - s[1] * s[1] / kPatchArea) / 4;
      if (xx + yy < 2 * kLeastSignal * noise) continue;
      const double radius = std::sqrt((xx - yy) * (xx - yy) / 4 + xy * xy);
      const double strong = (xx + yy) / 2 + radius, weak = (xx + yy) / 2 - radius;
      const double quality =
          0.25 * information(strong) + (weak > 0.04 * strong ? information(weak) : 0);
      if (quality > best.quality) best = {pixel, level, quality, false};
    }
  }
}

}  // namespace estikit::vision
