#include <memory>

#include "common.hpp"
#include "estikit/filter/bank.hpp"
#include "estikit/filter/kalman.hpp"
#include "estikit/filter/resample.hpp"
#include "estikit/filter/weights.hpp"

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

Array to_array(const RowMatrix& matrix) {
  return Array({matrix.rows(), matrix.cols()}, matrix.data());
}

// A row: status, log-likelihood, state, covariance, then value, variance and use of each channel.
Array run_filter(Filter& filter, const Array& y, const Array& u) {
  const py::ssize_t n = filter.state().size(), m = filter.model().c.rows();
  const py::ssize_t p = filter.model().b.cols(), steps = count_rows(y, m, "y");
  require_size(u, steps * p, "u");
  Array table = make_table(steps, 2 + n + n * n + 3 * m);
  double* out = table.mutable_data();
  for_each_step(steps, [&](py::ssize_t k) {
    const StepStatus status =
        filter.step(VectorView(y.data() + k * m, m), VectorView(u.data() + k * p, p));
    *out++ = static_cast<double>(status);
    *out++ = filter.log_likelihood();
    for (const double value : filter.state()) *out++ = value;
    for (py::ssize_t i = 0; i < n * n; ++i) *out++ = filter.covariance()(i / n, i % n);
    for (py::ssize_t i = 0; i < m; ++i) {
      *out++ = filter.innovation(i).value;
      *out++ = filter.innovation(i).variance;
      *out++ = static_cast<double>(filter.innovation(i).use);
    }
  });
  return table;
}

void def_filter(py::module_& module) {
  py::class_<Filter>(module, "KalmanFilter")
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
      .def("run", &run_filter, "y"_a, "u"_a)
      .def("predicted_state", [](const Filter& f) { return to_array(f.predicted_state()); })
      .def("predicted_covariance",
           [](const Filter& f) { return to_array(f.predicted_covariance()); });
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

// A row: status, then each model's log-likelihood.
template <class T>
Array run_bank(KalmanBank<T>& bank, const Array& y, const Array& u) {
  const py::ssize_t m = bank.shape().outputs, steps = count_rows(y, m, "y");
  require_size(u, steps * bank.inputs(), "u");
  Array table = make_table(steps, 1 + bank.models());
  double* out = table.mutable_data();
  for_each_step(steps, [&](py::ssize_t k) {
    *out++ = static_cast<double>(
        bank.step(y.data() + k * m, u.data() + k * bank.inputs(), k + 1 == steps));
    for (int model = 0; model < bank.models(); ++model) *out++ = bank.results()(model, 0);
  });
  return table;
}

template <class T>
void def_bank(py::module_& module, const char* name) {
  using Bank = KalmanBank<T>;
  py::class_<Bank>(module, name)
      .def(py::init([](const py::dict& config) {
             return std::make_unique<Bank>(config_from<BankConfig>(config));
           }),
           "config"_a)
      .def("run", &run_bank<T>, "y"_a, "u"_a)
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
