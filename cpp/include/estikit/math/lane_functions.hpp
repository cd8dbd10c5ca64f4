// Elementary functions and random numbers across SIMD lanes. See lanes.hpp for the rules.
#pragma once

#include "estikit/math/lanes.hpp"
#include "estikit/math/random.hpp"

namespace estikit::ESTIKIT_ISA {

template <class V>
inline constexpr int kMantissaBits = kSingle<V> ? 23 : 52;
// Adding this rounds to an integer and leaves it in the low bits.
template <class V>
inline constexpr ScalarOf<V> kRoundingShift = kSingle<V> ? 0x1.8p23 : 0x1.8p52;
inline constexpr double kLn2 = 0.6931471805599453;

// For positive, normal v.
template <class V>
inline V log(V v) {
  using Bits = BitsOf<V>;
  const Bits one = (Bits)splat<V>(1), shift = (Bits)splat<V>(kRoundingShift<V>);
  const Bits biased = ((Bits)v + (one - (Bits)splat<V>(0.7071067811865476))) >> kMantissaBits<V>;
  const V mantissa = (V)((Bits)v + one - (biased << kMantissaBits<V>));
  const V exponent = (V)(shift + biased) - (V)(shift + (one >> kMantissaBits<V>));
  const V s = (mantissa - splat<V>(1)) / (mantissa + splat<V>(1)), s2 = s * s;
  V series{};
#pragma GCC unroll 16
  for (int k = kSingle<V> ? 4 : 9; k >= 0; --k) series = series * s2 + splat<V>(2.0 / (2 * k + 1));
  return exponent * splat<V>(kLn2) + s * series;
}

// Saturates near the ends of the normal range; minus infinity and NaN give the lower end.
template <class V>
inline V exp(V v) {
  using Bits = BitsOf<V>;
  constexpr double kLimit = kSingle<V> ? 86 : 700, kLn2High = 0.693359375;
  v = min(max(v, splat<V>(-kLimit)), splat<V>(kLimit));
  const V shifted = v * splat<V>(1 / kLn2) + kRoundingShift<V>, n = shifted - kRoundingShift<V>;
  const V r = v - n * splat<V>(kLn2High) + n * splat<V>(2.1219444005469057e-4);
  constexpr int kOrder = kSingle<V> ? 7 : 13;
  double factorial = kSingle<V> ? 5040.0 : 6227020800.0;
  V series = splat<V>(1 / factorial);
#pragma GCC unroll 16
  for (int k = kOrder; k > 0; --k) series = series * r + splat<V>(1 / (factorial /= k));
  return (V)((Bits)series + ((Bits)shifted << kMantissaBits<V>));
}

// The full product of each lane's low 32 bits and b. Compilers miss the instruction for it.
inline LongWords low_product(LongWords a, std::uint32_t b) {
  const LongWords factor = LongWords{} + b;
#if defined(__AVX512F__)
  return (LongWords)_mm512_maskz_mul_epu32(0xFF, (__m512i)a, (__m512i)factor);
#elif defined(__AVX2__)
  return (LongWords)_mm256_mul_epu32((__m256i)a, (__m256i)factor);
#elif defined(__x86_64__)
  return (LongWords)_mm_mul_epu32((__m128i)a, (__m128i)factor);
#else
  return (a & 0xFFFFFFFFU) * factor;
#endif
}

// The Philox block of random.hpp for kWidth<Floats> consecutive indices.
inline void random_bits(const RandomKey& key, std::uint32_t first_index, Words (&c)[4]) {
  for (int lane = 0; lane < kWidth<Floats>; ++lane) c[0][lane] = first_index + lane;
  c[1] = Words{} + key.stream;
  c[2] = Words{} + static_cast<std::uint32_t>(key.step);
  c[3] = Words{} + static_cast<std::uint32_t>(key.step >> 32);
  // Both halves come from the same two products; a 32-bit multiplication would take twice as long.
  const auto multiply = [](Words a, std::uint32_t b, Words& low) {
    const LongWords even = low_product((LongWords)a, b), odd = low_product((LongWords)a >> 32, b);
    low = (Words)((even & 0xFFFFFFFFU) | (odd << 32));
    return (Words)((even >> 32) | (odd & 0xFFFFFFFF00000000U));
  };
  auto k0 = static_cast<std::uint32_t>(key.seed), k1 = static_cast<std::uint32_t>(key.seed >> 32);
  for (int round = 0; round < kPhiloxRounds; ++round) {
    const Words c0 = c[0], first = c[1] ^ k0, second = c[3] ^ k1;
    c[0] = multiply(c[2], kPhiloxMultipliers[1], c[1]) ^ first;
    c[2] = multiply(c0, kPhiloxMultipliers[0], c[3]) ^ second;
    k0 += kPhiloxKeySteps[0];
    k1 += kPhiloxKeySteps[1];
  }
}

// Strictly inside (0, 1), with 23 random bits.
inline Floats to_uniform(Words bits) {
  return (Floats)((bits >> 9) | 0x3F800000U) - (1.0F - 0x1p-24F);
}

// Box-Muller, in single precision, reaching 5.7 sigma.
inline void to_normals(const Words (&bits)[4], Floats* normals) {
  for (int pair = 0; pair < 4; pair += 2) {
    const Floats radius = sqrt(-2.0F * log(to_uniform(bits[pair])));
    // Half the angle lies within 90 degrees of zero, where short series are enough.
    const Floats half = (to_uniform(bits[pair + 1]) - 0.5F) * 3.14159265F, h2 = half * half;
    double factorial = 479001600;  // of 12
    Floats sine = splat<Floats>(1 / (13 * factorial)), cosine = splat<Floats>(1 / factorial);
#pragma GCC unroll 8
    for (int k = 10; k >= 0; k -= 2) {
      factorial /= (k + 1) * (k + 2);
      sine = splat<Floats>(1 / ((k + 1) * factorial)) - sine * h2;
      cosine = splat<Floats>(1 / factorial) - cosine * h2;
    }
    sine *= half;
    normals[pair] = radius * (2.0F * sine * sine - 1.0F);
    normals[pair + 1] = radius * -2.0F * sine * cosine;
  }
}

// Four standard normals an index.
inline void random_normals(const RandomKey& key, std::uint32_t first_index, Floats* normals) {
  Words bits[4];
  random_bits(key, first_index, bits);
  to_normals(bits, normals);
}

}  // namespace estikit::ESTIKIT_ISA
