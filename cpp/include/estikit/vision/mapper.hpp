// Grows the map, and improves it in the background: links to older keyframes, loops, adjustment.
#pragma once

#include "estikit/vision/bundle.hpp"
#include "estikit/vision/locator.hpp"

namespace estikit::vision {

class Mapper {
 public:
  Mapper(const TrackerConfig& config, Map& map, Locator& locator);

  // False if the image is too bare to start a map.
  bool can_start(const Exposure& image);
  // `parent` is the keyframe that it was located from, with the locator's present sightings.
  void add_keyframe(const Exposure& image, const Features& features, const AttitudeFit& fit,
                    int parent);

  // Does about that much work, in the adjuster's units. Returns whether more is waiting.
  bool advance(long work);
  void request_full_adjustment() { wants_full_ = map_.size() > 1; }
  // How far the last full turn was from closing, in radians.
  double loop_gap() const { return loop_gap_; }

 private:
  double inverse_depth_spread() const { return 0.5 / config_.depth; }
  void link(int newer, int older);
  void look_back(int newer, int older);
  void start_adjustment();
  SharedVector shared_sd() const;
  void adopt_adjustment();

  TrackerConfig config_;
  Map& map_;
  Locator& locator_;
  Detector detector_;
  BundleAdjuster adjuster_;
  // Keyframes before `linked_` have met all older ones; that one has met those after `partner_`.
  int linked_ = 0, partner_ = -1, looks_back_ = 0;
  int adjusted_ = 0, fully_adjusted_ = 0;
  bool adjusting_ = false, full_ = false, wants_full_ = false, has_gap_ = false;
  // A map that fits badly before a turn has closed is adjusted once more with a free lens. That
  // result only says how far the focal length is to be trusted.
  bool wants_probe_ = false, probing_ = false;
  double loop_gap_ = 0;
  std::vector<int> adjusted_landmarks_;
  std::vector<Matrix3d> corrections_;
};

}  // namespace estikit::vision
