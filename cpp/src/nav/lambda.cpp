#include "estikit/nav/lambda.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace estikit::nav {
namespace {

constexpr int kMostSteps = 20000;

}  // namespace

IntegerSearch::IntegerSearch(int capacity)
    : capacity_(capacity), lower_(capacity * capacity), back_(capacity * capacity) {
  for (auto* list :
       {&diagonal_, &value_, &whole_, &centre_, &trial_, &stride_, &distance_, &best_}) {
    list->resize(capacity);
  }
}

bool IntegerSearch::factor() {
  for (int i = 0; i < size_; ++i) {
    double* row = &covariance(i, 0);
    for (int j = 0; j < i; ++j) {
      const double* above = &covariance(j, 0);
      for (int k = 0; k < j; ++k) row[j] -= row[k] * above[k];
    }
    diagonal_[i] = row[i];
    for (int j = 0; j < i; ++j) {
      const double scaled = row[j];
      row[j] /= diagonal_[j];
      diagonal_[i] -= scaled * row[j];
    }
    row[i] = 1;
    if (!(diagonal_[i] > 0) || !std::isfinite(diagonal_[i] + value_[i])) return false;
  }
  return true;
}

void IntegerSearch::reduce(int row, int column) {
  if (std::fabs(covariance(row, column)) <= 0.5) return;
  const double times = std::round(covariance(row, column));
  for (int j = 0; j <= column; ++j) covariance(row, j) -= times * covariance(column, j);
  value_[row] -= times * value_[column];
  double* to = &back_[column * capacity_];
  const double* from = &back_[row * capacity_];
  for (int j = 0; j < size_; ++j) to[j] += times * from[j];
}

// Swaps k and k + 1. `variance` is that of k + 1 when it is not conditioned on k.
void IntegerSearch::exchange(int k, double variance) {
  const double link = covariance(k + 1, k), new_link = diagonal_[k] * link / variance;
  diagonal_[k + 1] *= diagonal_[k] / variance;
  diagonal_[k] = variance;
  covariance(k + 1, k) = new_link;
  std::swap_ranges(&covariance(k, 0), &covariance(k, k), &covariance(k + 1, 0));
  for (int i = k + 2; i < size_; ++i) {
    const double second = covariance(i, k + 1);
    covariance(i, k + 1) = covariance(i, k) - second * link;
    covariance(i, k) = second + new_link * covariance(i, k + 1);
  }
  std::swap(value_[k], value_[k + 1]);
  std::swap_ranges(&back_[k * capacity_], &back_[k * capacity_] + size_,
                   &back_[(k + 1) * capacity_]);
}

void IntegerSearch::decorrelate() {
  for (int k = 0, steps = 0; k + 1 < size_ && steps < kMostSteps; ++steps) {
    reduce(k + 1, k);
    const double link = covariance(k + 1, k);
    const double variance = diagonal_[k + 1] + link * link * diagonal_[k];
    if (variance < 0.99 * diagonal_[k]) {
      exchange(k, variance);
      k = std::max(k - 1, 0);
    } else {
      for (int j = k - 1; j >= 0; --j) reduce(k + 1, j);
      ++k;
    }
  }
}

IntegerSearch::Result IntegerSearch::search() {
  Result result;
  result.best = result.second = std::numeric_limits<double>::infinity();
  const auto enter = [&](int k, double distance) {
    centre_[k] = value_[k];
    for (int j = 0; j < k; ++j) centre_[k] -= covariance(k, j) * (centre_[j] - trial_[j]);
    trial_[k] = std::round(centre_[k]);
    stride_[k] = centre_[k] >= trial_[k] ? 1 : -1;
    distance_[k] = distance;
  };
  enter(0, 0);
  for (int k = 0, steps = 0; steps < kMostSteps; ++steps) {
    const double miss = centre_[k] - trial_[k],
                 distance = distance_[k] + miss * miss / diagonal_[k];
    if (!(distance < result.second)) {
      result.found = --k < 0;
      if (result.found) break;
    } else if (k + 1 < size_) {
      enter(++k, distance);
      continue;
    } else {
      if (distance < result.best) std::copy_n(trial_.begin(), size_, best_.begin());
      result.second = std::max(result.best, distance);
      result.best = std::min(result.best, distance);
    }
    // The next nearest integer, on alternate sides.
    trial_[k] += stride_[k];
    stride_[k] = stride_[k] > 0 ? -stride_[k] - 1 : 1 - stride_[k];
  }
  return result;
}

IntegerSearch::Result IntegerSearch::solve(int size) {
  size_ = size;
  if (size < 1 || size > capacity_ || !factor()) return {};
  for (int i = 0; i < size; ++i) {
    whole_[i] = std::round(value_[i]);
    value_[i] -= whole_[i];
    std::fill_n(&back_[i * capacity_], size, 0.0);
    back_[i * capacity_ + i] = 1;
  }
  decorrelate();
  Result result = search();
  result.success_rate = 1;
  std::copy_n(whole_.begin(), size, value_.begin());
  for (int i = 0; i < size; ++i) {
    result.success_rate *= std::erf(1 / std::sqrt(8 * diagonal_[i]));
    for (int j = 0; j < size; ++j) value_[j] += best_[i] * back_[i * capacity_ + j];
  }
  return result;
}

}  // namespace estikit::nav
