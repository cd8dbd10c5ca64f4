// Follows the real orbit from GPS and the commanded thrust, and tells thrusters from
// accelerometers.
//
// Gravity with J2 is integrated as it is, so the error is a triple integrator, the same on every
// axis: position, velocity, and an acceleration that stands for drag and the rest of the field.
#pragma once

#include "estikit/filter/status.hpp"
#include "estikit/satellite/verdict.hpp"

namespace estikit::satellite {

class OrbitTracker {
 public:
  explicit OrbitTracker(const MonitorConfig& config);

  // The next two fixes give a new orbit.
  void restart() { fixes_ = 0; }
  // `attitude_variance` is that of r_ib, which turns the thrust.
  void step(const Sample& sample, double dt, const Matrix& r_ib, double attitude_variance,
            const FaultSet& failed);
  void judge_faults(const FaultSet& failed, Probabilities& probabilities);

  bool ready() const { return fixes_ >= 2; }
  const Vector& position() const { return position_; }
  const Vector& velocity() const { return velocity_; }
  // Nadir axes to inertial ones: z to the Earth's centre, y against the orbit normal.
  Matrix r_in() const;
  Vector nadir_rate() const { return position_.cross(velocity_) / position_.squaredNorm(); }

  // GPS along the body's axes, then accelerometer minus thrust.
  const std::array<Innovation<double>, 6>& innovations() const { return innovations_; }
  // What the last fix did to the position and the velocity.
  const Eigen::Matrix<double, 3, 2>& correction() const { return correction_; }

 private:
  enum Input { kThrustInput, kAccelerometerInput, kGpsInput, kInputs };
  void start(const Sample& sample);
  void predict(double dt, double attitude_variance);
  void compare_thrust(const Sample& sample, const FaultSet& failed);
  void use_fix(const Vector& fix);
  Vector oblateness(const Vector& at) const;

  double gps_variance_, accelerometer_variance_, thrust_tolerance_;
  int fixes_ = 0, gated_ = 0;
  double first_time_ = 0;
  Vector position_ = Vector::Zero(), velocity_ = Vector::Zero(), unmodelled_ = Vector::Zero();
  double j2_share_ = 1;
  Matrix covariance_ = Matrix::Zero(), r_ib_ = Matrix::Identity();
  Vector thrust_ = Vector::Zero(), command_ = Vector::Zero();  // as held since the last sample
  double thrust_variance_ = 0;
  Eigen::Matrix<double, 3, 2> correction_ = Eigen::Matrix<double, 3, 2>::Zero();
  std::array<Innovation<double>, 6> innovations_;
  std::array<OnsetBank<3, kInputs>, 3> banks_;
  std::array<std::array<Cause, 8>, 3> causes_{};
};

}  // namespace estikit::satellite
