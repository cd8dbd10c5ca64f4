#include <memory>

#include "common.hpp"
#include "estikit/nav/navigator.hpp"

namespace estikit::bindings {
namespace {

using py::literals::operator""_a;
using Sample = nav::ImuSample<double>;
using State = nav::NavState<double>;

Array run_strapdown(const Array& imu, int kind, const Array& start, bool hold_height) {
  const py::ssize_t steps = count_rows(imu, Sample::kRowSize, "imu");
  require_size(start, State::kRowSize, "start");
  nav::ImuIntegrator<double> integrator(static_cast<nav::ImuKind>(kind));
  nav::Strapdown<double> strapdown(State::from_row(start.data()));
  Array states = make_table(steps, State::kRowSize);
  double* out = states.mutable_data();
  for_each_step(steps, [&, in = imu.data()](py::ssize_t k) {
    if (integrator.step(Sample::from_row(in + k * Sample::kRowSize)) == StepStatus::kOk) {
      strapdown.step(integrator.interval(), hold_height);
    }
    strapdown.state().to_row(out + k * State::kRowSize);
  });
  return states;
}

// Each fix follows the first sample that is not earlier, and that sample's solution. Returns the
// solutions, the samples' statuses, and the records of the fixes that were reached.
std::tuple<Array, ArrayOf<std::uint8_t>, Array> run_navigator(nav::Navigator& navigator,
                                                              const Array& imu,
                                                              const Array& fixes) {
  const py::ssize_t steps = count_rows(imu, Sample::kRowSize, "imu");
  const py::ssize_t fix_count = count_rows(fixes, nav::Fix::kRowSize, "fixes");
  Array solutions = make_table(steps, nav::Solution::kRowSize);
  Array records = make_table(fix_count, nav::FixRecord::kRowSize);
  ArrayOf<std::uint8_t> statuses(steps);
  double *out = solutions.mutable_data(), *record = records.mutable_data();
  std::uint8_t* status = statuses.mutable_data();
  py::ssize_t reached = 0;
  for_each_step(steps, [&, in = imu.data(), fix = fixes.data()](py::ssize_t k) mutable {
    const Sample sample = Sample::from_row(in + k * Sample::kRowSize);
    status[k] = static_cast<std::uint8_t>(navigator.step(sample));
    navigator.solution().to_row(out + k * nav::Solution::kRowSize);
    for (; reached < fix_count && *fix <= sample.time; ++reached, fix += nav::Fix::kRowSize) {
      navigator.fuse(nav::Fix::from_row(fix)).to_row(record + reached * nav::FixRecord::kRowSize);
    }
  });
  records.resize({reached, py::ssize_t{nav::FixRecord::kRowSize}});
  return {solutions, statuses, records};
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  module.def("strapdown", &run_strapdown, "imu"_a, "kind"_a, "start"_a, "hold_height"_a);
  def_pack_config<nav::NavigatorConfig>(module);
  py::class_<nav::Navigator>(module, "Navigator")
      .def(py::init([](const py::dict& config) {
             return std::make_unique<nav::Navigator>(config_from<nav::NavigatorConfig>(config));
           }),
           "config"_a)
      .def(
          "step",
          [](nav::Navigator& navigator, double time, const Array& accelerometer,
             const Array& gyro) {
            require_size(accelerometer, 3, "accelerometer");
            require_size(gyro, 3, "gyro");
            return static_cast<int>(navigator.step(
                {time, Vector3<double>(accelerometer.data()), Vector3<double>(gyro.data())}));
          },
          "time"_a, "accelerometer"_a, "gyro"_a)
      .def(
          "fuse",
          [](nav::Navigator& navigator, const Array& fix) {
            require_size(fix, nav::Fix::kRowSize, "fix");
            return to_row(navigator.fuse(nav::Fix::from_row(fix.data())));
          },
          "fix"_a)
      .def("run", &run_navigator, "imu"_a, "fixes"_a)
      .def("solution", [](const nav::Navigator& navigator) { return to_row(navigator.solution()); })
      .def("covariance",
           [](const nav::Navigator& navigator) {
             return Array({9, 9}, navigator.covariance().data());
           })
      .def_property_readonly("restarts", &nav::Navigator::restarts);
}

}  // namespace estikit::bindings
