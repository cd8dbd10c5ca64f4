#include <memory>

#include "estikit/filter/bank.hpp"
#include "estikit/filter/kalman.hpp"
#include "estikit/filter/resample.hpp"
#include "estikit/filter/weights.hpp"
#include "steps.hpp"

namespace estikit::bindings {
namespace {

using py::literals::operator""_a;
using Filter = KalmanFilter<double>;
using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using VectorView = Eigen::Map<const Eigen::VectorXd>;

Eigen::MatrixXd to_matrix(const py::handle& value, py::ssize_t rows, py::ssize_t columns) {
  const auto array = value.cast<Array>();
  require_size(array, rows * columns, "a matrix of the model");
  return Eigen::Map<const RowMatrix>(array.data(), rows, columns);
}

Filter::Model to_model(const py::dict& model, py::ssize_t n, py::ssize_t m, py::ssize_t p) {
  return {to_matrix(model["a"], n, n), to_matrix(model["q"], n, n), to_matrix(model["b"], n, p),
          to_matrix(model["c"], m, n), to_matrix(model["d"], m, p), to_matrix(model["r"], m, m),
          to_matrix(model["s"], n, m)};
}

Array from_matrix(const RowMatrix& matrix) {
  return Array({matrix.rows(), matrix.cols()}, matrix.data());
}

// A row: log-likelihood, state, covariance, then value, variance and use of each channel.
Step step_of(Filter& filter) {
  const py::ssize_t n = filter.state().size(), m = filter.model().c.rows();
  const py::ssize_t p = filter.model().b.cols();
  return {{{m, Allow::kMissing}, {p}},
          1 + n + n * n + 3 * m,
          n > 30,
          [&filter, n, m, p](const double* sample, double* row) {
            const StepStatus status = filter.step(VectorView(sample, m), VectorView(sample + m, p));
            *row++ = filter.log_likelihood();
            for (const double value : filter.state()) *row++ = value;
            for (const double value : filter.covariance().transpose().reshaped()) *row++ = value;
            for (py::ssize_t i = 0; i < m; ++i) {
              *row++ = filter.innovation(i).value;
              *row++ = filter.innovation(i).variance;
              *row++ = static_cast<double>(filter.innovation(i).use);
            }
            return status;
          }};
}

void def_filter(py::module_& module) {
  py::class_<Filter> filter_class(module, "KalmanFilter");
  def_steps(filter_class, step_of);
  filter_class
      .def(py::init([](const py::dict& model, int outputs, int inputs, const Array& state,
                       const Array& covariance, double gate_sigma) {
             const py::ssize_t n = state.size();
             return Filter(to_model(model, n, outputs, inputs), to_matrix(state, n, 1),
                           to_matrix(covariance, n, n), gate_sigma);
           }),
           "model"_a, "outputs"_a, "inputs"_a, "state"_a, "covariance"_a, "gate_sigma"_a)
      .def(
          "set_model",
          [](Filter& filter, const py::dict& model) {
            Filter::Model& now = filter.model();
            now = to_model(model, now.a.rows(), now.c.rows(), now.b.cols());
          },
          "model"_a)
      .def("predicted_state", [](const Filter& f) { return from_matrix(f.predicted_state()); })
      .def("predicted_covariance",
           [](const Filter& f) { return from_matrix(f.predicted_covariance()); });
}

template <class T>
Array from_lanes(const LaneArray<T>& lanes, int particles) {
  Array table = make_table(particles, lanes.values());
  double* out = table.mutable_data();
  for (int particle = 0; particle < particles; ++particle) {
    for (int i = 0; i < lanes.values(); ++i) *out++ = lanes(particle, i);
  }
  return table;
}

// A row is each model's log-likelihood.
template <class T>
Step bank_step_of(KalmanBank<T>& bank) {
  const py::ssize_t m = bank.shape().outputs;
  return {{{m, Allow::kMissing}, {bank.inputs()}},
          bank.models(),
          true,
          [&bank, m](const double* sample, double* row) {
            const StepStatus status = bank.step(sample, sample + m);
            for (int model = 0; model < bank.models(); ++model)
              row[model] = bank.results()(model, 0);
            return status;
          }};
}

template <class T>
std::tuple<Array, ArrayOf<std::uint8_t>> run_bank(KalmanBank<T>& bank, const Array& samples) {
  const py::ssize_t size = bank.shape().outputs + bank.inputs(), most = bank.most_steps();
  const py::ssize_t count = count_rows(samples, size, "samples");
  Array rows = make_table(count, bank.models());
  ArrayOf<std::uint8_t> statuses(count);
  std::vector<StepStatus> latest(most);
  for_each_step((count + most - 1) / most,
                [&, in = samples.data(), out = rows.mutable_data(),
                 status = statuses.mutable_data()](py::ssize_t part) {
                  const py::ssize_t k = part * most;
                  const auto steps = static_cast<int>(std::min(most, count - k));
                  bank.run(in + k * size, steps, k + steps == count, out + k * bank.models(),
                           latest.data());
                  for (int i = 0; i < steps; ++i)
                    status[k + i] = static_cast<std::uint8_t>(latest[i]);
                },
                [&](py::ssize_t parts) {
                  const py::ssize_t done = std::min(count, parts * most);
                  return py::make_tuple(head(rows, done), head(statuses, done));
                });
  return {rows, statuses};
}

template <class T>
void def_bank(py::module_& module, const char* name) {
  using Bank = KalmanBank<T>;
  py::class_<Bank> bank_class(module, name);
  def_stepper(bank_class, bank_step_of<T>);
  bank_class
      .def(py::init([](const py::dict& config) {
             return std::make_unique<Bank>(config_from<BankConfig>(config));
           }),
           "config"_a)
      .def("run", &run_bank<T>, "samples"_a)
      .def("beliefs", [](const Bank& bank) { return from_lanes(bank.beliefs(), bank.models()); })
      .def("results", [](const Bank& bank) { return from_lanes(bank.results(), bank.models()); })
      .def(
          "copy_beliefs",
          [](Bank& bank, const ArrayOf<int>& ancestors) {
            require_size(ancestors, bank.models(), "ancestors");
            const int* first = ancestors.data();
            const auto [low, high] = std::minmax_element(first, first + bank.models());
            if (*low < 0 || *high >= bank.models()) raise_input_error("an ancestor is no model");
            bank.copy_beliefs(first);
          },
          "ancestors"_a);
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  def_filter(module);
  def_bank<double>(module, "Bank64");
  def_bank<float>(module, "Bank32");
  module.def(
      "normalize_log_weights",
      [](const Array& log_weights) {
        Array weights(log_weights.size());
        const auto summary = normalize_log_weights(
            log_weights.data(), static_cast<int>(log_weights.size()), weights.mutable_data());
        return std::make_tuple(weights, summary.log_total, summary.effective_size);
      },
      "log_weights"_a);
  module.def(
      "resample",
      [](int scheme, const Array& weights, std::uint64_t seed, std::uint64_t step) {
        if (weights.size() == 0) raise_input_error("there are no weights");
        ArrayOf<int> ancestors(weights.size());
        resample(static_cast<Resampling>(scheme), weights.data(), static_cast<int>(weights.size()),
                 {seed, step, 0}, ancestors.mutable_data());
        return ancestors;
      },
      "scheme"_a, "weights"_a, "seed"_a, "step"_a);
}

}  // namespace estikit::bindings
