// From observations to ranges: finds each satellite, and takes off its clock and the base's errors.
#pragma once

#include <vector>

#include "estikit/nav/ephemeris.hpp"
#include "estikit/nav/gnss_config.hpp"

namespace estikit::nav {

class Ranging {
 public:
  // The observations' times count from the start of GPS week `week`.
  Ranging(const GnssConfig& config, Rows<Ephemeris> ephemerides, int week);

  // Both are whole epochs in time order, with a satellite's bands together. `base` may be empty.
  // An epoch that shares too few satellites with the base is given without it.
  void run(Rows<Observation> rover, Rows<Observation> base, std::vector<Range>& ranges) const;

 private:
  // Times are counted from `week` by now.
  const Ephemeris* choose(int satellite, double time) const;
  void measure(Rows<Observation> epoch, double ephemeris_time, std::vector<Range>& ranges) const;
  bool locate(const Ephemeris& ephemeris, const int* bands, Range& range) const;
  bool subtract(const std::vector<Range>& base, std::vector<Range>& rover) const;

  GnssConfig config_;
  std::vector<std::vector<Ephemeris>> of_satellite_;
};

}  // namespace estikit::nav
