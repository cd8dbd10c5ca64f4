// Rotations as Hamilton unit quaternions. q_ab takes vectors from frame b to frame a.
#pragma once

#include <Eigen/Core>
#include <Eigen/Geometry>
#include <cmath>
#include <limits>

namespace estikit {

template <class T>
using Vector3 = Eigen::Matrix<T, 3, 1>;
template <class T>
using Matrix3 = Eigen::Matrix<T, 3, 3>;

inline constexpr double kPi = 3.14159265358979323846;

namespace so3 {

// Below this squared angle the series used here are exact to double rounding.
inline constexpr double kSeriesLimit = 1e-3;

// hat(a) * b == a.cross(b).
template <class T>
Matrix3<T> hat(const Vector3<T>& v) {
  Matrix3<T> m;
  m << T(0), -v.z(), v.y(), v.z(), T(0), -v.x(), -v.y(), v.x(), T(0);
  return m;
}

template <class T>
inline Eigen::Quaternion<T> exp(const Vector3<T>& rotation_vector) {
  using std::cos, std::sin, std::sqrt;
  const T a2 = rotation_vector.squaredNorm();
  T real, scale;
  if (a2 < T(kSeriesLimit)) {
    real = T(1) - a2 * (T(1.0 / 8) - a2 * (T(1.0 / 384) - a2 * T(1.0 / 46080)));
    scale = T(0.5) - a2 * (T(1.0 / 48) - a2 * (T(1.0 / 3840) - a2 * T(1.0 / 645120)));
  } else {
    const T angle = sqrt(a2);
    real = cos(angle / T(2));
    scale = sin(angle / T(2)) / angle;
  }
  return {real, scale * rotation_vector.x(), scale * rotation_vector.y(),
          scale * rotation_vector.z()};
}

// The rotation vector of length at most pi; q and -q give the same one.
template <class T>
Vector3<T> log(const Eigen::Quaternion<T>& q) {
  using std::abs, std::atan2;
  const T sine = q.vec().norm();
  const T scale = sine > T(0) ? T(2) * atan2(sine, abs(q.w())) / sine : T(2);
  return q.vec() * (q.w() < T(0) ? -scale : scale);
}

// exp(v + d) == exp(left_jacobian(v) * d) * exp(v) to first order in d.
template <class T>
Matrix3<T> left_jacobian(const Vector3<T>& v) {
  using std::sin, std::sqrt;
  const T a2 = v.squaredNorm();
  T first, second;
  if (a2 < T(kSeriesLimit)) {
    first = T(0.5) - a2 * (T(1.0 / 24) - a2 * (T(1.0 / 720) - a2 * T(1.0 / 40320)));
    second = T(1.0 / 6) - a2 * (T(1.0 / 120) - a2 * T(1.0 / 5040));
  } else {
    const T angle = sqrt(a2), half_sine = sin(angle / T(2));
    first = T(2) * half_sine * half_sine / a2;
    second = (angle - sin(angle)) / (a2 * angle);
  }
  const Matrix3<T> cross = hat(v);
  return Matrix3<T>::Identity() + first * cross + second * cross * cross;
}

// One Newton step back to unit length, enough for the drift that rounding causes.
template <class T>
inline void renormalize(Eigen::Quaternion<T>& q) {
  q.coeffs() *= T(1.5) - T(0.5) * q.squaredNorm();
}

// Roll, pitch, yaw: the 3-2-1 sequence.
template <class T>
Eigen::Quaternion<T> from_euler(const Vector3<T>& angles) {
  return exp<T>({T(0), T(0), angles.z()}) * exp<T>({T(0), angles.y(), T(0)}) *
         exp<T>({angles.x(), T(0), T(0)});
}

// Works from half-angle sums, so the angles still give q back at a pitch of 90 degrees.
template <class T>
Vector3<T> to_euler(const Eigen::Quaternion<T>& q) {
  using std::atan2, std::sqrt;
  const T a = q.w() - q.y(), b = q.z() + q.x(), c = q.w() + q.y(), d = q.z() - q.x();
  const T half_sum = atan2(b, a), half_difference = atan2(d, c);
  const auto wrap = [](T x) {
    return x > T(kPi) ? x - T(2 * kPi) : (x <= T(-kPi) ? x + T(2 * kPi) : x);
  };
  return {wrap(half_sum - half_difference),
          T(2) * atan2(sqrt(c * c + d * d), sqrt(a * a + b * b)) - T(kPi / 2),
          wrap(half_sum + half_difference)};
}

}  // namespace so3
}  // namespace estikit
