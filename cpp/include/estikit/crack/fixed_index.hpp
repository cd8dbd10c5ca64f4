// The damage index of damage_index.hpp in integers, without the temperature stretch.
#pragma once

#include "estikit/crack/damage_index.hpp"
#include "estikit/math/fixed.hpp"

namespace estikit::crack {

struct FixedReading {
  fixed::Raw index;  // Q30; negative if the gate holds no signal
  std::int32_t clipped;
  std::uint32_t saturations;
};

class FixedDamageIndex {
 public:
  // The baseline's scale is chosen here.
  explicit FixedDamageIndex(const IndexConfig& config);

  int size() const { return static_cast<int>(baseline_.size()); }
  FixedReading step(const std::int16_t* samples);

 private:
  // Leaves the record, filtered, with its peak in the gate near 2^19.
  void condition(std::vector<fixed::Raw>& signal) const;

  std::vector<fixed::Raw> baseline_, signal_, sections_;
  int gate_start_, gate_end_, full_scale_;
};

}  // namespace estikit::crack
