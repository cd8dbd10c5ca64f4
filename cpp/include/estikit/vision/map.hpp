// Keyframes, the landmarks that each one hosts, and where the others saw them. Nothing is removed,
// so an index stays good. All memory is set aside at the start.
#pragma once

#include <memory>
#include <vector>

#include "estikit/vision/config.hpp"
#include "estikit/vision/matcher.hpp"
#include "estikit/vision/patch.hpp"

namespace estikit::vision {

// Errors of neighbouring patches are not independent, as the fits take them to be.
inline constexpr double kCovarianceInflation = 4;

struct Exposure {
  Pyramid levels;
  Vector3d sweep = Vector3d::Zero();  // the camera's turn while a rolling shutter read it
};

struct Keyframe {
  Matrix3d attitude = Matrix3d::Identity();
  Matrix3d covariance = Matrix3d::Zero();
  // The pan and tilt summed along the path from the first keyframe. A relative error of the focal
  // length turns the keyframe by that share of it, and around a full turn it differs by 2 pi.
  Vector3d lever = Vector3d::Zero();
  double misfit_px = 0;  // summed likewise
  int parent = 0;
  int first_landmark = 0, end_landmark = 0;
  Exposure image;
  Features features;
};

struct Landmark {
  Point point;
  double inverse_depth_sd = 0;
  Vector2d pixel = Vector2d::Zero();  // in its host, as read
  int host = 0, level = 0;
  double quality = 0;
  int misses = 0;             // in a row
  int last_observation = -1;  // the host's own is not listed
  bool sighted = false;

  // It agreed with the room in a frame other than its host.
  bool proven() const { return sighted || last_observation >= 0; }
  // It never has, and probably lay on something that moves.
  bool suspect() const { return !proven() && misses > 0; }
};

struct Observation {
  int keyframe, landmark, previous;
  Measurement measured;
};

// Two keyframes are linked if one saw the other's landmarks. A link across a loop is pending until
// an adjustment has closed the gap.
enum class Link : std::uint8_t { kNone, kPending, kActive };

// The map as tables of numbers, which a file holds.
struct MapTables {
  static constexpr int kStateSize = 19, kKeyframeSize = 23, kLandmarkSize = 10,
                       kObservationSize = 8;
  std::vector<double> state, keyframes, landmarks, observations;
  std::vector<std::uint8_t> images, descriptors;
  std::vector<float> feature_pixels;
};

class Map {
 public:
  static constexpr int kLandmarksPerKeyframe = 200, kObservationsPerKeyframe = 900;

  explicit Map(const TrackerConfig& config);

  int size() const { return static_cast<int>(keyframes.size()); }
  bool full() const { return size() == capacity_ || landmarks.size() >= most_landmarks(); }
  std::size_t most_landmarks() const { return 400 + capacity_ * kLandmarksPerKeyframe; }
  std::size_t most_observations() const { return capacity_ * kObservationsPerKeyframe; }

  Keyframe& add_keyframe(const Features& features);
  // These two do nothing once their table is full. A landmark's host is the newest keyframe.
  void add_landmark(const Landmark& landmark);
  void observe(int keyframe, int landmark, const Measurement& measured, Link link);
  bool observed(int keyframe, int landmark) const;

  Vector2d host_pixel(const Landmark& landmark) const {
    return camera.settled(landmark.pixel, keyframes[landmark.host].image.sweep);
  }
  // Puts it on its host's ray, at the mean depth.
  void place(Landmark& landmark) const {
    landmark.point = camera.point_at(keyframes[landmark.host].attitude, host_pixel(landmark),
                                     mean_inverse_depth);
  }

  Link link(int a, int b) const { return links_[a * capacity_ + b]; }
  void set_link(int a, int b, Link link) {
    links_[a * capacity_ + b] = links_[b * capacity_ + a] = link;
  }

  // These allocate. restore() needs an empty map, and returns null or what is wrong.
  MapTables tables() const;
  const char* restore(const MapTables& tables);

  Camera camera;
  double mean_inverse_depth, focal_sd;
  double variance = 1;  // of a whitened residual
  int loops = 0;        // full turns that were closed
  std::vector<Keyframe> keyframes;
  std::vector<Landmark> landmarks;
  std::vector<Observation> observations;

 private:
  const char* restore_keyframes(const MapTables& tables);
  const char* restore_landmarks(const MapTables& tables);

  int capacity_, most_features_;
  Isa isa_;
  std::size_t image_bytes_;
  // Not cleared, so that a host backs only the pages in use.
  std::unique_ptr<std::uint8_t[]> images_, descriptors_;
  std::unique_ptr<float[]> feature_pixels_;
  std::vector<Link> links_;
};

// How far a view is from a keyframe's, in radians. Roll counts less, since it hides little.
double view_distance(const Matrix3d& a, const Matrix3d& b);
// The turn from one attitude to another, less its roll, in the first camera's axes.
Vector3d pan_and_tilt(const Matrix3d& from, const Matrix3d& to);

}  // namespace estikit::vision
