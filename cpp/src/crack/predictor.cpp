#include "estikit/crack/predictor.hpp"

#include <cmath>
#include <functional>
#include <numeric>

#include "estikit/crack/fleet_cloud.hpp"
#include "estikit/crack/paris_cloud.hpp"
#include "estikit/filter/resample.hpp"
#include "estikit/filter/weights.hpp"

namespace estikit::crack {
namespace {

constexpr std::uint32_t kSampleStream = 100;

bool finite(const std::vector<double>& values) {
  return std::all_of(values.begin(), values.end(),
                     [](double value) { return std::isfinite(value); });
}

bool rising(const std::vector<double>& values) {
  return values.size() >= 2 && finite(values) &&
         std::adjacent_find(values.begin(), values.end(), std::greater_equal<>()) == values.end();
}

}  // namespace

const char* PredictorConfig::problem() const {
  if (particles < 10 * FleetCloud::kOrigins * static_cast<int>(length_sds.size()) ||
      particles > 10'000'000) {
    return "there are too few particles, or over 10,000,000";
  }
  if (!(seed >= 0 && seed <= 0x1p53 && risk > 0 && risk < 1 && threshold > 0)) {
    return "the seed, the risk or the threshold is out of range";
  }
  if (!rising(block_cycles) || !rising(block_equivalents) ||
      block_cycles.size() != block_equivalents.size()) {
    return "every load block needs cycles and a load";
  }
  const bool tables = rising(lengths) && rising(clock) && clock.size() == lengths.size() &&
                      finite(indices) && indices.size() == lengths.size();
  const bool noise = !length_sds.empty() &&
                     *std::min_element(length_sds.begin(), length_sds.end()) > 0 && index_sd > 0 &&
                     start_sd > 0;
  const bool growth = paper ? finite(law) && law_low > 0 && law_high > law_low && step_cycles > 0
                            : rising(edges) && finite(covariance) &&
                                  covariance.size() == (edges.size() + 1) * (edges.size() + 1);
  if (!tables || !noise || !growth) return "the model's tables are not usable; fit it again";
  return isa_available(isa) ? nullptr : "this processor lacks the chosen instruction set";
}

void Prognosis::to_row(double* row) const {
  for (const double value :
       {cycles, length, length_sd, failure, failure_p05, failure_p95, inspect_by, failed,
        doubts.outlier, doubts.stranger, doubts.length_sd}) {
    *row++ = value;
  }
}

Predictor::Predictor(const PredictorConfig& config)
    : paper_(config.paper),
      risk_(config.risk),
      seed_(static_cast<std::uint64_t>(config.seed)),
      block_cycles_(config.block_cycles),
      block_equivalents_(config.block_equivalents),
      weights_(config.particles),
      values_(weights_),
      samples_(weights_),
      ancestors_(config.particles) {
  if (paper_) {
    cloud_ = std::make_unique<ParisCloud>(config);
  } else {
    cloud_ = std::make_unique<FleetCloud>(config);
  }
  weigh();
}

double Predictor::convert(double cycles, const std::vector<double>& from,
                          const std::vector<double>& to) {
  if (from.size() == 2) return cycles * (to.back() / from.back());
  const double laps = std::floor(cycles / from.back());
  return laps * to.back() + Place(from, cycles - laps * from.back()).in(to);
}

void Predictor::weigh() {
  const int count = static_cast<int>(weights_.size());
  normalize_log_weights(state().log_weights.data(), count, weights_.data());
  resample(Resampling::kSystematic, weights_.data(), count, {seed_, 0, kSampleStream},
           ancestors_.data());
}

const std::vector<double>& Predictor::equalise() {
  for (std::size_t i = 0; i < samples_.size(); ++i) samples_[i] = values_[ancestors_[i]];
  return samples_;
}

const std::vector<double>& Predictor::failure_cycles() {
  cloud_->lives(values_.data());
  for (double& value : values_)
    value = convert(state().cycles + value, block_equivalents_, block_cycles_);
  return equalise();
}

const std::vector<double>& Predictor::lengths_at(double cycles) {
  cloud_->lengths_at(convert(cycles, block_cycles_, block_equivalents_), values_.data());
  return equalise();
}

StepStatus Predictor::step(const Inspection& inspection) {
  if (!(std::fabs(inspection.cycles) < 1e15) || std::fabs(inspection.length) > 1e9 ||
      std::fabs(inspection.index) > 1e9) {
    return StepStatus::kNotFinite;
  }
  const double cycles = convert(inspection.cycles, block_cycles_, block_equivalents_);
  if (state().inspections > 0 && cycles < state().cycles) return StepStatus::kTimeReversed;
  Prognosis& result = prognosis_ = {};
  result.cycles = inspection.cycles;
  result.doubts = cloud_->update({cycles, inspection.length, inspection.index});
  weigh();

  const auto count = static_cast<double>(samples_.size());
  const auto quantile = [&](double level) {
    const auto place = samples_.begin() + static_cast<std::ptrdiff_t>(level * count);
    std::nth_element(samples_.begin(), place, samples_.end());
    return *place;
  };
  lengths_at(inspection.cycles);
  result.length = std::inner_product(values_.begin(), values_.end(), weights_.begin(), 0.0);
  for (std::size_t i = 0; i < values_.size(); ++i) {
    result.length_sd += weights_[i] * (values_[i] - result.length) * (values_[i] - result.length);
  }
  result.length_sd = std::sqrt(result.length_sd);
  // Growth runs away, so without a fresh length a few particles would drag the mean far off.
  if (!paper_) result.length = quantile(0.5);

  failure_cycles();
  const double now = inspection.cycles + 1e-9 * std::fabs(inspection.cycles);
  result.failed = static_cast<double>(std::count_if(samples_.begin(), samples_.end(),
                                                    [=](double at) { return at <= now; })) /
                  count;
  result.failure = paper_
                       ? std::inner_product(values_.begin(), values_.end(), weights_.begin(), 0.0)
                       : quantile(0.5);
  result.failure_p05 = quantile(0.05);
  result.failure_p95 = quantile(0.95);
  result.inspect_by = quantile(risk_);
  return StepStatus::kOk;
}

bool Predictor::restore(const CloudState& saved) {
  const CloudState& now = state();
  if (saved.log_weights.size() != now.log_weights.size() ||
      saved.values.size() != now.values.size() || saved.shared.size() != now.shared.size() ||
      !finite(saved.values) || !finite(saved.shared) || !finite(saved.log_weights) ||
      !(saved.inspections >= 0 && saved.inspections < 1e12 && std::isfinite(saved.cycles))) {
    return false;
  }
  cloud_->state = saved;
  weigh();
  return true;
}

}  // namespace estikit::crack
