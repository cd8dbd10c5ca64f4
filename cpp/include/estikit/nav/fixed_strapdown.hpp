// The strapdown of strapdown.hpp in integers. What accumulates has 64 bits; what multiplies has 32.
#pragma once

#include <array>

#include "estikit/math/fixed.hpp"

namespace estikit::nav {

using Triple = std::array<fixed::Raw, 3>;
inline constexpr int kForceBits = 21, kRateBits = 24;  // up to 1,024 m/s^2 and 128 rad/s

struct FixedImuSample {
  std::uint32_t time_us;  // may wrap
  Triple force, rate;
};

struct FixedState {
  static constexpr int kLengthBits = 40, kQuaternionBits = 62;
  fixed::Wide lat = 0, lon = 0;  // pi is 2^63
  fixed::Wide height = 0;
  std::array<fixed::Wide, 3> velocity{};
  std::array<fixed::Wide, 4> q_nb{fixed::Wide{1} << kQuaternionBits};
};

class FixedStrapdown {
 public:
  // With `means`, a sample is the mean over the interval before it, and not the value at its end.
  explicit FixedStrapdown(bool means) : means_(means) {}

  // Returns the interval in microseconds: zero for the first sample, and for one that is not later.
  std::int32_t step(const FixedImuSample& sample);

  FixedState state;
  Triple force_bias{}, rate_bias{};
  // The last interval's mean, with the biases left in.
  Triple mean_force{}, mean_rate{};

 private:
  void integrate(const FixedImuSample& sample, fixed::Raw dt, Triple& rotation, Triple& velocity);
  void advance(const Triple& rotation, const Triple& velocity, fixed::Raw dt);
  void turn(const Triple& rotation, const Triple& frame_turn);

  bool means_, started_ = false;
  FixedImuSample last_{};
  // What rounding took from each rotation goes into the next, so that it cannot build up.
  std::array<fixed::Wide, 3> rotation_rest_{};
};

}  // namespace estikit::nav
