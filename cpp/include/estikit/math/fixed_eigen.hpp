// Lets Eigen's matrices and quaternions hold fixed-point numbers.
#pragma once

#include <Eigen/Core>

#include "estikit/math/fixed.hpp"

// NOLINTBEGIN(readability-identifier-naming): Eigen's names
template <int Bits>
struct Eigen::NumTraits<estikit::fixed::Number<Bits>>
    : GenericNumTraits<estikit::fixed::Number<Bits>> {
  using Real = estikit::fixed::Number<Bits>;
  using NonInteger = Real;
  using Literal = Real;
  using Nested = Real;
  enum {
    IsComplex = 0,
    IsInteger = 0,
    IsSigned = 1,
    RequireInitialization = 0,
    ReadCost = 1,
    AddCost = 3,
    MulCost = 6
  };

  static Real epsilon() { return Real::from_raw(1); }
  static Real dummy_precision() { return Real::from_raw(16); }
  static Real highest() { return Real::from_raw(estikit::fixed::kMost); }
  static Real lowest() { return Real::from_raw(estikit::fixed::kLeast); }
  static int digits10() { return Bits * 3 / 10; }
};
// NOLINTEND(readability-identifier-naming)
