#include "estikit/structure/particle_filters.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

namespace estikit::structure {
namespace {

// The motion is unknown at the start: up to this many times what the sensors' scale suggests.
constexpr double kStartSpread = 3;
// The radians of the fastest motion that one Taylor series spans.
constexpr double kTaylorReach = 2;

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
      stride_(padded_particles(config.particles)),
      modal_damping_{config.damping_ratio, config.mass_damping * config.dt,
                     config.stiffness_damping / config.dt},
      model_(scale_model(config_)),
      beliefs_(config.isa, config.particles, belief_size(2 * config.dofs)),
      next_beliefs_(beliefs_),
      results_(static_cast<std::size_t>(stride_) *
               (kFirstChannel + config.channels() + config.estimates)),
      scratch_(config.threads, LaneArray<T>(config.isa, 1, filter_scratch_size(model_))),
      noise_(config.noise.begin(), config.noise.end()),
      y_(config.channels(), std::numeric_limits<T>::quiet_NaN()),
      rows_(round_to_tiles(config.channels() + 2 * config.dofs)),
      force_(config.dofs),
      kernel_(ESTIKIT_SELECT_KERNEL(config.isa, filter_particles<T>)),
      pool_(config.threads) {
  const std::size_t joint = config.channels() + 2 * config.dofs;
  noise_.resize(joint * joint);
  reset();
}

template <class T>
ScaledModel ParticleFilters<T>::scale_model(const MonitorConfig& config) {
  stiffness_ = nonzeros(config.element_stiffness, config.dofs, config.dofs, config.dt * config.dt);
  channel_map_ = nonzeros(config.channel_map, config.channels(), config.dofs, 1);
  for (SparseEntry& entry : channel_map_) entry.element = config.channel_order[entry.row];
  for (const int order : config.channel_order)
    units_.push_back(config.unit * std::pow(config.dt, 2 - order));
  double row_sum = 0;
  for (const double value : config.damping) {
    if (damping_.size() % config.dofs == 0) row_sum = 0;
    damping_.push_back(value * config.dt);
    row_sum += std::fabs(damping_.back());
    fastest_decay_ = std::max(fastest_decay_, row_sum);
  }
  int bandwidth = 0;
  for (const SparseEntry& entry : stiffness_) {
    bandwidth = std::max(bandwidth, std::abs(entry.row - entry.column));
  }
  forced_share_.assign(config.dofs, 0);
  for (const SparseEntry& entry : nonzeros(config.force_map, config.dofs, config.forces, 1)) {
    forced_share_[entry.row] = 1;
  }
  sensor_scale_.assign(config.channels(), 0);
  for (int i = 0; i < config.sensors; ++i) sensor_scale_[i] = config.sensor_scale[i] / units_[i];
  return {config.dofs,
          config.elements,
          config.sensors,
          config.channels(),
          bandwidth,
          stiffness_.data(),
          channel_map_.data(),
          static_cast<int>(stiffness_.size()),
          static_cast<int>(channel_map_.size()),
          damping_.empty() ? nullptr : damping_.data(),
          config.ground_map.empty() ? nullptr : config.ground_map.data(),
          config.ground_feed.data(),
          forced_share_.data(),
          sensor_scale_.data(),
          config.paper};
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
  double lowest = 0, highest = 0;
  cloud.theta_range(lowest, highest);
  if (!stiffness_.empty() && stiffness_.back().element == config_.elements) {
    lowest = std::min(lowest, 1.0);  // the fixed part
    highest = std::max(highest, 1.0);
  }
  lowest *= config_.lowest_eigenvalue * config_.dt * config_.dt;
  highest *= config_.highest_eigenvalue * config_.dt * config_.dt;
  cover_eigenvalues(lowest, highest, modal_damping_, series_);
  const int substeps = 1 + static_cast<int>((std::sqrt(highest) + fastest_decay_) / kTaylorReach);

  for (int i = 0; i < config_.sensors; ++i) y_[i] = static_cast<T>(signals[i] / units_[i]);
  const double* inputs = signals + config_.sensors;
  auto gain = config_.force_map.begin();
  for (double& force : force_) {
    force = std::inner_product(inputs, inputs + config_.forces, gain, 0.0) / config_.unit;
    gain += config_.forces;
  }
  const double ground = model_.ground_map != nullptr ? inputs[config_.forces] / config_.unit : 0;
  observed_ = list_active_rows(lane_shape(model_), y_.data(), rows_.data());
  const FilterJob<T> job{
      &model_,         &series_,      substeps,        cloud.parameters(),
      cloud.stride(),  ancestors,     beliefs_.data(), next_beliefs_.data(),
      results_.data(), noise_.data(), y_.data(),       rows_.data(),
      observed_,       force_.data(), ground,          fresh_ ? 0 : ground - last_ground_};
  pool_.for_ranges(beliefs_.blocks(), [&](int begin, int end, int thread) {
    kernel_(job, begin, end, scratch_[thread].data());
  });
  std::swap(beliefs_, next_beliefs_);
  last_ground_ = ground;
  fresh_ = false;
}

// Beliefs go particle by particle, so a checkpoint does not depend on the instruction set.
template <class T>
void ParticleFilters<T>::transfer(Checkpoint& checkpoint) {
  for (int particle = 0; particle < config_.particles; ++particle) {
    for (int i = 0; i < beliefs_.values(); ++i) checkpoint.number(beliefs_(particle, i));
  }
  checkpoint.number(fresh_);
  for (auto* value : {&last_ground_, &series_.lowest, &series_.highest}) checkpoint.number(*value);
  if (checkpoint.restoring() && series_.lowest > 0)
    fit_series(series_.lowest, series_.highest, modal_damping_, series_);
}

template class ParticleFilters<double>;
template class ParticleFilters<float>;

}  // namespace estikit::structure
