#include "estikit/crack/fleet_cloud.hpp"

#include <cmath>

#include "estikit/filter/resample.hpp"
#include "estikit/filter/status.hpp"
#include "estikit/filter/weights.hpp"

namespace estikit::crack {
namespace {

constexpr double kOriginPriors[] = {0.9, 0.095, 0.005};
// A stranger's extra variance of log slowness: common to the whole crack, and of each segment.
constexpr double kStrangerVariance = 4, kStrangerSegmentVariance = 0.1;
constexpr double kOutlierShare = 0.005;
// This share of the particles ignores the length when it moves, in case that is an outlier.
constexpr double kBlindShare = 0.1;
// Over less than this share of the clock, roughness no longer averages out.
constexpr double kRoughnessScale = 0.01;
enum Stream : std::uint32_t {
  kStartStream,
  kResampleStream,
  kChoiceStream,
  kGrowthStream,
  kFutureStream
};

double density(double miss, double variance) {
  return std::exp(-(miss * miss / variance + kLogTwoPi) / 2) / std::sqrt(variance);
}

struct Normal {
  double mean, variance;
};

// Where a particle's slowness should be drawn, if the clock is seen to have moved on by `advance`.
Normal guided(const Normal& prior, double cycles, const Normal& advance) {
  if (std::isnan(advance.mean)) return prior;
  const bool clear = advance.mean > 0 && advance.mean * advance.mean > 9 * advance.variance;
  const double about = clear ? advance.mean : cycles * std::exp(-prior.mean);
  const double seen = std::log(cycles / about) - (advance.mean - about) / about;
  const double gain = prior.variance / (prior.variance + advance.variance / (about * about));
  return {prior.mean + gain * (seen - prior.mean), std::max(1 - gain, 1e-12) * prior.variance};
}

}  // namespace

FleetCloud::FleetCloud(const PredictorConfig& config)
    : config_(config),
      segments_(static_cast<int>(config.edges.size()) + 1),
      stride_(kSlowness + segments_),
      groups_(kOrigins * static_cast<int>(config.length_sds.size())),
      length_span_(
          std::max(config.threshold, Place(config.clock, config.edges.back()).in(config.lengths))),
      index_span_(std::max(1.0, config.indices.back() - config.indices.front())),
      mean_(stride_),
      shares_(segments_),
      spread_(segments_),
      weights_(config.particles / groups_ + 1),
      spare_(weights_.size() * stride_),
      ancestors_(weights_.size()) {
  state.cycles = config.start_cycles;
  state.log_weights.resize(config.particles);
  state.values.resize(state.log_weights.size() * stride_);
  state.shared.resize(config.covariance.size() * groups_);
  for (int g = 0; g < groups_; ++g) {
    const Group members = group(g);
    for (int i = 0; i < segments_ * segments_; ++i) {
      const double strange =
          kStrangerVariance + (i % (segments_ + 1) == 0 ? kStrangerSegmentVariance : 0);
      members.covariance[i] = config.covariance[i] + (members.origin == kStranger ? strange : 0);
    }
    for (int i = members.first; i < members.first + members.count; ++i) {
      state.log_weights[i] = std::log(kOriginPriors[members.origin] / members.count);
      particle(i)[kClock] =
          config.start_mean + config.start_sd * random_normal(key(kStartStream), i);
      particle(i)[kGainVariance] = config.index_gain_sd * config.index_gain_sd;
      particle(i)[kOffsetVariance] = config.index_offset_sd * config.index_offset_sd;
    }
  }
}

FleetCloud::Group FleetCloud::group(int index) {
  const auto edge = [this](std::int64_t g) {
    return static_cast<int>(g * config_.particles / groups_);
  };
  return {edge(index), edge(index + 1) - edge(index), static_cast<Origin>(index % kOrigins),
          config_.length_sds[index / kOrigins], &state.shared[index * config_.covariance.size()]};
}

RandomKey FleetCloud::key(std::uint32_t stream) const {
  return {static_cast<std::uint64_t>(config_.seed), static_cast<std::uint64_t>(state.inspections),
          stream};
}

void FleetCloud::average(const Group& members) {
  normalize_log_weights(&state.log_weights[members.first], members.count, weights_.data());
  std::fill(mean_.begin(), mean_.end(), 0.0);
  for (int i = 0; i < members.count; ++i) {
    const double* values = particle(members.first + i);
    for (int k = 0; k < stride_; ++k) mean_[k] += weights_[i] * values[k];
  }
}

// Leaves each segment's share in shares_, and the covariance times those in spread_.
FleetCloud::Stretch FleetCloud::stretch(const Group& members, double from, double to) {
  const std::vector<double>& edges = config_.edges;
  const double whole = edges.back() - edges.front(), span = std::max(to - from, 1e-6 * whole);
  const auto segment = [&](double clock) {
    return static_cast<int>(std::upper_bound(edges.begin(), edges.end(), clock) - edges.begin());
  };
  Stretch result{config_.roughness / (span / whole + kRoughnessScale), segment(from),
                 segment(from + span)};
  for (int k = result.first; k <= result.last; ++k) {
    shares_[k] =
        ((k == result.last ? from + span : edges[k]) - (k == result.first ? from : edges[k - 1])) /
        span;
  }
  for (int j = 0; j < segments_; ++j) {
    spread_[j] = 0;
    for (int k = result.first; k <= result.last; ++k)
      spread_[j] += members.covariance[j * segments_ + k] * shares_[k];
  }
  for (int k = result.first; k <= result.last; ++k) result.variance += shares_[k] * spread_[k];
  result.variance = std::max(result.variance, 1e-12);
  return result;
}

// The stretch that the group's average particle covers in so many cycles.
FleetCloud::Stretch FleetCloud::stretch_ahead(const Group& members, double cycles) {
  const double now = mean_[kClock];
  const double slow = slowness(stretch(members, now, now + cycles), mean_.data());
  return stretch(members, now, now + cycles * std::exp(-slow));
}

double FleetCloud::slowness(const Stretch& over, const double* values) const {
  double total = 0;
  for (int k = over.first; k <= over.last; ++k) total += shares_[k] * values[kSlowness + k];
  return std::clamp(total, -30.0, 30.0);
}

Doubts FleetCloud::update(const Inspection& inspection) {
  const bool first = state.inspections == 0;
  const double cycles = inspection.cycles - state.cycles;
  for (int g = 0; g < groups_; ++g) {
    const Group members = group(g);
    resample(members);
    if (first && (members.origin != kAnchored || cycles <= 0)) {
      place(members, inspection);
    } else if (cycles > 0) {
      advance(members, cycles, inspection.length);
    }
  }
  // Weighted sums, kept relative to the largest weight so far.
  double peak = -1e300, sums[4] = {};
  for (int g = 0; g < groups_; ++g) {
    const Group members = group(g);
    for (int i = members.first; i < members.first + members.count; ++i) {
      const double outlier = weigh(members, inspection, i), log_weight = state.log_weights[i];
      if (log_weight > peak) {
        for (double& sum : sums) sum *= std::exp(peak - log_weight);
        peak = log_weight;
      }
      const double weight = std::exp(log_weight - peak);
      sums[0] += weight;
      sums[1] += weight * outlier;
      sums[2] += members.origin == kStranger ? weight : 0;
      sums[3] += weight * members.length_sd;
    }
  }
  for (double& log_weight : state.log_weights) log_weight = std::max(log_weight - peak, -1e6);
  state.cycles = inspection.cycles;
  ++state.inspections;
  return {sums[1] / sums[0], sums[2] / sums[0], sums[3] / sums[0]};
}

// The first inspection, for a group that has no path leading to it.
void FleetCloud::place(const Group& members, const Inspection& inspection) {
  const bool measured = !std::isnan(inspection.length);
  const double sd = members.length_sd, shift = inspection.cycles - state.cycles;
  for (int i = members.first; i < members.first + members.count; ++i) {
    const double normal = random_normal(key(kGrowthStream), i);
    const double anywhere = length_span_ * (i - members.first + 0.5) / members.count;
    const bool blind = !measured || random_uniform(key(kChoiceStream), i) < kBlindShare;
    double& clock = particle(i)[kClock];
    if (members.origin != kAnchored) {
      const double length = blind ? anywhere : inspection.length + sd * normal;
      clock = clock_at(length);
      if (!measured) continue;
      state.log_weights[i] -=
          std::log(kBlindShare +
                   (1 - kBlindShare) * length_span_ * density(length - inspection.length, sd * sd));
    } else {
      clock += shift;
      if (!measured) continue;
      const Normal prior{config_.start_mean + shift, config_.start_sd * config_.start_sd};
      const double seen = clock_at(inspection.length),
                   seen_sd = (clock_at(inspection.length + sd) - seen) + 1e-9;
      const double gain = prior.variance / (prior.variance + seen_sd * seen_sd);
      const Normal guide{prior.mean + gain * (seen - prior.mean), gain * seen_sd * seen_sd};
      if (!blind) clock = guide.mean + std::sqrt(guide.variance) * normal;
      const double ratio = density(clock - guide.mean, guide.variance) /
                           (density(clock - prior.mean, prior.variance) + 1e-300);
      state.log_weights[i] -= std::log(kBlindShare + (1 - kBlindShare) * ratio);
    }
  }
}

void FleetCloud::advance(const Group& members, double cycles, double length) {
  const double sd = members.length_sd;
  const double seen = std::isnan(length) ? length : clock_at(length);
  const double seen_sd =
      std::isnan(length)
          ? 1
          : (clock_at(length + sd) - clock_at(std::max(length - sd, length / 2))) / 2 + 1e-9;
  const auto guide_of = [&](const double* values, const Stretch& over) {
    return guided({slowness(over, values), over.variance}, cycles,
                  {seen - values[kClock], seen_sd * seen_sd});
  };
  // The group shares one covariance, so its particles share one stretch: the likeliest.
  average(members);
  const Stretch expected = stretch_ahead(members, cycles);
  const double usual = slowness(expected, mean_.data()), reach = 4 * std::sqrt(expected.variance);
  const double likeliest =
      std::clamp(guide_of(mean_.data(), expected).mean, usual - reach, usual + reach);
  const Stretch over =
      stretch(members, mean_[kClock], mean_[kClock] + cycles * std::exp(-likeliest));

  for (int i = members.first; i < members.first + members.count; ++i) {
    double* values = particle(i);
    const Normal prior{slowness(over, values), over.variance}, guide = guide_of(values, over);
    const Normal& source = random_uniform(key(kChoiceStream), i) < kBlindShare ? prior : guide;
    const double drawn =
        std::clamp(source.mean + std::sqrt(source.variance) * random_normal(key(kGrowthStream), i),
                   -30.0, 30.0);
    const double ratio = density(drawn - guide.mean, guide.variance) /
                         (density(drawn - prior.mean, prior.variance) + 1e-300);
    state.log_weights[i] -=
        std::fabs(drawn) < 30 ? std::log(kBlindShare + (1 - kBlindShare) * ratio) : 700;
    values[kClock] = std::min(values[kClock] + cycles * std::exp(-drawn), config_.clock.back());
    const double surprise = (drawn - prior.mean) / prior.variance;
    for (int k = 0; k < segments_; ++k) values[kSlowness + k] += spread_[k] * surprise;
  }
  for (int j = 0; j < segments_; ++j) {
    for (int k = 0; k < segments_; ++k)
      members.covariance[j * segments_ + k] -= spread_[j] * spread_[k] / over.variance;
  }
}

// Returns the probability, for this particle, that a reading is an outlier.
double FleetCloud::weigh(const Group& members, const Inspection& inspection, int index) {
  double* values = particle(index);
  const Place where(config_.clock, values[kClock]);
  double likelihood = 1, trusted = 1;
  const auto admit = [&](double miss, double variance, double span) {
    const double sound = (1 - kOutlierShare) * density(miss, variance),
                 total = sound + kOutlierShare / span;
    likelihood *= total;
    trusted *= sound / total;
    return sound / total;
  };
  if (!std::isnan(inspection.length)) {
    admit(inspection.length - where.in(config_.lengths), members.length_sd * members.length_sd,
          length_span_);
  }
  if (!std::isnan(inspection.index)) {
    const double usual = where.in(config_.indices), relative = config_.index_share_sd * usual;
    const double miss = inspection.index - usual * (1 + values[kGain]) - values[kOffset];
    const double gain = values[kGainVariance] * usual + values[kGainOffset];
    const double offset = values[kGainOffset] * usual + values[kOffsetVariance];
    const double variance =
        gain * usual + offset + config_.index_sd * config_.index_sd + relative * relative;
    const double weight = admit(miss, variance, index_span_) / variance;
    values[kGain] += gain * miss * weight;
    values[kOffset] += offset * miss * weight;
    values[kGainVariance] -= gain * gain * weight;
    values[kGainOffset] -= gain * offset * weight;
    values[kOffsetVariance] -= offset * offset * weight;
  }
  state.log_weights[index] += std::log(likelihood);
  return 1 - trusted;
}

// Within the group, which keeps its total weight.
void FleetCloud::resample(const Group& members) {
  double* log_weights = &state.log_weights[members.first];
  const auto summary = normalize_log_weights(log_weights, members.count, weights_.data());
  if (summary.effective_size > 0.7 * members.count) return;
  estikit::resample(Resampling::kSystematic, weights_.data(), members.count, key(kResampleStream),
                    ancestors_.data());
  auto out = spare_.begin();
  for (int i = 0; i < members.count; ++i)
    out = std::copy_n(particle(members.first + ancestors_[i]), stride_, out);
  std::copy(spare_.begin(), out, particle(members.first));
  std::fill_n(log_weights, members.count, summary.log_total - std::log(members.count));
}

void FleetCloud::lengths_at(double cycles, double* lengths) {
  const double ahead = std::max(cycles - state.cycles, 0.0);
  for (int g = 0; g < groups_; ++g) {
    const Group members = group(g);
    if (ahead > 0) average(members);
    const Stretch over = ahead > 0 ? stretch_ahead(members, ahead) : Stretch{};
    for (int i = members.first; i < members.first + members.count; ++i) {
      double clock = particle(i)[kClock];
      if (ahead > 0) {
        clock += ahead * std::exp(-slowness(over, particle(i)) -
                                  std::sqrt(over.variance) * random_normal(key(kFutureStream), i));
      }
      lengths[i] = Place(config_.clock, clock).in(config_.lengths);
    }
  }
}

void FleetCloud::lives(double* cycles) {
  const double end = clock_at(config_.threshold);
  for (int g = 0; g < groups_; ++g) {
    const Group members = group(g);
    average(members);
    const Stretch over = stretch(members, std::min(mean_[kClock], end), end);
    for (int i = members.first; i < members.first + members.count; ++i) {
      const double slow = slowness(over, particle(i)) +
                          std::sqrt(over.variance) * random_normal(key(kFutureStream), i);
      cycles[i] = std::max(end - particle(i)[kClock], 0.0) * std::exp(slow);
    }
  }
}

}  // namespace estikit::crack
