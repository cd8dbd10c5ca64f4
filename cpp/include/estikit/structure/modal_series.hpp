// With modal or Rayleigh damping, every block of the discrete model is a function of K(theta)
// alone. A Chebyshev series of each function gives the blocks by matrix products, with no
// eigen-solver. Time is counted in samples here, so an eigenvalue is (omega dt)^2.
#pragma once

namespace estikit::structure {

enum ModalFunction {
  kStepResponse,     // position after a unit force held for one sample
  kImpulseResponse,  // position after a unit velocity
  kVelocityDecay,    // velocity after a unit velocity
  kDamping,          // force against a unit velocity
  kRampResponse,     // position after a force that rises from 0 to 1 over one sample
  kModalFunctions
};

inline constexpr int kMaxSeriesTerms = 48;

// A mode's damping is 2 ratio omega + mass + stiffness omega^2.
struct ModalDamping {
  double ratio = 0, mass = 0, stiffness = 0;
};

struct ModalSeries {
  double lowest = 0, highest = 0;  // the eigenvalues that it covers
  int terms = 0;
  double coefficients[kMaxSeriesTerms][kModalFunctions] = {};
};

void fit_series(double lowest, double highest, const ModalDamping& damping, ModalSeries& series);
// Fits the series unless it already covers the range, and not much more than the range.
void cover_eigenvalues(double lowest, double highest, const ModalDamping& damping,
                       ModalSeries& series);

}  // namespace estikit::structure
