#include "estikit/vision/map.hpp"

#include "estikit/vision/detector.hpp"
#include "estikit/vision/rotation.hpp"

namespace estikit::vision {
namespace {

template <class Values>
void append(std::vector<double>& table, const Values& values) {
  table.insert(table.end(), values.data(), values.data() + values.size());
}

void append(std::vector<double>& table, std::initializer_list<double> values) {
  table.insert(table.end(), values);
}

bool is_index(double value, std::size_t end) {
  return value >= 0 && value < static_cast<double>(end) && value == std::floor(value);
}

}  // namespace

double view_distance(const Matrix3d& a, const Matrix3d& b) {
  const Vector3d turn = rotation_vector(a.transpose() * b);
  const double apart = std::acos(std::clamp(a.col(2).dot(b.col(2)), -1.0, 1.0));
  return std::hypot(apart, 0.35 * turn.z());
}

Vector3d pan_and_tilt(const Matrix3d& from, const Matrix3d& to) {
  const Vector3d turn = rotation_vector(from.transpose() * to);
  return from * Vector3d(turn.x(), turn.y(), 0);
}

Map::Map(const TrackerConfig& config)
    : camera(config.camera),
      mean_inverse_depth(1 / config.depth),
      focal_sd(config.focal_sd),
      capacity_(config.max_keyframes),
      most_features_(config.features),
      isa_(config.isa),
      image_bytes_(Pyramid::bytes(camera.width, camera.height)),
      images_(new std::uint8_t[image_bytes_ * capacity_]),
      descriptors_(new std::uint8_t[capacity_ * most_features_ * kDescriptorBytes]),
      feature_pixels_(new float[capacity_ * most_features_ * 2]),
      links_(capacity_ * capacity_, Link::kNone) {
  keyframes.reserve(capacity_);
  landmarks.reserve(most_landmarks());
  observations.reserve(most_observations());
}

Keyframe& Map::add_keyframe(const Features& features) {
  const int index = size();
  Keyframe& keyframe = keyframes.emplace_back();
  float* pixels = &feature_pixels_[index * most_features_ * 2];
  std::uint8_t* descriptors = &descriptors_[index * most_features_ * kDescriptorBytes];
  keyframe.features = {pixels, descriptors, std::min(features.count, most_features_)};
  std::copy_n(features.pixels, keyframe.features.count * 2, pixels);
  std::copy_n(features.descriptors, keyframe.features.count * kDescriptorBytes, descriptors);
  keyframe.image.levels =
      Pyramid(&images_[index * image_bytes_], camera.width, camera.height, isa_);
  keyframe.first_landmark = keyframe.end_landmark = static_cast<int>(landmarks.size());
  set_link(index, index, Link::kActive);
  return keyframe;
}

void Map::add_landmark(const Landmark& landmark) {
  if (landmarks.size() == most_landmarks()) return;
  landmarks.push_back(landmark);
  keyframes[landmark.host].end_landmark = static_cast<int>(landmarks.size());
}

void Map::observe(int keyframe, int landmark, const Measurement& measured, Link link) {
  Landmark& seen = landmarks[landmark];
  if (this->link(keyframe, seen.host) == Link::kNone) set_link(keyframe, seen.host, link);
  if (observations.size() == most_observations()) return;
  observations.push_back({keyframe, landmark, seen.last_observation, measured});
  seen.last_observation = static_cast<int>(observations.size()) - 1;
}

bool Map::observed(int keyframe, int landmark) const {
  for (int i = landmarks[landmark].last_observation; i >= 0; i = observations[i].previous) {
    if (observations[i].keyframe == keyframe) return true;
  }
  return landmarks[landmark].host == keyframe;
}

MapTables Map::tables() const {
  MapTables out;
  append(out.state, {camera.fx, camera.fy, camera.cx, camera.cy});
  append(out.state, camera.distortion);
  append(out.state, camera.offset);
  append(out.state, {mean_inverse_depth, focal_sd, variance, 1.0 * loops});
  for (const Keyframe& keyframe : keyframes) {
    std::array<double, 4> q{};
    to_quaternion(keyframe.attitude, q.data());
    const auto& [pixels, descriptors, count] = keyframe.features;
    append(out.keyframes, q);
    append(out.keyframes, keyframe.covariance);
    append(out.keyframes, keyframe.lever);
    append(out.keyframes, keyframe.image.sweep);
    append(out.keyframes, {keyframe.misfit_px, 1.0 * keyframe.parent,
                           keyframe.image.levels.noise_sd(), 1.0 * count});
    const std::uint8_t* image = keyframe.image.levels[0].pixels;
    out.images.insert(out.images.end(), image, image + camera.width * camera.height);
    out.feature_pixels.insert(out.feature_pixels.end(), pixels, pixels + 2 * count);
    out.descriptors.insert(out.descriptors.end(), descriptors,
                           descriptors + count * kDescriptorBytes);
  }
  for (const Landmark& landmark : landmarks) {
    append(out.landmarks, landmark.point.direction);
    append(out.landmarks,
           {landmark.point.inverse_depth, landmark.inverse_depth_sd, landmark.pixel.x(),
            landmark.pixel.y(), 1.0 * landmark.host, 1.0 * landmark.level, landmark.quality});
  }
  for (const Observation& observation : observations) {
    append(out.observations, {1.0 * observation.keyframe, 1.0 * observation.landmark});
    append(out.observations, observation.measured.pixel);
    append(out.observations, observation.measured.whitening);
  }
  return out;
}

const char* Map::restore(const MapTables& tables) {
  if (size() > 0) return "the tracker has a map already";
  if (tables.state.size() != MapTables::kStateSize) return "its state has the wrong length";
  const double* state = tables.state.data();
  camera.fx = state[0];
  camera.fy = state[1];
  camera.cx = state[2];
  camera.cy = state[3];
  std::copy_n(state + 4, 8, camera.distortion.begin());
  camera.offset = Vector3d::Map(state + 12);
  if (camera.problem() != nullptr || !(state[16] >= 0 && state[17] > 0) ||
      !is_index(state[18], 1000000)) {
    return "its camera is impossible";
  }
  mean_inverse_depth = state[15];
  focal_sd = state[16];
  variance = state[17];
  loops = static_cast<int>(state[18]);
  const char* problem = restore_keyframes(tables);
  return problem != nullptr ? problem : restore_landmarks(tables);
}

const char* Map::restore_keyframes(const MapTables& tables) {
  const std::size_t count = tables.keyframes.size() / MapTables::kKeyframeSize;
  const std::size_t area = static_cast<std::size_t>(camera.width) * camera.height;
  if (count > static_cast<std::size_t>(capacity_)) return "it has more than max_keyframes";
  if (tables.images.size() != count * area) return "its images do not fit its keyframes";
  std::vector<std::uint16_t> scratch(camera.width + 5);
  std::size_t used = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const double* row = &tables.keyframes[i * MapTables::kKeyframeSize];
    if (std::abs(Eigen::Vector4d::Map(row).norm() - 1) > 1e-6 ||
        !is_index(row[20], std::max<std::size_t>(i, 1)) || !(row[21] > 0) ||
        !is_index(row[22], most_features_ + 1) ||
        Matrix3d::Map(row + 4).diagonal().minCoeff() < 0) {
      return "a keyframe is impossible";
    }
    const int features = static_cast<int>(row[22]);
    if ((used + features) * 2 > tables.feature_pixels.size() ||
        (used + features) * kDescriptorBytes > tables.descriptors.size()) {
      return "its features do not fit its keyframes";
    }
    Keyframe& keyframe =
        add_keyframe({tables.feature_pixels.data() + used * 2,
                      tables.descriptors.data() + used * kDescriptorBytes, features});
    used += features;
    keyframe.attitude = rotation_matrix(row);
    keyframe.covariance = Matrix3d::Map(row + 4);
    keyframe.lever = Vector3d::Map(row + 13);
    keyframe.image.sweep = Vector3d::Map(row + 16);
    keyframe.misfit_px = row[19];
    keyframe.parent = static_cast<int>(row[20]);
    keyframe.image.levels.restore(&tables.images[i * area], row[21], scratch.data());
    set_link(static_cast<int>(i), keyframe.parent, Link::kActive);
  }
  return nullptr;
}

