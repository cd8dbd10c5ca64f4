#pragma once

#include <array>

#include "estikit/math/isa.hpp"
#include "estikit/vision/camera.hpp"

namespace estikit::vision {

struct TrackerConfig {
  Camera camera;
  double depth = 3;                                           // the room's typical distance, m
  std::array<double, 4> q_camera_body = {.5, -.5, -.5, -.5};  // the body looks along the camera
  double focal_sd = 0.005;                                    // relative, of the camera given
  double readout = 0;                                         // of a rolling shutter, s
  bool refine_intrinsics = true;                              // once a full turn has closed
  bool refine_offset = true;
  Vector3d offset_sd = Vector3d::Constant(0.005);  // of the offset given, m
  bool homography = false;  // the paper's four-point start, tried before the patches
  int features = 800;       // the most ORB features of a frame
  int max_keyframes = 256;
  double seed = 0;  // an integer below 2^53
  Isa isa = best_isa();

  template <class F>
  void fields(F&& f) {
    camera.fields(f);
    f("depth", depth);
    f("q_camera_body", q_camera_body);
    f("focal_sd", focal_sd);
    f("readout", readout);
    f("refine_intrinsics", refine_intrinsics);
    f("refine_offset", refine_offset);
    f("offset_sd", offset_sd);
    f("homography", homography);
    f("features", features);
    f("max_keyframes", max_keyframes);
    f("seed", seed);
    f("isa", isa);
  }

  const char* problem() const {
    if (const char* found = camera.problem()) return found;
    if (!(depth > 2 * camera.offset.norm())) {
      return "the depth must be over twice the offset; give both in metres";
    }
    if (!(focal_sd > 0 && focal_sd <= 0.2)) return "focal_sd must be above 0 and at most 0.2";
    if (!(std::abs(readout) <= 1)) return "the readout must be at most 1 s";
    if (!(offset_sd.minCoeff() >= 0)) return "offset_sd must not be negative";
    if (features < 50 || features > 5000) return "features must be from 50 to 5,000";
    if (max_keyframes < 2 || max_keyframes > 1000) return "max_keyframes must be from 2 to 1,000";
    return isa_available(isa) ? nullptr : "this processor lacks the instruction set";
  }
};

}  // namespace estikit::vision
