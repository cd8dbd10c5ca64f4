// Evidence that a fault began at some earlier sample, read from a Kalman filter's innovations.
//
// A fault of a given shape, input and onset leaves a known signature in the innovations (Willsky
// and Jones, 1976). The bank carries each signature through the filter's own gains and correlates
// it with what is seen. That gives the likelihood with the fault's size integrated out, and the
// sum over onsets is Shiryayev's statistic. Onsets are kept at roughly doubling ages.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

// A second build of a function, chosen at load time. Without FMA, it rounds as the first does.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && \
    !defined(__SANITIZE_ADDRESS__)
#define ESTIKIT_ALSO_AVX2 __attribute__((target_clones("avx2", "default"), flatten))
#else
#define ESTIKIT_ALSO_AVX2
#endif

namespace estikit::satellite {

enum Shape { kBias, kRamp, kGlitch, kShapes };

// One way in which the data may go wrong: a shape on one input, or on it and the next together.
struct Cause {
  int input;
  bool paired;
  Shape shape;
  double scale[2];  // a typical size on each input; the prior has heavy tails around it
  double log_prior;
  int fault;  // the hypothesis, or 0 for a disturbance that is nobody's failure
};

template <int States>
struct Evidence {
  double log_odds = -std::numeric_limits<double>::infinity();
  // What the likeliest onset and size have done to the filter: truth minus estimate.
  Eigen::Matrix<double, States, 1> error = Eigen::Matrix<double, States, 1>::Zero();
};

template <int States, int Inputs>
class OnsetBank {
 public:
  using State = Eigen::Matrix<double, States, 1>;

  OnsetBank() { clear(); }

  void clear() {
    used_ = 0;
    for (int slot = 0; slot < kSlots; ++slot) clear_slot(slot);
    values_.setZero();
  }

  // Adds an onset at this sample.
  void begin_sample(double dt) {
    for (int i = 0; i < used_; ++i) ages_[order_[i]] += dt;
    const int slot = used_ < kSlots ? used_ : evict(dt);
    std::copy_backward(order_.begin(), order_.begin() + used_, order_.begin() + used_ + 1);
    order_[0] = slot;
    ++used_;
    clear_slot(slot);
    for (int i = 0; i < used_; ++i) {
      values_[kBias * kSlots + order_[i]] = 1;
      values_[kRamp * kSlots + order_[i]] = ages_[order_[i]] + dt;
      values_[kGlitch * kSlots + order_[i]] = i == 0 ? 1 : 0;
    }
    scores_.fill(0);
  }

  // Row `state` of every signature gains `factor` times row `other`.
  void couple(int state, int other, double factor) {
    errors_.col(state) += factor * errors_.col(other);
  }
  // A unit fault on `input` adds `effect` to the first errors.
  template <int Size>
  void drive(int input, const Eigen::Matrix<double, Size, 1>& effect) {
    for (int i = 0; i < Size; ++i) of_input(errors_.col(i), input) += effect[i] * values_;
  }

  // One scalar measurement, to which a fault on each of the inputs from `first` to `last` adds.
  ESTIKIT_ALSO_AVX2 void observe(const State& h, const State& gain, int first, int last,
                                 double innovation, double variance) {
    Lanes signature = Lanes::Zero();
    for (int input = first; input <= last; ++input) of_input(signature, input) = values_;
    const double weight = 1 / variance, weighted = innovation * weight;
    // NOLINTNEXTLINE(performance-unnecessary-copy-initialization): copies cannot alias the lanes
    const State row = h, correction = gain;
    for (int lane = 0; lane < kLanes; ++lane) {
      double seen = signature[lane];
      for (int i = 0; i < States; ++i) seen += row[i] * errors_(lane, i);
      for (int i = 0; i < States; ++i) errors_(lane, i) -= correction[i] * seen;
      signature[lane] = seen;
      correlation_[lane] += seen * weighted;
      information_[lane] += seen * seen * weight;
    }
    for (int input = kFirstPair; input + 1 < Inputs; input += 2) {
      of_input(cross_, input) +=
          of_input(signature, input) * of_input(signature, input + 1) * weight;
    }
  }

  // The same for a measurement that does not involve the state.
  void observe_directly(int first, int last, double innovation, double variance) {
    for (int input = first; input <= last; ++input) {
      of_input(correlation_, input) += values_ * (innovation / variance);
      of_input(information_, input) += values_.square() * (1 / variance);
    }
  }

