#include "estikit/vision/bundle.hpp"

#include <cstring>

#include "estikit/math/so3.hpp"
#include "estikit/vision/rotation.hpp"

namespace estikit::vision {
namespace {

constexpr double kNoLoss = 1e30, kLossScale = 25, kLeastVariance = 0.25, kLeastDamping = 1e-9;
constexpr double kKnownOffset = 0.02, kHeld = 1e10;  // m, and 1/m^2
// The histogram's bins are the top bits of a float: eight to an octave, from 2^-24.
constexpr int kBinShift = 20, kFirstBin = (127 - 24) * 8;

double loss(double square, double scale) { return scale * square / (scale + square); }

double dot(const double* a, const double* b, int size) {
  return Eigen::VectorXd::Map(a, size).dot(Eigen::VectorXd::Map(b, size));
}

Eigen::Matrix<double, 3, 2> tangents(const Vector3d& direction) {
  Eigen::Matrix<double, 3, 2> axes;
  axes.col(0) = direction.unitOrthogonal();
  axes.col(1) = direction.cross(axes.col(0));
  return axes;
}

SharedVector departure_from_prior(const BundleProblem& problem) {
  const Camera &now = problem.camera, &prior = problem.prior_camera;
  SharedVector departure;
  departure << now.fx / prior.fx - 1, now.cx - prior.cx, now.cy - prior.cy,
      now.distortion[0] - prior.distortion[0], now.distortion[1] - prior.distortion[1],
      now.offset - prior.offset, problem.mean_inverse_depth - problem.prior_inverse_depth;
  return departure;
}

Eigen::Matrix<double, 2, kSharedSize> shared_jacobian(const Camera& camera, const Vector3d& p,
                                                      const Vector2d& pixel,
                                                      const Matrix23& offset_jacobian) {
  const auto& k = camera.distortion;
  const Vector2d n = p.head<2>() / p.z();
  const double r2 = n.squaredNorm();
  const Vector2d radial = Vector2d(camera.fx * n.x(), camera.fy * n.y()) * r2 /
                          (1 + r2 * (k[5] + r2 * (k[6] + r2 * k[7])));
  Eigen::Matrix<double, 2, kSharedSize> jacobian;
  jacobian.col(kFocal) = pixel - Vector2d(camera.cx, camera.cy);
  jacobian.middleCols<2>(kCx).setIdentity();
  jacobian.col(kK1) = radial;
  jacobian.col(kK2) = radial * r2;
  jacobian.middleCols<3>(kOffsetX) = offset_jacobian;
  jacobian.col(kMeanInverseDepth).setZero();
  return jacobian;
}

// Adds left * right' to the lower triangle, the only one that is read, of a block stored by rows.
template <int Depth>
void add_lower(const Eigen::Matrix<double, kSharedSize, Depth>& left,
               const Eigen::Matrix<double, kSharedSize, Depth>& right, double* __restrict block,
               int stride) {
#pragma GCC unroll 9
  for (int i = 0; i < kSharedSize; ++i, block += stride) {
    for (int j = 0; j <= i; ++j) {
      double sum = block[j];
      for (int k = 0; k < Depth; ++k) sum += left(i, k) * right(j, k);
      block[j] = sum;
    }
  }
}

}  // namespace

template <int kRows, int kColumns>
auto BundleAdjuster::block(int row, int column) {
  using Block = Eigen::Matrix<double, kRows, kColumns, Eigen::RowMajor>;
  return Eigen::Map<Block, 0, Eigen::OuterStride<>>(&reduced_[row * size_ + column],
                                                    Eigen::OuterStride<>(size_));
}

BundleAdjuster::BundleAdjuster(int most_views, int most_tracks, int most_observations) {
  const std::size_t size = 3 * most_views + kSharedSize;
  problem_.views.reserve(most_views);
  problem_.tracks.reserve(most_tracks);
  problem_.observations.reserve(most_observations);
  row_of_.resize(most_views);
  attitudes_before_.resize(most_views);
  first_column_.resize(size);
  couplings_.reserve(most_observations);
  eliminated_.reserve(most_tracks);
  reduced_.reserve(size * size);
  step_.resize(size);
  columns_.resize(3 * size);
}

void BundleAdjuster::start() {
  shared_row_ = 0;
  for (std::size_t i = 0; i < problem_.views.size(); ++i) {
    row_of_[i] = problem_.views[i].fixed ? -1 : shared_row_;
    shared_row_ += problem_.views[i].fixed ? 0 : 3;
  }
  size_ = shared_row_ + kSharedSize;
  lens_free_ = problem_.shared_sd.head<kMeanInverseDepth>().maxCoeff() > 0;
  shared_free_ = problem_.shared_sd.maxCoeff() > 0;
  couplings_.resize(problem_.observations.size());
  eliminated_.resize(problem_.tracks.size());
  iterations_ = 0;
  last_pass_ = false;
  damping_ = kLeastDamping;
  prior_weight_ = problem_.variance;
  scale_ = judged_scale_ = kNoLoss;
  accepted_cost_ = std::numeric_limits<double>::infinity();
  enter(problem_.plain_iterations > 0 ? Phase::kLinearize : Phase::kMeasure);
}

void BundleAdjuster::enter(Phase phase) {
  phase_ = phase;
  cursor_ = 0;
  count_ = static_cast<int>(phase == Phase::kCovariance ? problem_.views.size()
                                                        : problem_.tracks.size());
  if (phase == Phase::kFactor) count_ = size_;
  if (phase == Phase::kMeasure || phase == Phase::kLinearize) histogram_.fill(0);
  if (phase == Phase::kLinearize) {
    reduced_.assign(static_cast<std::size_t>(size_) * size_, 0);
    std::fill_n(step_.begin(), size_, 0);
    cost_ = judged_cost_ = 0;
  }
}

long BundleAdjuster::advance(long work) {
  while (work > 0 && !done()) {
    if (cursor_ == count_) {
      finish_phase();
      work -= size_ * size_ / 50;
      continue;
    }
    const int item = cursor_++;
    work -= phase_ == Phase::kMeasure     ? measure(item)
            : phase_ == Phase::kLinearize ? linearize(item)
            : phase_ == Phase::kFactor    ? factor(item)
            : phase_ == Phase::kUpdate    ? update(item)
                                          : find_covariance(item);
  }
  return work;
}

void BundleAdjuster::finish_phase() {
  if (phase_ == Phase::kMeasure) {
    scale_ = judged_scale_ = kLossScale * median_variance();
    enter(Phase::kLinearize);
  } else if (phase_ == Phase::kLinearize) {
    judge_step();
  } else if (phase_ == Phase::kFactor) {
    if (last_pass_) return enter(Phase::kCovariance);
    solve();
    enter(Phase::kUpdate);
  } else if (phase_ == Phase::kUpdate) {
    judged_scale_ = scale_;
    // The scale is a step behind, so that what is still far from its place is not given up.
    if (iterations_ >= problem_.plain_iterations) scale_ = kLossScale * problem_.variance;
    enter(Phase::kLinearize);
  } else {
    std::fill_n(columns_.begin(), size_, 0);
    forward_solve(columns_.data(), shared_row_ + kFocal);
    focal_sd_ = std::sqrt(problem_.variance * dot(columns_.data(), columns_.data(), size_));
    enter(Phase::kDone);
  }
}

void BundleAdjuster::record(double square) {
  const auto value = static_cast<float>(std::min(square, kNoLoss));
  std::uint32_t bits = 0;
  std::memcpy(&bits, &value, sizeof bits);
  ++histogram_[std::clamp(static_cast<int>(bits >> kBinShift) - kFirstBin, 0, kBins - 1)];
}

double BundleAdjuster::median_variance() const {
  int total = 0, bin = 0;
  for (const int count : histogram_) total += count;
  for (int below = histogram_[0]; 2 * below < total;) below += histogram_[++bin];
  return std::max(kLeastVariance, std::exp2((bin + 0.5) / 8 - 24));
}

// The median is over each track's mean square, since a track's own point can null one residual.
long BundleAdjuster::measure(int track) {
  const int begin = begin_of(track), end = problem_.tracks[track].end;
  double sum = 0;
  for (int i = begin; i < end; ++i) {
    const auto& [view, measured] = problem_.observations[i];
    const Vector3d p =
        problem_.camera.in_camera(problem_.views[view].attitude, problem_.tracks[track].point);
    sum += (measured.whitening * (measured.pixel - problem_.camera.project(p))).squaredNorm();
  }
  if (end - begin > 1) record(sum / (end - begin - 1));
  return end - begin;
}

long BundleAdjuster::linearize(int track) {
  const Camera& camera = problem_.camera;
  const Point& point = problem_.tracks[track].point;
  const int begin = begin_of(track), end = problem_.tracks[track].end;
  const Eigen::Matrix<double, 3, 2> axes = tangents(point.direction);
  const Matrix3d cross = so3::hat(point.direction);
  auto shared_gradient = SharedVector::Map(&step_[shared_row_]);
  double* const shared_block = &reduced_[shared_row_ * (size_ + 1)];
  Eliminated& own = eliminated_[track];
  Matrix3d normal = 1e-3 * Matrix3d::Identity();
  own.gradient.setZero();
  if (shared_free_) own.shared.setZero();
  double sum = 0;
  for (int i = begin; i < end; ++i) {
    const auto& [view, measured] = problem_.observations[i];
    const Matrix3d& attitude = problem_.views[view].attitude;
    Vector3d p = camera.in_camera(attitude, point);
    p.z() = std::max(p.z(), 1e-3);
    Matrix23 projection;
    const Vector2d pixel = camera.project(p, projection);
    Vector2d residual = measured.whitening * (measured.pixel - pixel);
    const double square = residual.squaredNorm(), root = scale_ / (scale_ + square);
    sum += square;
    cost_ += root * square;
    judged_cost_ += loss(square, judged_scale_);
    residual *= root;
    const Matrix2d whitening = root * measured.whitening;
    const Matrix23 by_ray = whitening * projection, by_direction = by_ray * attitude.transpose();
    Matrix23 by_point;
    by_point.leftCols<2>() = by_direction * axes;
    by_point.col(2) = by_ray * camera.offset;
    normal += by_point.transpose() * by_point;
    own.gradient += by_point.transpose() * residual;
    const Matrix23 by_view = by_direction * cross;
    const int row = row_of_[view];
    if (row >= 0) {
      couplings_[i] = by_view.transpose() * by_point;
      block<3, 3>(row, row) += by_view.transpose() * by_view;
      Vector3d::Map(&step_[row]) += by_view.transpose() * residual;
    }
    if (!lens_free_) continue;
    // Transposed, so that its long side runs along the vectors.
    const Eigen::Matrix<double, kSharedSize, 2> by_shared =
        (whitening * shared_jacobian(camera, p, pixel, projection * point.inverse_depth))
            .transpose();
    own.shared += by_shared.lazyProduct(by_point);
    shared_gradient += by_shared.lazyProduct(residual);
    add_lower(by_shared, by_shared, shared_block, size_);
    if (row >= 0) block<kSharedSize, 3>(shared_row_, row) += by_shared.lazyProduct(by_view);
  }
  if (end - begin > 1) record(sum / (end - begin - 1));

  const double weight = prior_weight_ / std::pow(problem_.inverse_depth_spread, 2);
  const double departure = point.inverse_depth - problem_.mean_inverse_depth;
  cost_ += weight * departure * departure;
  judged_cost_ += weight * departure * departure;
  normal(2, 2) += weight;
  own.gradient[2] -= weight * departure;
  normal.diagonal() *= 1 + damping_;
  own.inverse = normal.inverse();
  problem_.tracks[track].inverse_depth_sd = std::sqrt(prior_weight_ * own.inverse(2, 2));

  SharedCoupling shared_gain = SharedCoupling::Zero();
  if (shared_free_) {
    own.shared(kMeanInverseDepth, 2) -= weight;
    shared_gradient[kMeanInverseDepth] += weight * departure;
    reduced_[size_ * size_ - 1] += weight;
    shared_gain = own.shared.lazyProduct(own.inverse);
    shared_gradient -= shared_gain.lazyProduct(own.gradient);
    add_lower<3>(-shared_gain, own.shared, shared_block, size_);
  }
  for (int i = begin; i < end; ++i) {
    const int row = row_of_[problem_.observations[i].view];
    if (row < 0) continue;
    const Matrix3d gain = couplings_[i] * own.inverse;
    Vector3d::Map(&step_[row]) -= gain * own.gradient;
    if (shared_free_) {
      block<kSharedSize, 3>(shared_row_, row) -= shared_gain.lazyProduct(couplings_[i].transpose());
    }
    for (int j = begin; j < end; ++j) {
      const int column = row_of_[problem_.observations[j].view];
      if (column >= 0 && column <= row)
        block<3, 3>(row, column) -= gain * couplings_[j].transpose();
    }
  }
  const int count = end - begin;
  return 2 + count * (shared_free_ ? 5 : 2) + count * count / 6;
}

void BundleAdjuster::judge_step() {
  const SharedVector departure = departure_from_prior(problem_);
  // The offset's length trades exactly against the room's size, so it is held once it is known.
  if (const Vector3d& offset = problem_.camera.offset;
      problem_.prior_camera.has_parallax() || offset.norm() > kKnownOffset) {
    block<3, 3>(shared_row_ + kOffsetX, shared_row_ + kOffsetX) +=
        kHeld * offset.normalized() * offset.normalized().transpose();
  }
  for (int i = 0; i < kSharedSize; ++i) {
    const int row = shared_row_ + i;
    if (problem_.shared_sd[i] > 0) {
      const double weight = prior_weight_ / std::pow(problem_.shared_sd[i], 2);
      reduced_[row * size_ + row] += weight;
      step_[row] -= weight * departure[i];
      cost_ += weight * departure[i] * departure[i];
      judged_cost_ += weight * departure[i] * departure[i];
    } else {
      std::fill_n(&reduced_[row * size_], row, 0);
      for (int below = row; below < size_; ++below) reduced_[below * size_ + row] = 0;
      reduced_[row * size_ + row] = 1;
      step_[row] = 0;
    }
  }
  const double gain = accepted_cost_ - judged_cost_;
  // A step is taken back only once, or a cost that stays NaN would never let it end.
  if (!(gain >= -1e-6 * judged_cost_) && std::isfinite(accepted_cost_) && !last_pass_) {
    for (std::size_t i = 0; i < problem_.views.size(); ++i) {
      problem_.views[i].attitude = attitudes_before_[i];
    }
    for (std::size_t i = 0; i < problem_.tracks.size(); ++i) {
      problem_.tracks[i].point = eliminated_[i].before;
    }
    problem_.camera = camera_before_;
    problem_.mean_inverse_depth = mean_before_;
    damping_ = std::max(1e-5, 30 * damping_);
    accepted_cost_ = std::numeric_limits<double>::infinity();
    last_pass_ = iterations_ >= problem_.most_iterations;
    return enter(Phase::kLinearize);
  }
  if (std::isfinite(gain)) damping_ = std::max(kLeastDamping, damping_ / 10);
  accepted_cost_ = cost_;
  problem_.variance = median_variance();
  const bool settled =
      gain < 1e-3 * judged_cost_ && judged_scale_ < 4 * kLossScale * problem_.variance;
  last_pass_ = last_pass_ || settled || iterations_ >= problem_.most_iterations;
  enter(last_pass_ && !problem_.wants_covariance ? Phase::kDone : Phase::kFactor);
}

// One row of the Cholesky factor. Its leading zeros stay zeros, which makes a ring of views cheap.
long BundleAdjuster::factor(int row) {
  double* values = &reduced_[row * size_];
  values[row] = values[row] * (1 + damping_) + 1e-6;
  int first = 0;
  while (first < row && values[first] == 0) ++first;
  first_column_[row] = first;
  long products = 0;
  for (int column = first; column < row; ++column) {
    const double* above = &reduced_[column * size_];
    const int from = std::max(first, first_column_[column]);
    values[column] =
        (values[column] - dot(values + from, above + from, column - from)) / above[column];
    products += 20 + column - from;
  }
  const double pivot = values[row] - dot(values + first, values + first, row - first);
  values[row] = std::sqrt(std::max(pivot, 1e-12 * std::abs(values[row]) + 1e-12));
  return 1 + products / 150;
}

// With `unit` not negative, the right side is that unit vector, and `vector` starts as zeros.
void BundleAdjuster::forward_solve(double* vector, int unit) const {
  if (unit >= 0) vector[unit] = 1;
  for (int row = std::max(unit, 0); row < size_; ++row) {
    const double* values = &reduced_[row * size_];
    const int from = std::max(unit, first_column_[row]);
    vector[row] = (vector[row] - dot(values + from, vector + from, row - from)) / values[row];
  }
}

void BundleAdjuster::solve() {
  ++iterations_;
  forward_solve(step_.data(), -1);
  for (int row = size_ - 1; row >= 0; --row) {
    const double* values = &reduced_[row * size_];
    const double value = step_[row] /= values[row];
    for (int i = first_column_[row]; i < row; ++i) step_[i] -= values[i] * value;
  }
  for (std::size_t i = 0; i < problem_.views.size(); ++i) {
    Matrix3d& attitude = problem_.views[i].attitude;
    attitudes_before_[i] = attitude;
    if (row_of_[i] >= 0) attitude = turned(Vector3d::Map(&step_[row_of_[i]]), attitude);
  }
  Camera& camera = problem_.camera;
  camera_before_ = camera;
  mean_before_ = problem_.mean_inverse_depth;
  const double* shared = &step_[shared_row_];
  camera.fx *= 1 + shared[kFocal];
  camera.fy *= 1 + shared[kFocal];
  camera.cx += shared[kCx];
  camera.cy += shared[kCy];
  camera.distortion[0] += shared[kK1];
  camera.distortion[1] += shared[kK2];
  camera.offset += Vector3d::Map(shared + kOffsetX);
  problem_.mean_inverse_depth += shared[kMeanInverseDepth];
}

long BundleAdjuster::update(int track) {
  Eliminated& own = eliminated_[track];
  Point& point = problem_.tracks[track].point;
  const int begin = begin_of(track), end = problem_.tracks[track].end;
  Vector3d gradient = own.gradient;
  if (shared_free_) {
    gradient -= own.shared.transpose().lazyProduct(SharedVector::Map(&step_[shared_row_]));
  }
  for (int i = begin; i < end; ++i) {
    const int row = row_of_[problem_.observations[i].view];
    if (row >= 0) gradient -= couplings_[i].transpose() * Vector3d::Map(&step_[row]);
  }
  const Vector3d step = own.inverse * gradient;
  own.before = point;
  point.direction = (point.direction + tangents(point.direction) * step.head<2>()).normalized();
  point.inverse_depth += step[2];
  return 1 + (end - begin) / 4;
}

long BundleAdjuster::find_covariance(int view) {
  const int row = row_of_[view];
  if (row < 0) return 1;
  std::fill_n(columns_.begin(), 3 * size_, 0);
  for (int i = 0; i < 3; ++i) {
    forward_solve(&columns_[i * size_], row + i);
    for (int j = 0; j <= i; ++j) {
      Matrix3d& covariance = problem_.views[view].covariance;
      covariance(i, j) = covariance(j, i) =
          problem_.variance * dot(&columns_[i * size_], &columns_[j * size_], size_);
    }
  }
  return 1 + (size_ - row) * (size_ - row + 40) / 100;
}

}  // namespace estikit::vision
