// Bundle adjustment on SO(3): Levenberg-Marquardt with analytic Jacobians, the Schur complement and
// the Geman-McClure loss, whose scale follows the median residual.
//
// It runs in slices of bounded work, so a background task can stop anywhere for a frame.
#pragma once

#include <array>
#include <vector>

#include "estikit/vision/patch.hpp"

namespace estikit::vision {

// What all views share.
enum Shared { kFocal, kCx, kCy, kK1, kK2, kOffsetX, kMeanInverseDepth = kOffsetX + 3, kSharedSize };
using SharedVector = Eigen::Matrix<double, kSharedSize, 1>;

struct BundleProblem {
  struct View {
    Matrix3d attitude;
    bool fixed = false;
    Matrix3d covariance = Matrix3d::Zero();
  };
  // Its observations are those from the previous track's end to its own.
  struct Track {
    Point point;
    int end = 0;
    double inverse_depth_sd = 0;
  };
  struct Observation {
    int view;
    Measurement measured;
  };

  Camera camera, prior_camera;
  double mean_inverse_depth = 0, prior_inverse_depth = 0;
  double inverse_depth_spread = 1;                // of the points about their mean
  SharedVector shared_sd = SharedVector::Zero();  // of the priors; zero holds one fixed
  double variance = 1;                            // of a whitened residual
  int most_iterations = 20;
  // Iterations with no robust loss, which pull a loop shut however wide its gap.
  int plain_iterations = 0;
  bool wants_covariance = false;
  std::vector<View> views;
  std::vector<Track> tracks;
  std::vector<Observation> observations;
};

class BundleAdjuster {
 public:
  BundleAdjuster(int most_views, int most_tracks, int most_observations);

  // Fill it, call start(), and then advance() until done(). It then holds the result.
  BundleProblem& problem() { return problem_; }
  void start();
  // A unit of work is about 0.1 us. Returns what is left of it, which may be a little below zero.
  long advance(long work);
  bool done() const { return phase_ == Phase::kDone; }
  int iterations() const { return iterations_; }
  double focal_sd() const { return focal_sd_; }

 private:
  enum class Phase { kMeasure, kLinearize, kFactor, kUpdate, kCovariance, kDone };
  using SharedCoupling = Eigen::Matrix<double, kSharedSize, 3>;
  struct Eliminated {
    Matrix3d inverse;
    Vector3d gradient;
    SharedCoupling shared;
    Point before;
  };
  static constexpr int kBins = 512;

  void enter(Phase phase);
  long measure(int track);
  long linearize(int track);
  long factor(int row);
  long update(int track);
  long find_covariance(int view);
  void finish_phase();
  void judge_step();
  void solve();
  void record(double square);
  double median_variance() const;
  void forward_solve(double* vector, int unit) const;
  int begin_of(int track) const { return track == 0 ? 0 : problem_.tracks[track - 1].end; }
  template <int kRows, int kColumns>
  auto block(int row, int column);

  BundleProblem problem_;
  Phase phase_ = Phase::kDone;
  int cursor_ = 0, count_ = 0, size_ = 0, shared_row_ = 0, iterations_ = 0;
  bool lens_free_ = false, shared_free_ = false, last_pass_ = false;
  double damping_ = 0, focal_sd_ = 0, prior_weight_ = 1;
  // A step is judged by the loss that it was made for, while the next one's scale is in use.
  double scale_ = 0, judged_scale_ = 0, cost_ = 0, judged_cost_ = 0, accepted_cost_ = 0;
  Camera camera_before_;
  double mean_before_ = 0;
  std::array<int, kBins> histogram_{};
  std::vector<int> row_of_, first_column_;
  std::vector<Matrix3d> attitudes_before_, couplings_;
  std::vector<Eliminated> eliminated_;
  std::vector<double> reduced_, step_, columns_;  // reduced_ is a lower triangle, by rows
};

}  // namespace estikit::vision
