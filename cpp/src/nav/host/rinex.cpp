#include "estikit/nav/rinex.hpp"

#include <algorithm>
#include <cmath>

namespace estikit::nav {
namespace {

constexpr std::size_t kLongestLine = 1 << 16;

bool is_digit(char c) { return c >= '0' && c <= '9'; }

// Fortran's forms too, as in -.5D+01, whatever the locale.
bool parse(std::string_view text, double& value) {
  std::size_t i = 0;
  const auto negative = [&] {
    if (i >= text.size() || (text[i] != '-' && text[i] != '+')) return false;
    return text[i++] == '-';
  };
  const double sign = negative() ? -1 : 1;
  unsigned long long digits = 0;
  int count = 0, exponent = 0;
  for (bool fraction = false; i < text.size() && count < 19; ++i) {
    if (is_digit(text[i])) {
      digits = digits * 10 + (text[i] - '0');
      ++count;
      exponent -= fraction ? 1 : 0;
    } else if (text[i] == '.' && !fraction) {
      fraction = true;
    } else {
      break;
    }
  }
  if (i + 1 < text.size() && std::string_view("DdEe").find(text[i]) != std::string_view::npos) {
    ++i;
    const bool down = negative();
    int power = 0;
    if (i == text.size()) return false;
    for (; i < text.size() && is_digit(text[i]) && power < 100; ++i)
      power = power * 10 + text[i] - '0';
    exponent += down ? -power : power;
  }
  value = sign * static_cast<double>(digits);
  if (exponent == -3) {
    value /= 1000;
  } else if (exponent != 0) {
    value = exponent < 0 ? value / std::pow(10, -exponent) : value * std::pow(10, exponent);
  }
  return count > 0 && i == text.size() && std::isfinite(value);
}

// Since 6 January 1980.
int gps_days(int year, int month, int day) {
  const int y = year - (month <= 2 ? 1 : 0), from_march = (month + 9) % 12;
  return 365 * y + y / 4 - y / 100 + y / 400 + (153 * from_march + 2) / 5 + day - 723126;
}

}  // namespace

void RinexReader::feed(std::string_view bytes) {
  while (problem.empty() && !bytes.empty()) {
    const std::size_t stop = bytes.find('\n');
    if (stop == std::string_view::npos) {
      partial_ += bytes.substr(0, kLongestLine);
      if (partial_.size() >= kLongestLine) fail("the line has no end, so this is not RINEX");
      return;
    }
    if (partial_.empty()) {
      read_line(bytes.substr(0, stop));
    } else {
      read_line(partial_ += bytes.substr(0, stop));
      partial_.clear();
    }
    bytes.remove_prefix(stop + 1);
  }
}

void RinexReader::finish() {
  if (!problem.empty()) return;
  if (in_header_) {
    if (!partial_.empty()) read_line(partial_);
    if (in_header_)
      fail(line_number == 0 ? "the file is empty" : "the file ends inside its header");
    return;
  }
  partial_.erase(partial_.find_last_not_of(std::string_view("\r\x1a\0", 3)) + 1);
  line_number += partial_.empty() ? 0 : 1;
  cut_off = !end(partial_);
}

void RinexReader::read_line(std::string_view line) {
  while (!line.empty() && line.back() == '\r') line.remove_suffix(1);
  if (++line_number == 1) {
    if (line.substr(0, 3) == "\xEF\xBB\xBF") line.remove_prefix(3);
    if (label_of(line) != "RINEX VERSION / TYPE") {
      return fail("this is not RINEX, which starts with RINEX VERSION / TYPE");
    }
    version = number(line, 0, 9);
    if (!(version >= 2 && version < 5)) return fail("only RINEX 2, 3 and 4 can be read");
    begin(at(line, 20), at(line, 40));
  } else if (!in_header_) {
    read_body(line);
  } else if (label_of(line) == "END OF HEADER") {
    in_header_ = false;
  } else {
    read_header(label_of(line), line);
  }
}

void RinexReader::fail(const std::string& message) {
  if (problem.empty()) problem = message;
}

std::string_view RinexReader::field(std::string_view line, std::size_t start, std::size_t width) {
  std::string_view text = line.substr(std::min(start, line.size()), width);
  while (!text.empty() && text.front() == ' ') text.remove_prefix(1);
  while (!text.empty() && text.back() == ' ') text.remove_suffix(1);
  return text;
}

double RinexReader::number(std::string_view line, std::size_t start, std::size_t width) {
  const std::string_view text = field(line, start, width);
  double value = kMissing;
  if (text.empty() || parse(text, value)) return value;
  std::string shown(text);
  std::replace_if(shown.begin(), shown.end(), [](char c) { return c < ' ' || c > '~'; }, '?');
  fail("'" + shown + "' at column " + std::to_string(start + 1) +
       " is not a number; mend or remove this record");
  return kMissing;
}

int RinexReader::whole_number(std::string_view line, std::size_t start, std::size_t width) {
  const double value = number(line, start, width);
  return std::fabs(value) < 1e6 ? static_cast<int>(value) : 0;
}

bool RinexReader::date(std::string_view line, std::size_t start, std::size_t year_width,
                       std::size_t seconds_width, int& week, double& seconds) {
  int year = whole_number(line, start, year_width);
  if (year_width == 2) year += year < 80 ? 2000 : 1900;
  const std::size_t next = start + year_width;
  const int month = whole_number(line, next, 3), day = whole_number(line, next + 3, 3);
  const int hour = whole_number(line, next + 6, 3), minute = whole_number(line, next + 9, 3);
  const double second = number(line, next + 12, seconds_width);
  if (year < 1980 || year > 2200 || month < 1 || month > 12 || day < 1 || day > 31 || hour < 0 ||
      hour > 24 || minute < 0 || minute > 60 || !(second >= 0 && second <= 61)) {
    fail("a date and time should stand here; mend or remove this record");
    return false;
  }
  const int days = std::max(gps_days(year, month, day), 0);
  week = days / 7;
  seconds = (days % 7) * 86400 + hour * 3600 + minute * 60 + second;
  return true;
}

int RinexReader::satellite_number(char letter, int prn) {
  const std::size_t system = std::string_view("GECJ").find(letter == ' ' ? 'G' : letter);
  if (system != std::string_view::npos && prn > 0 && prn < 100) {
    return static_cast<int>(system) * 100 + prn;
  }
  if (letter < 'A' || letter > 'Z') {
    fail("a satellite, such as G05, should be named here; mend or remove this record");
  } else if (system == std::string_view::npos && skipped.find(letter) == std::string::npos) {
    skipped += letter;
  }
  return -1;
}

}  // namespace estikit::nav
