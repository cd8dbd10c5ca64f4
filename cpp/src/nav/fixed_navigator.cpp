#include "estikit/nav/fixed_navigator.hpp"

#include <cmath>

namespace estikit::nav {
namespace {

using fixed::Wide;
constexpr int kLength = FixedState::kLengthBits, kQuaternion = FixedState::kQuaternionBits;

// Rounded to `kept` fraction bits, far above the last digits in which two maths libraries differ.
Wide quantise(double value, int kept, int bits) {
  const double limit = std::ldexp(1 - 1e-9, 63 - bits),
               inside = std::fmin(std::fmax(value, -limit), limit);
  fixed::saturations += inside == value ? 0 : 1;
  return static_cast<Wide>(std::floor(std::ldexp(inside, kept))) * (Wide{1} << (bits - kept));
}

NavigatorConfig for_sums(NavigatorConfig config) {
  config.imu_kind = ImuKind::kIncrements;
  return config;
}

// Not inlined, so that its copy of the filter is not on the stack during an update.
[[gnu::noinline]] void hand_over(const Navigator& navigator, FixedStrapdown& strapdown) {
  const InertialFilter filter = navigator.current();
  strapdown.state = to_fixed(filter.ins.state());
  for (int i = 0; i < 3; ++i) {
    strapdown.force_bias[i] = fixed::from_double(filter.accel_bias[i], kForceBits);
    strapdown.rate_bias[i] = fixed::from_double(filter.gyro_bias[i], kRateBits);
  }
}

}  // namespace

FixedState to_fixed(const NavState<double>& state) {
  FixedState result{quantise(state.position.lat / kPi, 38, 63),
                    quantise(state.position.lon / kPi, 38, 63),
                    quantise(state.position.height, 14, kLength)};
  for (int i = 0; i < 3; ++i) result.velocity[i] = quantise(state.velocity[i], 18, kLength);
  for (int i = 0; i < 4; ++i)
    result.q_nb[i] = quantise(state.q_nb.coeffs()[(i + 3) % 4], 27, kQuaternion);
  return result;
}

NavState<double> to_floating(const FixedState& state) {
  const auto length = [](Wide value) { return fixed::to_double(value, kLength); };
  const auto part = [&](int i) { return fixed::to_double(state.q_nb[i], kQuaternion); };
  return {{fixed::to_double(state.lat, 62) * kPi / 2, fixed::to_double(state.lon, 62) * kPi / 2,
           length(state.height)},
          {length(state.velocity[0]), length(state.velocity[1]), length(state.velocity[2])},
          Eigen::Quaterniond(part(0), part(1), part(2), part(3)).normalized()};
}

FixedNavigator::FixedNavigator(const NavigatorConfig& config, double start_time)
    : strapdown_(config.imu_kind == ImuKind::kIncrements),
      navigator_(for_sums(config)),
      start_time_(start_time) {
  navigator_.step({start_time});
}

void FixedNavigator::step(const FixedImuSample& sample) {
  const std::int32_t interval = strapdown_.step(sample);
  elapsed_us_ += interval;
  for (int i = 0; i < 3; ++i) {
    sums_[i] += Wide{strapdown_.mean_force[i]} * interval;
    sums_[3 + i] += Wide{strapdown_.mean_rate[i]} * interval;
  }
}

FixRecord FixedNavigator::update(const Fix* fix) {
  if (elapsed_us_ > updated_us_) {
    ImuSample<double> sample{start_time_ + static_cast<double>(elapsed_us_) * 1e-6};
    for (int i = 0; i < 3; ++i) {
      sample.accelerometer[i] = fixed::to_double(sums_[i], kForceBits) * 1e-6;
      sample.gyro[i] = fixed::to_double(sums_[3 + i], kRateBits) * 1e-6;
    }
    navigator_.step(sample);
    sums_.fill(0);
    updated_us_ = elapsed_us_;
  }
  const FixRecord record = fix != nullptr ? navigator_.fuse(*fix) : FixRecord{};
  const Alignment alignment = navigator_.solution().alignment;
  // With no fix yet there is nothing to integrate from.
  if (alignment == Alignment::kNoFix) strapdown_.state = {};
  if (alignment == Alignment::kNoFix || (alignment == Alignment::kAligned && !record.used()))
    return record;
  hand_over(navigator_, strapdown_);
  return record;
}

}  // namespace estikit::nav
