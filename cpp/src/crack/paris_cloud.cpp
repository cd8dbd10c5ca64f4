#include "estikit/crack/paris_cloud.hpp"

#include <cmath>

#include "estikit/filter/resample.hpp"
#include "estikit/filter/weights.hpp"

namespace estikit::crack {
namespace {

constexpr double kResampleBelow = 0.8;
// Beyond this many steps, a crack counts as not growing, and longer intervals take longer steps.
constexpr int kMostSteps = 20000;
constexpr double kLongestOverThreshold = 10;
// With no particle this near a reading, the law does not describe the specimen.
constexpr double kLostSigmas = 5;
enum Stream : std::uint32_t { kStartStream, kResampleStream, kGrowthStream, kFutureStream };

}  // namespace

ParisCloud::ParisCloud(const PredictorConfig& config)
    : config_(config),
      law_(config.law.begin(), config.law.end()),
      lengths_((config.particles + kParticlePadding - 1) / kParticlePadding * kParticlePadding),
      cycles_(lengths_),
      weights_(config.particles),
      ancestors_(config.particles),
      kernel_(ESTIKIT_SELECT_KERNEL(config.isa, grow_cracks)) {
  state.cycles = config.start_cycles;
  state.log_weights.resize(config.particles);
  const RandomKey key{static_cast<std::uint64_t>(config.seed), 0, kStartStream};
  for (int i = 0; i < config.particles; ++i) {
    state.values.push_back(
        std::max(config.start_mean + config.start_sd * random_normal(key, i), config.lengths[0]));
  }
}

void ParisCloud::grow(int steps, double step_cycles, double longest, std::uint32_t stream) {
  std::fill(std::copy(state.values.begin(), state.values.end(), lengths_.begin()), lengths_.end(),
            longest);
  const auto single = [](double value) { return static_cast<float>(value); };
  const RandomKey key{static_cast<std::uint64_t>(config_.seed),
                      static_cast<std::uint64_t>(state.inspections) << 20, stream};
  kernel_({law_.data(), static_cast<int>(law_.size()), single(std::log(config_.law_low)),
           single(std::log(config_.law_high)), single(config_.law_slope),
           single(config_.process_sd), key, static_cast<int>(lengths_.size()), steps,
           single(step_cycles), single(longest), lengths_.data(), cycles_.data()});
}

void ParisCloud::grow_until(double cycles, std::uint32_t stream, double* lengths) {
  const double span = std::max(cycles - state.cycles, 0.0);
  const int steps =
      static_cast<int>(std::min<double>(std::ceil(span / config_.step_cycles), kMostSteps));
  grow(steps, span / std::max(steps, 1), kLongestOverThreshold * config_.threshold, stream);
  std::copy_n(lengths_.begin(), config_.particles, lengths);
}

Doubts ParisCloud::update(const Inspection& inspection) {
  const int count = config_.particles;
  if (normalize_log_weights(state.log_weights.data(), count, weights_.data()).effective_size <
      kResampleBelow * count) {
    const RandomKey key{static_cast<std::uint64_t>(config_.seed),
                        static_cast<std::uint64_t>(state.inspections), kResampleStream};
    resample(Resampling::kSystematic, weights_.data(), count, key, ancestors_.data());
    for (int i = 0; i < count; ++i) weights_[i] = state.values[ancestors_[i]];
    state.values.swap(weights_);
    std::fill(state.log_weights.begin(), state.log_weights.end(), 0.0);
  }
  grow_until(inspection.cycles, kGrowthStream, state.values.data());
  state.cycles = inspection.cycles;
  ++state.inspections;
  double nearest = kLostSigmas;
  for (int i = 0; i < count; ++i) {
    const double length = state.values[i];
    const double misses[2] = {
        (inspection.length - length) / config_.length_sds[0],
        (inspection.index - Place(config_.lengths, length).in(config_.indices)) / config_.index_sd};
    for (const double miss : misses) state.log_weights[i] -= std::isnan(miss) ? 0 : miss * miss / 2;
    nearest =
        std::fmin(nearest, std::fmax(std::fmax(std::fabs(misses[0]), std::fabs(misses[1])), 0));
  }
  return {0, nearest < kLostSigmas ? 0.0 : 1.0, config_.length_sds[0]};
}

void ParisCloud::lengths_at(double cycles, double* lengths) {
  grow_until(cycles, kFutureStream, lengths);
}

void ParisCloud::lives(double* cycles) {
  grow(kMostSteps, config_.step_cycles, config_.threshold, kFutureStream);
  std::copy_n(cycles_.begin(), config_.particles, cycles);
}

}  // namespace estikit::crack
