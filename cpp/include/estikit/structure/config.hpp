#pragma once

#include <vector>

#include "estikit/math/isa.hpp"

namespace estikit::structure {

// The structure in mass-normalised coordinates z, with K(theta) = sum of theta[e] K[e]:
//
//   z'' = -K z - 2 zeta sqrt(K) z' + force_map u - ground_map u_ground
//
// Sensors read sensor_map times the absolute acceleration. Matrices go by rows.
struct MonitorConfig {
  int dofs = 0, elements = 0, sensors = 0, forces = 0;
  double dt = 0;
  double damping_ratio = 0;
  std::vector<double> element_stiffness;                 // elements x dofs x dofs
  double lowest_eigenvalue = 0, highest_eigenvalue = 0;  // of K(1)
  std::vector<double> sensor_map;                        // sensors x dofs
  std::vector<double> force_map;                         // dofs x forces
  std::vector<double> ground_map;  // dofs, or empty; the ground is the last input

  // Rough RMS of each sensor. Noise levels are learnt relative to it, over five decades.
  std::vector<double> sensor_scale;
  // First guess at each sensor's, then each input's, constant offset.
  std::vector<double> offsets;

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
    f("forces", forces);
    f("dt", dt);
    f("damping_ratio", damping_ratio);
    f("element_stiffness", element_stiffness);
    f("lowest_eigenvalue", lowest_eigenvalue);
    f("highest_eigenvalue", highest_eigenvalue);
    f("sensor_map", sensor_map);
    f("force_map", force_map);
    f("ground_map", ground_map);
    f("sensor_scale", sensor_scale);
    f("offsets", offsets);
    f("particles", particles);
    f("seed", seed);
    f("isa", isa);
    f("threads", threads);
    f("single_precision", single_precision);
  }
  int inputs() const { return forces + (ground_map.empty() ? 0 : 1); }
  const char* problem() const;
};

}  // namespace estikit::structure
