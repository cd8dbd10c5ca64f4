// The interacting particle-Kalman filter: particles carry the elements' health and the noise
// levels, and a Kalman filter for each of them carries the motion.
#pragma once

#include <optional>
#include <vector>

#include "estikit/filter/status.hpp"
#include "estikit/structure/particle_filters.hpp"

namespace estikit::structure {

class Monitor {
 public:
  explicit Monitor(const MonitorConfig& config);

  // A sample is its time, the sensors and then the inputs. A sensor that is NaN is missing.
  int sample_size() const { return 1 + static_cast<int>(signals_.size()); }
  int sensors() const { return sensors_; }
  StepStatus step(const double* sample);

  // Time; theta; its standard deviations; each element's alarm, 0 or 1; each sensor's prediction;
  // the estimates; their standard deviations; the noise levels; the effective number of particles;
  // the squared innovation over its variance, for one channel.
  const std::vector<double>& row() const { return row_; }
  // To restore, the monitor must have the config of the one that saved.
  void transfer(Checkpoint& checkpoint);

 private:
  template <class T>
  StepStatus filter(ParticleFilters<T>& filters, bool after_gap);
  void remove_offsets(const double* signals);
  bool is_too_quiet();
  void report_elements();

  int elements_, sensors_, estimates_;
  double dt_, unit_, offset_gain_;
  // The mean square of the sensors, as accelerations: the least that counts, and the recent one.
  double least_power_, power_ = 0;
  std::vector<double> power_weights_;
  bool started_ = false;
  std::vector<double> offsets_, signals_, row_;
  // For each element: the loss that raises no alarm, the samples for which it has lost more, and
  // its theta of some time ago.
  std::vector<double> tolerated_loss_, suspicions_, earlier_theta_;
  ParticleCloud cloud_;
  std::optional<ParticleFilters<double>> doubles_;
  std::optional<ParticleFilters<float>> singles_;
};

}  // namespace estikit::structure
