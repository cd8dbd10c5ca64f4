// Satellites, bands, and the records that pass from a file to a solution. Each record is a row of
// doubles, so Python's tables and the firmware's frames are read in place.
#pragma once

#include <cstddef>
#include <limits>

namespace estikit::nav {

inline constexpr double kLightSpeed = 299792458.0, kWeekSeconds = 604800;
inline constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();
inline constexpr double kL1Frequency = 1575.42e6;
inline constexpr double kBeidouLag = 14;  // s behind GPS time

// A satellite's number is 100 * system + PRN. A beacon is a transmitter on the ground.
enum System { kGps, kGalileo, kBeidou, kQzss, kBeacon, kSystems };
inline constexpr int kSatelliteNumbers = 100 * kSystems;
inline System system_of(double satellite) {
  return static_cast<System>(static_cast<int>(satellite) / 100);
}

// Of RINEX's band number; 0 if the system has no such band.
inline double frequency_of(System system, int band) {
  const bool has_e5b = system == kGalileo || system == kBeidou;
  switch (band) {
    case 1:
      return kL1Frequency;
    case 2:
      return system == kBeidou ? 1561.098e6 : (system == kGalileo ? 0 : 1227.6e6);
    case 5:
      return 1176.45e6;
    case 6:
      return system == kBeidou ? 1268.52e6 : (system == kGalileo ? 1278.75e6 : 0);
    case 7:
      return has_e5b ? 1207.14e6 : 0;
    default:
      return 0;
  }
}

// One band of one satellite, as the receiver gave it.
struct Observation {
  double time, satellite, band;
  double code, phase, doppler, strength;  // m, cycles, Hz, dB-Hz
  double slip;                            // 1 if the phase lost lock since the epoch before
};

// An observation in metres, less the satellite's clock and the base's error on the same signal.
struct Signal {
  double wavelength = 0, code = kMissing, phase = kMissing, strength = kMissing, slip = 0;
};

inline constexpr int kBands = 2;

// All that a solution needs of one satellite at one epoch.
struct Range {
  double time = 0, satellite = 0;
  double position[3] = {}, velocity[3] = {};  // at transmission, in that moment's Earth-fixed axes
  double orbit_sd = 0;
  double rate = kMissing;      // m/s, from the Doppler shift
  double base_age = kMissing;  // s; NaN without a base
  double combined = 0;         // the noise gain if the first code is ionosphere-free, else 0
  Signal signals[kBands];
};

template <class Record>
inline constexpr int kRowSizeOf = sizeof(Record) / sizeof(double);

template <class Record>
struct Rows {
  const Record* first = nullptr;
  std::ptrdiff_t count = 0;

  const Record* begin() const { return first; }
  const Record* end() const { return first + count; }
  const Record& operator[](std::ptrdiff_t i) const { return first[i]; }

  // Takes off the leading rows that share a time.
  Rows pop_epoch() {
    Rows epoch{first, count > 0 ? 1 : 0};
    while (epoch.count < count && first[epoch.count].time == first->time) ++epoch.count;
    first += epoch.count;
    count -= epoch.count;
    return epoch;
  }
};

using Epoch = Rows<Range>;

// What a position rests on.
enum class FixStatus { kCoast, kAided, kSingle, kDgps, kFloat, kFixed };

}  // namespace estikit::nav
