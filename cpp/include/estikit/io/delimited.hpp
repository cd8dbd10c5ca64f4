// The plain rows of a delimited table, read and written at the speed of the disk. What is not
// plain is left to io/table.py, which also has the messages.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace estikit::io {

struct Dialect {
  char delimiter;  // a space stands for any run of blanks
  char decimal_mark;
  int least_cells, most_cells;      // beyond the most, cells must be empty
  std::vector<int> numbers, texts;  // the cells to keep, by position
};

struct Scan {
  std::vector<std::string_view> texts;  // row by row
  std::vector<std::int64_t> lines;
  // The lines that are neither blank nor plain, and the last, which may be a total or cut off.
  std::vector<std::pair<std::int64_t, std::string_view>> others;
  std::size_t longest_line = 0;
};

std::size_t count_lines(std::string_view text);
// A carriage return that is not just before a newline.
bool has_lone_return(std::string_view text);

// Lines count from 1, and those before `first_line` are passed over. `numbers` gets a column after
// another, each of `stride` values, which must be count_lines(text) or more. An empty cell is NaN.
Scan scan_rows(std::string_view text, std::int64_t first_line, const Dialect& dialect,
               double* numbers, std::size_t stride);

struct CellFormat {
  char kind;  // 'f' or 'g' as in printf, or 's' for the word that the value numbers
  int precision;
};

// Appends a row of comma-separated cells, in which NaN is an empty one.
void append_row(const double* values, const std::vector<CellFormat>& formats,
                const std::vector<std::string>& words, std::string& out);

}  // namespace estikit::io
