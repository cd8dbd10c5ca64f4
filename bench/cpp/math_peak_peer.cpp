// The machine's limit: prints the float64 multiply-adds a second of one core, all in registers.
#include <cstdio>

#include "estikit/math/lanes.hpp"
#include "timing.hpp"

int main() {
  using namespace estikit::baseline;
  // More sums than the units times their latency, for about as long as a step of the bank.
  constexpr int kSums = 12, kRounds = 100000;
  volatile double seen = 0.5;
  const double seconds = best_seconds(100, [&seen] {
    const Doubles factor = splat<Doubles>(seen);
    Doubles sums[kSums], total{};
#pragma GCC unroll 12
    for (int i = 0; i < kSums; ++i) sums[i] = splat<Doubles>(i);
    for (int round = 0; round < kRounds; ++round) {
#pragma GCC unroll 12
      for (Doubles& one : sums) one = one * factor + factor;
    }
#pragma GCC unroll 12
    for (const Doubles& one : sums) total += one;
    seen = sum(total) / (2 * kSums * kWidth<Doubles>);
  });
  std::printf("%.9g\n", 1.0 * kSums * kRounds * kWidth<Doubles> / seconds);
}
