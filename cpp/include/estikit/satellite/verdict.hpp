// From the evidence for each cause to the probability of each fault.
#pragma once

#include "estikit/satellite/config.hpp"
#include "estikit/satellite/onset_bank.hpp"

namespace estikit::satellite {

using Probabilities = std::array<double, kHypotheses>;
using FaultSet = std::array<bool, kHypotheses>;

// The odds that a fault begins at any one sample: at 10 Hz, years pass between false alarms.
inline constexpr double kLogOnsetOdds = -22;

template <int States>
struct Verdict {
  // Set once a disturbance, and no fault, clearly explains what is seen.
  bool disturbed = false;
  Eigen::Matrix<double, States, 1> error = Eigen::Matrix<double, States, 1>::Zero();
};

// Writes the probabilities of the causes' faults, leaving out those in `ignored`.
//
// Exact odds of 9 to 1 would give the wrong name one time in ten. So rivals share the probability
// that something is wrong by their odds to the power 1 / caution: 0.9 then needs 9^caution to 1.
template <int States, int Inputs, std::size_t Count>
Verdict<States> judge(OnsetBank<States, Inputs>& bank, const std::array<Cause, Count>& causes,
                      const FaultSet& ignored, double caution, Probabilities& probabilities) {
  constexpr double kNever = -std::numeric_limits<double>::infinity();
  Probabilities log_odds;
  log_odds.fill(kNever);
  Verdict<States> verdict;
  for (const Cause& cause : causes) {
    if (ignored[cause.fault]) continue;
    const Evidence<States> evidence = bank.weigh(cause);
    if (evidence.log_odds <= log_odds[cause.fault]) continue;
    log_odds[cause.fault] = evidence.log_odds;
    if (cause.fault == kNoFault) verdict.error = evidence.error;
  }
  const double best = *std::max_element(log_odds.begin(), log_odds.end());
  if (best == kNever) return verdict;
  double total = 0;
  for (double& odds : log_odds)
    total += odds = odds > kNever ? std::exp((odds - best) / caution) : 0;
  const double wrong = 1 / (1 + std::exp(-best - kLogOnsetOdds)) / total;
  for (int fault = 1; fault < kHypotheses; ++fault) probabilities[fault] += wrong * log_odds[fault];
  verdict.disturbed = wrong * log_odds[kNoFault] > 0.9;
  return verdict;
}

}  // namespace estikit::satellite
