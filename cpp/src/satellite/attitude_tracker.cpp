#include "estikit/satellite/attitude_tracker.hpp"

#include <cmath>

namespace estikit::satellite {
namespace {

// How far from the nadir frame the body may be at the start, and how sure the first fit is.
constexpr double kStartSd = 0.15, kFirstFitSd = 1e-3;
constexpr int kStartIterations = 4;
// The sun's direction: as given, and from the almanac, whose frame may be of date and not J2000.
// Its random walk covers parallax, aberration, and the motion of a sun that was given as fixed.
constexpr double kGivenSunSd = 1e-3, kAlmanacSunSd = 7e-3, kSunWalk = 1e-6;
// With no gyro, the body is taken to follow the nadir frame to within this, rad/sqrt(s).
constexpr double kBlindWalk = 5e-3;
constexpr double kLeastOffAxis = 0.02, kGateSigmas = 60;
constexpr int kGatedBeforeRestart = 300;
constexpr double kTypicalSigmas = 10, kRampSeconds = 5, kCaution = 3.5;
// One wrong gyro sample can look exactly like a sensor's bias, which then gets the blame.
constexpr double kLogGyroGlitchPrior = -14;

}  // namespace

AttitudeTracker::AttitudeTracker(const MonitorConfig& config)
    : star_(config.star.normalized()),
      sun_(config.sun.normalized()),
      sun_moves_(config.sun_moves),
      epoch_days_(config.epoch_days),
      gyro_variance_(config.gyro_noise * config.gyro_noise),
      angle_variance_(config.angle_noise.cwiseAbs2()),
      r_sb_{so3::exp(config.star_mounting).toRotationMatrix(),
            so3::exp(config.horizon_mounting).toRotationMatrix(),
            so3::exp(config.sun_mounting).toRotationMatrix()} {
  auto cause = causes_.begin();
  const auto add = [&](int input, bool paired, double first_sd, double second_sd, int fault) {
    const double a = kTypicalSigmas * first_sd, b = kTypicalSigmas * second_sd;
    *cause++ = {input, paired, kBias, {a, b}, 0, fault};
    *cause++ = {input, paired, kRamp, {a / kRampSeconds, b / kRampSeconds}, -2, fault};
    *cause++ = {input, paired, kGlitch, {a, b}, paired ? 0 : kLogGyroGlitchPrior, kNoFault};
  };
  for (int i = 0; i < 3; ++i) {
    add(i, false, config.gyro_noise, 0, kGyro + i);
    add(kGyros + 2 * i, true, config.angle_noise[2 * i], config.angle_noise[2 * i + 1], kStar + i);
  }
  // A bias of one angle alone is the commonest fault, and is found sooner if looked for apart.
  // One wild value must then have an equal rival, or it would pass for the start of such a bias.
  for (int i = 0; i < kAngles; ++i) {
    const double size = kTypicalSigmas * config.angle_noise[i];
    *cause++ = {kGyros + i, false, kBias, {size}, 0, kStar + i / 2};
    *cause++ = {kGyros + i, false, kGlitch, {size}, 0, kNoFault};
  }
}

bool AttitudeTracker::step(const Sample& sample, double dt, const OrbitTracker& orbit,
                           const FaultSet& failed) {
  if (sun_moves_) sun_ = sun_direction(epoch_days_ + sample.time / 86400);
  if (!started_) {
    start(sample, orbit, failed);
    return true;
  }
  bank_.begin_sample(dt);
  predict(sample, dt, orbit, failed);
  update(sample, orbit, failed);
  started_ = gated_ <= kGatedBeforeRestart;
  return started_;
}

void AttitudeTracker::start(const Sample& sample, const OrbitTracker& orbit,
                            const FaultSet& failed) {
  q_ib_ = orbit.r_in();
  r_ib_ = q_ib_.toRotationMatrix();
  const double sun_sd = sun_moves_ ? kAlmanacSunSd : kGivenSunSd;
  for (int i = 0; i < kStartIterations; ++i) {
    sun_offset_.setZero();
    covariance_ = State(kStartSd, kStartSd, kStartSd, sun_sd, sun_sd).cwiseAbs2().asDiagonal();
    update(sample, orbit, failed);
  }
  // Only the place to linearise about is kept, so that a fault already present is not absorbed.
  sun_offset_.setZero();
  covariance_.topLeftCorner<3, 3>() *= 4;
  covariance_.topRightCorner<3, 2>().setZero();
  covariance_.bottomRows<2>().setZero();
  covariance_.diagonal() +=
      State(kFirstFitSd + sun_sd, kFirstFitSd + sun_sd, kFirstFitSd + sun_sd, sun_sd, sun_sd)
          .cwiseAbs2();
  innovations_ = {};
  last_rate_ = sample.gyro;
  bank_.clear();
  gated_ = 0;
  started_ = true;
}

void AttitudeTracker::predict(const Sample& sample, double dt, const OrbitTracker& orbit,
                              const FaultSet& failed) {
  Vector rate = r_ib_.transpose() * orbit.nadir_rate();
  for (int axis = 0; axis < 3; ++axis) {
    double variance = kBlindWalk * kBlindWalk * dt;
    if (!failed[kGyro + axis] && !std::isnan(sample.gyro[axis])) {
      rate[axis] = sample.gyro[axis];
      // A change of rate far beyond the noise happened at an unknown time within the interval.
      const double change = rate[axis] - last_rate_[axis];
      variance =
          (gyro_variance_ + std::fmax(change * change - 400 * gyro_variance_, 0.0) / 4) * dt * dt;
      bank_.drive<3>(axis, -r_ib_.col(axis) * dt);
    }
    covariance_.topLeftCorner<3, 3>() += variance * (r_ib_.col(axis) * r_ib_.col(axis).transpose());
  }
  covariance_.diagonal().tail<2>().array() += kSunWalk * kSunWalk * dt;
  last_rate_ = sample.gyro;
  q_ib_ = q_ib_ * so3::exp<double>(rate * dt);
  r_ib_ = q_ib_.toRotationMatrix();
}

void AttitudeTracker::update(const Sample& sample, const OrbitTracker& orbit,
                             const FaultSet& failed) {
  Eigen::Matrix<double, 3, 2> across_sun;
  across_sun.col(0) =
      sun_.cross(std::fabs(sun_.z()) < 0.9 ? Vector::UnitZ() : Vector::UnitX()).normalized();
  across_sun.col(1) = sun_.cross(across_sun.col(0));
  const Vector targets[3] = {star_, -orbit.position().normalized(),
                             (sun_ + across_sun * sun_offset_).normalized()};
  const auto prior = covariance_;
  const double spread = started_ ? prior.trace() : 0;
  State error = State::Zero();
  bool gated = false;
  for (int sensor = 0; sensor < 3; ++sensor) {
    const Matrix r_si = r_sb_[sensor] * r_ib_.transpose();
    Reading readings[2];
    if (sensor == 0) read_star(r_si * targets[0], readings);
    if (sensor == 1) read_horizon(r_si * targets[1], orbit.position().norm(), readings);
    if (sensor == 2) read_sun(r_si * targets[2], readings);
    for (int part = 0; part < 2; ++part) {
      const int channel = 2 * sensor + part;
      const Reading& reading = readings[part];
      Innovation<double>& record = innovations_[channel] = {};
      if (std::isnan(sample.angles[channel]) || failed[kStar + sensor]) continue;
      record.use = MeasurementUse::kSingular;
      if (reading.off_axis < kLeastOffAxis) continue;

      const Vector gradient = r_si.transpose() * reading.gradient;
      State h = State::Zero();
      h.head<3>() = gradient.cross(targets[sensor]);
      if (sensor == 2) h.tail<2>() = across_sun.transpose() * gradient;
      // An azimuth's noise grows towards its axis, and so does what the linear model leaves out.
      const double stretch = part == 0 ? 1 / (reading.off_axis * reading.off_axis) : 1;
      const double bend = sensor == 1 ? 0 : spread / reading.off_axis;
      const double noise = (angle_variance_[channel] + bend * bend) * stretch;
      record.value = sample.angles[channel] - reading.angle;
      if (sensor != 1) record.value -= 2 * kPi * std::nearbyint(record.value / (2 * kPi));
      record.variance = h.dot(prior * h) + noise;

      const State shared = covariance_ * h;
      const double variance = h.dot(shared) + noise, innovation = record.value - h.dot(error);
      const bool wild = started_ && innovation * innovation > kGateSigmas * kGateSigmas * variance;
      const State gain = wild ? State::Zero() : State(shared / variance),
                  root = gain * std::sqrt(variance);
      record.use = wild ? MeasurementUse::kOutlier : MeasurementUse::kUsed;
      gated = gated || wild;
      if (started_)
        bank_.observe(h, gain, kGyros + channel, kGyros + channel, innovation, variance);
      error += gain * innovation;
      covariance_ -= root * root.transpose();
    }
  }
  gated_ = gated ? gated_ + 1 : 0;
  correction_ = error.head<3>();
  correct(error);
}

void AttitudeTracker::correct(const State& error) {
  q_ib_ = (so3::exp<double>(error.head<3>()) * q_ib_).normalized();
  r_ib_ = q_ib_.toRotationMatrix();
  sun_offset_ += error.tail<2>();
}

void AttitudeTracker::judge_faults(const FaultSet& failed, Probabilities& probabilities) {
  const Verdict<kStates> verdict = judge(bank_, causes_, failed, kCaution, probabilities);
  if (!verdict.disturbed) return;
  correct(verdict.error);
  covariance_.diagonal().head<3>().array() += verdict.error.squaredNorm();
  bank_.clear();
  if (verdict.error.norm() > 10 * kFirstFitSd) restart();
}

}  // namespace estikit::satellite
