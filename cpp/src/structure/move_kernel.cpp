#include "estikit/math/lane_functions.hpp"
#include "estikit/structure/kernel.hpp"

namespace estikit::ESTIKIT_ISA {

void move_particles(const structure::MoveJob& job) {
  Floats* normals = as_lanes(job.scratch);
  for (int first = 0; first < job.stride; first += kWidth<Floats>) {
    for (int group = 0; group < job.parameters; group += 4) {
      random_normals({job.key.seed, job.key.step, job.key.stream + group}, first, normals + group);
    }
    const float* jitter = job.jitter;
    for (long p = 0; p < job.parameters; ++p) {
      const structure::ParameterMove& move = job.moves[p];
      float* values = job.values + p * job.stride + first;
      Floats value;
      __builtin_memcpy(&value, values, sizeof value);
      value = move.keep * value + move.offset;
      for (int k = 0; k <= p; ++k) value += *jitter++ * normals[k];
      value = min(max(value, splat<Floats>(move.lowest)), splat<Floats>(move.highest));
      __builtin_memcpy(values, &value, sizeof value);
    }
  }
}

}  // namespace estikit::ESTIKIT_ISA
