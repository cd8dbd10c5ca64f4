// IMU samples, and their reduction to one rotation and one velocity change for each interval.
#pragma once

#include <cmath>

#include "estikit/filter/status.hpp"
#include "estikit/math/so3.hpp"

namespace estikit::nav {

enum class ImuKind {
  kRates,       // m/s^2 and rad/s at the sample's time
  kIncrements,  // m/s and rad, integrated since the sample before
};

// Body axes: forward, right, down.
template <class T>
struct ImuSample {
  double time = 0;
  Vector3<T> accelerometer = Vector3<T>::Zero(), gyro = Vector3<T>::Zero();

  static ImuSample from_row(const double* row) {
    return {row[0], Vector3<double>(row + 1).cast<T>(), Vector3<double>(row + 4).cast<T>()};
  }
  static constexpr int kRowSize = 7;
};

template <class T>
struct ImuInterval {
  T dt = 0;
  // The rotation vector with its coning term, and the integral of specific force with its sculling
  // term. The strapdown adds the turn of that integral, once the biases are taken off.
  Vector3<T> rotation = Vector3<T>::Zero(), velocity = Vector3<T>::Zero();

  // Makes one interval of this and the next, to second order in the rotation.
  void append(const ImuInterval& next) {
    dt += next.dt;
    velocity +=
        next.velocity + T(0.5) * (rotation.cross(next.velocity) + velocity.cross(next.rotation));
    rotation += next.rotation + T(0.5) * rotation.cross(next.rotation);
  }
};

// Takes rate and specific force to vary linearly: between two samples of rates, or across two
// intervals of increments. Steps may be uneven.
template <class T>
class ImuIntegrator {
 public:
  explicit ImuIntegrator(ImuKind kind) : kind_(kind) {}

  // The first sample only starts the clock: its interval has dt = 0.
  StepStatus step(const ImuSample<T>& now) {
    if (!std::isfinite(now.time + (now.accelerometer + now.gyro).sum()))
      return StepStatus::kNotFinite;
    if (started_ && now.time <= last_.time) return StepStatus::kTimeReversed;
    if (started_) integrate(now, static_cast<T>(now.time - last_.time));
    started_ = true;
    last_ = now;
    return StepStatus::kOk;
  }

  // In place of a step, for samples up to `time` that were reduced elsewhere.
  void adopt(double time, const ImuInterval<T>& interval) {
    last_.time = time;
    interval_ = interval;
  }

  const ImuInterval<T>& interval() const { return interval_; }
  double time() const { return last_.time; }

  // For increments: `last` is taken to have held over an interval of which it covers only
  // `covered`.
  void stretch_interval(T covered) {
    if (kind_ != ImuKind::kIncrements) return;
    const T factor = interval_.dt / covered;
    interval_.rotation = last_.gyro *= factor;
    interval_.velocity = last_.accelerometer *= factor;
  }

 private:
  void integrate(const ImuSample<T>& now, T dt) {
    T weight = dt * dt * T(1.0 / 12);
    if (kind_ == ImuKind::kRates) {
      interval_.rotation = (last_.gyro + now.gyro) * (dt / T(2));
      interval_.velocity = (last_.accelerometer + now.accelerometer) * (dt / T(2));
    } else {
      const T before = interval_.dt;
      weight = before > T(0) ? dt * dt / (T(6) * before * (before + dt)) : T(0);
      interval_.rotation = now.gyro;
      interval_.velocity = now.accelerometer;
    }
    interval_.dt = dt;
    interval_.rotation += weight * last_.gyro.cross(now.gyro);
    interval_.velocity +=
        weight * (last_.gyro.cross(now.accelerometer) + last_.accelerometer.cross(now.gyro));
  }

  ImuKind kind_;
  bool started_ = false;
  ImuSample<T> last_;
  ImuInterval<T> interval_;
};

}  // namespace estikit::nav
