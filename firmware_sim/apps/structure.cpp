// Sensor channel 0: samples. Output channel 0: the monitor's rows.
#include "application.hpp"
#include "estikit/math/fields.hpp"
#include "estikit/structure/monitor.hpp"

namespace estikit::firmware {
namespace {

structure::Monitor* monitor = nullptr;

void step_monitor(const Message& message) {
  monitor->step(message.numbers());
  send_output(0, monitor->row().data(), monitor->row().size() * sizeof(double));
}

}  // namespace

const char* configure_application(const double* numbers, std::size_t count, Nanoseconds period) {
  structure::MonitorConfig config;
  if (!unpack_fields(numbers, count, config)) return "the config is not one for structure";
  if (const char* problem = config.problem()) return problem;
  monitor = new structure::Monitor(config);
  add_task({"monitor", period, period, monitor->sample_size() * sizeof(double), 128, step_monitor});
  return nullptr;
}

}  // namespace estikit::firmware
