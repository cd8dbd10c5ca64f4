// The white noise that an IMU shows where it is mounted, which vibration lifts far above the data
// sheet's. It is read from second differences at two time scales. Fast vibration, which cancels
// when integrated, inflates the short one; real motion inflates the long one. The lower is used.
#pragma once

#include <algorithm>

#include "estikit/nav/config.hpp"

namespace estikit::nav {

class ImuNoise {
 public:
  using Both = Eigen::Array<double, 6, 1>;  // rate, then specific force

  explicit ImuNoise(const NavigatorConfig& config)
      // Second differences of white noise have 6 times its variance, or 1 time if neighbouring
      // intervals share a sample, as those made from rates do.
      : sample_share_(config.imu_kind == ImuKind::kRates ? 1.0 : 1.0 / 6) {
    floor_ << Eigen::Array3d::Constant(config.gyro_noise),
        Eigen::Array3d::Constant(config.accel_noise);
    density_ = floor_ = floor_.square();
  }

  void step(const ImuInterval<double>& imu) {
    Both integral;
    integral << imu.rotation, imu.velocity;
    samples_.add(integral, imu.dt, sample_share_);
    add_to_block(integral, imu.dt);
  }

  // For an interval of several samples, with the mean square of their second differences.
  void step(const ImuInterval<double>& imu, const Both& mean_square, int samples) {
    Both integral;
    integral << imu.rotation, imu.velocity;
    if (++samples_.count > 2)
      samples_.blend(mean_square * (imu.dt / samples * sample_share_), imu.dt);
    add_to_block(integral, imu.dt);
  }

  // Spectral densities of each body axis.
  Vector3<double> gyro() const { return density_.head<3>(); }
  Vector3<double> accel() const { return density_.tail<3>(); }

 private:
  static constexpr double kMemorySeconds = 2, kBlockSeconds = 0.045;

  struct Scale {
    double count = 0;
    Both last = Both::Zero(), before = Both::Zero(), density = Both::Zero();

    void add(const Both& integral, double seconds, double share) {
      const Both mean = integral * (1 / seconds);
      if (++count > 2) blend((mean - 2 * last + before).square() * (seconds * share), seconds);
      before = last;
      last = mean;
    }
    void blend(const Both& seen, double seconds) {
      const double gain = std::clamp(seconds * (1 / kMemorySeconds), 1 / (count - 2), 1.0);
      density += gain * (seen - density);
    }
  };

  void add_to_block(const Both& integral, double seconds) {
    block_ += integral;
    block_seconds_ += seconds;
    if (block_seconds_ < kBlockSeconds) return;
    blocks_.add(block_, block_seconds_, 1.0 / 6);
    block_.setZero();
    block_seconds_ = 0;
    density_ =
        (blocks_.count > 10 ? samples_.density.min(blocks_.density).eval() : samples_.density)
            .max(floor_);
  }

  double sample_share_, block_seconds_ = 0;
  Both floor_, density_, block_ = Both::Zero();
  Scale samples_, blocks_;
};

}  // namespace estikit::nav
