// A monitor's changing state as a list of numbers. Each part lists its members once, in
// `transfer`, and that list serves both saving and restoring.
#pragma once

#include <cmath>
#include <cstddef>
#include <type_traits>

namespace estikit::structure {

class Checkpoint {
 public:
  // Saves to `out`, restores from `in`, or with neither only counts.
  Checkpoint(const double* in, double* out) : in_(in), out_(out) {}

  template <class T>
  void number(T& value) {
    if (out_ != nullptr) out_[size_] = static_cast<double>(value);
    if (in_ != nullptr) {
      const double stored = in_[size_];
      const bool fits = std::is_floating_point_v<T> || (stored >= 0 && stored < 0x1p53);
      value = static_cast<T>(fits ? stored : 0);
    }
    ++size_;
  }
  template <class List>
  void list(List& values) {
    for (auto& value : values) number(value);
  }
  bool restoring() const { return in_ != nullptr; }
  std::size_t size() const { return size_; }

 private:
  const double* in_;
  double* out_;
  std::size_t size_ = 0;
};

}  // namespace estikit::structure
