// All that the firmware asks of the hardware. A port implements these and calls run_firmware().
#pragma once

#include <cstddef>
#include <cstdint>

namespace estikit::firmware {

using Nanoseconds = std::int64_t;
inline constexpr Nanoseconds kMicrosecond = 1000, kMillisecond = 1000000, kSecond = 1000000000;

// Returns the program's exit status.
int run_firmware();

namespace board {

Nanoseconds now();
// Advances only while the firmware itself runs, so a host's other work is not charged to a task.
Nanoseconds busy_time();
// Returns at `deadline`, or sooner when the link has data.
void wait(Nanoseconds deadline);

// Never blocks. Returns the bytes read, or -1 once the link is closed.
long read(std::uint8_t* bytes, std::size_t capacity);
void write(const std::uint8_t* bytes, std::size_t count);

// The board resets if the firmware is busy for `timeout` with no further kick.
void kick_watchdog(Nanoseconds timeout);

// Bytes of static memory handed out, and the number of requests for them.
std::size_t memory_used();
std::size_t allocations();
// The stack's high-water mark in bytes, or zero if it is not known.
std::size_t stack_used();

// A config that was stored on the board, for a host that sends none. It may be empty.
const double* stored_config(std::size_t& count);

}  // namespace board
}  // namespace estikit::firmware
