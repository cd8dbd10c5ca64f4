// A core's step for Python: over a table of samples, and one sample at a time with next to no cost.
#pragma once

#include <cmath>
#include <cstring>
#include <functional>
#include <memory>

#include "common.hpp"
#include "estikit/filter/status.hpp"

namespace estikit::bindings {

enum class Allow { kFinite, kMissing, kAnything };
inline constexpr py::ssize_t kNumber = -1;

struct Argument {
  py::ssize_t size;  // of a vector, or kNumber
  Allow allow = Allow::kFinite;
};

// The arguments, one after another, are the sample. The step writes a row.
struct Step {
  std::vector<Argument> arguments;
  py::ssize_t row_size;
  bool slow;  // enough for other threads to gain from the GIL
  std::function<StepStatus(const double* sample, double* row)> take;

  py::ssize_t sample_size() const {
    py::ssize_t size = 0;
    for (const Argument& argument : arguments) size += std::abs(argument.size);
    return size;
  }
};

inline std::tuple<Array, ArrayOf<std::uint8_t>> run_steps(const Step& step, const Array& samples) {
  const py::ssize_t size = step.sample_size(), count = count_rows(samples, size, "samples");
  Array rows = make_table(count, step.row_size);
  ArrayOf<std::uint8_t> statuses(count);
  for_each_step(
      count,
      [&, in = samples.data(), out = rows.mutable_data(),
       status = statuses.mutable_data()](py::ssize_t k) {
        status[k] = static_cast<std::uint8_t>(step.take(in + k * size, out + k * step.row_size));
      },
      [&](py::ssize_t done) { return py::make_tuple(head(rows, done), head(statuses, done)); });
  return {rows, statuses};
}

// pybind11's dispatch and conversions take longer than some cores' steps, so this is a plain
// CPython function. filter/stepping.py says how it is called.
class Stepper {
 public:
  static py::object make(Step step, const py::object& core, const py::object& result_type) {
    static PyMethodDef method{"step",
                              reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(&call)),
                              METH_FASTCALL, nullptr};
    if (!result_type.is_none() && !PyType_Check(result_type.ptr())) throw py::type_error();
    const py::capsule self(new Stepper(std::move(step), core, result_type),
                           [](void* stepper) { delete static_cast<Stepper*>(stepper); });
    return owned(PyCFunction_New(&method, self.ptr()));
  }

 private:
  Stepper(Step step, py::object core, py::object result_type)
      : step_(std::move(step)),
        sample_(step_.sample_size()),
        core_(std::move(core)),
        result_type_(std::move(result_type)) {
    if (result_type_.is_none()) return;
    slot_ = result_type_.attr("_pending");
    if (Py_TYPE(slot_.ptr())->tp_descr_set == nullptr) throw py::type_error();
  }

  static py::object owned(PyObject* made) {
    if (made == nullptr) throw py::error_already_set();
    return py::reinterpret_steal<py::object>(made);
  }

  static PyObject* call(PyObject* self, PyObject* const* values, Py_ssize_t count) {
    try {
      auto& stepper = *static_cast<Stepper*>(PyCapsule_GetPointer(self, nullptr));
      return (stepper.read(values, count) ? stepper.take() : py::none()).release().ptr();
    } catch (py::error_already_set& error) {
      error.restore();
      return nullptr;
    } catch (const std::exception&) {
      return PyErr_NoMemory();
    }
  }

  static bool read_number(PyObject* value, double& number) {
    if (PyFloat_Check(value)) {
      number = PyFloat_AS_DOUBLE(value);
      return true;
    }
    int overflow = 1;
    if (PyLong_Check(value))
      number = static_cast<double>(PyLong_AsLongLongAndOverflow(value, &overflow));
    return overflow == 0;
  }

