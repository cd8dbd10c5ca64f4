#pragma once

#include <vector>

#include "estikit/math/isa.hpp"

namespace estikit::structure {

// The structure in mass-normalised coordinates z, with K = sum of theta[e] K[e], plus a fixed part:
//
//   z'' = -K z - C z' + force_map u - ground_map u_ground
//   C = 2 damping_ratio sqrt(K) + mass_damping + stiffness_damping K, or else `damping`
//
// A channel reads its row of channel_map times z, z' or the absolute acceleration. The channels are
// the sensors and then the points where the response is only estimated. Matrices go by rows.
struct MonitorConfig {
  int dofs = 0, elements = 0, sensors = 0, estimates = 0, forces = 0;
  double dt = 0;
  double damping_ratio = 0, mass_damping = 0, stiffness_damping = 0;
  std::vector<double> damping;                           // dofs x dofs and symmetric, or empty
  std::vector<double> element_stiffness;                 // (elements + 1) x dofs x dofs
  double lowest_eigenvalue = 0, highest_eigenvalue = 0;  // of K(1)
  std::vector<double> channel_map;                       // channels x dofs
  std::vector<int> channel_order;                        // of the derivative: 0, 1 or 2
  std::vector<double> force_map;                         // dofs x forces
  std::vector<double> ground_map;   // dofs, or empty; the ground is the last input
  std::vector<double> ground_feed;  // the share of the ground that each channel reads directly

  // A typical acceleration. The filters count motion in this unit, and time in samples.
  double unit = 1;
  // Rough RMS of each sensor. Noise levels are learnt relative to it, over five decades.
  std::vector<double> sensor_scale;
  // First guess at each sensor's, then each input's, constant offset.
  std::vector<double> offsets;
  // The subspace estimate of the noise on (channels, z, z') in the filters' units, or empty.
  std::vector<double> noise;
  // The model's known error, as an unmeasured acceleration in m/s^2. The ambient force stays
  // above it, and while the motion is not well above it the particles rest.
  double model_error = 0;
  // The loss of each element that raises no alarm.
  std::vector<double> tolerated_loss;

  // As published: a fixed step in theta, `noise` alone, and resampling at every sample.
  bool paper = false;
  int particles = 1000;
  double seed = 0;  // an integer below 2^53
  Isa isa = best_isa();
  int threads = 1;
  bool single_precision = false;

  template <class F>
  void fields(F&& f) {
    f("dofs", dofs);
    f("elements", elements);
    f("sensors", sensors);
    f("estimates", estimates);
    f("forces", forces);
    f("dt", dt);
    f("damping_ratio", damping_ratio);
    f("mass_damping", mass_damping);
    f("stiffness_damping", stiffness_damping);
    f("damping", damping);
    f("element_stiffness", element_stiffness);
    f("lowest_eigenvalue", lowest_eigenvalue);
    f("highest_eigenvalue", highest_eigenvalue);
    f("channel_map", channel_map);
    f("channel_order", channel_order);
    f("force_map", force_map);
    f("ground_map", ground_map);
    f("ground_feed", ground_feed);
    f("unit", unit);
    f("sensor_scale", sensor_scale);
    f("offsets", offsets);
    f("noise", noise);
    f("model_error", model_error);
    f("tolerated_loss", tolerated_loss);
    f("paper", paper);
    f("particles", particles);
    f("seed", seed);
    f("isa", isa);
    f("threads", threads);
    f("single_precision", single_precision);
  }
  int channels() const { return sensors + estimates; }
  int inputs() const { return forces + (ground_map.empty() ? 0 : 1); }
  const char* problem() const;
};

}  // namespace estikit::structure
