#include "estikit/vision/turntable.hpp"

#include "estikit/math/so3.hpp"
#include "estikit/vision/rotation.hpp"

namespace estikit::vision {

Turntable::Turntable(const double* q_camera_body)
    : camera_from_body_(rotation_matrix(q_camera_body)) {}

const Vector3d& Turntable::follow(const Matrix3d& camera_attitude) {
  const Matrix3d body = camera_from_body_.transpose() * camera_attitude * camera_from_body_;
  const Vector3d plain = so3::to_euler(Eigen::Quaterniond(body));
  const auto unwrapped = [&](Vector3d angles) {
    for (int i = 0; i < 3; ++i) {
      angles[i] = angles_[i] + std::remainder(angles[i] - angles_[i], 2 * kPi);
    }
    return angles;
  };
  // The same attitude with the pitch carried over the pole. It is taken only near the pole or
  // beyond it, so that a jump in yaw is not read as one.
  const Vector3d near = unwrapped(plain);
  const Vector3d over = unwrapped({plain.x() + kPi, kPi - plain.y(), plain.z() + kPi});
  const bool may_be_over = started_ && std::cos(angles_.y()) < 0.5;
  angles_ = may_be_over && (over - angles_).norm() < (near - angles_).norm() ? over : near;
  started_ = true;
  return angles_;
}

}  // namespace estikit::vision
