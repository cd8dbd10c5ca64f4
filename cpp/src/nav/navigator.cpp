#include "estikit/nav/navigator.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace estikit::nav {
namespace {

using Vector = Vector3<double>;

// An interval this many times the usual one is a gap, over which any motion within these
// bounds may have been missed. After a long one the navigator aligns again.
constexpr double kGapFactor = 4, kGapAcceleration = 1, kGapTurnRate = 0.1, kLongestGap = 2;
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
      static_cast<double>(alignment), static_cast<double>(status);
}

Solution Solution::from_row(const double* row) {
  return {row[0],
          NavState<double>::from_row(row + 1),
          Eigen::Matrix<double, 9, 1>(row + 11),
          Vector(row + 20),
          Vector(row + 23),
          row[26],
          static_cast<Alignment>(static_cast<int>(row[27])),
          static_cast<FixStatus>(static_cast<int>(row[28]))};
}

void Navigator::start(const NavState<double>& state, const Eigen::Matrix<double, 9, 1>& sd) {
  InertialFilter& filter = search_.leader() = InertialFilter();
  filter.ins = Strapdown<double>(state);
  filter.covariance.diagonal().head<9>() = sd.cwiseAbs2();
  filter.set_priors(config_);
  search_.settle(config_);
  searching_ = true;
}

void Navigator::open_update() {
  if (coupled_) positioner_.filter().carry(carried_);
  observed_ = observer_ != nullptr && aligned();
  if (observed_) observer_->before(integrator_.time(), search_.leader(), carried_);
  if (coupled_ || observed_) carried_.setIdentity();
}

void Navigator::close_update() {
  if (coupled_) positioner_.filter().carry(carried_);
  if (coupled_ || observed_) carried_.setIdentity();
  if (observer_ == nullptr) return;
  if (observed_ && aligned()) {
    observer_->after(search_.leader());
  } else {
    observer_->cut();
  }
}

// With no constraint chosen, this still gives a smoother its nodes through an outage.
void Navigator::constrain() {
  open_update();
  InertialFilter::Covariance* carried = coupled_ && aligned() ? &carried_ : nullptr;
  const bool at_rest = config_.zero_velocity && search_.rest(config_, noise_, blocks_, carried);
  if (config_.car && aligned() && !at_rest) fuse_wheels(search_.leader(), blocks_, carried);
  close_update();
}

StepStatus Navigator::step(const ImuSample<double>& sample) {
  // Like every update, it comes after the solution of the sample that it belongs to.
  if (std::exchange(block_ended_, false) && searching_) constrain();
  const StepStatus status = integrator_.step(sample);
  const ImuInterval<double>& imu = integrator_.interval();
  if (status != StepStatus::kOk || imu.dt == 0) return status;
  if (!is_gap(imu.dt)) {
    noise_.step(imu);
  } else if (imu.dt <= kLongestGap) {
    integrator_.stretch_interval(usual_dt_);
  }
  return advance();
}

StepStatus Navigator::step(double time, const ImuInterval<double>& imu,
                           const ImuNoise::Both& mean_square, int samples) {
  if (std::exchange(block_ended_, false) && searching_) constrain();
  integrator_.adopt(time, imu);
  if (samples == 0) return StepStatus::kOk;
  if (!is_gap(imu.dt)) noise_.step(imu, mean_square, samples);
  return advance();
}

bool Navigator::is_gap(double dt) const {
  return dt > kLongestGap || (usual_dt_ > 0 && dt > kGapFactor * usual_dt_);
}

