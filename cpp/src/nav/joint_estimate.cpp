#include "estikit/nav/joint_estimate.hpp"

#include <algorithm>
#include <cmath>

namespace estikit::nav {
namespace {

void add_scaled(double* __restrict to, const double* __restrict from, double scale, int count) {
  for (int i = 0; i < count; ++i) to[i] += scale * from[i];
}

}  // namespace

int JointEstimate::append(double mean, double variance) {
  const int i = size_++;
  reset(i, mean, variance);
  return i;
}

void JointEstimate::reset(int i, double mean, double variance) {
  for (int j = 0; j < size_; ++j) covariance(i, j) = 0;
  covariance(i, i) = variance;
  mean_[i] = mean;
}

void JointEstimate::remove(int i) {
  const int last = --size_;
  for (int j = 0; j < last; ++j) covariance(i, j) = covariance(j, last);
  covariance(i, i) = covariance(last, last);
  mean_[i] = mean_[last];
}

void JointEstimate::advance(int i, double keep, int j, double share, double variance) {
  const double own = keep * keep * covariance(i, i) + 2 * keep * share * covariance(i, j) +
                     share * share * covariance(j, j);
  for (int k = 0; k < size_; ++k) {
    covariance(i, k) = keep * covariance(k, i) + share * covariance(k, j);
  }
  covariance(i, i) = own + variance;
  mean_[i] = keep * mean_[i] + share * mean_[j];
}

Innovation<double> JointEstimate::predict(const SparseRow& row) const {
  Innovation<double> result{0, 0};
  for (int a = 0; a < row.size; ++a) {
    double sum = 0;
    for (int b = 0; b < a; ++b) sum += row.weight[b] * covariance(row.index[b], row.index[a]);
    sum += sum + row.weight[a] * covariance(row.index[a], row.index[a]);
    result.value += row.weight[a] * mean_[row.index[a]];
    result.variance += row.weight[a] * sum;
  }
  return result;
}

void JointEstimate::condition(const SparseRow& row, double measured, double variance) {
  double* spread = spread_.data();
  std::fill_n(spread, size_, 0.0);
  double total = variance;
  for (int a = 0; a < row.size; ++a) {
    const int state = row.index[a];
    for (int i = 0; i < state; ++i) spread[i] += row.weight[a] * covariance(state, i);
    add_scaled(spread + state, &covariance(state, state), row.weight[a], size_ - state);
    measured -= row.weight[a] * mean_[row.index[a]];
  }
  for (int a = 0; a < row.size; ++a) total += row.weight[a] * spread[row.index[a]];
  if (!(total * variance > 0)) return;
  add_scaled(mean_.data(), spread, measured / total, size_);
  const double scale = -1 / total;
  for (int j = 0; j < size_; ++j) {
    if (spread[j] != 0) add_scaled(&covariance(j, j), spread + j, scale * spread[j], size_ - j);
  }
}

}  // namespace estikit::nav
