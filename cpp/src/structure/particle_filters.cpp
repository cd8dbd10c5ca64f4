#include "estikit/structure/particle_filters.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace estikit::structure {
namespace {

// The motion is unknown at the start: up to this many times what the sensors' scale suggests.
constexpr double kStartSpread = 3;

std::vector<SparseEntry> nonzeros(const std::vector<double>& dense, int rows, int columns,
                                  double factor) {
  std::vector<SparseEntry> entries;
  for (int i = 0; i < static_cast<int>(dense.size()); ++i) {
    if (dense[i] == 0) continue;
    entries.push_back({i / columns % rows, i % columns, i / columns / rows, dense[i] * factor});
  }
  return entries;
}

}  // namespace

template <class T>
ParticleFilters<T>::ParticleFilters(const MonitorConfig& config)
    : config_(config),
      unit_(std::accumulate(config.sensor_scale.begin(), config.sensor_scale.end(), 0.0) /
            config.sensors),
      model_(scale_model(config_)),
      beliefs_(config.isa, config.particles, belief_size(2 * config.dofs)),
      next_beliefs_(beliefs_),
      results_(config.isa, config.particles, 2 + config.sensors),
      scratch_(config.threads, LaneArray<T>(config.isa, 1, filter_scratch_size(model_))),
      y_(config.sensors),
      rows_(round_to_tiles(config.sensors + 2 * config.dofs)),
      force_(config.dofs),
      log_likelihoods_(config.particles),
      kernel_(ESTIKIT_SELECT_KERNEL(config.isa, filter_particles<T>)),
      pool_(config.threads) {
  reset();
}

template <class T>
ScaledModel ParticleFilters<T>::scale_model(const MonitorConfig& config) {
  stiffness_ = nonzeros(config.element_stiffness, config.dofs, config.dofs, config.dt * config.dt);
  sensor_map_ = nonzeros(config.sensor_map, config.sensors, config.dofs, 1);
  int bandwidth = 0;
  for (const SparseEntry& entry : stiffness_) {
    bandwidth = std::max(bandwidth, std::abs(entry.row - entry.column));
  }
  forced_share_.assign(config.dofs, 0);
  for (const SparseEntry& entry : nonzeros(config.force_map, config.dofs, config.forces, 1)) {
    forced_share_[entry.row] = 1;
  }
  for (const double scale : config.sensor_scale) sensor_scale_.push_back(scale / unit_);
  return {config.dofs,
          config.elements,
          config.sensors,
          bandwidth,
          stiffness_.data(),
          sensor_map_.data(),
          static_cast<int>(stiffness_.size()),
          static_cast<int>(sensor_map_.size()),
          config.ground_map.empty() ? nullptr : config.ground_map.data(),
          forced_share_.data(),
          sensor_scale_.data()};
}

template <class T>
void ParticleFilters<T>::reset() {
  const int states = 2 * config_.dofs;
  const double omega = std::sqrt(config_.lowest_eigenvalue) * config_.dt;
  std::fill_n(beliefs_.data(), beliefs_.size(), T(0));
  for (int particle = 0; particle < beliefs_.padded_particles(); ++particle) {
    for (int i = 0; i < states; ++i) {
      const double sd = kStartSpread / (i < config_.dofs ? omega * omega : omega);
      beliefs_(particle, states + packed_index(i, i)) = static_cast<T>(sd);
    }
  }
  fresh_ = true;
}

template <class T>
void ParticleFilters<T>::step(const ParticleCloud& cloud, const int* ancestors,
                              const double* signals) {
  float lowest = 0, highest = 0;
  cloud.log_theta_range(lowest, highest);
  const double dt2 = config_.dt * config_.dt;
  cover_eigenvalues(config_.lowest_eigenvalue * dt2 * std::exp(lowest),
                    config_.highest_eigenvalue * dt2 * std::exp(highest), config_.damping_ratio,
                    series_);

  for (int i = 0; i < config_.sensors; ++i) y_[i] = static_cast<T>(signals[i] / unit_);
  const double* inputs = signals + config_.sensors;
  auto gain = config_.force_map.begin();
  for (double& force : force_) {
    force = std::inner_product(inputs, inputs + config_.forces, gain, 0.0) / unit_;
    gain += config_.forces;
  }
  const double ground = model_.ground_map != nullptr ? inputs[config_.forces] / unit_ : 0;
  observed_ = list_active_rows(lane_shape(model_), y_.data(), rows_.data());
  const FilterJob<T> job{&model_,
                         &series_,
                         cloud.parameters(),
                         cloud.stride(),
                         ancestors,
                         beliefs_.data(),
                         next_beliefs_.data(),
                         results_.data(),
                         y_.data(),
                         rows_.data(),
                         observed_,
                         force_.data(),
                         ground,
                         fresh_ ? 0 : ground - last_ground_};
  pool_.for_ranges(beliefs_.blocks(), [&](int begin, int end, int thread) {
    kernel_(job, begin, end, scratch_[thread].data());
  });
  std::swap(beliefs_, next_beliefs_);
  for (int i = 0; i < config_.particles; ++i) log_likelihoods_[i] = results_(i, 0);
  last_ground_ = ground;
  fresh_ = false;
}

template <class T>
double ParticleFilters<T>::weighted_result(const std::vector<double>& weights, int index) const {
  double total = 0;
  for (int i = 0; i < config_.particles; ++i) {
    if (weights[i] > 0) total += weights[i] * results_(i, index);
  }
  return total;
}

template <class T>
double ParticleFilters<T>::mean_squared_distance(const std::vector<double>& weights) const {
  return weighted_result(weights, 1);
}

template <class T>
double ParticleFilters<T>::mean_prediction(const std::vector<double>& weights, int sensor) const {
  return weighted_result(weights, 2 + sensor) * unit_;
}

template class ParticleFilters<double>;
template class ParticleFilters<float>;

}  // namespace estikit::structure
