// Navigation for a processor with no FPU. The integer strapdown takes every IMU sample. A slower
// step hands their sums to the floating-point navigator, which resets the strapdown at each fix.
// Between fixes, the solution is the integer strapdown's alone.
#pragma once

#include "estikit/nav/fixed_strapdown.hpp"
#include "estikit/nav/navigator.hpp"

namespace estikit::nav {

FixedState to_fixed(const NavState<double>& state);
NavState<double> to_floating(const FixedState& state);

class FixedNavigator {
 public:
  // `start_time` is the GNSS time of the first sample.
  FixedNavigator(const NavigatorConfig& config, double start_time);

  // Integers only.
  void step(const FixedImuSample& sample);
  // Call it about 20 times a second, with the fix that has arrived or null.
  FixRecord update(const Fix* fix);

  const FixedState& state() const { return strapdown_.state; }
  // `state` in floating point and at GNSS time, with the uncertainty of the last update.
  Solution solution() const;
  const Navigator& navigator() const { return navigator_; }

 private:
  FixedStrapdown strapdown_;
  Navigator navigator_;
  double start_time_;
  fixed::Wide updated_us_ = 0;
  FixedSums sums_;
};

}  // namespace estikit::nav
