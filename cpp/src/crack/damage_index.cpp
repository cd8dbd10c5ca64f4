#include "estikit/crack/damage_index.hpp"

#include <algorithm>
#include <cmath>

namespace estikit::crack {
namespace {

// A sine's peak is never this flat, unless it is only a few counts high.
constexpr int kFlatTop = 4;
constexpr double kLeastCounts = 200;
constexpr int kRefinements = 24;

// Catmull-Rom, and zero outside the record.
double interpolate(const std::vector<double>& signal, double at) {
  const auto i = static_cast<std::size_t>(at);
  if (i + 1 >= signal.size()) return i < signal.size() ? signal[i] : 0;
  const double t = at - static_cast<double>(i), b = signal[i], c = signal[i + 1];
  const double a = i > 0 ? signal[i - 1] : b, d = i + 2 < signal.size() ? signal[i + 2] : c;
  return b + t / 2 * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)));
}

}  // namespace

const char* IndexConfig::problem() const {
  if (gate_start < 0 || gate_end - gate_start < 4 || gate_end > static_cast<int>(baseline.size())) {
    return "the gate must hold at least four samples of the record";
  }
  if (!(most_stretch >= 0 && most_stretch <= 0.1)) return "the stretch must be from 0 to 0.1";
  return sections.size() % 5 == 0 ? nullptr : "a filter section has five coefficients";
}

DamageIndex::DamageIndex(const IndexConfig& config)
    : baseline_(config.baseline),
      signal_(baseline_.size()),
      sections_(config.sections),
      gate_start_(config.gate_start),
      gate_end_(config.gate_end),
      most_stretch_(config.most_stretch),
      full_scale_(config.full_scale) {
  band_pass(baseline_);
  double energy = 1e-300, slope_energy = 1e-300;
  for (int i = gate_start_ + 1; i < gate_end_; ++i) {
    energy += baseline_[i] * baseline_[i];
    slope_energy += (baseline_[i] - baseline_[i - 1]) * (baseline_[i] - baseline_[i - 1]);
  }
  // A step of the search moves the gate's end by half a radian of the carrier.
  stretch_step_ = 0.5 * std::sqrt(energy / slope_energy) / gate_end_;
}

void DamageIndex::band_pass(std::vector<double>& signal) const {
  // Starting from the first value keeps an ADC's offset from ringing the filter.
  const double offset = sections_.empty() ? 0 : signal[0];
  for (double& value : signal) value -= offset;
  for (auto c = sections_.begin(); c != sections_.end(); c += 5) {
    double first = 0, second = 0;
    for (double& value : signal) {
      const double out = c[0] * value + first;
      first = c[1] * value - c[3] * out + second;
      second = c[2] * value - c[4] * out;
      value = out;
    }
  }
}

double DamageIndex::correlation(double stretch) const {
  double cross = 0, own = 0, other = 0;
  const double rate = 1 / (1 + stretch);
  for (int i = gate_start_; i < gate_end_; ++i) {
    const double reference = stretch == 0 ? baseline_[i] : interpolate(baseline_, i * rate);
    cross += reference * signal_[i];
    own += reference * reference;
    other += signal_[i] * signal_[i];
  }
  return cross / std::sqrt(own) / std::sqrt(other);
}

// The sign counts here, or a shift of half a period would pass for a match.
double DamageIndex::best_stretch() const {
  const int steps = static_cast<int>(std::ceil(most_stretch_ / stretch_step_));
  double best = 0, peak = -2, width = most_stretch_ / steps;
  const auto attempt = [&](double stretch) {
    const double value = std::fabs(stretch) <= most_stretch_ ? correlation(stretch) : -2;
    if (value > peak) {
      peak = value;
      best = stretch;
    }
  };
  for (int i = -steps; i <= steps; ++i) attempt(i * width);
  for (int i = 0; i < kRefinements / 2; ++i) {
    const double centre = best;
    width /= 2;
    attempt(centre - width);
    attempt(centre + width);
  }
  return best;
}

template <class Sample>
IndexReading DamageIndex::step(const Sample* samples) {
  std::copy_n(samples, signal_.size(), signal_.begin());
  IndexReading reading;
  const auto [lowest, highest] =
      std::minmax_element(signal_.begin() + gate_start_, signal_.begin() + gate_end_);
  double finest = *highest - *lowest;
  int at_full_scale = 0, flat = 0;
  for (int i = gate_start_ + 1, run = 1; i < gate_end_; ++i) {
    const double change = std::fabs(signal_[i] - signal_[i - 1]);
    if (change > 0) finest = std::min(finest, change);
    run = change == 0 && (signal_[i] == *lowest || signal_[i] == *highest) ? run + 1 : 1;
    flat += run == kFlatTop ? kFlatTop : static_cast<int>(run > kFlatTop);
    at_full_scale += static_cast<int>(full_scale_ > 0 && std::fabs(signal_[i]) >= full_scale_);
  }
  reading.clipped = std::max(at_full_scale, *highest - *lowest > kLeastCounts * finest ? flat : 0);
  band_pass(signal_);
  if (most_stretch_ > 0) reading.stretch = best_stretch();
  const double index = 1 - std::fabs(correlation(reading.stretch));
  reading.index = index < 0 ? 0 : index;
  return reading;
}

template IndexReading DamageIndex::step(const double*);
template IndexReading DamageIndex::step(const float*);
template IndexReading DamageIndex::step(const std::int16_t*);

}  // namespace estikit::crack
