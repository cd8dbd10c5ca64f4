// One sample for blocks of particles. A block's model is built, used and dropped while it is still
// in the first-level cache; only the beliefs are kept.
#include "estikit/filter/lane_kalman.hpp"
#include "lane_model.hpp"

namespace estikit::ESTIKIT_ISA {
namespace {

using structure::kImpulseResponse, structure::kStepResponse;

template <class T, int States, int Outputs>
class BlockFilter {
 public:
  using V = Lanes<T>;
  static constexpr int kLanes = kWidth<V>;

  BlockFilter(const structure::FilterJob<T>& job, V* scratch)
      : job_(job),
        model_(*job.model),
        n_(model_.dofs),
        m_(model_.channels),
        map_(scratch + kalman_scratch_size(lane_shape(model_))),
        noise_(map_ + (m_ + 2 * n_) * 2 * n_),
        belief_(noise_ + m_ + 2 * n_),
        filtered_(belief_ + belief_vectors()),
        parameters_(filtered_ + 2 * n_),
        kalman_(lane_shape(model_), job.rows, job.observed, scratch),
        lanes_(model_, *job.series, job.substeps,
               parameters_ + model_.elements + structure::kNoiseLevels) {}

  void step(long block) {
    load_parameters(block);
    load_belief(block);
    lanes_.discretise(parameters_);
    lanes_.write_map(map_);
    apply_forces();
    if (model_.ground_map != nullptr) apply_ground();
    const V factor = level(structure::kSubspaceNoise) * level(structure::kSubspaceNoise);
    const auto noise = [factor, table = job_.noise, own = noise_, size = m() + 2 * n()](
                           long row, long column, bool on_diagonal) ESTIKIT_INLINE {
      const V shared = factor * table[row * size + column];
      return on_diagonal ? shared + own[row] : shared;
    };
    V* next = as_lanes(job_.next_beliefs) + block * belief_vectors();
    kalman_.prefetch(as_lanes(job_.beliefs) + (block + 1) * belief_vectors(), belief_vectors(),
                     next, belief_vectors());
    store(structure::kLogLikelihood, block,
          kalman_.step(map_, noise, job_.y, belief_, next,
                       m_ > model_.sensors ? filtered_ : nullptr));
    store(structure::kSquaredDistance, block, kalman_.squared_distance());
    for (long i = 0; i < m_; ++i) store_channel(i, block);
  }

 private:
  long n() const { return States > 0 ? States / 2 : n_; }
  long m() const { return Outputs > 0 ? Outputs : m_; }
  long belief_vectors() const { return belief_size(static_cast<int>(2 * n())); }
  V level(structure::NoiseLevel which) const { return parameters_[model_.elements + which]; }

  void store(long result, long block, V value) const {
    float* out = job_.results + result * job_.stride + block * kLanes;
    for (int lane = 0; lane < kLanes; ++lane) out[lane] = static_cast<float>(value[lane]);
  }

  // A sensor is predicted from the samples before; a point with no sensor uses this sample too.
  void store_channel(long i, long block) {
    V value = kalman_.mean()[i];
    const bool estimated = i >= model_.sensors;
    const V *gains = map_ + i * 2 * n_, *state = estimated ? filtered_ : belief_;
    if (__builtin_isnan(job_.y[i])) {
      for (long k = 0; k < 2 * n_; ++k) value += gains[k] * state[k];
    }
    store(structure::kFirstChannel + i, block, value);
    if (!estimated) return;
    V variance{};
    for (int j = 0; j < 2 * n_; ++j) {
      V spread{};
      for (int k = j; k < 2 * n_; ++k) spread += gains[k] * belief_[2 * n_ + packed_index(k, j)];
      variance += spread * spread;
    }
    for (long j = 0; j < n_; ++j)
      variance += kalman_.noise_factor(i, j) * kalman_.noise_factor(i, j);
    store(structure::kFirstChannel + m_ + i - model_.sensors, block, variance);
  }

  // The particles are floats, so one float exponential serves either precision.
  void load_parameters(long block) {
    const long start = block * kLanes, offset = start % kWidth<Floats>;
    for (long p = 0; p < model_.elements + structure::kNoiseLevels; ++p) {
      Floats values;
      __builtin_memcpy(&values, job_.parameters + p * job_.stride + start - offset, sizeof values);
      if (p >= model_.elements || !model_.plain_theta) values = exp(values);
      float numbers[kWidth<Floats>];
      __builtin_memcpy(numbers, &values, sizeof values);
      V parameter;
      for (int lane = 0; lane < kLanes; ++lane) parameter[lane] = numbers[offset + lane];
      parameters_[p] = parameter;
    }
  }

