// Sensor channel 0: integer IMU samples; 1: a call for an update, with a fix unless its time is
// NaN. Output channel 0: the integer state. The config ends with the first sample's GNSS time.
#include <cmath>

#include "application.hpp"
#include "estikit/nav/fixed_navigator.hpp"

namespace estikit::firmware {
namespace {

nav::FixedNavigator* navigator = nullptr;

void step_integers(const Message& message) {
  navigator->step(*static_cast<const nav::FixedImuSample*>(message.data));
  send_output(0, &navigator->state(), sizeof(nav::FixedState));
}

void step_kalman(const Message& message) {
  const nav::Fix fix = nav::Fix::from_row(message.numbers());
  navigator->update(std::isnan(fix.time) ? nullptr : &fix);
}

}  // namespace

const char* configure_application(const double* numbers, std::size_t count, Nanoseconds period) {
  nav::NavigatorConfig config;
  if (const char* problem = read_config(numbers, count > 0 ? count - 1 : 0, config)) return problem;
  navigator = new nav::FixedNavigator(config, numbers[count - 1]);
  add_task({"imu", period, period / 2, sizeof(nav::FixedImuSample), kDeepQueue, step_integers});
  add_task(
      {"kalman", period, 100 * kMillisecond, nav::Fix::kRowSize * sizeof(double), 32, step_kalman});
  return nullptr;
}

}  // namespace estikit::firmware
