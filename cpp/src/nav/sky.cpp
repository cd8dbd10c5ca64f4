#include "estikit/nav/sky.hpp"

namespace estikit::nav {
namespace {

using Vector = Vector3<double>;

constexpr double kSagnac = 7.2921151467e-5 / kLightSpeed;
constexpr double kScaleHeight = 7500;
// What the models leave of each delay, and typical delays where there is no model.
constexpr double kIonosphereLeft = 0.3, kTroposphereLeft = 0.04;
constexpr double kUnmodelledIonosphere = 3, kUnmodelledTroposphere = 2.4;
// What a base does not cancel grows with the distance to it and the age of its data.
constexpr double kErrorPerMetre = 5e-7, kErrorPerSecond = 2e-3;
// Below this strength, in dB-Hz, thermal noise outweighs multipath.
constexpr double kWeakSignal = 35;

double square(double x) { return x * x; }

std::array<double, kAirErrors> air_between(const Vector& apart, const Vector& direction,
                                           double slant) {
  constexpr double kRefractivitySd = 2e-5, kShellRatioSquared = 0.9;
  // Even a uniform ionosphere differs, because the rover sees the satellite at another elevation.
  const double shell = 1 / std::sqrt(1 - kShellRatioSquared * direction.head<2>().squaredNorm());
  const double rise = apart.head<2>().dot(direction.head<2>()) / kSemiMajorAxis;
  return {
      -kRefractivitySd * kVapourHeight * std::expm1(std::fmin(apart.z() / kVapourHeight, 1)) *
          slant,
      kUnmodelledIonosphere * shell * shell * shell * kShellRatioSquared * direction.z() * rise};
}

}  // namespace

Vector to_ecef(const Geodetic<double>& at) {
  const double s = std::sin(at.lat), c = std::cos(at.lat);
  const double normal = kSemiMajorAxis / std::sqrt(1 - kEccentricitySquared * s * s);
  return {(normal + at.height) * c * std::cos(at.lon), (normal + at.height) * c * std::sin(at.lon),
          (normal * (1 - kEccentricitySquared) + at.height) * s};
}

Geodetic<double> from_ecef(const Vector& ecef) {
  const double across = ecef.head<2>().norm();
  if (ecef.norm() < 1) return {0, 0, -kSemiMajorAxis};
  double z = ecef.z(), normal = kSemiMajorAxis;
  for (int i = 0; i < 7; ++i) {
    const double s = z / std::sqrt(across * across + z * z);
    normal = kSemiMajorAxis / std::sqrt(1 - kEccentricitySquared * s * s);
    z = ecef.z() + normal * kEccentricitySquared * s;
  }
  return {std::atan2(z, across), std::atan2(ecef.y(), ecef.x()),
          std::sqrt(across * across + z * z) - normal};
}

void Sight::to_row(double* row) const {
  *row++ = azimuth;
  *row++ = elevation;
  for (const Innovation<double>& channel : residuals) {
    *row++ = channel.value;
    *row++ = channel.variance;
    *row++ = static_cast<double>(channel.use);
  }
}

Viewpoint::Viewpoint(const GnssConfig& config, const Geodetic<double>& place)
    : config_(config),
      place_(place),
      ecef_(to_ecef(place)),
      troposphere_(config.troposphere, place.lat, place.height) {
  const double sin_lat = std::sin(place.lat), cos_lat = std::cos(place.lat);
  const double sin_lon = std::sin(place.lon), cos_lon = std::cos(place.lon);
  r_ne_ << -sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat, -sin_lon, cos_lon, 0,
      -cos_lat * cos_lon, -cos_lat * sin_lon, -sin_lat;
}

void Viewpoint::look(const Range& range, Sight& sight) const {
  const Vector satellite(range.position), velocity(range.velocity), line = satellite - ecef_;
  const double distance = line.norm();
  sight.residuals = {};
  sight.direction = r_ne_ * line / distance;
  sight.azimuth = std::atan2(sight.direction.y(), sight.direction.x());
  sight.elevation = std::asin(std::clamp(-sight.direction.z(), -1.0, 1.0));
  // A search that starts at the Earth's centre has no horizon and no air yet.
  const bool through_air = place_.height > -2e4 && system_of(range.satellite) != kBeacon;
  sight.visible = distance > 0 && (!through_air || sight.elevation >= config_.elevation_mask);
  sight.misfit.fill(kMissing);
  if (!sight.visible) return;

  const double troposphere =
      through_air ? troposphere_.delay(sight.elevation, -sight.direction.z()) : 0;
  // Between a base and a rover, the model's gradient is as often wrong as right.
  const double ionosphere =
      through_air && config_.ionosphere != Ionosphere::kNone && std::isnan(range.base_age)
          ? klobuchar_delay(config_.klobuchar, range.time, place_.lat, place_.lon, sight.azimuth,
                            sight.elevation)
          : 0;
  const auto sagnac = [&](const Vector& v) {
    return kSagnac * (v.x() * ecef_.y() - v.y() * ecef_.x());
  };
  const double path = distance + sagnac(satellite) + troposphere;
  sight.gradient = Vector(0, 0, troposphere / kScaleHeight) - sight.direction;
  for (int band = 0; band < kBands; ++band) {
    const Signal& signal = range.signals[band];
    sight.dispersion[band] = square(signal.wavelength * (kL1Frequency / kLightSpeed));
    const double delay = ionosphere * sight.dispersion[band];
    sight.misfit[kCode + band] = signal.code - path - (range.combined > 0 ? 0 : delay);
    sight.misfit[kPhase + band] = signal.phase - path + delay;
  }
  if (config_.doppler) {
    // The time of transmission runs slower than that of reception while the range grows.
    const double receding = line.dot(velocity) / distance;
    sight.misfit[kRate] = range.rate - receding * (1 - receding / kLightSpeed) - sagnac(velocity);
  }
  weigh(range, ionosphere, troposphere, sight);
}

void Viewpoint::weigh(const Range& range, double ionosphere, double troposphere,
                      Sight& sight) const {
  const bool differential = !std::isnan(range.base_age),
             beacon = system_of(range.satellite) == kBeacon;
  const double slant = beacon ? 1 : 1 / std::fmax(-sight.direction.z(), 0.05);
  const Vector apart = differential && !beacon
                           ? Vector(r_ne_ * (ecef_ - Vector(config_.base.data())))
                           : Vector::Zero();
  sight.air = air_between(apart, sight.direction, slant);
  if (config_.ionosphere != Ionosphere::kEstimated) sight.air[1] = 0;
  const double both_bands = differential ? square(kErrorPerSecond * range.base_age) : 0;
  for (int band = kBands - 1; band >= 0; --band) {
    const double strength = range.signals[band].strength;
    const double weak = strength > 0 ? std::exp(0.23 * (kWeakSignal - strength)) : 0;
    const double shape = config_.weighted ? (1 + slant * slant) / 2 + weak : 1;
    const double uncancelled =
        both_bands + square(kErrorPerMetre * sight.dispersion[band]) * apart.squaredNorm() * slant;
    const double receivers = differential ? 2 : 1;
    sight.variance[kCode + band] =
        receivers * shape * square(config_.code_sd * std::fmax(range.combined, 1)) + uncancelled;
    sight.variance[kPhase + band] = receivers * shape * square(config_.phase_sd) + uncancelled;
    sight.variance[kRate] = shape * square(config_.rate_sd);
  }
  sight.slow_sd = 0;
  if (differential || !config_.weighted) return;
  const bool no_coefficients = config_.klobuchar[0] == 0;
  double left = kIonosphereLeft * ionosphere;
  if (ionosphere == 0 || no_coefficients) left = kUnmodelledIonosphere * std::sqrt(slant);
  sight.slow_sd = std::sqrt(
      square(range.orbit_sd) + (range.combined > 0 ? 0 : square(left)) +
      square(troposphere > 0 ? kTroposphereLeft * troposphere : kUnmodelledTroposphere * slant));
}

void Sky::look(const Viewpoint& viewpoint, const Epoch& epoch) {
  size_ = 0;
  for (const Range& range : epoch) {
    if (size_ == static_cast<int>(sights_.size())) break;
    if (!(range.satellite > 0 && range.satellite < kSatelliteNumbers)) break;
    viewpoint.look(range, sights_[size_++]);
  }
}

int Sky::count(MeasurementUse use) const {
  int found = 0;
  for (int i = 0; i < size_; ++i) found += sights_[i].residuals[kCode].use == use ? 1 : 0;
  return found;
}

}  // namespace estikit::nav
