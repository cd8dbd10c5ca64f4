// Unbiased resampling: particle i is drawn count * weights[i] times on average.
#pragma once

#include <algorithm>
#include <cmath>

#include "estikit/math/random.hpp"

namespace estikit {

enum class Resampling { kSystematic, kStratified, kResidual, kMultinomial };

namespace detail {

// Inverts the cumulative sum of weight(i) at `draws` rising points in (0, 1).
template <class Weight, class Point>
void draw_at(int count, const Weight& weight, int draws, Point&& point, int* ancestors) {
  double total = 0;
  int last = 0;  // rounding must not carry a draw past the last particle with weight
  for (int i = 0; i < count; ++i) {
    total += weight(i);
    if (weight(i) > 0) last = i;
  }
  int i = 0;
  double reached = weight(0);
  for (int draw = 0; draw < draws; ++draw) {
    const double target = point(draw) * total;
    while (i < last && reached <= target) reached += weight(++i);
    ancestors[draw] = i;
  }
}

// The order statistics of `draws` uniforms, smallest first, with no storage and no sort.
inline auto sorted_uniforms(const RandomKey& key, int draws) {
  return [key, draws, log_rest = 0.0](int draw) mutable {
    log_rest += std::log(random_uniform(key, draw)) / (draws - draw);
    return -std::expm1(log_rest);
  };
}

}  // namespace detail

// Fills `ancestors` with `count` indices. The weights sum to one.
template <class T>
void resample(Resampling scheme, const T* weights, int count, const RandomKey& key,
              int* ancestors) {
  const auto weight = [weights](int i) { return static_cast<double>(weights[i]); };
  const double spacing = 1.0 / count;
  if (scheme == Resampling::kSystematic) {
    const double start = random_uniform(key, 0);
    const auto point = [=](int draw) { return (draw + start) * spacing; };
    detail::draw_at(count, weight, count, point, ancestors);
  } else if (scheme == Resampling::kStratified) {
    const auto point = [&](int draw) { return (draw + random_uniform(key, draw)) * spacing; };
    detail::draw_at(count, weight, count, point, ancestors);
  } else if (scheme == Resampling::kMultinomial) {
    detail::draw_at(count, weight, count, detail::sorted_uniforms(key, count), ancestors);
  } else {
    // The allowance keeps a weight of exactly k / count from rounding down to k - 1 copies.
    const auto copies = [&](int i) { return std::floor(weight(i) * count + 1e-9); };
    int filled = 0;
    for (int i = 0; i < count; ++i) {
      for (auto n = static_cast<int>(copies(i)); n > 0 && filled < count; --n) {
        ancestors[filled++] = i;
      }
    }
    const auto rest = [&](int i) { return std::max(weight(i) * count - copies(i), 0.0); };
    const int draws = count - filled;
    detail::draw_at(count, rest, draws, detail::sorted_uniforms(key, draws), ancestors + filled);
  }
}

}  // namespace estikit
