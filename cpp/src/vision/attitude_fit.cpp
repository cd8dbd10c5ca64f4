#include "estikit/vision/attitude_fit.hpp"

#include "estikit/math/so3.hpp"
#include "estikit/vision/rotation.hpp"

namespace estikit::vision {
namespace {

constexpr int kDraws = 24, kIterations = 5;
// The median of a squared residual that has one or two degrees of freedom.
constexpr double kMedianSquare = 1;
constexpr double kOutlierSquare = 25;
constexpr double kWidestGate = 4;  // tolerances
// Keeps a direction that nothing constrains where it was, with a standard deviation of 0.1 rad.
constexpr double kPriorInformation = 100;

}  // namespace

AttitudeFitter::AttitudeFitter(int most_sightings) {
  rows_.reserve(most_sightings);
  voters_.reserve(most_sightings);
  values_.reserve(most_sightings);
}

void AttitudeFitter::linearize(const Camera& camera, const Matrix3d& attitude,
                               const std::vector<Sighting>& sightings) {
  rows_.clear();
  for (const Sighting& sighting : sightings) {
    Matrix2d whitening = sighting.measured.whitening;
    const double precision = whitening.row(0).squaredNorm();
    const Vector2d slide = whitening * sighting.parallax;
    if (const double size = slide.squaredNorm(); size > 1e-6) {
      whitening -= ((1 - 1 / std::sqrt(1 + size)) / size * slide) * (slide.transpose() * whitening);
    }
    Matrix23 projection;
    const Vector2d pixel = camera.project(camera.in_camera(attitude, sighting.point), projection);
    const Matrix23 jacobian = whitening * projection * attitude.transpose();
    rows_.push_back({jacobian * so3::hat(sighting.point.direction),
                     whitening * (sighting.measured.pixel - pixel), 1 / precision,
                     1 / (precision * sighting.tolerance * sighting.tolerance)});
  }
}

// Every voter has one vote, so that a sharp object cannot outweigh a faint room. Three are drawn
// because an edge constrains only one direction.
Vector3d AttitudeFitter::consensus(const RandomKey& key) const {
  Vector3d best = Vector3d::Zero();
  double lowest = std::numeric_limits<double>::infinity();
  for (int draw = 0; draw <= kDraws; ++draw) {
    Matrix3d normal = kPriorInformation * Matrix3d::Identity();
    Vector3d gradient = Vector3d::Zero();
    const PhiloxBlock bits = random_bits(key, draw);
    for (int i = 0; i < 3 && draw > 0; ++i) {
      const Row& row = rows_[voters_[bits[i] % voters_.size()]];
      normal += row.jacobian.transpose() * row.jacobian;
      gradient += row.jacobian.transpose() * row.residual;
    }
    const Vector3d step = normal.inverse() * gradient;
    double cost = 0;
    for (const int voter : voters_) {
      const Row& row = rows_[voter];
      const double square = (row.residual - row.jacobian * step).squaredNorm() * row.to_tolerances;
      cost += square / (square + 0.1);
    }
    if (cost < lowest) {
      lowest = cost;
      best = step;
    }
  }
  return best;
}

double AttitudeFitter::quantile(double share) {
  if (values_.empty()) return 0;
  const auto middle = values_.begin() + static_cast<std::ptrdiff_t>(share * values_.size());
  std::nth_element(values_.begin(), middle, values_.end());
  const double value = *middle;
  values_.clear();
  return value;
}

AttitudeFit AttitudeFitter::fit(const Camera& camera, const Matrix3d& start,
                                std::vector<Sighting>& sightings, const RandomKey& key) {
  AttitudeFit fit{start};
  voters_.clear();
  for (std::size_t i = 0; i < sightings.size(); ++i) {
    if (sightings[i].votes) voters_.push_back(static_cast<int>(i));
  }
  if (voters_.size() < 3) return fit;
  linearize(camera, start, sightings);
  Vector3d step = consensus(key);
  double variance = 1;
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    fit.attitude = turned(step, fit.attitude);
    if (step.norm() > 1e-3) {
      linearize(camera, fit.attitude, sightings);
    } else {
      for (Row& row : rows_) row.residual -= row.jacobian * step;
    }
    // Shake or a wrong lens spoils all sightings, where a moving object leaves the best ones alone.
    for (const int i : voters_) {
      values_.push_back(rows_[i].residual.squaredNorm() * rows_[i].to_tolerances);
    }
    const double gate = std::clamp(12 * quantile(0.35), 1.0, kWidestGate * kWidestGate);
    for (const int i : voters_) {
      const double square = rows_[i].residual.squaredNorm();
      if (square * rows_[i].to_tolerances < gate) values_.push_back(square);
    }
    variance = std::max(0.5, quantile(0.5) / kMedianSquare);
    Matrix3d normal = kPriorInformation * Matrix3d::Identity();
    Vector3d gradient = Vector3d::Zero();
    fit.inliers = 0;
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      const Row& row = rows_[i];
      const double square = row.residual.squaredNorm(), scale = kOutlierSquare * variance;
      sightings[i].inlier = square * row.to_tolerances < gate && square < 2 * scale;
      if (!sightings[i].inlier) continue;
      ++fit.inliers;
      const double root = scale / (scale + square), weight = root * root / variance;
      normal += weight * row.jacobian.transpose() * row.jacobian;
      gradient += weight * row.jacobian.transpose() * row.residual;
    }
    fit.covariance = normal.inverse();
    step = fit.covariance * gradient;
    if (step.dot(gradient) < 0.1) break;
  }
  fit.attitude = turned(step, fit.attitude);
  for (const int i : voters_) {
    values_.push_back(rows_[i].residual.squaredNorm() * rows_[i].to_pixels);
  }
  fit.residual_px = std::sqrt(quantile(0.5));
  for (const int i : voters_) {
    values_.push_back((rows_[i].residual.squaredNorm() - 2 * kMedianSquare) * rows_[i].to_pixels);
  }
  fit.misfit_px = std::sqrt(std::max(0.0, quantile(0.5)));
  for (const Sighting& sighting : sightings) values_.push_back(sighting.parallax.norm());
  fit.parallax_px = quantile(0.5);
  return fit;
}

}  // namespace estikit::vision
