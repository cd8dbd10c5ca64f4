// GNSS/INS navigation from IMU samples and fixes, given in time order. It aligns itself.
#pragma once

#include <limits>

#include "estikit/nav/coarse_alignment.hpp"
#include "estikit/nav/heading_search.hpp"

namespace estikit::nav {

enum class Alignment { kNoFix, kLevelling, kFindingHeading, kAligned };

// The IMU's state at the GNSS time that equals the last sample's stamp.
struct Solution {
  double time = 0;
  NavState<double> state;
  Eigen::Matrix<double, 9, 1> sd;  // position, velocity, attitude: about north, east, down
  Vector3<double> accel_bias, gyro_bias;
  double time_offset = 0;
  Alignment alignment = Alignment::kNoFix;
  bool aided = false;

  static constexpr int kRowSize = 29;
  void to_row(double* row) const;
};

class Navigator {
 public:
  explicit Navigator(const NavigatorConfig& config)
      : config_(config), integrator_(config.imu_kind), noise_(config) {}

  StepStatus step(const ImuSample<double>& sample);
  // Call it after the first IMU sample that is not earlier than the fix.
  FixRecord fuse(const Fix& fix);

  // Everything but the time is NaN until the first fix.
  Solution solution() const;
  // Of the solution's position, velocity and attitude.
  Eigen::Matrix<double, 9, 9> covariance() const;
  // How often it lost track and aligned again.
  int restarts() const { return restarts_; }

 private:
  static constexpr double kNever = -std::numeric_limits<double>::infinity();
  InertialFilter current() const;
  void restart();
  void note_fix_used(double time);

  NavigatorConfig config_;
  ImuIntegrator<double> integrator_;
  ImuNoise noise_;
  CoarseAlignment coarse_;
  HeadingSearch search_;
  bool searching_ = false;
  double usual_dt_ = 0, usual_fix_interval_ = 1, last_used_ = kNever, first_rejected_ = 0;
  double distrust_ = 0;
  int rejected_ = 0, restarts_ = 0;
};

}  // namespace estikit::nav
