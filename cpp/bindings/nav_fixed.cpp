#include <cstring>
#include <memory>

#include "common.hpp"
#include "estikit/nav/fixed_navigator.hpp"

namespace estikit::bindings {
namespace {

using py::literals::operator""_a;
using Samples = ArrayOf<std::int32_t>;
constexpr py::ssize_t kSampleSize = 7, kStateSize = 10;

nav::FixedImuSample sample_at(const std::int32_t* rows, py::ssize_t k) {
  nav::FixedImuSample sample{};
  std::memcpy(&sample, rows + k * kSampleSize, sizeof sample);
  return sample;
}

// Returns the integer states, and how many results saturated.
template <class Step>
std::tuple<ArrayOf<std::int64_t>, std::uint32_t> run_states(const Samples& samples,
                                                            const Step& step) {
  const py::ssize_t steps = count_rows(samples, kSampleSize, "samples");
  ArrayOf<std::int64_t> states({steps, kStateSize});
  const std::uint32_t before = fixed::saturations;
  for_each_step(steps, [&, out = states.mutable_data()](py::ssize_t k) {
    std::memcpy(out + k * kStateSize, &step(sample_at(samples.data(), k)), sizeof(nav::FixedState));
  });
  return {states, fixed::saturations - before};
}

nav::FixRecord update(nav::FixedNavigator& navigator, const double* row) {
  const nav::Fix fix = nav::Fix::from_row(row);
  return navigator.update(std::isnan(fix.time) ? nullptr : &fix);
}

// Update i follows counts[i] samples. Returns a solution for each sample, a record for each update,
// and how many results saturated.
std::tuple<Array, Array, std::uint32_t> fuse_fixed(nav::FixedNavigator& navigator,
                                                   const Samples& samples,
                                                   const ArrayOf<std::int64_t>& counts,
                                                   const Array& fixes) {
  const py::ssize_t steps = count_rows(samples, kSampleSize, "samples");
  const py::ssize_t updates = count_rows(fixes, nav::Fix::kRowSize, "fixes");
  require_size(counts, updates, "counts");
  Array solutions = make_table(steps, nav::Solution::kRowSize);
  Array records = make_table(updates, nav::FixRecord::kRowSize);
  double *out = solutions.mutable_data(), *record = records.mutable_data();
  const std::uint32_t before = fixed::saturations;
  py::ssize_t done = 0;
  for_each_step(steps, [&](py::ssize_t k) {
    navigator.step(sample_at(samples.data(), k));
    navigator.solution().to_row(out + k * nav::Solution::kRowSize);
    for (; done < updates && counts.data()[done] <= k + 1; ++done) {
      update(navigator, fixes.data() + done * nav::Fix::kRowSize)
          .to_row(record + done * nav::FixRecord::kRowSize);
    }
  });
  return {solutions, records, fixed::saturations - before};
}

}  // namespace

void bind_fixed(py::module_& module) {
  module.def(
      "fixed_strapdown",
      [](const Samples& samples, bool means, const Array& start) {
        require_size(start, kStateSize, "start");
        nav::FixedStrapdown strapdown(means);
        strapdown.state = nav::to_fixed(nav::NavState<double>::from_row(start.data()));
        return run_states(samples,
                          [&](const nav::FixedImuSample& sample) -> const nav::FixedState& {
                            strapdown.step(sample);
                            return strapdown.state;
                          });
      },
      "samples"_a, "means"_a, "start"_a);
  py::class_<nav::FixedNavigator>(module, "FixedNavigator")
      .def(py::init([](const py::dict& config, double start_time) {
             return std::make_unique<nav::FixedNavigator>(config_from<nav::NavigatorConfig>(config),
                                                          start_time);
           }),
           "config"_a, "start_time"_a)
      .def(
          "run",
          [](nav::FixedNavigator& navigator, const Samples& samples) {
            return run_states(samples,
                              [&](const nav::FixedImuSample& sample) -> const nav::FixedState& {
                                navigator.step(sample);
                                return navigator.state();
                              });
          },
          "samples"_a)
      .def(
          "update",
          [](nav::FixedNavigator& navigator, const Array& row) {
            require_size(row, nav::Fix::kRowSize, "fix");
            return to_row(update(navigator, row.data()));
          },
          "fix"_a)
      .def("fuse", &fuse_fixed, "samples"_a, "counts"_a, "fixes"_a)
      .def_property_readonly("restarts", [](const nav::FixedNavigator& fixed) {
        return fixed.navigator().restarts();
      });
}

}  // namespace estikit::bindings
