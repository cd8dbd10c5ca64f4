// The bank's peer: fixed-size Eigen Kalman filters, one after another.
// Reads A and C of each model, then y, as doubles; prints seconds a step and the log-likelihood.
#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <cstdio>
#include <vector>

#include "timing.hpp"

namespace {

constexpr int kModels = 1000, kStates = 12, kOutputs = 6, kSteps = 20;
using Square = Eigen::Matrix<double, kStates, kStates>;
using Output = Eigen::Matrix<double, kOutputs, 1>;

struct Filter {
  Square a, p;
  Eigen::Matrix<double, kOutputs, kStates> c;
  Eigen::Matrix<double, kStates, 1> x;

  double step(const Output& y, const Square& q,
              const Eigen::Matrix<double, kOutputs, kOutputs>& r) {
    Eigen::Matrix<double, kOutputs, kStates> cp = c.lazyProduct(p);
    const Eigen::LLT<Eigen::Matrix<double, kOutputs, kOutputs>> s(cp.lazyProduct(c.transpose()) +
                                                                  r);
    const Output whitened = s.matrixL().solve(y - c * x);
    for (int j = 0; j < kStates; ++j) s.matrixL().solveInPlace(cp.col(j));
    x = a * (x + cp.transpose() * whitened);
    p.noalias() -= cp.transpose().lazyProduct(cp);
    const Square ap = a.lazyProduct(p);
    p = ap.lazyProduct(a.transpose()) + q;
    return -whitened.squaredNorm() / 2 - std::log(s.matrixLLT().diagonal().prod()) -
           kOutputs * 0.9189385332046727;
  }
};

template <class Matrix>
bool read(Matrix& matrix) {
  return std::fread(matrix.data(), sizeof(double), matrix.size(), stdin) ==
         static_cast<std::size_t>(matrix.size());
}

}  // namespace

int main() {
  std::vector<Filter> filters(kModels);
  std::vector<Output> outputs(kSteps);
  for (Filter& filter : filters) {
    if (!read(filter.a) || !read(filter.c)) return 2;
  }
  for (Output& y : outputs) {
    if (!read(y)) return 2;
  }
  const Square q = Square::Identity();
  const Eigen::Matrix<double, kOutputs, kOutputs> r =
      Eigen::Matrix<double, kOutputs, kOutputs>::Identity();
  double total = 0;
  const double seconds = best_seconds(5, [&] {
    total = 0;
    for (Filter& filter : filters) {
      filter.x.setZero();
      filter.p.setIdentity();
    }
    for (const Output& y : outputs) {
      for (Filter& filter : filters) total += filter.step(y, q, r);
    }
  });
  std::printf("%.9g %.17g\n", seconds / kSteps, total);
}
