// Broadcast orbits and clocks of GPS, Galileo, BeiDou and QZSS.
#pragma once

#include "estikit/nav/signals.hpp"

namespace estikit::nav {

// Angles are in radians. toc and toe are GPS time in seconds from the start of GPS week `week`.
// A beacon keeps its Earth-fixed position in af0, af1 and af2.
struct Ephemeris {
  double satellite, week, toc, toe, af0, af1, af2;
  double sqrt_a, e, i0, omega0, omega, m0, delta_n, omega_dot, i_dot;
  double cuc, cus, crc, crs, cic, cis;
  double accuracy, health;
  // Group delays in seconds. GPS and QZSS: TGD. Galileo: BGD of E5a and E5b. BeiDou: TGD1 and TGD2.
  double delay1, delay2;
  double fnav;  // 1 if Galileo's clock is that of E1 with E5a, not with E5b
};

struct SatelliteState {
  double position[3];
  double clock;  // s, with the relativistic term
};

// `time` is in seconds from the start of the ephemeris's week.
SatelliteState satellite_at(const Ephemeris& ephemeris, double time);
// How much later than the broadcast clock the band's code leaves, in seconds.
double group_delay(const Ephemeris& ephemeris, int band);
// How far from toe it may be used, in seconds.
double validity(const Ephemeris& ephemeris);

}  // namespace estikit::nav
