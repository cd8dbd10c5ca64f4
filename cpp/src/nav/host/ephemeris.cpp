#include "estikit/nav/ephemeris.hpp"

#include <cmath>

namespace estikit::nav {
namespace {

// Each system fits its orbits with its own constants.
double gravitation(System system) {
  return system == kGps || system == kQzss ? 3.986005e14 : 3.986004418e14;
}
double spin(System system) { return system == kBeidou ? 7.292115e-5 : 7.2921151467e-5; }

void turn(double& x, double& y, double angle) {
  const double c = std::cos(angle), s = std::sin(angle), old_x = x;
  x = c * old_x - s * y;
  y = s * old_x + c * y;
}

double squared_ratio(System system, int band) {
  const double ratio = kL1Frequency / frequency_of(system, band);
  return ratio * ratio;
}

}  // namespace

SatelliteState satellite_at(const Ephemeris& eph, double time) {
  const System system = system_of(eph.satellite);
  if (system == kBeacon) return {{eph.af0, eph.af1, eph.af2}, 0};
  const double t = time - eph.toe, a = eph.sqrt_a * eph.sqrt_a;
  const double root_mu = std::sqrt(gravitation(system));
  const double mean = eph.m0 + (root_mu / (a * eph.sqrt_a) + eph.delta_n) * t;
  double anomaly = mean, sin_e = 0, cos_e = 1;
  for (int i = 0; i < 12; ++i) {
    sin_e = std::sin(anomaly);
    cos_e = std::cos(anomaly);
    const double step = (mean - anomaly + eph.e * sin_e) / (1 - eph.e * cos_e);
    anomaly += step;
    if (std::fabs(step) < 1e-14) break;
  }
  const double latitude =
      std::atan2(std::sqrt(1 - eph.e * eph.e) * sin_e, cos_e - eph.e) + eph.omega;
  const double s2 = std::sin(2 * latitude), c2 = std::cos(2 * latitude);
  double x = a * (1 - eph.e * cos_e) + eph.crs * s2 + eph.crc * c2, y = 0, z = 0;
  turn(x, y, latitude + eph.cus * s2 + eph.cuc * c2);
  turn(y, z, eph.i0 + eph.i_dot * t + eph.cis * s2 + eph.cic * c2);

  const double own_toe = eph.toe - (system == kBeidou ? kBeidouLag : 0);
  const double node = eph.omega0 + eph.omega_dot * t -
                      spin(system) * (own_toe - kWeekSeconds * std::floor(own_toe / kWeekSeconds));
  const int prn = static_cast<int>(eph.satellite) % 100;
  if (system == kBeidou && (prn <= 5 || prn >= 59)) {
    // Geostationary orbits are broadcast in axes tilted by 5 degrees.
    turn(x, y, node);
    turn(y, z, 0.08726646259971647);
    turn(x, y, -spin(system) * t);
  } else {
    turn(x, y, node - spin(system) * t);
  }
  const double age = time - eph.toc;
  const double relativity = -2 * root_mu * eph.e * eph.sqrt_a * sin_e / (kLightSpeed * kLightSpeed);
  return {{x, y, z}, eph.af0 + (eph.af1 + eph.af2 * age) * age + relativity};
}

double group_delay(const Ephemeris& eph, int band) {
  const System system = system_of(eph.satellite);
  if (system == kBeidou) {
    // The clock is B3I's. The delays of B1C and B2a are not broadcast here; the nearest stand in.
    return band == 6 ? 0 : (band <= 2 ? eph.delay1 : eph.delay2);
  }
  if (system != kGalileo) return eph.delay1 * squared_ratio(system, band);
  return (eph.fnav != 0 ? eph.delay1 : eph.delay2) +
         (squared_ratio(system, band) - 1) * (band == 5 ? eph.delay1 : eph.delay2);
}

double validity(const Ephemeris& eph) {
  constexpr double kHours[kSystems] = {2, 4, 6, 2, 1e9};
  return kHours[system_of(eph.satellite)] * 3600 + 60;
}

}  // namespace estikit::nav
