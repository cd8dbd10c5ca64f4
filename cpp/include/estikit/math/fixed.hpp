// 32-bit fixed point in any Q format. Results are rounded to nearest and saturate, which is
// counted. Only integer arithmetic is used, so every processor gives the same bits.
#pragma once

#include <cstdint>
#include <limits>

namespace estikit::fixed {

using Raw = std::int32_t;
using Wide = std::int64_t;
inline constexpr Raw kMost = std::numeric_limits<Raw>::max(),
                     kLeast = std::numeric_limits<Raw>::min();

// How many results have saturated, in this thread.
#ifdef ESTIKIT_BARE_METAL
inline std::uint32_t saturations = 0;
#else
inline thread_local std::uint32_t saturations = 0;
#endif

inline Raw saturate(Wide value) {
  if (value == static_cast<Raw>(value)) return static_cast<Raw>(value);
  ++saturations;
  return value < 0 ? kLeast : kMost;
}

// value / 2^bits, with halves rounded up. `bits` is from 0 to 62.
inline constexpr Wide shift_right(Wide value, int bits) {
  return bits == 0 ? value : ((value >> (bits - 1)) + 1) >> 1;
}

inline Raw narrow(Wide value, int bits) { return saturate(shift_right(value, bits)); }

// In these, `bits` is the number of fraction bits, from 0 to 31.
inline Raw multiply(Raw a, Raw b, int bits) { return narrow(Wide{a} * b, bits); }
Raw divide(Raw a, Raw b, int bits);
// Outside their domain, the root gives zero and the logarithm its least value; both count as
// saturation.
Raw sqrt(Raw value, int bits);
Raw log(Raw value, int bits);
Raw exp(Raw value, int bits);
Raw sin(Raw radians, int bits);
Raw cos(Raw radians, int bits);
Raw atan2(Raw y, Raw x, int bits);

// The nearest integer to the root.
std::uint32_t integer_sqrt(std::uint64_t value);
// The sine in Q30 of an angle whose full turn is 2^32, within 2e-9.
Raw turn_sine(std::uint32_t angle);

// For constants and set-up: this one uses floating point.
inline Raw from_double(double value, int bits) {
  const double scaled = value * static_cast<double>(Wide{1} << bits) + 0.5;
  if (!(scaled > -4e18 && scaled < 4e18))
    return saturate(scaled < 0 ? Wide{kLeast} - 1 : Wide{kMost} + 1);
  const auto truncated = static_cast<Wide>(scaled);
  return saturate(truncated - (static_cast<double>(truncated) > scaled ? 1 : 0));
}

inline constexpr Wide constant(double value, int bits) {
  const double scaled = value * static_cast<double>(Wide{1} << bits);
  return static_cast<Wide>(scaled < 0 ? scaled - 0.5 : scaled + 0.5);
}

inline double to_double(Wide value, int bits) {
  return static_cast<double>(value) / static_cast<double>(Wide{1} << bits);
}

// Q(31 - Bits).Bits. fixed_eigen.hpp makes it an Eigen scalar.
template <int Bits>
struct Number {
  static_assert(Bits >= 0 && Bits <= 31);
  Raw raw = 0;

  Number() = default;
  explicit Number(int value) : raw(saturate(value * (Wide{1} << Bits))) {}
  explicit Number(double value) : raw(from_double(value, Bits)) {}
  explicit operator double() const { return to_double(raw, Bits); }
  static Number from_raw(Raw value) {
    Number number;
    number.raw = value;
    return number;
  }

  friend Number operator+(Number a, Number b) { return from_raw(saturate(Wide{a.raw} + b.raw)); }
  friend Number operator-(Number a, Number b) { return from_raw(saturate(Wide{a.raw} - b.raw)); }
  friend Number operator*(Number a, Number b) { return from_raw(multiply(a.raw, b.raw, Bits)); }
  friend Number operator/(Number a, Number b) { return from_raw(divide(a.raw, b.raw, Bits)); }
  friend Number operator-(Number a) { return Number() - a; }
  Number& operator+=(Number other) { return *this = *this + other; }
  Number& operator-=(Number other) { return *this = *this - other; }
  Number& operator*=(Number other) { return *this = *this * other; }
  Number& operator/=(Number other) { return *this = *this / other; }
  friend bool operator==(Number a, Number b) { return a.raw == b.raw; }
  friend bool operator!=(Number a, Number b) { return a.raw != b.raw; }
  friend bool operator<(Number a, Number b) { return a.raw < b.raw; }
  friend bool operator>(Number a, Number b) { return b < a; }
  friend bool operator<=(Number a, Number b) { return !(b < a); }
  friend bool operator>=(Number a, Number b) { return !(a < b); }

  friend Number abs(Number a) { return a.raw < 0 ? -a : a; }
  friend Number sqrt(Number a) { return from_raw(fixed::sqrt(a.raw, Bits)); }
  friend Number log(Number a) { return from_raw(fixed::log(a.raw, Bits)); }
  friend Number exp(Number a) { return from_raw(fixed::exp(a.raw, Bits)); }
  friend Number sin(Number a) { return from_raw(fixed::sin(a.raw, Bits)); }
  friend Number cos(Number a) { return from_raw(fixed::cos(a.raw, Bits)); }
  friend Number atan2(Number y, Number x) { return from_raw(fixed::atan2(y.raw, x.raw, Bits)); }
};

}  // namespace estikit::fixed
