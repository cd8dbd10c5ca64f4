// A Kalman filter with correlated noise and missing channels:
//
//   y[k]   = C x[k] + D u[k] + v[k]        cov(v) = R
//   x[k+1] = A x[k] + B u[k] + w[k]        cov(w) = Q, cov(w, v) = S
//
// A step forms the joint Gaussian of (y[k], x[k], x[k+1]) and conditions it on one channel after
// another, which needs no inverse and no special case for S, a full R or a missing channel.
#pragma once

#include <Eigen/Core>
#include <cmath>
#include <limits>
#include <utility>

#include "estikit/filter/status.hpp"

namespace estikit {

// Sizes are fixed for firmware, or Eigen::Dynamic.
template <class T, int States, int Outputs, int Inputs>
struct LinearModel {
  Eigen::Matrix<T, States, States> a, q;
  Eigen::Matrix<T, States, Inputs> b;
  Eigen::Matrix<T, Outputs, States> c;
  Eigen::Matrix<T, Outputs, Inputs> d;
  Eigen::Matrix<T, Outputs, Outputs> r;
  Eigen::Matrix<T, States, Outputs> s;
};

template <class T, int States = Eigen::Dynamic, int Outputs = Eigen::Dynamic,
          int Inputs = Eigen::Dynamic>
class KalmanFilter {
 public:
  using Model = LinearModel<T, States, Outputs, Inputs>;
  using State = Eigen::Matrix<T, States, 1>;
  using Covariance = Eigen::Matrix<T, States, States>;

  // `state` and `covariance` describe x[0] before y[0] is seen. A channel whose innovation exceeds
  // `gate_sigma` is left out.
  KalmanFilter(Model model, const State& state, const Covariance& covariance,
               T gate_sigma = std::numeric_limits<T>::infinity())
      : model_(std::move(model)), gate_(gate_sigma), n_(state.size()), m_(model_.c.rows()) {
    const Eigen::Index size = m_ + 2 * n_;
    mean_.setZero(size);
    joint_.setZero(size, size);
    map_.setZero(size, n_);
    spread_.setZero(size, n_);
    innovations_.resize(m_);
    mean_.tail(2 * n_) << state, state;
    joint_.block(m_, m_, n_, n_) = joint_.bottomRightCorner(n_, n_) = covariance;
  }

  // Entries may change between steps; sizes may not.
  Model& model() { return model_; }

  // NaN in y is a missing channel.
  StepStatus step(const Eigen::Ref<const Eigen::Matrix<T, Outputs, 1>>& y,
                  const Eigen::Ref<const Eigen::Matrix<T, Inputs, 1>>& u) {
    if (!u.allFinite() || y.array().isInf().any()) return StepStatus::kNotFinite;
    form_joint(u);
    log_likelihood_ = T(0);
    for (Eigen::Index channel = 0; channel < m_; ++channel) condition(channel, y[channel]);
    for (Eigen::Index j = m_; j < joint_.cols(); ++j) {
      for (Eigen::Index i = m_; i < j; ++i) joint_(i, j) = joint_(j, i);
    }
    const bool finite = mean_.allFinite() && joint_.diagonal().allFinite();
    return finite ? StepStatus::kOk : StepStatus::kDiverged;
  }

  // x[k] and x[k+1], both given y up to k.
  auto state() const { return mean_.segment(m_, n_); }
  auto covariance() const { return joint_.block(m_, m_, n_, n_); }
  auto predicted_state() const { return mean_.tail(n_); }
  auto predicted_covariance() const { return joint_.bottomRightCorner(n_, n_); }
  // Of the last step's used channels.
  T log_likelihood() const { return log_likelihood_; }
  // Each is conditional on the channels before it, so they are independent.
  const Innovation<T>& innovation(Eigen::Index channel) const { return innovations_[channel]; }

 private:
  static constexpr int kJoint =
      States == Eigen::Dynamic || Outputs == Eigen::Dynamic ? Eigen::Dynamic : Outputs + 2 * States;

  template <class Input>
  void form_joint(const Input& u) {
    map_.topRows(m_) = model_.c;
    map_.middleRows(m_, n_).setIdentity();
    map_.bottomRows(n_) = model_.a;
    mean_.segment(m_, n_) = mean_.tail(n_);
    mean_.head(m_) = model_.c.lazyProduct(state()) + model_.d.lazyProduct(u);
    mean_.tail(n_) = model_.a.lazyProduct(state()) + model_.b.lazyProduct(u);
    spread_ = map_.lazyProduct(predicted_covariance());
    joint_ = spread_.lazyProduct(map_.transpose());
    joint_.topLeftCorner(m_, m_) += model_.r;
    joint_.bottomLeftCorner(n_, m_) += model_.s;
    joint_.bottomRightCorner(n_, n_) += model_.q;
  }

  // Keeps the lower triangle up to date.
  void condition(Eigen::Index channel, T measured) {
    using std::isnan, std::log;
    Innovation<T>& record = innovations_[channel];
    const T error = measured - mean_[channel], variance = joint_(channel, channel);
    record = {error, variance, MeasurementUse::kUsed};
    if (isnan(measured)) {
      record.use = MeasurementUse::kMissing;
    } else if (!(variance > T(0))) {
      record.use = MeasurementUse::kSingular;
    } else if (error * error > gate_ * gate_ * variance) {
      record.use = MeasurementUse::kOutlier;
    }
    if (record.use != MeasurementUse::kUsed) return;
    log_likelihood_ -= T(0.5) * (error * error / variance + log(variance) + T(kLogTwoPi));
    for (Eigen::Index j = channel + 1; j < joint_.cols(); ++j) {
      const T gain = joint_(j, channel) / variance;
      mean_[j] += gain * error;
      joint_.col(j).tail(joint_.rows() - j) -= gain * joint_.col(channel).tail(joint_.rows() - j);
    }
  }

  Model model_;
  T gate_, log_likelihood_ = T(0);
  Eigen::Index n_, m_;
  Eigen::Matrix<T, kJoint, 1> mean_;
  Eigen::Matrix<T, kJoint, kJoint> joint_;
  Eigen::Matrix<T, kJoint, States> map_, spread_;
  Eigen::Array<Innovation<T>, Outputs, 1> innovations_;
};

}  // namespace estikit
