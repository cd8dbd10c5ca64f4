// Sensor channel 0: IMU samples; 1: fixes, or with max_satellites set, epochs of that many ranges,
// padded with rows of another time. Output channel 0: solutions; 1: a record for each fix or epoch.
#include "application.hpp"
#include "estikit/nav/navigator.hpp"

namespace estikit::firmware {
namespace {

using Sample = nav::ImuSample<double>;
nav::Navigator* navigator = nullptr;

void step_imu(const Message& message) {
  navigator->step(Sample::from_row(message.numbers()));
  send_row(0, navigator->solution());
}

void step_fix(const Message& message) {
  send_row(1, navigator->fuse(nav::Fix::from_row(message.numbers())));
}

void step_epoch(const Message& message) {
  nav::Epoch padded{static_cast<const nav::Range*>(message.data),
                    static_cast<std::ptrdiff_t>(message.size / sizeof(nav::Range))};
  send_row(1, navigator->fuse(padded.pop_epoch()));
}

}  // namespace

const char* configure_application(const double* numbers, std::size_t count, Nanoseconds period) {
  nav::NavigatorConfig config;
  if (const char* problem = read_config(numbers, count, config)) return problem;
  navigator = new nav::Navigator(config);
  add_task({"imu", period, period / 2, Sample::kRowSize * sizeof(double), kDeepQueue, step_imu});
  // Fixes are rarer, but IMU samples wait behind one, so it is looked for just as often.
  if (config.gnss.max_satellites == 0) {
    add_task({"gnss", period, period / 2, nav::Fix::kRowSize * sizeof(double), 32, step_fix});
  } else {
    add_task({"gnss", period, period, config.gnss.max_satellites * sizeof(nav::Range),
              kShallowQueue, step_epoch});
  }
  return nullptr;
}

}  // namespace estikit::firmware
