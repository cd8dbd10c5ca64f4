// Finds the heading by running filters that start 45 degrees apart until the fixes favour one.
// It assumes nothing about the vehicle, so it works sideways and backwards too.
#pragma once

#include <array>

#include "estikit/nav/fix_fusion.hpp"

namespace estikit::nav {

class HeadingSearch {
 public:
  void start(const InertialFilter& guess, const Vector3<double>& axis,
             const NavigatorConfig& config);
  // Needs no search: the heading is known.
  void adopt(const NavigatorConfig& config, const InertialFilter& filter);
  void predict(const NavigatorConfig& config, const ImuInterval<double>& imu, const ImuNoise& noise,
               InertialFilter::Covariance* carried);
  // Adds variance to every candidate.
  void widen(const InertialFilter::Errors& variance);
  // Returns the leader's record.
  FixRecord fuse(const NavigatorConfig& config, const Fix& fix, double ahead, bool insist);
  // After an update: ends the search if it can, and starts it again if the heading is lost.
  void decide(const NavigatorConfig& config);

  bool aligned() const { return count_ == 1; }
  const InertialFilter& leader() const { return filters_[leader_]; }
  InertialFilter& leader() { return filters_[leader_]; }
  InertialFilter* begin() { return filters_.data(); }
  InertialFilter* end() { return filters_.data() + count_; }
  // What the other candidates add to the leader's variance of position, velocity and attitude.
  const Eigen::Matrix<double, 9, 1>& disagreement() const { return disagreement_; }

 private:
  static constexpr int kCandidates = 8;
  void weigh();

  std::array<InertialFilter, kCandidates> filters_;
  std::array<double, kCandidates> log_weights_{};
  int count_ = 0, leader_ = 0;
  Eigen::Matrix<double, 9, 1> disagreement_ = Eigen::Matrix<double, 9, 1>::Zero();
  // Whether the vehicle has accelerated enough, since the start, to show its heading.
  bool manoeuvred_ = false;
  Vector3<double> start_velocity_ = Vector3<double>::Zero();
  double start_velocity_variance_ = 0, age_ = 0;
};

}  // namespace estikit::nav
