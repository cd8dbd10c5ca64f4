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
  StepStatus step(const double* sample);

  // Time; theta; its standard deviations; each sensor's prediction; the noise levels in m/s^2; the
  // effective number of particles; the squared innovation over its variance, for one channel.
  const std::vector<double>& row() const { return row_; }

 private:
  template <class T>
  StepStatus filter(ParticleFilters<T>& filters, bool after_gap);
  void remove_offsets(const double* signals);

  int elements_, sensors_;
  double dt_, offset_gain_;
  bool started_ = false;
  std::vector<double> offsets_, signals_, row_;
  ParticleCloud cloud_;
  std::optional<ParticleFilters<double>> doubles_;
  std::optional<ParticleFilters<float>> singles_;
};

}  // namespace estikit::structure
