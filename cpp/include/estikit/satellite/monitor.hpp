// The satellite's health monitor: the probability of each fault, and an announcement that latches.
#pragma once

#include <optional>

#include "estikit/satellite/attitude_tracker.hpp"
#include "estikit/satellite/fixed_tables.hpp"

namespace estikit::satellite {

struct Health {
  double time = 0;
  int announced = kNoFault;  // at this sample
  Probabilities probabilities{};
  // The six angles, GPS along the body's axes, and accelerometer minus thrust.
  std::array<Innovation<double>, 12> innovations;
  std::array<double, kResiduals> residuals{};  // of the tables; NaN when they are not in use

  static constexpr int kRowSize = 2 + kHypotheses + 36 + kResiduals;
  void to_row(double* row) const;
};

class Monitor {
 public:
  explicit Monitor(const MonitorConfig& config);

  StepStatus step(const Sample& sample);
  // The same in three parts, so that with fixed point the second can be a task of integers alone.
  // It returns null when the tables had nothing to do.
  StepStatus track(const Sample& sample);
  const FixedOutput* step_fixed_tables();
  void conclude();

  const Health& health() const { return health_; }

 private:
  bool step_tables(const Sample& sample);
  void restart_tables();
  void announce();

  double dt_, threshold_;
  bool started_ = false;
  FaultSet failed_{};
  OrbitTracker orbit_;
  AttitudeTracker attitude_;
  TableFilters tables_;
  std::optional<FixedTables> fixed_tables_;
  std::optional<FixedInput> fixed_input_;
  const FixedOutput* fixed_output_ = nullptr;
  bool open_ = false, tested_ = false;  // of the sample in hand
  Health health_;
};

}  // namespace estikit::satellite
