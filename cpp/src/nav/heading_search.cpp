#include "estikit/nav/heading_search.hpp"

#include <cmath>

#include "estikit/filter/weights.hpp"

namespace estikit::nav {
namespace {

using Vector = Vector3<double>;

constexpr double kAlignedSd = 0.12, kLostSd = 0.7;  // rad, of the heading
// Near rest the candidates are equally good; the lead changes only on evidence, so it cannot
// flicker.
constexpr double kLogLeadToOvertake = 3;
// Successive innovations of a badly started filter are not independent evidence.
constexpr double kEvidenceShare = 0.5;
// With no manoeuvre an EKF draws false heading information from noise, so the search starts afresh.
constexpr double kIdleSeconds = 10, kManoeuvreSpeed = 0.5, kManoeuvreSigmas = 4;

}  // namespace

void HeadingSearch::start(const InertialFilter& guess, const Vector& axis,
                          const NavigatorConfig& config) {
  constexpr double kSpacing = 2 * kPi / kCandidates;
  filters_[0] = guess;
  filters_[0].ins = Strapdown<double>(filters_[0].state());
  filters_[0].open_loop = false;
  filters_[0].drift.setZero();
  for (int i = kCandidates - 1; i >= 0; --i) {
    filters_[i] = filters_[0];
    filters_[i].restart_heading(axis, i * kSpacing, kSpacing / 2, config.lever_arm);
  }
  log_weights_.fill(0);
  count_ = kCandidates;
  leader_ = 0;
  manoeuvred_ = false;
  start_velocity_ = leader().ins.state().velocity;
  start_velocity_variance_ = leader().covariance.diagonal().segment<2>(kVelocity).sum();
  age_ = 0;
  weigh();
}

void HeadingSearch::adopt(const NavigatorConfig& config, const InertialFilter& filter) {
  filters_[0] = filter;
  filters_[0].open_loop = config.open_loop;
  disagreement_.setZero();
  leader_ = 0;
  count_ = 1;
}

void HeadingSearch::predict(const NavigatorConfig& config, const ImuInterval<double>& imu,
                            const ImuNoise& noise, InertialFilter::Covariance* carried) {
  for (int i = 0; i < count_; ++i) filters_[i].predict(config, imu, noise, carried);
  age_ += imu.dt;
  if (!aligned()) weigh();
}

void HeadingSearch::widen(const InertialFilter::Errors& variance) {
  for (int i = 0; i < count_; ++i) filters_[i].covariance.diagonal() += variance;
}

FixRecord HeadingSearch::fuse(const NavigatorConfig& config, const Fix& fix, double ahead,
                              bool insist) {
  FixRecord of_leader;
  for (int i = 0, old_leader = leader_; i < count_; ++i) {
    const FixRecord record = fuse_fix(filters_[i], fix, ahead, config.lever_arm, insist);
    log_weights_[i] += kEvidenceShare * record.log_likelihood;
    if (i == old_leader) of_leader = record;
  }
  for (int i = 0; i < count_; ++i) {
    if (log_weights_[i] > log_weights_[leader_] + kLogLeadToOvertake) leader_ = i;
  }
  if (of_leader.used()) decide(config);
  return of_leader;
}

void HeadingSearch::weigh() {
  std::array<double, kCandidates> weights{};
  normalize_log_weights(log_weights_.data(), count_, weights.data());
  const NavState<double>& lead = leader().ins.state();
  disagreement_.setZero();
  for (int i = 0; i < count_; ++i) {
    const NavState<double>& other = filters_[i].ins.state();
    Eigen::Matrix<double, 9, 1> apart;
    apart << leader().ins.earth().offset(lead.position, other.position),
        other.velocity - lead.velocity, so3::log(other.q_nb * lead.q_nb.conjugate());
    disagreement_ += weights[i] * apart.cwiseAbs2();
  }
  // Before a manoeuvre the weights come from noise, unless the gyros can feel the Earth turn.
  const double bias_variance = leader().covariance.diagonal().segment<3>(kGyroBias).maxCoeff();
  if (!manoeuvred_ && std::sqrt(bias_variance) > 2 * kAlignedSd * kEarthRate) {
    disagreement_[kYaw] = std::fmax(disagreement_[kYaw], kPi * kPi / 3);
  }
}

void HeadingSearch::decide(const NavigatorConfig& config) {
  const InertialFilter::Covariance& p = leader().covariance;
  if (p(kYaw, kYaw) > kLostSd * kLostSd) {
    start(leader(), Vector::UnitZ(), config);
    return;
  }
  if (aligned()) return;
  const double change = (leader().ins.state().velocity - start_velocity_).head<2>().norm();
  const double change_sd =
      std::sqrt(start_velocity_variance_ + p.diagonal().segment<2>(kVelocity).sum());
  manoeuvred_ = manoeuvred_ || change > std::fmax(kManoeuvreSpeed, kManoeuvreSigmas * change_sd);
  weigh();
  const bool gyrocompass =
      config.gyro_bias < kAlignedSd * kEarthRate * leader().ins.earth().cos_lat;
  if (!manoeuvred_ && !gyrocompass) {
    if (age_ > kIdleSeconds) start(leader(), Vector::UnitZ(), config);
  } else if (p(kYaw, kYaw) + disagreement_[kYaw] < kAlignedSd * kAlignedSd) {
    leader().covariance.diagonal().head<9>() += disagreement_;
    adopt(config, leader());
  }
}

}  // namespace estikit::nav
