// Follows the attitude from the gyros and the three attitude sensors, and tells their faults apart.
//
// The error is a rotation in inertial axes, where it stands still, and two angles by which the
// sun's direction may be off.
#pragma once

#include "estikit/satellite/orbit_tracker.hpp"
#include "estikit/satellite/sensors.hpp"

namespace estikit::satellite {

class AttitudeTracker {
 public:
  explicit AttitudeTracker(const MonitorConfig& config);

  // The attitude is found afresh, starting from the nadir frame.
  void restart() { started_ = false; }
  // False if the sensors have long disagreed with it in a way that no fault explains.
  bool step(const Sample& sample, double dt, const OrbitTracker& orbit, const FaultSet& failed);
  void judge_faults(const FaultSet& failed, Probabilities& probabilities);

  const Matrix& r_ib() const { return r_ib_; }
  double variance() const { return covariance_.topLeftCorner<3, 3>().trace(); }
  // Measured minus predicted, before any of this sample's angles was used.
  const std::array<Innovation<double>, kAngles>& innovations() const { return innovations_; }
  const Vector& correction() const { return correction_; }

 private:
  static constexpr int kStates = 5, kGyros = 3;
  using State = Eigen::Matrix<double, kStates, 1>;

  void start(const Sample& sample, const OrbitTracker& orbit, const FaultSet& failed);
  void predict(const Sample& sample, double dt, const OrbitTracker& orbit, const FaultSet& failed);
  void update(const Sample& sample, const OrbitTracker& orbit, const FaultSet& failed);
  void correct(const State& error);

  Vector star_, sun_;
  bool sun_moves_;
  double epoch_days_, gyro_variance_;
  Angles angle_variance_;
  std::array<Matrix, 3> r_sb_;

  bool started_ = false;
  int gated_ = 0;
  Eigen::Quaterniond q_ib_ = Eigen::Quaterniond::Identity();
  Matrix r_ib_ = Matrix::Identity();
  Eigen::Vector2d sun_offset_ = Eigen::Vector2d::Zero();
  Eigen::Matrix<double, kStates, kStates> covariance_ =
      Eigen::Matrix<double, kStates, kStates>::Zero();
  Vector last_rate_ = Vector::Zero(), correction_ = Vector::Zero();
  std::array<Innovation<double>, kAngles> innovations_;
  OnsetBank<kStates, kGyros + kAngles> bank_;
  std::array<Cause, 30> causes_{};
};

}  // namespace estikit::satellite
