#include "common.hpp"
#include "estikit/math/fixed.hpp"

namespace estikit::bindings {
namespace {

using fixed::Raw, fixed::Wide;
using py::literals::operator""_a;
using Operation = Raw (*)(Raw, Raw, int);

template <Raw (*Function)(Raw, int)>
Raw of_first(Raw a, Raw, int bits) {
  return Function(a, bits);
}

// Returns the results, and how many saturated.
void def_operation(py::module_& module, const char* name, Operation operation) {
  module.def(
      name,
      [operation](const ArrayOf<Raw>& a, const ArrayOf<Raw>& b, int bits) {
        require_size(b, a.size(), "b");
        if (bits < 0 || bits > 31) raise_input_error("the fraction bits must be from 0 to 31");
        ArrayOf<Raw> result(a.size());
        const std::uint32_t before = fixed::saturations;
        for_each_step(a.size(), [&, out = result.mutable_data()](py::ssize_t i) {
          out[i] = operation(a.data()[i], b.data()[i], bits);
        });
        return std::make_tuple(result, fixed::saturations - before);
      },
      "a"_a, "b"_a, "bits"_a);
}

}  // namespace

void bind_fixed(py::module_& module) {
  def_operation(module, "fixed_add",
                [](Raw a, Raw b, int) { return fixed::saturate(Wide{a} + b); });
  def_operation(module, "fixed_subtract",
                [](Raw a, Raw b, int) { return fixed::saturate(Wide{a} - b); });
  def_operation(module, "fixed_multiply", fixed::multiply);
  def_operation(module, "fixed_divide", fixed::divide);
  def_operation(module, "fixed_arctan2", fixed::atan2);
  def_operation(module, "fixed_sqrt", of_first<fixed::sqrt>);
  def_operation(module, "fixed_log", of_first<fixed::log>);
  def_operation(module, "fixed_exp", of_first<fixed::exp>);
  def_operation(module, "fixed_sin", of_first<fixed::sin>);
  def_operation(module, "fixed_cos", of_first<fixed::cos>);
}

}  // namespace estikit::bindings
