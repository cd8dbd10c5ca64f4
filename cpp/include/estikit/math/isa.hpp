// The instruction sets that the SIMD kernels are built for, and the choice among them at run time.
#pragma once

namespace estikit {

enum class Isa { kBaseline, kAvx2, kAvx512, kNeon };
inline constexpr Isa kAllIsas[] = {Isa::kBaseline, Isa::kAvx2, Isa::kAvx512, Isa::kNeon};

const char* isa_name(Isa isa);
// True if the kernels were built for it and this processor runs it.
bool isa_available(Isa isa);
Isa best_isa();
// The width of one vector register.
int isa_bytes(Isa isa);

}  // namespace estikit

// DECLARE repeats a declaration in each instruction set's namespace; SELECT picks one of them.
// NOLINTBEGIN(bugprone-macro-parentheses)
#define ESTIKIT_DECLARE_KERNEL(...) \
  namespace baseline {              \
  __VA_ARGS__;                      \
  }                                 \
  namespace avx2 {                  \
  __VA_ARGS__;                      \
  }                                 \
  namespace avx512 {                \
  __VA_ARGS__;                      \
  }                                 \
  namespace neon {                  \
  __VA_ARGS__;                      \
  }

#if defined(__x86_64__)
#define ESTIKIT_SELECT_KERNEL(isa, name)                       \
  ((isa) == ::estikit::Isa::kAvx512 ? &::estikit::avx512::name \
   : (isa) == ::estikit::Isa::kAvx2 ? &::estikit::avx2::name   \
                                    : &::estikit::baseline::name)
#elif defined(__aarch64__)
#define ESTIKIT_SELECT_KERNEL(isa, name) \
  ((isa) == ::estikit::Isa::kNeon ? &::estikit::neon::name : &::estikit::baseline::name)
#else
#define ESTIKIT_SELECT_KERNEL(isa, name) (&::estikit::baseline::name)
#endif
// NOLINTEND(bugprone-macro-parentheses)
