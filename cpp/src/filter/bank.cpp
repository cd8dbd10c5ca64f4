#include "estikit/filter/bank.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace estikit {
namespace {

constexpr int kMaxSize = 1000;
constexpr double kMaxBytes = 16e9;
constexpr int kFirstLevelCacheBytes = 32768;

// Shared values fill one block, unless `expand` asks for a copy for each model.
template <class T>
LaneArray<T> to_lanes(const BankConfig& config, const std::vector<double>& values, int each,
                      bool expand = false) {
  const bool shared = values.size() == static_cast<std::size_t>(each);
  LaneArray<T> lanes(config.isa, shared && !expand ? 1 : config.models, each);
  for (int model = 0; model < lanes.padded_particles(); ++model) {
    const std::size_t source = shared ? 0 : std::min(model, config.models - 1);
    for (int i = 0; i < each; ++i) lanes(model, i) = static_cast<T>(values[source * each + i]);
  }
  return lanes;
}

template <class T>
int block_stride(const LaneArray<T>& lanes) {
  return lanes.blocks() > 1 ? lanes.values() : 0;
}

// Enough steps to pay for fetching the models, but few enough to end in a fraction of a second.
int steps_in_a_run(const BankConfig& config) {
  const double work = config.models * std::pow(config.states + config.outputs, 3);
  return static_cast<int>(std::clamp(5e8 / work, 1.0, 32.0));
}

}  // namespace

const char* BankConfig::problem() const {
  if (models < 1 || states < 1 || outputs < 1 || inputs < 0) {
    return "a bank needs at least one model, one state and one output";
  }
  if (states > kMaxSize || outputs > kMaxSize || inputs > kMaxSize) {
    return "a bank holds at most 1,000 states, outputs and inputs";
  }
  const int rows = states + outputs;
  if (16.0 * models * rows * (rows + inputs) > kMaxBytes) return "the bank would exceed 16 GB";
  const auto fits = [this](const std::vector<double>& values, std::size_t each) {
    return values.size() == each || values.size() == each * models;
  };
  if (!fits(map, rows * states) || !fits(input_map, rows * inputs) ||
      !fits(noise, packed_size(rows)) || !fits(belief, belief_size(states))) {
    return "a matrix does not match the bank's sizes";
  }
  if (threads < 1 || threads > ThreadPool::kMaxThreads) return "threads must be from 1 to 256";
  return isa_available(isa) ? nullptr : "this processor lacks the chosen instruction set";
}

template <class T>
KalmanBank<T>::KalmanBank(const BankConfig& config)
    : models_(config.models),
      inputs_(config.inputs),
      shape_{config.states, config.outputs, 0},
      map_(to_lanes<T>(config, config.map, (config.outputs + config.states) * config.states)),
      input_map_(to_lanes<T>(config, config.input_map, (config.outputs + config.states) * inputs_)),
      noise_(to_lanes<T>(config, config.noise, packed_size(config.outputs + config.states))),
      beliefs_(to_lanes<T>(config, config.belief, belief_size(config.states), true)),
      spare_beliefs_(beliefs_),
      results_(config.isa, models_, bank_result_size(shape_)),
      scratch_(config.threads, LaneArray<T>(config.isa, 1, kalman_scratch_size(shape_))),
      jobs_(steps_in_a_run(config)),
      samples_(jobs_.size() * (config.outputs + inputs_)),
      rows_(jobs_.size() * round_to_tiles(config.outputs + config.states)),
      kernel_(ESTIKIT_SELECT_KERNEL(config.isa, step_bank<T>)),
      pool_(config.threads) {
  if (config.noise.size() == static_cast<std::size_t>(noise_.values())) {
    const int size = shape_.outputs + shape_.states;
    for (int row = 0; row < size; ++row) {
      for (int column = 0; column < size; ++column) {
        shared_noise_.push_back(
            static_cast<T>(config.noise[packed_index(row, std::min(row, column))]));
      }
    }
  }
  for (int model = 0; model < models_; ++model) {
    for (int i = 0; i < shape_.states; ++i) results_(model, 1 + i) = beliefs_(model, i);
  }
}

