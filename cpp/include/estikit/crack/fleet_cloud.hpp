// The default filter. A particle is a reading of the fleet's clock, which stands for a length.
//
// How much slower than the fleet the specimen grows is a Gaussian process along the crack, and the
// sensor's gain and offset are Gaussian too. Given a particle's path they are solved exactly, so
// they cannot degenerate. An interval is one draw however long it is: there is no step size.
//
// The particles form groups of fixed size, one for each length noise and each origin: starting
// where the fleet does, starting anywhere, and unlike the fleet. The data weigh the groups.
#pragma once

#include "estikit/crack/cloud.hpp"
#include "estikit/math/random.hpp"

namespace estikit::crack {

class FleetCloud final : public Cloud {
 public:
  enum Origin { kAnchored, kFree, kStranger, kOrigins };

  explicit FleetCloud(const PredictorConfig& config);
  Doubts update(const Inspection& inspection) override;
  void lengths_at(double cycles, double* lengths) override;
  void lives(double* cycles) override;

 private:
  // A particle's values; its mean slowness on each segment follows.
  enum Value { kClock, kGain, kOffset, kGainVariance, kGainOffset, kOffsetVariance, kSlowness };
  struct Group {
    int first, count;
    Origin origin;
    double length_sd;
    double* covariance;
  };
  // The mean slowness over a stretch of the clock. It is `shares_` times the segments'.
  struct Stretch {
    double variance;
    int first, last;
  };

  Group group(int index);
  double* particle(int index) { return &state.values[static_cast<std::size_t>(index) * stride_]; }
  RandomKey key(std::uint32_t stream) const;
  double clock_at(double length) const { return Place(config_.lengths, length).in(config_.clock); }

  void average(const Group& group);
  Stretch stretch(const Group& group, double from, double to);
  Stretch stretch_ahead(const Group& group, double cycles);
  double slowness(const Stretch& stretch, const double* values) const;

  void place(const Group& group, const Inspection& inspection);
  void advance(const Group& group, double cycles, double length);
  double weigh(const Group& group, const Inspection& inspection, int index);
  void resample(const Group& group);

  PredictorConfig config_;
  int segments_, stride_, groups_;
  double length_span_, index_span_;
  std::vector<double> mean_, shares_, spread_, weights_, spare_;
  std::vector<int> ancestors_;
};

}  // namespace estikit::crack
