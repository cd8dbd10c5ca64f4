// The nav filter against the same filter with dense Eigen products, built with the same flags.
// Prints seconds an IMU sample for ours and for the dense one, then the largest relative difference
// between the two covariance steps.
#include <cstdio>

#include "estikit/nav/navigator.hpp"
#include "timing.hpp"

namespace {

using namespace estikit;
using namespace estikit::nav;
using Vector = Vector3<double>;
using Covariance = InertialFilter::Covariance;

constexpr int kSamples = 20000, kSamplesPerFix = 25;
constexpr double kDt = 0.01;

// Phi written out from the error equations.
Covariance dense_transition(const Strapdown<double>& ins, const Vector& force) {
  const LocalEarth<double>& earth = ins.earth();
  const Matrix3<double> r_nb = ins.state().q_nb.toRotationMatrix();
  const Vector frame_rate = earth.earth_rate() + earth.transport_rate(ins.state().velocity);
  Covariance f = Covariance::Zero();
  f.block<3, 3>(kPosition, kVelocity).setIdentity();
  f(kVelocity + 2, kPosition + 2) = 2 * earth.gravity * earth.lat_per_m;
  f.block<3, 3>(kVelocity, kVelocity) = -so3::hat<double>(frame_rate + earth.earth_rate());
  f.block<3, 3>(kVelocity, kAttitude) = -so3::hat(force);
  f.block<3, 3>(kVelocity, kAccelBias) = f.block<3, 3>(kAttitude, kGyroBias) = -r_nb;
  f.block<3, 1>(kAttitude, kVelocity) = -earth.transport_rate(Vector::UnitX());
  f.block<3, 1>(kAttitude, kVelocity + 1) = -earth.transport_rate(Vector::UnitY());
  f.block<3, 3>(kAttitude, kAttitude) = -so3::hat(frame_rate);
  return Covariance::Identity() + f * kDt;
}

// The textbook loop: P = Phi P Phi' + G Q G' at each sample, and a Joseph-form update at each fix.
struct DenseFilter {
  ImuIntegrator<double> integrator{ImuKind::kRates};
  Strapdown<double> ins;
  Covariance p = Covariance::Identity() * 1e-2;

  void step(const ImuSample<double>& sample) {
    integrator.step(sample);
    ins.step(integrator.interval());
    const Covariance phi = dense_transition(ins, ins.force_change() / kDt);
    Eigen::Matrix<double, kErrors, 12> g = Eigen::Matrix<double, kErrors, 12>::Zero();
    g.block<3, 3>(kVelocity, 0) = g.block<3, 3>(kAttitude, 3) = ins.state().q_nb.toRotationMatrix();
    g.block<6, 6>(kAccelBias, 6).setIdentity();
    const Eigen::Matrix<double, 12, 1> q = Eigen::Matrix<double, 12, 1>::Constant(1e-8);
    p = phi * p * phi.transpose() + g * q.asDiagonal() * g.transpose();
  }

  void fuse(const Fix& fix) {
    const Eigen::Matrix<double, 6, kErrors> h = Eigen::Matrix<double, 6, kErrors>::Identity();
    const Eigen::Matrix<double, 6, 6> r = Eigen::Matrix<double, 6, 6>::Identity() * 1e-2;
    Eigen::Matrix<double, 6, 1> innovation;
    innovation << ins.earth().offset(ins.state().position, fix.position),
        fix.velocity - ins.state().velocity;
    const Eigen::Matrix<double, kErrors, 6> gain =
        (h * p * h.transpose() + r).llt().solve(h * p).transpose();
    const Covariance keep = Covariance::Identity() - gain * h;
    p = keep * p * keep.transpose() + gain * r * gain.transpose();
    const InertialFilter::Errors error = gain * innovation;
    ins.correct(error.segment<3>(kPosition), error.segment<3>(kVelocity),
                error.segment<3>(kAttitude));
  }
};

}  // namespace

int main() {
  // A drive that speeds up, slows down and turns; a strapdown of it supplies the fixes.
  const NavState<double> start{{0.7, 0.1, 100}, Vector::Zero(), Eigen::Quaterniond::Identity()};
  std::vector<ImuSample<double>> samples;
  std::vector<Fix> fixes;
  DenseFilter truth;
  truth.ins = Strapdown<double>(start);
  for (int k = 0; k < 2 * kSamples; ++k) {
    const double t = k * kDt;
    samples.push_back(
        {t, {std::sin(0.3 * t), std::sin(0.2 * t), -9.801}, {0, 0, 0.1 * std::sin(0.1 * t)}});
    truth.step(samples.back());
    const NavState<double>& now = truth.ins.state();
    fixes.push_back({t, now.position, now.velocity, Vector::Constant(0.1), Vector::Constant(0.1)});
  }
  const auto run = [&](auto& filter, int first, const auto& after_step) {
    for (int k = first; k < first + kSamples; ++k) {
      filter.step(samples[k]);
      after_step();
      if (k % kSamplesPerFix == 0) filter.fuse(fixes[k]);
    }
  };
  Navigator aligned(
      {ImuKind::kRates, 1e-4, 1e-3, 1e-6, 1e-5, 1e-3, 1e-2, 1e-3, 0.01, Vector::Zero()});
  run(aligned, 0, [] {});
  if (aligned.solution().alignment != Alignment::kAligned) return 1;
  DenseFilter warm;
  warm.ins = Strapdown<double>(start);
  run(warm, 0, [] {});

  volatile double sink = 0;
  double ours = 1e9, dense = 1e9;
  for (int round = 0; round < 9; ++round) {
    ours = std::min(ours, best_seconds(2, [&] {
                      Navigator filter = aligned;
                      run(filter, kSamples, [&] { sink = filter.solution().sd[0]; });
                    }));
    dense = std::min(dense, best_seconds(1, [&] {
                       DenseFilter filter = warm;
                       run(filter, kSamples,
                           [&] { sink = filter.p.diagonal().head<9>().cwiseSqrt().sum(); });
                     }));
  }

  const Vector force(1, 2, -9);
  const Covariance phi = dense_transition(warm.ins, force),
                   expected = phi * warm.p * phi.transpose();
  const NavState<double>& state = warm.ins.state();
  propagate_covariance(ErrorTransition<double>(kDt, warm.ins.earth(), state.velocity,
                                               state.q_nb.toRotationMatrix(), force),
                       warm.p);
  const InertialFilter::Errors sd = expected.diagonal().cwiseSqrt();
  std::printf("%.9g %.9g %.3g\n", ours / kSamples, dense / kSamples,
              (warm.p - expected).cwiseQuotient(sd * sd.transpose()).cwiseAbs().maxCoeff());
}
