#include "estikit/crack/paris_kernel.hpp"

#include "estikit/math/lane_functions.hpp"

namespace estikit::ESTIKIT_ISA {

// Four vectors go together: one draw gives four normals, and their long chains then overlap.
void grow_cracks(const crack::GrowthJob& job) {
  constexpr int kLanes = kWidth<Floats>, kApart = crack::kParticlePadding / 4;
  const Floats low = splat<Floats>(job.low), high = splat<Floats>(job.high),
               longest = splat<Floats>(job.longest);
  const float centre = (job.low + job.high) / 2, scale = 2 / (job.high - job.low);
  for (int draw = 0; draw < job.count / 4; draw += kLanes) {
    const long first = draw / kApart * crack::kParticlePadding + draw % kApart;
    Floats length[4], cycles[4] = {};
    for (long k = 0; k < 4; ++k)
      __builtin_memcpy(&length[k], job.lengths + first + k * kApart, sizeof(Floats));
    RandomKey key = job.key;
    Words bits[4] = {};
    for (int step = 0; step < job.steps; ++step, ++key.step) {
      if (step % 4 == 0) {
        const Floats least = min(min(length[0], length[1]), min(length[2], length[3]));
        if (sum(max(longest - least, Floats{})) == 0) break;
      }
      Floats rate[4], inside[4], polynomial[4] = {};
      // A draw serves two steps. Sixteen bits reach 4.8 sigma, ample for noise that averages away.
      if (step % 2 == 0) random_bits(key, draw, bits);
      Words halves[4];
#pragma GCC unroll 4
      for (int k = 0; k < 4; ++k) {
        halves[k] = (bits[k] & 0xFFFF0000U) | 0x8000U;
        bits[k] <<= 16;
      }
      to_normals(halves, rate);
#pragma GCC unroll 4
      for (int k = 0; k < 4; ++k) {
        const Floats logarithm = log(length[k]), clamped = min(max(logarithm, low), high);
        rate[k] = rate[k] * job.process_sd + (logarithm - clamped) * job.slope;
        inside[k] = (clamped - centre) * scale;
      }
      for (int term = 0; term < job.terms; ++term) {
#pragma GCC unroll 4
        for (int k = 0; k < 4; ++k) polynomial[k] = polynomial[k] * inside[k] + job.law[term];
      }
#pragma GCC unroll 4
      for (int k = 0; k < 4; ++k) {
        const Floats growth = exp(rate[k] + polynomial[k]) * job.step_cycles;
        const Floats room = max(longest - length[k], Floats{});
        cycles[k] += min(room / growth, splat<Floats>(1));
        length[k] = growth < room ? length[k] + growth : max(longest, length[k]);
      }
    }
    for (long k = 0; k < 4; ++k) {
      cycles[k] *= job.step_cycles;
      __builtin_memcpy(job.lengths + first + k * kApart, &length[k], sizeof(Floats));
      __builtin_memcpy(job.cycles + first + k * kApart, &cycles[k], sizeof(Floats));
    }
  }
}

}  // namespace estikit::ESTIKIT_ISA
