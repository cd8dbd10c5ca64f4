// What KalmanBank hands to its SIMD kernel.
#pragma once

#include "estikit/filter/lane_layout.hpp"
#include "estikit/math/isa.hpp"

namespace estikit {

// Lane arrays. A stride is the distance between blocks in vectors: zero if all models share one.
template <class T>
struct BankJob {
  LaneShape shape;
  int inputs;
  const T *map, *input_map, *noise;
  int map_stride, input_map_stride, noise_stride;
  const T* shared_noise;  // a square table of plain scalars in place of `noise`, or null
  const T *y, *u;
  const int* rows;
  int observed;
  T *beliefs, *results;
  bool cold;     // the blocks are not in the cache yet
  bool details;  // false leaves all results but the log-likelihood as they were
};

// A model's results: log-likelihood, filtered state, innovations, their variances.
static constexpr int bank_result_size(const LaneShape& shape) {
  return 1 + shape.states + 2 * shape.outputs;
}

ESTIKIT_DECLARE_KERNEL(template <class T>
                       void step_bank(const BankJob<T>& job, int begin, int end, T* scratch))

}  // namespace estikit
