// Integer least squares by the LAMBDA method: decorrelate, then search a shrinking ellipsoid.
#pragma once

#include <vector>

namespace estikit::nav {

class IntegerSearch {
 public:
  struct Result {
    bool found = false;
    double best = 0, second = 0;  // squared distances of the two nearest integer vectors
    double success_rate = 0;      // of bootstrapping, a lower bound if the covariance is right
  };

  explicit IntegerSearch(int capacity);

  // Fill these in, the covariance's lower triangle only, then solve. Both are overwritten:
  // the values by the best integers.
  double& value(int i) { return value_[i]; }
  double& covariance(int i, int j) { return lower_[i * capacity_ + j]; }
  // Gives up, with nothing found, after a bounded number of steps.
  Result solve(int size);

 private:
  bool factor();
  void reduce(int row, int column);
  void exchange(int k, double variance);
  void decorrelate();
  Result search();

  int capacity_, size_ = 0;
  // covariance = L D L'. Row i of `back_` is what decorrelated integer i adds to the original ones.
  std::vector<double> lower_, back_, diagonal_, value_, whole_;
  std::vector<double> centre_, trial_, stride_, distance_, best_;
};

}  // namespace estikit::nav
