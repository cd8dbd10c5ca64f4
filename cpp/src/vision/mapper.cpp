#include "estikit/vision/mapper.hpp"

namespace estikit::vision {
namespace {

constexpr int kLeastLandmarks = 20, kWindow = 4, kLooksBack = 3;
constexpr long kPatchWork = 50;
constexpr double kHalfTurn = 3.14159;
constexpr double kSuspectVariance = 3;
constexpr double kUnknownOffsetSd = 0.03;  // m
constexpr double kHostSd = 0.05;           // pixels of the landmark's level

}  // namespace

Mapper::Mapper(const TrackerConfig& config, Map& map, Locator& locator)
    : config_(config),
      map_(map),
      locator_(locator),
      detector_(config.camera),
      adjuster_(config.max_keyframes, static_cast<int>(map.most_landmarks()),
                static_cast<int>(map.most_landmarks() + map.most_observations())),
      corrections_(config.max_keyframes) {
  adjusted_landmarks_.reserve(map.most_landmarks());
}

bool Mapper::can_start(const Exposure& image) {
  detector_.clear();
  const std::vector<Detection>& found = detector_.detect(image.levels);
  return std::count_if(found.begin(), found.end(),
                       [](const Detection& d) { return d.quality > 0; }) >= kLeastLandmarks;
}

void Mapper::add_keyframe(const Exposure& image, const Features& features, const AttitudeFit& fit,
                          int parent) {
  const int index = map_.size();
  // The keyframes of a restored map were linked and adjusted before it was saved.
  if (linked_ == 0) linked_ = adjusted_ = fully_adjusted_ = std::max(index, 1);
  Keyframe& keyframe = map_.add_keyframe(features);
  keyframe.image.levels.copy_from(image.levels);
  keyframe.image.sweep = image.sweep;
  detector_.clear();
  if (index > 0) {
    const Keyframe& before = map_.keyframes[parent];
    keyframe.attitude = fit.attitude;
    keyframe.parent = parent;
    keyframe.covariance = before.covariance + kCovarianceInflation * fit.covariance;
    keyframe.lever = before.lever + pan_and_tilt(before.attitude, fit.attitude);
    keyframe.misfit_px = before.misfit_px + fit.misfit_px;
    map_.set_link(index, parent, Link::kActive);
    // Photographs far apart share so little that both should put landmarks in it.
    const bool sparse =
        view_distance(before.attitude, fit.attitude) > 0.4 * map_.camera.width / map_.camera.fx;
    for (const Sighting& sighting : locator_.sightings()) {
      if (!sighting.inlier) continue;
      map_.observe(index, sighting.landmark, sighting.measured, Link::kActive);
      if (!sparse && map_.camera.contains(sighting.measured.pixel, 0)) {
        detector_.mark_taken(sighting.measured.pixel);
      }
    }
  }
  for (const Detection& found : detector_.detect(image.levels)) {
    if (found.quality == 0) continue;
    Landmark landmark{{}, inverse_depth_spread(), found.pixel, index, found.level, found.quality};
    map_.place(landmark);
    map_.add_landmark(landmark);
  }
}

bool Mapper::advance(long work) {
  locator_.take_work();
  while (work > 0) {
    if (adjusting_) {
      work = adjuster_.advance(work);
      if (!adjuster_.done()) break;
      adopt_adjustment();
      work -= static_cast<long>(map_.landmarks.size());
    } else if (linked_ > 0 && linked_ < map_.size() && !has_gap_) {
      if (partner_ < 0) {
        partner_ = linked_ - 1;
        looks_back_ = 0;
      }
      if (map_.link(linked_, partner_) == Link::kNone) {
        link(linked_, partner_);
      } else if (looks_back_++ < kLooksBack) {
        look_back(linked_, partner_);
      }
      if (--partner_ < 0) ++linked_;
      work -= 1 + kPatchWork * locator_.take_work();
    } else if (wants_full_ || wants_probe_ || (adjusted_ > 0 && adjusted_ < map_.size())) {
      start_adjustment();
      work -= static_cast<long>(adjuster_.problem().observations.size()) / 2;
    } else {
      return false;
    }
  }
  return true;
}

// The newer keyframe's landmarks are looked for in the older image.
void Mapper::look_back(int newer, int older) {
  locator_.use_hosts([&](int i) { return i == newer; });
  const Keyframe& keyframe = map_.keyframes[older];
  if (!locator_.refine(keyframe.image, keyframe.attitude, Start::kFeatures,
                       Locator::kMostPatches)) {
    return;
  }
  for (const Sighting& sighting : locator_.sightings()) {
    if (sighting.inlier && !map_.observed(older, sighting.landmark)) {
      map_.observe(older, sighting.landmark, sighting.measured, Link::kActive);
    }
  }
}

// Two keyframes that may overlap, though the path between them has not shown it.
void Mapper::link(int newer, int older) {
  const Camera& camera = map_.camera;
  const Keyframe &ours = map_.keyframes[newer], &theirs = map_.keyframes[older];
  const double path = (ours.lever - theirs.lever).norm();
  const bool full_turn = path > kHalfTurn;
  const double drift =
      0.02 + path * (map_.loops > 0 ? 0.002 : std::clamp(3 * map_.focal_sd, 0.04, 0.12));
  const double field = 2 * std::atan(std::max(camera.width, camera.height) / (2 * camera.fx));
  const double apart =
      std::acos(std::clamp(ours.attitude.col(2).dot(theirs.attitude.col(2)), -1.0, 1.0));
  if (apart > 0.7 * field + (full_turn && map_.loops == 0 ? drift / 2 : 0)) return;

  const bool first_turn = full_turn && map_.loops == 0;
  // Until the lens is refined, other keyframes' landmarks may be pixels away from the older one's.
  locator_.use_hosts([&](int i) {
    return i == older || (!first_turn && map_.link(older, i) == Link::kActive &&
                          map_.link(newer, i) == Link::kNone);
  });
  std::optional<AttitudeFit> fit;
  if (first_turn) {
    locator_.use_features(ours.features);
    std::optional<Matrix3d> rough = locator_.match(older, &ours.attitude);
    if (!rough) rough = locator_.match(older, nullptr);
    if (rough) fit = locator_.locate(ours.image, *rough, Start::kFeatures, Locator::kMostPatches);
  }
  if (!fit) fit = locator_.locate(ours.image, ours.attitude, Start::kRough, Locator::kMostPatches);
  if (!fit || fit->inliers < kLeastLandmarks) return;
  const double gap = rotation_vector(fit->attitude * ours.attitude.transpose()).norm();
  if (gap > drift) return;

  has_gap_ = first_turn || gap * camera.fx > 2 + 4 * fit->residual_px;
  for (const Sighting& sighting : locator_.sightings()) {
    if (!sighting.inlier || map_.observed(newer, sighting.landmark)) continue;
    map_.observe(newer, sighting.landmark, sighting.measured,
                 has_gap_ ? Link::kPending : Link::kActive);
  }
  map_.set_link(newer, older, has_gap_ ? Link::kPending : Link::kActive);
  if (full_turn && has_gap_) {
    ++map_.loops;
    loop_gap_ = gap;
  }
  wants_full_ = wants_full_ || has_gap_;
}

SharedVector Mapper::shared_sd() const {
  SharedVector sd = SharedVector::Zero();
  // Short of a full turn the focal length is poorly seen, and a wrong one scales every angle.
  if (probing_ || (full_ && map_.loops > 0 && config_.refine_intrinsics)) {
    const double centre = 2 * config_.focal_sd * map_.camera.fx;
    sd.head<kOffsetX>() << 0.1, centre, centre, 0.1, 0.02;
  }
  if (!full_) return sd;
  const bool given = config_.camera.has_parallax();
  // One that was not given is looked for only when a closed turn cannot be fitted without it.
  const bool needed = map_.camera.has_parallax() ||
                      (map_.loops > 0 && !has_gap_ && map_.variance > kSuspectVariance);
  if (config_.refine_offset && needed && map_.size() >= 2 * kWindow) {
    sd.segment<3>(kOffsetX) = given ? config_.offset_sd : Vector3d::Constant(kUnknownOffsetSd);
  }
  if (needed) sd[kMeanInverseDepth] = inverse_depth_spread();
  return sd;
}

// All keyframes each time that the map has grown by half, and between those only the newest.
void Mapper::start_adjustment() {
  const int size = map_.size();
  probing_ = std::exchange(wants_probe_, false) && !wants_full_;
  full_ = probing_ || wants_full_ || 2 * size >= 3 * fully_adjusted_ || size <= 2 * kWindow;
  const int first_free = full_ ? 1 : std::max(1, std::min(adjusted_, size - kWindow));
  BundleProblem& problem = adjuster_.problem();
  problem.camera = map_.camera;
  problem.prior_camera = config_.camera;
  problem.mean_inverse_depth = map_.mean_inverse_depth;
  problem.prior_inverse_depth = 1 / config_.depth;
  problem.shared_sd = shared_sd();
  // A tight prior on depths would stretch a free offset, since that brings them all closer.
  const bool offset_free =
      problem.shared_sd.segment<3>(kOffsetX).maxCoeff() > 0 && map_.camera.has_parallax();
  problem.inverse_depth_spread = inverse_depth_spread() * (offset_free ? 20 : 1);
  problem.variance = map_.variance;
  problem.plain_iterations = has_gap_ ? 3 : 0;
  problem.most_iterations = wants_full_ || probing_ ? 20 : (map_.camera.has_parallax() ? 5 : 2);
  problem.wants_covariance = full_;
  problem.views.clear();
  problem.tracks.clear();
  problem.observations.clear();
  adjusted_landmarks_.clear();
  for (int i = 0; i < size; ++i)
    problem.views.push_back({map_.keyframes[i].attitude, i < first_free});
  for (std::size_t i = 0; i < map_.landmarks.size(); ++i) {
    const Landmark& landmark = map_.landmarks[i];
    int newest = landmark.host;
    for (int o = landmark.last_observation; o >= 0; o = map_.observations[o].previous) {
      newest = std::max(newest, map_.observations[o].keyframe);
    }
    if (landmark.last_observation < 0 || newest < first_free) continue;
    problem.observations.push_back(
        {landmark.host,
         {map_.host_pixel(landmark), Matrix2d::Identity() / (kHostSd * (1 << landmark.level))}});
    for (int o = landmark.last_observation; o >= 0; o = map_.observations[o].previous) {
      problem.observations.push_back(
          {map_.observations[o].keyframe, map_.observations[o].measured});
    }
    problem.tracks.push_back({landmark.point, static_cast<int>(problem.observations.size())});
    adjusted_landmarks_.push_back(static_cast<int>(i));
  }
  adjuster_.start();
  adjusting_ = true;
  if (probing_) return;
  adjusted_ = size;
  if (full_) fully_adjusted_ = size;
  wants_full_ = false;
}

void Mapper::adopt_adjustment() {
  const BundleProblem& problem = adjuster_.problem();
  adjusting_ = false;
  if (probing_) {
    map_.focal_sd = std::max(config_.focal_sd, std::abs(problem.camera.fx / map_.camera.fx - 1));
    return;
  }
  wants_probe_ = full_ && map_.loops == 0 && problem.variance > kSuspectVariance;
  map_.camera = problem.camera;
  // With a loose prior the points hardly move their mean.
  if (problem.inverse_depth_spread == inverse_depth_spread()) {
    map_.mean_inverse_depth = problem.mean_inverse_depth;
  }
  if (full_) map_.variance = problem.variance;
  const bool calibrated = problem.shared_sd[kFocal] > 0;
  if (calibrated) map_.focal_sd = adjuster_.focal_sd();
  for (int i = 0; i < map_.size(); ++i) {
    Keyframe& keyframe = map_.keyframes[i];
    // One that came during the adjustment moves with its parent.
    const Matrix3d attitude =
        i < adjusted_ ? problem.views[i].attitude
                      : turned(Vector3d::Zero(), corrections_[keyframe.parent] * keyframe.attitude);
    corrections_[i] = attitude * keyframe.attitude.transpose();
    keyframe.attitude = attitude;
    if (full_ && i < adjusted_) {
      // What the model fails to explain does not average out as noise does.
      keyframe.covariance =
          kCovarianceInflation * std::max(1.0, problem.variance) * problem.views[i].covariance;
    }
    // Around a closed turn, a misfit has no room to add up.
    if (calibrated) keyframe.misfit_px = 0;
    for (int j = 0; j < i && has_gap_; ++j) {
      if (map_.link(i, j) == Link::kPending) map_.set_link(i, j, Link::kActive);
    }
  }
  wants_full_ =
      wants_full_ || (has_gap_ && config_.refine_offset && problem.variance > kSuspectVariance);
  has_gap_ = false;
  std::size_t track = 0;
  for (std::size_t i = 0; i < map_.landmarks.size(); ++i) {
    Landmark& landmark = map_.landmarks[i];
    if (track < adjusted_landmarks_.size() && adjusted_landmarks_[track] == static_cast<int>(i)) {
      landmark.point = problem.tracks[track].point;
      landmark.inverse_depth_sd = problem.tracks[track].inverse_depth_sd;
      if (landmark.inverse_depth_sd > inverse_depth_spread()) {
        landmark.inverse_depth_sd = inverse_depth_spread();
        map_.place(landmark);
      }
      ++track;
    } else if (full_ || landmark.host >= adjusted_ || !problem.views[landmark.host].fixed) {
      map_.place(landmark);
    }
  }
}

}  // namespace estikit::vision
