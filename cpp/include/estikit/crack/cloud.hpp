// What both particle filters offer the predictor.
#pragma once

#include <algorithm>
#include <vector>

#include "estikit/crack/config.hpp"

namespace estikit::crack {

// A place in a rising table, for linear interpolation. It stays within the table's ends.
struct Place {
  std::size_t index;
  double share;

  Place(const std::vector<double>& table, double value)
      : index(std::upper_bound(table.begin() + 1, table.end() - 1, value) - table.begin() - 1),
        share(std::clamp((value - table[index]) / (table[index + 1] - table[index]), 0.0, 1.0)) {}
  double in(const std::vector<double>& table) const {
    return table[index] + share * (table[index + 1] - table[index]);
  }
};

// What a checkpoint holds.
struct CloudState {
  double inspections = 0, cycles = 0;
  std::vector<double> log_weights, values, shared;

  template <class F>
  void fields(F&& f) {
    f("inspections", inspections);
    f("cycles", cycles);
    f("log_weights", log_weights);
    f("values", values);
    f("shared", shared);
  }
};

// The probabilities that the last length was an outlier, and that the specimen is unlike the fleet.
struct Doubts {
  double outlier = 0, stranger = 0, length_sd = 0;
};

class Cloud {
 public:
  virtual ~Cloud() = default;

  // Moves on to the inspection and weighs the particles by it.
  virtual Doubts update(const Inspection& inspection) = 0;
  // Each particle's length at a cycle that is not earlier. One particle's lengths form a path.
  virtual void lengths_at(double cycles, double* lengths) = 0;
  // Each particle's cycles from now to the threshold.
  virtual void lives(double* cycles) = 0;

  CloudState state;
};

}  // namespace estikit::crack
