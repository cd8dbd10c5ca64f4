// The payloads of the link's control frames. python/estikit/hil/messages.py mirrors them.
#pragma once

#include <cstdint>

namespace estikit::firmware {

struct StartMessage {
  std::uint8_t version;
  std::uint8_t virtual_time;
  std::uint16_t unused;
  std::uint32_t budget_ns;  // of task 0; zero keeps the application's own
  std::int64_t period_ns;
};

// Makes task 0's next step take this much longer. A negative duration hangs it.
struct StallMessage {
  std::int64_t duration_ns;
};

struct TaskDescription {
  char name[16];
  std::int64_t period_ns, budget_ns;
  std::uint32_t queue_depth, unused;
};

struct StepRecord {
  std::uint8_t task;
  std::uint8_t overrun;
  std::uint16_t queue_depth;   // before the step
  std::uint32_t execution_ns;  // saturates at 4.3 s
  std::uint32_t jitter_us;     // from the release to the start
  std::uint32_t latency_us;    // from the frame's arrival to the end
};

enum class EventKind : std::uint32_t {
  kFramesLost,     // value: how many
  kFrameDropped,   // the queue was full or the frame unusable; value: its sequence number
  kFrameRepeated,  // or out of order; value: its sequence number
  kLateWakeup,     // value: microseconds
  kWatchdogTrip,   // value: microseconds of work since the heartbeat last ran
};

struct EventMessage {
  EventKind kind;
  std::uint32_t value;
};

struct TotalsMessage {
  std::uint32_t damaged_frames, allocations_while_running;
  std::uint32_t memory_bytes, stack_bytes;
};

}  // namespace estikit::firmware
