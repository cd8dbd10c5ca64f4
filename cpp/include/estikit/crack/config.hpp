#pragma once

#include <vector>

#include "estikit/math/isa.hpp"

namespace estikit::crack {

// Lengths are millimetres. Within the filters, cycles are those of the load that was fitted.
struct PredictorConfig {
  bool paper = false;
  int particles = 0;
  double seed = 0;  // an integer below 2^53
  Isa isa = best_isa();
  double threshold = 0, risk = 0;
  // Load blocks, which repeat: the cycles at the end of each, and the fitted load's equivalent.
  std::vector<double> block_cycles, block_equivalents;

  // At rising lengths: the fleet's cycles to get there (its clock), and its mean damage index.
  std::vector<double> lengths, clock, indices;
  // The length's noise: one value if it is known, else the values to choose among.
  std::vector<double> length_sds;
  double index_sd = 0, index_share_sd = 0, index_gain_sd = 0, index_offset_sd = 0;
  // Where the fleet's cracks are at `start_cycles`: on the clock, or for the paper as a length.
  double start_cycles = 0, start_mean = 0, start_sd = 0;

  // A specimen's log of cycles over the fleet's is constant between these readings of the clock,
  // with this covariance, plus roughness: `roughness` over the share of the clock that is covered.
  std::vector<double> edges, covariance;
  double roughness = 0;

  // The paper's law: the log of the growth in a cycle as a polynomial, highest power first, in the
  // log of the length mapped from [law_low, law_high] to [-1, 1]. Beyond, it has `law_slope`.
  std::vector<double> law;
  double law_low = 0, law_high = 0, law_slope = 0, process_sd = 0, step_cycles = 0;

  template <class F>
  void fields(F&& f) {
    f("paper", paper);
    f("particles", particles);
    f("seed", seed);
    f("isa", isa);
    f("threshold", threshold);
    f("risk", risk);
    f("block_cycles", block_cycles);
    f("block_equivalents", block_equivalents);
    f("lengths", lengths);
    f("clock", clock);
    f("indices", indices);
    f("length_sds", length_sds);
    f("index_sd", index_sd);
    f("index_share_sd", index_share_sd);
    f("index_gain_sd", index_gain_sd);
    f("index_offset_sd", index_offset_sd);
    f("start_cycles", start_cycles);
    f("start_mean", start_mean);
    f("start_sd", start_sd);
    f("edges", edges);
    f("covariance", covariance);
    f("roughness", roughness);
    f("law", law);
    f("law_low", law_low);
    f("law_high", law_high);
    f("law_slope", law_slope);
    f("process_sd", process_sd);
    f("step_cycles", step_cycles);
  }
  const char* problem() const;
};

// NaN is a missing reading.
struct Inspection {
  double cycles, length, index;
};

}  // namespace estikit::crack
