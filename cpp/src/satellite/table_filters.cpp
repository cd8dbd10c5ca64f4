#include "estikit/satellite/table_filters.hpp"

#include <cmath>

namespace estikit::satellite {
namespace {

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
      shiryayev_(kHypotheses - 1, kPrior, kTransitionOdds) {
  restart();
}

void TableFilters::restart() {
  differences_.fill(Column::Zero());
  last_residuals_.fill(Column::Zero());
  shiryayev_.reset();
  samples_ = thrust_mismatches_ = 0;
}

double TableFilters::phase(const Vector& position) const {
  const double x = position.dot(perigee_), y = position.dot(ahead_);
  const double eccentric = std::atan2(std::sqrt(1 - eccentricity_ * eccentricity_) * y,
                                      x + eccentricity_ * std::hypot(x, y));
  return (eccentric - eccentricity_ * std::sin(eccentric)) / (2 * kPi) + 1;
}

void TableFilters::look_up(const Vector& position) {
  const double place = phase(position) * nodes_;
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
  hold_back_names(residuals_, 1.0, thrust_mismatches_, probabilities);
}

}  // namespace estikit::satellite
