// From inspections to the crack's length and the cycle at which it reaches the threshold.
#pragma once

#include <cstdint>
#include <memory>

#include "estikit/crack/cloud.hpp"
#include "estikit/filter/status.hpp"

namespace estikit::crack {

struct Prognosis {
  double cycles = 0, length = 0, length_sd = 0;
  // The median, or with the paper's filter the mean; then 5%, 95%, and the chosen risk.
  double failure = 0, failure_p05 = 0, failure_p95 = 0, inspect_by = 0;
  double failed = 0;  // the probability that it has happened already
  Doubts doubts;

  static constexpr int kRowSize = 11;
  void to_row(double* row) const;
};

class Predictor {
 public:
  explicit Predictor(const PredictorConfig& config);

  StepStatus step(const Inspection& inspection);
  const Prognosis& prognosis() const { return prognosis_; }

  // Equally likely samples, one for each particle. Each lasts until the next call.
  const std::vector<double>& failure_cycles();
  const std::vector<double>& lengths_at(double cycles);

  const CloudState& state() const { return cloud_->state; }
  // False if it does not fit this config.
  bool restore(const CloudState& state);

 private:
  // Between the load's cycles and those of the fitted load.
  static double convert(double cycles, const std::vector<double>& from,
                        const std::vector<double>& to);
  void weigh();
  const std::vector<double>& equalise();

  bool paper_;
  double risk_;
  std::uint64_t seed_;
  std::vector<double> block_cycles_, block_equivalents_, weights_, values_, samples_;
  std::vector<int> ancestors_;
  std::unique_ptr<Cloud> cloud_;
  Prognosis prognosis_;
};

}  // namespace estikit::crack
