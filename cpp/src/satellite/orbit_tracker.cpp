#include "estikit/satellite/orbit_tracker.hpp"

#include <cmath>

namespace estikit::satellite {
namespace {

// The unmodelled acceleration: at the start as large as all of J2, then a slow random walk.
constexpr double kStartAcceleration = 0.02, kJerkDensity = 1e-9;
constexpr double kJ2LearningSeconds = 60;
// An attitude error turns the thrust for about this long.
constexpr double kAttitudeErrorSeconds = 30;
constexpr double kUnknownThrust = 1;
// A fix beyond the gate still counts as evidence, but does not move the orbit.
constexpr double kGateSigmas = 60;
constexpr int kGatedBeforeRestart = 100;
constexpr double kTypicalFault = 0.1, kRampSeconds = 5;
// The orbit's evidence grows as the fifth power of time, so much caution costs little.
constexpr double kCaution = 7;

}  // namespace

OrbitTracker::OrbitTracker(const MonitorConfig& config)
    : gps_variance_(config.gps_noise * config.gps_noise),
      accelerometer_variance_(config.accelerometer_noise * config.accelerometer_noise),
      thrust_tolerance_(config.thrust_tolerance) {
  constexpr double kRampScale = kTypicalFault / kRampSeconds;
  for (int axis = 0; axis < 3; ++axis) {
    causes_[axis] = {
        {{kThrustInput, false, kBias, {kTypicalFault}, 0, kThruster + axis},
         {kThrustInput, false, kRamp, {kRampScale}, -2, kThruster + axis},
         {kAccelerometerInput, false, kBias, {kTypicalFault}, 0, kAccelerometer + axis},
         {kAccelerometerInput, false, kRamp, {kRampScale}, -2, kAccelerometer + axis},
         {kThrustInput, false, kGlitch, {kTypicalFault}, 0, kNoFault},
         {kAccelerometerInput, false, kGlitch, {kTypicalFault}, 0, kNoFault},
         {kGpsInput, false, kGlitch, {10 * config.gps_noise}, 0, kNoFault},
         {kGpsInput, false, kBias, {10 * config.gps_noise}, 0, kNoFault}}};
  }
}

Matrix OrbitTracker::r_in() const {
  Matrix axes;
  axes.col(2) = -position_.normalized();
  axes.col(1) = -position_.cross(velocity_).normalized();
  axes.col(0) = axes.col(1).cross(axes.col(2));
  return axes;
}

Vector OrbitTracker::oblateness(const Vector& at) const {
  const double r2 = at.squaredNorm(), polar = 5 * at.z() * at.z() / r2;
  const double size =
      1.5 * kEarthJ2 * kEarthMu * kEarthRadius * kEarthRadius / (r2 * r2 * std::sqrt(r2));
  return size * Vector(at.x() * (polar - 1), at.y() * (polar - 1), at.z() * (polar - 3));
}

void OrbitTracker::step(const Sample& sample, double dt, const Matrix& r_ib,
                        double attitude_variance, const FaultSet& failed) {
  const bool has_fix = sample.position.norm() > kEarthRadius * 0.99;
  innovations_ = {};
  correction_.setZero();
  r_ib_ = r_ib;
  if (!ready()) {
    if (has_fix) start(sample);
    return;
  }
  predict(dt, attitude_variance);
  for (auto& bank : banks_) bank.begin_sample(dt);
  compare_thrust(sample, failed);
  if (has_fix) use_fix(sample.position);
}

void OrbitTracker::start(const Sample& sample) {
  if (fixes_++ == 0) {
    position_ = sample.position;
    first_time_ = sample.time;
    return;
  }
  const double span = sample.time - first_time_;
  const Vector middle = (position_ + sample.position) / 2;
  const Vector gravity = -kEarthMu * middle / std::pow(middle.norm(), 3);
  velocity_ = (sample.position - position_) / span + gravity * (span / 2);
  position_ = sample.position;
  if (span > 120 || position_.cross(velocity_).norm() < 1e9) {
    fixes_ = 1;
    first_time_ = sample.time;
    return;
  }
  const double unseen = kUnknownThrust * span;
  covariance_ << 1, 1 / span, 0, 1 / span, 2 / (span * span), 0, 0, 0, 0;
  covariance_ *= gps_variance_;
  covariance_(1, 1) += unseen * unseen * (1 + span);
  covariance_(2, 2) = kStartAcceleration * kStartAcceleration;
  unmodelled_.setZero();
  thrust_.setZero();
  command_.setConstant(std::nan(""));
  thrust_variance_ = kUnknownThrust * kUnknownThrust;
  gated_ = 0;
  for (auto& bank : banks_) bank.clear();
}

void OrbitTracker::predict(double dt, double attitude_variance) {
  // Simpson's rule on the acceleration, which is of fourth order.
  const Vector oblate = oblateness(position_ + velocity_ * (dt / 2));
  const Vector steady = r_ib_ * thrust_ + unmodelled_ + j2_share_ * oblate;
  const auto pull = [&](const Vector& at) {
    const double r2 = at.squaredNorm();
    return Vector(steady - at * (kEarthMu / (r2 * std::sqrt(r2))));
  };
  const Vector first = pull(position_),
               middle = pull(position_ + (velocity_ + first * (dt / 4)) * (dt / 2));
  position_ += (velocity_ + (first + 2 * middle) * (dt / 6)) * dt;
  velocity_ += (first + 4 * middle + pull(position_)) * (dt / 6);

  // Simulated telemetry often leaves J2 out. What stays along it is moved into its coefficient.
  const double excess =
      unmodelled_.dot(oblate) / oblate.squaredNorm() * std::fmin(1, dt / kJ2LearningSeconds);
  const double moved = std::clamp(j2_share_ + excess, 0.0, 1.0) - j2_share_;
  j2_share_ += moved;
  unmodelled_ -= moved * oblate;

  Matrix transition;
  transition << 1, dt, dt * dt / 2, 0, 1, dt, 0, 0, 1;
  const Vector push(dt * dt / 2, dt, 0);
  const double misdirected =
      thrust_.squaredNorm() * attitude_variance * std::fmax(1, kAttitudeErrorSeconds / dt);
  covariance_ = transition * covariance_ * transition.transpose() +
                push * push.transpose() * (thrust_variance_ + misdirected);
  covariance_(2, 2) += kJerkDensity * dt;
  for (auto& bank : banks_) {
    bank.couple(0, 1, dt);
    bank.couple(0, 2, dt * dt / 2);
    bank.couple(1, 2, dt);
    bank.drive<2>(kThrustInput, push.head<2>());
  }
}

void OrbitTracker::compare_thrust(const Sample& sample, const FaultSet& failed) {
  const double allowance = thrust_tolerance_ * sample.thrust.norm();
  thrust_variance_ = 0;
  for (int axis = 0; axis < 3; ++axis) {
    const double command = failed[kThruster + axis] ? std::nan("") : sample.thrust[axis];
    const double sensed = failed[kAccelerometer + axis] ? std::nan("") : sample.accelerometer[axis];
    const double difference = sensed - command, before = thrust_[axis];
    const double change = std::fabs(command - command_[axis]);
    command_[axis] = command;
    if (std::isnan(difference)) {
      const bool blind = std::isnan(command) && std::isnan(sensed);
      thrust_[axis] = blind ? 0 : (std::isnan(command) ? sensed : command);
      thrust_variance_ +=
          blind ? kUnknownThrust * kUnknownThrust
                : (std::isnan(command) ? accelerometer_variance_ : 100 * allowance * allowance);
    } else {
      const double allowed = allowance > 0 ? std::clamp(difference, -allowance, allowance) : 0;
      thrust_[axis] = command + allowed;
      thrust_variance_ += allowance > 0 ? accelerometer_variance_ : 0;
      // A burn starts and ends between samples, so the two may differ by as much as it changed.
      const double variance = accelerometer_variance_ + (change > 0 ? change * change : 0);
      innovations_[3 + axis] = {difference - allowed, variance, MeasurementUse::kUsed};
      banks_[axis].observe_directly(kThrustInput, kAccelerometerInput, difference - allowed,
                                    variance);
    }
    if (change > 0 || std::isnan(command))
      thrust_variance_ += (thrust_[axis] - before) * (thrust_[axis] - before);
  }
}

void OrbitTracker::use_fix(const Vector& fix) {
  const Vector miss = fix - position_, in_body = r_ib_.transpose() * miss;
  const double variance = covariance_(0, 0) + gps_variance_;
  const bool wild = miss.squaredNorm() > kGateSigmas * kGateSigmas * variance;
  const Vector gain = wild ? Vector::Zero() : Vector(covariance_.col(0) / variance);
  for (int axis = 0; axis < 3; ++axis) {
    innovations_[axis] = {in_body[axis], variance,
                          wild ? MeasurementUse::kOutlier : MeasurementUse::kUsed};
    banks_[axis].observe(Vector::UnitX(), gain, kGpsInput, kGpsInput, in_body[axis], variance);
  }
  correction_ = miss * gain.head<2>().transpose();
  position_ += correction_.col(0);
  velocity_ += correction_.col(1);
  unmodelled_ += miss * gain[2];
  const Vector root = gain * std::sqrt(variance);
  covariance_ -= root * root.transpose();
  gated_ = wild ? gated_ + 1 : 0;
  if (gated_ > kGatedBeforeRestart) restart();
}

void OrbitTracker::judge_faults(const FaultSet& failed, Probabilities& probabilities) {
  for (int axis = 0; axis < 3 && ready(); ++axis) {
    // With its thruster gone, nothing is left to hold an accelerometer against.
    if (failed[kThruster + axis]) continue;
    const Verdict<3> verdict = judge(banks_[axis], causes_[axis], failed, kCaution, probabilities);
    if (!verdict.disturbed) continue;
    // A jump of the GPS is followed; the fit of a wild value is too rough to correct by.
    if (gated_ > 1) restart();
    position_ += r_ib_.col(axis) * verdict.error[0];
    velocity_ += r_ib_.col(axis) * verdict.error[1];
    unmodelled_ += r_ib_.col(axis) * verdict.error[2];
    covariance_.diagonal() += verdict.error.cwiseAbs2();
    if (std::fabs(innovations_[axis].value) > 3 * std::sqrt(gps_variance_)) {
      covariance_(0, 0) += innovations_[axis].value * innovations_[axis].value;
    }
    banks_[axis].clear();
  }
}

}  // namespace estikit::satellite
