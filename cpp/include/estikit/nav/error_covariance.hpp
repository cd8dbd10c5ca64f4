// The covariance of an INS's errors, with error = truth - estimate and R_true = exp(attitude) R.
#pragma once

#include "estikit/filter/status.hpp"
#include "estikit/nav/earth.hpp"

namespace estikit::nav {

// Where each error starts in the state. Everything from the biases on is a random walk.
inline constexpr int kPosition = 0, kVelocity = 3, kAttitude = 6, kYaw = 8;
inline constexpr int kAccelBias = 9, kGyroBias = 12, kInertialErrors = 15;

// The entries of F dt that are not zero.
template <class T>
struct ErrorTransition {
  T dt;
  Vector3<T> force_change;  // integral of specific force, navigation frame
  Vector3<T> frame_turn, coriolis_turn;
  Matrix3<T> r_nb_dt;
  T gravity_gradient, north_tilt, east_tilt, east_yaw;

  ErrorTransition(T step, const LocalEarth<T>& earth, const Vector3<T>& velocity,
                  const Matrix3<T>& r_nb, const Vector3<T>& specific_force)
      : dt(step),
        force_change(specific_force * dt),
        frame_turn((earth.earth_rate() + earth.transport_rate(velocity)) * dt),
        coriolis_turn(frame_turn + earth.earth_rate() * dt),
        r_nb_dt(r_nb * dt),
        gravity_gradient(T(2) * earth.gravity * earth.lat_per_m * dt),
        north_tilt(earth.lat_per_m * dt),
        east_tilt(-earth.lon_per_m * earth.cos_lat * dt),
        east_yaw(earth.lon_per_m * earth.sin_lat * dt) {}

  // out = the first nine columns of m Phi'. Whole columns at a time, so it vectorises.
  template <class In, class Out>
  EIGEN_ALWAYS_INLINE void apply(const In& m, Out& out) const {
#pragma GCC unroll 3
    for (int i = 0; i < 3; ++i) {
      const int j = (i + 1) % 3, k = (i + 2) % 3;
      const auto cross = [&](const Vector3<T>& v, int first) {
        return v[j] * m.col(first + k) - v[k] * m.col(first + j);
      };
      const auto rotated = [&](int first) {
        return r_nb_dt(i, 0) * m.col(first) + r_nb_dt(i, 1) * m.col(first + 1) +
               r_nb_dt(i, 2) * m.col(first + 2);
      };
      out.col(kPosition + i) = m.col(kPosition + i) + dt * m.col(kVelocity + i);
      out.col(kVelocity + i) = m.col(kVelocity + i) - cross(coriolis_turn, kVelocity) -
                               cross(force_change, kAttitude) - rotated(kAccelBias);
      const T tilt = i == 0 ? east_tilt : (i == 1 ? north_tilt : east_yaw);
      out.col(kAttitude + i) = m.col(kAttitude + i) - cross(frame_turn, kAttitude) -
                               rotated(kGyroBias) + tilt * m.col(kVelocity + (i == 1 ? 0 : 1));
    }
    out.col(kVelocity + 2) += gravity_gradient * m.col(kPosition + 2);
  }
};

// P = Phi P Phi'. Phi differs from the identity only in nine sparse rows, so this takes about a
// sixth of the dense product's arithmetic.
template <class T, int N>
void propagate_covariance(const ErrorTransition<T>& phi, Eigen::Matrix<T, N, N>& p) {
  static_assert(N >= kInertialErrors);
  constexpr int kMoving = kAccelBias, kStill = N - kMoving;
  Eigen::Matrix<T, N, kMoving> half;
  phi.apply(p, half);
  p.template bottomLeftCorner<kStill, kMoving>() = half.template bottomRows<kStill>();
  p.template topRightCorner<kMoving, kStill>() = half.template bottomRows<kStill>().transpose();
  p.template topLeftCorner<kMoving, kMoving>() = half.template topRows<kMoving>().transpose();
  // Ten rows keep the columns aligned; the tenth is not used.
  Eigen::Matrix<T, kMoving + 1, kMoving> corner;
  phi.apply(p.template topRows<kMoving + 1>(), corner);
#pragma GCC unroll 9
  for (int j = 0; j < kMoving; ++j) {
    for (int i = j; i < kMoving; ++i) p(i, j) = p(j, i) = corner(i, j);
  }
}

// Conditions (error, p) on `innovation` = h' error + noise, one scalar measurement of several.
// Returns the innovation and its variance given the ones before.
template <class T, int N>
Innovation<T> condition(const Eigen::Matrix<T, N, 1>& h, T innovation, T noise_variance,
                        Eigen::Matrix<T, N, 1>& error, Eigen::Matrix<T, N, N>& p) {
  using std::sqrt;
  Eigen::Matrix<T, N, 1> spread = Eigen::Matrix<T, N, 1>::Zero();
  for (int i = 0; i < N; ++i) {
    if (h[i] != T(0)) spread += h[i] * p.col(i);
  }
  const T variance = h.dot(spread) + noise_variance, residual = innovation - h.dot(error);
  if (!(variance > T(0))) return {residual, variance, MeasurementUse::kSingular};
  error += spread * (residual / variance);
  spread /= sqrt(variance);
  for (int j = 0; j < N; ++j) p.col(j) -= spread[j] * spread;
  return {residual, variance, MeasurementUse::kUsed};
}

}  // namespace estikit::nav
