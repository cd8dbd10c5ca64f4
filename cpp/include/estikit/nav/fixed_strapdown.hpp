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

// What a slower filter needs of the samples since it last looked.
struct FixedSums {
  static constexpr int kRotationBits = 30, kVelocityBits = 26, kSquareShift = 8;
  int samples = 0;
  fixed::Wide elapsed_us = 0;
  // As in ImuInterval, but with the biases taken off.
  Triple rotation{}, velocity{};
  // Of the second differences of rate and of force, each shifted right by kSquareShift.
  std::array<std::uint64_t, 6> squares{};
};

class FixedStrapdown {
 public:
  // With `means`, a sample is the mean over the interval before it, and not the value at its end.
  explicit FixedStrapdown(bool means) : means_(means) {}

  // A sample that is not later than the last is left out. `sums`, if given, takes in the rest.
  void step(const FixedImuSample& sample, FixedSums* sums = nullptr);

  FixedState state;
  Triple force_bias{}, rate_bias{};

 private:
  void integrate(const FixedImuSample& sample, fixed::Raw dt, Triple& rotation, Triple& velocity);
  void add_to(FixedSums& sums, const Triple& rotation, const Triple& velocity);
  void advance(const Triple& rotation, const Triple& velocity, fixed::Raw dt);
  void turn(const Triple& rotation, const Triple& frame_turn);

  bool means_, started_ = false;
  FixedImuSample last_{};
  // Rate and force over the last three intervals, the newest first.
  std::array<std::array<fixed::Raw, 6>, 3> recent_{};
  // What rounding took from each rotation goes into the next, so that it cannot build up.
  std::array<fixed::Wide, 3> rotation_rest_{};
};

}  // namespace estikit::nav