template <class T>
bool KalmanBank<T>::prepare(int step, const double* y, const double* u, bool details) {
  T* const own_y = &samples_[step * (shape_.outputs + inputs_)];
  T* const own_u = std::copy_n(y, shape_.outputs, own_y);
  std::copy_n(u, inputs_, own_u);
  int* const rows = &rows_[step * round_to_tiles(shape_.outputs + shape_.states)];
  jobs_[step] = {shape_,
                 inputs_,
                 map_.data(),
                 input_map_.data(),
                 noise_.data(),
                 block_stride(map_),
                 block_stride(input_map_),
                 block_stride(noise_),
                 shared_noise_.empty() ? nullptr : shared_noise_.data(),
                 own_y,
                 own_u,
                 rows,
                 list_active_rows(shape_, own_y, rows),
                 beliefs_.data(),
                 results_.data(),
                 step == 0,
                 details};
  return std::none_of(own_y, own_u, [](T value) { return std::isinf(value); }) &&
         std::all_of(own_u, own_u + inputs_, [](T value) { return std::isfinite(value); });
}

template <class T>
StepStatus KalmanBank<T>::step(const double* y, const double* u) {
  if (!prepare(0, y, u, true)) return StepStatus::kNotFinite;
  pool_.for_ranges(beliefs_.blocks(), [&](int begin, int end, int thread) {
    kernel_(jobs_[0], begin, end, scratch_[thread].data());
  });
  for (int model = 0; model < models_; ++model) {
    if (std::isfinite(results_(model, 0))) return StepStatus::kOk;
  }
  return StepStatus::kDiverged;
}

template <class T>
void KalmanBank<T>::run(const double* samples, int count, bool details, double* log_likelihoods,
                        StepStatus* statuses) {
  for (int step = 0; step < count; ++step, samples += shape_.outputs + inputs_) {
    const bool finite =
        prepare(step, samples, samples + shape_.outputs, details && step + 1 == count);
    statuses[step] = finite ? StepStatus::kOk : StepStatus::kNotFinite;
  }
  const auto row = [&](int step) { return log_likelihoods + std::ptrdiff_t{step} * models_; };
  const int width = results_.width();
  const int block_bytes = (map_.values() + beliefs_.values()) * width * static_cast<int>(sizeof(T));
  const int group = std::max(1, kFirstLevelCacheBytes / 2 / block_bytes);
  pool_.for_ranges(beliefs_.blocks(), [&](int begin, int end, int thread) {
    for (int first = begin; first < end; first += group) {
      const int last = std::min(end, first + group);
      for (int step = 0; step < count; ++step) {
        if (statuses[step] == StepStatus::kOk)
          kernel_(jobs_[step], first, last, scratch_[thread].data());
        for (int block = first; block < last; ++block) {
          const int model = block * width;
          std::copy_n(results_.block(block), std::min(width, models_ - model), row(step) + model);
        }
      }
    }
  });
  for (int step = 0; step < count; ++step) {
    const bool alive =
        std::any_of(row(step), row(step + 1), [](double value) { return std::isfinite(value); });
    if (!alive && statuses[step] == StepStatus::kOk) statuses[step] = StepStatus::kDiverged;
  }
}

template <class T>
void KalmanBank<T>::copy_beliefs(const int* ancestors) {
  for (int model = 0; model < models_; ++model) {
    for (int i = 0; i < beliefs_.values(); ++i) {
      spare_beliefs_(model, i) = beliefs_(ancestors[model], i);
    }
  }
  std::swap(beliefs_, spare_beliefs_);
}

template class KalmanBank<double>;
template class KalmanBank<float>;

}  // namespace estikit
