// One Kalman step for a block of models, one in each SIMD lane. See math/lanes.hpp for the rules.
//
// With P = L L', G = [C; A] and the joint noise N + F F', the covariance of (y[k], x[k+1]) is
// W W' + F F' + N for W = G L. Its Cholesky factor holds the whole step: the innovation's factor,
// the gain below it and the next L in the corner. So P stays symmetric and never turns negative.
//
// The loops over panels, tiles and columns stay rolled on purpose: unrolled, the step is slower.
#pragma once

#include "estikit/filter/lane_tiles.hpp"
#include "estikit/filter/status.hpp"
#include "estikit/math/lane_functions.hpp"

namespace estikit::ESTIKIT_ISA {

// `States` is the number of states, or 0 for any. `Outputs` is that of the outputs where all of
// them are observed and the rows fill whole tiles, or else 0.
template <class V, int States = 0, int Outputs = 0>
class LaneKalman {
 public:
  using T = ScalarOf<V>;

  // `rows` and `observed` come from list_active_rows.
  LaneKalman(const LaneShape& shape, const int* rows, int observed, V* scratch)
      : shape_(shape), observed_(observed), rows_(rows), scratch_(scratch) {}

  // The caller writes [D; B] u here before a step. After it, the observed rows predict y.
  V* mean() const { return scratch_; }
  // The caller writes F here.
  V& noise_factor(long row, long column) const {
    return factor()[most_rows() * ((most_rows() + kPanel) / 2 + column) + row];
  }

  // Two ranges of vectors to fetch into the cache during the next step, as are G's coming rows.
  void prefetch(const V* first, long first_size, const V* second, long second_size) {
    const long panels = (height() + kPanel - 1) / kPanel;
    const long tiles = panels + panels * (panels - 1) / 2 * (kPanel / kTile);
    ahead_[0] = {first, first_size * kLaneBytes, tiles};
    ahead_[1] = {second, second_size * kLaneBytes, tiles};
    prefetching_ = true;
  }

  // `map` is G by rows, and noise(row, column, on_diagonal) gives N's lower triangle. `next` may be
  // `belief`; `filtered` may be null. Returns the log-likelihood, minus infinity for a model that
  // broke down.
  template <class Noise>
  V step(const V* map, const Noise& noise, const T* y, const V* belief, V* next, V* filtered) {
    Panel panel{0, spread(), factor()};
    loop(0, height() / kPanel, [&](long) ESTIKIT_INLINE {
      factor_panel<kPanel>(map, noise, belief, panel);
      advance(panel);
    });
    if (kPanel > kTile && height() % kPanel != 0) factor_panel<kTile>(map, noise, belief, panel);
    prefetching_ = false;
    const V log_likelihood = whiten(y);
    if (filtered != nullptr) filter_state(belief, filtered);
    write_belief(next);
    return log_likelihood;
  }

  // These describe the last step; `k` counts the observed channels.
  V innovation_variance(long k) const {
    const V* row = factor_row(k);
    V variance{};
    for (long j = 0; j <= k; ++j) variance += row[j * kPanel] * row[j * kPanel];
    return variance;
  }
  V squared_distance() const { return distance_; }

 private:
  // Some rows of W and of the factor, from row `top` on. A row's entries are kPanel apart.
  struct Panel {
    long top;
    V *spread, *factor;
  };

  long states() const { return States > 0 ? States : shape_.states; }
  long outputs() const { return Outputs > 0 ? Outputs : shape_.outputs; }
  long observed() const { return Outputs > 0 ? Outputs : observed_; }
  long height() const { return (observed() + states() + kTile - 1) / kTile * kTile; }
  long model_row(long row) const { return Outputs > 0 ? row : rows_[row]; }
  long most_rows() const { return Outputs > 0 ? whole_panels(States + Outputs) : most_rows_; }

  V* inverse_pivots() const { return mean() + most_rows(); }
  V* whitened() const { return inverse_pivots() + most_rows(); }
  V* spare() const { return whitened() + most_rows(); }
  V* spread() const { return spare() + most_rows(); }
  V* factor() const { return spread() + most_rows() * states(); }
  const V* factor_row(unsigned row) const {
    const unsigned panel = row / kPanel;
    return factor() + panel * (panel + 1) / 2 * kPanel * kPanel + row % kPanel;
  }

  void advance(Panel& panel) const {
    panel.top += kPanel;
    panel.spread += kPanel * states();
    panel.factor += kPanel * panel.top;
  }

  // Row by row, so that the wait for a panel's pivots overlaps the next panel's loads.
  template <int Rows, class Noise>
  ESTIKIT_INLINE void factor_panel(const V* map, const Noise& noise, const V* belief,
                                   const Panel& panel) {
    loop(0, Rows / kTile, [&](long part) ESTIKIT_INLINE {
      map_rows(map, belief, panel.top + part * kTile, panel.spread + part * kTile);
    });
    for (Panel above{0, spread(), factor()}; above.top < panel.top; advance(above)) {
      loop(0, kPanel / kTile, [&](long part) ESTIKIT_INLINE {
        const long down = part * kTile;
        factor_tile<Rows, kTile, false>(
            noise, panel, {above.top + down, above.spread + down, above.factor + down});
      });
    }
    factor_tile<Rows, Rows, true>(noise, panel, panel);
  }

