// What a system's application is: a list of tasks, each a step of an estimator.
#pragma once

#include "queue.hpp"

namespace estikit::firmware {

struct TaskSpec {
  const char* name = "";
  Nanoseconds period = 0;
  Nanoseconds budget = 0;  // for one step
  // A task takes one step for each frame on the sensor channel with its own number. Frames must
  // have exactly this size. With zero it takes no frames, and steps once a period.
  std::size_t message_bytes = 0;
  std::size_t queue_depth = 128;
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

// Each application defines this. It builds its estimator and adds its tasks, and is the only place
// that may allocate. `period` is that of the fastest sensor. Returns null, or why it cannot run.
const char* configure_application(const double* config, std::size_t count, Nanoseconds period);

}  // namespace estikit::firmware
