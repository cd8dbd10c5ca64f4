// The filters, parity equations and Shiryayev test of table_filters.hpp, in integers.
//
// Signals are counted in their own noise. Each row of each table has one exponent for the whole
// orbit, chosen at construction to fill its mantissas.
#pragma once

#include "estikit/math/fixed.hpp"
#include "estikit/satellite/table_filters.hpp"

namespace estikit::satellite {

using FixedColumn = std::array<fixed::Raw, kTableSize>;

struct FixedInput {
  std::uint32_t phase;  // the mean anomaly; a whole orbit is 2^32
  FixedColumn innovation, correction;
  std::array<fixed::Raw, 3> thrust_error;
};

struct FixedOutput {
  static constexpr int kProbabilityBits = 30, kResidualBits = 10;
  std::int32_t settled;
  std::uint32_t saturations;
  std::array<fixed::Raw, kHypotheses> probabilities;
  std::array<fixed::Raw, kResiduals> residuals;
};

class FixedTables {
 public:
  explicit FixedTables(const MonitorConfig& config);
  void restart();

  // Floating point, at the trackers' end.
  FixedInput quantise(double phase, const TableFilters::Column& innovation,
                      const TableFilters::Column& correction, const Vector& thrust_error) const;
  // Integers only.
  const FixedOutput& step(const FixedInput& input);

 private:
  using Raw = fixed::Raw;
  // Rows of nine, in the order of TableNode.
  enum Row {
    kTransition = 0,
    kOutput = kTableSize,
    kGain = 2 * kTableSize,
    kLagGain = kGain + kFilters * kTableSize,
    kProjector = kLagGain + kFilters * kTableSize,
    kParity = kProjector + kFilters * kProjectorRows,
    kRows = kParity + 3
  };
  static constexpr int kLow = kRows * kTableSize + kResiduals,
                       kHigh = kLow + kHypotheses * kResiduals;
  static constexpr int kTailSteps = 16, kTailEnd = 8;

  double row_scale(int row, const TableNode& node) const;
  Raw dot(const Raw* node, int row, const FixedColumn& column) const;
  FixedColumn times(int first_row, const FixedColumn& column) const;
  Raw norm(int first_row, int rows, const FixedColumn& column) const;
  fixed::Wide log_tail(Raw z) const;
  fixed::Wide log_density(Raw x, Raw low, Raw high) const;
  void test();

  std::size_t nodes_;
  TableFilters::Column state_units_, output_units_;
  double thrust_unit_;
  std::vector<Raw> tables_, blend_;
  std::array<int, kRows> shifts_{};
  std::array<Raw, 2 * kTailSteps * kTailEnd + 2> tails_{};
  const Raw *before_ = nullptr, *after_ = nullptr;
  Raw share_ = 0;
  std::array<FixedColumn, kFilters> differences_{}, last_residuals_{};
  std::array<Raw, kHypotheses> posterior_{};
  FixedOutput output_{};
  int samples_ = 0, thrust_mismatches_ = 0;
};

}  // namespace estikit::satellite
