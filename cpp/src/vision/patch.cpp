#include "estikit/vision/patch.hpp"

namespace estikit::vision {
namespace {

constexpr int kMostIterations = 8;
constexpr double kLeastCorrelation = 0.8, kFarthestStep = 4;
// Smoothing makes about this many neighbouring residuals one.
constexpr double kCorrelatedPixels = 6;

PatchWarp at_scale(const Warp& warp, double scale) {
  const Vector2d terms[6] = {warp.centre / scale, warp.x,          warp.y,
                             warp.xx * scale,     warp.xy * scale, warp.yy * scale};
  PatchWarp scaled{};
  for (int i = 0; i < 6; ++i) {
    scaled.x[i] = static_cast<float>(terms[i].x());
    scaled.y[i] = static_cast<float>(terms[i].y());
  }
  return scaled;
}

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
  const ImageKernels& kernels = host.kernels();
  PatchModel model;
  PatchProducts seen{};
  if (!kernels.make_model(host[level], at_scale(warp, scale), model) ||
      !kernels.compare(target[level], start.x(), start.y(), model, seen)) {
    return Alignment::kUnusable;
  }
  const double energy = model.energy, xx = model.xx, xy = model.xy, yy = model.yy;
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
    const double gain = seen.values / energy, seen_energy = std::max(0.0F, seen.energy);
    const double contrast = std::sqrt(seen_energy / energy);
    if (contrast < 0.2 || contrast > 5) break;
    const Vector2d pull = axes * Vector2d(seen.gx, seen.gy);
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
    if ((at - start).norm() > kFarthestStep ||
        !kernels.compare(target[level], at.x(), at.y(), model, seen)) {
      break;
    }
  }
  return Alignment::kNotFound;
}

}  // namespace estikit::vision
