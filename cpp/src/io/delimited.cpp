#include "estikit/io/delimited.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <limits>

namespace estikit::io {
namespace {

constexpr std::size_t kLongestNumber = 64, kLongestFormatted = 400;
constexpr auto kNowhere = std::string_view::npos;

bool is_blank(char c) { return c == ' ' || c == '\t'; }

std::string_view trimmed(std::string_view cell) {
  while (!cell.empty() && is_blank(cell.front())) cell.remove_prefix(1);
  while (!cell.empty() && is_blank(cell.back())) cell.remove_suffix(1);
  return cell;
}

bool parse(const char* first, const char* last, double& value) {
#ifdef __cpp_lib_to_chars
  const auto [end, error] = std::from_chars(first, last, value);
  return end == last && error == std::errc();
#else
  const std::string text(first, last);
  char* end = nullptr;
  value = std::strtod(text.c_str(), &end);
  return *end == 0 && text.find_first_of("xX") == kNowhere;
#endif
}

bool read_number(std::string_view cell, char mark, double& value) {
  value = std::numeric_limits<double>::quiet_NaN();
  if (cell.empty()) return true;
  if (cell.size() > 1 && cell[0] == '+' && cell[1] != '-') cell.remove_prefix(1);
  if (mark == '.') return parse(cell.data(), cell.data() + cell.size(), value);
  if (cell.size() > kLongestNumber) return false;
  char pointed[kLongestNumber];
  std::transform(cell.begin(), cell.end(), pointed,
                 [](char c) { return c == ',' ? '.' : (c == '.' ? '?' : c); });
  return parse(pointed, pointed + cell.size(), value);
}

bool split_at_blanks(std::string_view line, std::vector<std::string_view>& cells) {
  for (line = trimmed(line); !line.empty(); line = trimmed(line.substr(cells.back().size()))) {
    if (line[0] == '"' || line[0] == '(' || line[0] == '[') return false;
    cells.push_back(
        line.substr(0, std::find_if(line.begin(), line.end(), is_blank) - line.begin()));
  }
  return true;
}

bool split(std::string_view line, char delimiter, std::vector<std::string_view>& cells) {
  cells.clear();
  if (delimiter == ' ') return split_at_blanks(line, cells);
  for (std::size_t start = 0, end = 0; end != kNowhere; start = end + 1) {
    while (start < line.size() && line[start] == ' ') ++start;
    if (start == line.size() || line[start] != '"') {
      end = line.find(delimiter, start);
      cells.push_back(trimmed(line.substr(start, end - start)));
      continue;
    }
    const std::size_t closing = line.find('"', start + 1);
    if (closing == kNowhere) return false;
    end = closing + 1 == line.size() ? kNowhere : closing + 1;
    if (end != kNowhere && line[end] != delimiter) return false;
    cells.push_back(trimmed(line.substr(start + 1, closing - start - 1)));
  }
  return true;
}

// Appends eight digits at once, if there are as many: pairs, then fours, then all.
bool take_eight_digits(const char* text, std::uint64_t& digits) {
  std::uint64_t word = 0;
  for (int i = 0; i < 8; ++i) word |= std::uint64_t{static_cast<unsigned char>(text[i])} << (8 * i);
  word ^= 0x3030303030303030U;
  if (((word | (word + 0x0606060606060606U)) & 0xF0F0F0F0F0F0F0F0U) != 0) return false;
  word = (word * 10 + (word >> 8)) & 0x00FF00FF00FF00FFU;
  word = (word * 100 + (word >> 16)) & 0x0000FFFF0000FFFFU;
  digits = digits * 100'000'000 + ((word * 10'000 + (word >> 32)) & 0xFFFFFFFFU);
  return true;
}

// A short decimal is a quotient of two exact doubles, so one division rounds it rightly.
// Returns where it ends, or null.
inline const char* read_short_decimal(const char* next, const char* end, char mark, double& value) {
  static constexpr double kPowers[] = {1,   1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                       1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
  const bool negative = next < end && *next == '-';
  next += negative ? 1 : 0;
  std::uint64_t digits = 0;
  const auto take_digits = [&] {
    const char* first = next;
    for (; next < end && static_cast<unsigned>(*next - '0') < 10; ++next)
      digits = 10 * digits + (*next - '0');
    return next - first;
  };
  const std::ptrdiff_t whole = take_digits();
  std::ptrdiff_t places = 0;
  if (next < end && *next == mark) {
    ++next;
    if (end - next >= 8 && take_eight_digits(next, digits)) {
      next += 8;
      places = 8;
    }
    places += take_digits();
  }
  if (whole == 0 || whole + places > 15) return nullptr;
  value = static_cast<double>(static_cast<std::int64_t>(digits)) / kPowers[places] *
          (1 - 2 * static_cast<int>(negative));
  return next;
}

class RowReader {
 public:
  RowReader(const Dialect& dialect, double* numbers, std::size_t stride)
      : dialect_(dialect),
        numbers_(numbers),
        stride_(stride),
        values_(dialect.least_cells),
        is_number_(dialect.least_cells) {
    for (const int position : dialect.numbers) is_number_[position] = 1;
    // A cell that is wanted both ways takes the careful path.
    for (const int position : dialect.texts) both_ways_ = both_ways_ || is_number_[position] != 0;
  }

  bool read(std::string_view line, Scan& scan) {
    if ((both_ways_ || !read_usual_row(line)) && !read_cells(line)) return false;
    double* out = numbers_ + scan.lines.size();
    for (std::size_t i = 0; i < dialect_.numbers.size(); ++i)
      out[i * stride_] = values_[dialect_.numbers[i]];
    for (const int position : dialect_.texts) scan.texts.push_back(cells_[position]);
    return true;
  }

 private:
  // The usual row of a logger, in one pass: short decimals, no quotes, and no blanks after them.
  bool read_usual_row(std::string_view line) {
    const char *next = line.data(), *end = next + line.size();
    const char delimiter = dialect_.delimiter;
    const char mark = dialect_.decimal_mark == delimiter ? '\n' : dialect_.decimal_mark;
    cells_.resize(values_.size());
    for (std::size_t i = 0; i < values_.size(); ++i) {
      if (i > 0 && (next == end || *next != delimiter)) return false;
      next += i > 0 ? 1 : 0;
      if (is_number_[i] != 0) {
        while (next < end && *next == ' ') ++next;
        next = read_short_decimal(next, end, mark, values_[i]);
        if (next == nullptr) return false;
        continue;
      }
      if (delimiter == ' ' || (next < end && (*next == '"' || *next == ' '))) return false;
      const std::string_view rest(next, end - next);
      const std::string_view cell = rest.substr(0, rest.find(delimiter));
      cells_[i] = trimmed(cell);
      next += cell.size();
    }
    return next == end;
  }

  bool read_cells(std::string_view line) {
    if (!split(line, dialect_.delimiter, cells_)) return false;
    const auto count = static_cast<int>(cells_.size());
    if (count < dialect_.least_cells) return false;
    for (int i = dialect_.most_cells; i < count; ++i) {
      if (!cells_[i].empty()) return false;
    }
    return std::all_of(dialect_.numbers.begin(), dialect_.numbers.end(), [this](int position) {
      const std::string_view cell = cells_[position];
      return read_number(cell, dialect_.decimal_mark, values_[position]);
    });
  }

  const Dialect& dialect_;
  double* numbers_;
  std::size_t stride_;
  std::vector<double> values_;
  std::vector<char> is_number_;
  bool both_ways_ = false;
  std::vector<std::string_view> cells_;
};

}  // namespace

std::size_t count_lines(std::string_view text) {
  std::size_t count = 1;
  for (auto at = text.find('\n'); at != kNowhere; at = text.find('\n', at + 1)) ++count;
  return count;
}

bool has_lone_return(std::string_view text) {
  for (auto at = text.find('\r'); at != kNowhere; at = text.find('\r', at + 1)) {
    if (at + 1 == text.size() || text[at + 1] != '\n') return true;
  }
  return false;
}

Scan scan_rows(std::string_view text, std::int64_t first_line, const Dialect& dialect,
               double* numbers, std::size_t stride) {
  Scan scan;
  scan.lines.reserve(stride);
  scan.texts.reserve(stride * dialect.texts.size());
  RowReader reader(dialect, numbers, stride);
  std::string_view last_plain;
  const auto is_filler = [&](char c) { return is_blank(c) || c == '"' || c == dialect.delimiter; };
  for (std::int64_t number = 1; !text.empty(); ++number) {
    std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(text.size(), line.size() + 1));
    if (!line.empty() && line.back() == '\r') line.remove_suffix(1);
    scan.longest_line = std::max(scan.longest_line, line.size());
    const auto start = std::find_if_not(line.begin(), line.end(), is_filler);
    if (number < first_line || start == line.end()) continue;
    const bool may_be_comment = *start == '#' || *start == '%' || *start == '/';
    if (may_be_comment || !reader.read(line, scan)) {
      scan.others.emplace_back(number, line);
      continue;
    }
    scan.lines.push_back(number);
    last_plain = line;
  }
  if (scan.lines.empty()) return scan;
  const std::pair last(scan.lines.back(), last_plain);
  scan.others.insert(std::lower_bound(scan.others.begin(), scan.others.end(), last), last);
  scan.lines.pop_back();
  scan.texts.resize(scan.lines.size() * dialect.texts.size());
  return scan;
}

void append_row(const double* values, const std::vector<CellFormat>& formats,
                const std::vector<std::string>& words, std::string& out) {
  for (const CellFormat& format : formats) {
    const double value = *values++;
    if (format.kind == 's') {
      out += words.at(static_cast<std::size_t>(value));
    } else if (!std::isnan(value)) {
      char text[kLongestFormatted];
#ifdef __cpp_lib_to_chars
      const auto kind = format.kind == 'f' ? std::chars_format::fixed : std::chars_format::general;
      out.append(text, std::to_chars(text, text + sizeof text, value, kind, format.precision).ptr);
#else
      std::snprintf(text, sizeof text, format.kind == 'f' ? "%.*f" : "%.*g", format.precision,
                    value);
      out += text;
#endif
    }
    out += &format == &formats.back() ? '\n' : ',';
  }
}

}  // namespace estikit::io
