#include <algorithm>
#include <cmath>

#include "estikit/nav/rinex.hpp"

namespace estikit::nav {
namespace {

constexpr std::size_t kWidth = 19;
// The eighth line holds nothing that is used.
constexpr std::size_t kOrbitValues = 27, kIonosphereValues = 8;

}  // namespace

void NavigationReader::begin(char kind, char system) {
  if (std::string_view("NEGHLJ").find(kind) == std::string_view::npos) {
    return fail("this RINEX file holds no navigation messages; give one that does after --nav");
  }
  // RINEX 2 has a file for each system, and its records do not name it.
  if (kind == 'N') system_ = system == 'E' || system == 'J' || system == 'C' ? system : 'G';
  if (kind == 'E' || kind == 'L') system_ = 'E';
  if (kind == 'G' || kind == 'H') system_ = kind == 'G' ? 'R' : 'S';
  if (kind == 'J') system_ = kind;
}

void NavigationReader::read_header(std::string_view label, std::string_view line) {
  const bool old = (label == "ION ALPHA" || label == "ION BETA") && system_ == 'G';
  const std::string_view name = field(line, 0, 4);
  if (!old && !(label == "IONOSPHERIC CORR" && (name == "GPSA" || name == "GPSB"))) return;
  const int first = label == "ION BETA" || name == "GPSB" ? 4 : 0;
  for (int i = 0; i < 4; ++i) {
    const double value = number(line, (old ? 2 : 5) + 12 * i, 12);
    klobuchar[first + i] = std::isnan(value) ? 0 : value;
  }
}

void NavigationReader::open_record(std::string_view line) {
  const bool old = version < 3;
  satellite_ = satellite_number(old ? system_ : line[0], whole_number(line, old ? 0 : 1, 2));
  const bool dated =
      satellite_ > 0 && date(line, old ? 3 : 4, old ? 2 : 4, old ? 5 : 3, week_, toc_);
  record_ = dated ? Record::kOrbit : Record::kSkipped;
}

void NavigationReader::read_body(std::string_view line) {
  if (field(line, 0, std::string_view::npos).empty()) return;
  if (line[0] == '>') {
    close_record();
    const std::string_view kind = field(line, 2, 3), message = field(line, 10, 4);
    const bool legacy = message == "LNAV" || message == "INAV" || message == "FNAV" ||
                        message == "D1" || message == "D2";
    record_ = Record::kSkipped;
    if (kind == "EPH" && satellite_number(at(line, 6), 1) > 0 && legacy) {
      record_ = Record::kAnnouncedOrbit;
    }
    if (kind == "ION" && at(line, 6) == 'G' && klobuchar[0] == 0) record_ = Record::kIonosphere;
    return;
  }
  const bool named = !field(line, 0, 2).empty();
  if (named && (version < 4 || record_ == Record::kAnnouncedOrbit)) {
    close_record();
    open_record(line);
  }
  if (record_ == Record::kNone) return fail("a satellite, such as G05, should start this line");
  if ((record_ != Record::kOrbit && record_ != Record::kIonosphere) ||
      values_.size() >= kOrbitValues) {
    return;
  }
  for (std::size_t i = values_.empty() ? 1 : 0; i < 4; ++i) {
    const double value = number(line, (version < 3 ? 3 : 4) + kWidth * i, kWidth);
    values_.push_back(std::isnan(value) ? 0 : value);
  }
}

void NavigationReader::close_record() {
  const std::vector<double>& v = values_;
  if (record_ == Record::kIonosphere && v.size() >= kIonosphereValues) {
    std::copy_n(v.begin(), kIonosphereValues, klobuchar.begin());
  } else if (record_ == Record::kOrbit && v.size() < kOrbitValues) {
    fail("the record above has too few lines; remove it");
  } else if (record_ == Record::kOrbit && v[10] > 1000 && v[8] >= 0 && v[8] < 1) {
    const System system = system_of(satellite_);
    const double lag = system == kBeidou ? kBeidouLag : 0;
    // The week comes from the date, so a week number that has rolled over does no harm.
    const double toe = toc_ + std::remainder(v[11] - toc_, kWeekSeconds);
    const auto bits = [](double value) { return static_cast<int>(std::clamp(value, 0.0, 1e6)); };
    // The lowest bit of QZSS's health is that of L6, which is not used.
    const int health = system == kQzss ? bits(v[24]) & ~1 : bits(v[24]);
    const bool fnav =
        system == kGalileo && (bits(v[20]) & 0x300) != 0x200 && (bits(v[20]) & 0x102) != 0;
    // clang-format off
    rows.push_back({static_cast<double>(satellite_), static_cast<double>(week_), toc_ + lag, toe + lag,
                    v[0], v[1], v[2],
                    v[10], v[8], v[15], v[13], v[17], v[6], v[5], v[18], v[19],
                    v[7], v[9], v[16], v[4], v[12], v[14],
                    v[23], static_cast<double>(health),
                    v[25], system == kGalileo || system == kBeidou ? v[26] : 0, fnav ? 1.0 : 0.0});
    // clang-format on
  }
  values_.clear();
  record_ = Record::kNone;
}

bool NavigationReader::end(std::string_view unfinished) {
  const bool complete = record_ != Record::kOrbit || values_.size() >= kOrbitValues;
  if (complete) close_record();
  return complete && field(unfinished, 0, 2).empty();
}

}  // namespace estikit::nav
