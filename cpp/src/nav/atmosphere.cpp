#include "estikit/nav/atmosphere.hpp"

#include <algorithm>

namespace estikit::nav {
namespace {

constexpr double kSemicircle = 3.14159265358979323846, kDegree = kSemicircle / 180;
constexpr double kTropopause = 11000;
// Gives the Earth's mean of 25 mm of precipitable water, which delays a signal by 16 cm.
constexpr double kVapour = 15.7;  // hPa

double cubic(const double* c, double x) { return c[0] + x * (c[1] + x * (c[2] + x * c[3])); }

}  // namespace

double klobuchar_delay(const std::array<double, 8>& coefficients, double time, double lat,
                       double lon, double azimuth, double elevation) {
  const double up = std::max(elevation, 0.0) / kSemicircle, reach = 0.0137 / (up + 0.11) - 0.022;
  const double north = std::clamp(lat / kSemicircle + reach * std::cos(azimuth), -0.416, 0.416);
  const double east = lon / kSemicircle + reach * std::sin(azimuth) / std::cos(north * kSemicircle);
  const double magnetic = north + 0.064 * std::cos((east - 1.617) * kSemicircle);
  double local = 43200 * east + time;
  local -= 86400 * std::floor(local / 86400);
  const double x =
      2 * kSemicircle * (local - 50400) / std::max(cubic(&coefficients[4], magnetic), 72000.0);
  const double day = std::fabs(x) < 1.57 ? 1 + x * x * (x * x / 24 - 0.5) : 0;
  const double slant = 1 + 16 * (0.53 - up) * (0.53 - up) * (0.53 - up);
  return kLightSpeed * slant * (5e-9 + std::max(cubic(&coefficients[0], magnetic), 0.0) * day);
}

TroposphereAbove::TroposphereAbove(Troposphere model, double lat, double height) : model_(model) {
  if (model == Troposphere::kNone || !(height > -1000 && height < 1e5)) return;
  const double low = std::min(height, kTropopause), kelvin = 288.15 - 6.5e-3 * low;
  const double thinning = std::exp((low - height) / 6342);
  const double pressure = 1013.25 * std::pow(kelvin / 288.15, 5.2568) * thinning;  // hPa
  const double vapour = kVapour * std::exp(-height / kVapourHeight);
  if (model == Troposphere::kSaastamoinen) {
    dry_ = 0.0022768 * pressure / (1 - 0.00266 * std::cos(2 * lat) - 0.28e-6 * low);
    wet_ = 0.002277 * (1255 / kelvin + 0.05) * vapour;
  } else {
    // Refractivity falls with the fourth power of height, to zero at each layer's top.
    dry_ = 77.64e-6 * pressure / kelvin * (40136 + 148.72 * (kelvin - 273.16)) / 5;
    wet_ = (0.3718 / kelvin - 12.96e-6) * vapour / kelvin * 11000 / 5;
  }
}

double TroposphereAbove::delay(double elevation, double sin_elevation) const {
  if (model_ != Troposphere::kHopfield) {
    // Chao's mapping. One over the sine would be half a metre too long at 10 degrees.
    const double s = std::max(sin_elevation, 0.0),
                 tangent = s / std::sqrt(std::max(1 - s * s, 1e-12));
    return dry_ / (s + 0.00143 / (tangent + 0.0445)) + wet_ / (s + 0.00035 / (tangent + 0.017));
  }
  return dry_ / std::sin(std::hypot(elevation, 2.5 * kDegree)) +
         wet_ / std::sin(std::hypot(elevation, 1.5 * kDegree));
}

}  // namespace estikit::nav
