// One Kalman step for a block of models, one in each SIMD lane. See math/lanes.hpp for the rules.
//
// With P = L L', G = [C; A] and the joint noise N + F F', the covariance of (y[k], x[k+1]) is
// W W' + F F' + N for W = G L. Its Cholesky factor holds the whole step: the innovation's factor,
// the gain below it and the next L in the corner. So P stays symmetric and never turns negative.
#pragma once

#include "estikit/filter/lane_tiles.hpp"
#include "estikit/filter/status.hpp"
#include "estikit/math/lane_functions.hpp"

namespace estikit::ESTIKIT_ISA {

// `States` is the number of states, or 0 for any.
template <class V, int States = 0>
class LaneKalman {
 public:
  using T = ScalarOf<V>;

  // `rows` and `observed` come from list_active_rows.
  LaneKalman(const LaneShape& shape, const int* rows, int observed, V* scratch)
      : n_(shape.states),
        outputs_(shape.outputs),
        extra_(shape.noise_columns),
        observed_(observed),
        panels_(round_to_tiles(observed + shape.states) / kTile),
        rows_(rows) {
    const long most = round_to_tiles(shape.states + shape.outputs);
    spread_ = scratch;
    mean_ = spread_ + most * round_to_tiles(shape.states);
    inverse_pivot_ = mean_ + most;
    whitened_ = inverse_pivot_ + most;
    back_ = whitened_ + most;
    shift_ = back_ + most;
    noise_factor_ = shift_ + n_;
    factor_ = noise_factor_ + most * extra_;
  }

  // The caller writes [D; B] u here before a step. After it, the observed rows predict y.
  V* mean() { return mean_; }
  // The caller writes a model row's part of F here.
  V* noise_factor(long row) { return noise_factor_ + row * extra_; }

  // Two ranges of vectors to fetch into the cache during the next step.
  void prefetch(const V* first, long first_size, const V* second, long second_size) {
    const long tiles = panels_ * (panels_ + 1) / 2;
    ahead_[0] = {first, first_size * kLaneBytes, tiles};
    ahead_[1] = {second, second_size * kLaneBytes, tiles};
  }

  // `map` is G by rows, and noise(row, column) gives N's lower triangle. `next` may be `belief`;
  // `filtered` may be null. Returns the log-likelihood, minus infinity for a model that broke down.
  template <class Noise>
  V step(const V* map, const Noise& noise, const T* y, const V* belief, V* next, V* filtered) {
    // Row by row, so that the wait for a panel's pivots overlaps the next panel's loads.
    for (long i = 0; i < panels_; ++i) {
      map_rows(map, belief, i);
      for (long j = 0; j < i; ++j) factor_tile<false>(noise, i, j);
      factor_tile<true>(noise, i, i);
    }
    ahead_[0] = ahead_[1] = {};
    const V log_likelihood = whiten(y);
    if (filtered != nullptr) filter_state(belief, filtered);
    write_belief(next);
    return log_likelihood;
  }

  // These describe the last step; `k` counts the observed channels.
  V innovation_variance(long k) const {
    const V* row = factor_row(k);
    V variance{};
    for (long j = 0; j <= k; ++j) variance += row[j * kTile] * row[j * kTile];
    return variance;
  }
  V squared_distance() const { return distance_; }

 private:
  long states() const { return States > 0 ? States : n_; }
  long spread_panel_size() const { return (states() + kTile - 1) / kTile * kTile * kTile; }
  V* spread_panel(long panel) const { return spread_ + panel * spread_panel_size(); }
  V* factor_panel(long panel) const { return factor_ + (panel * (panel + 1) >> 1) * kTile * kTile; }
  // A row's entries are kTile apart.
  const V* factor_row(unsigned row) const { return factor_panel(row / kTile) + row % kTile; }

