// Delays of the ionosphere and of a standard troposphere, in metres.
#pragma once

#include "estikit/nav/gnss_config.hpp"

namespace estikit::nav {

inline constexpr double kVapourHeight = 2200;  // m, over which the humidity falls by e

// On L1, by the model of the GPS interface specification. Coefficients of zero leave its night
// value.
double klobuchar_delay(const std::array<double, 8>& coefficients, double time, double lat,
                       double lon, double azimuth, double elevation);

class TroposphereAbove {
 public:
  TroposphereAbove(Troposphere model, double lat, double height);
  double delay(double elevation, double sin_elevation) const;

 private:
  Troposphere model_;
  double dry_ = 0, wet_ = 0;  // at zenith
};

}  // namespace estikit::nav
