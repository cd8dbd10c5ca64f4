#include "estikit/vision/rotation.hpp"

#include <Eigen/Cholesky>

#include "estikit/math/so3.hpp"

namespace estikit::vision {
namespace {

constexpr int kMostDraws = 600;

Matrix3d triad(const Vector3d& a, const Vector3d& b) {
  Matrix3d axes;
  axes.col(0) = (a + b).normalized();
  axes.col(1) = (a - b).normalized();
  axes.col(2) = axes.col(0).cross(axes.col(1));
  return axes;
}

bool from_two(const RayPair& a, const RayPair& b, double tolerance, Matrix3d& rotation) {
  const double apart = (a.to - b.to).norm();
  if (apart < 4 * tolerance || std::abs(apart - (a.from - b.from).norm()) > 2 * tolerance) {
    return false;
  }
  rotation = triad(a.to, b.to) * triad(a.from, b.from).transpose();
  return true;
}

bool from_four(const RayPair* const (&sample)[4], Matrix3d& rotation) {
  using Matrix9 = Eigen::Matrix<double, 9, 9>;
  Matrix9 normal = 1e-13 * Matrix9::Identity();
  for (const RayPair* pair : sample) {
    const Matrix3d across = Matrix3d::Identity() - pair->to * pair->to.transpose();
    for (int i = 0; i < 3; ++i) {
      for (int j = 0; j < 3; ++j) {
        normal.block<3, 3>(3 * i, 3 * j) += pair->from[i] * pair->from[j] * across;
      }
    }
  }
  // Inverse iteration finds the smallest singular vector, and Newton's the nearest rotation.
  const Eigen::LLT<Matrix9> factor(normal);
  Eigen::Matrix<double, 9, 1> h;
  h << 1, 0.1, 0.2, 0.3, 1, 0.4, 0.5, 0.6, 1;
  for (int i = 0; i < 2; ++i) h = factor.solve(h).normalized();
  rotation = Eigen::Map<const Matrix3d>(h.data());
  const double determinant = rotation.determinant();
  if (!(std::abs(determinant) > 0.05)) return false;
  rotation /= std::cbrt(determinant);  // which also mends the sign
  for (int i = 0; i < 6; ++i) rotation = (0.5 * (rotation + rotation.inverse().transpose())).eval();
  return true;
}

int count_inliers(const std::vector<RayPair>& pairs, const Matrix3d& rotation, double tolerance) {
  int count = 0;
  for (const RayPair& pair : pairs) count += agrees(pair, rotation, tolerance) ? 1 : 0;
  return count;
}

RotationFit polished(const std::vector<RayPair>& pairs, Matrix3d rotation, double tolerance) {
  for (const double widening : {2.0, 1.0, 1.0}) {
    Matrix3d normal = 1e-9 * Matrix3d::Identity();
    Vector3d gradient = Vector3d::Zero();
    for (const RayPair& pair : pairs) {
      if (!agrees(pair, rotation, widening * tolerance)) continue;
      const Vector3d ray = rotation * pair.from;
      normal += Matrix3d::Identity() - ray * ray.transpose();
      gradient += ray.cross(pair.to);
    }
    rotation = turned(normal.inverse() * gradient, rotation);
  }
  return {rotation, count_inliers(pairs, rotation, tolerance)};
}

}  // namespace

Matrix3d turned(const Vector3d& step, const Matrix3d& attitude) {
  return (so3::exp(step) * Eigen::Quaterniond(attitude)).normalized().toRotationMatrix();
}

Matrix3d rotation_matrix(const double* q) {
  return Eigen::Quaterniond(q[0], q[1], q[2], q[3]).normalized().toRotationMatrix();
}

void to_quaternion(const Matrix3d& rotation, double* quaternion) {
  const Eigen::Quaterniond q(rotation);
  const double sign = q.w() < 0 ? -1 : 1;
  quaternion[0] = sign * q.w();
  Vector3d::Map(quaternion + 1) = sign * q.vec();
}

Vector3d rotation_vector(const Matrix3d& rotation) {
  return so3::log(Eigen::Quaterniond(rotation));
}

RotationFit fit_rotation(const std::vector<RayPair>& pairs, double tolerance, bool homography,
                         const RandomKey& key) {
  RotationFit best;
  const std::size_t size = pairs.size(), needed = homography ? 4 : 2;
  double draws = size < needed ? 0 : kMostDraws;
  for (int draw = 0; draw < draws; ++draw) {
    const PhiloxBlock bits = random_bits(key, draw);
    const RayPair* const sample[4] = {&pairs[bits[0] % size], &pairs[bits[1] % size],
                                      &pairs[bits[2] % size], &pairs[bits[3] % size]};
    Matrix3d rotation;
    if (!(homography ? from_four(sample, rotation)
                     : from_two(*sample[0], *sample[1], tolerance, rotation)) ||
        count_inliers(pairs, rotation, 2 * tolerance) <= best.inliers) {
      continue;
    }
    const RotationFit fit = polished(pairs, rotation, tolerance);
    if (fit.inliers <= best.inliers) continue;
    best = fit;
    const double clean = std::pow(1.0 * best.inliers / size, static_cast<double>(needed));
    draws = std::min<double>(kMostDraws, 10 + 10 / clean);
  }
  return best;
}

}  // namespace estikit::vision
