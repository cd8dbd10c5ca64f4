// The discrete model of a block of particles, one in each SIMD lane. See math/lanes.hpp.
#pragma once

#include "estikit/filter/lane_tiles.hpp"
#include "estikit/structure/kernel.hpp"

namespace estikit::ESTIKIT_ISA {

// `Dofs` is the number of degrees of freedom, or 0 for any.
template <class V, int Dofs>
class LaneModel {
 public:
  using T = ScalarOf<V>;
  static constexpr int kFunctions = structure::kModalFunctions;

  LaneModel(const structure::ScaledModel& model, const structure::ModalSeries& series, int substeps,
            V* scratch)
      : model_(model),
        n_(model.dofs),
        terms_(series.terms),
        substeps_(substeps),
        functions_(kFunctions - (model.ground_map == nullptr ? 1 : 0)),
        gain_(splat<V>(4 / (series.highest - series.lowest))),
        shift_(splat<V>(2 * (series.highest + series.lowest) / (series.highest - series.lowest))),
        stiffness_(scratch),
        doubled_(stiffness_ + n_ * n_),
        blocks_(doubled_ + n_ * n_),
        polynomials_(blocks_ + kFunctions * n_ * n_) {
    for (int term = 0; term < terms_; ++term) {
      for (int f = 0; f < kFunctions; ++f) {
        coefficients_[term][f] = static_cast<T>(series.coefficients[term][f]);
      }
    }
  }

  void discretise(const V* theta) {
    assemble(theta);
    if (model_.damping != nullptr) {
      for (long column = 0; column < n(); ++column) integrate(column);
      return;
    }
    for (long column = 0; column < n(); ++column) {
      recur(column);
      if (functions_ == kFunctions) {
        sum_series<kFunctions>(column);
      } else {
        sum_series<kFunctions - 1>(column);
      }
    }
  }

  const V* row(structure::ModalFunction function, long i) const {
    return blocks_ + (function * n() + i) * n();
  }

  // [C; A] by rows, for the state (position, velocity).
  void write_map(V* map) const {
    write_channels(map);
    if (model_.bandwidth == 1) {
      write_transition<true>(map + model_.channels * 2 * n());
    } else {
      write_transition<false>(map + model_.channels * 2 * n());
    }
  }

 private:
  long n() const { return Dofs > 0 ? Dofs : n_; }
  template <class Visit>
  ESTIKIT_INLINE void each_dof(const Visit& visit) const {
    repeat<Dofs>(0, n(), 1, visit);
  }
  // The band of a row of K.
  long first(long i) const { return i > model_.bandwidth ? i - model_.bandwidth : 0; }
  long last(long i) const { return i + model_.bandwidth < n() ? i + model_.bandwidth + 1 : n(); }

  void write_channels(V* map) const {
    for (long i = 0; i < model_.channels; ++i) {
      repeat<Dofs>(0, 2 * n(), 1, [&](long j) ESTIKIT_INLINE { map[i * 2 * n() + j] = V{}; });
    }
    for (int e = 0; e < model_.channel_entries; ++e) {
      const structure::SparseEntry entry = model_.channel_map[e];
      const auto gain = static_cast<T>(entry.value);
      V* out = map + entry.row * 2 * n();
      if (entry.element < 2) {
        out[entry.element * n() + entry.column] += gain;
        continue;
      }
      const V *spring = stiffness_ + entry.column * n(),
              *damper = row(structure::kDamping, entry.column);
      each_dof([&](long j) ESTIKIT_INLINE {
        out[j] -= gain * spring[j];
        out[n() + j] -= gain * damper[j];
      });
    }
  }

  // A displacement acts as the held force -K z.
  template <bool Tridiagonal>
  void write_transition(V* __restrict out) const {
    for (long i = 0; i < n(); ++i) {
      V *position = out + i * 2 * n(), *velocity = position + 2 * n() * n();
      const V *step = row(structure::kStepResponse, i),
              *impulse = row(structure::kImpulseResponse, i);
      const V* decay = row(structure::kVelocityDecay, i);
      each_dof([&](long j) ESTIKIT_INLINE {
        V moved{}, pulled{};
        const long begin = Tridiagonal ? (j > 0 ? j - 1 : 0) : first(j);
        const long end = Tridiagonal ? (j + 2 < n() ? j + 2 : n()) : last(j);
        for (long k = begin; k < end; ++k) {
          moved -= stiffness_[j * n() + k] * step[k];
          pulled -= stiffness_[j * n() + k] * impulse[k];
        }
        position[j] = moved;
        position[n() + j] = impulse[j];
        velocity[j] = pulled;
        velocity[n() + j] = decay[j];
      });
      position[i] += 1;
    }
  }

  // K, and twice K with its eigenvalues mapped onto [-1, 1].
  void assemble(const V* theta) {
    V* const stiffness = stiffness_;
    for (long i = 0; i < n() * n(); ++i) stiffness[i] = V{};
    for (int e = 0; e < model_.stiffness_entries; ++e) {
      const structure::SparseEntry& entry = model_.stiffness[e];
      const V factor = entry.element < model_.elements ? theta[entry.element] : splat<V>(1);
      stiffness[entry.row * n() + entry.column] += factor * static_cast<T>(entry.value);
    }
    for (long i = 0; i < n(); ++i) {
      each_dof([&](long j)
                   ESTIKIT_INLINE { doubled_[i * n() + j] = stiffness[i * n() + j] * gain_; });
      doubled_[i * n() + i] -= shift_;
    }
  }

