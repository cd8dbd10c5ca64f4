// Predicts a crack's failure cycle from "cycles length" pairs on standard input.
#include <cmath>
#include <iostream>

#include "estikit/crack/predictor.hpp"
#include "estikit_crack.hpp"

int main() {
  estikit::crack::PredictorConfig config;
  if (!estikit::exported::load_crack_config(config)) return 2;
  estikit::crack::Predictor predictor(config);
  for (double cycles = 0, length = 0; std::cin >> cycles >> length;) {
    predictor.step({cycles, length, std::nan("")});
    std::cout << predictor.prognosis().failure << '\n';
  }
}
