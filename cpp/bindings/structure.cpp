#include <memory>

#include "common.hpp"
#include "estikit/structure/monitor.hpp"

namespace estikit::bindings {
namespace {

using py::literals::operator""_a;
using structure::Monitor;

std::tuple<Array, ArrayOf<std::uint8_t>> run_monitor(Monitor& monitor, const Array& samples) {
  const py::ssize_t size = monitor.sample_size(), steps = count_rows(samples, size, "samples");
  Array rows = make_table(steps, static_cast<py::ssize_t>(monitor.row().size()));
  ArrayOf<std::uint8_t> statuses(steps);
  double* out = rows.mutable_data();
  std::uint8_t* status = statuses.mutable_data();
  for_each_step(steps, [&, in = samples.data()](py::ssize_t k) {
    status[k] = static_cast<std::uint8_t>(monitor.step(in + k * size));
    out = std::copy(monitor.row().begin(), monitor.row().end(), out);
  });
  return {rows, statuses};
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  def_pack_config<structure::MonitorConfig>(module);
  py::class_<Monitor>(module, "Monitor")
      .def(py::init([](const py::dict& config) {
             return std::make_unique<Monitor>(config_from<structure::MonitorConfig>(config));
           }),
           "config"_a)
      .def("run", &run_monitor, "samples"_a);
}

}  // namespace estikit::bindings
