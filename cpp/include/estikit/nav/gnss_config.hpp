#pragma once

#include <array>
#include <cmath>

#include "estikit/nav/signals.hpp"

namespace estikit::nav {

enum class Ionosphere { kBroadcast, kDualFrequency, kNone, kEstimated };
enum class Troposphere { kSaastamoinen, kHopfield, kNone };
enum class Ambiguities { kLambda, kRounding, kFloat };

struct GnssConfig {
  int max_satellites = 0;  // of an epoch; this sizes all the memory
  bool carrier = false;    // use the phase in epochs that have a base
  bool doppler = true;
  bool weighted = true;  // false gives every range the same white noise, and no slow error
  double elevation_mask = 0;
  Ionosphere ionosphere = Ionosphere::kBroadcast;
  Troposphere troposphere = Troposphere::kSaastamoinen;
  Ambiguities ambiguities = Ambiguities::kLambda;
  double ratio = 3;
  double code_sd = 0.3, phase_sd = 0.003, rate_sd = 0.1;  // m and m/s, of one receiver at zenith
  double clock_noise = 0.3, clock_drift_noise = 0.3;      // m/sqrt(s), m/s/sqrt(s)
  std::array<double, 8> klobuchar{};
  std::array<double, 3> base{};                // Earth-fixed
  std::array<int, kSystems * kBands> bands{};  // RINEX's numbers, two a system; 0 is none

  template <class F>
  void fields(F&& f) {
    f("max_satellites", max_satellites);
    f("carrier", carrier);
    f("doppler", doppler);
    f("weighted", weighted);
    f("elevation_mask", elevation_mask);
    f("ionosphere", ionosphere);
    f("troposphere", troposphere);
    f("ambiguities", ambiguities);
    f("ratio", ratio);
    f("code_sd", code_sd);
    f("phase_sd", phase_sd);
    f("rate_sd", rate_sd);
    f("clock_noise", clock_noise);
    f("clock_drift_noise", clock_drift_noise);
    f("klobuchar", klobuchar);
    f("base", base);
    f("bands", bands);
  }

  const char* problem() const {
    if (max_satellites < 0 || max_satellites > 200) return "max_satellites must be from 0 to 200";
    for (const double value : {code_sd, phase_sd, rate_sd, clock_noise, clock_drift_noise, ratio}) {
      if (!(value > 0 && value < 1e4))
        return "GNSS noise figures must be positive and under 10,000";
    }
    for (int i = 0; i < kSystems * kBands; ++i) {
      if (bands[i] != 0 && frequency_of(static_cast<System>(i / kBands), bands[i]) == 0) {
        return "a band is not one of its system's";
      }
    }
    return std::fabs(elevation_mask) < 1.6 ? nullptr : "the elevation mask must be in radians";
  }
};

}  // namespace estikit::nav
