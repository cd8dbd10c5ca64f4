// A closed-loop error-state Kalman filter around the strapdown: the part that all aiding shares.
#pragma once

#include "estikit/nav/config.hpp"
#include "estikit/nav/error_covariance.hpp"
#include "estikit/nav/imu_noise.hpp"
#include "estikit/nav/strapdown.hpp"

namespace estikit::nav {

inline constexpr int kTimeOffset = kInertialErrors, kVelocityLag = kInertialErrors + 1;
inline constexpr int kErrors = kInertialErrors + 2;

struct InertialFilter {
  using Vector = Vector3<double>;
  using Errors = Eigen::Matrix<double, kErrors, 1>;
  using Covariance = Eigen::Matrix<double, kErrors, kErrors>;

  Strapdown<double> ins;
  Vector accel_bias = Vector::Zero(), gyro_bias = Vector::Zero();
  double time_offset = 0;   // a sample stamped t was taken at GNSS time t + time_offset
  double velocity_lag = 0;  // receivers smooth their velocity, which makes it older than the fix
  Covariance covariance = Covariance::Zero();
  // Smoothed over vibration, in the navigation frame. They carry the state to a nearby time.
  Vector acceleration = Vector::Zero(), turn_rate = Vector::Zero();

  void predict(const NavigatorConfig& config, const ImuInterval<double>& imu,
               const ImuNoise& noise);
  void correct(const Errors& error);
  // The state at `ahead` seconds of GNSS time after the last sample's stamp.
  NavState<double> state_at(double ahead) const;
  // Turns the estimate about an axis through the antenna, forgets what was known of that angle and
  // gives it the standard deviation `sd`.
  void restart_heading(const Vector& axis, double angle, double sd, const Vector& lever_arm);
};

}  // namespace estikit::nav
