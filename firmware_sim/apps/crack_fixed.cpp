// Sensor channel 0: a burst of int16 ADC samples. Output channel 0: its integer damage index.
#include "application.hpp"
#include "estikit/crack/fixed_index.hpp"

namespace estikit::firmware {
namespace {

crack::FixedDamageIndex* damage_index = nullptr;

void step_integers(const Message& message) {
  const crack::FixedReading reading =
      damage_index->step(static_cast<const std::int16_t*>(message.data));
  send_output(0, &reading, sizeof reading);
}

}  // namespace

const char* configure_application(const double* numbers, std::size_t count, Nanoseconds period) {
  crack::IndexConfig config;
  if (const char* problem = read_config(numbers, count, config)) return problem;
  damage_index = new crack::FixedDamageIndex(config);
  add_task({"index", period, period / 2, damage_index->size() * sizeof(std::int16_t), 32,
            step_integers});
  return nullptr;
}

}  // namespace estikit::firmware
