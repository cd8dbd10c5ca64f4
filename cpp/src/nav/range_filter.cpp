#include "estikit/nav/range_filter.hpp"

namespace estikit::nav {
namespace {

constexpr double kSlowSeconds = 600;     // the correlation time of a code's slow error
constexpr double kMultipathSeconds = 3;  // codes closer in time than this repeat their error
constexpr double kAmbiguityWalk = 2e-4, kClockOffsetWalk = 0.01;  // m/sqrt(s)
constexpr double kUnknownVariance = 100 * 100, kUnknownClockVariance = 1000 * 1000;
constexpr double kClockJump = 50, kDriftJump = 3;      // m and m/s, beyond the gate
constexpr double kGeometryFreeJump = 0.05;             // m
constexpr double kLongestArcGap = 120, kYoungArc = 5;  // s
constexpr int kMostExclusions = 16;

// QZSS keeps GPS time, but receivers need not align its phase with GPS's.
constexpr int kGroups = kBeacon;
int group_of(const Range& range) { return system_of(range.satellite) % kGroups; }
bool is_phase(int channel) { return channel >= kPhase && channel < kRate; }

int most_tracks(const GnssConfig& config) {
  return config.max_satellites * (config.carrier ? kBands : 1);
}
int most_epoch_clocks(const GnssConfig& config) {
  const auto bands = std::count_if(config.bands.begin(), config.bands.begin() + kGroups * kBands,
                                   [](int band) { return band != 0; });
  return config.base[0] == 0 && config.base[2] == 0 ? 0 : 2 * static_cast<int>(bands);
}

}  // namespace

RangeFilter::RangeFilter(const GnssConfig& config)
    : estimate_(kFirstTrack + most_tracks(config) + most_epoch_clocks(config)),
      fixer_(config.carrier ? most_tracks(config) : 0),
      scratch_(config.max_satellites) {
  tracks_.reserve(most_tracks(config));
  measurements_.reserve(config.max_satellites * kChannels);
  forget();
}

void RangeFilter::forget() {
  tracks_.clear();
  estimate_.truncate(0);
  for (int i = 0; i < kFirstTrack; ++i) estimate_.append(0, kUnknownVariance);
  for (int i = kAir; i < kFirstTrack; ++i) estimate_.reset(i, 0, 1);
  time_ = kMissing;
  clock_known_ = false;
}

void RangeFilter::detach() {
  for (int i = 0; i < kErrors; ++i) estimate_.reset(i, 0, 0);
}

void RangeFilter::carry(const Covariance& carried) {
  for (int j = kErrors; j < estimate_.size(); ++j) {
    InertialFilter::Errors before;
    for (int i = 0; i < kErrors; ++i) before[i] = estimate_.covariance(i, j);
    for (int i = 0; i < kErrors; ++i) estimate_.covariance(i, j) = carried.col(i).dot(before);
  }
}

double RangeFilter::clock_at(double time) const {
  if (!clock_known_) return kMissing;
  return (estimate_.mean(kClock) + estimate_.mean(kDrift) * (time - time_)) / kLightSpeed;
}

void RangeFilter::advance(const GnssConfig& config, double dt) {
  const double white = config.clock_noise * config.clock_noise * dt;
  const double walk = config.clock_drift_noise * config.clock_drift_noise * dt;
  estimate_.advance(kClock, 1, kDrift, dt, white + walk * dt * dt / 3);
  estimate_.covariance(kDrift, kDrift) += walk;
  estimate_.covariance(kClock, kDrift) += walk * dt / 2;
  for (int i = kClock + 1; i < kDrift; ++i) {
    estimate_.covariance(i, i) += kClockOffsetWalk * kClockOffsetWalk * dt;
  }
  const double keep = std::exp(-dt / kSlowSeconds);
  for (int i = kAir; i < estimate_.size(); ++i) {
    if (i >= kFirstTrack && is_phase(tracks_[i - kFirstTrack].channel)) {
      estimate_.covariance(i, i) += kAmbiguityWalk * kAmbiguityWalk * dt;
    } else {
      estimate_.advance(i, keep, kClock, 0, 1 - keep * keep);
    }
  }
}

int RangeFilter::find_track(int sight, int channel) const {
  for (int i = 0; i < static_cast<int>(tracks_.size()); ++i) {
    if (tracks_[i].sight == sight && tracks_[i].channel == channel) return kFirstTrack + i;
  }
  return -1;
}

// Ends the tracks whose signal is gone or has slipped, and starts one for each signal without.
void RangeFilter::follow_tracks(const GnssConfig& config, const Epoch& epoch, const Sky& sky) {
  const auto wanted = [&](int sight, int channel) {
    if (std::isnan(sky[sight].misfit[channel])) return false;
    return differential_ ? config.carrier && is_phase(channel)
                         : channel == kCode && sky[sight].slow_sd > 0;
  };
  const auto geometry_free = [&](int sight) {
    return sky[sight].misfit[kPhase] - sky[sight].misfit[kPhase + 1];
  };
  for (int i = static_cast<int>(tracks_.size()) - 1; i >= 0; --i) {
    Track& track = tracks_[i];
    int sight = 0;
    while (sight < sky.size() && epoch[sight].satellite != track.satellite) ++sight;
    bool lasts = sight < sky.size() && wanted(sight, track.channel);
    if (lasts && is_phase(track.channel)) {
      lasts = epoch[sight].signals[track.channel - kPhase].slip == 0 &&
              !(std::fabs(geometry_free(sight) - track.geometry_free) > kGeometryFreeJump);
      track.geometry_free = geometry_free(sight);
    }
    track.sight = sight;
    if (lasts) continue;
    estimate_.remove(kFirstTrack + i);
    track = tracks_.back();
    tracks_.pop_back();
  }
  for (int sight = 0; sight < sky.size(); ++sight) {
    for (int channel = 0; channel < kRate; ++channel) {
      if (!wanted(sight, channel) || find_track(sight, channel) >= 0) continue;
      tracks_.push_back(
          {static_cast<int>(epoch[sight].satellite), channel, sight, time_, geometry_free(sight)});
      // A slow error is in units of its own standard deviation. `gather` centres an ambiguity.
      estimate_.append(0, is_phase(channel) ? kUnknownVariance : 1);
    }
  }
}

// Starts the clock and its drift, and again when they jump, as many receivers' do by a millisecond.
void RangeFilter::follow_clocks(const Epoch& epoch, const Antenna& antenna, const Sky& sky) {
  for (const int channel : {kCode, kRate}) {
    const bool rate = channel == kRate;
    const int state = rate ? kDrift : kClock, first = rate ? kVelocity : kPosition;
    int count = 0;
    for (int i = 0; i < sky.size(); ++i) {
      if (std::isnan(sky[i].misfit[channel])) continue;
      const int clock = clock_of(epoch[i]);
      scratch_[count++] =
          sky[i].misfit[channel] + (rate ? sky[i].direction.dot(antenna.velocity)
                                         : (clock == 0 ? 0 : -estimate_.mean(kClock + clock)));
    }
    if (count == 0) continue;
    const double seen = median_of(scratch_.data(), count);
    double variance = estimate_.covariance(state, state);
    for (int i = first; i < first + 3; ++i) variance += estimate_.covariance(i, i);
    const double gate = kFaultSigmas * std::sqrt(variance) + (rate ? kDriftJump : kClockJump);
    if (!clock_known_ || std::fabs(seen - estimate_.mean(state)) > gate ||
        (differential_ && !rate)) {
      estimate_.reset(state, seen, rate ? kUnknownVariance : kUnknownClockVariance);
    }
  }
  clock_known_ = true;
}

// Lists one channel's measurements: of one group with a clock of their own, or with -1 of all.
void RangeFilter::gather(const Epoch& epoch, const Antenna& antenna, const Sky& sky, int channel,
                         int group) {
  const std::size_t first = measurements_.size();
  int count = 0;
  for (int i = 0; i < sky.size(); ++i) {
    if (std::isnan(sky[i].misfit[channel]) || (group >= 0 && group_of(epoch[i]) != group)) continue;
    Measurement m{
        i,   channel, -1, find_track(i, channel), sky[i].misfit[channel], sky[i].variance[channel],
        true};
    if (channel == kRate) {
      m.clock = kDrift;
      m.value += sky[i].direction.dot(antenna.velocity);
      m.variance += antenna.missed_speed * antenna.missed_speed;
    } else {
      m.clock = kClock + clock_of(epoch[i]);
      m.variance = m.variance / (is_phase(channel) ? 1 : code_share_) +
                   antenna.missed_way * antenna.missed_way;
    }
    if (is_phase(channel) && m.track < 0) continue;
    if (!is_phase(channel)) {
      scratch_[count++] = m.value;
    } else if (tracks_[m.track - kFirstTrack].since < time_) {
      scratch_[count++] = m.value - estimate_.mean(m.track);
    }
    measurements_.push_back(m);
  }
  if (group < 0 || measurements_.size() == first) return;
  if (estimate_.full()) {
    measurements_.resize(first);
    return;
  }
  const double centre = count > 0 ? median_of(scratch_.data(), count) : estimate_.mean(kClock);
  const int clock = estimate_.append(centre, kUnknownVariance);
  for (std::size_t i = first; i < measurements_.size(); ++i) {
    Measurement& m = measurements_[i];
    m.clock = clock;
    if (m.track >= 0 && tracks_[m.track - kFirstTrack].since == time_) {
      estimate_.mean(m.track) = m.value - centre;
    }
  }
}

SparseRow RangeFilter::row_of(const Measurement& m, const Antenna& antenna, const Sky& sky) const {
  const Sight& sight = sky[m.sight];
  const Vector3<double> along = m.channel == kRate ? -sight.direction : sight.gradient;
  const int first = m.channel == kRate ? 3 : 0;
  SparseRow row;
  for (int i = 0; i < kErrors; ++i) row.add(i, antenna.h.block<1, 3>(i, first).dot(along));
  row.add(m.clock, 1);
  // The other systems' clocks are offsets from GPS's.
  if (m.clock > kClock && m.clock < kDrift) row.add(kClock, 1);
  if (m.channel != kRate) {
    const double dispersion = sight.dispersion[m.channel % kBands] * (is_phase(m.channel) ? -1 : 1);
    for (int i = 0; i < kAirErrors; ++i)
      row.add(kAir + i, sight.air[i] * (i == 0 ? 1 : dispersion));
  }
  if (m.track >= 0) row.add(m.track, is_phase(m.channel) ? 1 : sight.slow_sd);
  return row;
}

// Tests each residual against all the other measurements and the prediction together, takes back
// the worst, and tests again. A gate on innovations would let a fault through while the prediction
// is weak, and then reject the sound ranges that follow it.
void RangeFilter::exclude_faults(const Antenna& antenna, Sky& sky) {
  for (int round = 0;; ++round) {
    Measurement* worst = nullptr;
    double largest = kFaultSigmas * kFaultSigmas;
    for (Measurement& m : measurements_) {
      const Innovation<double> fitted = estimate_.predict(row_of(m, antenna, sky));
      const double residual = m.value - fitted.value;
      const double spread = m.variance + (m.used ? -fitted.variance : fitted.variance);
      sky[m.sight].residuals[m.channel] = {
          residual, spread, m.used ? MeasurementUse::kUsed : MeasurementUse::kOutlier};
      if (m.used && spread > 1e-4 * m.variance && residual * residual > largest * spread) {
        largest = residual * residual / spread;
        worst = &m;
      }
    }
    if (worst == nullptr || round == kMostExclusions) return;
    estimate_.condition(row_of(*worst, antenna, sky), worst->value, -worst->variance);
    worst->used = false;
  }
}

void RangeFilter::offer_ambiguities(const Epoch& epoch, const Sky& sky) {
  fixer_.clear();
  for (const Measurement& m : measurements_) {
    if (!is_phase(m.channel)) continue;
    Track& track = tracks_[m.track - kFirstTrack];
    if (!m.used) {
      // A slip that nothing announced: the next epoch starts a new arc.
      track.satellite = 0;
      continue;
    }
    const int band = m.channel - kPhase;
    const Sight& sight = sky[m.sight];
    if (sight.residuals[kCode + band].use == MeasurementUse::kUsed) {
      const double weight = code_share_ / sight.variance[kCode + band];
      track.weight += weight;
      track.averaged +=
          (m.value - sight.misfit[kCode + band] - track.averaged) * (weight / track.weight);
    }
    const double age = time_ - track.since;
    fixer_.add({m.track, group_of(epoch[m.sight]) * kBands + band,
                epoch[m.sight].signals[band].wavelength, m.variance * (1 + kYoungArc / (age + 0.5)),
                track.averaged, 1 / track.weight, age});
  }
}

RangeFilter::Outcome RangeFilter::update(const GnssConfig& config, const Epoch& epoch,
                                         const Antenna& antenna, Sky& sky, Covariance& covariance,
                                         bool hold) {
  const double dt = epoch[0].time - time_;
  differential_ = !std::isnan(epoch[0].base_age);
  if (dt > 0 && !(differential_ && dt > kLongestArcGap)) {
    advance(config, dt);
  } else {
    forget();
  }
  time_ = epoch[0].time;
  code_share_ = config.weighted && dt > 0 ? std::fmin(1, dt / kMultipathSeconds) : 1;
  // Alone and without phase, an epoch borrows nothing from the others, so its codes count in full.
  if (!hold && !config.carrier) code_share_ = 1;
  for (int j = 0; j < kErrors; ++j) {
    estimate_.mean(j) = 0;
    std::copy_n(&covariance(j, j), kErrors - j, &estimate_.covariance(j, j));
  }
  follow_tracks(config, epoch, sky);
  follow_clocks(epoch, antenna, sky);

  const int lasting = estimate_.size();
  measurements_.clear();
  const auto use = [&](int channel, int group) {
    const std::size_t first = measurements_.size();
    gather(epoch, antenna, sky, channel, group);
    for (std::size_t i = first; i < measurements_.size(); ++i) {
      const Measurement& m = measurements_[i];
      estimate_.condition(row_of(m, antenna, sky), m.value, m.variance);
    }
  };
  if (hold) use(kRate, -1);
  if (!differential_) use(kCode, -1);
  for (int i = 0; differential_ && i < kRate * kGroups; ++i) use(i / kGroups, i % kGroups);
  exclude_faults(antenna, sky);
  estimate_.truncate(lasting);

  Outcome outcome;
  for (const Measurement& m : measurements_) {
    ++(m.used ? outcome.used : outcome.excluded);
    outcome.phases += m.used && is_phase(m.channel) ? 1 : 0;
  }
  if (differential_ && config.carrier) {
    offer_ambiguities(epoch, sky);
    outcome.ambiguities = fixer_.fix(config, estimate_, hold);
  }
  for (int j = 0; j < kErrors; ++j) {
    outcome.error[j] = estimate_.mean(j);
    for (int i = 0; i < kErrors; ++i) covariance(i, j) = estimate_.covariance(i, j);
  }
  return outcome;
}

}  // namespace estikit::nav
