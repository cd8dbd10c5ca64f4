#include "estikit/nav/navigator.hpp"

#include <algorithm>
#include <cmath>

namespace estikit::nav {
namespace {

using Vector = Vector3<double>;

// An interval this many times the usual one is a gap, over which any motion within these
// bounds may have been missed. After a long one the navigator aligns again.
constexpr double kGapFactor = 4, kGapAcceleration = 1, kGapTurnRate = 0.1, kLongestGap = 2;
constexpr double kFurthestFix = 1;  // s from the last IMU sample
// Rejected fixes are believed once there have been this many, for this long.
constexpr int kRejectionsBeforeInsisting = 3;
constexpr double kSecondsBeforeInsisting = 2;
// Having to insist again and again means that the attitude is wrong.
constexpr double kDistrustToRestart = 2.5, kDistrustSeconds = 30;

}  // namespace

void Solution::to_row(double* row) const {
  row[0] = time;
  state.to_row(row + 1);
  Eigen::Map<Eigen::Matrix<double, 18, 1>>(row + 11) << sd, accel_bias, gyro_bias, time_offset,
      static_cast<double>(alignment), static_cast<double>(aided);
}

StepStatus Navigator::step(const ImuSample<double>& sample) {
  const StepStatus status = integrator_.step(sample);
  const ImuInterval<double>& imu = integrator_.interval();
  if (status != StepStatus::kOk || imu.dt == 0) return status;
  if (imu.dt > kLongestGap) {
    restart();
    return StepStatus::kGap;
  }
  const bool gap = usual_dt_ > 0 && imu.dt > kGapFactor * usual_dt_;
  if (gap) {
    integrator_.stretch_interval(usual_dt_);
  } else {
    noise_.step(imu);
  }
  usual_dt_ = usual_dt_ > 0 ? usual_dt_ + 0.02 * (imu.dt - usual_dt_) : imu.dt;
  if (!searching_) {
    coarse_.step(imu);
    return gap ? StepStatus::kGap : StepStatus::kOk;
  }
  search_.predict(config_, imu, noise_);
  if (gap) {
    InertialFilter::Errors sd = InertialFilter::Errors::Zero();
    sd.head<9>() << Vector::Constant(kGapAcceleration * imu.dt / 2),
        Vector::Constant(kGapAcceleration), Vector::Constant(kGapTurnRate);
    search_.widen((sd * imu.dt).cwiseAbs2());
  }
  const InertialFilter& leader = search_.leader();
  if (!(std::fabs(leader.ins.state().position.lat) < kPi / 2 && leader.covariance(0, 0) < 1e16)) {
    restart();
    return StepStatus::kDiverged;
  }
  return gap ? StepStatus::kGap : StepStatus::kOk;
}

FixRecord Navigator::fuse(const Fix& fix) {
  FixRecord record;
  if (!fix.usable()) return record;
  const double ahead = fix.time - integrator_.time();
  for (int i = 0; i < 6; ++i) {
    if (i < 3 || !std::isnan(fix.velocity[i - 3])) record.channels[i].use = MeasurementUse::kUsed;
  }
  if (std::fabs(ahead) > kFurthestFix || fix.time <= last_used_) {
    record.mark(MeasurementUse::kStale);
    return record;
  }
  if (!searching_) {
    coarse_.add(fix);
    note_fix_used(fix.time);
    searching_ = coarse_.ready();
    if (searching_) {
      search_.start(coarse_.guess(config_, integrator_.time()), coarse_.unknown_axis(), config_);
    }
    return record;
  }
  const bool insist = rejected_ >= kRejectionsBeforeInsisting &&
                      fix.time - first_rejected_ >= kSecondsBeforeInsisting;
  record = search_.fuse(config_, fix, ahead, insist);
  if (!record.used()) {
    if (rejected_++ == 0) first_rejected_ = fix.time;
    return record;
  }
  distrust_ = distrust_ * std::exp((last_used_ - fix.time) / kDistrustSeconds) + (insist ? 1 : 0);
  note_fix_used(fix.time);
  if (distrust_ > kDistrustToRestart) {
    restart();
    coarse_.add(fix);
  }
  return record;
}

void Navigator::note_fix_used(double time) {
  // An outage must not pass for the receiver's usual interval.
  const double interval = std::min(time - last_used_, 2 * usual_fix_interval_);
  if (last_used_ > kNever) usual_fix_interval_ += 0.2 * (interval - usual_fix_interval_);
  last_used_ = time;
  rejected_ = 0;
}

void Navigator::restart() {
  restarts_ += searching_ ? 1 : 0;
  searching_ = false;
  coarse_ = {};
  distrust_ = 0;
}

InertialFilter Navigator::current() const {
  return searching_ ? search_.leader() : coarse_.guess(config_, integrator_.time());
}

namespace {

// How the solution moves with the time offset.
Eigen::Matrix<double, 9, 1> motion(const InertialFilter& filter) {
  Eigen::Matrix<double, 9, 1> rates;
  rates << filter.ins.state().velocity, filter.acceleration, filter.turn_rate;
  return rates;
}

void describe(const InertialFilter& filter, const Eigen::Matrix<double, 9, 1>& more_variance,
              Solution& solution) {
  const InertialFilter::Covariance& p = filter.covariance;
  const Eigen::Matrix<double, 9, 1> rates = motion(filter);
  solution.state = filter.state_at(0);
  solution.sd =
      (p.diagonal().head<9>() + more_variance +
       rates.cwiseProduct(rates * p(kTimeOffset, kTimeOffset) - 2 * p.col(kTimeOffset).head<9>()))
          .cwiseMax(0)
          .cwiseSqrt();
  solution.accel_bias = filter.accel_bias;
  solution.gyro_bias = filter.gyro_bias;
  solution.time_offset = filter.time_offset;
}

}  // namespace

Solution Navigator::solution() const {
  Solution solution;
  solution.time = integrator_.time();
  solution.aided = solution.time - last_used_ <= std::max(1.0, 1.5 * usual_fix_interval_);
  if (searching_) {
    describe(search_.leader(), search_.disagreement(), solution);
    solution.alignment = search_.aligned() ? Alignment::kAligned : Alignment::kFindingHeading;
  } else if (coarse_.has_fix()) {
    describe(current(), Eigen::Matrix<double, 9, 1>::Zero(), solution);
    solution.alignment = Alignment::kLevelling;
  } else {
    constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();
    const Vector unknown = Vector::Constant(kUnknown);
    solution.state = {
        {kUnknown, kUnknown, kUnknown}, unknown, {kUnknown, kUnknown, kUnknown, kUnknown}};
    solution.sd.setConstant(kUnknown);
    solution.accel_bias = solution.gyro_bias = unknown;
    solution.time_offset = kUnknown;
    solution.aided = false;
  }
  return solution;
}

Eigen::Matrix<double, 9, 9> Navigator::covariance() const {
  Eigen::Matrix<double, 9, 9> result;
  if (!searching_ && !coarse_.has_fix()) {
    return result.setConstant(std::numeric_limits<double>::quiet_NaN());
  }
  const InertialFilter filter = current();
  Eigen::Matrix<double, 9, kErrors> map = Eigen::Matrix<double, 9, kErrors>::Identity();
  map.col(kTimeOffset) = -motion(filter);
  result = map.lazyProduct(filter.covariance).eval().lazyProduct(map.transpose());
  if (searching_) result.diagonal() += search_.disagreement();
  return result;
}

}  // namespace estikit::nav