StepStatus Navigator::advance() {
  const ImuInterval<double>& imu = integrator_.interval();
  if (imu.dt > kLongestGap) {
    restart();
    return StepStatus::kGap;
  }
  const bool gap = is_gap(imu.dt);
  usual_dt_ = usual_dt_ > 0 ? usual_dt_ + 0.02 * (imu.dt - usual_dt_) : imu.dt;
  if (!searching_) {
    coarse_.step(imu);
    return gap ? StepStatus::kGap : StepStatus::kOk;
  }
  const NavState<double> before = search_.leader().ins.state();
  const bool followed = (coupled_ || observer_ != nullptr) && aligned();
  search_.predict(config_, imu, noise_, followed ? &carried_ : nullptr);
  if (coupled_) history_.add(integrator_.time(), before, search_.leader());
  if (config_.zero_velocity || config_.car || observer_ != nullptr)
    block_ended_ = blocks_.step(imu);
  if (gap) {
    InertialFilter::Errors sd = InertialFilter::Errors::Zero();
    sd.head<9>() << Vector::Constant(kGapAcceleration * imu.dt / 2),
        Vector::Constant(kGapAcceleration), Vector::Constant(kGapTurnRate);
    search_.widen(config_, noise_, (sd * imu.dt).cwiseAbs2());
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
    note_used(fix.time, false);
    searching_ = coarse_.ready();
    if (searching_) begin_search();
    return record;
  }
  // A fix changes the errors in a way that the GNSS states do not follow.
  if (std::exchange(coupled_, false)) positioner_.filter().forget();
  const bool insist = must_insist(fix.time);
  if (insist && observer_ != nullptr) observer_->cut();
  open_update();
  record = search_.fuse(config_, noise_, fix, ahead, insist);
  close_update();
  if (!record.used()) {
    note_rejected(fix.time);
    return record;
  }
  note_used(fix.time, insist);
  if (!searching_) coarse_.add(fix);
  return record;
}

// Not inlined, so that its copy of the filter is not on the stack during an update.
[[gnu::noinline]] void Navigator::begin_search() {
  search_.leader() = coarse_.guess(config_, integrator_.time());
  search_.start(coarse_.unknown_axis(), config_);
}

bool Navigator::must_insist(double time) const {
  return rejected_ >= kRejectionsBeforeInsisting &&
         time - first_rejected_ >= kSecondsBeforeInsisting;
}

void Navigator::note_rejected(double time) {
  if (rejected_++ == 0) first_rejected_ = time;
}

void Navigator::note_used(double time, bool insisted) {
  distrust_ = distrust_ * std::exp((last_used_ - time) / kDistrustSeconds) + (insisted ? 1 : 0);
  if (distrust_ > kDistrustToRestart) restart();
  status_ = FixStatus::kAided;
  // An outage must not pass for the receiver's usual interval.
  const double interval = std::min(time - last_used_, 2 * usual_fix_interval_);
  if (last_used_ > kNever) usual_fix_interval_ += 0.2 * (interval - usual_fix_interval_);
  last_used_ = time;
  rejected_ = 0;
}

void Navigator::restart() {
  restarts_ += searching_ ? 1 : 0;
  searching_ = coupled_ = false;
  positioner_.filter().forget();
  if (observer_ != nullptr) observer_->cut();
  coarse_ = {};
  distrust_ = 0;
}

InertialFilter Navigator::current() const {
  return searching_ ? search_.leader() : coarse_.guess(config_, integrator_.time());
}

namespace {

void describe(const InertialFilter& filter, const Eigen::Matrix<double, 9, 1>& more_variance,
              Solution& solution) {
  solution.state = filter.state_at(0);
  solution.sd = (solution_variance(filter.covariance, filter.rates()) + more_variance)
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
  if (solution.time - last_used_ <= std::max(1.0, 1.5 * usual_fix_interval_))
    solution.status = status_;
  Eigen::Matrix<double, 9, 1> more_variance = Eigen::Matrix<double, 9, 1>::Zero();
  more_variance.head<3>() = shared_variance_;
  if (searching_) {
    describe(search_.leader(), more_variance + search_.disagreement(), solution);
    solution.alignment = search_.aligned() ? Alignment::kAligned : Alignment::kFindingHeading;
  } else if (coarse_.has_fix()) {
    describe(current(), more_variance, solution);
    solution.alignment = Alignment::kLevelling;
  } else {
    constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();
    const Vector unknown = Vector::Constant(kUnknown);
    solution.state = {
        {kUnknown, kUnknown, kUnknown}, unknown, {kUnknown, kUnknown, kUnknown, kUnknown}};
    solution.sd.setConstant(kUnknown);
    solution.accel_bias = solution.gyro_bias = unknown;
    solution.time_offset = kUnknown;
    solution.status = FixStatus::kCoast;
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
  map.col(kTimeOffset) = -filter.rates();
  result = map.lazyProduct(filter.covariance).eval().lazyProduct(map.transpose());
  if (searching_) result.diagonal() += search_.disagreement();
  result.diagonal().head<3>() += shared_variance_;
  return result;
}

}  // namespace estikit::nav
