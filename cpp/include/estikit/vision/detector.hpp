// The best patch in each cell of a grid: a corner, or on a bare wall an edge or a coarser patch.
#pragma once

#include <vector>

#include "estikit/vision/patch.hpp"

namespace estikit::vision {

// About `cells` square cells over an image.
class Grid {
 public:
  Grid(const Camera& camera, int cells)
      : per_pixel_(std::sqrt(cells / (1.0 * camera.width * camera.height))),
        columns_(static_cast<int>((camera.width - 1) * per_pixel_) + 1),
        rows_(static_cast<int>((camera.height - 1) * per_pixel_) + 1) {}

  int size() const { return columns_ * rows_; }
  int cell(const Vector2d& pixel) const {
    return static_cast<int>(pixel.y() * per_pixel_) * columns_ +
           static_cast<int>(pixel.x() * per_pixel_);
  }

 private:
  double per_pixel_;
  int columns_, rows_;
};

struct Detection {
  Vector2d pixel = Vector2d::Zero();
  int level = 0;
  double quality = 0;  // the information expected of it, 1/pixel^2; zero if there is none
  bool taken = false;  // the cell has a landmark already
};

class Detector {
 public:
  static constexpr int kLevels = 3, kCells = 300;

  explicit Detector(const Camera& camera);
  int cells() const { return grid_.size(); }

  void clear();
  void mark_taken(const Vector2d& pixel) { found_[grid_.cell(pixel)].taken = true; }
  const std::vector<Detection>& detect(const Pyramid& image);

 private:
  void sum_blocks(const GreyImage& image, int columns, int rows);
  void search(const Pyramid& image, int level);

  using Sums = Eigen::Array<float, 5, 1>;  // of gx, gy, gx gx, gx gy and gy gy
  Grid grid_;
  std::vector<Detection> found_;
  std::vector<Sums> blocks_;
  std::vector<int> column_sums_;
};

}  // namespace estikit::vision
