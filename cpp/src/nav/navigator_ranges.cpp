// The navigator's tight coupling.
#include "estikit/nav/navigator.hpp"

namespace estikit::nav {
namespace {

using Vector = Vector3<double>;

// Further off than this, the ranges are not linear enough in the position.
constexpr double kLostVariance = 100 * 100;
constexpr double kDisagreeingShare = 0.4;  // of an epoch's measurements excluded
constexpr double kUnseenSpeedVariance = 5 * 5;

}  // namespace

GnssSolution Navigator::fuse(const Epoch& epoch) {
  GnssSolution record;
  positioner_.sky().clear();
  if (epoch.count == 0) return record;
  record.time = epoch[0].time;
  if (!(std::fabs(record.time - integrator_.time()) <= kFurthestFix) ||
      record.time <= last_epoch_) {
    return record;
  }
  last_epoch_ = record.time;
  return aligned() ? couple(epoch) : align_with(epoch);
}

// The heading search runs on fixes, so that its candidates need no GNSS states each.
GnssSolution Navigator::align_with(const Epoch& epoch) {
  coupled_ = false;
  const GnssSolution solution = positioner_.step(epoch);
  if (!solution.solved()) return solution;
  const Fix fix{solution.time, solution.position, solution.velocity, solution.position_sd,
                solution.velocity_sd};
  if (fuse(fix).used()) {
    // The filter takes the fixes' errors to be independent, which they are not.
    shared_variance_ = solution.position_sd.cwiseAbs2();
    status_ = solution.status == FixStatus::kSingle ? FixStatus::kAided : solution.status;
  }
  return solution;
}

// Gives up the position and velocity that the ranges contradict, or that were never known.
void Navigator::anchor(const GnssSolution& point, bool velocity_too) {
  InertialFilter& filter = search_.leader();
  const Antenna antenna = antenna_at(filter, point.time - integrator_.time(), config_.lever_arm);
  InertialFilter::Errors error = InertialFilter::Errors::Zero();
  error.head<3>() = filter.ins.earth().offset(antenna.position, point.position);
  filter.correct(error);
  filter.covariance.topRows<3>().setZero();
  filter.covariance.leftCols<3>().setZero();
  filter.covariance.diagonal().head<3>().setConstant(kLostVariance / 4);
  if (velocity_too) {
    const Vector miss = point.velocity - antenna.velocity;
    filter.covariance.diagonal().segment<3>(kVelocity).array() +=
        miss.allFinite() ? miss.squaredNorm() : kUnseenSpeedVariance;
  }
  positioner_.filter().forget();
  if (observer_ != nullptr) observer_->cut();
}

GnssSolution Navigator::couple(const Epoch& epoch) {
  RangeFilter& ranges = positioner_.filter();
  InertialFilter& filter = search_.leader();
  GnssSolution record;
  record.time = epoch[0].time;
  if (!coupled_) {
    ranges.detach();
    history_.clear();
    filter.covariance.diagonal().head<3>() += shared_variance_;
    shared_variance_.setZero();
    coupled_ = true;
  }
  const bool insist = must_insist(record.time);
  const bool lost = filter.covariance.diagonal().head<3>().maxCoeff() > kLostVariance;
  double clock = ranges.clock_at(record.time);
  // The point solution dates the epoch even where the receiver's clock has just jumped.
  const GnssSolution point = positioner_.point(epoch);
  if (point.solved()) {
    if (lost || insist) anchor(point, insist);
    clock = record.time - point.time;
  }
  record.time -= std::isnan(clock) ? 0 : clock;

  open_update();
  const Antenna antenna =
      antenna_at(filter, record.time - integrator_.time(), config_.lever_arm, &history_);
  Sky& sky = positioner_.sky();
  sky.look(Viewpoint(config_.gnss, antenna.position), epoch);
  const RangeFilter::Outcome outcome =
      ranges.update(config_.gnss, epoch, antenna, sky, filter.covariance, true);
  if (!outcome.error.allFinite()) {
    restart();
    return record;
  }
  filter.correct(outcome.error, &carried_);
  close_update();

  record.satellites = sky.count(MeasurementUse::kUsed);
  const int codes_excluded = sky.count(MeasurementUse::kOutlier);
  if (outcome.excluded > kDisagreeingShare * (outcome.used + outcome.excluded) ||
      codes_excluded > kDisagreeingShare * (record.satellites + codes_excluded)) {
    note_rejected(record.time);
    return record;
  }
  if (outcome.used == 0) return record;
  const Eigen::Matrix<double, 6, 1> shift = antenna.h.transpose().lazyProduct(outcome.error);
  record.position = filter.ins.earth().moved(antenna.position, shift.head<3>());
  record.velocity = antenna.velocity + shift.tail<3>();
  record.position_sd = filter.covariance.diagonal().head<3>().cwiseSqrt();
  record.velocity_sd = filter.covariance.diagonal().segment<3>(kVelocity).cwiseSqrt();
  record.status = FixStatus::kAided;
  if (!std::isnan(epoch[0].base_age)) grade(outcome, record);
  note_used(record.time, insist && point.solved());
  status_ = record.status;
  if (searching_) search_.decide(config_);
  return record;
}

}  // namespace estikit::nav
