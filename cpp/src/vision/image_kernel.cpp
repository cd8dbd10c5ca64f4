#include "estikit/vision/image_kernel.hpp"

#include "estikit/math/lanes.hpp"

namespace estikit::ESTIKIT_ISA {
namespace {

using Ints = int __attribute__((vector_size(kLaneBytes)));
using LooseFloats = float __attribute__((vector_size(kLaneBytes), aligned(4), may_alias));
constexpr int kLanes = kLaneBytes / 4, kBordered = kPatchSize + 2;
constexpr int kPadded = kPatchSize * kPatchStride;
constexpr float kInside[kPatchStride] = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0};
constexpr float kSteps[kPatchStride] = {-6.5, -5.5, -4.5, -3.5, -2.5, -1.5, -0.5, 0.5,
                                        1.5,  2.5,  3.5,  4.5,  5.5,  6.5,  6.5,  6.5};

Floats load(const float* values) { return *reinterpret_cast<const LooseFloats*>(values); }
void store(float* values, Floats lanes) { *reinterpret_cast<LooseFloats*>(values) = lanes; }
Floats to_floats(Ints lanes) { return __builtin_convertvector(lanes, Floats); }

float total(Floats lanes) {
  using Four = float __attribute__((vector_size(16)));
  Four sum{};
  for (int i = 0; i < kLanes; i += 4)
    sum += Four{lanes[i], lanes[i + 1], lanes[i + 2], lanes[i + 3]};
  return (sum[0] + sum[2]) + (sum[1] + sum[3]);
}

Floats load_pixels(const std::uint8_t* p) {
#if defined(__AVX512F__)
  const __m128i bytes = _mm_loadu_si128(reinterpret_cast<const __m128i*>(p));
  return to_floats(Ints(_mm512_maskz_cvtepu8_epi32(0xFFFF, bytes)));
#elif defined(__AVX2__)
  return to_floats(
      Ints(_mm256_cvtepu8_epi32(_mm_loadl_epi64(reinterpret_cast<const __m128i*>(p)))));
#else
  return to_floats(Ints{p[0], p[1], p[2], p[3]});
#endif
}

// Each lane's pixel is in its lowest byte, and the one to its right in the next.
Ints gather_pairs(const std::uint8_t* pixels, Ints at) {
#if defined(__AVX512F__)
  return Ints(_mm512_mask_i32gather_epi32(__m512i{}, 0xFFFF, __m512i(at), pixels, 1));
#elif defined(__AVX2__)
  return Ints(_mm256_i32gather_epi32(reinterpret_cast<const int*>(pixels), __m256i(at), 1));
#else
  const auto pair = [&](int i) { return pixels[at[i]] | pixels[at[i] + 1] << 8; };
  return Ints{pair(0), pair(1), pair(2), pair(3)};
#endif
}

const std::uint8_t* row_of(const std::uint8_t* pixels, int width, int height, int y) {
  return pixels + (y < 0 ? 0 : (y >= height ? height - 1 : y)) * width;
}

// Smoothing first lessens both the noise and the bias of interpolation.
void smooth(const std::uint8_t* image, const GreyImage& out, std::uint16_t* __restrict sums) {
  const int width = out.width, height = out.height;
  for (int y = 0; y < height; ++y) {
    const std::uint8_t *a = row_of(image, width, height, y - 1), *b = image + y * width,
                       *c = row_of(image, width, height, y + 1);
    for (int x = 0; x < width; ++x) sums[x + 1] = a[x] + 2 * b[x] + c[x];
    sums[0] = sums[1];
    sums[width + 1] = sums[width];
    std::uint8_t* row = out.pixels + y * width;
    for (int x = 0; x < width; ++x) {
      row[x] = static_cast<std::uint16_t>(sums[x] + 2 * sums[x + 1] + sums[x + 2] + 8) >> 4;
    }
  }
}

void halve(const GreyImage& in, const GreyImage& out, std::uint16_t* __restrict sums) {
  using Pair = std::uint32_t __attribute__((aligned(2), may_alias));
  const int width = in.width, half = out.width;
  for (int y = 0; y < out.height; ++y) {
    const std::uint8_t* r[5];
    for (int i = 0; i < 5; ++i) r[i] = row_of(in.pixels, width, in.height, 2 * y + i - 2);
    for (int x = 0; x < width; ++x) {
      sums[x + 2] = r[0][x] + r[4][x] + 4 * (r[1][x] + r[3][x]) + 6 * r[2][x];
    }
    sums[0] = sums[1] = sums[2];
    sums[width + 2] = sums[width + 3] = sums[width + 4] = sums[width + 1];
    // Neighbours are read as one word, which needs no shuffle to take every second one.
    const Pair* pairs = reinterpret_cast<const Pair*>(sums);
    std::uint8_t* row = out.pixels + y * half;
#pragma GCC ivdep
    for (int x = 0; x < half; ++x) {
      const std::uint32_t even = (pairs[x] + 6 * pairs[x + 1] + pairs[x + 2]) & 0xFFFFU;
      row[x] = (even + 4 * ((pairs[x] + pairs[x + 1]) >> 16U) + 128) >> 8U;
    }
  }
}

bool sample(const GreyImage& image, const PatchWarp& warp, float* out) {
  const auto place = [](const float* c, auto u, float v) {
    return c[0] + v * (c[2] + v * c[5]) + u * (c[1] + v * c[4] + u * c[3]);
  };
  const float right = image.width - 1.01F, bottom = image.height - 1.01F;
  for (int corner = 0; corner < 4; ++corner) {
    const float u = corner % 2 == 0 ? kSteps[0] : -kSteps[0], v = corner < 2 ? u : -u;
    const float x = place(warp.x, u, v), y = place(warp.y, u, v);
    if (!(x >= 0 && y >= 0 && x <= right && y <= bottom)) return false;
  }
  // A side may bulge a little beyond the corners.
  const auto within = [](Floats at, float most) {
    at = at > 0 ? at : Floats{};
    return at < most ? at : Floats{} + most;
  };
  for (int j = 0; j < kBordered; ++j) {
    for (int i = 0; i < kPatchStride; i += kLanes) {
      const Floats x = within(place(warp.x, load(kSteps + i), kSteps[j]), right);
      const Floats y = within(place(warp.y, load(kSteps + i), kSteps[j]), bottom);
      const Ints column = __builtin_convertvector(x, Ints), row = __builtin_convertvector(y, Ints);
      const auto along = [&](const std::uint8_t* pixels) {
        const Ints pair = gather_pairs(pixels, row * image.width + column);
        const Floats left = to_floats(pair & 255);
        return left + (x - to_floats(column)) * (to_floats(pair >> 8 & 255) - left);
      };
      const Floats top = along(image.pixels);
      store(out + j * kPatchStride + i,
            top + (y - to_floats(row)) * (along(image.pixels + image.width) - top));
    }
  }
  return true;
}

bool make_model(const GreyImage& image, const PatchWarp& warp, PatchModel& model) {
  alignas(64) float bordered[kBordered * kPatchStride + 1];
  bordered[kBordered * kPatchStride] = 0;  // read by a masked lane
  if (!sample(image, warp, bordered)) return false;
  const float* inner = bordered + kPatchStride + 1;
  Floats sum{}, sum_x{}, sum_y{};
  for (int i = 0; i < kPadded; i += kLanes) {
    const Floats inside = load(kInside + i % kPatchStride), value = inside * load(inner + i);
    const Floats gx = 0.5F * inside * (load(inner + i + 1) - load(inner + i - 1));
    const Floats gy =
        0.5F * inside * (load(inner + i + kPatchStride) - load(inner + i - kPatchStride));
    store(model.values + i, value);
    store(model.gx + i, gx);
    store(model.gy + i, gy);
    sum += value;
    sum_x += gx;
    sum_y += gy;
  }
  const float mean = total(sum) / kPatchArea;
  const float mean_x = total(sum_x) / kPatchArea, mean_y = total(sum_y) / kPatchArea;
  sum = sum_x = sum_y = Floats{};
  for (int i = 0; i < kPadded; i += kLanes) {
    const Floats value = load(model.values + i) - mean * load(kInside + i % kPatchStride);
    store(model.values + i, value);
    sum += value * value;
    sum_x += value * load(model.gx + i);
    sum_y += value * load(model.gy + i);
  }
  model.energy = total(sum);
  if (model.energy < 1) return false;
  const float gain_x = total(sum_x) / model.energy, gain_y = total(sum_y) / model.energy;
  sum = sum_x = sum_y = Floats{};
  for (int i = 0; i < kPadded; i += kLanes) {
    const Floats inside = load(kInside + i % kPatchStride), value = load(model.values + i);
    const Floats gx = load(model.gx + i) - mean_x * inside - gain_x * value;
    const Floats gy = load(model.gy + i) - mean_y * inside - gain_y * value;
    store(model.gx + i, gx);
    store(model.gy + i, gy);
    sum += gx * gy;
    sum_x += gx * gx;
    sum_y += gy * gy;
  }
  model.xx = total(sum_x);
  model.xy = total(sum);
  model.yy = total(sum_y);
  return true;
}

bool compare(const GreyImage& image, double x, double y, const PatchModel& model,
             PatchProducts& products) {
  x -= (kPatchSize - 1) / 2.0;
  y -= (kPatchSize - 1) / 2.0;
  if (!(x >= 0 && y >= 0 && x < image.width - kPatchSize && y < image.height - kPatchSize)) {
    return false;
  }
  const int column = static_cast<int>(x), row = static_cast<int>(y);
  const auto right = static_cast<float>(x - column), down = static_cast<float>(y - row);
  const std::uint8_t* corner = image.pixels + row * image.width + column;
  // Sums about a typical value keep their precision.
  const int middle = kPatchSize / 2 * (image.width + 1);
  const float typical = corner[middle];
  Floats sum{}, energy{}, values{}, gx{}, gy{};
  for (int i = 0; i < kPatchSize; i += kLanes) {
    const auto along = [&](int j) {
      const Floats left = load_pixels(corner + j * image.width + i);
      return left - typical + right * (load_pixels(corner + j * image.width + i + 1) - left);
    };
    Floats top = along(0);
    for (int j = 0; j < kPatchSize; ++j) {
      const Floats bottom = along(j + 1), seen = load(kInside + i) * (top + down * (bottom - top));
      top = bottom;
      sum += seen;
      energy += seen * seen;
      values += seen * load(model.values + j * kPatchStride + i);
      gx += seen * load(model.gx + j * kPatchStride + i);
      gy += seen * load(model.gy + j * kPatchStride + i);
    }
  }
  const float all = total(sum);
  products = {total(energy) - all * all / kPatchArea, total(values), total(gx), total(gy)};
  return true;
}

}  // namespace

ImageKernels image_kernels() { return {smooth, halve, make_model, compare}; }

}  // namespace estikit::ESTIKIT_ISA
