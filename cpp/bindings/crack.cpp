#include <cstring>
#include <memory>

#include "estikit/crack/fixed_index.hpp"
#include "estikit/crack/predictor.hpp"
#include "steps.hpp"

namespace estikit::bindings {
namespace {

using py::literals::operator""_a;
using crack::DamageIndex, crack::IndexReading, crack::Predictor, crack::Prognosis;

template <class Sample>
Array run_index(DamageIndex& index, const ArrayOf<Sample>& records) {
  const py::ssize_t count = count_rows(records, index.size(), "records");
  Array rows = make_table(count, IndexReading::kRowSize);
  for_each_step(count, [&, in = records.data(), out = rows.mutable_data()](py::ssize_t k) {
    index.step(in + k * index.size()).to_row(out + k * IndexReading::kRowSize);
  });
  return rows;
}

Step step_of(Predictor& predictor) {
  const Argument reading{kNumber, Allow::kMissing};
  return {{{kNumber}, reading, reading},
          Prognosis::kRowSize,
          true,
          [&predictor](const double* sample, double* row) {
            const double length = sample[1] > 0 ? sample[1] : std::nan("");
            const StepStatus status = predictor.step({sample[0], length, sample[2]});
            predictor.prognosis().to_row(row);
            return status;
          }};
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  def_pack_config<crack::IndexConfig>(module, "pack_index_config");
  def_pack_config<crack::PredictorConfig>(module);
  py::class_<DamageIndex>(module, "DamageIndex")
      .def(py::init([](const py::dict& config) {
             return DamageIndex(config_from<crack::IndexConfig>(config));
           }),
           "config"_a)
      .def("run", &run_index<double>, "records"_a)
      .def("run_float32", &run_index<float>, "records"_a)
      .def("run_int16", &run_index<std::int16_t>, "records"_a);
  module.def(
      "fixed_index",
      [](const py::dict& config, const ArrayOf<std::int16_t>& records) {
        crack::FixedDamageIndex index(config_from<crack::IndexConfig>(config));
        const py::ssize_t count = count_rows(records, index.size(), "records");
        ArrayOf<std::int32_t> rows({count, py::ssize_t{3}});
        for_each_step(count, [&, out = rows.mutable_data()](py::ssize_t k) {
          const crack::FixedReading reading = index.step(records.data() + k * index.size());
          std::memcpy(out + 3 * k, &reading, sizeof reading);
        });
        return rows;
      },
      "config"_a, "records"_a);
  py::class_<Predictor> predictor_class(module, "Predictor");
  def_steps(predictor_class, step_of);
  predictor_class
      .def(py::init([](const py::dict& config) {
             return std::make_unique<Predictor>(config_from<crack::PredictorConfig>(config));
           }),
           "config"_a)
      .def("failure_cycles",
           [](Predictor& predictor) { return to_array(predictor.failure_cycles()); })
      .def(
          "lengths_at",
          [](Predictor& predictor, double cycles) {
            return to_array(predictor.lengths_at(cycles));
          },
          "cycles"_a)
      .def("state",
           [](const Predictor& predictor) { return to_array(pack_fields(predictor.state())); })
      .def(
          "restore",
          [](Predictor& predictor, const Array& numbers) {
            crack::CloudState state;
            return unpack_fields(numbers.data(), numbers.size(), state) && predictor.restore(state);
          },
          "state"_a);
}

}  // namespace estikit::bindings
