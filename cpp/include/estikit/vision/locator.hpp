// Finds an image's attitude in the map: roughly by ORB features, and exactly by landmarks' patches.
#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "estikit/vision/attitude_fit.hpp"
#include "estikit/vision/detector.hpp"
#include "estikit/vision/map.hpp"
#include "estikit/vision/rotation.hpp"

namespace estikit::vision {

// Where an attitude to start from came from, which sets how to search and what to accept.
enum class Start { kClose, kRough, kFeatures };

class Locator {
 public:
  static constexpr int kFramePatches = 140, kMostPatches = 600;

  Locator(const TrackerConfig& config, Map& map);

  // Chooses whose landmarks are looked for: the keyframes for which `wanted(index)` holds.
  template <class Wanted>
  void use_hosts(Wanted&& wanted) {
    hosts_.clear();
    for (int i = 0; i < map_.size(); ++i) {
      if (wanted(i)) hosts_.push_back(i);
    }
  }
  void use_neighbours_of(int keyframe) {
    use_hosts([&](int i) { return map_.link(keyframe, i) == Link::kActive; });
  }

  // Nothing unless enough of the patches that should be in view agree on one attitude.
  std::optional<AttitudeFit> locate(const Exposure& image, const Matrix3d& start, Start kind,
                                    int most_patches);
  // The last stage of locate() alone.
  std::optional<AttitudeFit> refine(const Exposure& image, const Matrix3d& start, Start kind,
                                    int most_patches);
  const std::vector<Sighting>& sightings() const { return sightings_; }
  // Landmarks that were looked for and not found are tried last from now on.
  void remember_misses();
  // Patches aligned since the last call.
  long take_work() { return std::exchange(work_, 0); }

  // The features to look for. They are borrowed.
  void use_features(const Features& features);
  // With `expected`, only matches within a quarter of the image of where that attitude puts them.
  std::optional<Matrix3d> match(int keyframe, const Matrix3d* expected);
  // How alike a keyframe looks, from its first few features.
  int likeness(int keyframe);

  // A landmark as the camera at `attitude` should see it.
  Sighting expect(const Landmark& landmark, const Matrix3d& attitude, int level) const;
  AttitudeFit fit(const Matrix3d& start, std::vector<Sighting>& sightings);

 private:
  struct Candidate {
    int landmark;
    Vector2d pixel;
    double priority;
    bool usable = false;
  };

  // Of the landmarks that could be looked for: the voters, and those with them that lost their
  // vote.
  struct Electorate {
    int voters = 0, all = 0;
  };

  void gather(const Matrix3d& attitude, const Grid& grid, double margin, int most);
  // A negative level is each landmark's own.
  void sight(const Exposure& image, const Matrix3d& attitude, int level, bool from_afar);
  Electorate give_votes(int least_proven);

  Map& map_;
  bool homography_;
  RandomKey key_;
  Grid coarse_grid_, fine_grid_;
  AttitudeFitter fitter_;
  Matcher matcher_;
  Features features_;
  long work_ = 0;
  std::vector<int> hosts_, best_in_cell_;
  std::vector<Candidate> candidates_;
  std::vector<Sighting> sightings_;
  std::vector<RayPair> pairs_;
  std::vector<float> expected_pixels_;
};

}  // namespace estikit::vision