  ESTIKIT_ALSO_AVX2 Evidence<States> weigh(const Cause& cause) {
    Evidence<States> evidence;
    const int a = (cause.input * kShapes + cause.shape) * kSlots,
              b = a + (cause.paired ? kPerInput : 0);
    // In units of the scales. The small addition keeps an unseen input from dividing by zero.
    const double s0 = cause.scale[0], s1 = cause.paired ? cause.scale[1] : 0;
    const Slots d0 = correlation_.template segment<kSlots>(a) * s0,
                d1 = correlation_.template segment<kSlots>(b) * s1;
    const Slots c0 = information_.template segment<kSlots>(a) * (s0 * s0 * (1 + 1e-12)) + 1e-10;
    const Slots c1 = information_.template segment<kSlots>(b) * (s1 * s1 * (1 + 1e-12)) + 1e-10;
    const Slots c01 = cross_.template segment<kSlots>(a) * (s0 * s1);
    const Slots inverse = (c0 * c1 - c01.square()).inverse();
    const Slots size0 = (c1 * d0 - c01 * d1) * inverse, size1 = (c0 * d1 - c01 * d0) * inverse;
    const Slots scores = size0 * d0 + size1 * d1;
    for (int slot = 0; slot < kSlots; ++slot) {
      scores_[slot] = std::max(scores_[slot], scores[slot]);
      if (!(scores[slot] > kNotable)) continue;
      const double spread = (1 + c0[slot]) * (1 + c1[slot]) - c01[slot] * c01[slot];
      const double unusual = (size0[slot] * ((1 + c1[slot]) * d0[slot] - c01[slot] * d1[slot]) +
                              size1[slot] * ((1 + c0[slot]) * d1[slot] - c01[slot] * d0[slot])) /
                             spread;
      const double log_odds = cause.log_prior + (scores[slot] - std::log(spread)) / 2 -
                              (cause.paired ? 1.5 : 1) * std::log1p(std::fabs(unusual));
      if (log_odds > evidence.log_odds) {
        evidence.error = (errors_.row(a + slot) * (size0[slot] * s0) +
                          errors_.row(b + slot) * (size1[slot] * s1))
                             .transpose();
      }
      evidence.log_odds = std::max(log_odds, evidence.log_odds) +
                          std::log1p(std::exp(-std::fabs(log_odds - evidence.log_odds)));
    }
    return evidence;
  }

 private:
  static constexpr int kSlots = 12, kPerInput = kShapes * kSlots, kLanes = Inputs * kPerInput;
  static constexpr int kFirstPair = 3;  // inputs from here on come in twos
  // On the squared size in standard deviations. Below the first the odds are under 1e-8.
  static constexpr double kNotable = 16, kWorthKeeping = 40, kOldestSeconds = 600;
  using Lanes = Eigen::Array<double, kLanes, 1>;
  using Slots = Eigen::Array<double, kSlots, 1>;

  template <class Column>
  static auto of_input(Column&& lanes, int input) {
    return lanes.template segment<kPerInput>(input * kPerInput);
  }

  void clear_slot(int slot) {
    ages_[slot] = 0;
    for (int lane = slot; lane < kLanes; lane += kSlots) {
      errors_.row(lane).setZero();
      correlation_[lane] = information_[lane] = cross_[lane] = 0;
    }
  }

  // Of the two onsets that are nearest in age, by ratio, the one that explains less gives way.
  int evict(double dt) {
    int position = used_ - 1;
    if (ages_[order_[position]] < std::max(kOldestSeconds, 100 * dt) ||
        scores_[order_[position]] > kWorthKeeping) {
      double nearest = 0;
      for (int i = 0; i + 1 < used_; ++i) {
        const double ratio = ages_[order_[i]] / ages_[order_[i + 1]];
        if (ratio <= nearest) continue;
        nearest = ratio;
        position = scores_[order_[i]] > scores_[order_[i + 1]] ? i + 1 : i;
      }
    }
    const int slot = order_[position];
    std::copy(order_.begin() + position + 1, order_.begin() + used_--, order_.begin() + position);
    return slot;
  }

  Eigen::Array<double, kLanes, States> errors_;
  Lanes correlation_, information_, cross_;
  Eigen::Array<double, kPerInput, 1> values_;  // of each shape and slot, now
  std::array<double, kSlots> ages_{}, scores_{};
  std::array<int, kSlots> order_{};  // youngest first
  int used_ = 0;
};

}  // namespace estikit::satellite
