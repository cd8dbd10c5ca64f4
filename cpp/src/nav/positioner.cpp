#include "estikit/nav/positioner.hpp"

namespace estikit::nav {
namespace {

using Vector = Vector3<double>;

constexpr double kPointVariance =
    100 * 100;  // wide enough for the point solution not to count twice
constexpr int kFewestPhases = 4;

}  // namespace

void grade(const RangeFilter::Outcome& outcome, GnssSolution& solution) {
  solution.status = outcome.phases >= kFewestPhases ? FixStatus::kFloat : FixStatus::kDgps;
  if (outcome.ambiguities.fixed) solution.status = FixStatus::kFixed;
  solution.ratio = outcome.ambiguities.ratio;
  solution.success_rate = outcome.ambiguities.success_rate;
}

GnssSolution Positioner::point(const Epoch& epoch) {
  const GnssSolution solution = solve_point(config_, epoch, guess_, sky_);
  guess_ = solution.solved() ? solution.position : kEarthCentre;
  return solution;
}

GnssSolution Positioner::step(const Epoch& epoch) {
  GnssSolution solution = point(epoch);
  if (solution.status != FixStatus::kDgps) {
    // A slip flagged in this epoch would otherwise go unseen.
    filter_.forget();
    return solution;
  }
  // The sky was last seen from within centimetres of the solution, which is not near enough.
  Antenna antenna;
  antenna.position = solution.position;
  sky_.look(Viewpoint(config_, antenna.position), epoch);
  RangeFilter::Covariance covariance = RangeFilter::Covariance::Zero();
  covariance.diagonal().head<3>().setConstant(kPointVariance);
  filter_.detach();
  const RangeFilter::Outcome outcome =
      filter_.update(config_, epoch, antenna, sky_, covariance, false);
  const AmbiguityFix& fix = outcome.ambiguities;
  const Vector step = fix.moved ? Vector(fix.position.data()) : Vector(outcome.error.head<3>());
  const Vector sd = fix.moved ? Vector(fix.position_sd.data())
                              : Vector(covariance.diagonal().head<3>().cwiseSqrt());
  if (!(step + sd).allFinite()) {
    filter_.forget();
    return solution;
  }
  solution.position = LocalEarth<double>(antenna.position).moved(antenna.position, step);
  solution.position_sd = sd;
  solution.satellites = sky_.count(MeasurementUse::kUsed);
  grade(outcome, solution);
  return solution;
}

}  // namespace estikit::nav
