#include "estikit/satellite/monitor.hpp"

#include <cmath>
#include <utility>

namespace estikit::satellite {
namespace {

constexpr double kGapSamples = 2.5;

}  // namespace

const char* MonitorConfig::problem() const {
  if (!(dt >= 1e-3 && dt <= 30)) return "the telemetry's interval must be from 1 ms to 30 s";
  if (!(threshold > 0.5 && threshold < 1)) return "the threshold must be between 0.5 and 1";
  const double least =
      std::min({angle_noise.minCoeff(), gps_noise, gyro_noise, accelerometer_noise});
  if (!(least > 1e-12 && thrust_tolerance >= 0)) return "every noise figure must be positive";
  if (!(star.norm() > 0 && sun.norm() > 0)) return "the star and the sun need directions";
  if (!(eccentricity >= 0 && eccentricity < 1)) return "the orbit must be an ellipse";
  if (!std::isfinite(
          (perigee + orbit_normal + star_mounting + horizon_mounting + sun_mounting).sum() +
          epoch_days)) {
    return "the orbit, the mountings and the epoch must be finite";
  }
  return tables.size() % kNodeSize == 0 ? nullptr : "the tables have the wrong size";
}

void Health::to_row(double* row) const {
  *row++ = time;
  *row++ = announced;
  row = std::copy(probabilities.begin(), probabilities.end(), row);
  for (const Innovation<double>& channel : innovations) {
    *row++ = channel.value;
    *row++ = channel.variance;
    *row++ = static_cast<double>(channel.use);
  }
  std::copy(residuals.begin(), residuals.end(), row);
}

Monitor::Monitor(const MonitorConfig& config)
    : dt_(config.dt),
      threshold_(config.threshold),
      orbit_(config),
      attitude_(config),
      tables_(config) {
  if (config.fixed_point && tables_.in_use()) fixed_tables_.emplace(config);
}

StepStatus Monitor::step(const Sample& sample) {
  const StepStatus status = track(sample);
  step_fixed_tables();
  conclude();
  return status;
}

const FixedOutput* Monitor::step_fixed_tables() {
  if (!fixed_input_ || !fixed_tables_) return nullptr;
  fixed_output_ = &fixed_tables_->step(*fixed_input_);
  fixed_input_.reset();
  return fixed_output_;
}

void Monitor::conclude() {
  if (!std::exchange(open_, false)) return;
  if (const FixedOutput* output = std::exchange(fixed_output_, nullptr)) {
    tested_ = output->settled != 0;
    for (int i = 0; i < kResiduals; ++i)
      health_.residuals[i] = fixed::to_double(output->residuals[i], FixedOutput::kResidualBits);
    for (int i = 0; i < kHypotheses && tested_; ++i) {
      health_.probabilities[i] =
          fixed::to_double(output->probabilities[i], FixedOutput::kProbabilityBits);
    }
  }
  if (!tested_ && orbit_.ready()) {
    orbit_.judge_faults(failed_, health_.probabilities);
    attitude_.judge_faults(failed_, health_.probabilities);
  }
  announce();
}

void Monitor::restart_tables() {
  tables_.restart();
  if (fixed_tables_) fixed_tables_->restart();
}

StepStatus Monitor::track(const Sample& sample) {
  fixed_input_.reset();
  fixed_output_ = nullptr;
  health_.announced = kNoFault;
  const auto unusable = [](const auto& values) { return (values.array().abs() > 1e12).any(); };
  if (!std::isfinite(sample.time) || unusable(sample.position) || unusable(sample.thrust) ||
      unusable(sample.accelerometer) || unusable(sample.gyro) || unusable(sample.angles)) {
    return StepStatus::kNotFinite;
  }
  const double dt = started_ ? sample.time - health_.time : dt_;
  if (dt <= 0) return StepStatus::kTimeReversed;
  started_ = open_ = true;
  tested_ = false;
  health_ = {sample.time, kNoFault, {}, {}, {}};
  health_.residuals.fill(std::nan(""));

  // Anything may have happened during a gap, a burn or a slew included.
  StepStatus status = dt > kGapSamples * dt_ ? StepStatus::kGap : StepStatus::kOk;
  if (status == StepStatus::kGap) {
    orbit_.restart();
    attitude_.restart();
    restart_tables();
  }
  orbit_.step(sample, dt, attitude_.r_ib(), attitude_.variance(), failed_);
  if (orbit_.ready() && !(orbit_.position().norm() < 1e12)) orbit_.restart();
  if (orbit_.ready()) {
    if (!attitude_.step(sample, dt, orbit_, failed_)) status = StepStatus::kDiverged;
    std::copy(orbit_.innovations().begin(), orbit_.innovations().end(),
              std::copy(attitude_.innovations().begin(), attitude_.innovations().end(),
                        health_.innovations.begin()));
    tested_ = step_tables(sample);
  } else {
    attitude_.restart();
  }
  return status;
}

// The tables hold for a full set of healthy sensors. Otherwise the trackers' own test takes over.
bool Monitor::step_tables(const Sample& sample) {
  if (!tables_.in_use()) return false;
  Eigen::Matrix<double, 12, 1> values;
  for (int i = 0; i < 12; ++i) values[i] = health_.innovations[i].value;
  if (values.hasNaN() || sample.gyro.hasNaN() ||
      std::count(failed_.begin(), failed_.end(), true) > 0) {
    restart_tables();
    return false;
  }
  const Matrix r_ni = orbit_.r_in().transpose();
  TableFilters::Column innovation, correction;
  innovation << values.head<kAngles>(),
      r_ni * (sample.position - orbit_.position() + orbit_.correction().col(0));
  correction << r_ni * orbit_.correction().col(0), r_ni * orbit_.correction().col(1),
      r_ni * attitude_.correction();
  if (fixed_tables_) {
    fixed_input_ = fixed_tables_->quantise(tables_.phase(orbit_.position()), innovation, correction,
                                           values.tail<3>());
    return false;
  }
  const bool settled = tables_.step(orbit_.position(), innovation, correction, values.tail<3>(),
                                    health_.probabilities);
  health_.residuals = tables_.residuals();
  return settled;
}

void Monitor::announce() {
  Probabilities& probabilities = health_.probabilities;
  const auto likeliest = std::max_element(probabilities.begin() + 1, probabilities.end());
  double any = 0;
  for (int fault = 1; fault < kHypotheses; ++fault)
    any += failed_[fault] ? 1 : probabilities[fault];
  probabilities[kNoFault] = std::max(0.0, 1 - any);
  if (*likeliest > threshold_)
    health_.announced = static_cast<int>(likeliest - probabilities.begin());
  for (int fault = 1; fault < kHypotheses; ++fault) {
    if (failed_[fault]) probabilities[fault] = 1;
  }
  if (health_.announced == kNoFault) return;
  // The fault has pulled the estimates, so they start again without the failed part.
  const int fault = health_.announced;
  failed_[fault] = true;
  if (fault < kGyro || (fault >= kAccelerometer && fault < kStar)) {
    orbit_.restart();
  } else {
    attitude_.restart();
  }
}

}  // namespace estikit::satellite
