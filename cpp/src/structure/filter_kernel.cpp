// One sample for blocks of particles. A block's model is built, used and dropped while it is still
// in the first-level cache; only the beliefs are kept.
#include "estikit/filter/lane_kalman.hpp"
#include "lane_model.hpp"

namespace estikit::ESTIKIT_ISA {
namespace {

using structure::kImpulseResponse, structure::kStepResponse;

template <class T, int States>
class BlockFilter {
 public:
  using V = Lanes<T>;
  static constexpr int kLanes = kWidth<V>;

  BlockFilter(const structure::FilterJob<T>& job, V* scratch)
      : job_(job),
        model_(*job.model),
        n_(model_.dofs),
        m_(model_.sensors),
        belief_size_(belief_size(2 * n_)),
        map_(scratch + kalman_scratch_size(lane_shape(model_))),
        noise_(map_ + (m_ + 2 * n_) * 2 * n_),
        belief_(noise_ + m_),
        parameters_(belief_ + belief_size_),
        kalman_(lane_shape(model_), job.rows, job.observed, scratch),
        lanes_(model_, *job.series, parameters_ + model_.elements + structure::kNoiseLevels) {}

  void step(long block) {
    load_parameters(block);
    load_belief(block);
    lanes_.discretise(parameters_);
    lanes_.write_map(map_);
    apply_forces();
    if (model_.ground_map != nullptr) apply_ground();
    V* results = as_lanes(job_.results) + block * (2 + m_);
    const auto noise = [this](int row, int column) {
      return row == column && row < m_ ? noise_[row] : V{};
    };
    results[0] = kalman_.step(map_, noise, job_.y, belief_,
                              as_lanes(job_.next_beliefs) + block * belief_size_, nullptr);
    results[1] = kalman_.squared_distance();
    for (int i = 0; i < m_; ++i) results[2 + i] = kalman_.mean()[i];
    for (int i = 0; i < m_ && job_.observed < m_; ++i) {
      if (!__builtin_isnan(job_.y[i])) continue;
      for (int k = 0; k < 2 * n_; ++k) results[2 + i] += map_[i * 2 * n_ + k] * belief_[k];
    }
  }

 private:
  V level(structure::NoiseLevel which) const { return parameters_[model_.elements + which]; }

  void load_parameters(long block) {
    for (long p = 0; p < model_.elements + structure::kNoiseLevels; ++p) {
      const float* values = job_.parameters + p * job_.parameter_stride + block * kLanes;
      V logarithm;
      for (int lane = 0; lane < kLanes; ++lane) logarithm[lane] = values[lane];
      parameters_[p] = exp(logarithm);
    }
  }

  void load_belief(long block) {
    const T* source[kLanes];
    for (int lane = 0; lane < kLanes; ++lane) {
      const long own = block * kLanes + lane;
      const long particle = job_.ancestors != nullptr ? job_.ancestors[own] : own;
      source[lane] = job_.beliefs + particle / kLanes * kLanes * belief_size_ + particle % kLanes;
    }
    if (job_.ancestors == nullptr) {
      __builtin_memcpy(belief_, source[0], sizeof(V) * belief_size_);
      return;
    }
    for (int i = 0; i < belief_size_; ++i) {
      V value;
      for (int lane = 0; lane < kLanes; ++lane) value[lane] = source[lane][i * kLanes];
      belief_[i] = value;
    }
  }

  // Known forces move the mean. Unknown ones take the same path, which is what correlates the
  // process noise with the sensors'.
  void apply_forces() {
    V* mean = kalman_.mean();
    V* unknown = kalman_.noise_factor(m_);  // borrowed until the first state's row is written
    const V input = level(structure::kInputNoise);
    const V ambient =
        level(structure::kAmbientForce) +
        level(structure::kSensorNoise) * static_cast<T>(structure::kLeastAmbientShare);
    for (int j = 0; j < n_; ++j) {
      unknown[j] = sqrt(ambient * ambient + input * input * static_cast<T>(model_.forced_share[j]));
    }
    for (int i = 0; i < m_; ++i) {
      const V sd = level(structure::kSensorNoise) * static_cast<T>(model_.sensor_scale[i]);
      noise_[i] = sd * sd;
      mean[i] = V{};
      for (int j = 0; j < n_; ++j) kalman_.noise_factor(i)[j] = V{};
    }
    for (int e = 0; e < model_.sensor_entries; ++e) {
      const structure::SparseEntry& entry = model_.sensor_map[e];
      mean[entry.row] += static_cast<T>(entry.value * job_.force[entry.column]);
      kalman_.noise_factor(entry.row)[entry.column] =
          unknown[entry.column] * static_cast<T>(entry.value);
    }
    for (int i = 2 * n_ - 1; i >= 0; --i) {
      const V* response =
          i < n_ ? lanes_.row(kStepResponse, i) : lanes_.row(kImpulseResponse, i - n_);
      V* factor = kalman_.noise_factor(m_ + i);
      V forced{};
      for (int j = 0; j < n_; ++j) {
        forced += response[j] * static_cast<T>(job_.force[j]);
        factor[j] = response[j] * unknown[j];
      }
      mean[m_ + i] = forced;
    }
  }

  // The ground's acceleration is linear between samples. The last prediction held it constant, so
  // the ramp that is now known is added to the belief first.
  void apply_ground() {
    const auto response = [this](structure::ModalFunction function, int i) {
      V total{};
      for (int j = 0; j < n_; ++j)
        total -= lanes_.row(function, i)[j] * static_cast<T>(model_.ground_map[j]);
      return total;
    };
    const auto ground = static_cast<T>(job_.ground), change = static_cast<T>(job_.ground_change);
    for (int i = 0; i < n_; ++i) {
      const V position = response(kStepResponse, i), velocity = response(kImpulseResponse, i);
      belief_[i] += response(structure::kRampResponse, i) * change;
      belief_[n_ + i] += position * change;
      kalman_.mean()[m_ + i] += position * ground;
      kalman_.mean()[m_ + n_ + i] += velocity * ground;
      kalman_.noise_factor(m_ + i)[n_] = position * level(structure::kInputNoise);
      kalman_.noise_factor(m_ + n_ + i)[n_] = velocity * level(structure::kInputNoise);
    }
  }

  const structure::FilterJob<T>& job_;
  const structure::ScaledModel& model_;
  int n_, m_, belief_size_;
  V *map_, *noise_, *belief_, *parameters_;
  LaneKalman<V, States> kalman_;
  LaneModel<V> lanes_;
};

}  // namespace

template <class T>
void filter_particles(const structure::FilterJob<T>& job, int begin, int end, T* scratch) {
  with_fixed_states(2 * job.model->dofs, [&](auto states) {
    BlockFilter<T, decltype(states)::value> filter(job, as_lanes(scratch));
    for (int block = begin; block < end; ++block) filter.step(block);
  });
}

template void filter_particles(const structure::FilterJob<double>&, int, int, double*);
template void filter_particles(const structure::FilterJob<float>&, int, int, float*);

}  // namespace estikit::ESTIKIT_ISA
