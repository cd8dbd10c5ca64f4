// The discrete model of a block of particles, one in each SIMD lane. See math/lanes.hpp.
#pragma once

#include "estikit/math/lanes.hpp"
#include "estikit/structure/kernel.hpp"

namespace estikit::ESTIKIT_ISA {

template <class V>
class LaneModel {
 public:
  using T = ScalarOf<V>;
  static constexpr int kFunctions = structure::kModalFunctions;

  LaneModel(const structure::ScaledModel& model, const structure::ModalSeries& series, V* scratch)
      : model_(model),
        n_(model.dofs),
        terms_(series.terms),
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
    for (int column = 0; column < n_; ++column) {
      recur(column);
      if (functions_ == kFunctions) {
        sum_series<kFunctions>(column);
      } else {
        sum_series<kFunctions - 1>(column);
      }
    }
  }

  const V* row(structure::ModalFunction function, int i) const {
    return blocks_ + (function * n_ + i) * n_;
  }

  // [C; A] by rows, for the state (position, velocity).
  void write_map(V* map) const {
    using structure::kImpulseResponse, structure::kStepResponse;
    const int width = 2 * n_;
    for (int i = 0; i < model_.sensors * width; ++i) map[i] = V{};
    for (int e = 0; e < model_.sensor_entries; ++e) {
      const structure::SparseEntry& entry = model_.sensor_map[e];
      const auto gain = static_cast<T>(entry.value);
      V* out = map + entry.row * width;
      for (int j = first(entry.column); j < last(entry.column); ++j) {
        out[j] -= gain * stiffness_[entry.column * n_ + j];
      }
      for (int j = 0; j < n_; ++j) out[n_ + j] -= gain * row(structure::kDamping, entry.column)[j];
    }
    for (int i = 0; i < n_; ++i) {
      V* position = map + (model_.sensors + i) * width;
      V* velocity = position + n_ * width;
      for (int j = 0; j < n_; ++j) {
        V moved = splat<V>(i == j ? 1 : 0), pulled{};
        for (int k = first(i); k < last(i); ++k) {
          moved -= stiffness_[i * n_ + k] * row(kStepResponse, j)[k];
          pulled -= stiffness_[i * n_ + k] * row(kImpulseResponse, j)[k];
        }
        position[j] = moved;
        position[n_ + j] = row(kImpulseResponse, i)[j];
        velocity[j] = pulled;
        velocity[n_ + j] = row(structure::kVelocityDecay, i)[j];
      }
    }
  }

 private:
  // The band of a row of K.
  int first(int i) const { return i > model_.bandwidth ? i - model_.bandwidth : 0; }
  int last(int i) const { return i + model_.bandwidth < n_ ? i + model_.bandwidth + 1 : n_; }

  // K, and twice K with its eigenvalues mapped onto [-1, 1].
  void assemble(const V* theta) {
    for (int i = 0; i < n_ * n_; ++i) stiffness_[i] = V{};
    for (int e = 0; e < model_.stiffness_entries; ++e) {
      const structure::SparseEntry& entry = model_.stiffness[e];
      stiffness_[entry.row * n_ + entry.column] +=
          theta[entry.element] * static_cast<T>(entry.value);
    }
    for (int i = 0; i < n_; ++i) {
      for (int j = first(i); j < last(i); ++j)
        doubled_[i * n_ + j] = stiffness_[i * n_ + j] * gain_;
      doubled_[i * n_ + i] -= shift_;
    }
  }

  // One column of every Chebyshev polynomial of K.
  void recur(int column) {
    for (int i = 0; i < n_; ++i) {
      const bool in_band = column >= first(i) && column < last(i);
      polynomials_[i] = splat<V>(i == column ? 1 : 0);
      polynomials_[n_ + i] = in_band ? doubled_[i * n_ + column] * T(0.5) : V{};
    }
    for (int term = 2; term < terms_; ++term) {
      V* now = polynomials_ + term * n_;
      if (model_.bandwidth == 1) {
        recur_tridiagonal(now);
        continue;
      }
      for (int i = 0; i < n_; ++i) {
        V value = -now[i - 2 * n_];
        for (int k = first(i); k < last(i); ++k) value += doubled_[i * n_ + k] * now[k - n_];
        now[i] = value;
      }
    }
  }

  void recur_tridiagonal(V* now) const {
    const V *before = now - n_, *earlier = before - n_, *diagonal = doubled_;
    V here = before[0], from_above{};
    for (int i = 0; i + 1 < n_; ++i, diagonal += n_ + 1) {
      const V below = before[i + 1], coupling = diagonal[1];
      now[i] = diagonal[0] * here - earlier[i] + coupling * below + from_above;
      from_above = coupling * here;
      here = below;
    }
    now[n_ - 1] = diagonal[0] * here - earlier[n_ - 1] + from_above;
  }

  // The blocks are symmetric, so only the rows from the diagonal down are summed, two at a time.
  template <int Functions>
  void sum_series(int column) {
    for (int i = column; i < n_; i += 2) {
      const int rows[2] = {i, i + 1 < n_ ? i + 1 : i};
      V sums[2][Functions] = {};
      for (int term = 0; term < terms_; ++term) {
        for (int a = 0; a < 2; ++a) {
          for (int f = 0; f < Functions; ++f) {
            sums[a][f] += polynomials_[term * n_ + rows[a]] * coefficients_[term][f];
          }
        }
      }
      for (int a = 0; a < 2; ++a) {
        for (int f = 0; f < Functions; ++f) {
          V* block = blocks_ + f * n_ * n_;
          block[rows[a] * n_ + column] = block[column * n_ + rows[a]] = sums[a][f];
        }
      }
    }
  }

  const structure::ScaledModel& model_;
  int n_, terms_, functions_;
  V gain_, shift_;
  V *stiffness_, *doubled_, *blocks_, *polynomials_;
  T coefficients_[structure::kMaxSeriesTerms][kFunctions];
};

}  // namespace estikit::ESTIKIT_ISA
