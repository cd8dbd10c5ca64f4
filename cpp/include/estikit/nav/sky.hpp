// What each range of an epoch should read from a given place, and how far it may be trusted.
#pragma once

#include <algorithm>
#include <vector>

#include "estikit/filter/status.hpp"
#include "estikit/nav/atmosphere.hpp"
#include "estikit/nav/earth.hpp"

namespace estikit::nav {

Vector3<double> to_ecef(const Geodetic<double>& position);
Geodetic<double> from_ecef(const Vector3<double>& ecef);

// The channels of a satellite's record: the code of each band, the phase of each, the range rate.
inline constexpr int kCode = 0, kPhase = kBands, kRate = 2 * kBands, kChannels = kRate + 1;
inline constexpr int kAirErrors = 2;

struct Sight {
  bool visible = false;
  double azimuth = kMissing, elevation = kMissing;
  Vector3<double> direction;  // to the satellite: north, east, down
  Vector3<double> gradient;   // of the range, with the receiver's position
  // Measured minus modelled, for a receiver at rest with a perfect clock; NaN if not to be used.
  std::array<double, kChannels> misfit{}, variance{};
  double slow_sd = 0;  // of the code's error that lasts for minutes
  // What one standard deviation of each error of the air adds to this ray and not to the base's:
  // the refractivity, and on L1 the ionosphere's vertical delay. Its slope is left as noise,
  // because a state for it would take up the antennas' offsets between the bands, and move the
  // height.
  std::array<double, kAirErrors> air{};
  std::array<double, kBands> dispersion{};  // each band's ionospheric delay over L1's
  std::array<Innovation<double>, kChannels> residuals;

  // Azimuth and elevation, then value, variance and use of each channel.
  static constexpr int kRowSize = 2 + 3 * kChannels;
  void to_row(double* row) const;
};

class Viewpoint {
 public:
  Viewpoint(const GnssConfig& config, const Geodetic<double>& place);
  void look(const Range& range, Sight& sight) const;
  const Matrix3<double>& r_ne() const { return r_ne_; }

 private:
  void weigh(const Range& range, double ionosphere, double troposphere, Sight& sight) const;

  const GnssConfig& config_;
  Geodetic<double> place_;
  Vector3<double> ecef_;
  Matrix3<double> r_ne_;
  TroposphereAbove troposphere_;
};

class Sky {
 public:
  explicit Sky(int capacity) : sights_(capacity) {}

  // Satellites beyond the capacity, and from the first with no valid number, are left out.
  void look(const Viewpoint& viewpoint, const Epoch& epoch);
  int size() const { return size_; }
  Sight& operator[](int i) { return sights_[i]; }
  const Sight& operator[](int i) const { return sights_[i]; }
  void clear() { size_ = 0; }
  // How many have a code that was used, or that was excluded.
  int count(MeasurementUse use) const;

 private:
  std::vector<Sight> sights_;
  int size_ = 0;
};

// Which of a receiver's clocks a satellite is measured with. QZSS and beacons keep GPS time.
inline constexpr int kClocks = 3;
inline int clock_of(const Range& range) {
  const System system = system_of(range.satellite);
  return system < kClocks ? system : kGps;
}

// A residual beyond this many of its own standard deviations is a fault.
inline constexpr double kFaultSigmas = 4.5;

// Reorders the values. NaN if there are none.
inline double median_of(double* values, int count) {
  if (count == 0) return kMissing;
  std::nth_element(values, values + count / 2, values + count);
  return values[count / 2];
}

}  // namespace estikit::nav
