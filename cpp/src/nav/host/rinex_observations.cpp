#include <algorithm>
#include <cmath>

#include "estikit/nav/rinex.hpp"

namespace estikit::nav {
namespace {

constexpr std::size_t kFieldWidth = 16, kValueWidth = 14, kOldLineWidth = 80;
constexpr int kMostTypes = 400;
constexpr std::size_t kNone = std::string_view::npos;

// Best first. On L2 every GPS satellite has W, and only the newer ones the civil signals.
int rank_of(System system, int band, char attribute) {
  const std::string_view order = system == kGps && band == 2 ? "WPYDLXSC" : "CQXILSPWYBDZA";
  return static_cast<int>(std::min(order.find(attribute), order.size()));
}

}  // namespace

void ObservationReader::begin(char kind, char system) {
  if (kind != 'O') fail("this RINEX file holds no observations; navigation files go after --nav");
  time_system = system == 'C' ? "BDT" : (system == 'R' ? "GLO" : "GPS");
}

void ObservationReader::add_type(System system, std::string_view type, int column) {
  if (type.size() < 2) return;
  const char attribute = at(type, 2);
  int band = type[1] - '0';
  // RINEX 2.12 names the civil signals by letters, and B1I was band 1 before 3.03.
  if (type[1] == 'A' || type[1] == 'C') band = type[1] == 'A' ? 1 : 2;
  if (system == kBeidou && band == 1 && (version < 3.025 || attribute == 'I')) band = 2;
  std::size_t kind = std::string_view("CLDSP").find(type[0]);
  if (kind == kNone || frequency_of(system, band) == 0) return;
  // In RINEX 2 the phase of L2 goes with P2, and that of L1 with C1.
  if (version < 3 && band == 2 && kind % 4 == 0) kind = 4 - kind;
  std::vector<Tracking>& list = trackings_[system];
  const char key = type[1] > '9' ? 'C' : attribute;
  const Tracking fresh{band, rank_of(system, band, key), key, {-1, -1, -1, -1, -1}};
  auto found = std::find_if(list.begin(), list.end(), [&](const Tracking& other) {
    return other.band > band || (other.band == band && other.rank >= fresh.rank);
  });
  if (found == list.end() || found->band != band || found->attribute != key) {
    found = list.insert(found, fresh);
  }
  found->columns[kind] = column;
}

void ObservationReader::read_header(std::string_view label, std::string_view line) {
  const bool old_types = label == "# / TYPES OF OBSERV";
  if (old_types || label == "SYS / # / OBS TYPES") {
    if (!field(line, 0, 6).empty()) {
      const int count = whole_number(line, 1, 5);
      if (count < 0 || count > kMostTypes) return fail("the number of observation types is wrong");
      listing_system_ = static_cast<int>(std::string_view("GECJ").find(at(line, 0)));
      listed_types_ = 0;
      for (int system = 0; system < kBeacon; ++system) {
        if (!old_types && system != listing_system_) continue;
        trackings_[system].clear();
        type_counts_[system] = count;
      }
    }
    const int width = old_types ? 6 : 4;
    for (int start = 6; start + width <= 60; start += width, ++listed_types_) {
      for (int system = 0; system < kBeacon; ++system) {
        if ((old_types || system == listing_system_) && listed_types_ < type_counts_[system]) {
          add_type(static_cast<System>(system), field(line, start, width), listed_types_);
        }
      }
    }
    listed_types_ = std::min(listed_types_, kMostTypes);
  } else if (label == "APPROX POSITION XYZ" || label == "ANTENNA: DELTA H/E/N") {
    auto& values = label[1] == 'P' ? approximate_position : antenna_offset;
    for (int i = 0; i < 3; ++i) values[i] = number(line, 14 * i, 14);
    // Writers often misalign these, and the observations do not depend on them.
    if (!problem.empty()) values = {};
    problem.clear();
  } else if (label == "TIME OF FIRST OBS") {
    for (const char* name : {"GPS", "GLO", "BDT"}) {
      if (field(line, 43, 17) == name) time_system = name;
    }
  } else if (label == "WAVELENGTH FACT L1/2") {
    if (whole_number(line, 12, 6) == 0) squared_l2_ = whole_number(line, 6, 6) == 2;
  } else if (label == "SYS / SCALE FACTOR" && whole_number(line, 2, 4) > 1) {
    fail("scaled observations are not supported; convert the file without a scale factor");
  }
}

void ObservationReader::read_epoch_line(std::string_view line) {
  const bool old = version < 3;
  if (!old && line[0] != '>') {
    return fail("an epoch, which starts with >, should stand here; mend the epoch above");
  }
  flag_ = whole_number(line, old ? 26 : 29, 3);
  const int count = whole_number(line, old ? 29 : 32, 3);
  if (count < 0 || count > 999) return fail("the epoch's number of satellites is wrong");
  if (flag_ >= 2 && flag_ <= 5) {
    event_lines_ = count;
    return;
  }
  if (*std::max_element(type_counts_.begin(), type_counts_.end()) == 0) {
    return fail("the header lists no observation types of GPS, Galileo, BeiDou or QZSS");
  }
  int epoch_week = 0;
  if (!date(line, old ? 1 : 2, old ? 2 : 4, 11, epoch_week, time_)) return;
  if (week < 0) week = epoch_week;
  time_ += (epoch_week - week) * kWeekSeconds;
  satellites_ = count;
  satellites_read_ = 0;
  listed_.clear();
  epoch_.clear();
  if (old) read_satellite_list(line);
}

void ObservationReader::read_satellite_list(std::string_view line) {
  for (int start = 32; start < 68 && static_cast<int>(listed_.size()) < satellites_; start += 3) {
    listed_.push_back(satellite_number(at(line, start), whole_number(line, start + 1, 2)));
  }
}

void ObservationReader::read_satellite(int satellite, std::string_view fields) {
  const auto value = [&](int column) {
    const double found = column < 0 ? kMissing : number(fields, column * kFieldWidth, kValueWidth);
    return found == 0 ? kMissing : found;
  };
  if (satellite > 0) {
    const std::size_t first = epoch_.size();
    std::array<char, 8> attributes = last_attribute_[satellite];
    for (const Tracking& tracking : trackings_[system_of(satellite)]) {
      const bool have_band = epoch_.size() > first && epoch_.back().band == tracking.band;
      if (have_band && !std::isnan(epoch_.back().phase)) continue;
      double code = value(tracking.columns[0]), phase = value(tracking.columns[1]);
      if (std::isnan(code)) code = value(tracking.columns[4]);
      const char mark =
          std::isnan(phase) ? ' ' : at(fields, tracking.columns[1] * kFieldWidth + kValueWidth);
      const int lock = mark >= '0' && mark <= '7' ? mark - '0' : 0;
      // A phase that may be half a cycle out has no integer ambiguity.
      if ((lock & 2) != 0 || (squared_l2_ && tracking.band == 2)) phase = kMissing;
      if (std::isnan(code) || (have_band && std::isnan(phase))) continue;
      if (have_band) epoch_.pop_back();
      const char before = last_attribute_[satellite][tracking.band];
      const bool slip =
          (lock & 1) != 0 || flag_ == 1 || (before != 0 && before != tracking.attribute);
      attributes[tracking.band] = tracking.attribute;
      epoch_.push_back({time_, static_cast<double>(satellite), static_cast<double>(tracking.band),
                        code, phase, value(tracking.columns[2]), value(tracking.columns[3]),
                        slip ? 1.0 : 0.0});
    }
    last_attribute_[satellite] = attributes;
  }
  if (++satellites_read_ == satellites_) close_epoch();
}

void ObservationReader::close_epoch() {
  satellites_ = 0;
  // Flag 6 lists slips that were repaired, in the form of observations.
  if (flag_ > 1 || !problem.empty()) return;
  if (time_ <= last_time_) {
    ++unordered_epochs;
    return;
  }
  last_time_ = time_;
  rows.insert(rows.end(), epoch_.begin(), epoch_.end());
}

void ObservationReader::read_body(std::string_view line) {
  if (event_lines_ > 0) {
    --event_lines_;
    read_header(label_of(line), line);
  } else if (satellites_ == 0) {
    if (!field(line, 0, kNone).empty() && label_of(line) != "COMMENT") read_epoch_line(line);
  } else if (version >= 3) {
    if (at(line, 0) == '>')
      return fail("the epoch above has fewer satellites than it states; mend it");
    read_satellite(satellite_number(at(line, 0), whole_number(line, 1, 2)),
                   line.substr(std::min<std::size_t>(3, line.size())));
  } else if (static_cast<int>(listed_.size()) < satellites_) {
    read_satellite_list(line);
  } else {
    const std::size_t size = joined_.size() + kOldLineWidth;
    (joined_ += line.substr(0, kOldLineWidth)).resize(size, ' ');
    if (size < type_counts_[kGps] * kFieldWidth) return;
    read_satellite(listed_[satellites_read_], joined_);
    joined_.clear();
  }
}

bool ObservationReader::end(std::string_view unfinished) {
  if (unfinished.empty()) return satellites_ == 0;
  if (satellites_ == 0) return event_lines_ > 0 || field(unfinished, 0, kNone).empty();
  // With no line end, only a line that reaches its last value is known to be whole.
  std::size_t length = joined_.size() + unfinished.size(), system = kGps;
  if (version >= 3) {
    length -= std::min<std::size_t>(3, length);
    system = std::string_view("GECJ").find(unfinished[0]);
  }
  if (system != kNone && length + 2 < type_counts_[system] * kFieldWidth) return false;
  if (unfinished.size() < kValueWidth) return false;
  read_body(unfinished);
  return satellites_ == 0;
}

}  // namespace estikit::nav
