// Prints how far rotations in Q7.24 are from double, and the saturations they caused.
#include <cstdio>

#include "estikit/math/fixed_eigen.hpp"
#include "estikit/math/so3.hpp"

int main() {
  using namespace estikit;
  using Q24 = fixed::Number<24>;
  const Vector3<double> turn(0.3, -1.1, 0.7), vector(1, 2, -3);
  const Eigen::Quaternion<Q24> q = so3::exp<Q24>(turn.cast<Q24>());
  const Vector3<Q24> rotated = q.toRotationMatrix() * vector.cast<Q24>();
  std::printf("%g %g %u ", (rotated.cast<double>() - so3::exp(turn) * vector).norm(),
              (so3::log(q).cast<double>() - turn).norm(),
              static_cast<unsigned>(fixed::saturations));
  const Q24 too_large = rotated.squaredNorm() * Q24(100);
  std::printf("%g %u\n", static_cast<double>(too_large), static_cast<unsigned>(fixed::saturations));
}
