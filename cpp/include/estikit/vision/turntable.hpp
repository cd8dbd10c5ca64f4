// A body's roll, pitch and yaw from its first attitude, continuous through any number of turns.
#pragma once

#include "estikit/vision/camera.hpp"

namespace estikit::vision {

class Turntable {
 public:
  explicit Turntable(const double* q_camera_body);

  // From one call to the next, no angle may change by half a turn.
  const Vector3d& follow(const Matrix3d& camera_attitude);

 private:
  Matrix3d camera_from_body_;
  Vector3d angles_ = Vector3d::Zero();
  bool started_ = false;
};

}  // namespace estikit::vision
