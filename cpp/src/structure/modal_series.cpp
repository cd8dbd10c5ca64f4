#include "estikit/structure/modal_series.hpp"

#include <array>
#include <cmath>

namespace estikit::structure {
namespace {

// Of the terms left out. It is under the error that 0.01% of stiffness makes in the model.
constexpr double kTolerance = 2e-5;
// The fitted range is this much wider than asked, so that most steps reuse the fit.
constexpr double kMargin = 1.03;

std::array<double, kModalFunctions> modal_functions(double eigenvalue, const ModalDamping& law) {
  const double damping =
      2 * law.ratio * std::sqrt(eigenvalue) + law.mass + law.stiffness * eigenvalue;
  const double square = eigenvalue - damping * damping / 4;
  const double damped = std::fmax(std::sqrt(std::fabs(square)), 1e-6);
  double impulse = 0, cosine = 0;
  if (square > 0) {
    impulse = std::exp(-damping / 2) * std::sin(damped) / damped;
    cosine = std::exp(-damping / 2) * std::cos(damped);
  } else {
    const double slow = std::exp(damped - damping / 2), fast = std::exp(-damped - damping / 2);
    impulse = (slow - fast) / (2 * damped);
    cosine = (slow + fast) / 2;
  }
  const double step = (1 - cosine - damping / 2 * impulse) / eigenvalue;
  return {step, impulse, cosine - damping / 2 * impulse, damping,
          (1 - impulse - damping * step) / eigenvalue};
}

}  // namespace

void cover_eigenvalues(double lowest, double highest, const ModalDamping& damping,
                       ModalSeries& series) {
  constexpr double kSlack = kMargin * kMargin * kMargin;
  if (series.lowest <= lowest && series.highest >= highest && series.lowest * kSlack > lowest &&
      series.highest < highest * kSlack) {
    return;
  }
  fit_series(lowest / kMargin, highest * kMargin, damping, series);
}

void fit_series(double lowest, double highest, const ModalDamping& damping, ModalSeries& series) {
  series = {lowest, highest};
  for (int node = 0; node < kMaxSeriesTerms; ++node) {
    const double x = std::cos(3.141592653589793 * (node + 0.5) / kMaxSeriesTerms);
    const auto values =
        modal_functions(series.lowest + (series.highest - series.lowest) * (x + 1) / 2, damping);
    double polynomial = 1, before = x;
    for (int term = 0; term < kMaxSeriesTerms; ++term) {
      const double weight = polynomial * (term == 0 ? 1.0 : 2.0) / kMaxSeriesTerms;
      for (int f = 0; f < kModalFunctions; ++f) series.coefficients[term][f] += weight * values[f];
      const double next = 2 * x * polynomial - before;
      before = polynomial;
      polynomial = next;
    }
  }
  // A slowly sampled structure moves little in a sample; the tolerance shrinks with that motion.
  const double tolerance = kTolerance * std::fmin(1.0, std::sqrt(series.highest));
  for (series.terms = kMaxSeriesTerms; series.terms > 2; --series.terms) {
    for (const double coefficient : series.coefficients[series.terms - 1]) {
      if (std::fabs(coefficient) > tolerance) return;
    }
  }
}

}  // namespace estikit::structure
