#include "estikit/nav/antenna.hpp"

#include <algorithm>
#include <cmath>

namespace estikit::nav {
namespace {

using Vector = Vector3<double>;

// A time away from a sample is reached by extrapolation, which misses this much acceleration, and
// more once it reaches further than the acceleration can be taken to last.
constexpr double kUnseenAcceleration = 0.5, kUnseenJerk = 4, kSteadySeconds = 0.15;
// The IMU's noise since a past moment, which the linear model takes to be none.
constexpr double kUnseenNoise = 0.01;  // m/s^2/sqrt(Hz)

}  // namespace

void MotionHistory::add(double time, const NavState<double>& before, const InertialFilter& filter) {
  if (count_ == 0) now_ = {time};
  const NavState<double>& after = filter.ins.state();
  const Vector change = after.velocity - before.velocity;
  now_.way_gain += (now_.speed_gain + change / 2) * (time - now_.time);
  now_.speed_gain += change;
  now_.turned = ((after.q_nb * before.q_nb.conjugate()).cast<float>() * now_.turned).normalized();
  now_.acceleration = filter.acceleration.cast<float>();
  now_.turn_rate = filter.turn_rate.cast<float>();
  now_.time = time;
  if (count_ > 0 && time - moments_[newest_].time < kSpacing) return;
  newest_ = count_ == 0 ? 0 : (newest_ + 1) % kMoments;
  moments_[newest_] = now_;
  count_ = std::min(count_ + 1, kMoments);
}

const MotionHistory::Moment& MotionHistory::nearest(double time) const {
  const Moment* best = &now_;
  for (int i = 0; i < count_; ++i) {
    if (std::fabs(moments_[i].time - time) < std::fabs(best->time - time)) best = &moments_[i];
  }
  return *best;
}

Antenna antenna_at(const InertialFilter& filter, double ahead, const Vector& lever_arm,
                   const MotionHistory* history) {
  const double lead = ahead - filter.time_offset;
  NavState<double> state = filter.state();
  Vector acceleration = filter.acceleration, turn_rate = filter.turn_rate, way = Vector::Zero();
  double back = 0;
  if (history != nullptr) {
    const MotionHistory::Moment &now = history->now(), &then = history->nearest(now.time + lead);
    back = now.time - then.time;
    if (back > 0) {
      way = (now.speed_gain - state.velocity) * back - (now.way_gain - then.way_gain);
      state.velocity -= now.speed_gain - then.speed_gain;
      state.q_nb = (then.turned * now.turned.conjugate()).cast<double>() * state.q_nb;
      acceleration = then.acceleration.cast<double>();
      turn_rate = then.turn_rate.cast<double>();
    }
  }
  const double rest = lead + back;
  way += (state.velocity + acceleration * (rest / 2)) * rest;
  const Matrix3<double> r_nb = (so3::exp<double>(turn_rate * rest) * state.q_nb).toRotationMatrix();
  const Vector arm = r_nb * lever_arm, swing = turn_rate.cross(arm);
  const Vector velocity = state.velocity + acceleration * rest + swing;

  Antenna antenna;
  antenna.position = filter.ins.earth().moved(state.position, way + arm);
  antenna.velocity = velocity - acceleration * filter.velocity_lag;
  const double noise = kUnseenNoise * std::sqrt(back);
  const double unseen =
      kUnseenAcceleration + kUnseenJerk * std::fmax(std::fabs(rest) - kSteadySeconds, 0);
  antenna.missed_way = unseen * rest * rest / 2 + noise * back / 2;
  antenna.missed_speed = unseen * std::fabs(rest - filter.velocity_lag) + noise;
  const Matrix3<double> tilting =
      -so3::hat<double>(acceleration - Vector(0, 0, filter.ins.earth().gravity));
  auto h = antenna.h.transpose();
  h.block<3, 3>(0, kVelocity).diagonal().setConstant(lead);
  h.block<3, 3>(0, kAttitude) = tilting * (back * back / 2) - so3::hat(arm);
  h.block<3, 3>(3, kAttitude) = -tilting * back - so3::hat(swing);
  h.block<3, 3>(0, kAccelBias) = -r_nb * (back * back / 2);
  h.block<3, 3>(3, kAccelBias) = r_nb * back;
  h.block<3, 3>(3, kGyroBias) = so3::hat(arm) * r_nb;
  h.col(kTimeOffset) << -velocity, -acceleration;
  h.block<3, 1>(3, kVelocityLag) = -acceleration;
  return antenna;
}

}  // namespace estikit::nav
