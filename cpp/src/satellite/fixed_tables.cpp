#include "estikit/satellite/fixed_tables.hpp"

#include <cmath>

namespace estikit::satellite {
namespace {

using fixed::Wide;
constexpr int kSignalBits = 12, kMantissaBits = 27, kLogBits = 16, kShareBits = 30;
constexpr int kResidualBits = FixedOutput::kResidualBits, kOneBits = FixedOutput::kProbabilityBits;
constexpr fixed::Raw kCertain = 1 << kOneBits;

// Of a value with other fraction bits.
Wide log_of(fixed::Raw value, int bits) {
  constexpr Wide kLn2 = fixed::constant(0.6931471805599453, kLogBits);
  return fixed::log(std::max<fixed::Raw>(value, 1), kLogBits) + (kLogBits - bits) * kLn2;
}

// In Q30, of a logarithm that is not positive.
fixed::Raw exp_of(Wide logarithm) {
  constexpr int kBits = 26;
  if (logarithm < -22 * (1 << kLogBits)) return 0;
  return fixed::exp(static_cast<fixed::Raw>(logarithm * (1 << (kBits - kLogBits))), kBits)
         << (kOneBits - kBits);
}

}  // namespace

FixedTables::FixedTables(const MonitorConfig& config)
    : nodes_(config.tables.size() / kNodeSize),
      thrust_unit_(config.accelerometer_noise),
      tables_(config.tables.size()),
      blend_(kNodeSize) {
  output_units_ << config.angle_noise, Vector::Constant(config.gps_noise);
  state_units_ << Vector::Constant(config.gps_noise), Vector::Constant(config.gps_noise / 4),
      Vector::Constant(config.angle_noise.minCoeff());
  const auto scaled = [&](std::size_t node, int row, int column) {
    const float* first = &config.tables[node * kNodeSize];
    const auto& units = row < kGain ? state_units_ : output_units_;
    return first[row * kTableSize + column] * units[column] *
           row_scale(row, *reinterpret_cast<const TableNode*>(first));
  };
  for (int row = 0; row < kRows; ++row) {
    double peak = 0;
    for (std::size_t i = 0; i < nodes_ * kTableSize; ++i)
      peak = std::fmax(peak, std::fabs(scaled(i / kTableSize, row, i % kTableSize)));
    int exponent = 0;
    std::frexp(peak, &exponent);
    shifts_[row] = std::clamp(kMantissaBits - exponent, 0, 60);
    for (std::size_t i = 0; i < nodes_ * kTableSize; ++i) {
      tables_[i / kTableSize * kNodeSize + row * kTableSize + i % kTableSize] =
          fixed::from_double(scaled(i / kTableSize, row, i % kTableSize), shifts_[row]);
    }
  }
  for (std::size_t i = 0; i < tables_.size(); ++i) {
    if (i % kNodeSize >= kLow)
      tables_[i] = fixed::from_double(std::fmin(config.tables[i], 1e6), kResidualBits);
  }
  for (int i = 0; i < static_cast<int>(tails_.size()); ++i) {
    const double z = static_cast<double>(i) / kTailSteps - kTailEnd;
    tails_[i] = fixed::from_double(std::log(std::erfc(z * 0.7071067811865476) / 2), kLogBits);
  }
  restart();
}

// One over the unit of what the row gives.
double FixedTables::row_scale(int row, const TableNode& node) const {
  constexpr double kToResidual = 1.0 / (1 << (kSignalBits - kResidualBits));
  if (row >= kParity) return kToResidual / node.noise[kFilters + row - kParity];
  if (row >= kProjector) return kToResidual / node.noise[(row - kProjector) / kProjectorRows];
  return 1 / (row >= kOutput && row < kGain ? output_units_ : state_units_)[row % kTableSize];
}

void FixedTables::restart() {
  constexpr auto kStart = static_cast<Raw>(fixed::constant(kPrior, kOneBits));
  differences_ = last_residuals_ = {};
  posterior_.fill(kStart);
  samples_ = thrust_mismatches_ = 0;
}

FixedInput FixedTables::quantise(double phase, const TableFilters::Column& innovation,
                                 const TableFilters::Column& correction,
                                 const Vector& thrust_error) const {
  FixedInput input{static_cast<std::uint32_t>(static_cast<Wide>(phase * 0x1p24)) << 8, {}, {}, {}};
  for (int i = 0; i < kTableSize; ++i) {
    input.innovation[i] = fixed::from_double(innovation[i] / output_units_[i], kSignalBits);
    input.correction[i] = fixed::from_double(correction[i] / state_units_[i], kSignalBits);
  }
  for (int i = 0; i < 3; ++i)
    input.thrust_error[i] =
        fixed::from_double(std::fabs(thrust_error[i]) / thrust_unit_, kResidualBits);
  return input;
}

fixed::Raw FixedTables::dot(const Raw* node, int row, const FixedColumn& column) const {
  Wide sum = 0;
  for (int j = 0; j < kTableSize; ++j) sum += Wide{node[row * kTableSize + j]} * column[j];
  return fixed::narrow(sum, shifts_[row]);
}

FixedColumn FixedTables::times(int first_row, const FixedColumn& column) const {
  FixedColumn product;
  for (int i = 0; i < kTableSize; ++i) product[i] = dot(blend_.data(), first_row + i, column);
  return product;
}

fixed::Raw FixedTables::norm(int first_row, int rows, const FixedColumn& column) const {
  Wide sides[2];
  for (int side = 0; side < 2; ++side) {
    std::uint64_t squares = 0;
    for (int row = first_row; row < first_row + rows; ++row) {
      const Wide value = dot(side == 0 ? before_ : after_, row, column);
      squares += static_cast<std::uint64_t>(value * value) / 2;
    }
    sides[side] = fixed::integer_sqrt(std::min(squares, std::uint64_t{1} << 61) * 2);
  }
  return fixed::saturate(sides[0] + ((sides[1] - sides[0]) * share_ >> kShareBits));
}

const FixedOutput& FixedTables::step(const FixedInput& input) {
  const std::uint32_t saturations = fixed::saturations;
  const std::uint64_t place = std::uint64_t{input.phase} * nodes_;
  const auto node = static_cast<std::size_t>(place >> 32);
  before_ = &tables_[node * kNodeSize];
  after_ = &tables_[(node + 1) % nodes_ * kNodeSize];
  share_ = static_cast<Raw>(static_cast<std::uint32_t>(place) >> (32 - kShareBits));
  const auto blend = [this](int first, int end) {
    for (int i = first; i < end; ++i)
      blend_[i] =
          before_[i] + static_cast<Raw>(Wide{after_[i] - before_[i]} * share_ >> kShareBits);
  };
  blend(0, kProjector * kTableSize);
  blend(kLow, kNodeSize);

  for (int i = 0; i < kFilters; ++i) {
    const FixedColumn predicted = times(kTransition, differences_[i]);
    FixedColumn own = times(kOutput, predicted),
                change = times(kLagGain + i * kTableSize, last_residuals_[i]);
    for (int j = 0; j < kTableSize; ++j)
      own[j] = fixed::saturate(Wide{input.innovation[j]} - own[j]);
    const FixedColumn gained = times(kGain + i * kTableSize, own);
    for (int j = 0; j < kTableSize; ++j) change[j] = fixed::saturate(Wide{change[j]} + gained[j]);
    const FixedColumn explained = times(kOutput, change);
    for (int j = 0; j < kTableSize; ++j) {
      last_residuals_[i][j] = fixed::saturate(Wide{own[j]} - explained[j]);
      differences_[i][j] = fixed::saturate(Wide{predicted[j]} + change[j] - input.correction[j]);
    }
    output_.residuals[i] =
        norm(kProjector + i * kProjectorRows, kProjectorRows, last_residuals_[i]);
  }
  for (int i = 0; i < 3; ++i) {
    output_.residuals[kFilters + i] = norm(kParity + i, 1, input.innovation);
    output_.residuals[kFilters + 3 + i] = input.thrust_error[i];
  }
  samples_ = std::min(samples_ + 1, kSettlingSamples);
  output_.settled = samples_ == kSettlingSamples ? 1 : 0;
  if (output_.settled != 0) test();
  output_.saturations = fixed::saturations - saturations;
  return output_;
}

// The logarithm of the normal's upper tail: from a table, and beyond it from the asymptote.
Wide FixedTables::log_tail(Raw z) const {
  constexpr Raw kEnd = kTailEnd << kResidualBits, kStep = (1 << kResidualBits) / kTailSteps;
  if (z <= -kEnd) return 0;
  if (z >= kEnd) {
    // The 1 / z factor is taken to second order about the table's end, which is enough to rank by.
    const Wide beyond = std::min<Raw>(z - kEnd, kEnd);
    return tails_[2 * kTailSteps * kTailEnd] -
           ((Wide{z} * z - Wide{kEnd} * kEnd) >> (2 * kResidualBits + 1 - kLogBits)) - beyond * 8 +
           (beyond * beyond >> 12);
  }
  const int i = (z + kEnd) / kStep;
  return tails_[i] + (tails_[i + 1] - tails_[i]) * ((z + kEnd) % kStep) / kStep;
}

Wide FixedTables::log_density(Raw x, Raw low, Raw high) const {
  constexpr Wide kLn2 = fixed::constant(0.6931471805599453, kLogBits);
  const Raw width = std::max<Raw>(high - low, 1), outside = std::max(low - x, x - high);
  const Wide near = log_tail(outside);
  const Wide apart = log_tail(fixed::saturate(Wide{outside} + width)) - near;
  // log(1 - e^apart) - log(width), by parabolas through each octave: right to 0.01.
  const auto rough_log = [](std::uint32_t value, int bits) {
    const int top = 31 - __builtin_clz(value | 1U);
    const Wide part = (value << (31 - top) & 0x7FFFFFFFU) >> (31 - kLogBits);
    return (((top - bits) * (Wide{1} << kLogBits) + part +
             ((part * (65536 - part) >> kLogBits) * 22600 >> kLogBits)) *
            kLn2) >>
           kLogBits;
  };
  Wide lost = 0;
  if (apart > -6 * (1 << kLogBits)) {
    const Wide twos = -apart * 94548 >> kLogBits, part = twos & 0xFFFF;
    const Wide kept =
        (65536 - part / 2 - ((part * (65536 - part) >> kLogBits) * 11244 >> kLogBits)) >>
        (twos >> kLogBits);
    lost = rough_log(static_cast<std::uint32_t>(65536 - kept), kLogBits);
  }
  return near + lost - rough_log(width, kResidualBits);
}

void FixedTables::test() {
  constexpr auto kStep = static_cast<Raw>(fixed::constant(kTransitionOdds, kOneBits));
  std::array<Wide, kHypotheses> logs{};
  Raw unchanged = kCertain;
  for (int i = kHypotheses - 1; i >= 0; --i) {
    const Raw changed = std::min<Raw>(posterior_[i] + kStep, kCertain);
    logs[i] = log_of(i == 0 ? unchanged : changed, kOneBits);
    unchanged = fixed::multiply(unchanged, kCertain - changed, kOneBits);
    for (int j = 0; j < kResiduals; ++j) {
      logs[i] += log_density(output_.residuals[j], blend_[kLow + i * kResiduals + j],
                             blend_[kHigh + i * kResiduals + j]);
    }
  }
  const Wide best = *std::max_element(logs.begin(), logs.end());
  Wide total = 0;
  for (int i = 0; i < kHypotheses; ++i) total += posterior_[i] = exp_of(logs[i] - best);
  for (Raw& probability : posterior_)
    probability = static_cast<Raw>(probability * Wide{kCertain} / total);
  output_.probabilities = posterior_;
  hold_back_names(output_.residuals, Raw{1} << kResidualBits, thrust_mismatches_,
                  output_.probabilities);
}

}  // namespace estikit::satellite
