#include <memory>

#include "estikit/structure/innovations.hpp"
#include "estikit/structure/monitor.hpp"
#include "steps.hpp"

namespace estikit::bindings {
namespace {

using py::literals::operator""_a;
using structure::Monitor;

Step step_of(Monitor& monitor) {
  const int sensors = monitor.sensors();
  return {{{kNumber}, {sensors, Allow::kMissing}, {monitor.sample_size() - 1 - sensors}},
          static_cast<py::ssize_t>(monitor.row().size()),
          true,
          [&monitor](const double* sample, double* row) {
            const StepStatus status = monitor.step(sample);
            std::copy(monitor.row().begin(), monitor.row().end(), row);
            return status;
          }};
}

py::ssize_t transfer(Monitor& monitor, const double* in, double* out) {
  structure::Checkpoint checkpoint(in, out);
  monitor.transfer(checkpoint);
  return static_cast<py::ssize_t>(checkpoint.size());
}

Array save(Monitor& monitor) {
  Array state(transfer(monitor, nullptr, nullptr));
  transfer(monitor, nullptr, state.mutable_data());
  return state;
}

void restore(Monitor& monitor, const Array& state) {
  require_size(state, transfer(monitor, nullptr, nullptr), "the state");
  transfer(monitor, state.data(), nullptr);
}

std::tuple<Array, Array, int> whiten(const Array& map, const Array& noise, const Array& start,
                                     const Array& samples, int settling) {
  const py::ssize_t states = start.shape(0), size = noise.shape(0), outputs = size - states;
  const py::ssize_t inputs = map.shape(1) - states;
  if (states < 1 || outputs < 1 || inputs < 0) raise_input_error("the matrices do not match");
  require_size(map, size * (states + inputs), "map");
  require_size(noise, size * size, "noise");
  require_size(start, states * states, "start");
  const py::ssize_t count = count_rows(samples, outputs + inputs + 1, "samples");
  Array innovations = make_table(count, outputs), log_sds = make_table(count, outputs);
  const structure::LinearSystem system{static_cast<int>(states),
                                       static_cast<int>(outputs),
                                       static_cast<int>(inputs),
                                       map.data(),
                                       noise.data(),
                                       start.data()};
  settling = structure::whiten(system, samples.data(), count, settling, innovations.mutable_data(),
                               log_sds.mutable_data());
  return {innovations, log_sds, settling};
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  def_pack_config<structure::MonitorConfig>(module);
  py::class_<Monitor> monitor_class(module, "Monitor");
  def_steps(monitor_class, step_of);
  monitor_class
      .def(py::init([](const py::dict& config) {
             return std::make_unique<Monitor>(config_from<structure::MonitorConfig>(config));
           }),
           "config"_a)
      .def("save", &save)
      .def("restore", &restore, "state"_a);
  module.def("whiten", &whiten, "map"_a, "noise"_a, "start"_a, "samples"_a, "settling"_a);
}

}  // namespace estikit::bindings
