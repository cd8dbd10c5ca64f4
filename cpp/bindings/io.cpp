#include <pybind11/stl.h>

#include "common.hpp"
#include "estikit/io/delimited.hpp"

namespace estikit::bindings {
namespace {

using py::literals::operator""_a;
using Lines = std::vector<std::pair<std::int64_t, std::string_view>>;

// The numbers, a row for each column, and then the members of io::Scan.
std::tuple<Array, std::vector<std::string_view>, ArrayOf<std::int64_t>, Lines, std::size_t>
scan_rows(const py::bytes& bytes, std::int64_t first_line, char delimiter, char decimal_mark,
          std::pair<int, int> cells, const std::vector<int>& numbers,
          const std::vector<int>& texts) {
  for (const auto* positions : {&numbers, &texts}) {
    for (const int position : *positions) {
      if (position < 0 || position >= cells.first) raise_input_error("a column is beyond the row");
    }
  }
  const std::string_view text = bytes;
  const std::size_t stride = io::count_lines(text);
  Array table =
      make_table(static_cast<py::ssize_t>(numbers.size()), static_cast<py::ssize_t>(stride));
  double* out = table.mutable_data();
  io::Scan scan;
  {
    const py::gil_scoped_release release;
    scan = io::scan_rows(text, first_line,
                         {delimiter, decimal_mark, cells.first, cells.second, numbers, texts}, out,
                         stride);
  }
  return {table, std::move(scan.texts), to_array(scan.lines), std::move(scan.others),
          scan.longest_line};
}

py::bytes format_rows(const Array& table, const std::vector<std::pair<char, int>>& styles,
                      const std::vector<std::string>& words) {
  const auto columns = static_cast<py::ssize_t>(styles.size());
  std::vector<io::CellFormat> formats;
  formats.reserve(styles.size());
  for (const auto& [kind, precision] : styles) formats.push_back({kind, precision});
  std::string text;
  for_each_step(count_rows(table, columns, "table"), [&](py::ssize_t k) {
    io::append_row(table.data() + k * columns, formats, words, text);
  });
  return text;
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  module.def("scan_rows", &scan_rows, "text"_a, "first_line"_a, "delimiter"_a, "decimal_mark"_a,
             "cells"_a, "numbers"_a, "texts"_a);
  module.def(
      "has_lone_return", [](const py::bytes& text) { return io::has_lone_return(text); }, "text"_a);
  module.def("format_rows", &format_rows, "table"_a, "styles"_a, "words"_a);
}

}  // namespace estikit::bindings
