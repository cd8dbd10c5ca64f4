#include "common.hpp"
#include "estikit/math/isa.hpp"
#include "estikit/math/random.hpp"
#include "estikit/math/so3.hpp"

namespace estikit::bindings {
namespace {

// Defines a function that maps each row of a table, in the table's own precision.
template <class T, int In, int Out, class Function>
void def_rowwise(py::module_& module, const char* name, Function function) {
  module.def(
      name,
      [function](const py::array_t<T, py::array::c_style>& table) {
        const py::ssize_t rows = count_rows(table, In, "the argument");
        py::array_t<T> result({rows, py::ssize_t{Out}});
        for (py::ssize_t i = 0; i < rows; ++i) {
          Eigen::Map<Eigen::Matrix<T, Out, 1>>(result.mutable_data(i)) = function(table.data(i));
        }
        return result;
      },
      py::arg("table").noconvert());
}

template <class T>
void def_so3(py::module_ module) {
  using Vector = Vector3<T>;
  const auto read = [](const T* q) { return Eigen::Quaternion<T>(q[0], q[1], q[2], q[3]); };
  const auto write = [](const Eigen::Quaternion<T>& q) {
    return Eigen::Matrix<T, 4, 1>(q.w(), q.x(), q.y(), q.z());
  };
  const auto by_rows = [](const Matrix3<T>& m) {
    return Eigen::Matrix<T, 9, 1>(m.transpose().reshaped());
  };
  const std::string suffix = sizeof(T) == 4 ? "32" : "64";
  const auto name = [&](const char* stem) { return stem + suffix; };
  def_rowwise<T, 3, 4>(module, name("exp").c_str(),
                       [=](const T* v) { return write(so3::exp(Vector(v))); });
  def_rowwise<T, 4, 3>(module, name("log").c_str(), [=](const T* q) { return so3::log(read(q)); });
  def_rowwise<T, 3, 4>(module, name("from_euler").c_str(),
                       [=](const T* v) { return write(so3::from_euler(Vector(v))); });
  def_rowwise<T, 4, 3>(module, name("to_euler").c_str(),
                       [=](const T* q) { return so3::to_euler(read(q)); });
  def_rowwise<T, 8, 4>(module, name("multiply").c_str(),
                       [=](const T* q) { return write(read(q) * read(q + 4)); });
  def_rowwise<T, 4, 9>(module, name("to_matrix").c_str(),
                       [=](const T* q) { return by_rows(read(q).toRotationMatrix()); });
  def_rowwise<T, 3, 9>(module, name("left_jacobian").c_str(),
                       [=](const T* v) { return by_rows(so3::left_jacobian(Vector(v))); });
}

template <double (*Draw)(const RandomKey&, std::uint32_t)>
Array draw(std::uint32_t count, std::uint64_t seed, std::uint64_t step, std::uint32_t stream) {
  Array result(count);
  double* out = result.mutable_data();
  for_each_step(count, [&](py::ssize_t i) { out[i] = Draw({seed, step, stream}, i); });
  return result;
}

}  // namespace

void bind_fixed(py::module_& module);

PYBIND11_MODULE(_core, module) {
  bind_fixed(module);
  using py::literals::operator""_a;
  def_so3<double>(module);
  def_so3<float>(module);
  module.def("uniform", &draw<random_uniform>, "count"_a, "seed"_a, "step"_a, "stream"_a);
  module.def("normal", &draw<random_normal>, "count"_a, "seed"_a, "step"_a, "stream"_a);
  module.def(
      "random_bits",
      [](std::uint32_t index, std::uint64_t seed, std::uint64_t step, std::uint32_t stream) {
        return ArrayOf<std::uint32_t>(4, random_bits({seed, step, stream}, index).data());
      },
      "index"_a, "seed"_a, "step"_a, "stream"_a);
  module.def("available_isas", [] {
    py::dict codes;
    for (const Isa isa : kAllIsas) {
      if (isa_available(isa)) codes[isa_name(isa)] = static_cast<int>(isa);
    }
    return codes;
  });
  module.attr("EIGEN_VERSION") = std::to_string(EIGEN_WORLD_VERSION) + "." +
                                 std::to_string(EIGEN_MAJOR_VERSION) + "." +
                                 std::to_string(EIGEN_MINOR_VERSION);
  module.attr("COMPILER") = __VERSION__;
}

}  // namespace estikit::bindings
