// Every config struct lists its members once, in `template <class F> void fields(F&& f)`.
// The Python bindings fill a config from that list by name, and the firmware link carries it as
// the flat list of numbers made here.
#pragma once

#include <cstddef>
#include <type_traits>
#include <vector>

namespace estikit {

template <class T>
inline constexpr bool kIsNumber = std::is_arithmetic_v<T> || std::is_enum_v<T>;
template <class T>
inline constexpr bool kIsList = false;
template <class T>
inline constexpr bool kIsList<std::vector<T>> = true;

template <class T>
T number_as(double value) {
  if constexpr (std::is_enum_v<T>) {
    return static_cast<T>(static_cast<int>(value));
  } else {
    return static_cast<T>(value);
  }
}

// A list is its length and then its items; a fixed-size vector is its items.
template <class Config>
std::vector<double> pack_fields(Config config) {
  std::vector<double> numbers;
  config.fields([&](const char*, const auto& field) {
    using Field = std::decay_t<decltype(field)>;
    if constexpr (kIsNumber<Field>) {
      numbers.push_back(static_cast<double>(field));
    } else {
      if constexpr (kIsList<Field>) numbers.push_back(static_cast<double>(field.size()));
      for (const auto& item : field) numbers.push_back(static_cast<double>(item));
    }
  });
  return numbers;
}

// False unless the numbers fit the config exactly.
template <class Config>
bool unpack_fields(const double* numbers, std::size_t count, Config& config) {
  std::size_t used = 0;
  const auto next = [&] { return used++ < count ? numbers[used - 1] : 0.0; };
  config.fields([&](const char*, auto& field) {
    using Field = std::decay_t<decltype(field)>;
    if constexpr (kIsNumber<Field>) {
      field = number_as<Field>(next());
    } else {
      if constexpr (kIsList<Field>) {
        const double length = next();
        const bool fits = length >= 0 && length <= static_cast<double>(count);
        field.resize(fits ? static_cast<std::size_t>(length) : 0);
        if (!fits) used = count + 1;
      }
      for (auto& item : field) item = number_as<std::decay_t<decltype(item)>>(next());
    }
  });
  return used == count;
}

}  // namespace estikit
