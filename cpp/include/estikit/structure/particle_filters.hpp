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

  // Of the last step, for each particle; see Result.
  const float* results(int index) const { return &results_[std::size_t{1} * index * stride_]; }
  int observed() const { return observed_; }
  // What the kernels take as one, in the channel's SI unit.
  double unit(int channel) const { return units_[channel]; }
  void transfer(Checkpoint& checkpoint);

 private:
  ScaledModel scale_model(const MonitorConfig& config);

  MonitorConfig config_;
  int stride_;
  std::vector<SparseEntry> stiffness_, channel_map_;
  std::vector<double> units_, damping_, forced_share_, sensor_scale_;
  ModalDamping modal_damping_;
  double fastest_decay_ = 0;  // a bound on the damping matrix's eigenvalues
  ScaledModel model_;
  ModalSeries series_;
  LaneArray<T> beliefs_, next_beliefs_;
  std::vector<float> results_;
  std::vector<LaneArray<T>> scratch_;
  std::vector<T> noise_, y_;
  std::vector<int> rows_;
  std::vector<double> force_;
  int observed_ = 0;
  bool fresh_ = true;
  double last_ground_ = 0;
  void (*kernel_)(const FilterJob<T>&, int, int, T*);
  ThreadPool pool_;
};

}  // namespace estikit::structure
