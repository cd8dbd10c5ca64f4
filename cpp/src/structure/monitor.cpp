#include "estikit/structure/monitor.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace estikit::structure {
namespace {

// The offset filter's corner, as a fraction of the first natural frequency.
constexpr double kOffsetCorner = 0.01;
constexpr double kGapSamples = 1.5;
// An alarm needs a loss this many standard deviations beyond the tolerated one, for this long.
constexpr double kAlarmSigmas = 3, kAlarmSamples = 20;
// While one element's estimate travels it drags the others, by up to this share of its way.
constexpr double kDrag = 0.5, kEarlierSamples = 150;
// Motion counts as evidence from this many times the model's error.
constexpr double kLeastMotion = 4, kPowerSamples = 30;

}  // namespace

Monitor::Monitor(const MonitorConfig& config)
    : elements_(config.elements),
      sensors_(config.sensors),
      estimates_(config.estimates),
      dt_(config.dt),
      unit_(config.unit),
      offset_gain_(kOffsetCorner * std::min(1.0, std::sqrt(config.lowest_eigenvalue) * dt_)),
      least_power_(config.paper ? 0 : std::pow(kLeastMotion * config.model_error, 2)),
      power_weights_(sensors_),
      offsets_(config.offsets),
      signals_(config.offsets.size()),
      row_(1 + 3 * elements_ + sensors_ + 2 * estimates_ + kNoiseLevels + 2),
      tolerated_loss_(config.tolerated_loss),
      suspicions_(elements_),
      earlier_theta_(elements_, 1),
      cloud_(config) {
  for (int i = 0; i < sensors_; ++i) {
    power_weights_[i] = std::pow(config.lowest_eigenvalue, 2 - config.channel_order[i]) / sensors_;
  }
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

bool Monitor::is_too_quiet() {
  double power = 0;
  for (int i = 0; i < sensors_; ++i) {
    if (!std::isnan(signals_[i])) power += power_weights_[i] * signals_[i] * signals_[i];
  }
  power_ += (power - power_) / kPowerSamples;
  return power_ < least_power_;
}

void Monitor::report_elements() {
  double *theta = &row_[1], *sd = theta + elements_, *alarm = sd + elements_;
  double travel = 0;
  for (int e = 0; e < elements_; ++e) {
    theta[e] = cloud_.theta(e);
    sd[e] = cloud_.theta_sd(e);
    earlier_theta_[e] += (theta[e] - earlier_theta_[e]) / kEarlierSamples;
    travel = std::max(travel, std::fabs(theta[e] - earlier_theta_[e]));
  }
  for (int e = 0; e < elements_; ++e) {
    const double excess = 1 - theta[e] - tolerated_loss_[e];
    const bool clear = excess > std::max(kAlarmSigmas * sd[e], kDrag * travel);
    suspicions_[e] = clear ? suspicions_[e] + 1 : 0;
    // Once raised, it holds until the estimate itself is back within the tolerance.
    alarm[e] = suspicions_[e] >= kAlarmSamples || (alarm[e] > 0 && excess > 0) ? 1 : 0;
  }
}

void Monitor::transfer(Checkpoint& checkpoint) {
  checkpoint.number(started_);
  checkpoint.number(power_);
  for (auto* values : {&offsets_, &row_, &suspicions_, &earlier_theta_}) checkpoint.list(*values);
  cloud_.transfer(checkpoint);
  if (singles_) singles_->transfer(checkpoint);
  if (doubles_) doubles_->transfer(checkpoint);
}

template <class T>
StepStatus Monitor::filter(ParticleFilters<T>& filters, bool after_gap) {
  // What drove the structure during a gap is unknown, so its motion is found afresh.
  if (after_gap) filters.reset();
  const bool resting = is_too_quiet();
  filters.step(cloud_, resting ? nullptr : cloud_.evolve(), signals_.data());

  // Predictions use the weights from before this sample, or they would flatter the fit.
  double* predictions = &row_[1 + 3 * elements_];
  const auto channel = [&](int i) { return cloud_.average(filters.results(kFirstChannel + i)); };
  for (int i = 0; i < sensors_; ++i) predictions[i] = channel(i) * filters.unit(i) + offsets_[i];
  const bool tracking =
      resting || cloud_.weigh(filters.results(kLogLikelihood), filters.observed());
  for (int i = sensors_; i < sensors_ + estimates_; ++i) {
    predictions[i] = channel(i) * filters.unit(i);
    predictions[i + estimates_] = std::sqrt(channel(i + estimates_)) * filters.unit(i);
  }
  report_elements();
  double* levels = predictions + sensors_ + estimates_ + estimates_;
  for (int i = 0; i < kNoiseLevels; ++i) {
    levels[i] = std::exp(cloud_.mean(elements_ + i)) * (i == kSubspaceNoise ? 1 : unit_);
  }
  levels[kAmbientForce] += kLeastAmbientShare * levels[kSensorNoise];
  levels[kNoiseLevels] = cloud_.effective_size();
  levels[kNoiseLevels + 1] =
      tracking && filters.observed() > 0
          ? cloud_.average(filters.results(kSquaredDistance)) / filters.observed()
          : std::numeric_limits<double>::quiet_NaN();
  if (!tracking) {
    filters.reset();
    return StepStatus::kDiverged;
  }
  return after_gap ? StepStatus::kGap : StepStatus::kOk;
}

}  // namespace estikit::structure
