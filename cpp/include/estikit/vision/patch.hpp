// Sub-pixel alignment of a keyframe's patch, warped into the view in which it is looked for.
#pragma once

#include "estikit/vision/camera.hpp"
#include "estikit/vision/pyramid.hpp"

namespace estikit::vision {

// What interpolation leaves of a perfect patch's precision, in pixels of its level.
inline constexpr double kPatchFloor = 0.03;
// A direction counts when its gradients have this many times the energy of noise.
inline constexpr double kLeastSignal = 4;

// From a step in the target image to a pixel of the host. It is of second order, because an affine
// warp's error always points along the motion, and so adds up over a turn.
struct Warp {
  Vector2d centre, x, y, xx, xy, yy;
};

// `host_from_target` turns rays, and `shift` is the parallax of a ray with z = 1.
Warp make_warp(const Camera& camera, const Matrix3d& host_from_target, const Vector3d& shift,
               const Vector2d& target_pixel, const Vector2d& host_pixel);

struct Measurement {
  Vector2d pixel;
  // Takes a pixel error to unit variance. On an edge its second row is zero.
  Matrix2d whitening;
};

enum class Alignment { kFound, kUnusable, kNotFound };

// Starts from `measurement.pixel`, and allows for a change of gain and brightness. kUnusable means
// that the patch is blank or leaves an image, which says nothing against the attitude.
Alignment align_patch(const Pyramid& host, const Pyramid& target, const Warp& warp, int level,
                      Measurement& measurement);

}  // namespace estikit::vision
