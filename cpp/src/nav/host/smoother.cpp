#include "estikit/nav/smoother.hpp"

#include <cmath>

namespace estikit::nav {
namespace {

using Errors = InertialFilter::Errors;
using Covariance = InertialFilter::Covariance;
using Nine = Eigen::Matrix<double, 9, 1>;

Covariance product(const Covariance& a, const Covariance& b) {
  Covariance result = Covariance::Zero();
  for (int j = 0; j < kErrors; ++j) {
    for (int k = 0; k < kErrors; ++k) result.col(j) += b(k, j) * a.col(k);
  }
  return result;
}

Covariance sandwich(const Covariance& outer, const Covariance& inner) {
  return product(product(outer, inner), outer.transpose());
}

// b p^-1 by Gauss-Jordan on columns. A state with no variance of its own gets no gain.
Covariance divide(Covariance b, Covariance p) {
  const Errors variance = p.diagonal();
  for (int k = 0; k < kErrors; ++k) {
    const double scale = p(k, k) > 1e-13 * variance[k] ? 1 / p(k, k) : 0;
    p.col(k) *= scale;
    b.col(k) *= scale;
    for (int j = 0; j < kErrors; ++j) {
      if (j == k) continue;
      const double share = p(k, j);
      p.col(j) -= share * p.col(k);
      b.col(j) -= share * b.col(k);
    }
  }
  return b;
}

}  // namespace

void Smoother::before(double time, const InertialFilter& filter, const Covariance& carried) {
  if (chained_) {
    Node& last = nodes_.back();
    const Covariance cross = product(last.covariance, carried);
    last.chained = true;
    last.gain = divide(cross, filter.covariance);
    last.covariance -= product(last.gain, cross.transpose());
  }
  prior_ = filter;
  nodes_.push_back(
      {time, false, Errors::Zero(), filter.rates(), Covariance::Zero(), filter.covariance});
}

void Smoother::after(const InertialFilter& filter) {
  const NavState<double> from = prior_.state(), to = filter.state();
  nodes_.back().correction << filter.ins.earth().offset(from.position, to.position),
      to.velocity - from.velocity, so3::log(to.q_nb * from.q_nb.conjugate()),
      filter.accel_bias - prior_.accel_bias, filter.gyro_bias - prior_.gyro_bias,
      filter.time_offset - prior_.time_offset, filter.velocity_lag - prior_.velocity_lag,
      filter.mounting - prior_.mounting;
  nodes_.back().covariance = filter.covariance;
  chained_ = true;
}

void Smoother::smooth(double* solutions, std::ptrdiff_t count) const {
  for (BackwardPass pass{solutions, count, updates()}; pass.updates_left > 0;) step_back(pass);
}

void Smoother::step_back(BackwardPass& pass) const {
  auto& [solutions, rows, k, error, covariance] = pass;
  const Node& node = nodes_[--k];
  if (!node.chained) {
    error.setZero();
    covariance = node.covariance;
    return;
  }
  const Node& next = nodes_[k + 1];
  const Errors end = error + next.correction;
  const Nine end_variance = solution_variance(covariance, next.rates);
  error = node.gain.lazyProduct(end);
  covariance = node.covariance + sandwich(node.gain, covariance);
  const Nine variance = solution_variance(covariance, node.rates);
  for (; rows > 0 && solutions[(rows - 1) * Solution::kRowSize] > node.time; --rows) {
    double* values = solutions + (rows - 1) * Solution::kRowSize;
    if (values[0] > next.time) continue;
    const double along = (values[0] - node.time) / (next.time - node.time);
    const Errors here = error + along * (end - error);
    const Nine shift =
        here.head<9>() - (node.rates + along * (next.rates - node.rates)) * here[kTimeOffset];
    Solution solution = Solution::from_row(values);
    Strapdown<double> moved(solution.state);
    moved.correct(shift.head<3>(), shift.segment<3>(kVelocity), shift.tail<3>());
    solution.state = moved.state();
    solution.sd = (variance + along * (end_variance - variance)).cwiseMax(0).cwiseSqrt();
    solution.accel_bias += here.segment<3>(kAccelBias);
    solution.gyro_bias += here.segment<3>(kGyroBias);
    solution.time_offset += here[kTimeOffset];
    solution.to_row(values);
  }
}

}  // namespace estikit::nav
