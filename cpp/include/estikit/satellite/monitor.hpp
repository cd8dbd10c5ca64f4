// The satellite's health monitor: the probability of each fault, and an announcement that latches.
#pragma once

#include "estikit/satellite/attitude_tracker.hpp"
#include "estikit/satellite/table_filters.hpp"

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
  const Health& health() const { return health_; }

 private:
  bool step_tables(const Sample& sample);
  void announce();

  double dt_, threshold_;
  bool started_ = false;
  FaultSet failed_{};
  OrbitTracker orbit_;
  AttitudeTracker attitude_;
  TableFilters tables_;
  Health health_;
};

}  // namespace estikit::satellite
