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
  // Even and odd indices go apart, each word in the low half of a lane that holds its product.
  LongWords wide[2][4];
  for (int odd = 0; odd < 2; ++odd) {
    for (int lane = 0; lane < kWidth<Doubles>; ++lane) wide[odd][0][lane] = 2 * lane + odd;
    wide[odd][0] += first_index;
    wide[odd][1] = LongWords{} + key.stream;
    wide[odd][2] = LongWords{} + key.step;
    wide[odd][3] = LongWords{} + (key.step >> 32);
  }
  auto k0 = static_cast<std::uint32_t>(key.seed), k1 = static_cast<std::uint32_t>(key.seed >> 32);
  for (int round = 0; round < kPhiloxRounds; ++round) {
    for (LongWords(&w)[4] : wide) {
      const LongWords first = low_product(w[0], kPhiloxMultipliers[0]),
                      second = low_product(w[2], kPhiloxMultipliers[1]);
      w[0] = (second >> 32) ^ w[1] ^ (LongWords)(Words{} + k0);
      w[2] = (first >> 32) ^ w[3] ^ (LongWords)(Words{} + k1);
      w[1] = second;
      w[3] = first;
    }
    k0 += kPhiloxKeySteps[0];
    k1 += kPhiloxKeySteps[1];
  }
  for (int i = 0; i < 4; ++i) c[i] = (Words)((wide[0][i] & 0xFFFFFFFFU) | (wide[1][i] << 32));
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