  void load_belief(long block) {
    const long size = belief_vectors();
    V* const belief = belief_;
    if (job_.ancestors == nullptr) {
      const V* own = as_lanes(job_.beliefs) + block * size;
      for (long i = 0; i < size; ++i) belief[i] = own[i];
      return;
    }
    const int* ancestors = job_.ancestors + block * kLanes;
#if defined(__AVX512F__) && !defined(__clang__)
    // Ancestors come in rising order, so most blocks draw on just two neighbours.
    const long low = ancestors[0] / kLanes, high = ancestors[kLanes - 1] / kLanes;
    if (high - low < 2) {
      BitsOf<V> choice;
      for (int lane = 0; lane < kLanes; ++lane) choice[lane] = ancestors[lane] - low * kLanes;
      const V *first = as_lanes(job_.beliefs) + low * size, *second = first + (high - low) * size;
      for (long i = 0; i < size; ++i) belief[i] = __builtin_shuffle(first[i], second[i], choice);
      return;
    }
#endif
    const T* source[kLanes];
    for (int lane = 0; lane < kLanes; ++lane) {
      const long particle = ancestors[lane];
      source[lane] = job_.beliefs + particle / kLanes * kLanes * size + particle % kLanes;
    }
    for (long i = 0; i < size; ++i) {
      V value;
      for (int lane = 0; lane < kLanes; ++lane) value[lane] = source[lane][i * kLanes];
      belief[i] = value;
    }
  }

  // Known forces move the mean. Unknown ones take the same path, which is what correlates the
  // process noise with the sensors'.
  void apply_forces() {
    V *mean = kalman_.mean(), *unknown = filtered_;  // borrowed until the step writes it
    const V input = level(structure::kInputNoise);
    const V ambient =
        level(structure::kAmbientForce) +
        level(structure::kSensorNoise) * static_cast<T>(structure::kLeastAmbientShare);
    for (long j = 0; j < n(); ++j) {
      const V variance = ambient * ambient + input * input * static_cast<T>(model_.forced_share[j]);
      unknown[j] = variance * inverse_sqrt(variance);
    }
    for (long i = 0; i < m_; ++i) {
      const V sd = level(structure::kSensorNoise) * static_cast<T>(model_.sensor_scale[i]);
      noise_[i] = sd * sd;
      mean[i] = V{};
      repeat<States>(0, n(), 1, [&](long j) ESTIKIT_INLINE { kalman_.noise_factor(i, j) = V{}; });
    }
    for (int e = 0; e < model_.channel_entries; ++e) {
      const structure::SparseEntry& entry = model_.channel_map[e];
      if (entry.element < 2) continue;
      mean[entry.row] += static_cast<T>(entry.value * job_.force[entry.column]);
      kalman_.noise_factor(entry.row, entry.column) =
          unknown[entry.column] * static_cast<T>(entry.value);
    }
    // The impulse response's rows follow the step response's.
    const V* response = lanes_.row(kStepResponse, 0);
    const double* force = job_.force;
    for (long i = 0; i < 2 * n(); ++i, response += n()) {
      V forced{};
      repeat<States>(0, n(), 1, [&](long j) ESTIKIT_INLINE {
        forced += response[j] * static_cast<T>(force[j]);
        kalman_.noise_factor(m_ + i, j) = response[j] * unknown[j];
      });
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
    for (long i = 0; i < m_; ++i)
      kalman_.mean()[i] += ground * static_cast<T>(model_.ground_feed[i]);
    for (int i = 0; i < n_; ++i) {
      const V position = response(kStepResponse, i), velocity = response(kImpulseResponse, i);
      belief_[i] += response(structure::kRampResponse, i) * change;
      belief_[n_ + i] += position * change;
      kalman_.mean()[m_ + i] += position * ground;
      kalman_.mean()[m_ + n_ + i] += velocity * ground;
      kalman_.noise_factor(m_ + i, n_) = position * level(structure::kInputNoise);
      kalman_.noise_factor(m_ + n_ + i, n_) = velocity * level(structure::kInputNoise);
    }
  }

  const structure::FilterJob<T>& job_;
  const structure::ScaledModel& model_;
  long n_, m_;
  V *map_, *noise_, *belief_, *filtered_, *parameters_;
  LaneKalman<V, States, Outputs> kalman_;
  LaneModel<V, States / 2> lanes_;
};

}  // namespace

template <class T>
void filter_particles(const structure::FilterJob<T>& job, int begin, int end, T* scratch) {
  with_fixed_shape(lane_shape(*job.model), job.observed, [&](auto states, auto outputs) {
    BlockFilter<T, decltype(states)::value, decltype(outputs)::value> filter(job,
                                                                             as_lanes(scratch));
    for (int block = begin; block < end; ++block) filter.step(block);
  });
}

template void filter_particles(const structure::FilterJob<double>&, int, int, double*);
template void filter_particles(const structure::FilterJob<float>&, int, int, float*);

}  // namespace estikit::ESTIKIT_ISA
