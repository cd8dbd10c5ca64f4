// Sizes and orders shared by the lane Kalman step and the classes that own its memory.
#pragma once

namespace estikit {

// The products work on tiles of three columns, and of three rows or, with 32 registers, six.
inline constexpr int kTile = 3;
inline constexpr int kTallestTile = 2 * kTile;

// Entry (row, column) of a lower triangle stored row by row.
static constexpr int packed_index(int row, int column) { return (row * (row + 1) >> 1) + column; }
static constexpr int packed_size(int size) { return packed_index(size, 0); }
static constexpr int round_to_tiles(int size) { return (size + kTile - 1) / kTile * kTile; }

// Model rows are the outputs followed by the states: [C; A].
struct LaneShape {
  int states = 0;
  int outputs = 0;
  int noise_columns = 0;  // of F, where the joint noise covariance is N + F F'
};

// A belief is the predicted state followed by the packed Cholesky factor of its covariance.
static constexpr int belief_size(int states) { return states + packed_size(states); }

// In vectors.
static constexpr int kalman_scratch_size(const LaneShape& shape) {
  const int panels = (shape.states + shape.outputs + kTallestTile - 1) / kTallestTile;
  return panels * kTallestTile * (shape.states + shape.noise_columns + 4) +
         packed_size(panels) * kTallestTile * kTallestTile;
}

// Lists the model rows that take part in a step: the outputs that are not NaN, then the states,
// then padding up to whole tiles. Returns the number of outputs.
template <class T>
static int list_active_rows(const LaneShape& shape, const T* y, int* rows) {
  int observed = 0;
  for (int i = 0; i < shape.outputs; ++i) {
    if (!__builtin_isnan(y[i])) rows[observed++] = i;
  }
  for (int i = 0; observed + i < round_to_tiles(observed + shape.states); ++i) {
    rows[observed + i] = shape.outputs + (i < shape.states ? i : shape.states - 1);
  }
  return observed;
}

}  // namespace estikit
