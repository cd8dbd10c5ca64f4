#include "estikit/vision/tracker.hpp"

namespace estikit::vision {
namespace {

constexpr long kSliceWork = 40000;
constexpr double kKeyframeSpacing = 0.22;  // of the image's shorter side
// A rolling shutter is undone with a rate that is slightly old, which leaves this share of it.
constexpr double kSweepError = 0.04;
constexpr int kPlacesTried = 4, kCoastFrames = 10;
// Beyond this turn in one frame, a prediction is too loose to tell a repeated pattern's copies
// apart.
constexpr double kLongestPrediction = 0.1;

}  // namespace

void Solution::to_row(double* row) const {
  row[0] = time;
  row[1] = tracking ? 1 : 0;
  std::fill_n(row + 2, 4, kUnknown);
  if (tracking) to_quaternion(attitude, row + 2);
  Matrix3d::Map(row + 6) = covariance;
  Vector3d::Map(row + 15) = rate;
  Vector3d::Map(row + 18) = angles;
  row[21] = inliers;
  row[22] = residual_px;
  row[23] = keyframes;
  row[24] = reference;
  row[25] = slices;
}

Tracker::Tracker(const TrackerConfig& config)
    : config_(config),
      map_(config),
      locator_(config, map_),
      mapper_(config, map_, locator_),
      turntable_(config.q_camera_body.data()),
      pixels_(Pyramid::bytes(config.camera.width, config.camera.height)),
      scratch_(config.camera.width + 5),
      image_{{pixels_.data(), config.camera.width, config.camera.height, config.isa}} {
  traced_.reserve(Trace::kSightings);
  ranking_.reserve(config.max_keyframes);
}

bool Tracker::step(double time, const std::uint8_t* image) {
  solution_ = Solution{};
  solution_.time = time;
  solution_.slices = std::exchange(slices_, 0);
  fit_.reset();
  waiting_ = image != nullptr && std::isfinite(time) && !(time <= tracked_time_);
  if (waiting_) {
    image_.levels.build(image, scratch_.data());
    image_.sweep = rate_ * config_.readout;
    waiting_ = map_.size() == 0 ? mapper_.can_start(image_) : !follow() || needs_keyframe();
  }
  if (!waiting_) conclude();
  return waiting_;
}

void Tracker::finish(const Features& features) {
  if (!std::exchange(waiting_, false)) return;
  if (map_.size() == 0) {
    mapper_.add_keyframe(image_, features, {}, 0);
    previous_.setIdentity();
    locator_.use_neighbours_of(0);
    fit_ = locator_.refine(image_, previous_, Start::kClose, Locator::kFramePatches);
    if (fit_) fit_->attitude.setIdentity();
  } else if (!fit_) {
    search(features);
  }
  if (fit_ && needs_keyframe()) {
    if (const Vector3d rate = measured_rate(); rate.allFinite())
      image_.sweep = rate * config_.readout;
    locator_.use_neighbours_of(reference_);
    if (const auto all =
            locator_.refine(image_, fit_->attitude, Start::kFeatures, Locator::kMostPatches)) {
      fit_ = all;
      mapper_.add_keyframe(image_, features, *fit_, reference_);
      reference_ = map_.size() - 1;
    }
  }
  conclude();
}

// By patches alone, from the motion so far.
bool Tracker::follow() {
  previous_ = predicted_ = map_.keyframes[reference_].attitude * from_reference_;
  if (std::isnan(tracked_time_)) return false;
  const Vector3d turn = rate_ * (frames_lost_ < kCoastFrames ? solution_.time - tracked_time_ : 0);
  predicted_ = turned(previous_ * turn, previous_);
  if (config_.homography || frames_lost_ > 0 || turn.norm() > kLongestPrediction) return false;
  locator_.use_neighbours_of(reference_);
  fit_ = locator_.locate(image_, predicted_, Start::kClose, Locator::kFramePatches);
  if (!fit_) fit_ = locator_.locate(image_, predicted_, Start::kRough, Locator::kFramePatches);
  choose_reference();
  return fit_.has_value();
}

bool Tracker::try_features(int keyframe, const Matrix3d* expected) {
  const std::optional<Matrix3d> rough = locator_.match(keyframe, expected);
  if (!rough) return false;
  locator_.use_neighbours_of(keyframe);
  fit_ = locator_.locate(image_, *rough, Start::kFeatures, Locator::kFramePatches);
  if (fit_) reference_ = keyframe;
  return fit_.has_value();
}

// Near the prediction first, and then in the keyframes that look most alike.
bool Tracker::search(const Features& features) {
  locator_.use_features(features);
  if (!try_features(reference_, &predicted_) && !try_features(reference_, nullptr)) {
    ranking_.clear();
    for (int i = 0; i < map_.size(); ++i) {
      if (i != reference_) ranking_.emplace_back(-locator_.likeness(i), i);
    }
    std::sort(ranking_.begin(), ranking_.end());
    ranking_.resize(std::min<std::size_t>(ranking_.size(), kPlacesTried));
    for (const auto& [unlikeness, keyframe] : ranking_) {
      if (try_features(keyframe, nullptr)) break;
    }
  }
  // A bare wall may have no features to match, and yet be where it was left.
  for (const Matrix3d* start : {&predicted_, &previous_}) {
    if (fit_) break;
    locator_.use_neighbours_of(reference_);
    fit_ = locator_.locate(image_, *start, Start::kRough, Locator::kFramePatches);
  }
  choose_reference();
  return fit_.has_value();
}

void Tracker::choose_reference() {
  if (!fit_) return;
  double nearest = std::numeric_limits<double>::infinity();
  for (int i = 0, from = reference_; i < map_.size(); ++i) {
    if (map_.link(from, i) != Link::kActive) continue;
    const double distance = view_distance(map_.keyframes[i].attitude, fit_->attitude);
    if (distance < nearest) {
      nearest = distance;
      reference_ = i;
    }
  }
}

bool Tracker::needs_keyframe() const {
  if (!fit_) return false;
  const Camera& camera = map_.camera;
  double spacing = kKeyframeSpacing * std::min(camera.width, camera.height) / camera.fx;
  // Depths are unknown until there are more keyframes, and a thin view is about to be lost.
  if (map_.camera.has_parallax() && map_.size() < 4) spacing *= 0.25 * map_.size();
  if (fit_->inliers < Locator::kFramePatches / 4) spacing /= 2;
  return !map_.full() &&
         view_distance(map_.keyframes[reference_].attitude, fit_->attitude) > spacing;
}

void Tracker::describe(const AttitudeFit& fit, int reference, Solution& solution) const {
  const Keyframe& keyframe = map_.keyframes[reference];
  // Once the focal length is adjusted with them, the keyframes' own covariances cover it.
  Vector3d by_focal = map_.focal_sd * pan_and_tilt(keyframe.attitude, fit.attitude);
  if (map_.loops == 0 || map_.focal_sd >= config_.focal_sd)
    by_focal += map_.focal_sd * keyframe.lever;
  // These errors are common to all patches, so they do not average out.
  const double pixels =
      Vector3d(keyframe.misfit_px + fit.misfit_px, fit.parallax_px, kPatchFloor).norm();
  const double common =
      std::hypot(pixels / map_.camera.fx, kSweepError * keyframe.image.sweep.norm());
  solution.tracking = true;
  solution.attitude = fit.attitude;
  solution.covariance = keyframe.covariance + kCovarianceInflation * fit.covariance +
                        by_focal * by_focal.transpose() + common * common * Matrix3d::Identity();
  solution.inliers = fit.inliers;
  solution.residual_px = fit.residual_px;
  solution.reference = reference;
}

Vector3d Tracker::measured_rate() const {
  if (!fit_ || frames_lost_ > 0 || std::isnan(tracked_time_)) {
    return Vector3d::Constant(Solution::kUnknown);
  }
  return rotation_vector(previous_.transpose() * fit_->attitude) / (solution_.time - tracked_time_);
}

void Tracker::conclude() {
  solution_.keyframes = map_.size();
  if (!fit_) {
    frames_lost_ = std::min(frames_lost_ + 1, kCoastFrames);
    return;
  }
  describe(*fit_, reference_, solution_);
  // The first frame is its landmarks' host, and proves nothing.
  if (map_.size() > 1 || !std::isnan(tracked_time_)) locator_.remember_misses();
  solution_.angles = turntable_.follow(fit_->attitude);
  solution_.rate = measured_rate();
  rate_ = solution_.rate.allFinite() ? solution_.rate : Vector3d::Zero();
  // The first keyframe came before any rate was known.
  if (map_.size() == 1 && solution_.rate.allFinite() && !std::exchange(has_rate_, true)) {
    map_.keyframes[0].image.sweep = rate_ * config_.readout;
    for (Landmark& landmark : map_.landmarks) map_.place(landmark);
  }
  from_reference_ = map_.keyframes[reference_].attitude.transpose() * fit_->attitude;
  tracked_time_ = solution_.time;
  frames_lost_ = 0;
}

bool Tracker::improve_map() {
  if (waiting_) return true;
  ++slices_;
  return mapper_.advance(kSliceWork);
}

// The reference and the attitude from it, and then sightings: the landmark, pixel and whitening.
void Tracker::write_trace(float* trace) const {
  std::fill_n(trace, Trace::kSize, -1.0F);
  if (!solution_.tracking) return;
  double q[4];
  to_quaternion(from_reference_, q);
  trace[0] = reference_;
  std::copy_n(q, 4, trace + 1);
  const std::vector<Sighting>& sightings = locator_.sightings();
  const auto inliers = std::count_if(sightings.begin(), sightings.end(),
                                     [](const Sighting& sighting) { return sighting.inlier; });
  int seen = 0, kept = 0;
  for (const Sighting& sighting : sightings) {
    if (!sighting.inlier || kept * inliers >= ++seen * Trace::kSightings) continue;
    float* row = trace + 5 + Trace::kSightingSize * kept++;
    row[0] = sighting.landmark;
    Eigen::Vector2f::Map(row + 1) = sighting.measured.pixel.cast<float>();
    Eigen::Matrix2f::Map(row + 3) = sighting.measured.whitening.cast<float>();
  }
}

Solution Tracker::retrace(const float* trace) {
  Solution solution;
  if (!(trace[0] >= 0 && trace[0] < map_.size())) return solution;
  const int reference = static_cast<int>(trace[0]);
  const double q[4] = {trace[1], trace[2], trace[3], trace[4]};
  const Matrix3d start = map_.keyframes[reference].attitude * rotation_matrix(q);
  traced_.clear();
  for (const float* row = trace + 5; row < trace + Trace::kSize; row += Trace::kSightingSize) {
    if (!(row[0] >= 0 && row[0] < map_.landmarks.size())) break;
    const Landmark& landmark = map_.landmarks[static_cast<int>(row[0])];
    const Measurement measured{Eigen::Vector2f::Map(row + 1).cast<double>(),
                               Eigen::Matrix2f::Map(row + 3).cast<double>()};
    traced_.push_back(locator_.expect(landmark, start, landmark.level));
    traced_.back().measured = measured;
    traced_.back().tolerance *= 4;  // all were inliers, so no part of them should be chosen
  }
  AttitudeFit fit = locator_.fit(start, traced_);
  // A keyframe was adjusted with all of its sightings, and the first one defines the axes.
  if (trace[1] == 1 && Eigen::Vector3f::Map(trace + 2).norm() < 1e-9F) fit.attitude = start;
  describe(fit, reference, solution);
  return solution;
}

}  // namespace estikit::vision
