// The paper's residuals: nine detection filters and the parity equations, from periodic tables.
//
// Each filter holds only its difference from the trackers' estimate, and is re-based whenever that
// moves. So the linearisation never ages, and the inputs, which drive both alike, drop out.
// States are position, velocity and attitude errors, and outputs the six angles and GPS, all in
// nadir axes.
#pragma once

#include <array>

#include "estikit/satellite/shiryayev.hpp"
#include "estikit/satellite/verdict.hpp"

namespace estikit::satellite {

inline constexpr int kTableSize = 9, kFilters = 9, kProjectorRows = 4;
// The filters' norms, three sensor parity equations, three accelerometer ones.
inline constexpr int kResiduals = kFilters + 6;

// One node of the tables, at evenly spaced mean anomalies from perigee. Matrices go by rows.
struct TableNode {
  float transition[kTableSize][kTableSize], output[kTableSize][kTableSize];
  // The gains on this sample's innovation, and on the last one's residual.
  float gain[kFilters][kTableSize][kTableSize], lag_gain[kFilters][kTableSize][kTableSize];
  float projector[kFilters][kProjectorRows][kTableSize];
  float parity[3][kTableSize];
  float noise[kResiduals];  // each residual's RMS with no fault
  // The range of each residual's mean, over its noise, under each hypothesis.
  float low[kHypotheses][kResiduals], high[kHypotheses][kResiduals];
};
inline constexpr std::size_t kNodeSize = sizeof(TableNode) / sizeof(float);

// The paper's figures.
inline constexpr double kPrior = 1e-3, kTransitionOdds = 1e-8;
inline constexpr int kSettlingSamples = 600;

// Halves the probability of a fault that cannot be told from another yet. `sigma` is one, in the
// residuals' format.
template <class T>
void hold_back_names(const std::array<T, kResiduals>& residuals, T sigma, int& thrust_mismatches,
                     std::array<T, kHypotheses>& probabilities) {
  // A thruster and its accelerometer trip the same parity equation, and the orbit needs this long
  // to show which it was.
  constexpr int kSamplesToBlameAccelerometer = 45;
  const bool tripped = *std::max_element(residuals.end() - 3, residuals.end()) > 6 * sigma;
  thrust_mismatches = tripped ? std::min(thrust_mismatches + 1, kSamplesToBlameAccelerometer) : 0;
  // The sensors' filters answer a gyro fault at once, and the gyros' own only after a second. So
  // no name is given until the residual that is its own has risen.
  const T risen = 9 * sigma / 2,
          parity = *std::max_element(residuals.begin() + kFilters, residuals.end() - 3);
  for (int i = 0; i < 3; ++i) {
    if (thrust_mismatches < kSamplesToBlameAccelerometer)
      probabilities[kThruster + i] += probabilities[kAccelerometer + i] /= 2;
    if (residuals[3 + i] < risen) probabilities[kGyro + i] /= 2;
    if (parity < risen) probabilities[kStar + i] /= 2;
  }
}

class TableFilters {
 public:
  using Column = Eigen::Matrix<double, kTableSize, 1>;

  explicit TableFilters(const MonitorConfig& config);
  bool in_use() const { return nodes_ > 0; }
  void restart();
  // The mean anomaly over 2 pi, from 0.5 to 1.5.
  double phase(const Vector& position) const;

  // `innovation` and `correction` are the trackers'; `thrust_error` is accelerometer minus command.
  // False while the filters are still settling.
  bool step(const Vector& position, const Column& innovation, const Column& correction,
            const Vector& thrust_error, Probabilities& probabilities);
  // Over their noise.
  const std::array<double, kResiduals>& residuals() const { return residuals_; }

 private:
  void look_up(const Vector& position);
  void test(Probabilities& probabilities);

  std::vector<float> tables_;
  int nodes_;
  Vector perigee_, ahead_;
  double eccentricity_;
  // The nodes on either side, and the blend of them at this phase.
  const TableNode *before_ = nullptr, *after_ = nullptr;
  double share_ = 0;
  TableNode node_{};
  std::array<Column, kFilters> differences_, last_residuals_;
  std::array<double, kResiduals> residuals_{};
  Shiryayev shiryayev_;
  int samples_ = 0, thrust_mismatches_ = 0;
};

}  // namespace estikit::satellite