  bool read_vector(PyObject* value, py::ssize_t size, double* numbers) const {
    if (PyList_CheckExact(value) || PyTuple_CheckExact(value)) {
      if (PySequence_Fast_GET_SIZE(value) != size) return false;
      for (py::ssize_t i = 0; i < size; ++i) {
        if (!read_number(PySequence_Fast_ITEMS(value)[i], numbers[i])) return false;
      }
      return true;
    }
    if (value == Py_None) return size == 0;
    if (!py::type::handle_of(value).is(array_type_)) return false;
    const auto array = py::reinterpret_borrow<py::array>(value);
    if (array.ndim() != 1 || *array.shape() != size || !array.dtype().is(float64_)) return false;
    const auto* bytes = static_cast<const char*>(array.data());
    for (py::ssize_t i = 0, stride = *array.strides(); i < size; ++i)
      std::memcpy(numbers + i, bytes + i * stride, sizeof(double));
    return true;
  }

  bool read(PyObject* const* values, Py_ssize_t count) {
    if (count != static_cast<Py_ssize_t>(step_.arguments.size())) return false;
    // An array's shape and numbers lie apart from it. Their cache misses overlap this way.
    for (Py_ssize_t i = 0; i < count; ++i) {
      if (!py::type::handle_of(values[i]).is(array_type_)) continue;
      const auto array = py::reinterpret_borrow<py::array>(values[i]);
      __builtin_prefetch(array.shape());
      __builtin_prefetch(array.data());
    }
    double* next = sample_.data();
    for (const auto& [size, allow] : step_.arguments) {
      PyObject* value = *values++;
      if (!(size == kNumber ? read_number(value, *next) : read_vector(value, size, next)))
        return false;
      for (const double* end = next + std::abs(size); next < end; ++next) {
        if (allow == Allow::kFinite ? !std::isfinite(*next)
                                    : allow == Allow::kMissing && std::isinf(*next))
          return false;
      }
    }
    return true;
  }

  long advance(double* row) {
    if (!step_.slow) return static_cast<long>(step_.take(sample_.data(), row));
    PyThreadState* thread = PyEval_SaveThread();
    const StepStatus status = step_.take(sample_.data(), row);
    PyEval_RestoreThread(thread);
    return static_cast<long>(status);
  }

  static py::object pair(long status, const py::handle& result) {
    return owned(PyTuple_Pack(2, owned(PyLong_FromLong(status)).ptr(), result.ptr()));
  }

  py::object take() {
    if (step_.row_size == 0) return pair(advance(nullptr), Py_None);
    if (result_type_.is_none()) {
      Array row(step_.row_size);
      return pair(advance(row.mutable_data()), row);
    }
    // The row and then the status, as bytes: an array alone would take half a microsecond to make.
    const py::object pending = owned(
        PyBytes_FromStringAndSize(nullptr, (step_.row_size + 1) * py::ssize_t{sizeof(double)}));
    auto* row = reinterpret_cast<double*>(PyBytes_AS_STRING(pending.ptr()));
    const long status = advance(row);
    row[step_.row_size] = static_cast<double>(status);
    auto* type = reinterpret_cast<PyTypeObject*>(result_type_.ptr());
    const py::object result = owned(type->tp_alloc(type, 0));
    if (Py_TYPE(slot_.ptr())->tp_descr_set(slot_.ptr(), result.ptr(), pending.ptr()) != 0)
      throw py::error_already_set();
    return pair(status, result);
  }

  Step step_;
  std::vector<double> sample_;
  py::type array_type_ = py::type::of(Array(0));
  py::dtype float64_ = py::dtype::of<double>();
  py::object core_, result_type_, slot_;
};

// `step_of(core)` gives its Step.
template <class Core, class StepOf>
void def_stepper(py::class_<Core>& bound, StepOf step_of) {
  bound.def(
      "stepper",
      [step_of](const py::object& core, const py::object& result_type) {
        return Stepper::make(step_of(core.cast<Core&>()), core, result_type);
      },
      py::arg("result_type"));
}

// Also `run`, which returns the rows and the statuses.
template <class Core, class StepOf>
void def_steps(py::class_<Core>& bound, StepOf step_of) {
  def_stepper(bound, step_of);
  bound.def(
      "run",
      [step_of](Core& core, const Array& samples) { return run_steps(step_of(core), samples); },
      py::arg("samples"));
}

}  // namespace estikit::bindings
