// Position and velocity from one epoch's codes and Doppler shifts, by weighted least squares.
#pragma once

#include "estikit/nav/sky.hpp"

namespace estikit::nav {

// The antenna at one epoch. Vectors are north, east, down; the velocity is NaN without Doppler.
struct GnssSolution {
  using Vector = Vector3<double>;
  double time = kMissing;  // GPS time: the receiver's stamp less its clock's error
  Geodetic<double> position{kMissing, kMissing, kMissing};
  Vector velocity = Vector::Constant(kMissing), position_sd = velocity, velocity_sd = velocity;
  FixStatus status = FixStatus::kCoast;
  int satellites = 0;
  double ratio = kMissing, success_rate = kMissing;  // of the ambiguities

  bool solved() const { return status != FixStatus::kCoast; }

  // It starts as a Fix does.
  static constexpr int kRowSize = 17;
  void to_row(double* row) const;
};

// Starts from `guess`, which may be the Earth's centre. Faulty ranges are excluded while enough are
// left to tell which; an epoch whose fault cannot be placed has no solution. `sky` gets the
// residuals.
GnssSolution solve_point(const GnssConfig& config, const Epoch& epoch, Geodetic<double> guess,
                         Sky& sky);

inline constexpr Geodetic<double> kEarthCentre{0, 0, -kSemiMajorAxis};

}  // namespace estikit::nav
