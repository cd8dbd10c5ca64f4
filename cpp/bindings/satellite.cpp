#include <memory>

#include "common.hpp"
#include "estikit/satellite/monitor.hpp"

namespace estikit::bindings {
namespace {

using py::literals::operator""_a;
using satellite::Health, satellite::Monitor, satellite::Sample, satellite::Shiryayev;

std::tuple<Array, ArrayOf<std::uint8_t>> run_monitor(Monitor& monitor, const Array& samples) {
  const py::ssize_t steps = count_rows(samples, Sample::kRowSize, "samples");
  Array rows = make_table(steps, Health::kRowSize);
  ArrayOf<std::uint8_t> statuses(steps);
  for_each_step(steps, [&, in = samples.data(), out = rows.mutable_data(),
                        status = statuses.mutable_data()](py::ssize_t k) {
    status[k] =
        static_cast<std::uint8_t>(monitor.step(Sample::from_row(in + k * Sample::kRowSize)));
    monitor.health().to_row(out + k * Health::kRowSize);
  });
  return {rows, statuses};
}

Array run_shiryayev(Shiryayev& test, const Array& log_densities) {
  const py::ssize_t steps = count_rows(log_densities, test.size(), "log_densities");
  Array rows = make_table(steps, test.size());
  for_each_step(steps, [&, in = log_densities.data(), out = rows.mutable_data()](py::ssize_t k) {
    test.step(in + k * test.size());
    std::copy(test.probabilities().begin(), test.probabilities().end(), out + k * test.size());
  });
  return rows;
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  def_pack_config<satellite::MonitorConfig>(module);
  py::class_<Monitor>(module, "Monitor")
      .def(py::init([](const py::dict& config) {
             return std::make_unique<Monitor>(config_from<satellite::MonitorConfig>(config));
           }),
           "config"_a)
      .def("copy", [](const Monitor& monitor) { return std::make_unique<Monitor>(monitor); })
      .def(
          "track",
          [](Monitor& monitor, const Array& sample) {
            require_size(sample, Sample::kRowSize, "sample");
            monitor.track(Sample::from_row(sample.data()));
          },
          "sample"_a)
      .def("step_fixed_tables",
           [](Monitor& monitor) {
             const auto* words = reinterpret_cast<const std::int32_t*>(monitor.step_fixed_tables());
             return ArrayOf<std::int32_t>(words == nullptr ? 0 : sizeof(satellite::FixedOutput) / 4,
                                          words);
           })
      .def("conclude",
           [](Monitor& monitor) {
             monitor.conclude();
             return monitor.health().announced;
           })
      .def("run", &run_monitor, "samples"_a);
  py::class_<Shiryayev>(module, "Shiryayev")
      .def(py::init<std::uint16_t, double, double>(), "changes"_a, "prior"_a, "transition"_a)
      .def("run", &run_shiryayev, "log_densities"_a);
  module.def("saturations", [] { return fixed::saturations; });
  module.def("log_smeared_normal", &satellite::log_smeared_normal, "x"_a, "low"_a, "high"_a);
}

}  // namespace estikit::bindings
