// The MPS2's timers, UART and watchdog, all of Arm's CMSDK.
#include "board.hpp"

#include <algorithm>

#include "mps2.hpp"

namespace estikit::firmware::board {
namespace {

constexpr std::uintptr_t kClock = 0x40000000, kAlarm = 0x40001000, kUart = 0x40004000,
                         kWatchdog = 0x40008000;
enum TimerRegister { kControl = 0, kValue = 4, kReload = 8, kTimerClear = 12 };
enum UartRegister { kData = 0, kState = 4, kEnables = 8, kUartClear = 12, kDivider = 16 };
enum WatchdogRegister { kLoad = 0, kWatchdogControl = 8 };
constexpr std::uint32_t kSendBusy = 1, kByteWaiting = 2, kUartInterrupt = 1U << 0,
                        kAlarmInterrupt = 1U << 9;
constexpr Nanoseconds kTick = 40, kLongestSleep = kSecond / 2;

// The interrupt fills it and the main loop empties it. The counts run freely.
constexpr std::uint32_t kRingSize = 512;
volatile std::uint8_t ring[kRingSize];
volatile std::uint32_t ring_in = 0, ring_out = 0, interrupt_ticks = 0, interrupts = 0;

// The clock counts down, and is started close to its wrap so that every run crosses one.
std::uint32_t last_count = 250'000, last_interrupt_ticks = 0, last_interrupts = 0;
std::uint32_t watchdog_ticks = 0;
// A handler cannot time its own entry and return.
Nanoseconds ticks = 0, busy = 0, entry_and_return = 0;

void mask_interrupts() { __asm__ volatile("cpsid i" ::: "memory"); }
void unmask_interrupts() { __asm__ volatile("cpsie i" ::: "memory"); }

void read_clock() {
  mask_interrupts();
  const std::uint32_t count = io(kClock + kValue), interrupted = interrupt_ticks,
                      taken = interrupts;
  unmask_interrupts();
  ticks += last_count - count;
  busy += (last_count - count - (interrupted - last_interrupt_ticks)) * kTick -
          (taken - last_interrupts) * entry_and_return;
  last_interrupts = taken;
  last_count = count;
  last_interrupt_ticks = interrupted;
}

// With the ring full a byte stays in the UART, which holds the sender back.
void take_bytes() {
  while (ring_in - ring_out < kRingSize && (io(kUart + kState) & kByteWaiting) != 0) {
    ring[ring_in % kRingSize] = static_cast<std::uint8_t>(io(kUart + kData));
    ring_in = ring_in + 1;
  }
}

void feed_watchdog() {
  if (watchdog_ticks > 0) io(kWatchdog + kLoad) = watchdog_ticks;
}

// The mean busy time of a write that raises these interrupts.
[[gnu::noinline]] Nanoseconds time_raising(std::uint32_t raised) {
  constexpr int kRepeats = 200;
  const Nanoseconds before = busy_time();
  for (int i = 0; i < kRepeats; ++i) {
    io(0xE000E200) = raised;
    __asm__ volatile("dsb\n isb" ::: "memory");
  }
  return (busy_time() - before) / kRepeats;
}

}  // namespace

void start_devices() {
  io(kClock + kReload) = 0xFFFFFFFF;
  io(kClock + kValue) = last_count;
  io(kClock + kControl) = 1;
  io(0xE000E100) = kUartInterrupt | kAlarmInterrupt;
  entry_and_return = time_raising(kUartInterrupt) - time_raising(0);
  io(kUart + kDivider) = 16;
  io(kUart + kEnables) = 1 | 2 | 8;  // send, receive, interrupt on a byte
  static_cast<void>(
      std::uint32_t{io(kUart + kData)});  // an emulated UART starts to listen only now
}

void on_uart_byte() {
  const std::uint32_t entered = io(kClock + kValue);
  io(kUart + kUartClear) = kByteWaiting;
  take_bytes();
  interrupts = interrupts + 1;
  interrupt_ticks = interrupt_ticks + (entered - io(kClock + kValue));
}

void on_alarm() {
  io(kAlarm + kControl) = 0;
  io(kAlarm + kTimerClear) = 1;
}

void reset_board() {
  io(0xE000ED0C) = 0x05FA0004;
  for (;;) __asm__ volatile("wfi");
}

Nanoseconds now() {
  read_clock();
  return ticks * kTick;
}

Nanoseconds busy_time() {
  read_clock();
  return busy;
}

void wait(Nanoseconds deadline) {
  const Nanoseconds left = std::min(deadline - now(), kLongestSleep);
  feed_watchdog();
  if (left < kTick) return;
  mask_interrupts();
  if (ring_in == ring_out) {
    io(kAlarm + kReload) = static_cast<std::uint32_t>(left) / kTick;
    io(kAlarm + kControl) = 1 | 8;  // run, and interrupt at zero
    __asm__ volatile("wfi");
  }
  unmask_interrupts();
}

long read(std::uint8_t* bytes, std::size_t capacity) {
  const bool was_full = ring_in - ring_out == kRingSize;
  std::size_t count = 0;
  for (; count < capacity && ring_out != ring_in; ring_out = ring_out + 1)
    bytes[count++] = ring[ring_out % kRingSize];
  if (was_full || count > kRingSize / 2) {
    mask_interrupts();
    take_bytes();
    unmask_interrupts();
  }
  return static_cast<long>(count);
}

void write(const std::uint8_t* bytes, std::size_t count) {
  for (std::size_t i = 0; i < count; ++i) {
    while ((io(kUart + kState) & kSendBusy) != 0) feed_watchdog();
    io(kUart + kData) = bytes[i];
  }
}

void kick_watchdog(Nanoseconds timeout) {
  watchdog_ticks = static_cast<std::uint32_t>(std::min<Nanoseconds>(timeout / kTick, 0xFFFFFFFF));
  feed_watchdog();
  io(kWatchdog + kWatchdogControl) = 3;
}

std::size_t stack_used() {
  const std::uint32_t* word = stack_start;
  while (word < stack_end && *word == kStackPaint) ++word;
  return (stack_end - word) * sizeof *word;
}

const double* stored_config(std::size_t& count) {
  count = static_cast<std::size_t>(stored_config_start[0]);
  return stored_config_start + 1;
}

}  // namespace estikit::firmware::board
