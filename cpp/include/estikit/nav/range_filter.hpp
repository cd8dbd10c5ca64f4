// The Kalman update by an epoch of ranges, shared by RTK and by tight coupling.
//
// It keeps what belongs to GNSS: the receiver's clock, how the air differs between
// base and rover, and a state for each signal, which is its
// ambiguity when there is a base and its slow error when there is none. The platform's errors are
// lent to it for an update; between updates it needs only their transition, so an IMU step costs
// the same however many satellites there are.
//
// With a base, each system's code and phase on each band get a clock that lasts one epoch. That is
// the same as taking double differences, with no pivot to change and no correlated noise.
#pragma once

#include "estikit/nav/ambiguity_fixer.hpp"
#include "estikit/nav/antenna.hpp"
#include "estikit/nav/sky.hpp"

namespace estikit::nav {

class RangeFilter {
 public:
  using Covariance = InertialFilter::Covariance;

  struct Outcome {
    InertialFilter::Errors error;
    AmbiguityFix ambiguities;
    int used = 0, excluded = 0, phases = 0;  // measurements; the phases are among those used
  };

  explicit RangeFilter(const GnssConfig& config);

  // The platform's errors have been multiplied by the transpose of `carried`.
  void carry(const Covariance& carried);
  // The platform's errors owe nothing to earlier epochs.
  void detach();
  void forget();
  // The receiver clock's error, in seconds, as foreseen for `time`.
  double clock_at(double time) const;

  // `sky` is seen from the antenna, and gets the residuals. `covariance` is updated in place.
  Outcome update(const GnssConfig& config, const Epoch& epoch, const Antenna& antenna, Sky& sky,
                 Covariance& covariance, bool hold);

 private:
  static constexpr int kClock = kErrors, kDrift = kClock + kClocks, kAir = kDrift + 1;
  static constexpr int kFirstTrack = kAir + kAirErrors;

  struct Track {
    int satellite = 0, channel = 0;
    int sight = -1;                   // in this epoch
    double since = 0;                 // when its arc began
    double geometry_free = kMissing;  // its phase minus the other band's
    double weight = 0, averaged = 0;  // of phase minus code
  };
  struct Measurement {
    int sight, channel;
    int clock, track;  // states; -1 for none
    double value, variance;
    bool used;
  };

  void advance(const GnssConfig& config, double dt);
  void follow_tracks(const GnssConfig& config, const Epoch& epoch, const Sky& sky);
  int find_track(int sight, int channel) const;
  void follow_clocks(const Epoch& epoch, const Antenna& antenna, const Sky& sky);
  void gather(const Epoch& epoch, const Antenna& antenna, const Sky& sky, int channel, int group);
  SparseRow row_of(const Measurement& measurement, const Antenna& antenna, const Sky& sky) const;
  void exclude_faults(const Antenna& antenna, Sky& sky);
  void offer_ambiguities(const Epoch& epoch, const Sky& sky);

  JointEstimate estimate_;
  AmbiguityFixer fixer_;
  std::vector<Track> tracks_;
  std::vector<Measurement> measurements_;
  std::vector<double> scratch_;
  double time_ = kMissing;
  double code_share_ = 1;  // of an independent measurement that this epoch's codes are worth
  bool differential_ = false, clock_known_ = false;
};

}  // namespace estikit::nav
