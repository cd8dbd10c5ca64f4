// The correlation damage index of a Lamb wave: 1 - |correlation with the baseline| (eq. 12).
#pragma once

#include <cstdint>
#include <vector>

namespace estikit::crack {

struct IndexConfig {
  std::vector<double> baseline;
  int gate_start = 0, gate_end = 0;  // in samples
  std::vector<double> sections;      // of the band-pass: b0, b1, b2, a1, a2 for each
  // Temperature stretches a record in time. The baseline is stretched to match, by up to this
  // share.
  double most_stretch = 0;
  double full_scale = 0;  // samples this large count as clipped; zero if unknown

  template <class F>
  void fields(F&& f) {
    f("baseline", baseline);
    f("gate_start", gate_start);
    f("gate_end", gate_end);
    f("sections", sections);
    f("most_stretch", most_stretch);
    f("full_scale", full_scale);
  }
  const char* problem() const;
};

struct IndexReading {
  double index = 0;  // NaN if the gate holds no signal
  double stretch = 0;
  int clipped = 0;  // samples at full scale, or in a flat top

  static constexpr int kRowSize = 3;
  void to_row(double* row) const {
    row[0] = index;
    row[1] = stretch;
    row[2] = clipped;
  }
};

class DamageIndex {
 public:
  explicit DamageIndex(const IndexConfig& config);

  int size() const { return static_cast<int>(baseline_.size()); }
  // For float, double and std::int16_t.
  template <class Sample>
  IndexReading step(const Sample* samples);

 private:
  void band_pass(std::vector<double>& signal) const;
  double correlation(double stretch) const;
  double best_stretch() const;

  std::vector<double> baseline_, signal_, sections_;
  int gate_start_, gate_end_;
  double most_stretch_, full_scale_, stretch_step_ = 0;
};

}  // namespace estikit::crack
