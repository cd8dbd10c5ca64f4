// Sensor channel 0: IMU samples; 1: fixes. Output channel 0: solutions; 1: fix records.
#include "application.hpp"
#include "estikit/math/fields.hpp"
#include "estikit/nav/navigator.hpp"

namespace estikit::firmware {
namespace {

using Sample = nav::ImuSample<double>;
nav::Navigator* navigator = nullptr;

void step_imu(const Message& message) {
  navigator->step(Sample::from_row(message.numbers()));
  send_row(0, navigator->solution());
}

void step_gnss(const Message& message) {
  send_row(1, navigator->fuse(nav::Fix::from_row(message.numbers())));
}

}  // namespace

const char* configure_application(const double* numbers, std::size_t count, Nanoseconds period) {
  nav::NavigatorConfig config;
  if (!unpack_fields(numbers, count, config)) return "the config is not one for nav";
  if (const char* problem = config.problem()) return problem;
  navigator = new nav::Navigator(config);
  add_task({"imu", period, period / 2, Sample::kRowSize * sizeof(double), 128, step_imu});
  // Fixes are rarer, but IMU samples wait behind one, so it is looked for just as often.
  add_task({"gnss", period, period / 2, nav::Fix::kRowSize * sizeof(double), 32, step_gnss});
  return nullptr;
}

}  // namespace estikit::firmware
