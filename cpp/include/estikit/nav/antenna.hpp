// Where an inertial filter puts the antenna at the time of a measurement, which may be in the past.
#pragma once

#include <array>

#include "estikit/nav/inertial_filter.hpp"

namespace estikit::nav {

struct Antenna {
  Geodetic<double> position;
  Vector3<double> velocity = Vector3<double>::Zero();
  // How position and velocity, the columns, move with the filter's errors.
  Eigen::Matrix<double, kErrors, 6> h = Eigen::Matrix<double, kErrors, 6>::Identity();
  double missed_way = 0, missed_speed = 0;  // standard deviations of what reaching that time misses
};

// The last second's motion as the IMU felt it. It holds changes, not states, so corrections made
// since then reach the past too.
class MotionHistory {
 public:
  struct Moment {
    double time = 0;
    Vector3<double> speed_gain = Vector3<double>::Zero(), way_gain = Vector3<double>::Zero();
    Eigen::Quaternion<float> turned = Eigen::Quaternion<float>::Identity();
    Vector3<float> acceleration = Vector3<float>::Zero(), turn_rate = Vector3<float>::Zero();
  };

  // `before` is the INS's state before the step that has just brought `filter` to `time`.
  void add(double time, const NavState<double>& before, const InertialFilter& filter);
  void clear() { count_ = 0; }
  const Moment& now() const { return now_; }
  const Moment& nearest(double time) const;

 private:
  static constexpr int kMoments = 32;
  static constexpr double kSpacing = 0.035;
  std::array<Moment, kMoments> moments_;
  Moment now_;
  int count_ = 0, newest_ = 0;
};

// `ahead` is the measurement's time minus the last IMU stamp.
Antenna antenna_at(const InertialFilter& filter, double ahead, const Vector3<double>& lever_arm,
                   const MotionHistory* history = nullptr);

}  // namespace estikit::nav
