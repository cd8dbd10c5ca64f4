#include <memory>

#include "estikit/nav/lambda.hpp"
#include "estikit/nav/ranging.hpp"
#include "estikit/nav/rinex.hpp"
#include "nav_rows.hpp"

namespace estikit::bindings {
namespace {

using py::literals::operator""_a;

template <std::size_t N>
Array array_of(const std::array<double, N>& values) {
  return Array(N, values.data());
}

// `read` returns the rows that a piece completes; an empty piece ends the file.
template <class Reader>
py::class_<Reader> bind_reader(py::module_& module, const char* name) {
  return py::class_<Reader>(module, name)
      .def(py::init<>())
      .def(
          "read",
          [](Reader& reader, const py::bytes& piece) {
            const std::string_view bytes = piece;
            reader.rows.clear();
            {
              const py::gil_scoped_release release;
              bytes.empty() ? reader.finish() : reader.feed(bytes);
            }
            return table_of(reader.rows);
          },
          "piece"_a)
      .def_property_readonly("problem", [](const Reader& r) { return r.problem; })
      .def_property_readonly("line_number", [](const Reader& r) { return r.line_number; })
      .def_property_readonly("cut_off", [](const Reader& r) { return r.cut_off; })
      .def_property_readonly("skipped", [](const Reader& r) { return r.skipped; });
}

std::tuple<Array, bool, double, double, double> search_integers(const Array& values,
                                                                const Array& covariance) {
  const int size = static_cast<int>(values.size());
  require_size(covariance, values.size() * size, "covariance");
  nav::IntegerSearch search(size);
  for (int i = 0; i < size; ++i) {
    search.value(i) = values.data()[i];
    for (int j = 0; j <= i; ++j) search.covariance(i, j) = covariance.data()[i * size + j];
  }
  const nav::IntegerSearch::Result result = search.solve(size);
  Array integers(size);
  for (int i = 0; i < size; ++i) integers.mutable_data()[i] = search.value(i);
  return {integers, result.found, result.best, result.second, result.success_rate};
}

}  // namespace

void bind_gnss(py::module_& module) {
  using nav::NavigationReader, nav::ObservationReader;
  bind_reader<ObservationReader>(module, "ObservationReader")
      .def_readonly("week", &ObservationReader::week)
      .def_readonly("time_system", &ObservationReader::time_system)
      .def_readonly("unordered_epochs", &ObservationReader::unordered_epochs)
      .def_property_readonly(
          "approximate_position",
          [](const ObservationReader& r) { return array_of(r.approximate_position); })
      .def_property_readonly("antenna_offset",
                             [](const ObservationReader& r) { return array_of(r.antenna_offset); });
  bind_reader<NavigationReader>(module, "NavigationReader")
      .def_property_readonly("klobuchar",
                             [](const NavigationReader& r) { return array_of(r.klobuchar); });
  module.def("search_integers", &search_integers, "values"_a, "covariance"_a);
  py::class_<nav::Ranging>(module, "Ranging")
      .def(py::init([](const py::dict& config, const Array& ephemerides, int week) {
             return std::make_unique<nav::Ranging>(
                 config_from<nav::GnssConfig>(config),
                 rows_of<nav::Ephemeris>(ephemerides, "ephemerides"), week);
           }),
           "config"_a, "ephemerides"_a, "week"_a)
      .def(
          "run",
          [](const nav::Ranging& ranging, const Array& rover, const Array& base) {
            const auto of_rover = rows_of<nav::Observation>(rover, "rover");
            const auto of_base = rows_of<nav::Observation>(base, "base");
            std::vector<nav::Range> ranges;
            {
              const py::gil_scoped_release release;
              ranging.run(of_rover, of_base, ranges);
            }
            return table_of(ranges);
          },
          "rover"_a, "base"_a);
}

}  // namespace estikit::bindings
