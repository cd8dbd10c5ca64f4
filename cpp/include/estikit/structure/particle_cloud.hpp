// The particles' parameters and weights, and how they evolve.
//
// Particles shrink towards the cloud's mean and get back the covariance that this took (Liu and
// West, 2001), so the cloud narrows as evidence builds. Left at that it would freeze. It widens
// again when its mean keeps moving one way, and when the predictions suddenly get worse.
#pragma once

#include <vector>

#include "estikit/math/lane_array.hpp"
#include "estikit/structure/checkpoint.hpp"
#include "estikit/structure/config.hpp"
#include "estikit/structure/kernel.hpp"

namespace estikit::structure {

class ParticleCloud {
 public:
  explicit ParticleCloud(const MonitorConfig& config);

  // Resamples if the weights have grown uneven, then moves every particle. Returns the ancestors,
  // or null if each particle is its own.
  const int* evolve();
  // The likelihoods are of `channels` readings. False, with nothing changed, if all are zero.
  bool weigh(const float* log_likelihoods, int channels);

  const float* parameters() const { return values_.data(); }
  int stride() const { return stride_; }
  // The weighted mean of a value that each particle has.
  double average(const float* values) const;
  double effective_size() const { return effective_size_; }
  double mean(int parameter) const { return means_[parameter]; }
  double variance(int element) const { return covariance_[packed_index(element, element)]; }
  double theta(int element) const;
  double theta_sd(int element) const;
  // Over all elements and particles.
  void theta_range(double& lowest, double& highest) const;
  void transfer(Checkpoint& checkpoint);

 private:
  void resample_parameters();
  void plan_moves();
  double stretch();
  void plan_paper_moves();
  void release_rigid_element();
  void move();
  void measure_means(bool after_evidence);
  void measure_covariance();

  int count_, elements_, parameters_, stride_;
  bool paper_;
  RandomKey key_;
  std::vector<float> values_, spare_, jitter_, log_weights_, tempered_, weights_;
  LaneArray<float> scratch_;
  std::vector<double> means_, covariance_, factor_;
  std::vector<int> ancestors_;
  // The running mean of the sign of the step that evidence gives each element, over a short and a
  // long time.
  std::vector<double> drifts_, creeps_;
  std::vector<double> earlier_means_;
  std::vector<ParameterMove> moves_;
  double effective_size_;
  // The log-likelihood of one channel, averaged over a short and a long time.
  double recent_fit_ = 0, usual_fit_ = 0, samples_ = 0;
  void (*kernel_)(const MoveJob&);
};

}  // namespace estikit::structure
