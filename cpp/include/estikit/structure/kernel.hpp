// What the monitor hands to its SIMD kernels.
#pragma once

#include "estikit/filter/lane_layout.hpp"
#include "estikit/math/isa.hpp"
#include "estikit/math/random.hpp"
#include "estikit/structure/modal_series.hpp"

namespace estikit::structure {

// A particle is the logarithm of each element's theta, then of these standard deviations. The last
// is the factor on the subspace estimate's.
enum NoiseLevel { kSensorNoise, kAmbientForce, kInputNoise, kSubspaceNoise, kNoiseLevels };

// This share of the sensor noise is always added to the ambient force. A filter that blamed a
// wrong model on its sensors alone would stop listening to them, and lose its way to the right one.
inline constexpr double kLeastAmbientShare = 0.5;

// Parameters are stored one after another, each for all particles and padded to this multiple.
inline constexpr int kParticlePadding = 16;
static constexpr int padded_particles(int count) {
  return (count + kParticlePadding - 1) / kParticlePadding * kParticlePadding;
}

struct SparseEntry {
  int row, column, element;
  double value;
};

// The config, scaled so that time counts in samples and the signals are near one.
struct ScaledModel {
  int dofs, elements, sensors, channels;
  int bandwidth;  // of K
  const SparseEntry* stiffness;
  const SparseEntry* channel_map;  // `element` is the order of the derivative
  int stiffness_entries, channel_entries;
  const double* damping;     // null unless it is given as a matrix
  const double* ground_map;  // null with no ground motion
  const double* ground_feed;
  const double* forced_share;  // of the input noise's variance, at each dof
  const double* sensor_scale;
  bool plain_theta;  // the particles hold theta, not its logarithm
};

static constexpr LaneShape lane_shape(const ScaledModel& model) {
  return {2 * model.dofs, model.channels, model.dofs + (model.ground_map != nullptr ? 1 : 0)};
}

// In vectors.
static constexpr int filter_scratch_size(const ScaledModel& model) {
  const LaneShape shape = lane_shape(model);
  const int rows = shape.states + shape.outputs, n = model.dofs;
  return kalman_scratch_size(shape) + rows * shape.states + rows + belief_size(shape.states) +
         shape.states + model.elements + kNoiseLevels + (kModalFunctions + 4) * n * n +
         kMaxSeriesTerms * n;
}

// What a step gives for each particle. The channels' values follow, then the estimates' variances.
enum Result { kLogLikelihood, kSquaredDistance, kFirstChannel };

template <class T>
struct FilterJob {
  const ScaledModel* model;
  const ModalSeries* series;
  int substeps;  // of a sample, with a damping matrix
  const float* parameters;
  int stride;            // of the parameters and the results
  const int* ancestors;  // null if the particles were not resampled
  const T* beliefs;
  T* next_beliefs;
  float* results;
  const T* noise;
  const T* y;
  const int* rows;
  int observed;
  const double* force;  // at each dof
  double ground, ground_change;
};

// Each parameter moves to keep * old + offset + its row of `jitter` times a vector of normals,
// within its bounds.
struct ParameterMove {
  float keep, offset, lowest, highest;
};

struct MoveJob {
  int parameters, stride;
  const ParameterMove* moves;
  const float* jitter;  // packed lower triangle
  RandomKey key;
  float* values;
  float* scratch;  // a vector for each parameter, and three more
};

}  // namespace estikit::structure

namespace estikit {

ESTIKIT_DECLARE_KERNEL(template <class T> void filter_particles(const structure::FilterJob<T>& job,
                                                                int begin, int end, T* scratch))
ESTIKIT_DECLARE_KERNEL(void move_particles(const structure::MoveJob& job))

}  // namespace estikit
