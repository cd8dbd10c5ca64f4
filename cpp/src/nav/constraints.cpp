#include "estikit/nav/constraints.hpp"

#include <cmath>

namespace estikit::nav {
namespace {

using Vector = Vector3<double>;
using Errors = InertialFilter::Errors;

constexpr double kBlockSeconds = 0.195;
constexpr double kSteadyForce = 0.1, kSteadyRate = 0.015;  // m/s^2, rad/s
// An IMU cannot tell rest from a smooth cruise, so the estimate must be nearly at rest too.
constexpr double kRestSpeed = 1, kRestAcceleration = 0.25, kRestSd = 0.02, kRestSigmas = 3;
// Tyres slip and the body rolls and pitches on its springs, the more the harder it is driven.
constexpr double kSlideSd = 0.1, kSlipAnglePerAcceleration = 0.005, kBounceArm = 1;
constexpr double kSlideSigmas = 5;

// Applies them all, or none if any is beyond the gate.
template <int N>
bool fuse(InertialFilter& filter, const Eigen::Matrix<double, kErrors, N>& h,
          const Eigen::Matrix<double, N, 1>& innovation, const Eigen::Matrix<double, N, 1>& sd,
          double gate, InertialFilter::Covariance* carried) {
  InertialFilter::Covariance& p = filter.covariance;
  for (int i = 0; i < N; ++i) {
    const double variance = h.col(i).dot(p.lazyProduct(h.col(i))) + sd[i] * sd[i];
    if (!(innovation[i] * innovation[i] < gate * gate * variance)) return false;
  }
  Errors error = Errors::Zero();
  for (int i = 0; i < N; ++i) {
    const Errors row = h.col(i), spread = p.lazyProduct(row);
    const double variance = condition(row, innovation[i], sd[i] * sd[i], error, p).variance;
    if (carried == nullptr) continue;
    const Errors seen = carried->lazyProduct(row) / variance;
    for (int j = 0; j < kErrors; ++j) carried->col(j) -= spread[j] * seen;
  }
  filter.correct(error, carried);
  return true;
}

}  // namespace

bool MotionBlocks::step(const ImuInterval<double>& imu) {
  sum_.dt += imu.dt;
  sum_.rotation += imu.rotation;
  sum_.velocity += imu.velocity;
  if (sum_.dt < kBlockSeconds) return false;
  force_ = sum_.velocity / sum_.dt;
  rate_ = sum_.rotation / sum_.dt;
  sum_ = {};
  if ((force_ - first_force_).norm() < kSteadyForce && (rate_ - first_rate_).norm() < kSteadyRate) {
    steady_blocks_ += steady() ? 0 : 1;
  } else {
    steady_blocks_ = 0;
    first_force_ = force_;
    first_rate_ = rate_;
  }
  return true;
}

bool fuse_rest(InertialFilter& filter, const MotionBlocks& blocks,
               InertialFilter::Covariance* carried) {
  const NavState<double> state = filter.state();
  const Vector acceleration = state.q_nb * (blocks.force() - filter.accel_bias);
  if (!blocks.steady() || state.velocity.norm() > kRestSpeed ||
      acceleration.head<2>().norm() > kRestAcceleration) {
    return false;
  }
  Eigen::Matrix<double, kErrors, 3> h = Eigen::Matrix<double, kErrors, 3>::Zero();
  h.middleRows<3>(kVelocity).setIdentity();
  return fuse<3>(filter, h, -state.velocity, Vector::Constant(kRestSd), kRestSigmas, carried);
}

bool fuse_wheels(InertialFilter& filter, const MotionBlocks& blocks,
                 InertialFilter::Covariance* carried) {
  const NavState<double> state = filter.state();
  const Matrix3<double> r_cb =
      so3::exp<double>({0, filter.mounting[0], filter.mounting[1]}).toRotationMatrix();
  const Matrix3<double> r_cn = r_cb * state.q_nb.conjugate().toRotationMatrix();
  const Vector velocity = r_cn * state.velocity, rate = r_cb * (blocks.rate() - filter.gyro_bias);
  const Vector acceleration = r_cn * filter.acceleration;

  Eigen::Matrix<double, kErrors, 2> h = Eigen::Matrix<double, kErrors, 2>::Zero();
  h.middleRows<3>(kVelocity) = r_cn.bottomRows<2>().transpose();
  h.middleRows<3>(kAttitude) = (r_cn * so3::hat(state.velocity)).bottomRows<2>().transpose();
  h(kMounting, 1) = -velocity.x();
  h(kMounting + 1, 0) = velocity.x();
  // Only the unsteered axle moves straight ahead; an IMU in front of it swings out in a turn.
  h(kMounting + 2, 0) = -rate.z();
  const Eigen::Vector2d sliding(velocity.y() - rate.z() * filter.mounting[2], velocity.z());
  const double slip = kSlipAnglePerAcceleration * velocity.x();
  const Eigen::Vector2d sd(std::hypot(kSlideSd, slip * acceleration.y(), kBounceArm * rate.x()),
                           std::hypot(kSlideSd, slip * acceleration.x(), kBounceArm * rate.y()));
  return fuse<2>(filter, h, -sliding, sd, kSlideSigmas, carried);
}

}  // namespace estikit::nav
