// An error-state Kalman filter around the strapdown: the part that all aiding shares.
#pragma once

#include "estikit/nav/config.hpp"
#include "estikit/nav/error_covariance.hpp"
#include "estikit/nav/imu_noise.hpp"
#include "estikit/nav/strapdown.hpp"

namespace estikit::nav {

inline constexpr int kTimeOffset = kInertialErrors, kVelocityLag = kInertialErrors + 1;
inline constexpr int kMounting = kInertialErrors + 2, kErrors = kMounting + 3;

struct InertialEstimate {
  using Vector = Vector3<double>;

  Strapdown<double> ins;
  Vector accel_bias = Vector::Zero(), gyro_bias = Vector::Zero();
  double time_offset = 0;   // a sample stamped t was taken at GNSS time t + time_offset
  double velocity_lag = 0;  // receivers smooth their velocity, which makes it older than the fix
  // For the car constraint: the IMU's pitch and yaw in the car, and its distance ahead of the axle.
  Vector mounting = Vector::Zero();
  // In open loop `ins` runs free, and this is its estimated error.
  bool open_loop = false;
  Eigen::Matrix<double, 9, 1> drift = Eigen::Matrix<double, 9, 1>::Zero();
  // Smoothed over vibration, in the navigation frame. They carry the state to a nearby time.
  Vector acceleration = Vector::Zero(), turn_rate = Vector::Zero();

  // At the last sample.
  NavState<double> state() const;
  // How position, velocity and attitude change with time.
  Eigen::Matrix<double, 9, 1> rates() const;
  // The state at `ahead` seconds of GNSS time after the last sample's stamp.
  NavState<double> state_at(double ahead) const;
};

struct InertialFilter : InertialEstimate {
  using Errors = Eigen::Matrix<double, kErrors, 1>;
  using Covariance = Eigen::Matrix<double, kErrors, kErrors>;

  Covariance covariance = Covariance::Zero();

  // The first-order transition is accurate up to this step; longer intervals are divided.
  static constexpr double kLongestStep = 0.05;

  // `carried`, if given, is multiplied by the transpose of whatever multiplies the errors.
  void predict(const NavigatorConfig& config, const ImuInterval<double>& imu, const ImuNoise& noise,
               Covariance* carried = nullptr, double longest_step = kLongestStep);
  void correct(const Errors& error, Covariance* carried = nullptr);
  // Gives the states after the attitude their variance at switch-on.
  void set_priors(const NavigatorConfig& config);
  // Turns the estimate about an axis through the antenna, forgets what was known of that angle and
  // gives it the standard deviation `sd`.
  void restart_heading(const Vector& axis, double angle, double sd, const Vector& lever_arm);
};

// Of position, velocity and attitude at GNSS time, to which the time offset's error adds.
inline Eigen::Matrix<double, 9, 1> solution_variance(const InertialFilter::Covariance& p,
                                                     const Eigen::Matrix<double, 9, 1>& rates) {
  return p.diagonal().head<9>() +
         rates.cwiseProduct(rates * p(kTimeOffset, kTimeOffset) - 2 * p.col(kTimeOffset).head<9>());
}

}  // namespace estikit::nav
