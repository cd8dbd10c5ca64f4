#include <memory>

#include "estikit/nav/smoother.hpp"
#include "nav_rows.hpp"
#include "steps.hpp"

namespace estikit::bindings {
namespace {

using py::literals::operator""_a;
using Sample = nav::ImuSample<double>;
using State = nav::NavState<double>;

Array run_strapdown(const Array& imu, int kind, const Array& start, bool hold_height) {
  const py::ssize_t steps = count_rows(imu, Sample::kRowSize, "imu");
  require_size(start, State::kRowSize, "start");
  nav::ImuIntegrator<double> integrator(static_cast<nav::ImuKind>(kind));
  nav::Strapdown<double> strapdown(State::from_row(start.data()));
  Array states = make_table(steps, State::kRowSize);
  double* out = states.mutable_data();
  for_each_step(steps, [&, in = imu.data()](py::ssize_t k) {
    if (integrator.step(Sample::from_row(in + k * Sample::kRowSize)) == StepStatus::kOk) {
      strapdown.step(integrator.interval(), hold_height);
    }
    strapdown.state().to_row(out + k * State::kRowSize);
  });
  return states;
}

// Each fix follows the first sample that is not earlier, and that sample's solution. Returns the
// solutions, the samples' statuses, and the records of the fixes that were reached.
std::tuple<Array, ArrayOf<std::uint8_t>, Array> run_navigator(nav::Navigator& navigator,
                                                              const Array& imu,
                                                              const Array& fixes) {
  const py::ssize_t steps = count_rows(imu, Sample::kRowSize, "imu");
  const py::ssize_t fix_count = count_rows(fixes, nav::Fix::kRowSize, "fixes");
  Array solutions = make_table(steps, nav::Solution::kRowSize);
  Array records = make_table(fix_count, nav::FixRecord::kRowSize);
  ArrayOf<std::uint8_t> statuses(steps);
  double *out = solutions.mutable_data(), *record = records.mutable_data();
  std::uint8_t* status = statuses.mutable_data();
  py::ssize_t reached = 0;
  for_each_step(
      steps,
      [&, in = imu.data(), fix = fixes.data()](py::ssize_t k) mutable {
        const Sample sample = Sample::from_row(in + k * Sample::kRowSize);
        status[k] = static_cast<std::uint8_t>(navigator.step(sample));
        navigator.solution().to_row(out + k * nav::Solution::kRowSize);
        for (; reached < fix_count && *fix <= sample.time; ++reached, fix += nav::Fix::kRowSize) {
          navigator.fuse(nav::Fix::from_row(fix))
              .to_row(record + reached * nav::FixRecord::kRowSize);
        }
      },
      [&](py::ssize_t done) {
        return py::make_tuple(head(solutions, done), head(statuses, done), head(records, reached));
      });
  records.resize({reached, py::ssize_t{nav::FixRecord::kRowSize}});
  return {solutions, statuses, records};
}

// Gathers a solution for each epoch and a row of residuals for each range.
class EpochLog {
 public:
  explicit EpochLog(const Array& table) : ranges_(rows_of<nav::Range>(table, "ranges")) {
    for (nav::Epoch rest = ranges_; rest.count > 0; rest.pop_epoch()) ++epochs;
    solutions = make_table(epochs, nav::GnssSolution::kRowSize);
    residuals = make_table(ranges_.count, nav::Sight::kRowSize);
    solution_ = solutions.mutable_data();
    residual_ = residuals.mutable_data();
  }

  bool due(double time) const { return ranges_.count > 0 && ranges_[0].time <= time; }

  template <class Solve>
  void step(const Solve& solve, const nav::Sky& sky) {
    const nav::Epoch epoch = ranges_.pop_epoch();
    solve(epoch).to_row(solution_);
    solution_ += nav::GnssSolution::kRowSize;
    for (int i = 0; i < epoch.count; ++i, residual_ += nav::Sight::kRowSize) {
      (i < sky.size() ? sky[i] : unseen_).to_row(residual_);
    }
  }

  // The solutions and residuals so far.
  py::tuple rescue() const {
    return py::make_tuple(
        head(solutions, (solution_ - solutions.data()) / nav::GnssSolution::kRowSize),
        head(residuals, (residual_ - residuals.data()) / nav::Sight::kRowSize));
  }

  py::ssize_t epochs = 0;
  Array solutions, residuals;

