// Sensor channel 0: a burst of int16 ADC samples; 1: an inspection's cycles, length and index.
// Output channel 0: each burst's index; 1: the prognosis. An inspection with no index of its own
// takes the mean of the bursts since the last one.
#include <cmath>

#include "application.hpp"
#include "estikit/crack/damage_index.hpp"
#include "estikit/crack/predictor.hpp"

namespace estikit::firmware {
namespace {

struct Configs {
  crack::IndexConfig index;
  crack::PredictorConfig predictor;

  template <class F>
  void fields(F&& f) {
    index.fields(f);
    predictor.fields(f);
  }
  const char* problem() const {
    const char* of_index = index.problem();
    return of_index != nullptr ? of_index : predictor.problem();
  }
};

crack::DamageIndex* damage_index = nullptr;
crack::Predictor* predictor = nullptr;
double index_sum = 0;
int bursts = 0;

void step_burst(const Message& message) {
  const crack::IndexReading reading =
      damage_index->step(static_cast<const std::int16_t*>(message.data));
  send_row(0, reading);
  if (reading.clipped > 0 || std::isnan(reading.index)) return;
  index_sum += reading.index;
  ++bursts;
}

void step_inspection(const Message& message) {
  const double* numbers = message.numbers();
  const double index = std::isnan(numbers[2]) && bursts > 0 ? index_sum / bursts : numbers[2];
  predictor->step({numbers[0], numbers[1], index});
  send_row(1, predictor->prognosis());
  index_sum = bursts = 0;
}

}  // namespace

const char* configure_application(const double* numbers, std::size_t count, Nanoseconds period) {
  Configs configs;
  if (const char* problem = read_config(numbers, count, configs)) return problem;
  damage_index = new crack::DamageIndex(configs.index);
  predictor = new crack::Predictor(configs.predictor);
  add_task(
      {"index", period, period / 2, damage_index->size() * sizeof(std::int16_t), 32, step_burst});
  add_task({"prognosis", period, period, 3 * sizeof(double), 32, step_inspection});
  return nullptr;
}

}  // namespace estikit::firmware
