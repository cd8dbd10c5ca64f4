// Counter-based random numbers: Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011).
// A draw depends on (seed, stream, step, index) alone, so no thread count can change a result.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>

namespace estikit {

inline constexpr std::uint32_t kPhiloxMultipliers[2] = {0xD2511F53U, 0xCD9E8D57U};
inline constexpr std::uint32_t kPhiloxKeySteps[2] = {0x9E3779B9U, 0xBB67AE85U};
inline constexpr int kPhiloxRounds = 10;

using PhiloxBlock = std::array<std::uint32_t, 4>;

inline PhiloxBlock philox(PhiloxBlock c, std::uint64_t key) {
  auto k0 = static_cast<std::uint32_t>(key), k1 = static_cast<std::uint32_t>(key >> 32);
  for (int round = 0; round < kPhiloxRounds; ++round) {
    const std::uint64_t p0 = std::uint64_t{kPhiloxMultipliers[0]} * c[0];
    const std::uint64_t p1 = std::uint64_t{kPhiloxMultipliers[1]} * c[2];
    c = {static_cast<std::uint32_t>(p1 >> 32) ^ c[1] ^ k0, static_cast<std::uint32_t>(p1),
         static_cast<std::uint32_t>(p0 >> 32) ^ c[3] ^ k1, static_cast<std::uint32_t>(p0)};
    k0 += kPhiloxKeySteps[0];
    k1 += kPhiloxKeySteps[1];
  }
  return c;
}

// Names a family of draws. `stream` keeps the uses within one step apart.
struct RandomKey {
  std::uint64_t seed = 0;
  std::uint64_t step = 0;
  std::uint32_t stream = 0;
};

inline PhiloxBlock random_bits(const RandomKey& key, std::uint32_t index) {
  return philox({index, key.stream, static_cast<std::uint32_t>(key.step),
                 static_cast<std::uint32_t>(key.step >> 32)},
                key.seed);
}

// Strictly inside (0, 1), with 52 random bits.
inline double random_uniform(const RandomKey& key, std::uint32_t index) {
  const PhiloxBlock bits = random_bits(key, index);
  const std::uint64_t mantissa = (std::uint64_t{bits[0]} << 20) | (bits[1] >> 12);
  return (static_cast<double>(mantissa) + 0.5) * 0x1p-52;
}

inline double random_normal(const RandomKey& key, std::uint32_t index) {
  const PhiloxBlock bits = random_bits(key, index);
  const double radius = std::sqrt(-2 * std::log((bits[0] + 0.5) * 0x1p-32));
  return radius * std::cos(6.283185307179586 * (bits[1] + 0.5) * 0x1p-32);
}

}  // namespace estikit
