#include "estikit/structure/monitor.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace estikit::structure {
namespace {

// The offset filter's corner, as a fraction of the first natural frequency.
constexpr double kOffsetCorner = 0.01;
constexpr double kGapSamples = 1.5;

}  // namespace

Monitor::Monitor(const MonitorConfig& config)
    : elements_(config.elements),
      sensors_(config.sensors),
      dt_(config.dt),
      offset_gain_(kOffsetCorner * std::min(1.0, std::sqrt(config.lowest_eigenvalue) * dt_)),
      offsets_(config.offsets),
      signals_(config.offsets.size()),
      row_(1 + 2 * elements_ + sensors_ + kNoiseLevels + 2),
      cloud_(config) {
  if (config.single_precision) {
    singles_.emplace(config);
  } else {
    doubles_.emplace(config);
  }
}

StepStatus Monitor::step(const double* sample) {
  for (int i = 0; i < sample_size(); ++i) {
    const bool may_be_missing = i >= 1 && i <= sensors_;
    if (std::isinf(sample[i]) || (std::isnan(sample[i]) && !may_be_missing)) {
      return StepStatus::kNotFinite;
    }
  }
  if (started_ && sample[0] <= row_[0]) return StepStatus::kTimeReversed;
  const bool after_gap = started_ && sample[0] - row_[0] > kGapSamples * dt_;
  started_ = true;
  row_[0] = sample[0];
  remove_offsets(sample + 1);
  if (singles_) return filter(*singles_, after_gap);
  return doubles_ ? filter(*doubles_, after_gap) : StepStatus::kDiverged;
}

// The same high-pass on inputs and sensors leaves the linear system between them unchanged.
void Monitor::remove_offsets(const double* signals) {
  for (std::size_t i = 0; i < signals_.size(); ++i) {
    signals_[i] = signals[i] - offsets_[i];
    if (!std::isnan(signals_[i])) offsets_[i] += offset_gain_ * signals_[i];
  }
}

template <class T>
StepStatus Monitor::filter(ParticleFilters<T>& filters, bool after_gap) {
  // What drove the structure during a gap is unknown, so its motion is found afresh.
  if (after_gap) filters.reset();
  filters.step(cloud_, cloud_.evolve(), signals_.data());

  // Predictions use the weights from before this sample, or they would flatter the fit.
  double* predictions = &row_[1 + 2 * elements_];
  for (int i = 0; i < sensors_; ++i) {
    predictions[i] = filters.mean_prediction(cloud_.weights(), i) + offsets_[i];
  }
  const bool tracking = cloud_.weigh(filters.log_likelihoods().data(), filters.observed());
  for (int e = 0; e < elements_; ++e) {
    row_[1 + e] = std::exp(cloud_.mean(e));
    row_[1 + elements_ + e] = row_[1 + e] * std::sqrt(cloud_.variance(e));
  }
  double* levels = predictions + sensors_;
  for (int i = 0; i < kNoiseLevels; ++i)
    levels[i] = std::exp(cloud_.mean(elements_ + i)) * filters.unit();
  levels[kAmbientForce] += kLeastAmbientShare * levels[kSensorNoise];
  levels[kNoiseLevels] = cloud_.effective_size();
  levels[kNoiseLevels + 1] =
      tracking && filters.observed() > 0
          ? filters.mean_squared_distance(cloud_.weights()) / filters.observed()
          : std::numeric_limits<double>::quiet_NaN();
  if (!tracking) {
    filters.reset();
    return StepStatus::kDiverged;
  }
  return after_gap ? StepStatus::kGap : StepStatus::kOk;
}

}  // namespace estikit::structure
