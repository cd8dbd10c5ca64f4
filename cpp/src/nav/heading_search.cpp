#include "estikit/nav/heading_search.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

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

// At 100 Hz that is one rival a sample. With a slower IMU more of them take a turn.
// A rival crosses its wait in one step, which is exact enough to weigh headings by.
constexpr double kLongestWait = 0.075;

}  // namespace

void HeadingSearch::exchange(Rival& rival) {
  std::swap(static_cast<InertialEstimate&>(leader_), rival.estimate);
  double* packed = rival.covariance.data();
  for (int j = 0; j < kOwnErrors; ++j) {
    for (int i = j; i < kOwnErrors; ++i, ++packed) {
      leader_.covariance(j, i) = leader_.covariance(i, j) =
          std::exchange(*packed, leader_.covariance(i, j));
    }
  }
}

template <class Update>
void HeadingSearch::visit(Rival& rival, const NavigatorConfig& config, const ImuNoise& noise,
                          Update update) {
  exchange(rival);
  if (rival.behind.dt > 0)
    leader_.predict(config, std::exchange(rival.behind, {}), noise, nullptr, 2 * kLongestWait);
  update(leader_);
  exchange(rival);
}

void HeadingSearch::start(const Vector& axis, const NavigatorConfig& config) {
  constexpr double kSpacing = 2 * kPi / (kRivals + 1);
  leader_.ins = Strapdown<double>(leader_.state());
  leader_.open_loop = false;
  leader_.drift.setZero();
  leader_.covariance.topRightCorner<kOwnErrors, kErrors - kOwnErrors>().setZero();
  leader_.covariance.bottomLeftCorner<kErrors - kOwnErrors, kOwnErrors>().setZero();
  for (int k = 0; k < kRivals; ++k) {
    Rival& rival = rivals_[k];
    rival.estimate = leader_;
    rival.behind = {};
    rival.log_odds = 0;
    double* packed = rival.covariance.data();
    for (int j = 0; j < kOwnErrors; ++j)
      packed = std::copy_n(&leader_.covariance(j, j), kOwnErrors - j, packed);
    leader_.restart_heading(axis, (k + 1) * kSpacing, kSpacing / 2, config.lever_arm);
    exchange(rival);
  }
  leader_.restart_heading(axis, 0, kSpacing / 2, config.lever_arm);
  searching_ = true;
  manoeuvred_ = false;
  start_velocity_ = leader_.ins.state().velocity;
  start_velocity_variance_ = leader_.covariance.diagonal().segment<2>(kVelocity).sum();
  age_ = 0;
  weigh();
}

void HeadingSearch::settle(const NavigatorConfig& config) {
  leader_.open_loop = config.open_loop;
  disagreement_.setZero();
  searching_ = false;
}

void HeadingSearch::predict(const NavigatorConfig& config, const ImuInterval<double>& imu,
                            const ImuNoise& noise, InertialFilter::Covariance* carried) {
  leader_.predict(config, imu, noise, carried);
  if (!searching_) return;
  age_ += imu.dt;
  for (Rival& rival : rivals_) rival.behind.append(imu);
  const int turns = 1 + static_cast<int>(std::fmin(kRivals * imu.dt / kLongestWait, kRivals - 1));
  for (int turn = 0; turn < turns; ++turn, next_turn_ = (next_turn_ + 1) % kRivals) {
    visit(rivals_[next_turn_], config, noise, [](InertialFilter&) {});
    compare(rivals_[next_turn_]);
  }
  sum_disagreement();
}

void HeadingSearch::widen(const NavigatorConfig& config, const ImuNoise& noise,
                          const InertialFilter::Errors& variance) {
  const auto add = [&](InertialFilter& filter) { filter.covariance.diagonal() += variance; };
  add(leader_);
  if (!searching_) return;
  for (Rival& rival : rivals_) visit(rival, config, noise, add);
}