  // Rows of W and of the mean.
  void map_rows(const V* map, const V* belief, long panel) {
    using Sums = Tile<V>;
    const long n = states();
    const int* rows = rows_ + panel * kTile;
    const V* g[kTile];
    V mean[kTile];
    const auto each_row = [](const auto& visit) ESTIKIT_INLINE { repeat<1>(0, kTile, 1, visit); };
    each_row([&](long a) ESTIKIT_INLINE {
      g[a] = map + rows[a] * n;
      mean[a] = mean_[rows[a]];
    });
    repeat<States>(0, n, 1, [&](long k) ESTIKIT_INLINE {
      const V state = in_register(belief[k]);
      each_row([&](long a) ESTIKIT_INLINE { mean[a] += g[a][k] * state; });
    });
    each_row([&](long a) ESTIKIT_INLINE { mean_[rows[a]] = mean[a]; });
    V* const w = spread_panel(panel);
    repeat<States>(0, n, kTile, [&](long j) ESTIKIT_INLINE {
      // The next panel's rows, a part with each tile.
      repeat<1>(0, long{kTile} * kTile, 64 / kLaneBytes, [&](long k) ESTIKIT_INLINE {
        __builtin_prefetch(g[kTile - 1] + n + kTile * j + k);
      });
      Sums sums;
      const V* l = belief + n + j * (j + 3) / 2;
      Sums::for_each([&](int a, int b)
                         ESTIKIT_INLINE { sums.at[a][b] = b == 0 ? g[a][j] * l[0] : V{}; });
      const auto add = [&](long k, int columns) ESTIKIT_INLINE {
        l += k;
        sums.template add<false>([&](long a) { return g[a][k]; }, [&](long b) { return l[b]; },
                                 columns);
      };
      if (j + 1 < n) add(j + 1, 2);
      repeat<States>(j + 2, n, 1, [&](long k) ESTIKIT_INLINE { add(k, kTile); });
      Sums::for_each([&](int a, int b) ESTIKIT_INLINE { w[(j + b) * kTile + a] = sums.at[a][b]; });
    });
  }

  // Forms a tile of the joint covariance and factors it, while it is in registers.
  template <bool Diagonal, class Noise>
  ESTIKIT_INLINE void factor_tile(const Noise& noise, long i, long j) {
    for (Prefetcher& range : ahead_) range.fetch_part();
    Tile<V, Diagonal> z;
    const int *rows = rows_ + i * kTile, *columns = rows_ + j * kTile;
    z.for_each([&](int a, int b) ESTIKIT_INLINE { z.at[a][b] = noise(rows[a], columns[b]); });
    for (long k = 0; k < extra_; ++k) {
      z.template add<false>([&](long a) { return noise_factor(rows[a])[k]; },
                            [&](long b) { return noise_factor(columns[b])[k]; });
    }
    const V *wi = spread_panel(i), *wj = spread_panel(j);
    repeat<States>(0, states(), 1, [&](long k) ESTIKIT_INLINE {
      z.template add<false>([&](long a) { return wi[k * kTile + a]; },
                            [&](long b) { return wj[k * kTile + b]; });
    });
    V least[kTile];
    for (int a = 0; Diagonal && a < kTile; ++a) least[a] = z.at[a][a] * (2 * kEpsilon<V>);
    V* li = factor_panel(i);
    const V* lj = factor_panel(j);
    for (const V* end = lj + j * kTile * kTile; lj != end;
         li += kTile * kTile, lj += kTile * kTile) {
      repeat<1>(0, kTile * kTile, kTile, [&](long k) ESTIKIT_INLINE {
        z.template add<true>([&](long a) { return li[k + a]; }, [&](long b) { return lj[k + b]; });
      });
    }
    V* const pivots = inverse_pivot_ + j * kTile;
    z.for_each([&](int a, int b) ESTIKIT_INLINE {
      V& entry = z.at[a][b];
      for (int k = 0; k < b; ++k) entry -= z.at[a][k] * (Diagonal ? z.at[b][k] : lj[k * kTile + b]);
      // A pivot lost in rounding means a direction with no uncertainty: its column is zero.
      if (Diagonal && a == b) pivots[b] = entry > least[b] ? inverse_sqrt(entry) : V{};
      entry *= pivots[b];
    });
    z.for_each([&](int a, int b) ESTIKIT_INLINE { li[b * kTile + a] = z.at[a][b]; });
  }

