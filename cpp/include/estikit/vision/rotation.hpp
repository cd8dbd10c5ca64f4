// The rotation between two sets of rays, of which many pairs are false.
#pragma once

#include <vector>

#include "estikit/math/random.hpp"
#include "estikit/vision/camera.hpp"

namespace estikit::vision {

// Unit rays, with to = rotation * from if the pair is true.
struct RayPair {
  Vector3d to, from;
};

struct RotationFit {
  Matrix3d rotation = Matrix3d::Identity();
  int inliers = 0;
};

// exp(step) * attitude, kept orthonormal.
Matrix3d turned(const Vector3d& step, const Matrix3d& attitude);
Matrix3d rotation_matrix(const double* quaternion);
void to_quaternion(const Matrix3d& rotation, double* quaternion);
Vector3d rotation_vector(const Matrix3d& rotation);

inline bool agrees(const RayPair& pair, const Matrix3d& rotation, double tolerance) {
  return (pair.to - rotation * pair.from).squaredNorm() < tolerance * tolerance;
}

// RANSAC on two pairs at a time, and then least squares. With `homography` it is the paper's start:
// four pairs give a homography, which is projected onto the rotations. `tolerance` is in radians.
RotationFit fit_rotation(const std::vector<RayPair>& pairs, double tolerance, bool homography,
                         const RandomKey& key);

}  // namespace estikit::vision
