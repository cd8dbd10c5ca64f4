// GNSS alone: single point, DGPS or RTK, by what each epoch holds. It assumes nothing of the
// motion.
#pragma once

#include "estikit/nav/point_solution.hpp"
#include "estikit/nav/range_filter.hpp"

namespace estikit::nav {

class Positioner {
 public:
  explicit Positioner(const GnssConfig& config)
      : config_(config), sky_(config.max_satellites), filter_(config) {}

  GnssSolution step(const Epoch& epoch);
  // From this epoch's codes and Doppler shifts only.
  GnssSolution point(const Epoch& epoch);

  // Of the last epoch, in the order of its ranges.
  const Sky& sky() const { return sky_; }
  // For the navigator, which takes both over once it is aligned.
  Sky& sky() { return sky_; }
  RangeFilter& filter() { return filter_; }

 private:
  GnssConfig config_;
  Sky sky_;
  RangeFilter filter_;
  Geodetic<double> guess_ = kEarthCentre;
};

// Sets the status, and what is known of the ambiguities, after an update with a base.
void grade(const RangeFilter::Outcome& outcome, GnssSolution& solution);

}  // namespace estikit::nav
