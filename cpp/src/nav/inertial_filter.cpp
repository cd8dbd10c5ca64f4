#include "estikit/nav/inertial_filter.hpp"

#include <algorithm>

namespace estikit::nav {
namespace {

constexpr double kSmoothingSeconds = 0.045;
constexpr double kManoeuvreSeconds = 4;
constexpr double kVelocityLagSd = 0.1, kMountingAngleSd = 0.2, kAxleDistanceSd = 1.5;

// The covariance of noise with a density for each body axis, plus one common to all directions.
template <class Block>
void add_noise(Block block, const Matrix3<double>& r_nb, const Vector3<double>& body,
               double common) {
  for (int j = 0; j < 3; ++j) {
    const Vector3<double> scaled = r_nb.row(j).transpose().cwiseProduct(body);
    block(j, j) += common;
    for (int i = j; i < 3; ++i) block(j, i) = block(i, j) += r_nb.row(i).dot(scaled);
  }
}

}  // namespace

void InertialFilter::predict(const NavigatorConfig& config, const ImuInterval<double>& imu,
                             const ImuNoise& noise, Covariance* carried, double longest_step) {
  const double dt = imu.dt, per_second = 1 / dt;
  const ImuInterval<double> corrected{dt, imu.rotation - gyro_bias * dt,
                                      imu.velocity - accel_bias * dt};
  const Vector velocity_before = ins.state().velocity;
  ins.step(corrected);
  const Matrix3<double> r_nb = ins.state().q_nb.toRotationMatrix();
  // In this form the smoothing lags as much at any rate.
  const double gain = std::min(1.0, dt / (kSmoothingSeconds + dt / 2));
  acceleration += gain * ((ins.state().velocity - velocity_before) * per_second - acceleration);
  turn_rate += gain * (r_nb * corrected.rotation * per_second - turn_rate);

  const int steps = 1 + static_cast<int>(dt / longest_step);
  const ErrorTransition<double> phi(dt / steps, ins.earth(), ins.state().velocity, r_nb,
                                    ins.force_change() * per_second);
  for (int i = 0; i < steps; ++i) {
    propagate_covariance(phi, covariance);
    if (carried != nullptr) {
      Eigen::Matrix<double, kErrors, 9> moved;
      phi.apply(*carried, moved);
      carried->leftCols<9>() = moved;
    }
    if (open_loop) {
      Eigen::Matrix<double, 1, kInertialErrors> errors = decltype(errors)::Zero();
      errors.head<9>() = drift;
      Eigen::Matrix<double, 1, 9> moved;
      phi.apply(errors, moved);
      drift = moved;
    }
  }

  // A scale error lasts as long as the manoeuvre that shows it; white noise stands in for that.
  const double scale = config.scale_error * config.scale_error * kManoeuvreSeconds * dt;
  // Likewise for what the linear model misses while the heading is poorly known.
  const double heading = covariance(kYaw, kYaw);
  add_noise(covariance.block<3, 3>(kVelocity, kVelocity), r_nb, noise.accel() * dt,
            (scale + heading * heading * kManoeuvreSeconds * dt / 2) * acceleration.squaredNorm());
  add_noise(covariance.block<3, 3>(kAttitude, kAttitude), r_nb, noise.gyro() * dt,
            scale * turn_rate.squaredNorm());
  for (int i = 0; i < 3; ++i) {
    covariance(kAccelBias + i, kAccelBias + i) +=
        config.accel_bias_walk * config.accel_bias_walk * dt;
    covariance(kGyroBias + i, kGyroBias + i) += config.gyro_bias_walk * config.gyro_bias_walk * dt;
  }
  covariance(kTimeOffset, kTimeOffset) += config.time_offset_walk * config.time_offset_walk * dt;
}

void InertialFilter::set_priors(const NavigatorConfig& config) {
  Eigen::Matrix<double, kErrors - kAccelBias, 1> sd;
  sd << Vector::Constant(config.accel_bias), Vector::Constant(config.gyro_bias),
      config.time_offset_sd, config.gnss.doppler ? kVelocityLagSd : 0,
      Vector(kMountingAngleSd, kMountingAngleSd, kAxleDistanceSd) * (config.car ? 1 : 0);
  covariance.diagonal().tail<kErrors - kAccelBias>() = sd.cwiseAbs2();
}

void InertialFilter::correct(const Errors& error, Covariance* carried) {
  if (open_loop) {
    drift += error.head<9>();
    return;
  }
  ins.correct(error.segment<3>(kPosition), error.segment<3>(kVelocity),
              error.segment<3>(kAttitude));
  // A tilt cannot be told from the accelerometer bias that mimics it, and that bias turns with the
  // body. Unless the tilt's covariance turns too, each heading correction looks like a manoeuvre
  // that separates the two.
  const Eigen::Matrix2d turn = Eigen::Rotation2Dd(error[kYaw]).toRotationMatrix();
  covariance.middleRows<2>(kAttitude) =
      turn.lazyProduct(covariance.middleRows<2>(kAttitude)).eval();
  covariance.middleCols<2>(kAttitude) =
      covariance.middleCols<2>(kAttitude).lazyProduct(turn.transpose()).eval();
  covariance(kAttitude, kAttitude + 1) = covariance(kAttitude + 1, kAttitude);
  if (carried != nullptr) {
    carried->middleCols<2>(kAttitude) =
        carried->middleCols<2>(kAttitude).lazyProduct(turn.transpose()).eval();
  }
  accel_bias += error.segment<3>(kAccelBias);
  gyro_bias += error.segment<3>(kGyroBias);
  time_offset += error[kTimeOffset];
  velocity_lag += error[kVelocityLag];
  mounting += error.segment<3>(kMounting);
}

NavState<double> InertialEstimate::state() const {
  if (!open_loop) return ins.state();
  Strapdown<double> corrected = ins;
  corrected.correct(drift.head<3>(), drift.segment<3>(kVelocity), drift.tail<3>());
  return corrected.state();
}

Eigen::Matrix<double, 9, 1> InertialEstimate::rates() const {
  Eigen::Matrix<double, 9, 1> result;
  result << ins.state().velocity, acceleration, turn_rate;
  return result;
}

NavState<double> InertialEstimate::state_at(double ahead) const {
  const double lead = ahead - time_offset;
  const NavState<double> now = state();
  return {ins.earth().moved(now.position, (now.velocity + acceleration * (lead / 2)) * lead),
          now.velocity + acceleration * lead, so3::exp<double>(turn_rate * lead) * now.q_nb};
}

void InertialFilter::restart_heading(const Vector& axis, double angle, double sd,
                                     const Vector& lever_arm) {
  const Matrix3<double> turn = so3::exp<double>(axis * angle).toRotationMatrix();
  const Vector old_arm = ins.state().q_nb * lever_arm, arm = turn * old_arm;
  // The direction in which an error of this angle moves the state, the antenna staying put.
  const auto direction = [&](const Vector& to_antenna) {
    Errors along = Errors::Zero();
    along.segment<3>(kPosition) = to_antenna.cross(axis);
    along.segment<3>(kAttitude) = axis;
    return along;
  };
  // The map of the errors is the identity plus `change`, in the attitude's columns.
  Eigen::Matrix<double, 9, 3> change = direction(old_arm).head<9>().lazyProduct(-axis.transpose());
  const Matrix3<double> kept = Matrix3<double>::Identity() + change.middleRows<3>(kAttitude);
  change.middleRows<3>(kAttitude) = turn.lazyProduct(kept) - Matrix3<double>::Identity();
  for (int side = 0; side < 2; ++side) {
    for (int j = 0; j < kErrors; ++j) {
      const Vector attitude = covariance.block<3, 1>(kAttitude, j);
      covariance.block<9, 1>(0, j) += change.lazyProduct(attitude);
    }
    covariance.transposeInPlace();
  }
  const Errors spread = direction(arm) * sd;
  for (int j = 0; j < 9; ++j) {
    for (int i = j; i < kErrors; ++i) covariance(j, i) = covariance(i, j) += spread[i] * spread[j];
  }
  ins.correct(old_arm - arm, Vector::Zero(), axis * angle);
}

}  // namespace estikit::nav