  V whiten(const T* y) {
    // One logarithm serves as many pivots as cannot overflow together.
    constexpr long kPivotsPerLog = kSingle<V> ? 2 : 6;
    V distance{}, log_scale{}, smallest = splat<V>(1);
    for (long k = 0; k < observed_;) {
      V scale = splat<V>(1);
      for (const long end = k + kPivotsPerLog; k < end && k < observed_; ++k) {
        const V* row = factor_row(k);
        V error = y[rows_[k]] - mean_[rows_[k]];
        for (long j = 0; j < k; ++j) error -= row[j * kTile] * whitened_[j];
        whitened_[k] = error * inverse_pivot_[k];
        distance += whitened_[k] * whitened_[k];
        scale *= inverse_pivot_[k];
      }
      smallest = min(scale, smallest);
      log_scale += log(scale);
    }
    distance_ = distance;
    const V result = log_scale - splat<V>(0.5) * distance - splat<V>(0.5 * kLogTwoPi * observed_);
    const V impossible = splat<V>(-__builtin_inf());
    return smallest > V{} ? max(result, impossible) : impossible;
  }

  // x[k|k] = x + L (C L)' inv(cov y) (y - mean).
  void filter_state(const V* belief, V* filtered) {
    const long n = states();
    V fixed_shift[States > 0 ? States : 1];
    V* shift = States > 0 ? fixed_shift : shift_;
    repeat<States>(0, n, 1, [&](long i) { shift[i] = V{}; });
    V* rest = back_;
    for (long k = 0; k < observed_; ++k) rest[k] = whitened_[k];
    for (long k = observed_ - 1; k >= 0; --k) {
      const V weight = rest[k] * inverse_pivot_[k];
      const V *row = factor_row(k), *w = spread_panel(k / kTile) + k % kTile;
      for (long j = 0; j < k; ++j) rest[j] -= row[j * kTile] * weight;
      repeat<States>(0, n, 1, [&](long i) { shift[i] += w[i * kTile] * weight; });
    }
    repeat<States>(0, n, 1, [&](long i) ESTIKIT_INLINE {
      V state = belief[i];
      repeat<States>(0, i + 1, 1,
                     [&](long j) { state += belief[n + i * (i + 1) / 2 + j] * shift[j]; });
      filtered[i] = state;
    });
  }

  void write_belief(V* next) {
    const long n = states(), observed = observed_;
    repeat<States>(0, n, kTile, [&](long first) ESTIKIT_INLINE {
      const V* rows[kTile];
      V state[kTile];
      const auto each_row = [&](const auto& visit) ESTIKIT_INLINE {
        repeat<1>(0, kTile, 1,
                  [&](long a) ESTIKIT_INLINE { visit(a, first + a < n ? first + a : n - 1); });
      };
      each_row([&](long a, long i) ESTIKIT_INLINE {
        rows[a] = factor_row(observed + i);
        state[a] = mean_[outputs_ + i];
      });
      for (long k = 0; k < observed; ++k) {
        each_row([&](long a, long)
                     ESTIKIT_INLINE { state[a] += rows[a][k * kTile] * whitened_[k]; });
      }
      each_row([&](long a, long i) ESTIKIT_INLINE {
        next[i] = state[a];
        const V* corner = rows[a] + observed * kTile;
        repeat<States>(0, i + 1, 1,
                       [&](long j) { next[n + i * (i + 1) / 2 + j] = corner[j * kTile]; });
      });
    });
  }

  long n_, outputs_, extra_, observed_, panels_;
  const int* rows_;
  V *spread_, *mean_, *inverse_pivot_, *whitened_, *back_, *shift_, *noise_factor_, *factor_;
  Prefetcher ahead_[2];
  V distance_{};
};

}  // namespace estikit::ESTIKIT_ISA
