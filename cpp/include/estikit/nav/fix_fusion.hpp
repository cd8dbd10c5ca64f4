// Aiding by position and velocity fixes (loose coupling).
#pragma once

#include <array>

#include "estikit/nav/inertial_filter.hpp"

namespace estikit::nav {

// The antenna's position and velocity. A velocity component that is NaN is missing.
struct Fix {
  using Vector = Vector3<double>;
  double time = 0;
  Geodetic<double> position;
  Vector velocity, position_sd, velocity_sd;

  static constexpr int kRowSize = 13;
  static Fix from_row(const double* row) {
    return {row[0], {row[1], row[2], row[3]}, Vector(row + 4), Vector(row + 7), Vector(row + 10)};
  }
  bool usable() const;
};

// Position north, east, down, then velocity; each conditional on those before it.
struct FixRecord {
  std::array<Innovation<double>, 6> channels;
  double squared_distance = 0, log_likelihood = 0;

  void mark(MeasurementUse use) {
    for (Innovation<double>& channel : channels) {
      if (channel.use != MeasurementUse::kMissing) channel.use = use;
    }
  }
  bool used() const { return channels[0].use == MeasurementUse::kUsed; }

  // Value, variance and use of each channel.
  static constexpr int kRowSize = 18;
  void to_row(double* row) const;
};

// `ahead` is the fix's time minus the last IMU stamp. A fix beyond the gate changes nothing, unless
// `insist` is set: then the filter is taken to be what is wrong, and is widened to admit it.
FixRecord fuse_fix(InertialFilter& filter, const Fix& fix, double ahead,
                   const Vector3<double>& lever_arm, bool insist);

}  // namespace estikit::nav
