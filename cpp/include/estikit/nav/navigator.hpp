// GNSS/INS navigation from IMU samples and either fixes or ranges. It aligns itself.
#pragma once

#include <limits>

#include "estikit/nav/coarse_alignment.hpp"
#include "estikit/nav/constraints.hpp"
#include "estikit/nav/heading_search.hpp"
#include "estikit/nav/positioner.hpp"

namespace estikit::nav {

enum class Alignment { kNoFix, kLevelling, kFindingHeading, kAligned };

// The IMU's state at the GNSS time that equals the last sample's stamp.
struct Solution {
  double time = 0;
  NavState<double> state;
  Eigen::Matrix<double, 9, 1> sd;  // position, velocity, attitude: about north, east, down
  Vector3<double> accel_bias, gyro_bias;
  double time_offset = 0;
  Alignment alignment = Alignment::kNoFix;
  FixStatus status = FixStatus::kCoast;

  static constexpr int kRowSize = 29;
  void to_row(double* row) const;
  static Solution from_row(const double* row);
};

// Sees each update of an aligned navigator; a smoother is one.
class UpdateObserver {
 public:
  // `carried` is the transposed transition since the last update.
  virtual void before(double time, const InertialFilter& filter,
                      const InertialFilter::Covariance& carried) = 0;
  virtual void after(const InertialFilter& filter) = 0;
  // What follows says nothing of what came before.
  virtual void cut() = 0;

 protected:
  ~UpdateObserver() = default;
};

class Navigator {
 public:
  explicit Navigator(const NavigatorConfig& config)
      : config_(config), integrator_(config.imu_kind), noise_(config), positioner_(config.gnss) {}

  // Skips the alignment: the state at the next sample, and the standard deviations of its errors.
  void start(const NavState<double>& state, const Eigen::Matrix<double, 9, 1>& sd);
  void observe(UpdateObserver* observer) { observer_ = observer; }

  StepStatus step(const ImuSample<double>& sample);
  // In place of the steps of `samples` samples up to `time`, which a faster task has summed.
  StepStatus step(double time, const ImuInterval<double>& imu, const ImuNoise::Both& mean_square,
                  int samples);
  // Call it after the first IMU sample that is not earlier than the fix.
  FixRecord fuse(const Fix& fix);
  // Likewise, or up to a second later. Returns the antenna's state at the epoch.
  GnssSolution fuse(const Epoch& epoch);
  // The residuals of the last epoch.
  const Sky& sky() const { return positioner_.sky(); }

  // Everything but the time is NaN until the first fix.
  Solution solution() const;
  // Of the solution's position, velocity and attitude.
  Eigen::Matrix<double, 9, 9> covariance() const;
  // The leading filter, at the last sample's own time. There must have been a fix.
  InertialFilter current() const;
  // How often it lost track and aligned again.
  int restarts() const { return restarts_; }

 private:
  static constexpr double kNever = -std::numeric_limits<double>::infinity();
  static constexpr double kFurthestFix = 1;  // s from the last IMU sample
  bool aligned() const { return searching_ && search_.aligned(); }
  bool is_gap(double dt) const;
  StepStatus advance();
  void begin_search();
  void restart();
  void constrain();
  // Every update is between these two.
  void open_update();
  void close_update();
  bool must_insist(double time) const;
  void note_rejected(double time);
  void note_used(double time, bool insisted);
  GnssSolution align_with(const Epoch& epoch);
  GnssSolution couple(const Epoch& epoch);
  void anchor(const GnssSolution& point, bool velocity_too);

  NavigatorConfig config_;
  ImuIntegrator<double> integrator_;
  ImuNoise noise_;
  CoarseAlignment coarse_;
  HeadingSearch search_;
  Positioner positioner_;
  MotionHistory history_;
  MotionBlocks blocks_;
  UpdateObserver* observer_ = nullptr;
  // The transposed transition since the last update, kept only while something needs it.
  InertialFilter::Covariance carried_ = InertialFilter::Covariance::Identity();
  Vector3<double> shared_variance_ = Vector3<double>::Zero();
  FixStatus status_ = FixStatus::kAided;
  bool searching_ = false, coupled_ = false, block_ended_ = false, observed_ = false;
  double last_epoch_ = kNever;
  double usual_dt_ = 0, usual_fix_interval_ = 1, last_used_ = kNever, first_rejected_ = 0;
  double distrust_ = 0;
  int rejected_ = 0, restarts_ = 0;
};

}  // namespace estikit::nav
