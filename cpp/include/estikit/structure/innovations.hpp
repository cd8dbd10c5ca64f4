// One Kalman filter over a whole record, for the likelihood fits that follow the monitor. It is
// offline work, and allocates.
#pragma once

namespace estikit::structure {

// Rows are the outputs and then the states; matrices go by rows.
struct LinearSystem {
  int states, outputs, inputs;
  const double* map;    // [C D; A B]
  const double* noise;  // [R S'; S Q]
  const double* start;  // the state's covariance at the start, and after a gap
};

// A sample is the outputs, NaN where missing, then the inputs, then 1 if it follows a gap.
// Writes each reading's whitened innovation and the logarithm of its standard deviation, both 0
// where it is missing. The gain is frozen after `settling` complete samples in a row; if that is 0,
// once it has converged. Returns the count that was used, or -1 if the filter broke down.
int whiten(const LinearSystem& system, const double* samples, long count, int settling,
           double* innovations, double* log_sds);

}  // namespace estikit::structure