  // One column of every Chebyshev polynomial of K.
  void recur(long column) {
    V* const polynomials = polynomials_;
    each_dof([&](long i) ESTIKIT_INLINE {
      polynomials[i] = splat<V>(i == column ? 1 : 0);
      polynomials[n() + i] = doubled_[column * n() + i] * T(0.5);
    });
    if (model_.bandwidth == 1) {
      recur_tridiagonal(polynomials, doubled_);
      return;
    }
    for (long term = 2; term < terms_; ++term) {
      V* now = polynomials + term * n();
      for (long i = 0; i < n(); ++i) {
        V value = -now[i - 2 * n()];
        for (long k = first(i); k < last(i); ++k) value += doubled_[i * n() + k] * now[k - n()];
        now[i] = value;
      }
    }
  }

  void recur_tridiagonal(V* __restrict polynomials, const V* __restrict matrix) const {
    const long size = n();
    // With a fixed size the two latest polynomials stay in registers.
    V kept[2][Dofs > 0 ? Dofs : 1] = {};
    if constexpr (Dofs > 0) {
      each_dof([&](long i) ESTIKIT_INLINE {
        kept[0][i] = polynomials[i];
        kept[1][i] = polynomials[size + i];
      });
    }
    for (V *now = polynomials + 2 * size, *end = polynomials + terms_ * size; now < end;
         now += size) {
      const V *before = Dofs > 0 ? kept[1] : now - size,
              *earlier = Dofs > 0 ? kept[0] : now - 2 * size;
      V here = before[0], above{}, coupling{};
      each_dof([&](long i) ESTIKIT_INLINE {
        V value = matrix[i * (size + 1)] * here - earlier[i];
        if (i > 0) value += coupling * above;
        above = here;
        if (i + 1 < size) {
          here = before[i + 1];
          coupling = matrix[i * (size + 1) + 1];
          value += coupling * here;
        }
        now[i] = value;
        if constexpr (Dofs > 0) {
          kept[0][i] = above;
          kept[1][i] = value;
        }
      });
    }
  }

  // The blocks are symmetric, so only the rows from the diagonal down are summed, a few at a time.
  template <int Functions>
  void sum_series(long column) {
    long i = column;
    for (; i + 3 <= n(); i += 3) sum_rows<Functions, 3>(column, i);
    if (i + 2 == n()) sum_rows<Functions, 2>(column, i);
    if (i + 1 == n()) sum_rows<Functions, 1>(column, i);
  }

  template <int Functions, int Rows>
  ESTIKIT_INLINE void sum_rows(long column, long i) {
    V sums[Rows * Functions];
    const auto each_sum = [&](const auto& visit) ESTIKIT_INLINE {
      repeat<1>(0, long{Rows} * Functions, 1,
                [&](long k) ESTIKIT_INLINE { visit(sums[k], k / Functions, k % Functions); });
    };
    each_sum([](V& total, long, long) ESTIKIT_INLINE { total = V{}; });
    const V* polynomial = polynomials_ + i;
    for (long term = 0; term < terms_; ++term, polynomial += n()) {
      each_sum([&](V& total, long a, long f)
                   ESTIKIT_INLINE { total += polynomial[a] * coefficients_[term][f]; });
    }
    V* const blocks = blocks_;
    each_sum([&](V& total, long a, long f) ESTIKIT_INLINE {
      blocks[(f * n() + i + a) * n() + column] = blocks[(f * n() + column) * n() + i + a] = total;
    });
  }

  // A damping matrix does not share K's modes. Each column of the blocks is then the motion after
  // a unit velocity, with its two integrals, by Taylor series over parts of the sample.
  __attribute__((noinline)) void integrate(long column) {
    constexpr int kOrder = kSingle<V> ? 12 : 15;
    const long size = n_;
    V *motion = polynomials_, *term = motion + 4 * size, *next = term + 4 * size;
    for (long i = 0; i < 4 * size; ++i) motion[i] = splat<V>(i == 3 * size + column ? 1 : 0);
    for (int substep = 0; substep < substeps_; ++substep) {
      for (long i = 0; i < 4 * size; ++i) term[i] = motion[i];
      for (int order = 1; order <= kOrder; ++order) {
        for (long i = 0; i < size; ++i) {
          V force{};
          for (long k = first(i); k < last(i); ++k)
            force -= stiffness_[i * size + k] * term[2 * size + k];
          for (long k = 0; k < size; ++k)
            force -= static_cast<T>(model_.damping[i * size + k]) * term[3 * size + k];
          next[i] = force;
        }
        // `next` follows `term`, so each derivative is the entry one block on.
        const T factor = T(1) / static_cast<T>(order * substeps_);
        for (long i = 0; i < 4 * size; ++i) motion[i] += term[i] = term[i + size] * factor;
      }
    }
    const auto out = [&](long function, long i) -> V& {
      return blocks_[(function * size + i) * size + column];
    };
    for (long i = 0; i < size; ++i) {
      out(structure::kRampResponse, i) = motion[i];
      out(structure::kStepResponse, i) = motion[size + i];
      out(structure::kImpulseResponse, i) = motion[2 * size + i];
      out(structure::kVelocityDecay, i) = motion[3 * size + i];
      out(structure::kDamping, i) = splat<V>(model_.damping[i * size + column]);
    }
  }

  const structure::ScaledModel& model_;
  long n_, terms_;
  int substeps_, functions_;
  V gain_, shift_;
  V *stiffness_, *doubled_, *blocks_, *polynomials_;
  T coefficients_[structure::kMaxSeriesTerms][kFunctions];
};

}  // namespace estikit::ESTIKIT_ISA
