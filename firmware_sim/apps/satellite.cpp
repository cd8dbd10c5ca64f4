// Sensor channel 0: telemetry. Output channel 0: health.
#include "application.hpp"
#include "estikit/satellite/monitor.hpp"

namespace estikit::firmware {
namespace {

using satellite::Sample;
satellite::Monitor* monitor = nullptr;

void step_monitor(const Message& message) {
  monitor->step(Sample::from_row(message.numbers()));
  send_row(0, monitor->health());
}

}  // namespace

const char* configure_application(const double* numbers, std::size_t count, Nanoseconds period) {
  satellite::MonitorConfig config;
  if (const char* problem = read_config(numbers, count, config)) return problem;
  monitor = new satellite::Monitor(config);
  add_task(
      {"monitor", period, period / 2, Sample::kRowSize * sizeof(double), kDeepQueue, step_monitor});
  return nullptr;
}

}  // namespace estikit::firmware
