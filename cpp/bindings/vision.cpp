#include <pybind11/stl.h>

#include <memory>

#include "common.hpp"
#include "estikit/vision/tracker.hpp"

namespace estikit::bindings {
namespace {

using py::literals::operator""_a;
using vision::Solution, vision::Trace, vision::Tracker;
using Bytes = ArrayOf<std::uint8_t>;
using Singles = ArrayOf<float>;

vision::Features features_of(const Singles& pixels, const Bytes& descriptors) {
  const py::ssize_t count = count_rows(descriptors, kDescriptorBytes, "descriptors");
  require_size(pixels, 2 * count, "pixels");
  return {pixels.data(), descriptors.data(), static_cast<int>(count)};
}

template <class T>
void read_table(const py::dict& tables, const char* name, std::vector<T>& values) {
  const auto array = tables[name].cast<ArrayOf<T>>();
  values.assign(array.data(), array.data() + array.size());
}

template <class F>
void for_each_table(vision::MapTables& tables, F&& f) {
  f("state", tables.state);
  f("keyframes", tables.keyframes);
  f("landmarks", tables.landmarks);
  f("observations", tables.observations);
  f("images", tables.images);
  f("descriptors", tables.descriptors);
  f("feature_pixels", tables.feature_pixels);
}

bool step(Tracker& tracker, double time, const std::optional<Bytes>& image) {
  const vision::Camera& camera = tracker.map().camera;
  if (image) require_size(*image, camera.width * camera.height, "image");
  const py::gil_scoped_release release;
  return tracker.step(time, image ? image->data() : nullptr);
}

Array retrace(Tracker& tracker, const Singles& traces) {
  const py::ssize_t count = count_rows(traces, Trace::kSize, "traces");
  Array rows = make_table(count, Solution::kRowSize);
  for_each_step(count, [&, in = traces.data(), out = rows.mutable_data()](py::ssize_t k) {
    tracker.retrace(in + k * Trace::kSize).to_row(out + k * Solution::kRowSize);
  });
  return rows;
}

Array turntable_angles(const Array& quaternions, const Array& q_camera_body) {
  require_size(q_camera_body, 4, "q_camera_body");
  vision::Turntable turntable(q_camera_body.data());
  Array angles = make_table(count_rows(quaternions, 4, "quaternions"), 3);
  for (py::ssize_t k = 0; k < angles.shape(0); ++k) {
    Eigen::Vector3d::Map(angles.mutable_data(k)) =
        turntable.follow(vision::rotation_matrix(quaternions.data(k)));
  }
  return angles;
}

// Rows of index, distance and second distance. A radius above zero makes the search guided.
ArrayOf<int> match(const Bytes& queries, const Bytes& stored, int isa, const Singles& query_pixels,
                   const Singles& expected, float radius) {
  const auto count = static_cast<int>(count_rows(queries, kDescriptorBytes, "queries"));
  const auto size = static_cast<int>(count_rows(stored, kDescriptorBytes, "stored"));
  vision::Matcher matcher(size, count, static_cast<Isa>(isa));
  matcher.store(stored.data(), size);
  const Nearest* nearest = radius > 0
                               ? matcher.match_near(features_of(query_pixels, queries),
                                                    features_of(expected, stored).pixels, radius)
                               : matcher.match(queries.data(), count);
  return ArrayOf<int>({count, 3}, reinterpret_cast<const int*>(nearest));
}

std::tuple<Array, int> fit_rotation(const Array& rays, double tolerance, bool homography,
                                    std::uint64_t seed) {
  std::vector<vision::RayPair> pairs(count_rows(rays, 6, "rays"));
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    pairs[i] = {Eigen::Vector3d::Map(rays.data(i)), Eigen::Vector3d::Map(rays.data(i) + 3)};
  }
  const vision::RotationFit fit = vision::fit_rotation(pairs, tolerance, homography, {seed});
  Array q(4);
  vision::to_quaternion(fit.rotation, q.mutable_data());
  return {q, fit.inliers};
}

// Observations are rows of point, view, x and y, sorted by point. Returns the attitudes, their
// covariances, the focal length's factor and the number of iterations.
std::tuple<Array, Array, double, int> adjust(const py::dict& camera, const Array& attitudes,
                                             const Array& observations, double focal_sd) {
  const auto views = static_cast<int>(count_rows(attitudes, 4, "attitudes"));
  const auto count = static_cast<int>(count_rows(observations, 4, "observations"));
  vision::BundleAdjuster adjuster(views, count, count);
  vision::BundleProblem& problem = adjuster.problem();
  problem.camera = problem.prior_camera = config_from<vision::Camera>(camera);
  problem.shared_sd[vision::kFocal] = focal_sd;
  problem.wants_covariance = true;
  problem.most_iterations = 50;
  for (int i = 0; i < views; ++i) {
    problem.views.push_back({vision::rotation_matrix(attitudes.data(i)), i == 0});
  }
  for (int i = 0; i < count; ++i) {
    const double* row = observations.data() + 4 * i;
    if (!(row[1] >= 0 && row[1] < views)) raise_input_error("an observation's view does not exist");
    const int view = static_cast<int>(row[1]);
    const Eigen::Vector2d pixel(row[2], row[3]);
    if (i == 0 || row[0] != row[-4]) {
      problem.tracks.push_back({problem.camera.point_at(problem.views[view].attitude, pixel, 0)});
    }
    problem.observations.push_back({view, {pixel, Eigen::Matrix2d::Identity()}});
    problem.tracks.back().end = i + 1;
  }
  adjuster.start();
  while (!adjuster.done()) for_each_step(1, [&](py::ssize_t) { adjuster.advance(500000); });
  Array adjusted = make_table(views, 4), covariances = make_table(views, 9);
  for (int i = 0; i < views; ++i) {
    vision::to_quaternion(problem.views[i].attitude, adjusted.mutable_data(i));
    Eigen::Matrix3d::Map(covariances.mutable_data(i)) = problem.views[i].covariance;
  }
  return {adjusted, covariances, problem.camera.fx / problem.prior_camera.fx,
          adjuster.iterations()};
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  def_pack_config<vision::TrackerConfig>(module);
  module.def("match", &match, "queries"_a, "stored"_a, "isa"_a, "query_pixels"_a, "expected"_a,
             "radius"_a);
  module.def("fit_rotation", &fit_rotation, "rays"_a, "tolerance"_a, "homography"_a, "seed"_a);
  module.def("adjust", &adjust, "camera"_a, "attitudes"_a, "observations"_a, "focal_sd"_a);
  module.def("turntable_angles", &turntable_angles, "quaternions"_a, "q_camera_body"_a);
  py::class_<Tracker>(module, "Tracker")
      .def(py::init([](const py::dict& config) {
             return std::make_unique<Tracker>(config_from<vision::TrackerConfig>(config));
           }),
           "config"_a)
      .def("step", &step, "time"_a, "image"_a)
      .def(
          "finish",
          [](Tracker& tracker, const Singles& pixels, const Bytes& descriptors) {
            const vision::Features features = features_of(pixels, descriptors);
            const py::gil_scoped_release release;
            tracker.finish(features);
          },
          "pixels"_a, "descriptors"_a)
      .def("solution", [](const Tracker& tracker) { return to_row(tracker.solution()); })
      .def("improve_map", &Tracker::improve_map, py::call_guard<py::gil_scoped_release>())
      .def("request_full_adjustment", &Tracker::request_full_adjustment)
      .def("trace",
           [](const Tracker& tracker) {
             Singles trace(Trace::kSize);
             tracker.write_trace(trace.mutable_data());
             return trace;
           })
      .def("retrace", &retrace, "traces"_a)
      .def("tables",
           [](Tracker& tracker) {
             vision::MapTables tables = tracker.map().tables();
             py::dict arrays;
             for_each_table(tables,
                            [&](const char* name, auto& table) { arrays[name] = to_array(table); });
             return arrays;
           })
      .def(
          "restore",
          [](Tracker& tracker, const py::dict& arrays) {
            vision::MapTables tables;
            for_each_table(tables,
                           [&](const char* name, auto& table) { read_table(arrays, name, table); });
            if (const char* problem = tracker.map().restore(tables)) raise_input_error(problem);
          },
          "tables"_a)
      .def_property_readonly("map_full", [](Tracker& tracker) { return tracker.map().full(); })
      .def_property_readonly("loop_gap", &Tracker::loop_gap);
}

}  // namespace estikit::bindings
