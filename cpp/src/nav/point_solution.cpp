#include "estikit/nav/point_solution.hpp"

#include <bitset>

#include "estikit/nav/error_covariance.hpp"

namespace estikit::nav {
namespace {

using Vector = Vector3<double>;
using Unknowns = Eigen::Matrix<double, 3 + kClocks, 1>;
using Excluded = std::bitset<256>;

// The prior only makes the recursion start; each iteration centres it anew, so it leaves no bias.
constexpr double kPriorVariance = 1e8, kUndeterminedVariance = 1e7;
constexpr double kConverged = 0.02;  // m; the step after one this small would be micrometres
constexpr int kMostIterations = 12, kMostExclusions = 6;

// One linear least-squares fit of a channel: three coordinates, then the clocks or their drift.
class Fit {
 public:
  Fit(const Epoch& epoch, Sky& sky, int channel, const Excluded& excluded)
      : epoch_(epoch), sky_(sky), channel_(channel), excluded_(excluded) {
    std::bitset<kClocks> started;
    for (int i = 0; i < sky.size(); ++i) {
      if (excluded[i] || std::isnan(misfit(i))) continue;
      if (!started[clock(i)]) value[3 + clock(i)] = misfit(i);
      started[clock(i)] = true;
      condition(row(i), misfit(i), variance(i), value, covariance_);
      ++used;
    }
    spare = used - 3 - static_cast<int>(started.count());
    while (first_clock < kClocks - 1 && !started[first_clock]) ++first_clock;
  }

  bool determined() const {
    return spare >= 0 && covariance_.diagonal().head<3>().sum() < kUndeterminedVariance;
  }
  Vector sd() const { return covariance_.diagonal().head<3>().cwiseSqrt(); }

  // Records the residuals. Returns the satellite most likely at fault, or -1.
  int judge() const {
    int worst = -1;
    double largest = kFaultSigmas * kFaultSigmas;
    for (int i = 0; i < sky_.size(); ++i) {
      if (std::isnan(misfit(i))) continue;
      const Unknowns h = row(i);
      const double residual = misfit(i) - h.dot(value), fitted = h.dot(covariance_ * h);
      const double spread = variance(i) + (excluded_[i] ? fitted : -fitted);
      sky_[i].residuals[channel_] = {
          residual, spread, excluded_[i] ? MeasurementUse::kOutlier : MeasurementUse::kUsed};
      if (!excluded_[i] && spread > 1e-4 * variance(i) && residual * residual > largest * spread) {
        largest = residual * residual / spread;
        worst = i;
      }
    }
    return worst;
  }

  Unknowns value = Unknowns::Zero();
  int used = 0, spare = 0, first_clock = 0;

 private:
  int clock(int i) const { return channel_ == kRate ? 0 : clock_of(epoch_[i]); }
  double misfit(int i) const { return sky_[i].misfit[channel_]; }
  double variance(int i) const {
    return sky_[i].variance[channel_] + (channel_ == kRate ? 0 : sky_[i].slow_sd * sky_[i].slow_sd);
  }
  Unknowns row(int i) const {
    Unknowns h = Unknowns::Unit(3 + clock(i));
    h.head<3>() = -sky_[i].direction;
    return h;
  }

  const Epoch& epoch_;
  Sky& sky_;
  int channel_;
  const Excluded& excluded_;
  Eigen::Matrix<double, 6, 6> covariance_ =
      Eigen::Matrix<double, 6, 6>::Identity() * kPriorVariance;
};

void add_velocity(const Epoch& epoch, Sky& sky, GnssSolution& solution) {
  Excluded excluded;
  for (int round = 0; round <= kMostExclusions; ++round) {
    const Fit fit(epoch, sky, kRate, excluded);
    if (!fit.determined()) return;
    const int worst = fit.judge();
    if (worst < 0) {
      solution.velocity = fit.value.head<3>();
      solution.velocity_sd = fit.sd();
    }
    if (worst < 0 || fit.spare < 2) return;
    excluded[worst] = true;
  }
}

}  // namespace

void GnssSolution::to_row(double* row) const {
  Eigen::Map<Eigen::Matrix<double, kRowSize, 1>>(row) << time, position.lat, position.lon,
      position.height, velocity, position_sd, velocity_sd, static_cast<double>(status),
      static_cast<double>(satellites), ratio, success_rate;
}

GnssSolution solve_point(const GnssConfig& config, const Epoch& epoch, Geodetic<double> guess,
                         Sky& sky) {
  GnssSolution solution;
  solution.time = epoch[0].time;
  Excluded excluded;
  for (int iteration = 0; iteration < kMostIterations; ++iteration) {
    const Viewpoint viewpoint(config, guess);
    sky.look(viewpoint, epoch);
    const Fit fit(epoch, sky, kCode, excluded);
    const Vector step = fit.value.head<3>();
    if (!fit.determined() || !step.allFinite()) break;
    guess = from_ecef(to_ecef(guess) + viewpoint.r_ne().transpose() * step);
    if (step.norm() > kConverged) continue;
    const int worst = fit.judge();
    if (worst >= 0) {
      if (fit.spare < 2 || static_cast<int>(excluded.count()) == kMostExclusions) break;
      excluded[worst] = true;
      iteration = 0;
      continue;
    }
    solution.time -= fit.value[3 + fit.first_clock] / kLightSpeed;
    solution.position = guess;
    solution.position_sd = fit.sd();
    solution.satellites = fit.used;
    solution.status = std::isnan(epoch[0].base_age) ? FixStatus::kSingle : FixStatus::kDgps;
    add_velocity(epoch, sky, solution);
    break;
  }
  return solution;
}

}  // namespace estikit::nav
