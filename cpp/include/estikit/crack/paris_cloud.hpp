// The filter as published: a particle is a length, with fresh noise at every step.
#pragma once

#include "estikit/crack/cloud.hpp"
#include "estikit/crack/paris_kernel.hpp"

namespace estikit::crack {

class ParisCloud final : public Cloud {
 public:
  explicit ParisCloud(const PredictorConfig& config);
  Doubts update(const Inspection& inspection) override;
  void lengths_at(double cycles, double* lengths) override;
  void lives(double* cycles) override;

 private:
  void grow(int steps, double step_cycles, double longest, std::uint32_t stream);
  void grow_until(double cycles, std::uint32_t stream, double* lengths);

  PredictorConfig config_;
  std::vector<float> law_, lengths_, cycles_;
  std::vector<double> weights_;
  std::vector<int> ancestors_;
  void (*kernel_)(const GrowthJob&);
};

}  // namespace estikit::crack