const char* Map::restore_landmarks(const MapTables& tables) {
  const std::size_t count = tables.landmarks.size() / MapTables::kLandmarkSize;
  const std::size_t seen = tables.observations.size() / MapTables::kObservationSize;
  if (count > most_landmarks() || seen > most_observations()) return "it has too many landmarks";
  for (std::size_t i = 0; i < count; ++i) {
    const double* row = &tables.landmarks[i * MapTables::kLandmarkSize];
    const int previous = i == 0 ? -1 : landmarks.back().host;
    if (std::abs(Vector3d::Map(row).norm() - 1) > 1e-6 || !camera.contains({row[5], row[6]}, 0) ||
        !is_index(row[7], size()) || row[7] < previous || !is_index(row[8], Detector::kLevels)) {
      return "a landmark is impossible";
    }
    const int host = static_cast<int>(row[7]);
    if (host != previous) keyframes[host].first_landmark = static_cast<int>(i);
    add_landmark({{Vector3d::Map(row), row[3]},
                  row[4],
                  {row[5], row[6]},
                  host,
                  static_cast<int>(row[8]),
                  row[9]});
  }
  for (std::size_t i = 0; i < seen; ++i) {
    const double* row = &tables.observations[i * MapTables::kObservationSize];
    if (!is_index(row[0], size()) || !is_index(row[1], count) ||
        observed(static_cast<int>(row[0]), static_cast<int>(row[1]))) {
      return "an observation is impossible";
    }
    observe(static_cast<int>(row[0]), static_cast<int>(row[1]),
            {Vector2d::Map(row + 2), Matrix2d::Map(row + 4)}, Link::kActive);
  }
  return nullptr;
}

}  // namespace estikit::vision
