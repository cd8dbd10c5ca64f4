// What all the extension modules share: arrays, configs from dicts, and interruptible loops.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>
#include <chrono>
#include <string>
#include <vector>

#include "estikit/math/fields.hpp"

namespace estikit::bindings {

namespace py = pybind11;

template <class T>
using ArrayOf = py::array_t<T, py::array::c_style | py::array::forcecast>;
using Array = ArrayOf<double>;

[[noreturn]] inline void raise_input_error(const std::string& message) {
  py::set_error(py::module_::import("estikit.errors").attr("InputError"), message.c_str());
  throw py::error_already_set();
}

inline void require_size(const py::array& array, py::ssize_t size, const char* name) {
  if (array.size() == size) return;
  raise_input_error(std::string(name) + " has " + std::to_string(array.size()) + " values where " +
                    std::to_string(size) + " are needed");
}

// The number of rows of a table with `columns` columns.
inline py::ssize_t count_rows(const py::array& table, py::ssize_t columns, const char* name) {
  if (table.ndim() == 2 && table.shape(1) == columns) return table.shape(0);
  raise_input_error(std::string(name) + " must have shape (rows, " + std::to_string(columns) + ")");
}

inline Array make_table(py::ssize_t rows, py::ssize_t columns) { return Array({rows, columns}); }

template <class T>
ArrayOf<T> to_array(const std::vector<T>& values) {
  return ArrayOf<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

inline py::object head(const py::array& table, py::ssize_t rows) {
  return table[py::slice(0, rows, 1)];
}

// For the cores' results, which lay themselves out as rows for Python and for the firmware link.
template <class Result>
Array to_row(const Result& result) {
  Array row(Result::kRowSize);
  result.to_row(row.mutable_data());
  return row;
}

// Members that the dict does not name keep their defaults.
template <class Config>
Config config_from(const py::dict& values) {
  Config config;
  std::size_t used = 0;
  config.fields([&](const char* name, auto& field) {
    using Field = std::decay_t<decltype(field)>;
    if (!values.contains(name)) return;
    ++used;
    const auto numbers = values[name].template cast<Array>();
    const double* next = numbers.data();
    if constexpr (kIsNumber<Field>) {
      require_size(numbers, 1, name);
      field = number_as<Field>(*next);
    } else {
      if constexpr (kIsList<Field>) field.resize(numbers.size());
      require_size(numbers, field.size(), name);
      for (auto& item : field) item = number_as<std::decay_t<decltype(item)>>(*next++);
    }
  });
  if (used != values.size()) raise_input_error("the config has a key that the core does not know");
  if (const char* problem = config.problem()) raise_input_error(problem);
  return config;
}

// Defines `name(config: dict)`, which gives the numbers that configure the firmware.
template <class Config>
void def_pack_config(py::module_& module, const char* name = "pack_config") {
  module.def(
      name,
      [](const py::dict& values) { return to_array(pack_fields(config_from<Config>(values))); },
      py::arg("config"));
}

// Calls step(i) for each i with the GIL released, and lets Ctrl-C through. The KeyboardInterrupt
// then carries rescue(steps done) as its `partial`.
template <class Step, class Rescue>
void for_each_step(py::ssize_t count, Step&& step, const Rescue& rescue) {
  using Clock = std::chrono::steady_clock;
  constexpr auto kSlice = std::chrono::milliseconds(50);
  py::ssize_t i = 0, batch = 1;
  while (i < count) {
    {
      const py::gil_scoped_release release;
      const auto start = Clock::now();
      for (const py::ssize_t end = std::min(count, i + batch); i < end; ++i) step(i);
      const auto took = Clock::now() - start;
      batch = took < kSlice / 2 ? batch * 2 : (took > kSlice ? (batch + 1) / 2 : batch);
    }
    if (PyErr_CheckSignals() == 0) continue;
    py::error_already_set interrupt;
    interrupt.value().attr("partial") = rescue(i);
    interrupt.restore();
    throw py::error_already_set();
  }
}

template <class Step>
void for_each_step(py::ssize_t count, Step&& step) {
  for_each_step(count, step, [](py::ssize_t) { return py::none(); });
}

}  // namespace estikit::bindings
