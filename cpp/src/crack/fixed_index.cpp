#include "estikit/crack/fixed_index.hpp"

#include <algorithm>
#include <cmath>

namespace estikit::crack {
namespace {

using fixed::Raw, fixed::Wide;
// Samples gain 11 bits below the ADC's last, and keep 5 above its first for the filter's swing.
constexpr int kGuardBits = 11, kCoefficientBits = 29, kPeakBits = 20;

}  // namespace

FixedDamageIndex::FixedDamageIndex(const IndexConfig& config)
    : signal_(config.baseline.size()),
      gate_start_(config.gate_start),
      gate_end_(config.gate_end),
      full_scale_(config.full_scale > 0 ? static_cast<int>(std::fmin(config.full_scale, 32767))
                                        : 32767) {
  for (const double value : config.sections)
    sections_.push_back(fixed::from_double(value, kCoefficientBits));
  double peak = 1e-300;
  for (const double value : config.baseline) peak = std::fmax(peak, std::fabs(value));
  baseline_.reserve(signal_.size());
  for (const double value : config.baseline)
    baseline_.push_back(fixed::from_double(value / peak, 15 + kGuardBits));
  condition(baseline_);
}

void FixedDamageIndex::condition(std::vector<Raw>& signal) const {
  const Raw offset = sections_.empty() ? 0 : signal[0];
  for (Raw& value : signal) value -= offset;
  for (auto c = sections_.begin(); c != sections_.end(); c += 5) {
    Raw in[2] = {}, out[2] = {};
    for (Raw& value : signal) {
      const Raw result =
          fixed::narrow(Wide{c[0]} * value + Wide{c[1]} * in[0] + Wide{c[2]} * in[1] -
                            Wide{c[3]} * out[0] - Wide{c[4]} * out[1],
                        kCoefficientBits);
      in[1] = in[0];
      in[0] = value;
      out[1] = out[0];
      value = out[0] = result;
    }
  }
  std::uint32_t bits = 1;
  for (int i = gate_start_; i < gate_end_; ++i)
    bits |= static_cast<std::uint32_t>(signal[i] < 0 ? ~signal[i] : signal[i]);
  const int excess = std::max(32 - __builtin_clz(bits) - kPeakBits, 0);
  for (int i = gate_start_; i < gate_end_; ++i)
    signal[i] = static_cast<Raw>(fixed::shift_right(signal[i], excess));
}

FixedReading FixedDamageIndex::step(const std::int16_t* samples) {
  const std::uint32_t saturations = fixed::saturations;
  FixedReading reading{-1, 0, 0};
  for (int i = 0; i < size(); ++i) signal_[i] = samples[i] * (1 << kGuardBits);
  condition(signal_);
  Wide cross = 0, own = 0, other = 0;
  for (int i = gate_start_; i < gate_end_; ++i) {
    reading.clipped += samples[i] >= full_scale_ || samples[i] <= -full_scale_ ? 1 : 0;
    cross += Wide{baseline_[i]} * signal_[i];
    own += Wide{baseline_[i]} * baseline_[i];
    other += Wide{signal_[i]} * signal_[i];
  }
  Wide lengths = Wide{fixed::integer_sqrt(own)} * fixed::integer_sqrt(other);
  for (cross = cross < 0 ? -cross : cross; lengths > fixed::kMost / 2; lengths >>= 1) cross >>= 1;
  if (lengths > 0)
    reading.index = std::max<Raw>(
        (1 << 30) - static_cast<Raw>(std::min(cross, lengths) * (1 << 30) / lengths), 0);
  reading.saturations = fixed::saturations - saturations;
  return reading;
}

}  // namespace estikit::crack
