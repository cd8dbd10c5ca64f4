// Prints the largest errors of the lane functions against libm and the scalar generator.
#include <algorithm>
#include <cmath>
#include <cstdio>

#include "estikit/math/lane_functions.hpp"

namespace {

namespace lanes = estikit::baseline;

// In units of the last place.
template <class V>
void print_errors() {
  double log_error = 0, exp_error = 0;
  for (int i = -8000; i <= 8000; ++i) {
    const V x = lanes::splat<V>(i * 0.01003), y = lanes::exp(x);
    const double logarithm = std::log(static_cast<double>(y[0]));
    exp_error = std::max(exp_error, std::fabs(y[0] / std::exp(static_cast<double>(x[0])) - 1));
    log_error = std::max(
        log_error, std::fabs(lanes::log(y)[0] - logarithm) / std::max(1e-3, std::fabs(logarithm)));
  }
  std::printf("%g %g ", log_error / lanes::kEpsilon<V>, exp_error / lanes::kEpsilon<V>);
}

}  // namespace

int main() {
  print_errors<lanes::Doubles>();
  print_errors<lanes::Floats>();
  const estikit::RandomKey key{0x123456789ULL, 0x987654321ULL, 7};
  double error = 0;
  for (int index = 0; index < 1000; ++index) {
    lanes::Floats normals[4];
    lanes::random_normals(key, index, normals);
    error = std::max(error, std::fabs(normals[0][1] - estikit::random_normal(key, index + 1)));
  }
  std::printf("%g\n", error);
}
