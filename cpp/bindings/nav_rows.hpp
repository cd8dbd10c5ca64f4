// Tables of the nav records that are rows of doubles.
#pragma once

#include "common.hpp"
#include "estikit/nav/signals.hpp"

namespace estikit::bindings {

template <class Record>
nav::Rows<Record> rows_of(const Array& table, const char* name) {
  const py::ssize_t count = count_rows(table, nav::kRowSizeOf<Record>, name);
  return {reinterpret_cast<const Record*>(table.data()), count};
}

template <class Record>
Array table_of(const std::vector<Record>& records) {
  return Array({static_cast<py::ssize_t>(records.size()), py::ssize_t{nav::kRowSizeOf<Record>}},
               reinterpret_cast<const double*>(records.data()));
}

// Reading and ranging, in a translation unit with no Eigen.
void bind_gnss(py::module_& module);

}  // namespace estikit::bindings
