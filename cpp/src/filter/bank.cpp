#include "estikit/filter/bank.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace estikit {
namespace {

constexpr int kMaxSize = 1000;
constexpr double kMaxBytes = 16e9;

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
      y_(config.outputs),
      u_(inputs_),
      rows_(round_to_tiles(config.outputs + config.states)),
      kernel_(ESTIKIT_SELECT_KERNEL(config.isa, step_bank<T>)),
      pool_(config.threads) {
  if (config.noise.size() == static_cast<std::size_t>(noise_.values())) {
    shared_noise_.assign(config.noise.begin(), config.noise.end());
  }
  for (int model = 0; model < models_; ++model) {
    for (int i = 0; i < shape_.states; ++i) results_(model, 1 + i) = beliefs_(model, i);
  }
}

template <class T>
StepStatus KalmanBank<T>::step(const double* y, const double* u, bool details) {
  std::copy_n(y, y_.size(), y_.begin());
  std::copy_n(u, u_.size(), u_.begin());
  if (std::any_of(y_.begin(), y_.end(), [](T value) { return std::isinf(value); }) ||
      !std::all_of(u_.begin(), u_.end(), [](T value) { return std::isfinite(value); })) {
    return StepStatus::kNotFinite;
  }
  const BankJob<T> job{shape_,
                       inputs_,
                       map_.data(),
                       input_map_.data(),
                       noise_.data(),
                       block_stride(map_),
                       block_stride(input_map_),
                       block_stride(noise_),
                       shared_noise_.empty() ? nullptr : shared_noise_.data(),
                       y_.data(),
                       u_.data(),
                       rows_.data(),
                       list_active_rows(shape_, y_.data(), rows_.data()),
                       beliefs_.data(),
                       results_.data(),
                       details};
  pool_.for_ranges(beliefs_.blocks(), [&](int begin, int end, int thread) {
    kernel_(job, begin, end, scratch_[thread].data());
  });
  for (int model = 0; model < models_; ++model) {
    if (std::isfinite(results_(model, 0))) return StepStatus::kOk;
  }
  return StepStatus::kDiverged;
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
