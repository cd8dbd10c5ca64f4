// The first attitude, at rest or in motion. Over a short window the IMU's mean specific force must
// equal the fixes' acceleration less gravity. That settles two angles; the third, the turn about
// that force, is left to HeadingSearch.
#pragma once

#include "estikit/nav/fix_fusion.hpp"

namespace estikit::nav {

class CoarseAlignment {
 public:
  using Vector = Vector3<double>;

  void step(const ImuInterval<double>& imu);
  void add(const Fix& fix);

  bool has_fix() const { return fixes_ > 0; }
  // True once the window is long enough to start a filter from.
  bool ready() const;
  // The best guess so far, at `time`, the last IMU stamp. Its heading is arbitrary.
  InertialFilter guess(const NavigatorConfig& config, double time) const;
  // The direction of the mean specific force in the navigation frame, pointing down.
  Vector unknown_axis() const;

 private:
  // Position, velocity and acceleration along one axis at the window's first fix.
  struct AxisFit {
    Matrix3<double> covariance = Matrix3<double>::Zero();
    Vector motion = Vector::Zero();
  };
  void restart(const Fix& fix);

  int fixes_ = 0;
  Fix first_;
  double span_ = 0, integrated_ = 0;
  std::array<AxisFit, 3> fits_;
  // The body now in the body at the window's start, and the specific force integrated there.
  Eigen::Quaterniond turned_ = Eigen::Quaterniond::Identity();
  Vector force_ = Vector::Zero();
};

}  // namespace estikit::nav
