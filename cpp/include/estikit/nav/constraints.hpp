// Aiding by what the vehicle cannot do: move while it stands, or slide sideways or upwards.
#pragma once

#include "estikit/nav/inertial_filter.hpp"

namespace estikit::nav {

// Sums the IMU over blocks long enough for vibration to cancel, and tells when they stop changing.
class MotionBlocks {
 public:
  // True when a block has just ended.
  bool step(const ImuInterval<double>& imu);
  bool steady() const { return steady_blocks_ >= kBlocksToRest; }
  // The last block's means, in body axes.
  const Vector3<double>& force() const { return force_; }
  const Vector3<double>& rate() const { return rate_; }

 private:
  static constexpr int kBlocksToRest = 4;
  ImuInterval<double> sum_;
  Vector3<double> force_ = Vector3<double>::Zero(), rate_ = force_, first_force_ = force_,
                  first_rate_ = force_;
  int steady_blocks_ = 0;
};

// Each returns whether it was applied. `carried` is as in InertialFilter::predict.
bool fuse_rest(InertialFilter& filter, const MotionBlocks& blocks,
               InertialFilter::Covariance* carried);
bool fuse_wheels(InertialFilter& filter, const MotionBlocks& blocks,
                 InertialFilter::Covariance* carried);

}  // namespace estikit::nav
