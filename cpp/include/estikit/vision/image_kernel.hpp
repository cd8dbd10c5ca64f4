// The loops over pixels, which are built for each instruction set.
#pragma once

#include <cstdint>

#include "estikit/math/isa.hpp"

namespace estikit {

inline constexpr int kPatchSize = 12, kPatchArea = kPatchSize * kPatchSize, kPatchStride = 16;

// Its memory must go on for kPatchStride bytes after the last pixel.
struct GreyImage {
  std::uint8_t* pixels;
  int width, height;
};

// A step (u, v) from the patch's centre lies at c[0] + c[1] u + c[2] v + c[3] uu + c[4] uv + c[5]
// vv.
struct PatchWarp {
  float x[6], y[6];
};

// Its values have zero mean. Its gradients have brightness and gain projected out of them, so that
// those need not be solved for. The rows are padded with zeros.
struct alignas(64) PatchModel {
  float values[kPatchSize * kPatchStride], gx[kPatchSize * kPatchStride],
      gy[kPatchSize * kPatchStride];
  float energy, xx, xy, yy;
};

// Sums of an image's patch, less its mean, times itself and each part of a model.
struct PatchProducts {
  float energy, values, gx, gy;
};

struct ImageKernels {
  // `scratch` holds a row and five more values.
  void (*smooth)(const std::uint8_t* image, const GreyImage& out, std::uint16_t* scratch);
  void (*halve)(const GreyImage& in, const GreyImage& out, std::uint16_t* scratch);
  // These two return false if the patch leaves the image. The first also does if it is flat.
  bool (*make_model)(const GreyImage& image, const PatchWarp& warp, PatchModel& model);
  bool (*compare)(const GreyImage& image, double x, double y, const PatchModel& model,
                  PatchProducts& products);
};

ESTIKIT_DECLARE_KERNEL(ImageKernels image_kernels())

}  // namespace estikit
