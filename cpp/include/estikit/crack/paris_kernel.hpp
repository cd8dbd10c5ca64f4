// The paper's stochastic Paris law (eq. 4), one particle in each SIMD lane.
#pragma once

#include "estikit/math/isa.hpp"
#include "estikit/math/random.hpp"

namespace estikit::crack {

inline constexpr int kParticlePadding = 64;

struct GrowthJob {
  const float* law;
  int terms;
  float low, high, slope, process_sd;  // as in PredictorConfig, with low and high as logarithms
  RandomKey key;
  int count;  // a multiple of kParticlePadding
  int steps;
  float step_cycles;
  float longest;  // a particle stops here
  float* lengths;
  float* cycles;  // how long each grew for
};

}  // namespace estikit::crack

namespace estikit {
ESTIKIT_DECLARE_KERNEL(void grow_cracks(const crack::GrowthJob& job))
}
