#include "estikit/structure/particle_cloud.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <numeric>

#include "estikit/filter/resample.hpp"
#include "estikit/filter/weights.hpp"

namespace estikit::structure {
namespace {

// Standard deviations of log theta: at the start, the limits, and the least after a surprise.
constexpr double kStartSd = 0.005, kLeastSd = 0.001, kMostSd = 0.1, kSurprisedSd = 0.02;
// The share of its distance from the mean that a particle keeps at each sample.
constexpr double kKeep = 0.97, kNoiseKeep = 0.98;
constexpr double kNoiseStep = 0.03, kSurprisedNoiseStep = 0.15;
// The variance grows by one of these at each sample: in the quiet, and while the mean drifts.
constexpr double kForgetting = 1.001, kWidening = 1.2;
constexpr double kDriftSamples = 30, kDriftSigmas = 3.3;
// A surprise is a fall in one channel's log-likelihood, the recent mean against the usual one.
constexpr double kSurprise = 0.8, kWorstSurprise = 3, kRecentSamples = 8, kUsualSamples = 100;
// Shares of the particle count that the effective size may fall to.
constexpr double kResampleBelow = 0.7, kLeastShare = 0.3;
constexpr double kRigidLogTheta = 0.4, kRigidLogRatio = 1.8;       // 1.5, and 6 times the others
constexpr float kLowestLogTheta = -5.3F, kHighestLogTheta = 2.3F;  // 0.005 and 10
constexpr float kLowestLogNoise = -9.2F, kHighestLogNoise = 2.3F;  // 80 dB below, 20 dB above
constexpr float kStartLogNoise = -2.3F, kStartLogNoiseSd = 1.5F;
constexpr std::uint32_t kResampleStream = 0, kMoveStream = 1;

using Values = Eigen::Map<Eigen::ArrayXf>;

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
      stride_((count_ + kParticlePadding - 1) / kParticlePadding * kParticlePadding),
      key_{static_cast<std::uint64_t>(config.seed), 0, kMoveStream},
      values_(static_cast<std::size_t>(stride_) * parameters_),
      spare_(stride_),
      jitter_(packed_size(parameters_)),
      scratch_(config.isa, 1, parameters_ + 3),
      log_weights_(count_),
      tempered_(count_),
      weights_(count_, 1.0 / count_),
      means_(parameters_),
      covariance_(packed_size(elements_)),
      factor_(covariance_),
      ancestors_(stride_),
      drifts_(elements_),
      moves_(parameters_),
      effective_size_(count_),
      kernel_(ESTIKIT_SELECT_KERNEL(config.isa, move_particles)) {
  for (int p = 0; p < parameters_; ++p) {
    const bool element = p < elements_;
    moves_[p] = element ? ParameterMove{0, 0, kLowestLogTheta, kHighestLogTheta}
                        : ParameterMove{0, kStartLogNoise, kLowestLogNoise, kHighestLogNoise};
    jitter_[packed_index(p, p)] = element ? static_cast<float>(kStartSd) : kStartLogNoiseSd;
  }
  move();
  measure_covariance();
}

const int* ParticleCloud::evolve() {
  ++key_.step;
  const bool uneven = effective_size_ < kResampleBelow * count_;
  if (uneven) resample_parameters();
  plan_moves();
  release_rigid_element();
  move();
  return uneven ? ancestors_.data() : nullptr;
}

void ParticleCloud::resample_parameters() {
  resample(Resampling::kSystematic, weights_.data(), count_,
           {key_.seed, key_.step, kResampleStream}, ancestors_.data());
  for (auto values = values_.begin(); values != values_.end(); values += stride_) {
    for (int i = 0; i < stride_; ++i) spare_[i] = values[ancestors_[i]];
    std::copy(spare_.begin(), spare_.end(), values);
  }
  std::fill(log_weights_.begin(), log_weights_.end(), 0.0);
  std::fill(weights_.begin(), weights_.end(), 1.0 / count_);
  effective_size_ = count_;
}

void ParticleCloud::plan_moves() {
  const bool surprised = recent_fit_ < usual_fit_ - kSurprise;
  for (std::size_t i = 0; i < factor_.size(); ++i)
    factor_[i] = (1 - kKeep * kKeep) * covariance_[i];
  for (int e = 0; e < elements_; ++e) {
    const bool drifting = drifts_[e] * drifts_[e] * 2 * kDriftSamples > kDriftSigmas * kDriftSigmas;
    const double least = surprised ? kSurprisedSd : kLeastSd;
    const double wanted = std::clamp(variance(e) * (drifting ? kWidening : kForgetting),
                                     least * least, kMostSd * kMostSd);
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

bool ParticleCloud::weigh(const double* log_likelihoods, int channels) {
  const double best = *std::max_element(log_likelihoods, log_likelihoods + count_);
  if (!std::isfinite(best)) return false;
  // Tempering: no single sample, however surprising, may leave only a few particles.
  double share = 1;
  for (int attempt = 0; attempt < 24; ++attempt, share /= 2) {
    for (int i = 0; i < count_; ++i) tempered_[i] = log_weights_[i] + share * log_likelihoods[i];
    const auto summary = normalize_log_weights(tempered_.data(), count_, weights_.data());
    for (double& log_weight : tempered_) log_weight -= summary.log_total;
    effective_size_ = summary.effective_size;
    if (effective_size_ >= kLeastShare * count_) break;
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

void ParticleCloud::measure_means(bool after_evidence) {
  const Eigen::Map<const Eigen::ArrayXd> weights(weights_.data(), count_);
  for (int p = 0; p < parameters_; ++p) {
    const Values values(values_.data() + std::ptrdiff_t{p} * stride_, count_);
    double sums[4] = {};
    int i = 0;
    for (; i + 4 <= count_; i += 4) {
      for (int k = 0; k < 4; ++k) sums[k] += weights[i + k] * values[i + k];
    }
    for (; i < count_; ++i) sums[0] += weights[i] * values[i];
    const double step = sums[0] + sums[1] + sums[2] + sums[3] - means_[p];
    means_[p] += step;
    if (after_evidence && p < elements_) {
      drifts_[p] += ((step > 0 ? 1 : -1) - drifts_[p]) / kDriftSamples;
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
    weighted = Eigen::Map<const Eigen::ArrayXd>(weights_.data(), count_).cast<float>() * centred(i);
    for (int j = 0; j <= i; ++j) covariance_[packed_index(i, j)] = (weighted * centred(j)).sum();
  }
}

void ParticleCloud::log_theta_range(float& lowest, float& highest) const {
  const Eigen::Map<const Eigen::ArrayXf> values(values_.data(), Eigen::Index{stride_} * elements_);
  lowest = values.minCoeff();
  highest = values.maxCoeff();
}

}  // namespace estikit::structure
