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
  StepStatus step(const double* y, const double* u);
  // The same for up to `most_steps()` samples, each y and then u. It is faster, as a few models
  // take all of them while they are in the cache. Writes a row of log-likelihoods and a status for
  // each sample. Without `details`, no other result is brought up to date.
  void run(const double* samples, int count, bool details, double* log_likelihoods,
           StepStatus* statuses);
  int most_steps() const { return static_cast<int>(jobs_.size()); }
  // Model i continues from the belief of model ancestors[i], as after resampling.
  void copy_beliefs(const int* ancestors);

  int models() const { return models_; }
  int inputs() const { return inputs_; }
  const LaneShape& shape() const { return shape_; }
  // Laid out as lane_layout.hpp and bank_kernel.hpp say.
  const LaneArray<T>& beliefs() const { return beliefs_; }
  const LaneArray<T>& results() const { return results_; }

 private:
  // False for a sample that is not finite.
  bool prepare(int step, const double* y, const double* u, bool details);

  int models_, inputs_;
  LaneShape shape_;
  LaneArray<T> map_, input_map_, noise_, beliefs_, spare_beliefs_, results_;
  std::vector<LaneArray<T>> scratch_;
  std::vector<BankJob<T>> jobs_;  // one for each step of a run, as are the samples and rows
  std::vector<T> shared_noise_, samples_;
  std::vector<int> rows_;
  void (*kernel_)(const BankJob<T>&, int, int, T*);
  ThreadPool pool_;
};

}  // namespace estikit
