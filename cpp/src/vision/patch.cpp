#include "estikit/vision/patch.hpp"

namespace estikit::vision {
namespace {

constexpr int kBordered = kPatchSize + 2, kMostIterations = 8;
constexpr double kLeastCorrelation = 0.8, kFarthestStep = 4;
// Smoothing makes about this many neighbouring residuals one.
constexpr double kCorrelatedPixels = 6;

// Indexed (x, y).
using Patch = Eigen::Array<float, kPatchSize, kPatchSize>;
using Wide = Eigen::Array<float, 16, kBordered>;
using Line = Eigen::Array<float, 16, 1>;

bool sample_host(const Image& image, const Warp& warp, double scale, Wide& out) {
  Line steps;
  for (int i = 0; i < 16; ++i) steps[i] = std::min(i, kBordered - 1) - (kBordered - 1) / 2.0F;
  for (int j = 0; j < kBordered; ++j) {
    const double v = steps[j];
    const Vector2d constant = warp.centre / scale + v * (warp.y + v * scale * warp.yy);
    const Vector2d linear = warp.x + v * scale * warp.xy, square = scale * warp.xx;
    const auto along = [&](int axis) -> Line {
      return static_cast<float>(constant[axis]) +
             steps * (static_cast<float>(linear[axis]) + steps * static_cast<float>(square[axis]));
    };
    const Line x = along(0), y = along(1);
    if (!(x.minCoeff() >= 0 && y.minCoeff() >= 0 && x.maxCoeff() < image.width - 1.0F &&
          y.maxCoeff() < image.height - 1.0F && std::isfinite(x[0] + y[0]))) {
      return false;
    }
    int at[16], corners[16] = {};
    float right[16], down[16];
    for (int i = 0; i < 16; ++i) {
      const int column = static_cast<int>(x[i]), row = static_cast<int>(y[i]);
      at[i] = row * image.width + column;
      right[i] = x[i] - column;
      down[i] = y[i] - row;
    }
    for (int i = 0; i < kBordered; ++i) {
      const std::uint8_t *top = image.pixels + at[i], *bottom = top + image.width;
      corners[i] = static_cast<int>((top[0] | top[1] << 8U) |
                                    static_cast<unsigned>(bottom[0] | bottom[1] << 8U) << 16U);
    }
    for (int i = 0; i < 16; ++i) {
      const float a = corners[i] & 255, b = corners[i] >> 8 & 255;
      const float c = corners[i] >> 16 & 255, d = corners[i] >> 24 & 255;
      const float top = a + right[i] * (b - a), bottom = c + right[i] * (d - c);
      out(i, j) = top + down[i] * (bottom - top);
    }
  }
  return true;
}

bool sample_target(const Image& image, const Vector2d& centre, Patch& out) {
  const double x = centre.x() - (kPatchSize - 1) / 2.0, y = centre.y() - (kPatchSize - 1) / 2.0;
  if (!(x >= 0 && y >= 0 && x < image.width - kPatchSize && y < image.height - kPatchSize)) {
    return false;
  }
  const int column = static_cast<int>(x), row = static_cast<int>(y);
  const auto right = static_cast<float>(x - column), down = static_cast<float>(y - row);
  Wide window;
  for (int j = 0; j <= kPatchSize; ++j) {
    const std::uint8_t* __restrict pixels = image.pixels + (row + j) * image.width + column;
    float* __restrict values = &window(0, j);
#pragma GCC unroll 1
    for (int i = 0; i < 16; ++i) values[i] = pixels[i];
  }
  const auto part = [&](int i, int j) { return window.block<kPatchSize, kPatchSize>(i, j); };
  out = (1 - right) * (1 - down) * part(0, 0) + right * (1 - down) * part(1, 0) +
        (1 - right) * down * part(0, 1) + right * down * part(1, 1);
  return true;
}

float dot(const Patch& a, const Patch& b) { return (a * b).sum(); }

}  // namespace

Warp make_warp(const Camera& camera, const Matrix3d& host_from_target, const Vector3d& shift,
               const Vector2d& target_pixel, const Vector2d& host_pixel) {
  constexpr double kStep = 8;
  const auto map = [&](double x, double y) -> Vector2d {
    const Vector3d ray = camera.unproject(target_pixel + kStep * Vector2d(x, y));
    return camera.project(host_from_target * ray + shift);
  };
  const Vector2d centre = map(0, 0), right = map(1, 0), left = map(-1, 0), below = map(0, 1),
                 above = map(0, -1);
  return {host_pixel,
          (right - left) / (2 * kStep),
          (below - above) / (2 * kStep),
          (right + left - 2 * centre) / (2 * kStep * kStep),
          (map(1, 1) - right - below + centre) / (kStep * kStep),
          (below + above - 2 * centre) / (2 * kStep * kStep)};
}

Alignment align_patch(const Pyramid& host, const Pyramid& target, const Warp& warp, int level,
                      Measurement& measurement) {
  const double scale = 1 << level;
  const Vector2d start = measurement.pixel / scale;
  Patch seen;
  Wide bordered;
  if (!sample_target(target[level], start, seen) ||
      !sample_host(host[level], warp, scale, bordered)) {
    return Alignment::kUnusable;
  }
  const auto part = [&](int i, int j) { return bordered.block<kPatchSize, kPatchSize>(i, j); };
  Patch model = part(1, 1), gx = 0.5F * (part(2, 1) - part(0, 1)),
        gy = 0.5F * (part(1, 2) - part(1, 0));
  model -= model.mean();
  const float energy = dot(model, model);
  if (energy < 1) return Alignment::kUnusable;
  // With brightness and gain projected out of the gradients, they need not be solved for.
  for (Patch* g : {&gx, &gy}) *g -= g->mean() + dot(*g, model) / energy * model;

  const double xx = dot(gx, gx), xy = dot(gx, gy), yy = dot(gy, gy);
  const double radius = std::sqrt((xx - yy) * (xx - yy) / 4 + xy * xy);
  const double noise = kPatchArea * host.gradient_noise(level);
  const Vector2d strength((xx + yy) / 2 + radius, (xx + yy) / 2 - radius);
  if (strength[0] < kLeastSignal * noise) return Alignment::kUnusable;
  const Vector2d across =
      (xx >= yy ? Vector2d(strength[0] - yy + 1e-9, xy) : Vector2d(xy, strength[0] - xx))
          .normalized();
  Matrix2d axes;
  axes << across.x(), across.y(), -across.y(), across.x();
  // The steps of a sampled edge are no feature, so a weak direction must also be a fair share.
  const bool corner = strength[1] > std::max(kLeastSignal * noise, 0.02 * strength[0]);
  const Vector2d inverse(1 / (strength[0] - 0.7 * noise),
                         corner ? 1 / (strength[1] - 0.7 * noise) : 0);

  Vector2d at = start;
  double damping = 1;
  Vector2d last_step = Vector2d::Zero();
  for (int iteration = 0; iteration < kMostIterations; ++iteration) {
    seen -= seen.mean();
    const double gain = dot(seen, model) / energy, seen_energy = dot(seen, seen);
    const double contrast = std::sqrt(seen_energy / energy);
    if (contrast < 0.2 || contrast > 5) break;
    const Vector2d pull = axes * Vector2d(dot(seen, gx), dot(seen, gy));
    Vector2d step = -axes.transpose() * inverse.cwiseProduct(pull) / contrast;
    // Central differences understate sharp detail, which makes the steps overshoot.
    if (step.dot(last_step) < -0.3 * last_step.squaredNorm()) damping *= 0.7;
    last_step = step;
    step *= damping;
    at += step;
    if (step.squaredNorm() < 0.03 * 0.03) {
      if (gain < kLeastCorrelation * contrast) break;
      const double residual = std::max(0.0, seen_energy / (gain * gain) - energy) / kPatchArea;
      const auto weight = [&](int i) {
        return 1 / (scale * std::sqrt(kCorrelatedPixels * residual * inverse[i] +
                                      kPatchFloor * kPatchFloor));
      };
      measurement.pixel = at * scale;
      measurement.whitening = Vector2d(weight(0), corner ? weight(1) : 0).asDiagonal() * axes;
      return Alignment::kFound;
    }
    if ((at - start).norm() > kFarthestStep || !sample_target(target[level], at, seen)) break;
  }
  return Alignment::kNotFound;
}

}  // namespace estikit::vision
