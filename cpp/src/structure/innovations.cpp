#include "estikit/structure/innovations.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <limits>

namespace estikit::structure {
namespace {

using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;
using Rows =
    Eigen::Map<const Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>>;

// The relative change of every variance in one step.
constexpr double kConverged = 1e-3;

// Conditions the lower triangle of the joint covariance on each reading in turn, which leaves the
// Cholesky factor's columns in place and the next state's covariance in the corner.
bool condition(Matrix& joint, const double* readings, int outputs, Vector& log_sds) {
  const Eigen::Index size = joint.rows();
  for (int j = 0; j < outputs; ++j) {
    if (std::isnan(readings[j])) continue;
    if (!(joint(j, j) > 0)) return false;
    joint.col(j).tail(size - j) /= std::sqrt(joint(j, j));
    log_sds[j] = std::log(joint(j, j));
    for (Eigen::Index k = j + 1; k < size; ++k) {
      joint.col(k).tail(size - k) -= joint(k, j) * joint.col(j).tail(size - k);
    }
  }
  return true;
}

}  // namespace

int whiten(const LinearSystem& system, const double* samples, long count, int settling,
           double* innovations, double* log_sds) {
  const int n = system.states, m = system.outputs, size = n + m;
  const Matrix map = Rows(system.map, size, n + system.inputs),
               transposed = map.leftCols(n).transpose();
  const Matrix noise = Rows(system.noise, size, size);
  Matrix covariance(n, n), spread(size, n), joint(size, size);
  Vector known(n + system.inputs), mean(size), logs(m);
  int complete = 0;
  for (long k = 0; k < count; ++k, samples += m + system.inputs + 1) {
    if (k == 0 || samples[m + system.inputs] != 0) {
      covariance = Rows(system.start, n, n);
      known.setZero();
      complete = 0;
    }
    const bool missing = std::any_of(samples, samples + m, [](double y) { return std::isnan(y); });
    complete = missing ? 0 : complete + 1;
    if (settling == 0 || complete <= settling) {
      spread.noalias() = map.leftCols(n) * covariance;
      joint = noise;
      joint.noalias() += spread * transposed;
      if (!condition(joint, samples, m, logs)) return -1;
      const double change =
          (joint.diagonal().tail(n).array() / covariance.diagonal().array() - 1).abs().maxCoeff();
      if (settling == 0 && complete > n && change < kConverged) settling = complete;
      covariance = joint.bottomRightCorner(n, n).selfadjointView<Eigen::Lower>();
    }
    std::copy_n(samples + m, system.inputs, known.data() + n);
    mean.noalias() = map * known;
    for (int j = 0; j < m; ++j, ++innovations, ++log_sds) {
      *innovations = *log_sds = 0;
      if (std::isnan(samples[j])) continue;
      *innovations = (samples[j] - mean[j]) / joint(j, j);
      *log_sds = logs[j];
      mean.tail(size - j - 1) += *innovations * joint.col(j).tail(size - j - 1);
    }
    known.head(n) = mean.tail(n);
  }
  if (!known.allFinite()) return -1;
  return settling > 0 ? settling : std::numeric_limits<int>::max();
}

}  // namespace estikit::structure
