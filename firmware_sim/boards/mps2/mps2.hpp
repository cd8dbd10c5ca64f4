// What the start-up code, the drivers and the linker script share.
#pragma once

#include <cstdint>

extern "C" {
extern std::uint32_t data_image[], data_start[], data_end[], bss_start[], bss_end[];
extern std::uint32_t stack_start[], stack_end[];
extern char arena_start[], arena_end[];
extern const double stored_config_start[];
extern void (*const constructors_start[])(), (*const constructors_end[])();
}

namespace estikit::firmware::board {

// The stack is filled with this at start-up, so that its high-water mark can be read.
inline constexpr std::uint32_t kStackPaint = 0xA5C3A5C3;

inline volatile std::uint32_t& io(std::uintptr_t address) {
  return *reinterpret_cast<volatile std::uint32_t*>(address);  // NOLINT(performance-no-int-to-ptr)
}

void start_devices();
void on_uart_byte();
void on_alarm();
[[noreturn]] void reset_board();

}  // namespace estikit::firmware::board