  // kTile rows of W and of the mean, which is a further column of the first tile.
  ESTIKIT_INLINE void map_rows(const V* map, const V* belief, long top, V* w) {
    const long n = states();
    const V* g[kTile];
    unroll(0, kTile, [&](long a) ESTIKIT_INLINE { g[a] = map + model_row(top + a) * n; });
    const auto tile = [&](long j, auto with_mean) ESTIKIT_INLINE {
      constexpr int kMean = decltype(with_mean)::value;
      Tile<V, kTile, kMean + kPanel> sums;
      sums.for_each([&](long a, long b) ESTIKIT_INLINE {
        sums.at[a][b] = b < kMean ? mean()[model_row(top + a)] : V{};
      });
      // From L's last row up, so that the columns are finished and stored one at a time.
      const V* l = belief + n * (n + 3) / 2 + j;
      const auto add = [&](long k, long columns) ESTIKIT_INLINE {
        l -= k + 1;
        unroll(0, kMean * kTile, [&](long a) ESTIKIT_INLINE {
          if (prefetching_) __builtin_prefetch(g[kTile - 1] + n + (n - 1 - k) * kTile + a);
        });
        sums.template add<false>([&](long a) { return g[a][k]; },
                                 [&](long b) { return b < kMean ? belief[k] : l[b - kMean]; },
                                 kMean + columns);
      };
      for (long k = n - 1; k >= j + kPanel; --k) add(k, kPanel);
      unroll(0, kPanel, [&](long up) ESTIKIT_INLINE {
        const long b = kPanel - 1 - up;
        if (j + b >= n) return;
        add(j + b, b + 1);
        unroll(0, kTile,
               [&](long a) ESTIKIT_INLINE { w[(j + b) * kPanel + a] = sums.at[a][kMean + b]; });
      });
      unroll(0, kMean * kTile,
             [&](long a) ESTIKIT_INLINE { mean()[model_row(top + a)] = sums.at[a][0]; });
    };
    tile(0, std::true_type{});
    for (long j = kPanel; j < n; j += kPanel) tile(j, std::false_type{});
  }

  // Forms the joint covariance of two sets of rows and factors it, while it is in registers.
  template <int Rows, int Columns, bool Diagonal, class Noise>
  ESTIKIT_INLINE void factor_tile(const Noise& noise, const Panel& rows, const Panel& columns) {
    if (prefetching_) {
      for (Prefetcher& range : ahead_) range.fetch_part();
    }
    Tile<V, Rows, Columns, Diagonal> z;
    const auto row = [&](long a) ESTIKIT_INLINE { return model_row(rows.top + a); };
    const auto column = [&](long b) ESTIKIT_INLINE { return model_row(columns.top + b); };
    z.for_each([&](long a, long b)
                   ESTIKIT_INLINE { z.at[a][b] = noise(row(a), column(b), Diagonal && a == b); });
    loop(0, shape_.noise_columns, [&](long k) ESTIKIT_INLINE {
      const V* f = &noise_factor(0, k);
      z.template add<false>([&](long a) { return f[row(a)]; },
                            [&](long b) { return f[column(b)]; });
    });
    z.template add_columns<false>(rows.spread, columns.spread, states());
    V* const pivots = inverse_pivots() + columns.top;
    // Until a pivot is known, its place holds the most that rounding alone could leave of it.
    unroll(0, Diagonal ? Rows : 0, [&](long a) ESTIKIT_INLINE {
      pivots[a] = kLeastNormal<V> + z.at[a][a] * (2 * kEpsilon<V>);
    });
    z.template add_columns<true>(rows.factor, columns.factor, columns.top);
    V* const out = rows.factor + columns.top * kPanel;
    const V* corner = columns.factor + columns.top * kPanel;
    unroll(0, Columns, [&](long b) ESTIKIT_INLINE {
      // A pivot lost in rounding means a direction with no uncertainty: its column is zero.
      if constexpr (Diagonal && !kQuickRoot) return eliminate_by_division(z, b, pivots, out);
      if (Diagonal) pivots[b] = z.at[b][b] > pivots[b] ? inverse_sqrt(z.at[b][b]) : V{};
      const V pivot = pivots[b];
      unroll(Diagonal ? b : 0, Rows,
             [&](long a) ESTIKIT_INLINE { out[b * kPanel + a] = z.at[a][b] *= pivot; });
      unroll(b + 1, Columns, [&](long c) ESTIKIT_INLINE {
        const V share = Diagonal ? z.at[c][b] : corner[b * kPanel + c];
        unroll(Diagonal ? c : 0, Rows,
               [&](long a) ESTIKIT_INLINE { z.at[a][c] -= z.at[a][b] * share; });
      });
    });
  }

