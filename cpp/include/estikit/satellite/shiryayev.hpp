// The multiple-hypothesis Shiryayev sequential probability test (Malladi and Speyer, 1999).
// Hypothesis 0 is "no change". It works in logarithms, since the densities underflow at 8 sigma.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "estikit/filter/status.hpp"
#include "estikit/filter/weights.hpp"

namespace estikit::satellite {

class Shiryayev {
 public:
  // `prior` and `transition` are each change's probability at the start, and at each step.
  Shiryayev(int changes, double prior, double transition)
      : prior_(prior), transition_(transition), probabilities_(changes + 1), logs_(changes + 1) {
    reset();
  }

  void reset() {
    std::fill(probabilities_.begin(), probabilities_.end(), prior_);
    probabilities_[0] = 1 - prior_ * (size() - 1);
  }

  // Takes the sample's log-density under each hypothesis.
  StepStatus step(const double* log_densities) {
    const auto unusable = [](double value) { return std::isnan(value) || value > 1e300; };
    if (std::any_of(log_densities, log_densities + size(), unusable)) return StepStatus::kNotFinite;
    logs_[0] = log_densities[0];
    for (int i = 1; i < size(); ++i) {
      const double changed = probabilities_[i] + transition_ * (1 - probabilities_[i]);
      logs_[i] = std::log(changed) + log_densities[i];
      logs_[0] += std::log1p(-changed);
    }
    if (!std::isfinite(*std::max_element(logs_.begin(), logs_.end()))) return StepStatus::kDiverged;
    normalize_log_weights(logs_.data(), size(), probabilities_.data());
    return StepStatus::kOk;
  }

  int size() const { return static_cast<int>(probabilities_.size()); }
  const std::vector<double>& probabilities() const { return probabilities_; }

 private:
  double prior_, transition_;
  std::vector<double> probabilities_, logs_;
};

// The log-density at x of a unit normal whose mean is uniform between `low` and `high`.
inline double log_smeared_normal(double x, double low, double high) {
  // The logarithm of the normal's upper tail, by its asymptotic series where erfc underflows.
  const auto log_tail = [](double z) {
    if (z < 25) return std::log(std::erfc(z * 0.7071067811865476) / 2);
    return -(z * z + kLogTwoPi) / 2 - std::log(z) + std::log1p(-1 / (z * z));
  };
  const double width = high - low, outside = std::fabs(x - (low + high) / 2) - width / 2;
  if (width < 1e-6) return -(outside * outside + kLogTwoPi) / 2;
  const double near = log_tail(outside);
  const double share =
      width > 12 && outside + width > 6 ? 1 : -std::expm1(log_tail(outside + width) - near);
  return near + std::log(share / width);
}

}  // namespace estikit::satellite
