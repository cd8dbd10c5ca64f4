#include "estikit/nav/coarse_alignment.hpp"

#include <cmath>

namespace estikit::nav {
namespace {

// Priors, before any fix has said otherwise.
constexpr double kSpeedSd = 100, kAccelerationSd = 3;
// The window closes when it knows the acceleration this well, or has grown too long to trust.
constexpr double kWantedAccelerationSd = 1, kShortestWindow = 0.45, kLongestWindow = 4;
constexpr double kLongestFixGap = 30;
// How far the acceleration may stray from its mean over the window.
constexpr double kJerk = 0.3;
constexpr double kGravity = 9.8, kLeastTiltSd = 0.05;

}  // namespace

void CoarseAlignment::step(const ImuInterval<double>& imu) {
  force_ += turned_ * (imu.velocity + 0.5 * imu.rotation.cross(imu.velocity));
  turned_ = (turned_ * so3::exp(imu.rotation)).normalized();
  integrated_ += imu.dt;
}

void CoarseAlignment::restart(const Fix& fix) {
  *this = {};
  first_ = fix;
  for (int axis = 0; axis < 3; ++axis) {
    const Vector sd(10 * fix.position_sd[axis], kSpeedSd, kAccelerationSd);
    fits_[axis].covariance.diagonal() = sd.array().square();
    if (!std::isnan(fix.velocity[axis])) fits_[axis].motion.y() = fix.velocity[axis];
  }
}

void CoarseAlignment::add(const Fix& fix) {
  if (fixes_ == 0 || fix.time - first_.time > span_ + kLongestFixGap) restart(fix);
  ++fixes_;
  const double t = span_ = fix.time - first_.time;
  const Vector way = LocalEarth<double>(first_.position).offset(first_.position, fix.position);
  const double stray_speed = kJerk * t * t / 8, stray_way = stray_speed * t / 3;
  for (int axis = 0; axis < 3; ++axis) {
    AxisFit& fit = fits_[axis];
    const auto use = [&](const Vector& h, double value, double sd, double stray) {
      if (!std::isnan(value))
        condition(h, value, sd * sd + stray * stray, fit.motion, fit.covariance);
    };
    use({1, t, t * t / 2}, way[axis], fix.position_sd[axis], stray_way);
    use({0, 1, t}, fix.velocity[axis], fix.velocity_sd[axis], stray_speed);
  }
}

bool CoarseAlignment::ready() const {
  const double variance = std::fmax(fits_[0].covariance(2, 2), fits_[1].covariance(2, 2));
  return span_ >= kShortestWindow && integrated_ > 0 &&
         (variance < kWantedAccelerationSd * kWantedAccelerationSd || span_ >= kLongestWindow);
}

CoarseAlignment::Vector CoarseAlignment::unknown_axis() const {
  // The vertical acceleration is the fixes' worst figure, so the IMU's magnitude stands in for it.
  const double north = fits_[0].motion.z(), east = fits_[1].motion.z();
  const double total = integrated_ > 0 ? force_.norm() / integrated_ : kGravity;
  const double up = std::sqrt(std::fmax(total * total - north * north - east * east, 1.0));
  return Vector(-north, -east, up).normalized();
}

InertialFilter CoarseAlignment::guess(const NavigatorConfig& config, double time) const {
  InertialFilter filter;
  InertialFilter::Covariance& p = filter.covariance;
  const double t = time - first_.time, stray = kJerk * t * t / 8;
  Eigen::Matrix<double, 2, 3> forward;
  forward << 1, t, t * t / 2, 0, 1, t;
  NavState<double> state;
  Vector way;
  for (int axis = 0; axis < 3; ++axis) {
    const AxisFit& fit = fits_[axis];
    const Eigen::Matrix2d spread = forward * fit.covariance * forward.transpose();
    way[axis] = forward.row(0).dot(fit.motion);
    state.velocity[axis] = forward.row(1).dot(fit.motion);
    filter.acceleration[axis] = fit.motion.z();
    // Doubled and uncorrelated, which covers whatever the correlation was.
    p(kPosition + axis, kPosition + axis) =
        2 * spread(0, 0) + stray * stray * t * t + config.lever_arm.squaredNorm() / 4;
    p(kVelocity + axis, kVelocity + axis) = 2 * spread(1, 1) + 4 * stray * stray;
  }

  const Vector down = unknown_axis();
  const Vector sensed = force_.norm() > 0 ? Vector(turned_.conjugate() * force_) : -Vector::UnitZ();
  const Vector tilt(std::atan2(-sensed.y(), -sensed.z()),
                    std::atan2(sensed.x(), sensed.tail<2>().norm()), 0);
  const Vector lean = Vector::UnitZ().cross(down);
  state.q_nb = so3::exp<double>(lean.normalized() * std::asin(std::fmin(lean.norm(), 1.0))) *
               so3::from_euler(tilt);
  state.position = LocalEarth<double>(first_.position)
                       .moved(first_.position, way - state.q_nb * config.lever_arm);
  filter.ins = Strapdown<double>(state);

  const double tilt_variance =
      integrated_ > 0
          ? 2 * (fits_[0].covariance(2, 2) + fits_[1].covariance(2, 2)) / (kGravity * kGravity) +
                kLeastTiltSd * kLeastTiltSd
          : kPi * kPi / 3;
  p.diagonal().segment<3>(kAttitude) << tilt_variance, tilt_variance, kPi * kPi / 3;
  filter.set_priors(config);
  return filter;
}

}  // namespace estikit::nav
