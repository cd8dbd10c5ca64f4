// Storage for the SIMD kernels: a table of particles, in blocks of one vector's width.
#pragma once

#include <cstddef>
#include <vector>

#include "estikit/math/isa.hpp"

namespace estikit {

template <class T>
class LaneArray {
 public:
  LaneArray() = default;
  // Zero-filled. The last block is padded to the full width.
  LaneArray(Isa isa, int particles, int values_per_particle)
      : width_(isa_bytes(isa) / static_cast<int>(sizeof(T))),
        blocks_((particles + width_ - 1) / width_),
        values_(values_per_particle),
        lines_(size() / kPerLine + 1) {}

  int width() const { return width_; }
  int blocks() const { return blocks_; }
  int padded_particles() const { return blocks_ * width_; }
  int values() const { return values_; }
  std::size_t size() const { return static_cast<std::size_t>(padded_particles()) * values_; }

  T* data() { return reinterpret_cast<T*>(lines_.data()); }
  const T* data() const { return reinterpret_cast<const T*>(lines_.data()); }
  T* block(int index) { return data() + offset(index * width_, 0); }
  T& operator()(int particle, int value) { return data()[offset(particle, value)]; }
  T operator()(int particle, int value) const { return data()[offset(particle, value)]; }

  std::size_t offset(int particle, int value) const {
    const int lane = particle & (width_ - 1);
    return static_cast<std::size_t>(particle - lane) * values_ +
           static_cast<std::size_t>(value) * width_ + lane;
  }

 private:
  static constexpr std::size_t kPerLine = 64 / sizeof(T);
  struct alignas(64) CacheLine {
    T values[kPerLine];
  };
  int width_ = 1, blocks_ = 0, values_ = 0;
  std::vector<CacheLine> lines_;
};

}  // namespace estikit
