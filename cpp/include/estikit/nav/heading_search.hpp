// Finds the heading by running filters that start 45 degrees apart until the fixes favour one.
// It assumes nothing about the vehicle, so it works sideways and backwards too.
//
// Only the leader follows every IMU sample. Its rivals take turns to catch up, and are kept packed
// in between, so that the search fits a microcontroller's time and memory.
#pragma once

#include <array>

#include "estikit/nav/constraints.hpp"
#include "estikit/nav/fix_fusion.hpp"

namespace estikit::nav {

class HeadingSearch {
 public:
  // From the leader, whose turn about `axis` is unknown.
  void start(const Vector3<double>& axis, const NavigatorConfig& config);
  // Ends the search: the leader's heading is right.
  void settle(const NavigatorConfig& config);
  void predict(const NavigatorConfig& config, const ImuInterval<double>& imu, const ImuNoise& noise,
               InertialFilter::Covariance* carried);
  // Adds variance to every candidate.
  void widen(const NavigatorConfig& config, const ImuNoise& noise,
             const InertialFilter::Errors& variance);
  // These two update every candidate, and return the leader's outcome.
  bool rest(const NavigatorConfig& config, const ImuNoise& noise, const MotionBlocks& blocks,
            InertialFilter::Covariance* carried);
  FixRecord fuse(const NavigatorConfig& config, const ImuNoise& noise, const Fix& fix, double ahead,
                 bool insist);
  // After an update: ends the search if it can, and starts it again if the heading is lost.
  void decide(const NavigatorConfig& config);

  bool aligned() const { return !searching_; }
  const InertialFilter& leader() const { return leader_; }
  InertialFilter& leader() { return leader_; }
  // What the rivals add to the leader's variance of position, velocity and attitude.
  const Eigen::Matrix<double, 9, 1>& disagreement() const { return disagreement_; }

 private:
  static constexpr int kRivals = 7;
  // The mounting is not observed during the search, so the candidates share its covariance.
  static constexpr int kOwnErrors = kMounting;

  struct Rival {
    InertialEstimate estimate;
    std::array<double, kOwnErrors*(kOwnErrors + 1) / 2> covariance;  // the lower triangle
    ImuInterval<double> behind;
    double log_odds = 0, weight = 0;    // against the leader; among all
    Eigen::Matrix<double, 9, 1> apart;  // from the leader, squared
  };

  // Trades places with the leader; a second call undoes it.
  void exchange(Rival& rival);
  // Brings a rival up to date, and lets `update` have it as a whole filter.
  template <class Update>
  void visit(Rival& rival, const NavigatorConfig& config, const ImuNoise& noise, Update update);
  void compare(Rival& rival) const;
  void weigh();
  void sum_disagreement();

  InertialFilter leader_;
  std::array<Rival, kRivals> rivals_;
  int next_turn_ = 0;
  Eigen::Matrix<double, 9, 1> disagreement_ = Eigen::Matrix<double, 9, 1>::Zero();
  // Whether the vehicle has accelerated enough, since the start, to show its heading.
  bool searching_ = false, manoeuvred_ = false;
  Vector3<double> start_velocity_ = Vector3<double>::Zero();
  double start_velocity_variance_ = 0, age_ = 0;
};

}  // namespace estikit::nav