 private:
  nav::Epoch ranges_;
  nav::Sight unseen_{};
  double *solution_, *residual_;
};

std::tuple<Array, Array> run_positioner(nav::Positioner& positioner, const Array& ranges) {
  EpochLog log(ranges);
  for_each_step(
      log.epochs,
      [&](py::ssize_t) {
        log.step([&](const nav::Epoch& epoch) { return positioner.step(epoch); }, positioner.sky());
      },
      [&](py::ssize_t) { return log.rescue(); });
  return {log.solutions, log.residuals};
}

// Each epoch follows the first sample that is `latency` after it; any left over follow the last.
std::tuple<Array, ArrayOf<std::uint8_t>, Array, Array> run_tightly(nav::Navigator& navigator,
                                                                   const Array& imu,
                                                                   const Array& ranges,
                                                                   double latency) {
  const py::ssize_t steps = count_rows(imu, Sample::kRowSize, "imu");
  Array solutions = make_table(steps, nav::Solution::kRowSize);
  ArrayOf<std::uint8_t> statuses(steps);
  EpochLog log(ranges);
  double* out = solutions.mutable_data();
  std::uint8_t* status = statuses.mutable_data();
  const auto fuse_until = [&](double time) {
    while (log.due(time)) {
      log.step([&](const nav::Epoch& epoch) { return navigator.fuse(epoch); }, navigator.sky());
    }
  };
  for_each_step(
      steps,
      [&, in = imu.data()](py::ssize_t k) {
        const Sample sample = Sample::from_row(in + k * Sample::kRowSize);
        status[k] = static_cast<std::uint8_t>(navigator.step(sample));
        navigator.solution().to_row(out + k * nav::Solution::kRowSize);
        fuse_until(sample.time - latency);
      },
      [&](py::ssize_t done) {
        return py::make_tuple(head(solutions, done), head(statuses, done)) + log.rescue();
      });
  fuse_until(std::numeric_limits<double>::infinity());
  return {solutions, statuses, log.solutions, log.residuals};
}

Step step_of(nav::Navigator& navigator) {
  const Argument vector{3, Allow::kAnything};
  return {{{kNumber, Allow::kAnything}, vector, vector},
          0,
          false,
          [&navigator](const double* sample, double*) {
            return navigator.step(Sample::from_row(sample));
          }};
}

}  // namespace

void bind_fixed(py::module_& module);

PYBIND11_MODULE(_core, module) {
  bind_fixed(module);
  module.def("strapdown", &run_strapdown, "imu"_a, "kind"_a, "start"_a, "hold_height"_a);
  def_pack_config<nav::NavigatorConfig>(module);
  bind_gnss(module);
  py::class_<nav::Positioner>(module, "Positioner")
      .def(py::init([](const py::dict& config) {
             return std::make_unique<nav::Positioner>(config_from<nav::GnssConfig>(config));
           }),
           "config"_a)
      .def("run", &run_positioner, "ranges"_a);
  py::class_<nav::Smoother>(module, "Smoother")
      .def(py::init<>())
      .def(
          "smooth",
          [](const nav::Smoother& smoother, Array solutions) {
            const py::ssize_t count = count_rows(solutions, nav::Solution::kRowSize, "solutions");
            nav::Smoother::BackwardPass pass{solutions.mutable_data(), count, smoother.updates()};
            for_each_step(static_cast<py::ssize_t>(smoother.updates()),
                          [&](py::ssize_t) { smoother.step_back(pass); });
          },
          "solutions"_a.noconvert());
  py::class_<nav::Navigator> navigator_class(module, "Navigator");
  def_stepper(navigator_class, step_of);
  navigator_class
      .def(py::init([](const py::dict& config) {
             return std::make_unique<nav::Navigator>(config_from<nav::NavigatorConfig>(config));
           }),
           "config"_a)
      .def(
          "fuse",
          [](nav::Navigator& navigator, const Array& fix) {
            require_size(fix, nav::Fix::kRowSize, "fix");
            return to_row(navigator.fuse(nav::Fix::from_row(fix.data())));
          },
          "fix"_a)
      .def("run", &run_navigator, "imu"_a, "fixes"_a)
      .def("run_tightly", &run_tightly, "imu"_a, "ranges"_a, "latency"_a)
      .def(
          "start",
          [](nav::Navigator& navigator, const Array& state, const Array& sd) {
            require_size(state, State::kRowSize, "state");
            require_size(sd, 9, "sd");
            navigator.start(State::from_row(state.data()), Eigen::Matrix<double, 9, 1>(sd.data()));
          },
          "state"_a, "sd"_a)
      .def(
          "observe",
          // The caller keeps the smoother alive until it has passed None.
          [](nav::Navigator& navigator, const py::object& smoother) {
            navigator.observe(smoother.is_none() ? nullptr : smoother.cast<nav::Smoother*>());
          },
          "smoother"_a.none())
      .def("solution", [](const nav::Navigator& navigator) { return to_row(navigator.solution()); })
      .def("covariance",
           [](const nav::Navigator& navigator) {
             return Array({9, 9}, navigator.covariance().data());
           })
      .def_property_readonly("restarts", &nav::Navigator::restarts);
}

}  // namespace estikit::bindings
