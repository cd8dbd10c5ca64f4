#include "estikit/nav/ambiguity_fixer.hpp"

#include <algorithm>

namespace estikit::nav {
namespace {

constexpr int kFewestDifferences = 4, kAttempts = 5;
constexpr double kShareKept = 0.8;  // by each further attempt
// The ratio test alone passes wrong fixes of a weak model, and fails right ones of a strong model.
constexpr double kLeastSuccess = 0.95, kSureSuccess = 0.9999, kSureRatioShare = 2.0 / 3;
constexpr double kSuccessToHold = 0.999;
constexpr double kWorstFixedSd = 0.07;     // m; integers that leave more are not worth the name
constexpr double kHeldVariance = 1e-6;     // cycles^2
constexpr double kAveragingSeconds = 120;  // the paper's

}  // namespace

AmbiguityFixer::AmbiguityFixer(int capacity) : work_(capacity), search_(capacity) {
  floats_.reserve(capacity);
  differences_.reserve(capacity);
}

// Differences the first `count`, each against the least doubtful of its group.
int AmbiguityFixer::pair_up(int count) {
  differences_.clear();
  for (int i = 0; i < count; ++i) {
    const FloatAmbiguity* pivot = floats_.data();
    while (pivot->group != floats_[i].group) ++pivot;
    if (pivot != &floats_[i]) differences_.push_back({&floats_[i], pivot});
  }
  return static_cast<int>(differences_.size());
}

void AmbiguityFixer::load(const JointEstimate& estimate) {
  for (int i = 0; i < static_cast<int>(differences_.size()); ++i) {
    const auto [own, pivot] = differences_[i];
    for (int j = 0; j <= i; ++j) {
      const int a = differences_[j].own->state, b = differences_[j].pivot->state;
      search_.covariance(i, j) =
          ((estimate.covariance(own->state, a) - estimate.covariance(pivot->state, a)) -
           (estimate.covariance(own->state, b) - estimate.covariance(pivot->state, b))) /
          (own->wavelength * differences_[j].own->wavelength);
    }
  }
}

// The position given the integers in the search's values, by a Cholesky factor made in passing.
void AmbiguityFixer::place(const JointEstimate& estimate, AmbiguityFix& fix) {
  load(estimate);
  std::array<double, 3> variance{};
  for (int axis = 0; axis < 3; ++axis) {
    fix.position[axis] = estimate.mean(axis);
    variance[axis] = estimate.covariance(axis, axis);
  }
  for (int i = 0; i < static_cast<int>(differences_.size()); ++i) {
    const auto [own, pivot] = differences_[i];
    std::array<double, 4>& whitened = work_[i];
    for (int axis = 0; axis < 3; ++axis) {
      whitened[axis] =
          (estimate.covariance(axis, own->state) - estimate.covariance(axis, pivot->state)) /
          own->wavelength;
    }
    whitened[3] = search_.value(i) -
                  (estimate.mean(own->state) - estimate.mean(pivot->state)) / own->wavelength;
    for (int j = 0; j <= i; ++j) {
      double& entry = search_.covariance(i, j);
      for (int k = 0; k < j; ++k) entry -= search_.covariance(i, k) * search_.covariance(j, k);
      entry = j < i ? entry / search_.covariance(j, j) : std::sqrt(entry);
      for (int k = 0; k < 4; ++k) {
        whitened[k] = j < i ? whitened[k] - entry * work_[j][k] : whitened[k] / entry;
      }
    }
    for (int axis = 0; axis < 3; ++axis) {
      fix.position[axis] += whitened[axis] * whitened[3];
      variance[axis] -= whitened[axis] * whitened[axis];
    }
  }
  for (int axis = 0; axis < 3; ++axis) fix.position_sd[axis] = std::sqrt(variance[axis]);
}

// The paper's method, mended: double differences, averaged first and rounded afterwards.
AmbiguityFix AmbiguityFixer::round(const GnssConfig& config, const JointEstimate& estimate) {
  floats_.erase(std::remove_if(floats_.begin(), floats_.end(),
                               [](const auto& f) { return f.seconds < kAveragingSeconds - 0.1; }),
                floats_.end());
  const int count = pair_up(static_cast<int>(floats_.size()));
  AmbiguityFix fix;
  if (count < kFewestDifferences) return fix;
  fix.success_rate = 1;
  double variance = 0;
  for (int i = 0; i < count; ++i) {
    const auto [own, pivot] = differences_[i];
    const double spread = own->averaged_variance + pivot->averaged_variance;
    search_.value(i) = std::round((own->averaged - pivot->averaged) / own->wavelength);
    fix.success_rate *= std::erf(own->wavelength / std::sqrt(8 * spread));
    variance += own->averaged_variance / count;
  }
  place(estimate, fix);
  fix.moved = std::isfinite(fix.position_sd[0] + fix.position_sd[1] + fix.position_sd[2]);
  fix.fixed = fix.moved && fix.success_rate >= kSuccessToHold;
  // Integers that are probably wrong leave the phase no better than the averaged code.
  const double widening = fix.fixed ? 1 : std::fmax(1, std::sqrt(variance) / config.phase_sd);
  for (double& sd : fix.position_sd) sd *= widening;
  return fix;
}

AmbiguityFix AmbiguityFixer::fix(const GnssConfig& config, JointEstimate& estimate, bool hold) {
  std::sort(floats_.begin(), floats_.end(), [](const auto& a, const auto& b) {
    return a.doubt < b.doubt || (a.doubt == b.doubt && a.state < b.state);
  });
  if (config.ambiguities == Ambiguities::kRounding && !hold) return round(config, estimate);
  AmbiguityFix fix;
  if (config.ambiguities != Ambiguities::kLambda) return fix;
  int kept = static_cast<int>(floats_.size());
  for (int attempt = 0; attempt < kAttempts;
       ++attempt, kept = static_cast<int>(kept * kShareKept)) {
    const int count = pair_up(kept);
    if (count < kFewestDifferences) break;
    load(estimate);
    for (int i = 0; i < count; ++i) {
      const auto [own, pivot] = differences_[i];
      search_.value(i) =
          (estimate.mean(own->state) - estimate.mean(pivot->state)) / own->wavelength;
    }
    const IntegerSearch::Result result = search_.solve(count);
    if (!result.found) continue;
    const double ratio = std::fmin(result.second / std::fmax(result.best, 1e-12), 999.9);
    // Each further attempt is another chance to pass by luck, so a subset gets no discount.
    const bool sure = result.success_rate >= kSureSuccess && attempt == 0;
    const bool valid =
        ratio >= config.ratio * (sure ? kSureRatioShare : 1) &&
        result.success_rate >= (hold || attempt > 0 ? kSuccessToHold : kLeastSuccess);
    if (attempt == 0 || valid) {
      fix.ratio = ratio;
      fix.success_rate = result.success_rate;
    }
    if (!valid) continue;
    place(estimate, fix);
    const double sd = std::hypot(fix.position_sd[0], fix.position_sd[1], fix.position_sd[2]);
    // An INS's position is also uncertain by its lever arm and timing, which no integer mends.
    fix.fixed = hold || sd < kWorstFixedSd;
    fix.moved = fix.fixed && !hold;
    for (int i = 0; hold && i < count; ++i) {
      SparseRow row;
      row.add(differences_[i].own->state, 1 / differences_[i].own->wavelength);
      row.add(differences_[i].pivot->state, -1 / differences_[i].own->wavelength);
      estimate.condition(row, search_.value(i), kHeldVariance);
    }
    break;
  }
  return fix;
}

}  // namespace estikit::nav
