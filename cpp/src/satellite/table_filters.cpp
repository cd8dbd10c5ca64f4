#include "estikit/satellite/table_filters.hpp"

#include <cmath>

namespace estikit::satellite {
namespace {

// The paper's figures.
constexpr double kPrior = 1e-3, kTransition = 1e-8;
constexpr int kSettlingSamples = 600;
// A thruster and its accelerometer trip the same parity equation, and the orbit needs this long
// to show which it was.
constexpr int kSamplesToBlameAccelerometer = 45;
constexpr double kTrippedSigmas = 6, kRisenSigmas = 4.5;

template <int Rows>
Eigen::Matrix<double, Rows, 1> times(const float (&matrix)[Rows][kTableSize],
                                     const TableFilters::Column& vector) {
  Eigen::Matrix<double, Rows, 1> product = Eigen::Matrix<double, Rows, 1>::Zero();
  for (int i = 0; i < Rows; ++i) {
    for (int j = 0; j < kTableSize; ++j) product[i] += matrix[i][j] * vector[j];
  }
  return product;
}

}  // namespace

TableFilters::TableFilters(const MonitorConfig& config)
    : tables_(config.tables),
      nodes_(static_cast<int>(tables_.size() / kNodeSize)),
      perigee_(config.perigee),
      ahead_(config.orbit_normal.cross(config.perigee)),
      eccentricity_(config.eccentricity),
      shiryayev_(kHypotheses - 1, kPrior, kTransition) {
  restart();
}

void TableFilters::restart() {
  differences_.fill(Column::Zero());
  last_residuals_.fill(Column::Zero());
  shiryayev_.reset();
  samples_ = thrust_mismatches_ = 0;
}

void TableFilters::look_up(const Vector& position) {
  const double x = position.dot(perigee_), y = position.dot(ahead_);
  const double eccentric = std::atan2(std::sqrt(1 - eccentricity_ * eccentricity_) * y,
                                      x + eccentricity_ * std::hypot(x, y));
  const double place = ((eccentric - eccentricity_ * std::sin(eccentric)) / (2 * kPi) + 1) * nodes_;
  const auto before = static_cast<std::size_t>(place);
  const auto share = static_cast<float>(place - static_cast<double>(before));
  const float *left = &tables_[before % nodes_ * kNodeSize],
              *right = &tables_[(before + 1) % nodes_ * kNodeSize];
  before_ = reinterpret_cast<const TableNode*>(left);
  after_ = reinterpret_cast<const TableNode*>(right);
  share_ = share;
  auto* out = reinterpret_cast<float*>(&node_);
  for (std::size_t i = 0; i < kNodeSize; ++i) out[i] = left[i] + share * (right[i] - left[i]);
}

bool TableFilters::step(const Vector& position, const Column& innovation, const Column& correction,
                        const Vector& thrust_error, Probabilities& probabilities) {
  // Projectors and parity vectors may flip between nodes, so their norms are what is blended.
  look_up(position);
  for (int i = 0; i < kFilters; ++i) {
    const Column predicted = times(node_.transition, differences_[i]);
    const Column own = innovation - times(node_.output, predicted);
    const Column change = times(node_.gain[i], own) + times(node_.lag_gain[i], last_residuals_[i]);
    last_residuals_[i] = own - times(node_.output, change);
    differences_[i] = predicted + change - correction;
    residuals_[i] = (1 - share_) * times(before_->projector[i], last_residuals_[i]).norm() +
                    share_ * times(after_->projector[i], last_residuals_[i]).norm();
  }
  Eigen::Map<Eigen::Matrix<double, 6, 1>>(&residuals_[kFilters])
      << (1 - share_) * times(before_->parity, innovation).cwiseAbs() +
             share_ * times(after_->parity, innovation).cwiseAbs(),
      thrust_error.cwiseAbs();
  for (int j = 0; j < kResiduals; ++j) residuals_[j] /= node_.noise[j];
  samples_ = std::min(samples_ + 1, kSettlingSamples);
  if (samples_ < kSettlingSamples) return false;
  test(probabilities);
  return true;
}

void TableFilters::test(Probabilities& probabilities) {
  Probabilities log_densities{};
  for (int i = 0; i < kHypotheses; ++i) {
    for (int j = 0; j < kResiduals; ++j) {
      log_densities[i] += log_smeared_normal(residuals_[j], node_.low[i][j], node_.high[i][j]);
    }
  }
  shiryayev_.step(log_densities.data());
  std::copy(shiryayev_.probabilities().begin(), shiryayev_.probabilities().end(),
            probabilities.begin());
  const bool tripped = *std::max_element(residuals_.end() - 3, residuals_.end()) > kTrippedSigmas;
  thrust_mismatches_ = tripped ? thrust_mismatches_ + 1 : 0;
  for (int axis = 0; axis < 3 && thrust_mismatches_ < kSamplesToBlameAccelerometer; ++axis) {
    probabilities[kThruster + axis] += probabilities[kAccelerometer + axis] /= 2;
  }
  // The sensors' filters answer a gyro fault at once, and the gyros' own only after a second. So
  // no name is given until the residual that is its own has risen.
  const double parity = *std::max_element(residuals_.begin() + kFilters, residuals_.end() - 3);
  for (int i = 0; i < 3; ++i) {
    if (residuals_[3 + i] < kRisenSigmas) probabilities[kGyro + i] /= 2;
    if (parity < kRisenSigmas) probabilities[kStar + i] /= 2;
  }
}

}  // namespace estikit::satellite
