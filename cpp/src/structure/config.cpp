#include "estikit/structure/config.hpp"

#include <algorithm>
#include <cmath>

#include "estikit/math/thread_pool.hpp"

namespace estikit::structure {

const char* MonitorConfig::problem() const {
  const auto within = [](double value, double low, double high) {
    return value >= low && value <= high;
  };
  if (!within(dofs, 1, 200) || !within(elements, 1, 1000) || !within(sensors, 1, 600) ||
      !within(estimates, 0, 600) || !within(forces, 0, 600)) {
    return "a structure has 1 to 200 masses, 1 to 1,000 elements and 1 to 600 sensors";
  }
  if (!within(particles, 16, 1e6)) return "particles must be from 16 to 1,000,000";
  if (32.0 * particles * dofs * (dofs + 2) > 16e9) return "the particles would exceed 16 GB";
  const auto has = [](const std::vector<double>& values, std::size_t size) {
    return values.size() == size &&
           std::all_of(values.begin(), values.end(), [](double v) { return std::isfinite(v); });
  };
  const auto n = static_cast<std::size_t>(dofs);
  const std::size_t joint = channels() + 2 * n;
  const auto may_have = [&](const std::vector<double>& values, std::size_t size) {
    return values.empty() || has(values, size);
  };
  if (!has(element_stiffness, n * n * (elements + 1)) || !has(channel_map, n * channels()) ||
      !has(force_map, n * forces) || !may_have(ground_map, n) || !may_have(damping, n * n) ||
      !may_have(noise, joint * joint) || !has(sensor_scale, sensors) ||
      !has(ground_feed, channels()) || !has(offsets, sensors + inputs()) ||
      !has(tolerated_loss, elements) ||
      channel_order.size() != static_cast<std::size_t>(channels())) {
    return "a matrix is not finite or does not match the structure's sizes";
  }
  if (!(*std::min_element(sensor_scale.begin(), sensor_scale.end()) > 0 && unit > 0)) {
    return "every sensor's scale must be positive";
  }
  if (!(dt > 0 && lowest_eigenvalue > 0 && highest_eigenvalue >= lowest_eigenvalue &&
        std::isfinite(highest_eigenvalue * dt))) {
    return "the sample interval and the natural frequencies must be positive";
  }
  if (!within(damping_ratio, 0, 0.9)) return "the damping ratio must be from 0 to 0.9";
  if (!(highest_eigenvalue * dt * dt < 1e4)) return "the highest mode is too fast for the samples";
  if (!(mass_damping >= 0 && stiffness_damping >= 0)) return "the damping must not be negative";
  for (const double value : damping) {
    if (!within(value * dt, -1e3, 1e3)) return "the damping is too strong for the samples";
  }
  for (const int order : channel_order) {
    if (!within(order, 0, 2)) return "a channel's order must be 0, 1 or 2";
  }
  if (!within(model_error, 0, 1e30)) return "the model's error must not be negative";
  if (paper && noise.empty()) return "the paper preset needs the noise covariances";
  if (!within(seed, 0, 0x1p53)) return "the seed must be from 0 to 2^53";
  if (!within(threads, 1, ThreadPool::kMaxThreads)) return "threads must be from 1 to 256";
  return isa_available(isa) ? nullptr : "this processor lacks the chosen instruction set";
}

}  // namespace estikit::structure
