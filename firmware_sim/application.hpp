// What a system's application is: a list of tasks, each a step of an estimator.
#pragma once

#include "estikit/math/fields.hpp"
#include "queue.hpp"

namespace estikit::firmware {

// Frames that may wait for the fastest task, and large ones for a slower task. A desktop's
// operating system can hold a program up for a good part of a second; on bare metal only another
// task can.
#ifdef ESTIKIT_BARE_METAL
inline constexpr std::size_t kDeepQueue = 32, kShallowQueue = 2;
#else
inline constexpr std::size_t kDeepQueue = 128, kShallowQueue = 4;
#endif

struct TaskSpec {
  const char* name = "";
  Nanoseconds period = 0;
  Nanoseconds budget = 0;  // for one step
  // A task takes one step for each frame on the sensor channel with its own number. Frames must
  // have exactly this size. With zero it takes no frames, and steps once a period.
  std::size_t message_bytes = 0;
  std::size_t queue_depth = kDeepQueue;
  void (*step)(const Message& message) = nullptr;
};

// Tasks are numbered from 0 as they are added, which is also their priority: add the fastest first.
void add_task(const TaskSpec& task);
// Sends a result to the host on an output channel.
void send_output(int channel, const void* bytes, std::size_t size);

template <class Result>
void send_row(int channel, const Result& result) {
  double row[Result::kRowSize];
  result.to_row(row);
  send_output(channel, row, sizeof row);
}

// Returns null, or why the numbers are no usable config.
template <class Config>
const char* read_config(const double* numbers, std::size_t count, Config& config) {
  return unpack_fields(numbers, count, config) ? config.problem()
                                               : "the config is not one for this application";
}

// Each application defines this. It builds its estimator and adds its tasks, and is the only place
// that may allocate. `period` is that of the fastest sensor. Returns null, or why it cannot run.
const char* configure_application(const double* config, std::size_t count, Nanoseconds period);

}  // namespace estikit::firmware
