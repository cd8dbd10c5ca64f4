// One frame's attitude from landmarks that were found in it, some of them wrongly.
#pragma once

#include <vector>

#include "estikit/math/random.hpp"
#include "estikit/vision/patch.hpp"

namespace estikit::vision {

struct Sighting {
  int landmark = 0;
  Point point;
  Measurement measured;
  Vector2d parallax = Vector2d::Zero();  // how far one standard deviation of depth moves it
  double tolerance = 1;                  // pixels
  bool votes = true;                     // on what the room is; the others may only agree
  bool inlier = false;
};

struct AttitudeFit {
  Matrix3d attitude = Matrix3d::Identity();
  Matrix3d covariance = Matrix3d::Identity();  // of a small turn in the first camera's axes
  int inliers = 0;
  double residual_px = 0;  // the median of the voters
  double misfit_px = 0;    // what noise does not explain of it
  double parallax_px = 0;  // the part that unknown depth could have
};

class AttitudeFitter {
 public:
  explicit AttitudeFitter(int most_sightings);

  // `start` must be within a few degrees. Marks the inliers.
  AttitudeFit fit(const Camera& camera, const Matrix3d& start, std::vector<Sighting>& sightings,
                  const RandomKey& key);

 private:
  // In units of the sighting's standard deviation.
  struct Row {
    Matrix23 jacobian;
    Vector2d residual;
    double to_pixels, to_tolerances;  // for squares
  };

  void linearize(const Camera& camera, const Matrix3d& attitude,
                 const std::vector<Sighting>& sightings);
  Vector3d consensus(const RandomKey& key) const;
  // Of values_, which it empties.
  double quantile(double share);

  std::vector<Row> rows_;
  std::vector<int> voters_;
  std::vector<double> values_;
};

}  // namespace estikit::vision
