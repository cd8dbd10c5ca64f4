// OpenCV's pinhole camera with rational distortion, on a body that turns about a fixed point.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>

namespace estikit::vision {

using Eigen::Matrix2d, Eigen::Matrix3d, Eigen::Vector2d, Eigen::Vector3d;
using Matrix23 = Eigen::Matrix<double, 2, 3>;

// A point of the room, seen from the centre of rotation in the first camera's axes.
struct Point {
  Vector3d direction = Vector3d::UnitZ();
  double inverse_depth = 0;
};

struct Camera {
  int width = 0, height = 0;
  double fx = 0, fy = 0, cx = 0, cy = 0;
  std::array<double, 8> distortion{};  // k1 k2 p1 p2 k3 k4 k5 k6
  Vector3d offset = Vector3d::Zero();  // the centre of rotation, in the camera frame

  bool has_parallax() const { return !offset.isZero(0); }

  // Where the camera at `attitude` has the point, times the point's inverse depth.
  Vector3d in_camera(const Matrix3d& attitude, const Point& point) const {
    return attitude.transpose() * point.direction + point.inverse_depth * offset;
  }

  Vector2d distort(const Vector2d& n, Matrix2d& jacobian) const {
    const auto [k1, k2, p1, p2, k3, k4, k5, k6] = distortion;
    const double x = n.x(), y = n.y(), r2 = x * x + y * y;
    const double below = 1 / (1 + r2 * (k4 + r2 * (k5 + r2 * k6)));
    const double radial = (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) * below;
    const double slope =
        2 * below *
        (k1 + r2 * (2 * k2 + 3 * r2 * k3) - radial * (k4 + r2 * (2 * k5 + 3 * r2 * k6)));
    jacobian(0, 0) = radial + slope * x * x + 2 * p1 * y + 6 * p2 * x;
    jacobian(1, 1) = radial + slope * y * y + 6 * p1 * y + 2 * p2 * x;
    jacobian(0, 1) = jacobian(1, 0) = slope * x * y + 2 * p1 * x + 2 * p2 * y;
    return {x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x),
            y * radial + p1 * (r2 + 2 * y * y) + 2 * p2 * x * y};
  }

  Vector2d project(const Vector3d& p, Matrix23& jacobian) const {
    const double scale = 1 / p.z();
    const Vector2d n(p.x() * scale, p.y() * scale);
    Matrix2d lens;
    const Vector2d bent = distort(n, lens);
    lens.row(0) *= fx * scale;
    lens.row(1) *= fy * scale;
    jacobian.leftCols<2>() = lens;
    jacobian.col(2) = -(lens * n);
    return {fx * bent.x() + cx, fy * bent.y() + cy};
  }

  Vector2d project(const Vector3d& p) const {
    Matrix23 unused;
    return project(p, unused);
  }

  // The ray with z = 1, by Newton's method.
  Vector3d unproject(const Vector2d& pixel) const {
    const Vector2d bent((pixel.x() - cx) / fx, (pixel.y() - cy) / fy);
    Vector2d n = bent;
    for (int i = 0; i < 12; ++i) {
      Matrix2d j;
      const Vector2d miss = bent - distort(n, j);
      const double determinant = j(0, 0) * j(1, 1) - j(0, 1) * j(1, 0);
      if (miss.squaredNorm() < 1e-14 || determinant < 1e-3) break;
      n += Vector2d(j(1, 1) * miss.x() - j(0, 1) * miss.y(),
                    j(0, 0) * miss.y() - j(1, 0) * miss.x()) /
           determinant;
    }
    return {n.x(), n.y(), 1};
  }

  // The point of that inverse depth which the camera sees at `pixel`.
  Point point_at(const Matrix3d& attitude, const Vector2d& pixel, double inverse_depth) const {
    const Vector3d ray = unproject(pixel).normalized(), shift = inverse_depth * offset;
    const double along = ray.dot(shift);
    const double range = along + std::sqrt(std::max(0.0, along * along + 1 - shift.squaredNorm()));
    return {(attitude * (range * ray - shift)).normalized(), inverse_depth};
  }

  // Where a global shutter would have seen what a rolling one saw at `pixel`, while the camera
  // turned by `sweep`, in its own axes, from the first row to the last.
  Vector2d settled(const Vector2d& pixel, const Vector3d& sweep) const {
    if (sweep.isZero(0)) return pixel;
    const Vector3d r = unproject(pixel), w = sweep * (pixel.y() / (height - 1) - 0.5);
    return project(r + Vector3d(w.y() * r.z() - w.z() * r.y(), w.z() * r.x() - w.x() * r.z(),
                                w.x() * r.y() - w.y() * r.x()));
  }

  // The cosine of the widest ray. Beyond it a distortion polynomial may fold back into the image.
  double widest_cosine() const {
    const Vector2d corner(cx > width / 2.0 ? 0 : width - 1, cy > height / 2.0 ? 0 : height - 1);
    return 1 / unproject(corner).norm();
  }

  bool contains(const Vector2d& pixel, double margin) const {
    return pixel.x() >= margin && pixel.y() >= margin && pixel.x() <= width - 1 - margin &&
           pixel.y() <= height - 1 - margin;
  }

  template <class F>
  void fields(F&& f) {
    f("width", width);
    f("height", height);
    f("fx", fx);
    f("fy", fy);
    f("cx", cx);
    f("cy", cy);
    f("distortion", distortion);
    f("offset", offset);
  }

  const char* problem() const {
    if (std::min(width, height) < 96 || std::max(width, height) > 8192) {
      return "the image must be from 96 to 8,192 pixels each way";
    }
    if (!(fx > 1 && fy > 1) || !contains({cx, cy}, 0)) {
      return "the focal length must be positive, and the principal point inside the image";
    }
    return nullptr;
  }
};

}  // namespace estikit::vision
