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
      navigator_(config),
      start_time_(start_time) {
  navigator_.step(start_time, {}, ImuNoise::Both::Zero(), 0);
}

void FixedNavigator::step(const FixedImuSample& sample) { strapdown_.step(sample, &sums_); }

Solution FixedNavigator::solution() const {
  Solution solution = navigator_.solution();
  solution.time = start_time_ + static_cast<double>(updated_us_ + sums_.elapsed_us) * 1e-6;
  if (solution.alignment == Alignment::kNoFix) return solution;
  InertialEstimate estimate = navigator_.current();
  estimate.ins = Strapdown<double>(to_floating(strapdown_.state));
  solution.state = estimate.state_at(0);
  return solution;
}

FixRecord FixedNavigator::update(const Fix* fix) {
  if (sums_.samples > 0) {
    ImuInterval<double> imu{static_cast<double>(sums_.elapsed_us) * 1e-6};
    ImuNoise::Both squares;
    for (int i = 0; i < 3; ++i) {
      imu.rotation[i] = fixed::to_double(sums_.rotation[i], FixedSums::kRotationBits) +
                        fixed::to_double(strapdown_.rate_bias[i], kRateBits) * imu.dt;
      imu.velocity[i] = fixed::to_double(sums_.velocity[i], FixedSums::kVelocityBits) +
                        fixed::to_double(strapdown_.force_bias[i], kForceBits) * imu.dt;
    }
    for (int i = 0; i < 6; ++i) {
      squares[i] = std::ldexp(static_cast<double>(sums_.squares[i]),
                              2 * (FixedSums::kSquareShift - (i < 3 ? kRateBits : kForceBits)));
    }
    updated_us_ += sums_.elapsed_us;
    navigator_.step(start_time_ + static_cast<double>(updated_us_) * 1e-6, imu,
                    squares / sums_.samples, sums_.samples);
    sums_ = {};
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
