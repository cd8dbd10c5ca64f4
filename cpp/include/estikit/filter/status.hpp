// What every estimator reports about a step and about a measurement.
#pragma once

#include <limits>

namespace estikit {

enum class StepStatus {
  kOk,
  kNotFinite,     // an input was NaN or infinite; nothing changed
  kTimeReversed,  // the sample is not later than the one before; nothing changed
  kGap,           // samples are missing before this one; the uncertainty grew to cover them
  kDiverged,      // the estimate is not to be trusted
};

enum class MeasurementUse {
  kUsed,
  kMissing,
  kOutlier,   // beyond the gate
  kSingular,  // its predicted variance is not positive
  kStale,     // too far in time from the estimate
};

template <class T>
struct Innovation {
  T value = std::numeric_limits<T>::quiet_NaN();  // measured minus predicted
  T variance = std::numeric_limits<T>::quiet_NaN();
  MeasurementUse use = MeasurementUse::kMissing;
};

inline constexpr double kLogTwoPi = 1.8378770664093453;

}  // namespace estikit
