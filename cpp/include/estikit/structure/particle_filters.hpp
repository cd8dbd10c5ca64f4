// One Kalman filter for each particle, on the model that the particle's parameters give.
#pragma once

#include <vector>

#include "estikit/math/lane_array.hpp"
#include "estikit/math/thread_pool.hpp"
#include "estikit/structure/particle_cloud.hpp"

namespace estikit::structure {

template <class T>
class ParticleFilters {
 public:
  explicit ParticleFilters(const MonitorConfig& config);

  // Forgets the motion, as at the start.
  void reset();
  // Takes the sensors, then the inputs, in SI units.
  void step(const ParticleCloud& cloud, const int* ancestors, const double* signals);

  // Of the last step.
  const std::vector<double>& log_likelihoods() const { return log_likelihoods_; }
  int observed() const { return observed_; }
  double mean_squared_distance(const std::vector<double>& weights) const;
  double mean_prediction(const std::vector<double>& weights, int sensor) const;
  // The acceleration that the kernels take as one.
  double unit() const { return unit_; }

 private:
  ScaledModel scale_model(const MonitorConfig& config);
  double weighted_result(const std::vector<double>& weights, int index) const;

  MonitorConfig config_;
  double unit_;
  std::vector<SparseEntry> stiffness_, sensor_map_;
  std::vector<double> forced_share_, sensor_scale_;
  ScaledModel model_;
  ModalSeries series_;
  LaneArray<T> beliefs_, next_beliefs_, results_;
  std::vector<LaneArray<T>> scratch_;
  std::vector<T> y_;
  std::vector<int> rows_;
  std::vector<double> force_, log_likelihoods_;
  int observed_ = 0;
  bool fresh_ = true;
  double last_ground_ = 0;
  void (*kernel_)(const FilterJob<T>&, int, int, T*);
  ThreadPool pool_;
};

}  // namespace estikit::structure
