// From reset to run_firmware(), and the few pieces of the C++ runtime that need no heap.
#include <cstddef>
#include <new>

#include "board.hpp"
#include "mps2.hpp"

namespace board = estikit::firmware::board;

extern "C" [[noreturn]] void reset() {
#ifdef __ARM_FP
  board::io(0xE000ED88) = board::io(0xE000ED88) | 0xFU << 20;  // switch the FPU on
  __asm__ volatile("dsb\n isb" ::: "memory");
#endif
  const std::uint32_t* image = data_image;
  for (volatile std::uint32_t* word = data_start; word < data_end; ++word) *word = *image++;
  for (volatile std::uint32_t* word = bss_start; word < bss_end; ++word) *word = 0;
  for (volatile std::uint32_t* word = stack_start; word < stack_end - 64; ++word)
    *word = board::kStackPaint;
  for (const auto* constructor = constructors_start; constructor < constructors_end; ++constructor)
    (*constructor)();
  board::start_devices();
  estikit::firmware::run_firmware();
  board::reset_board();
}

namespace {

using Handler = void (*)();
constexpr Handler kFault = board::reset_board;

// The core's sixteen entries, of which the second is the watchdog's; then the interrupts.
struct Vectors {
  std::uint32_t* stack;
  Handler core[15], interrupts[10];
};
[[gnu::section(".vectors"), gnu::used]] const Vectors kVectors = {
    stack_end,
    {reset, kFault, kFault, kFault, kFault, kFault},
    {board::on_uart_byte, kFault, kFault, kFault, kFault, kFault, kFault, kFault, kFault,
     board::on_alarm}};

std::size_t used = 0, requests = 0;

void* take(std::size_t size, std::size_t alignment) {
  ++requests;
  const std::size_t start = (used + alignment - 1) / alignment * alignment;
  if (size > static_cast<std::size_t>(arena_end - arena_start) - start) board::reset_board();
  used = start + size;
  return arena_start + start;
}

}  // namespace

std::size_t board::memory_used() { return used; }
std::size_t board::allocations() { return requests; }

void* operator new(std::size_t size) { return take(size, 8); }
void* operator new(std::size_t size, const std::nothrow_t&) noexcept { return take(size, 8); }
void* operator new(std::size_t size, std::align_val_t alignment) {
  return take(size, static_cast<std::size_t>(alignment));
}
void operator delete(void*) noexcept {}
void operator delete(void*, std::size_t) noexcept {}
void operator delete(void*, std::align_val_t) noexcept {}
void operator delete(void*, std::size_t, std::align_val_t) noexcept {}

// The library's own versions of these would bring in malloc.
// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming)
extern "C" {
void* __dso_handle = nullptr;
int __aeabi_atexit(void*, void (*)(void*), void*) { return 0; }
int atexit(void (*)()) noexcept { return 0; }
void abort() noexcept { board::reset_board(); }
void __cxa_pure_virtual() { board::reset_board(); }
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)
