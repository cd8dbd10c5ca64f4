// Readers of RINEX 2, 3 and 4. They take a file in pieces of any size, and stop at the first fault.
#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "estikit/nav/ephemeris.hpp"

namespace estikit::nav {

class RinexReader {
 public:
  void feed(std::string_view bytes);
  void finish();

  std::string problem;  // empty while all is well
  long line_number = 0;
  double version = 0;
  bool cut_off = false;  // the file ends inside a record, which was left out
  std::string skipped;   // the letters of systems that are not supported

 protected:
  ~RinexReader() = default;
  // `kind` and `system` are the letters of the first line.
  virtual void begin(char kind, char system) = 0;
  virtual void read_header(std::string_view label, std::string_view line) = 0;
  virtual void read_body(std::string_view line) = 0;
  // Given the last line if no line end follows it. Returns whether the last record is whole.
  virtual bool end(std::string_view unfinished) = 0;

  void fail(const std::string& message);
  // Columns count from 0. A blank field is NaN; anything else that is no number fails.
  double number(std::string_view line, std::size_t start, std::size_t width);
  int whole_number(std::string_view line, std::size_t start, std::size_t width);
  // Year, month, day, hour and minute from `start`, then seconds. False if it is no date.
  bool date(std::string_view line, std::size_t start, std::size_t year_width,
            std::size_t seconds_width, int& week, double& seconds);
  // -1 if its system is skipped.
  int satellite_number(char letter, int prn);
  static std::string_view field(std::string_view line, std::size_t start, std::size_t width);
  static std::string_view label_of(std::string_view line) { return field(line, 60, 20); }
  static char at(std::string_view line, std::size_t i) { return i < line.size() ? line[i] : ' '; }

 private:
  void read_line(std::string_view line);

  std::string partial_;
  bool in_header_ = true;
};

class ObservationReader final : public RinexReader {
 public:
  // Whole epochs; the caller may take them away between pieces. Of the ways in which a band was
  // tracked, each row has the best. Times count from the start of `week`, on the file's time scale.
  std::vector<Observation> rows;
  int week = -1;
  std::string time_system;
  std::array<double, 3> approximate_position{}, antenna_offset{};  // the offset is up, east, north
  long unordered_epochs = 0;                                       // left out

 private:
  // The columns of one way to track a band: code, phase, Doppler, strength, and a second code.
  struct Tracking {
    int band, rank;
    char attribute;
    std::array<int, 5> columns;
  };
  void begin(char kind, char system) override;
  void read_header(std::string_view label, std::string_view line) override;
  void read_body(std::string_view line) override;
  bool end(std::string_view unfinished) override;
  void add_type(System system, std::string_view type, int column);
  void read_epoch_line(std::string_view line);
  void read_satellite_list(std::string_view line);
  void read_satellite(int satellite, std::string_view fields);
  void close_epoch();

  std::array<std::vector<Tracking>, kBeacon> trackings_;
  std::array<int, kBeacon> type_counts_{};
  std::array<std::array<char, 8>, kSatelliteNumbers> last_attribute_{};
  int listing_system_ = -1, listed_types_ = 0;
  bool squared_l2_ = false;

  std::vector<Observation> epoch_;
  std::vector<int> listed_;  // RINEX 2 names the satellites before their records
  std::string joined_;
  int event_lines_ = 0, satellites_ = 0, satellites_read_ = 0, flag_ = 0;
  double time_ = 0, last_time_ = -1;
};

class NavigationReader final : public RinexReader {
 public:
  std::vector<Ephemeris> rows;
  std::array<double, 8> klobuchar{};  // GPS's; zeros if the file has none

 private:
  void begin(char kind, char system) override;
  void read_header(std::string_view label, std::string_view line) override;
  void read_body(std::string_view line) override;
  bool end(std::string_view unfinished) override;
  void open_record(std::string_view line);
  void close_record();

  enum class Record { kNone, kSkipped, kAnnouncedOrbit, kOrbit, kIonosphere };
  Record record_ = Record::kNone;
  char system_ = 'G';
  int satellite_ = 0, week_ = 0;
  double toc_ = 0;
  std::vector<double> values_;
};

}  // namespace estikit::nav
