// The attitude of a camera that turns about a fixed point, frame by frame.
#pragma once

#include <limits>

#include "estikit/vision/mapper.hpp"
#include "estikit/vision/turntable.hpp"

namespace estikit::vision {

// What is not known while lost is NaN.
struct Solution {
  static constexpr int kRowSize = 26;
  static constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();

  double time = kUnknown;
  bool tracking = false;
  Matrix3d attitude = Matrix3d::Constant(kUnknown);    // the first camera from this one
  Matrix3d covariance = Matrix3d::Constant(kUnknown);  // of a small turn in the first's axes
  Vector3d rate = Vector3d::Constant(kUnknown);        // in this camera's axes
  Vector3d angles = Vector3d::Constant(kUnknown);      // the body's roll, pitch and yaw
  int inliers = 0;
  double residual_px = kUnknown;
  int keyframes = 0;
  int reference = 0;  // the nearest keyframe
  int slices = 0;     // of background work, since the frame before

  void to_row(double* row) const;
};

// A frame's link to the map, from which its attitude is found again once the map has improved.
struct Trace {
  static constexpr int kSightings = 48, kSightingSize = 7, kSize = 5 + kSightings * kSightingSize;
};

class Tracker {
 public:
  explicit Tracker(const TrackerConfig& config);
  Tracker(const Tracker&) = delete;
  Tracker& operator=(const Tracker&) = delete;

  // Takes a grey image of the camera's size, by rows; null is a frame that could not be read. If it
  // returns true, finish() must follow with the image's ORB features. Most frames need none.
  bool step(double time, const std::uint8_t* image);
  void finish(const Features& features);
  const Solution& solution() const { return solution_; }

  // One slice of background work, of a few milliseconds. Returns whether more is waiting.
  bool improve_map();
  // Has the next slices adjust the whole map.
  void request_full_adjustment() { mapper_.request_full_adjustment(); }
  double loop_gap() const { return mapper_.loop_gap(); }

  void write_trace(float* trace) const;
  // The solution's attitude, covariance, inliers and residual, against today's map.
  Solution retrace(const float* trace);

  Map& map() { return map_; }

 private:
  bool follow();
  bool search(const Features& features);
  bool try_features(int keyframe, const Matrix3d* expected);
  void choose_reference();
  bool needs_keyframe() const;
  void describe(const AttitudeFit& fit, int reference, Solution& solution) const;
  Vector3d measured_rate() const;
  void conclude();

  TrackerConfig config_;
  Map map_;
  Locator locator_;
  Mapper mapper_;
  Turntable turntable_;
  std::vector<std::uint8_t> pixels_;
  std::vector<std::uint16_t> scratch_;
  Exposure image_;
  std::optional<AttitudeFit> fit_;
  Solution solution_;
  // The last attitude that was found, kept relative to a keyframe so that it moves with the map.
  int reference_ = 0;
  Matrix3d from_reference_ = Matrix3d::Identity(), previous_, predicted_;
  Vector3d rate_ = Vector3d::Zero();
  double tracked_time_ = Solution::kUnknown;
  int frames_lost_ = 0, slices_ = 0;
  bool waiting_ = false, has_rate_ = false;
  std::vector<Sighting> traced_;
  std::vector<std::pair<int, int>> ranking_;
};

}  // namespace estikit::vision
