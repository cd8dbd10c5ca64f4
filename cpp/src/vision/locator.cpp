#include "estikit/vision/locator.hpp"

namespace estikit::vision {
namespace {

constexpr int kCoarsePatches = 36, kLeastInliers = 12, kLeastMatches = 8, kLikenessFeatures = 160;
constexpr int kWorstDistance = 70;
// With less of the map in agreement, what is left may be something that travels with the camera.
// Less is asked of a fit as good as its noise, which is a room that is partly hidden.
constexpr double kLeastShare = 0.3, kLeastCleanShare = 0.1;
// A lens that is not quite as its file says moves a patch by this share of its way from the host.
constexpr double kModelError = 0.015;
constexpr double kWorstSd = 0.003, kWorstSdWithFeatures = 0.015;  // rad

bool is_distinct(const Nearest& nearest) {
  return nearest.distance <= kWorstDistance && nearest.distance < 0.85 * nearest.second_distance;
}

}  // namespace

Locator::Locator(const TrackerConfig& config, Map& map)
    : map_(map),
      homography_(config.homography),
      key_{static_cast<std::uint64_t>(config.seed)},
      coarse_grid_(config.camera, kCoarsePatches),
      fine_grid_(config.camera, kFramePatches * 9 / 10),
      fitter_(kMostPatches),
      matcher_(config.features, config.features, config.isa),
      best_in_cell_(std::max(fine_grid_.size(), coarse_grid_.size())),
      expected_pixels_(2 * config.features) {
  hosts_.reserve(config.max_keyframes);
  candidates_.reserve(map.most_landmarks());
  sightings_.reserve(kMostPatches);
  pairs_.reserve(config.features);
}

// The best landmark of every cell comes first, so that no one object supplies them all.
void Locator::gather(const Matrix3d& attitude, const Grid& grid, double margin, int most) {
  const Camera& camera = map_.camera;
  const double widest = camera.widest_cosine();
  candidates_.clear();
  std::fill(best_in_cell_.begin(), best_in_cell_.end(), -1);
  for (const int host : hosts_) {
    const Keyframe& keyframe = map_.keyframes[host];
    for (int i = keyframe.first_landmark; i < keyframe.end_landmark; ++i) {
      const Landmark& landmark = map_.landmarks[i];
      const Vector3d p = camera.in_camera(attitude, landmark.point);
      if (!(p.z() > widest * p.norm())) continue;
      const Vector2d pixel = camera.project(p);
      if (!camera.contains(pixel, std::max(margin, 7.0 * (1 << landmark.level))) ||
          !camera.contains(landmark.pixel, margin)) {
        continue;
      }
      const double standing = landmark.proven() ? 3 : (landmark.suspect() ? 1e-3 : 1);
      const double priority = landmark.quality * standing / (1 + 4 * landmark.misses);
      int& best = best_in_cell_[grid.cell(pixel)];
      if (best < 0 || priority > candidates_[best].priority) {
        best = static_cast<int>(candidates_.size());
      }
      candidates_.push_back({i, pixel, priority});
    }
  }
  if (static_cast<int>(candidates_.size()) <= most) return;
  for (const int best : best_in_cell_) {
    if (best >= 0) candidates_[best].priority += 1e9;
  }
  std::nth_element(candidates_.begin(), candidates_.begin() + most, candidates_.end(),
                   [](const Candidate& a, const Candidate& b) { return a.priority > b.priority; });
  candidates_.resize(most);
}

Sighting Locator::expect(const Landmark& landmark, const Matrix3d& attitude, int level) const {
  const Camera& camera = map_.camera;
  Matrix23 projection;
  const Vector2d pixel = camera.project(camera.in_camera(attitude, landmark.point), projection);
  const Vector3d baseline =
      camera.offset -
      attitude.transpose() * (map_.keyframes[landmark.host].attitude * camera.offset);
  return {static_cast<int>(&landmark - map_.landmarks.data()),
          landmark.point,
          {pixel, Matrix2d::Zero()},
          projection * baseline * landmark.inverse_depth_sd,
          0.5 + 0.5 * (1 << level) + kModelError * (pixel - landmark.pixel).norm()};
}

void Locator::sight(const Exposure& image, const Matrix3d& attitude, int level, bool from_afar) {
  const Camera& camera = map_.camera;
  sightings_.clear();
  for (Candidate& candidate : candidates_) {
    const Landmark& landmark = map_.landmarks[candidate.landmark];
    const Keyframe& host = map_.keyframes[landmark.host];
    const Matrix3d turn = host.attitude.transpose() * attitude;
    const Vector3d p = camera.in_camera(attitude, landmark.point);
    const Vector3d baseline = camera.offset - turn * camera.offset;
    const Warp warp = make_warp(camera, turn, baseline * landmark.point.inverse_depth / p.z(),
                                candidate.pixel, landmark.pixel);
    const int own = level < 0 ? landmark.level : level;
    Sighting sighting = expect(landmark, attitude, own);
    Vector2d& pixel = sighting.measured.pixel;
    pixel = camera.settled(pixel, -image.sweep);
    if (level < 0 && (from_afar || sighting.parallax.norm() > (1 << own))) {
      align_patch(host.image.levels, image.levels, warp, own + 1, sighting.measured);
      ++work_;
    }
    const Alignment outcome =
        align_patch(host.image.levels, image.levels, warp, own, sighting.measured);
    ++work_;
    candidate.usable = outcome != Alignment::kUnusable;
    if (outcome != Alignment::kFound) continue;
    pixel = camera.settled(pixel, image.sweep);
    sightings_.push_back(sighting);
  }
}

// On a bare wall a passing object may have most of the landmarks. So where enough proven ones are
// in view, new ones have no vote; nor has one that keeps failing.
Locator::Electorate Locator::give_votes(int least_proven) {
  const auto proven = std::count_if(
      candidates_.begin(), candidates_.end(),
      [&](const Candidate& c) { return c.usable && map_.landmarks[c.landmark].proven(); });
  const auto belongs = [&](const Landmark& landmark) {
    return proven >= least_proven ? landmark.proven() : !landmark.suspect();
  };
  const auto votes = [&](const Landmark& landmark) {
    return belongs(landmark) && landmark.misses < 3;
  };
  Electorate electorate;
  for (const Candidate& candidate : candidates_) {
    if (!candidate.usable) continue;
    electorate.all += belongs(map_.landmarks[candidate.landmark]) ? 1 : 0;
    electorate.voters += votes(map_.landmarks[candidate.landmark]) ? 1 : 0;
  }
  for (Sighting& sighting : sightings_) sighting.votes = votes(map_.landmarks[sighting.landmark]);
  return electorate;
}

AttitudeFit Locator::fit(const Matrix3d& start, std::vector<Sighting>& sightings) {
  ++key_.step;
  return fitter_.fit(map_.camera, start, sightings, key_);
}

std::optional<AttitudeFit> Locator::locate(const Exposure& image, const Matrix3d& start, Start kind,
                                           int most_patches) {
  Matrix3d attitude = start;
  for (int level = kind == Start::kRough ? Pyramid::kLevels - 1 : 2; level >= 2; --level) {
    gather(attitude, coarse_grid_, 7.5 * (1 << level), kCoarsePatches);
    sight(image, attitude, level, false);
    give_votes(5);
    const AttitudeFit coarse = fit(attitude, sightings_);
    if (coarse.inliers >= 5) attitude = coarse.attitude;
  }
  return refine(image, attitude, kind, most_patches);
}

std::optional<AttitudeFit> Locator::refine(const Exposure& image, const Matrix3d& start, Start kind,
                                           int most_patches) {
  gather(start, fine_grid_, 0, most_patches);
  sight(image, start, -1, kind != Start::kClose);
  const Electorate electorate = give_votes(kLeastInliers);
  AttitudeFit found = fit(start, sightings_);
  int voted = 0, ayes = 0, agreeing = 0;
  for (const Sighting& sighting : sightings_) {
    voted += sighting.votes ? 1 : 0;
    ayes += sighting.votes && sighting.inlier ? 1 : 0;
    agreeing += sighting.inlier && !map_.landmarks[sighting.landmark].suspect() ? 1 : 0;
  }
  // Features that agree are evidence of their own. A mere prediction needs more from the patches.
  const bool by_features = kind == Start::kFeatures;
  const double worst_sd = by_features ? kWorstSdWithFeatures : kWorstSd;
  const double least_share = found.misfit_px > 0 ? kLeastShare : kLeastCleanShare;
  if (agreeing < kLeastInliers || ayes < (by_features ? 0.35 : 0.45) * electorate.voters ||
      ayes < least_share * electorate.all || 2 * ayes < voted ||
      !(found.covariance.trace() < worst_sd * worst_sd)) {
    return std::nullopt;
  }
  // The patches that were not found would have fitted worse still.
  found.misfit_px *= 1.0 * electorate.all / std::max(ayes, 1);
  return found;
}

void Locator::remember_misses() {
  for (const Candidate& candidate : candidates_) {
    if (!candidate.usable) continue;
    int& misses = map_.landmarks[candidate.landmark].misses;
    misses = std::min(misses + 1, 8);
  }
  for (const Sighting& sighting : sightings_) {
    if (!sighting.inlier) continue;
    map_.landmarks[sighting.landmark].misses = 0;
    map_.landmarks[sighting.landmark].sighted = true;
  }
}

void Locator::use_features(const Features& features) {
  features_ = features;
  features_.count = std::min(features.count, static_cast<int>(expected_pixels_.size() / 2));
  matcher_.store(features_.descriptors, features_.count);
}

int Locator::likeness(int keyframe) {
  const Features& theirs = map_.keyframes[keyframe].features;
  const int count = std::min(theirs.count, kLikenessFeatures);
  const Nearest* nearest = matcher_.match(theirs.descriptors, count);
  int score = 0;
  for (int i = 0; i < count; ++i) {
    if (is_distinct(nearest[i])) score += nearest[i].second_distance - nearest[i].distance;
  }
  return score;
}

std::optional<Matrix3d> Locator::match(int keyframe, const Matrix3d* expected) {
  const Camera& camera = map_.camera;
  const Keyframe& other = map_.keyframes[keyframe];
  const auto pixel = [](const Features& features, int i) -> Vector2d {
    return {features.pixels[2 * i], features.pixels[2 * i + 1]};
  };
  const Nearest* nearest = nullptr;
  if (expected != nullptr) {
    const Matrix3d turn = other.attitude.transpose() * *expected;
    const double widest = 0.9 * camera.widest_cosine();
    for (int i = 0; i < features_.count; ++i) {
      const Vector3d ray = turn * camera.unproject(pixel(features_, i));
      Eigen::Vector2f::Map(&expected_pixels_[2 * i]) =
          (ray.z() > widest * ray.norm() ? camera.project(ray) : Vector2d(NAN, NAN)).cast<float>();
    }
    nearest = matcher_.match_near(other.features, expected_pixels_.data(), camera.width / 4.0F);
  } else {
    nearest = matcher_.match(other.features.descriptors, other.features.count);
  }
  pairs_.clear();
  for (int i = 0; i < other.features.count; ++i) {
    if (!is_distinct(nearest[i])) continue;
    // Seen from the centre of rotation, two views differ by a pure rotation.
    const auto ray = [&](const Matrix3d& attitude, const Vector2d& at) {
      return camera.point_at(attitude, at, map_.mean_inverse_depth).direction;
    };
    pairs_.push_back({ray(other.attitude, pixel(other.features, i)),
                      ray(Matrix3d::Identity(), pixel(features_, nearest[i].index))});
  }
  ++key_.step;
  work_ += kFramePatches;
  // A busy object may have the most matches, so the two best rotations are judged by their area.
  const double tolerance = 4 / camera.fx;
  std::optional<Matrix3d> best;
  std::ptrdiff_t widest = 0;
  for (int round = 0; round < 2; ++round) {
    const RotationFit found = fit_rotation(pairs_, tolerance, homography_, key_);
    if (found.inliers < kLeastMatches) break;
    const auto explained = [&](const RayPair& pair) {
      return agrees(pair, found.rotation, 2 * tolerance);
    };
    std::fill(best_in_cell_.begin(), best_in_cell_.end(), 0);
    for (const RayPair& pair : pairs_) {
      const Vector2d at = camera.project(pair.from);
      if (explained(pair) && camera.contains(at, 0)) best_in_cell_[fine_grid_.cell(at)] = 1;
    }
    if (const auto area = std::count(best_in_cell_.begin(), best_in_cell_.end(), 1);
        area > widest) {
      widest = area;
      best = found.rotation;
    }
    pairs_.erase(std::remove_if(pairs_.begin(), pairs_.end(), explained), pairs_.end());
  }
  return best;
}

}  // namespace estikit::vision
