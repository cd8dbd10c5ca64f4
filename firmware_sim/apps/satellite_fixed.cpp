// Each sample takes three frames, so that the tables are a task of integers alone: telemetry on
// sensor channel 1, then a byte on 0 to run the tables, then a byte on 2 to conclude.
// Output channel 0: the tables' integer output; 1: the fault that was announced, or zero.
#include "application.hpp"
#include "estikit/satellite/monitor.hpp"

namespace estikit::firmware {
namespace {

using satellite::Sample;
satellite::Monitor* monitor = nullptr;

void step_integers(const Message&) {
  if (const satellite::FixedOutput* output = monitor->step_fixed_tables())
    send_output(0, output, sizeof *output);
}

void step_trackers(const Message& message) { monitor->track(Sample::from_row(message.numbers())); }

void step_conclusion(const Message&) {
  monitor->conclude();
  const std::int32_t announced = monitor->health().announced;
  send_output(1, &announced, sizeof announced);
}

}  // namespace

const char* configure_application(const double* numbers, std::size_t count, Nanoseconds period) {
  satellite::MonitorConfig config;
  if (const char* problem = read_config(numbers, count, config)) return problem;
  monitor = new satellite::Monitor(config);
  add_task({"tables", period, period / 10, 1, kDeepQueue, step_integers});
  add_task({"trackers", period, period * 3 / 4, Sample::kRowSize * sizeof(double), kDeepQueue,
            step_trackers});
  add_task({"conclusion", period, period / 2, 1, kDeepQueue, step_conclusion});
  return nullptr;
}

}  // namespace estikit::firmware
