// Sensor channel 0: samples. Output channel 0: the monitor's rows.
#include "application.hpp"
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
  if (const char* problem = read_config(numbers, count, config)) return problem;
  monitor = new structure::Monitor(config);
  add_task({"monitor", period, period, monitor->sample_size() * sizeof(double), kDeepQueue,
            step_monitor});
  return nullptr;
}

}  // namespace estikit::firmware
