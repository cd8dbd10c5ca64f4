#include "estikit/math/fixed.hpp"

#include <array>

namespace estikit::fixed {
namespace {

// The elementary functions work in Q60, so that their results are right to the last of 32 bits.
constexpr int kWork = 60;
constexpr Wide kOne = Wide{1} << kWork;
constexpr Wide kLn2 = 0x0B17217F7D1CF79B, kHalfPi = 0x1921FB54442D1847,
               kInverseTwoPi = 0x028BE60DB9391055;

// a * b / 2^60, for values under 8.
Wide times(Wide a, Wide b) {
  const Wide a_high = a >> 32, b_high = b >> 32;
  const Wide a_low = (a & 0xFFFFFFFF) >> 2, b_low = (b & 0xFFFFFFFF) >> 2;
  return a_high * b_high * 16 + ((a_high * b_low + b_high * a_low + (a_low * b_low >> 30)) >> 26);
}

template <std::size_t Terms>
Wide polynomial(const std::array<Wide, Terms>& coefficients, Wide x) {
  Wide sum = 0;
  for (auto next = coefficients.rbegin(); next != coefficients.rend(); ++next)
    sum = times(sum, x) + *next;
  return sum;
}

// 1 / (first + step * k)!, or without `factorial` 1 / (first + step * k).
template <std::size_t Terms>
constexpr std::array<Wide, Terms> series(int first, int step, bool factorial) {
  std::array<Wide, Terms> coefficients{};
  for (std::size_t k = 0; k < Terms; ++k) {
    const int n = first + step * static_cast<int>(k);
    coefficients[k] = factorial ? kOne : kOne / n;
    for (int i = 2; factorial && i <= n; ++i) coefficients[k] /= i;
  }
  return coefficients;
}

constexpr auto kExpSeries = series<12>(0, 1, true);
constexpr auto kSineSeries = series<9>(1, 2, true);
constexpr auto kOddSeries = series<13>(1, 2, false);
constexpr auto kLogSeries = series<7>(1, 2, false);

// a / b in Q60, for |a| <= b < 2^33.
Wide ratio(Wide a, Wide b) {
  const Wide first = a * (Wide{1} << 30);
  return first / b * (Wide{1} << 30) + first % b * (Wide{1} << 30) / b;
}

// Of an angle whose full turn is 2^64.
Wide sine_of_turn(std::uint64_t angle) {
  auto folded = static_cast<Wide>(angle);
  if (folded > (Wide{1} << 62) || folded < -(Wide{1} << 62))
    folded = static_cast<Wide>((std::uint64_t{1} << 63) - angle);
  const Wide x = times(folded >> 2, kHalfPi);
  return times(x, polynomial(kSineSeries, -times(x, x)));
}

std::uint64_t to_turn(Raw radians, int bits) {
  constexpr Wide kHigh = kInverseTwoPi >> 28, kLow = kInverseTwoPi & ((1 << 28) - 1);
  const Wide low = radians * kLow;
  return (static_cast<std::uint64_t>(radians * kHigh) << (32 - bits)) +
         (bits < 4 ? static_cast<std::uint64_t>(low) << (4 - bits)
                   : static_cast<std::uint64_t>(low >> (bits - 4)));
}

}  // namespace

Raw divide(Raw a, Raw b, int bits) {
  if (b == 0) return saturate(a < 0 ? Wide{kLeast} - 1 : Wide{kMost} + 1);
  const Wide top = (b < 0 ? -Wide{a} : Wide{a}) * (Wide{1} << bits),
             bottom = b < 0 ? -Wide{b} : Wide{b};
  const Wide rest = top % bottom;
  return saturate(top / bottom + (2 * rest >= bottom ? 1 : (2 * rest < -bottom ? -1 : 0)));
}

std::uint32_t integer_sqrt(std::uint64_t value) {
  if (value == 0) return 0;
  std::uint64_t root = 0;
  for (std::uint64_t bit = std::uint64_t{1} << ((63 - __builtin_clzll(value)) & ~1); bit != 0;
       bit >>= 2) {
    const std::uint64_t trial = root + bit;
    root >>= 1;
    if (value >= trial) {
      value -= trial;
      root += bit;
    }
  }
  return static_cast<std::uint32_t>(root + (value > root && root < 0xFFFFFFFFU ? 1 : 0));
}

Raw sqrt(Raw value, int bits) {
  saturations += value < 0 ? 1 : 0;
  return value < 0 ? 0 : saturate(integer_sqrt(static_cast<std::uint64_t>(value) << bits));
}

Raw log(Raw value, int bits) {
  if (value <= 0) return saturate(Wide{kLeast} - 1);
  // value = mantissa * 2^exponent, with the mantissa within a factor of root 2 of one.
  int exponent = 31 - __builtin_clz(static_cast<unsigned>(value));
  exponent += Wide{value} * value >> (2 * exponent) >= 2 ? 1 : 0;
  const Wide unit = Wide{1} << exponent, s = ratio(value - unit, value + unit);
  const Wide mantissa_log = 2 * times(s, polynomial(kLogSeries, times(s, s)));
  return narrow((mantissa_log >> 4) + (exponent - bits) * (kLn2 >> 4), kWork - 4 - bits);
}

Raw exp(Raw value, int bits) {
  const Raw whole = value >> bits;
  if (whole >= 22) return saturate(Wide{kMost} + 1);
  if (whole < -24) return 0;
  constexpr Wide kStep = kLn2 >> 4;
  const Wide x = value * (Wide{1} << (kWork - 4 - bits));
  const Wide twos = (x + 40 * kStep + kStep / 2) / kStep - 40;
  const auto shift = static_cast<int>(kWork - bits - twos);
  if (shift > 62) return 0;
  return narrow(polynomial(kExpSeries, (x - twos * kStep) * 16), shift < 0 ? 0 : shift);
}

Raw sin(Raw radians, int bits) {
  return narrow(sine_of_turn(to_turn(radians, bits)), kWork - bits);
}

Raw cos(Raw radians, int bits) {
  return narrow(sine_of_turn(to_turn(radians, bits) + (std::uint64_t{1} << 62)), kWork - bits);
}

Raw atan2(Raw y, Raw x, int bits) {
  const Wide up = y < 0 ? -Wide{y} : Wide{y}, along = x < 0 ? -Wide{x} : Wide{x};
  if (up == 0 && along == 0) return 0;
  const Wide small = up < along ? up : along, large = up + along - small;
  // Beyond 22.5 degrees the angle is measured from the diagonal, which keeps the series short.
  const bool diagonal = small * 169 > large * 70;
  const Wide t = diagonal ? ratio(small - large, small + large) : ratio(small, large);
  Wide angle = times(t, polynomial(kOddSeries, -times(t, t))) + (diagonal ? kHalfPi / 2 : 0);
  if (up > along) angle = kHalfPi - angle;
  if (x < 0) angle = 2 * kHalfPi - angle;
  return narrow(y < 0 ? -angle : angle, kWork - bits);
}

Raw turn_sine(std::uint32_t angle) {
  auto x = static_cast<Raw>(angle);  // a quarter turn is one in Q30
  if (x > (1 << 30) || x < -(1 << 30)) x = static_cast<Raw>(0x80000000U - angle);
  constexpr auto kTerms = [] {
    std::array<Raw, 8> terms{};
    double term = 1.5707963267948966;
    for (int k = 0; k < 8; ++k) {
      terms[7 - k] = static_cast<Raw>(constant(term, 30));
      term *= -2.4674011002723395 / ((2 * k + 2) * (2 * k + 3));
    }
    return terms;
  }();
  const auto product = [](Raw a, Raw b) {
    return static_cast<Raw>((Wide{a} * b + (1 << 29)) >> 30);
  };
  const Raw square = product(x, x);
  Raw sum = 0;
  for (const Raw term : kTerms) sum = product(sum, square) + term;
  return product(sum, x);
}

}  // namespace estikit::fixed
