#include "estikit/nav/ranging.hpp"

#include <bitset>

#include "estikit/nav/sky.hpp"

namespace estikit::nav {
namespace {

constexpr double kOldestBase = 30;  // s
constexpr std::size_t kFewestShared = 4;
constexpr double kVelocityStep = 0.01;  // s
// Broadcast accuracies are bounds, about twice the usual error.
constexpr double kAccuracyShare = 0.5, kLeastOrbitSd = 1, kWorstAccuracy = 100;

bool numbered(double satellite) { return satellite > 0 && satellite < kSatelliteNumbers; }

// Replaces the first code by the ionosphere-free combination, if there are two.
void combine(Range& range) {
  const Signal &first = range.signals[0], &second = range.signals[1];
  if (std::isnan(first.code + second.code)) return;
  const double ratio = second.wavelength / first.wavelength, gain = 1 / (ratio * ratio - 1);
  range.signals[0].code += gain * (first.code - second.code);
  range.combined = std::hypot(1 + gain, gain);
}

}  // namespace

Ranging::Ranging(const GnssConfig& config, Rows<Ephemeris> ephemerides, int week)
    : config_(config), of_satellite_(kSatelliteNumbers) {
  for (Ephemeris ephemeris : ephemerides) {
    if (!numbered(ephemeris.satellite)) continue;
    ephemeris.toc += (ephemeris.week - week) * kWeekSeconds;
    ephemeris.toe += (ephemeris.week - week) * kWeekSeconds;
    of_satellite_[static_cast<int>(ephemeris.satellite)].push_back(ephemeris);
  }
}

const Ephemeris* Ranging::choose(int satellite, double time) const {
  const Ephemeris* best = nullptr;
  double least = std::numeric_limits<double>::infinity();
  for (const Ephemeris& candidate : of_satellite_[satellite]) {
    const double age = time - candidate.toe;
    // Galileo's orbits are fitted forwards from toe, and decay quickly before it.
    const double cost = age < 0 && system_of(satellite) == kGalileo ? -10 * age : std::fabs(age);
    if (cost < least && std::fabs(age) <= validity(candidate)) {
      least = cost;
      best = &candidate;
    }
  }
  const bool healthy = best != nullptr && best->health == 0 && best->accuracy >= 0 &&
                       best->accuracy < kWorstAccuracy;
  return healthy ? best : nullptr;
}

bool Ranging::locate(const Ephemeris& ephemeris, const int* bands, Range& range) const {
  const double code = range.signals[std::isnan(range.signals[0].code) ? 1 : 0].code;
  if (!(std::fabs(code) < 1e9)) return false;
  const bool beacon = system_of(range.satellite) == kBeacon;
  double sent = range.time - code / kLightSpeed;
  if (!beacon) sent -= ephemeris.af0 + ephemeris.af1 * (sent - ephemeris.toc);
  const SatelliteState now = satellite_at(ephemeris, sent);
  std::copy_n(now.position, 3, range.position);
  if (!std::isnan(range.rate)) {
    const double later_time = sent + kVelocityStep, step = later_time - sent;
    const SatelliteState later = satellite_at(ephemeris, later_time);
    for (int i = 0; i < 3; ++i) range.velocity[i] = (later.position[i] - now.position[i]) / step;
    range.rate += kLightSpeed * (later.clock - now.clock) / step;
  }
  for (int band = 0; band < kBands; ++band) {
    if (bands[band] == 0) continue;
    range.signals[band].code += kLightSpeed * (now.clock - group_delay(ephemeris, bands[band]));
    range.signals[band].phase += kLightSpeed * now.clock;
  }
  range.orbit_sd = std::fmax(kLeastOrbitSd, kAccuracyShare * ephemeris.accuracy);
  return std::isfinite(now.position[0] + now.position[1] + now.position[2] + now.clock);
}

void Ranging::measure(Rows<Observation> epoch, double ephemeris_time,
                      std::vector<Range>& ranges) const {
  ranges.clear();
  for (std::ptrdiff_t next = 0; next < epoch.count;) {
    Range range;
    range.time = epoch[next].time;
    range.satellite = epoch[next].satellite;
    if (!numbered(range.satellite)) return;
    const System system = system_of(range.satellite);
    const int* bands = &config_.bands[system * kBands];
    for (; next < epoch.count && epoch[next].satellite == range.satellite; ++next) {
      const Observation& seen = epoch[next];
      for (int band = 0; band < kBands; ++band) {
        if (bands[band] == 0 || seen.band != bands[band]) continue;
        const double wavelength = kLightSpeed / frequency_of(system, bands[band]);
        range.signals[band] = {wavelength, seen.code, seen.phase * wavelength, seen.strength,
                               seen.slip};
        if (band == 0) range.rate = -seen.doppler * wavelength;
      }
    }
    const Ephemeris* ephemeris = choose(static_cast<int>(range.satellite), ephemeris_time);
    if (ephemeris != nullptr && locate(*ephemeris, bands, range)) ranges.push_back(range);
  }
}

bool Ranging::subtract(const std::vector<Range>& base, std::vector<Range>& rover) const {
  const Viewpoint viewpoint(config_, from_ecef(Vector3<double>(config_.base.data())));
  std::vector<Range> shared;
  std::vector<double> clocks;
  Sight sight;
  for (Range range : rover) {
    const auto same = std::find_if(base.begin(), base.end(),
                                   [&](const Range& r) { return r.satellite == range.satellite; });
    if (same == base.end()) continue;
    Range at_base = *same;
    at_base.base_age = range.base_age = std::fabs(range.time - same->time);
    viewpoint.look(at_base, sight);
    if (!sight.visible) continue;
    for (int band = 0; band < kBands; ++band) {
      range.signals[band].code -= sight.misfit[kCode + band];
      range.signals[band].phase -= sight.misfit[kPhase + band];
      range.signals[band].slip = std::fmax(range.signals[band].slip, same->signals[band].slip);
    }
    if (!std::isnan(range.signals[0].code)) clocks.push_back(sight.misfit[kCode]);
    shared.push_back(range);
  }
  if (clocks.empty() || clocks.size() < std::min(kFewestShared, rover.size())) return false;
  // The base's clock is put back, so that what is left is the rover's, which dates the epoch.
  const double clock = median_of(clocks.data(), static_cast<int>(clocks.size()));
  for (Range& range : shared) {
    for (Signal& signal : range.signals) {
      signal.code += clock;
      signal.phase += clock;
    }
  }
  rover.swap(shared);
  return true;
}

void Ranging::run(Rows<Observation> rover, Rows<Observation> base,
                  std::vector<Range>& ranges) const {
  std::vector<Range> of_rover, of_base;
  Rows<Observation> nearest;
  // The base may run faster or slower than the rover; each of its slips must count once.
  std::array<std::bitset<kSatelliteNumbers>, kBands> slipped;
  while (rover.count > 0) {
    const Rows<Observation> epoch = rover.pop_epoch();
    const double time = epoch[0].time;
    while (base.count > 0 && (nearest.count == 0 || base[0].time - time < time - nearest[0].time)) {
      nearest = base.pop_epoch();
      for (const Observation& seen : nearest) {
        if (seen.slip == 0 || !numbered(seen.satellite)) continue;
        for (int band = 0; band < kBands; ++band) {
          if (seen.band == config_.bands[system_of(seen.satellite) * kBands + band]) {
            slipped[band][static_cast<int>(seen.satellite)] = true;
          }
        }
      }
    }
    measure(epoch, time, of_rover);
    bool differential = nearest.count > 0 && std::fabs(nearest[0].time - time) <= kOldestBase;
    if (differential) {
      // Both take the same ephemeris, or its error would not cancel.
      measure(nearest, time, of_base);
      for (Range& range : of_base) {
        for (int band = 0; band < kBands; ++band) {
          range.signals[band].slip = slipped[band][static_cast<int>(range.satellite)] ? 1 : 0;
        }
      }
      slipped = {};
      differential = subtract(of_base, of_rover);
    }
    for (Range& range : of_rover) {
      if (!differential && system_of(range.satellite) == kBeacon) continue;  // its clock is unknown
      if (!differential && config_.ionosphere == Ionosphere::kDualFrequency) combine(range);
      ranges.push_back(range);
    }
  }
}

}  // namespace estikit::nav
