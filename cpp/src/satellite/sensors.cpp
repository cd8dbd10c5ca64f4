#include "estikit/satellite/sensors.hpp"

#include <cmath>

namespace estikit::satellite {
namespace {

double off_axis(double a, double b) { return std::fmax(std::sqrt(a * a + b * b), 1e-9); }

}  // namespace

void read_star(const Vector& star, Reading* readings) {
  const double across = off_axis(star.x(), star.y());
  readings[0] = {std::atan2(-star.x(), star.y()),
                 Vector(-star.y(), star.x(), 0) / (across * across), across};
  readings[1] = {std::atan2(-star.z(), across), Vector(0, 0, -1 / across), across};
}

void read_horizon(const Vector& nadir, double orbit_radius, Reading* readings) {
  const double ratio = kEarthRadius * kEarthRadius / (orbit_radius * orbit_radius);
  const double scan_per_roll = 4 * (2 + ratio) / (2 - ratio),
               across = off_axis(nadir.y(), nadir.z());
  readings[0] = {scan_per_roll * std::atan2(nadir.y(), nadir.z()),
                 Vector(0, nadir.z(), -nadir.y()) * (scan_per_roll / (across * across)), across};
  readings[1] = {kPi / 2 + std::atan2(nadir.x(), across), Vector(1 / across, 0, 0), across};
}

void read_sun(const Vector& sun, Reading* readings) {
  const double across = off_axis(sun.x(), sun.y());
  readings[0] = {std::atan2(sun.y(), sun.x()), Vector(-sun.y(), sun.x(), 0) / (across * across),
                 across};
  readings[1] = {std::atan2(across, sun.z()), Vector(0, 0, -1 / across), across};
}

Vector sun_direction(double days) {
  constexpr double kDegree = kPi / 180, kCosTilt = 0.9174820621, kSinTilt = 0.3977771559;
  const double anomaly = (357.529 + 0.98560028 * days) * kDegree;
  // The mean longitude's rate is the sidereal one, which leaves precession out.
  const double longitude =
      (280.459 + 0.98560911 * days + std::sin(anomaly) * (1.915 + 0.040 * std::cos(anomaly))) *
      kDegree;
  return {std::cos(longitude), kCosTilt * std::sin(longitude), kSinTilt * std::sin(longitude)};
}

}  // namespace estikit::satellite
