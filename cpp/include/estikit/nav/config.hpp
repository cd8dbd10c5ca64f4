#pragma once

#include "estikit/nav/gnss_config.hpp"
#include "estikit/nav/imu.hpp"

namespace estikit::nav {

struct NavigatorConfig {
  ImuKind imu_kind = ImuKind::kRates;
  // Root spectral densities. Measured vibration raises the first two.
  double gyro_noise = 0;       // rad/s/sqrt(Hz)
  double accel_noise = 0;      // m/s^2/sqrt(Hz)
  double gyro_bias_walk = 0;   // rad/s/sqrt(s)
  double accel_bias_walk = 0;  // m/s^2/sqrt(s)
  // Standard deviations at switch-on.
  double gyro_bias = 0;       // rad/s
  double accel_bias = 0;      // m/s^2
  double scale_error = 0;     // scale factors and misalignment, as a fraction
  double time_offset_sd = 0;  // s; what is left of the IMU's time offset, which is then estimated
  Vector3<double> lever_arm = Vector3<double>::Zero();  // antenna minus IMU, body axes, m
  double time_offset_walk = 0;                          // s/sqrt(s); a logger's clock drifts
  bool zero_velocity = false, car = false;
  bool open_loop = false;  // once aligned, estimate the INS's errors and never feed them back
  GnssConfig gnss{};

  template <class F>
  void fields(F&& f) {
    f("imu_kind", imu_kind);
    f("gyro_noise", gyro_noise);
    f("accel_noise", accel_noise);
    f("gyro_bias_walk", gyro_bias_walk);
    f("accel_bias_walk", accel_bias_walk);
    f("gyro_bias", gyro_bias);
    f("accel_bias", accel_bias);
    f("scale_error", scale_error);
    f("time_offset_sd", time_offset_sd);
    f("lever_arm", lever_arm);
    f("time_offset_walk", time_offset_walk);
    f("zero_velocity", zero_velocity);
    f("car", car);
    f("open_loop", open_loop);
    gnss.fields(f);
  }

  const char* problem() const {
    for (const double value : {gyro_noise, accel_noise, gyro_bias_walk, accel_bias_walk, gyro_bias,
                               accel_bias, scale_error, time_offset_sd, time_offset_walk}) {
      if (!(value >= 0 && value < 1e3)) return "noise figures must be from 0 to 1,000";
    }
    return lever_arm.norm() < 1e3 ? gnss.problem() : "the lever arm must be finite and under 1 km";
  }
};

}  // namespace estikit::nav
