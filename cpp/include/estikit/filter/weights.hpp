// Particle weights, kept as logarithms so that no likelihood underflows.
#pragma once

#include <cmath>
#include <limits>

namespace estikit {

template <class T>
struct WeightSummary {
  T log_total;       // log of the sum before normalising; minus infinity if no weight is left
  T effective_size;  // 1 / sum(w^2)
};

// Writes weights that sum to one. NaN counts as zero weight; with none left they come out equal.
template <class T>
WeightSummary<T> normalize_log_weights(const T* log_weights, int count, T* weights) {
  using std::exp, std::log;
  constexpr T kNothing = -std::numeric_limits<T>::infinity();
  T peak = kNothing;
  for (int i = 0; i < count; ++i) peak = log_weights[i] > peak ? log_weights[i] : peak;
  double total = 0, squares = 0;
  for (int i = 0; i < count; ++i) {
    const T weight = log_weights[i] > kNothing ? exp(log_weights[i] - peak) : T(0);
    weights[i] = peak > kNothing ? weight : T(1);
    total += weights[i];
    squares += weights[i] * weights[i];
  }
  const auto scale = static_cast<T>(1 / total);
  for (int i = 0; i < count; ++i) weights[i] *= scale;
  return {peak + static_cast<T>(log(total)), static_cast<T>(total * total / squares)};
}

}  // namespace estikit
