#include "estikit/nav/fix_fusion.hpp"

#include <cmath>

#include "estikit/nav/antenna.hpp"

namespace estikit::nav {
namespace {

using Vector = Vector3<double>;
using Errors = InertialFilter::Errors;

// On the squared distance. Chance alone never reaches it; receivers' optimistic sigmas stay below.
constexpr double kGate = 100;

struct Linearisation {
  Eigen::Matrix<double, kErrors, 6> h;
  Eigen::Matrix<double, 6, 1> innovation, variance;
};

Linearisation linearise(const InertialFilter& filter, const Fix& fix, double ahead,
                        const Vector& lever_arm) {
  const Antenna antenna = antenna_at(filter, ahead, lever_arm);
  Linearisation result;
  result.h = antenna.h;
  result.innovation << filter.ins.earth().offset(antenna.position, fix.position),
      fix.velocity - antenna.velocity;
  result.variance << fix.position_sd.array().square() + antenna.missed_way * antenna.missed_way,
      fix.velocity_sd.array().square() + antenna.missed_speed * antenna.missed_speed;
  return result;
}

FixRecord condition_on(const Linearisation& fix, Errors& error, InertialFilter::Covariance& p) {
  FixRecord record;
  for (int i = 0; i < 6; ++i) {
    if (std::isnan(fix.innovation[i])) continue;
    const Innovation<double> channel =
        condition<double, kErrors>(fix.h.col(i), fix.innovation[i], fix.variance[i], error, p);
    record.channels[i] = channel;
    if (channel.use != MeasurementUse::kUsed) continue;
    record.squared_distance += channel.value * channel.value / channel.variance;
    record.log_likelihood -= std::log(channel.variance) / 2;
  }
  record.log_likelihood -= std::fmin(record.squared_distance, kGate) / 2;
  return record;
}

}  // namespace

bool Fix::usable() const {
  const bool velocity_usable =
      (velocity.array().isNaN() ||
       (velocity.array().abs() < 1e5 && velocity_sd.array() > 0 && velocity_sd.array() < 1e5))
          .all();
  return std::isfinite(time) && std::fabs(position.lat) < kPi / 2 &&
         std::fabs(position.lon) <= 2 * kPi && std::fabs(position.height) < 1e8 &&
         (position_sd.array() > 0 && position_sd.array() < 1e7).all() && velocity_usable;
}

void FixRecord::to_row(double* row) const {
  for (const Innovation<double>& channel : channels) {
    *row++ = channel.value;
    *row++ = channel.variance;
    *row++ = static_cast<double>(channel.use);
  }
}

FixRecord fuse_fix(InertialFilter& filter, const Fix& fix, double ahead, const Vector& lever_arm,
                   bool insist) {
  const Linearisation linear = linearise(filter, fix, ahead, lever_arm);
  Errors error = Errors::Zero();
  InertialFilter::Covariance p = filter.covariance;
  FixRecord record = condition_on(linear, error, p);
  if (!(record.squared_distance < kGate)) {
    if (!insist) {
      record.mark(MeasurementUse::kOutlier);
      return record;
    }
    error.setZero();
    p = filter.covariance;
    for (int i = 0; i < 3; ++i) {
      // With no velocity in the fix, the miss may have built up within a few seconds.
      const double way = linear.innovation[i], speed = linear.innovation[3 + i];
      p(kPosition + i, kPosition + i) += way * way;
      p(kVelocity + i, kVelocity + i) += std::isnan(speed) ? way * way / 4 : speed * speed;
    }
    condition_on(linear, error, p);
  }
  filter.covariance = p;
  filter.correct(error);
  return record;
}

}  // namespace estikit::nav