  // Column b of a diagonal tile. The next pivot waits for a division, and not for the root too.
  template <int Rows>
  ESTIKIT_INLINE static void eliminate_by_division(Tile<V, Rows, Rows, true>& z, long b, V* pivots,
                                                   V* out) {
    const auto usable = z.at[b][b] > pivots[b];
    const V inverse = usable ? 1 / z.at[b][b] : V{};
    unroll(b + 1, Rows, [&](long c) ESTIKIT_INLINE {
      const V share = z.at[c][b] * inverse;
      unroll(c, Rows, [&](long a) ESTIKIT_INLINE { z.at[a][c] -= z.at[a][b] * share; });
    });
    const V pivot = pivots[b] = usable ? sqrt(z.at[b][b]) * inverse : V{};
    unroll(b, Rows, [&](long a) ESTIKIT_INLINE { out[b * kPanel + a] = z.at[a][b] * pivot; });
  }

  V whiten(const T* y) {
    // One logarithm serves as many pivots as cannot overflow together.
    constexpr long kPivotsPerLog = kSingle<V> ? 2 : 6;
    V* const white = whitened();
    V distance{}, log_scale{}, smallest = splat<V>(1), scale = smallest;
    repeat<Outputs>(0, observed(), 1, [&](long k) ESTIKIT_INLINE {
      const V* row = factor_row(k);
      V error = y[model_row(k)] - mean()[model_row(k)];
      repeat<Outputs>(0, k, 1, [&](long j) ESTIKIT_INLINE { error -= row[j * kPanel] * white[j]; });
      white[k] = error * inverse_pivots()[k];
      distance += white[k] * white[k];
      scale *= inverse_pivots()[k];
      if ((k + 1) % kPivotsPerLog != 0 && k + 1 < observed()) return;
      smallest = min(scale, smallest);
      log_scale += log(scale);
      scale = splat<V>(1);
    });
    distance_ = distance;
    const V result = log_scale - splat<V>(0.5) * distance - splat<V>(0.5 * kLogTwoPi * observed());
    const V impossible = splat<V>(-__builtin_inf());
    return smallest > V{} ? max(result, impossible) : impossible;
  }

  // x[k|k] = x + L (C L)' inv(cov y) (y - mean).
  void filter_state(const V* belief, V* filtered) {
    const long n = states();
    V fixed_shift[States > 0 ? States : 1];
    V *rest = spare(), *shift = States > 0 ? fixed_shift : rest + outputs();
    repeat<States>(0, n, 1, [&](long i) { shift[i] = V{}; });
    for (long k = 0; k < observed(); ++k) rest[k] = whitened()[k];
    for (long k = observed() - 1; k >= 0; --k) {
      const V weight = rest[k] * inverse_pivots()[k];
      const V *row = factor_row(k), *w = spread() + k / kPanel * kPanel * n + k % kPanel;
      for (long j = 0; j < k; ++j) rest[j] -= row[j * kPanel] * weight;
      repeat<States>(0, n, 1, [&](long i) { shift[i] += w[i * kPanel] * weight; });
    }
    repeat<States>(0, n, 1, [&](long i) ESTIKIT_INLINE {
      V state = belief[i];
      repeat<States>(0, i + 1, 1,
                     [&](long j) { state += belief[n + i * (i + 1) / 2 + j] * shift[j]; });
      filtered[i] = state;
    });
  }

  void write_belief(V* next) {
    const long n = states(), seen = observed();
    const V *const white = whitened(), *const predicted = mean() + outputs();
    repeat<States>(0, n, kTile, [&](long first) ESTIKIT_INLINE {
      const V* rows[kTile];
      V state[kTile];
      const auto each_row = [&](const auto& visit) ESTIKIT_INLINE {
        unroll(0, kTile,
               [&](long a) ESTIKIT_INLINE { visit(a, first + a < n ? first + a : n - 1); });
      };
      each_row([&](long a, long i) ESTIKIT_INLINE {
        rows[a] = factor_row(seen + i);
        state[a] = predicted[i];
      });
      repeat<Outputs>(0, seen, 1, [&](long k) ESTIKIT_INLINE {
        each_row([&](long a, long) ESTIKIT_INLINE { state[a] += rows[a][k * kPanel] * white[k]; });
      });
      each_row([&](long a, long i) ESTIKIT_INLINE {
        next[i] = state[a];
        const V* corner = rows[a] + seen * kPanel;
        repeat<States>(0, i + 1, 1,
                       [&](long j) { next[n + i * (i + 1) / 2 + j] = corner[j * kPanel]; });
      });
    });
  }

  static constexpr long whole_panels(long rows) { return (rows + kPanel - 1) / kPanel * kPanel; }

  LaneShape shape_;
  int observed_, most_rows_ = static_cast<int>(whole_panels(shape_.states + shape_.outputs));
  const int* rows_;
  V* scratch_;
  bool prefetching_ = false;
  Prefetcher ahead_[2];
  V distance_{};
};

}  // namespace estikit::ESTIKIT_ISA
