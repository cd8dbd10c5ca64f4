// Turns the float ambiguities of single differences into validated double-difference integers.
#pragma once

#include "estikit/nav/gnss_config.hpp"
#include "estikit/nav/joint_estimate.hpp"
#include "estikit/nav/lambda.hpp"

namespace estikit::nav {

struct FloatAmbiguity {
  int state = 0;  // in metres
  int group = 0;  // only those of one system and band differ by whole cycles
  double wavelength = 0;
  double doubt = 0;  // partial fixing leaves out the highest first
  double averaged = 0, averaged_variance = 0, seconds = 0;  // phase minus code, over its arc
};

struct AmbiguityFix {
  bool fixed = false;
  bool moved = false;  // whether the position below replaces the float one
  double ratio = kMissing, success_rate = kMissing;
  std::array<double, 3> position{}, position_sd{};  // of states 0 to 2, given the integers
};

class AmbiguityFixer {
 public:
  explicit AmbiguityFixer(int capacity);

  void clear() { floats_.clear(); }
  void add(const FloatAmbiguity& ambiguity) { floats_.push_back(ambiguity); }
  // With `hold` a fix must be surer, and the estimate is then conditioned on it.
  AmbiguityFix fix(const GnssConfig& config, JointEstimate& estimate, bool hold);

 private:
  struct Difference {
    const FloatAmbiguity *own, *pivot;
  };
  int pair_up(int count);
  void load(const JointEstimate& estimate);
  void place(const JointEstimate& estimate, AmbiguityFix& fix);
  AmbiguityFix round(const GnssConfig& config, const JointEstimate& estimate);

  std::vector<FloatAmbiguity> floats_;
  std::vector<Difference> differences_;
  std::vector<std::array<double, 4>> work_;
  IntegerSearch search_;
};

}  // namespace estikit::nav
