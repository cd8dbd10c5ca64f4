// Many Kalman filters of one size that see the same data, one in each SIMD lane.
// The model and its timing are those of kalman.hpp.
#pragma once

#include <vector>

#include "estikit/filter/bank_kernel.hpp"
#include "estikit/filter/status.hpp"
#include "estikit/math/lane_array.hpp"
#include "estikit/math/thread_pool.hpp"

namespace estikit {

struct BankConfig {
  int models = 0, states = 0, outputs = 0, inputs = 0;
  // Each holds one entry that all models share, or one for each model. Matrices go by rows.
  std::vector<double> map;        // [C; A]
  std::vector<double> input_map;  // [D; B]
  std::vector<double> noise;      // lower triangle of [R, S'; S, Q]
  std::vector<double> belief;     // x[0], then the lower Cholesky factor of its covariance
  Isa isa = best_isa();
  int threads = 1;

  template <class F>
  void fields(F&& f) {
    f("models", models);
    f("states", states);
    f("outputs", outputs);
    f("inputs", inputs);
    f("map", map);
    f("input_map", input_map);
    f("noise", noise);
    f("belief", belief);
    f("isa", isa);
    f("threads", threads);
  }
  // Null if a bank can be made from it.
  const char* problem() const;
};

template <class T>
class KalmanBank {
 public:
  explicit KalmanBank(const BankConfig& config);

  // NaN in y is a missing channel. kDiverged means that every model broke down.
  // Without `details`, only the log-likelihoods among the results are brought up to date.
  StepStatus step(const double* y, const double* u, bool details = true);
  // Model i continues from the belief of model ancestors[i], as after resampling.
  void copy_beliefs(const int* ancestors);

  int models() const { return models_; }
  int inputs() const { return inputs_; }
  const LaneShape& shape() const { return shape_; }
  // Laid out as lane_layout.hpp and bank_kernel.hpp say.
  const LaneArray<T>& beliefs() const { return beliefs_; }
  const LaneArray<T>& results() const { return results_; }

 private:
  int models_, inputs_;
  LaneShape shape_;
  LaneArray<T> map_, input_map_, noise_, beliefs_, spare_beliefs_, results_;
  std::vector<LaneArray<T>> scratch_;
  std::vector<T> shared_noise_, y_, u_;
  std::vector<int> rows_;
  void (*kernel_)(const BankJob<T>&, int, int, T*);
  ThreadPool pool_;
};

}  // namespace estikit
