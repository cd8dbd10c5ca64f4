// SIMD vectors with one particle in each lane, for sources built once for each instruction set.
//
// The linker merges inline functions of the same name, which would hand AVX-512 code to an older
// processor. So kernel code lives in the namespace ESTIKIT_ISA and calls nothing inline outside
// it, the standard library included. A test checks the objects' symbols.
#pragma once

#include <cstdint>
#include <type_traits>

#if defined(__x86_64__)
#include <immintrin.h>
#endif

#ifndef ESTIKIT_ISA
#define ESTIKIT_ISA baseline
#endif

namespace estikit::ESTIKIT_ISA {

#if defined(__AVX512F__)
inline constexpr int kLaneBytes = 64;
#elif defined(__AVX2__)
inline constexpr int kLaneBytes = 32;
#else
inline constexpr int kLaneBytes = 16;
#endif

using Doubles = double __attribute__((vector_size(kLaneBytes)));
using Floats = float __attribute__((vector_size(kLaneBytes)));
using Words = std::uint32_t __attribute__((vector_size(kLaneBytes)));
using LongWords = std::uint64_t __attribute__((vector_size(kLaneBytes)));

template <class T>
using Lanes = std::conditional_t<std::is_same_v<T, float>, Floats, Doubles>;
template <class V>
using ScalarOf = std::conditional_t<std::is_same_v<V, Floats>, float, double>;
template <class V>
using BitsOf = std::conditional_t<std::is_same_v<V, Floats>, Words, LongWords>;
template <class V>
inline constexpr int kWidth = kLaneBytes / static_cast<int>(sizeof(ScalarOf<V>));
template <class V>
inline constexpr bool kSingle = std::is_same_v<V, Floats>;
template <class V>
inline constexpr ScalarOf<V> kEpsilon = kSingle<V> ? 0x1p-23 : 0x1p-52;
template <class V>
inline constexpr ScalarOf<V> kLeastNormal = kSingle<V> ? 0x1p-126 : 0x1p-1022;

template <class V>
inline V splat(double value) {
  return static_cast<ScalarOf<V>>(value) - V{};
}

template <class T>
inline Lanes<T>* as_lanes(T* aligned) {
  return reinterpret_cast<Lanes<T>*>(aligned);
}

template <class T>
inline const Lanes<T>* as_lanes(const T* aligned) {
  return reinterpret_cast<const Lanes<T>*>(aligned);
}

// Loads v once. GCC would otherwise load it again for each product that uses it.
template <class V>
inline V in_register(V v) {
#if defined(__x86_64__)
  __asm__("" : "+v"(v));
#endif
  return v;
}

template <class V>
inline V min(V a, V b) {
  return a < b ? a : b;
}

template <class V>
inline V max(V a, V b) {
  return a > b ? a : b;
}

template <class V>
inline ScalarOf<V> sum(V v) {
  ScalarOf<V> total = 0;
  for (int lane = 0; lane < kWidth<V>; ++lane) total += v[lane];
  return total;
}

template <class V>
inline V sqrt(V v) {
  V root;
  for (int lane = 0; lane < kWidth<V>; ++lane) {
    root[lane] = kSingle<V> ? __builtin_sqrtf(v[lane]) : __builtin_sqrt(v[lane]);
  }
  return root;
}

// Whether inverse_sqrt is about as quick as a division.
inline constexpr bool kQuickRoot = kLaneBytes == 64;

// For positive, finite v.
template <class V>
inline V inverse_sqrt(V v) {
#if defined(__AVX512F__)
  // A 14-bit estimate and one higher-order correction: far shorter than a root and a division.
  if constexpr (kSingle<V>) {
    const V r = _mm512_maskz_rsqrt14_ps(0xFFFF, v), e = 1.0F - v * r * r;
    return r + r * 0.5F * e;
  } else {
    const V r = _mm512_maskz_rsqrt14_pd(0xFF, v), e = 1.0 - v * r * r;
    return r + r * 0.5 * e + r * e * e * (0.375 + e * 0.3125);
  }
#else
  return splat<V>(1) / sqrt(v);
#endif
}

}  // namespace estikit::ESTIKIT_ISA
