// Strapdown mechanization in north-east-down axes on WGS 84. Not for use within 0.1 degree of a
// pole.
#pragma once

#include "estikit/nav/earth.hpp"
#include "estikit/nav/imu.hpp"

namespace estikit::nav {

template <class T>
struct NavState {
  Geodetic<T> position;
  Vector3<T> velocity = Vector3<T>::Zero();
  Eigen::Quaternion<T> q_nb = Eigen::Quaternion<T>::Identity();

  // lat, lon, height, velocity, quaternion with its scalar first.
  static constexpr int kRowSize = 10;
  static NavState from_row(const T* row) {
    return {{row[0], row[1], row[2]}, Vector3<T>(row + 3), {row[6], row[7], row[8], row[9]}};
  }
  void to_row(T* row) const {
    Eigen::Map<Eigen::Matrix<T, kRowSize, 1>>(row) << position.lat, position.lon, position.height,
        velocity, q_nb.w(), q_nb.vec();
  }
};

template <class T>
class Strapdown {
 public:
  explicit Strapdown(const NavState<T>& start = {}) : state_(start), earth_(start.position) {}

  // With `hold_height` the unstable vertical channel stays where it is.
  void step(const ImuInterval<T>& imu, bool hold_height = false) {
    const T dt = imu.dt, half = dt / T(2);
    const Vector3<T> turned = imu.rotation.cross(imu.velocity);
    const Vector3<T> body =
        imu.velocity + T(0.5) * turned + T(1.0 / 6) * imu.rotation.cross(turned);
    force_change_ = state_.q_nb * body;

    // Everything that belongs to the Earth is taken at the middle of the interval.
    Vector3<T> middle = state_.velocity + T(0.5) * force_change_;
    middle.z() = hold_height ? T(0) : middle.z() + earth_.gravity * half;
    earth_ = LocalEarth<T>(earth_.moved(state_.position, state_.velocity * half));
    const Vector3<T> earth_rate = earth_.earth_rate();
    const Vector3<T> frame_rate = earth_rate + earth_.transport_rate(middle);
    Vector3<T> change = force_change_ - half * frame_rate.cross(force_change_) -
                        dt * (earth_rate + frame_rate).cross(middle);
    change.z() += earth_.gravity * dt;
    if (hold_height) change.z() = state_.velocity.z() = T(0);

    state_.position = earth_.moved(state_.position, state_.velocity * dt + change * half);
    state_.velocity += change;
    state_.q_nb = so3::exp<T>(-dt * frame_rate) * state_.q_nb * so3::exp(imu.rotation);
    so3::renormalize(state_.q_nb);
  }

  // Adds errors: metres, m/s, and a rotation vector in the navigation frame.
  void correct(const Vector3<T>& position, const Vector3<T>& velocity, const Vector3<T>& attitude) {
    state_.position = earth_.moved(state_.position, position);
    state_.velocity += velocity;
    state_.q_nb = so3::exp(attitude) * state_.q_nb;
  }

  const NavState<T>& state() const { return state_; }
  const LocalEarth<T>& earth() const { return earth_; }
  // The last interval's integral of specific force, in the navigation frame.
  const Vector3<T>& force_change() const { return force_change_; }

 private:
  NavState<T> state_;
  LocalEarth<T> earth_;
  Vector3<T> force_change_ = Vector3<T>::Zero();
};

}  // namespace estikit::nav
