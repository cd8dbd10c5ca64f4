#include <memory>

#include "estikit/satellite/monitor.hpp"
#include "steps.hpp"

namespace estikit::bindings {
namespace {

using py::literals::operator""_a;
using satellite::Health, satellite::Monitor, satellite::Sample, satellite::Shiryayev;

Step step_of(Monitor& monitor) {
  const Argument vector{3, Allow::kMissing}, angles{6, Allow::kMissing};
  return {{{kNumber}, vector, vector, vector, vector, angles},
          Health::kRowSize,
          false,
          [&monitor](const double* sample, double* row) {
            const StepStatus status = monitor.step(Sample::from_row(sample));
            monitor.health().to_row(row);
            return status;
          }};
}

Step test_step_of(Shiryayev& test) {
  return {{{test.size()}}, test.size(), false, [&test](const double* log_densities, double* row) {
            test.step(log_densities);
            std::copy(test.probabilities().begin(), test.probabilities().end(), row);
            return StepStatus::kOk;
          }};
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  def_pack_config<satellite::MonitorConfig>(module);
  py::class_<Monitor> monitor_class(module, "Monitor");
  def_steps(monitor_class, step_of);
  monitor_class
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
      .def("conclude", [](Monitor& monitor) {
        monitor.conclude();
        return monitor.health().announced;
      });
  py::class_<Shiryayev> test_class(module, "Shiryayev");
  def_steps(test_class, test_step_of);
  test_class.def(py::init<std::uint16_t, double, double>(), "changes"_a, "prior"_a, "transition"_a);
  module.def("saturations", [] { return fixed::saturations; });
  module.def("log_smeared_normal", &satellite::log_smeared_normal, "x"_a, "low"_a, "high"_a);
}

}  // namespace estikit::bindings
