// The WGS 84 ellipsoid as seen from one point, in north-east-down axes.
#pragma once

#include <cmath>

#include "estikit/math/so3.hpp"

namespace estikit::nav {

inline constexpr double kSemiMajorAxis = 6378137.0;
inline constexpr double kFlattening = 1 / 298.257223563;
inline constexpr double kEccentricitySquared = kFlattening * (2 - kFlattening);
inline constexpr double kEarthRate = 7.292115e-5;

template <class T>
struct Geodetic {
  T lat = 0, lon = 0;  // rad
  T height = 0;        // m above the ellipsoid
};

template <class T>
struct LocalEarth {
  T sin_lat, cos_lat;
  T lat_per_m, lon_per_m;  // rad for a metre north, and east
  T gravity;               // normal gravity, m/s^2

  explicit LocalEarth(const Geodetic<T>& at = {}) {
    using std::cos, std::sin, std::sqrt;
    sin_lat = sin(at.lat);
    cos_lat = cos(at.lat);
    const T s2 = sin_lat * sin_lat, w2 = T(1) - T(kEccentricitySquared) * s2, w = sqrt(w2);
    lat_per_m = w * w2 / (T(kSemiMajorAxis * (1 - kEccentricitySquared)) + at.height * w * w2);
    lon_per_m = w / ((T(kSemiMajorAxis) + at.height * w) * cos_lat);
    // Somigliana's formula, continued upwards to second order.
    constexpr double kEquator = 9.7803253359, kPolarGain = 1.93185265241e-3,
                     kSpin = 3.44978650684e-3;
    const T up = at.height * T(1 / kSemiMajorAxis);
    gravity = T(kEquator) * (T(1) + T(kPolarGain) * s2) / w *
              (T(1) - T(2) * up * (T(1 + kFlattening + kSpin) - T(2 * kFlattening) * s2) +
               T(3) * up * up);
  }

  Vector3<T> earth_rate() const { return Vector3<T>(cos_lat, T(0), -sin_lat) * T(kEarthRate); }

  Vector3<T> transport_rate(const Vector3<T>& velocity) const {
    const T lon_rate = velocity.y() * lon_per_m;
    return {lon_rate * cos_lat, -velocity.x() * lat_per_m, -lon_rate * sin_lat};
  }

  // These two are first-order: for steps and errors, not for long distances.
  Geodetic<T> moved(const Geodetic<T>& from, const Vector3<T>& ned) const {
    return {from.lat + ned.x() * lat_per_m, wrap(from.lon + ned.y() * lon_per_m),
            from.height - ned.z()};
  }
  Vector3<T> offset(const Geodetic<T>& from, const Geodetic<T>& to) const {
    return {(to.lat - from.lat) / lat_per_m, wrap(to.lon - from.lon) / lon_per_m,
            from.height - to.height};
  }

 private:
  static T wrap(T lon) {
    return lon > T(kPi) ? lon - T(2 * kPi) : (lon < T(-kPi) ? lon + T(2 * kPi) : lon);
  }
};

}  // namespace estikit::nav
