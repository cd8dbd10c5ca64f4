// A Gaussian whose states come and go, in memory that is set aside once.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "estikit/filter/status.hpp"

namespace estikit::nav {

// The entries of a measurement's row that are not zero.
struct SparseRow {
  static constexpr int kCapacity = 28;
  int size = 0;
  std::array<int, kCapacity> index;
  std::array<double, kCapacity> weight;

  void add(int state, double value) {
    if (value == 0) return;
    index[size] = state;
    weight[size++] = value;
  }
};

class JointEstimate {
 public:
  explicit JointEstimate(int capacity)
      : capacity_(capacity),
        mean_(capacity),
        spread_(capacity),
        covariance_(capacity * (capacity + 1) / 2) {}

  int size() const { return size_; }
  bool full() const { return size_ == capacity_; }
  double& mean(int i) { return mean_[i]; }
  double mean(int i) const { return mean_[i]; }
  // (i, j) and (j, i) are one entry.
  double& covariance(int i, int j) { return covariance_[place(i, j)]; }
  double covariance(int i, int j) const { return covariance_[place(i, j)]; }

  int append(double mean, double variance);
  // Forgets all that was known of a state.
  void reset(int i, double mean, double variance);
  // The last state takes its place.
  void remove(int i);
  void truncate(int size) { size_ = size; }
  // State i becomes `keep` times itself plus `share` times state j, plus noise.
  void advance(int i, double keep, int j, double share, double variance);

  // The mean and the variance of row' x.
  Innovation<double> predict(const SparseRow& row) const;
  // A negative variance takes back the same measurement, made earlier with the positive one.
  void condition(const SparseRow& row, double measured, double variance);

 private:
  // The lower triangle, column by column.
  int place(int i, int j) const {
    const int column = std::min(i, j);
    return (column * (2 * capacity_ - 1 - column) >> 1) + std::max(i, j);
  }

  int capacity_, size_ = 0;
  std::vector<double> mean_, spread_, covariance_;
};

}  // namespace estikit::nav
