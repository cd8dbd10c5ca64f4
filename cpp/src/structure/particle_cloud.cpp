#include "estikit/structure/particle_cloud.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <numeric>

#include "estikit/filter/resample.hpp"

namespace estikit::structure {
namespace {

// Standard deviations of log theta: at the start, the limits, and the least after a surprise.
constexpr double kStartSd = 0.005, kLeastSd = 0.001, kMostSd = 0.1, kSurprisedSd = 0.02;
// While large forces go unexplained the least is higher, or a wrong theta could freeze in place.
constexpr double kLeastSdPerForce = 0.02;
// The share of its distance from the mean that a particle keeps at each sample.
constexpr double kKeep = 0.97, kNoiseKeep = 0.98;
constexpr double kNoiseStep = 0.03, kSurprisedNoiseStep = 0.15;
// The variance grows by one of these at each sample: in the quiet, and while the mean creeps or
// drifts.
constexpr double kForgetting = 1.001, kCreepWidening = 1.04, kWidening = 1.2;
constexpr double kDriftSamples = 30, kCreepSamples = 120, kDriftSigmas = 3.3;
// The whole covariance grows by this share at each sample, once the mean has come this far in this
// many samples, up to this spread.
constexpr double kStretch = 0.025, kFar = 0.15, kEarlierSamples = 300, kStretchedSd = 0.04;
// A surprise is a fall in one channel's log-likelihood, the recent mean against the usual one.
constexpr double kSurprise = 0.8, kWorstSurprise = 3, kRecentSamples = 8, kUsualSamples = 100;
// Shares of the particle count that the effective size may fall to.
constexpr double kResampleBelow = 0.7, kLeastShare = 0.3;
constexpr double kRigidLogTheta = 0.4, kRigidLogRatio = 1.8;       // 1.5, and 6 times the others
constexpr float kLowestLogTheta = -5.3F, kHighestLogTheta = 2.3F;  // 0.005 and 10
constexpr float kLowestLogNoise = -9.2F, kHighestLogNoise = 2.3F;  // 80 dB below, 20 dB above
constexpr float kStartLogNoise = -2.3F, kStartLogNoiseSd = 1.5F;
// The paper's alpha, and the step, which it leaves out.
constexpr float kPaperKeep = 0.9F, kPaperStep = 0.01F, kNoLogNoise = -20;
// Smaller weights would be subnormal when squared, which is slow.
constexpr float kLeastLogWeight = -40;
constexpr std::uint32_t kResampleStream = 0, kMoveStream = 1;

using Values = Eigen::Map<Eigen::ArrayXf>;
using ConstValues = Eigen::Map<const Eigen::ArrayXf>;

// In place, on a packed lower triangle. A direction with no variance gets a zero column.
void cholesky(double* matrix, int size) {
  for (int i = 0; i < size; ++i) {
    double* row = matrix + packed_index(i, 0);
    for (int j = 0; j <= i; ++j) {
      const double* above = matrix + packed_index(j, 0);
      double rest = row[j];
      for (int k = 0; k < j; ++k) rest -= row[k] * above[k];
      if (j == i) {
        row[j] = rest > 1e-5 * row[j] ? std::sqrt(rest) : 0;
      } else {
        row[j] = above[j] > 0 ? rest / above[j] : 0;
      }
    }
  }
}

}  // namespace

ParticleCloud::ParticleCloud(const MonitorConfig& config)
    : count_(config.particles),
      elements_(config.elements),
      parameters_(elements_ + kNoiseLevels),
      stride_(padded_particles(count_)),
      paper_(config.paper),
      key_{static_cast<std::uint64_t>(config.seed), 0, kMoveStream},
      values_(static_cast<std::size_t>(stride_) * parameters_),
      spare_(stride_),
      jitter_(packed_size(parameters_)),
      log_weights_(count_),
      tempered_(count_),
      weights_(count_, 1.0F / static_cast<float>(count_)),
      scratch_(config.isa, 1, parameters_ + 3),
      means_(parameters_),
      covariance_(packed_size(elements_)),
      factor_(covariance_),
      ancestors_(stride_),
      drifts_(elements_),
      creeps_(elements_),
      earlier_means_(elements_),
      moves_(parameters_),
      effective_size_(count_),
      kernel_(ESTIKIT_SELECT_KERNEL(config.isa, move_particles)) {
  for (int p = 0; p < parameters_; ++p) {
    const bool element = p < elements_;
    moves_[p] = element ? ParameterMove{0, 0, kLowestLogTheta, kHighestLogTheta}
                        : ParameterMove{0, kStartLogNoise, kLowestLogNoise, kHighestLogNoise};
    jitter_[packed_index(p, p)] = element ? static_cast<float>(kStartSd) : kStartLogNoiseSd;
    if (!paper_) continue;
    const float level = p == elements_ + kSubspaceNoise ? 0 : kNoLogNoise;
    moves_[p] = element ? ParameterMove{0, 1, std::exp(kLowestLogTheta), std::exp(kHighestLogTheta)}
                        : ParameterMove{0, level, level, level};
    jitter_[packed_index(p, p)] = element ? kPaperStep : 0;
  }
  if (!paper_ && config.model_error > 0) {
    ParameterMove& ambient = moves_[elements_ + kAmbientForce];
    const auto floor = static_cast<float>(std::log(config.model_error / config.unit));
    ambient.lowest = std::max(floor, kLowestLogNoise);
    ambient.highest = std::max(floor + kHighestLogNoise, kHighestLogNoise);
  }
  move();
  measure_covariance();
}

const int* ParticleCloud::evolve() {
  ++key_.step;
  const bool uneven = paper_ || effective_size_ < kResampleBelow * count_;
  if (uneven) resample_parameters();
  if (paper_) {
    plan_paper_moves();
  } else {
    plan_moves();
    release_rigid_element();
  }
  move();
  return uneven ? ancestors_.data() : nullptr;
}

void ParticleCloud::resample_parameters() {
  resample(Resampling::kSystematic, weights_.data(), count_,
           {key_.seed, key_.step, kResampleStream}, ancestors_.data());
  std::fill(ancestors_.begin() + count_, ancestors_.end(), ancestors_[count_ - 1]);
  for (auto values = values_.begin(); values != values_.end(); values += stride_) {
    for (int i = 0; i < stride_; ++i) spare_[i] = values[ancestors_[i]];
    std::copy(spare_.begin(), spare_.end(), values);
  }
  std::fill(log_weights_.begin(), log_weights_.end(), 0.0F);
  std::fill(weights_.begin(), weights_.end(), 1.0F / static_cast<float>(count_));
  effective_size_ = count_;
}

void ParticleCloud::plan_paper_moves() {
  for (int e = 0; e < elements_; ++e) {
    moves_[e].keep = kPaperKeep;
    moves_[e].offset = (1 - kPaperKeep) * static_cast<float>(means_[e]);
  }
}

// A change leaves the cloud somewhere along a valley of nearly equal fits, with too little spread
// to reach its bottom. Growth that keeps the cloud's shape lengthens it along the valley.
double ParticleCloud::stretch() {
  double travel = 0, widest = 0;
  for (int e = 0; e < elements_; ++e) {
    earlier_means_[e] += (means_[e] - earlier_means_[e]) / kEarlierSamples;
    travel = std::max(travel, std::fabs(means_[e] - earlier_means_[e]));
    widest = std::max(widest, variance(e));
  }
  const double share = std::min(travel / kFar, 1.0);
  return widest < kStretchedSd * kStretchedSd ? kStretch * share * share : 0;
}

void ParticleCloud::plan_moves() {
  const double returned = 1 - kKeep * kKeep + stretch();
  const bool surprised = recent_fit_ < usual_fit_ - kSurprise;
  const double unexplained = kLeastSdPerForce * std::exp(means_[elements_ + kAmbientForce]);
  const double least = surprised ? kSurprisedSd : std::clamp(unexplained, kLeastSd, kStartSd);
  for (std::size_t i = 0; i < factor_.size(); ++i) factor_[i] = returned * covariance_[i];
  for (int e = 0; e < elements_; ++e) {
    const bool drifting = drifts_[e] * drifts_[e] * 2 * kDriftSamples > kDriftSigmas * kDriftSigmas;
    const bool creeping =
        creeps_[e] * creeps_[e] * 2 * kCreepSamples > kDriftSigmas * kDriftSigmas &&
        creeps_[e] * drifts_[e] > 0;
    const double growth = drifting ? kWidening : (creeping ? kCreepWidening : kForgetting);
    const double wanted = std::clamp(variance(e) * growth, least * least, kMostSd * kMostSd);
    factor_[packed_index(e, e)] += std::max(wanted - variance(e), 0.0);
  }
  cholesky(factor_.data(), elements_);
  std::copy(factor_.begin(), factor_.end(), jitter_.begin());
  for (int p = 0; p < parameters_; ++p) {
    const double keep = p < elements_ ? kKeep : kNoiseKeep;
    moves_[p].keep = static_cast<float>(keep);
    moves_[p].offset = static_cast<float>((1 - keep) * means_[p]);
    if (p >= elements_)
      jitter_[packed_index(p, p)] =
          static_cast<float>(surprised ? kSurprisedNoiseStep : kNoiseStep);
  }
}

// Far from the truth, the data can be half explained by locking two masses together, and no small
// step leads out of that fit. An element that heads there is put back among the others.
void ParticleCloud::release_rigid_element() {
  if (elements_ < 2) return;
  const auto stiffest = std::max_element(means_.begin(), means_.begin() + elements_);
  const double others =
      (std::accumulate(means_.begin(), means_.begin() + elements_, 0.0) - *stiffest) /
      (elements_ - 1);
  if (*stiffest < kRigidLogTheta || *stiffest - others < kRigidLogRatio) return;
  moves_[stiffest - means_.begin()].offset += static_cast<float>(others - *stiffest);
}

void ParticleCloud::move() {
  kernel_(
      {parameters_, stride_, moves_.data(), jitter_.data(), key_, values_.data(), scratch_.data()});
  measure_means(false);
}

bool ParticleCloud::weigh(const float* log_likelihoods, int channels) {
  const ConstValues fits(log_likelihoods, count_);
  const double best = fits.maxCoeff();
  if (!std::isfinite(best)) return false;
  Values tempered(tempered_.data(), count_), weights(weights_.data(), count_);
  // Tempering: no single sample, however surprising, may leave only a few particles.
  float share = 1;
  for (int attempt = 0; attempt < 24; ++attempt, share /= 2) {
    tempered = Values(log_weights_.data(), count_) + share * (fits - static_cast<float>(best));
    tempered = (tempered - tempered.maxCoeff()).max(kLeastLogWeight);
    weights = tempered.exp();
    const double total = weights.sum();
    effective_size_ = total * total / weights.square().sum();
    weights *= static_cast<float>(1 / total);
    if (paper_ || effective_size_ >= kLeastShare * count_) break;
  }
  log_weights_.swap(tempered_);
  measure_means(channels > 0);
  measure_covariance();
  if (channels > 0) {
    // One wild sample is an outlier, not a change in the structure.
    const double fit =
        samples_ > 0 ? std::max(best / channels, usual_fit_ - kWorstSurprise) : best / channels;
    ++samples_;
    recent_fit_ += (fit - recent_fit_) / std::min(samples_, kRecentSamples);
    usual_fit_ += (fit - usual_fit_) / std::min(samples_, kUsualSamples);
  }
  return true;
}

double ParticleCloud::average(const float* values) const {
  const ConstValues weights(weights_.data(), count_), all(values, count_);
  const double mean = (weights * all).sum();
  if (std::isfinite(mean)) return mean;
  // A filter that broke down has next to no weight, and must not spoil the mean.
  return all.isFinite().select(weights * all, 0.0F).sum();
}

void ParticleCloud::measure_means(bool after_evidence) {
  const Values weights(weights_.data(), count_);
  for (int p = 0; p < parameters_; ++p) {
    // Summing about the last mean keeps a narrow cloud's small steps clear of rounding.
    const Values values(values_.data() + std::ptrdiff_t{p} * stride_, count_);
    const auto centre = static_cast<float>(means_[p]);
    const double step = (weights * (values - centre)).sum() + (centre - means_[p]);
    means_[p] += step;
    if (after_evidence && p < elements_) {
      drifts_[p] += ((step > 0 ? 1 : -1) - drifts_[p]) / kDriftSamples;
      creeps_[p] += ((step > 0 ? 1 : -1) - creeps_[p]) / kCreepSamples;
    }
  }
}

void ParticleCloud::measure_covariance() {
  const auto centred = [this](int e) {
    return Values(values_.data() + std::ptrdiff_t{e} * stride_, count_) -
           static_cast<float>(means_[e]);
  };
  Values weighted(spare_.data(), count_);
  for (int i = 0; i < elements_; ++i) {
    weighted = Values(weights_.data(), count_) * centred(i);
    for (int j = 0; j <= i; ++j) covariance_[packed_index(i, j)] = (weighted * centred(j)).sum();
  }
}

double ParticleCloud::theta(int element) const {
  return paper_ ? means_[element] : std::exp(means_[element]);
}

double ParticleCloud::theta_sd(int element) const {
  return std::sqrt(variance(element)) * (paper_ ? 1 : theta(element));
}

void ParticleCloud::theta_range(double& lowest, double& highest) const {
  const ConstValues values(values_.data(), Eigen::Index{stride_} * elements_);
  lowest = paper_ ? values.minCoeff() : std::exp(values.minCoeff());
  highest = paper_ ? values.maxCoeff() : std::exp(values.maxCoeff());
}

void ParticleCloud::transfer(Checkpoint& checkpoint) {
  checkpoint.number(key_.step);
  for (auto* values : {&values_, &log_weights_, &weights_}) checkpoint.list(*values);
  for (auto* values : {&means_, &covariance_, &drifts_, &creeps_, &earlier_means_})
    checkpoint.list(*values);
  for (auto* value : {&effective_size_, &recent_fit_, &usual_fit_, &samples_})
    checkpoint.number(*value);
}

}  // namespace estikit::structure