bool HeadingSearch::rest(const NavigatorConfig& config, const ImuNoise& noise,
                         const MotionBlocks& blocks, InertialFilter::Covariance* carried) {
  if (searching_ && blocks.steady()) {
    for (Rival& rival : rivals_) {
      visit(rival, config, noise,
            [&](InertialFilter& filter) { fuse_rest(filter, blocks, nullptr); });
    }
  }
  return fuse_rest(leader_, blocks, carried);
}

FixRecord HeadingSearch::fuse(const NavigatorConfig& config, const ImuNoise& noise, const Fix& fix,
                              double ahead, bool insist) {
  const FixRecord of_leader = fuse_fix(leader_, fix, ahead, config.lever_arm, insist);
  if (searching_) {
    Rival* best = rivals_.data();
    for (Rival& rival : rivals_) {
      visit(rival, config, noise, [&](InertialFilter& filter) {
        const FixRecord record = fuse_fix(filter, fix, ahead, config.lever_arm, insist);
        rival.log_odds += kEvidenceShare * (record.log_likelihood - of_leader.log_likelihood);
      });
      if (rival.log_odds > best->log_odds) best = &rival;
    }
    if (const double lead = best->log_odds; lead > kLogLeadToOvertake) {
      exchange(*best);
      best->log_odds = 0;
      for (Rival& rival : rivals_) rival.log_odds -= lead;
    }
    weigh();
  }
  if (of_leader.used()) decide(config);
  return of_leader;
}

void HeadingSearch::compare(Rival& rival) const {
  const NavState<double>&lead = leader_.ins.state(), &other = rival.estimate.ins.state();
  Eigen::Matrix<double, 9, 1> apart;
  apart << leader_.ins.earth().offset(lead.position, other.position),
      other.velocity - lead.velocity, so3::log(other.q_nb * lead.q_nb.conjugate());
  rival.apart = apart.cwiseAbs2();
}

void HeadingSearch::weigh() {
  std::array<double, kRivals + 1> log_weights{}, weights{};
  for (int i = 0; i < kRivals; ++i) log_weights[i] = rivals_[i].log_odds;
  normalize_log_weights(log_weights.data(), kRivals + 1, weights.data());
  for (int i = 0; i < kRivals; ++i) {
    rivals_[i].weight = weights[i];
    compare(rivals_[i]);
  }
  sum_disagreement();
}

void HeadingSearch::sum_disagreement() {
  disagreement_.setZero();
  for (const Rival& rival : rivals_) disagreement_ += rival.weight * rival.apart;
  // Before a manoeuvre the weights come from noise, unless the gyros can feel the Earth turn.
  const double bias_variance = leader_.covariance.diagonal().segment<3>(kGyroBias).maxCoeff();
  if (!manoeuvred_ && std::sqrt(bias_variance) > 2 * kAlignedSd * kEarthRate) {
    disagreement_[kYaw] = std::fmax(disagreement_[kYaw], kPi * kPi / 3);
  }
}

void HeadingSearch::decide(const NavigatorConfig& config) {
  const InertialFilter::Covariance& p = leader_.covariance;
  if (p(kYaw, kYaw) > kLostSd * kLostSd) {
    start(Vector::UnitZ(), config);
    return;
  }
  if (aligned()) return;
  const double change = (leader_.ins.state().velocity - start_velocity_).head<2>().norm();
  const double change_sd =
      std::sqrt(start_velocity_variance_ + p.diagonal().segment<2>(kVelocity).sum());
  manoeuvred_ = manoeuvred_ || change > std::fmax(kManoeuvreSpeed, kManoeuvreSigmas * change_sd);
  sum_disagreement();
  const bool gyrocompass = config.gyro_bias < kAlignedSd * kEarthRate * leader_.ins.earth().cos_lat;
  if (!manoeuvred_ && !gyrocompass) {
    if (age_ > kIdleSeconds) start(Vector::UnitZ(), config);
  } else if (p(kYaw, kYaw) + disagreement_[kYaw] < kAlignedSd * kAlignedSd) {
    leader_.covariance.diagonal().head<9>() += disagreement_;
    settle(config);
  }
}

}  // namespace estikit::nav
