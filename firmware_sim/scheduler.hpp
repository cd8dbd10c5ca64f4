// Rate groups with fixed priorities. A step runs to its end, and the choice is then made afresh.
//
// Frames are stepped in the order of their arrival, across all tasks. So the estimator sees what it
// would see offline, whatever the timing was.
#pragma once

#include <array>

#include "application.hpp"

namespace estikit::firmware {

struct Task {
  TaskSpec spec;
  MessageQueue queue;
  Nanoseconds released = 0, next_release = 0;
  int steps_left = 0;  // in this release

  bool takes_frames() const { return spec.message_bytes > 0; }
};

class Scheduler {
 public:
  static constexpr int kMaxTasks = 8;
  // A task may take this many waiting frames in one release, which lets it catch up.
  static constexpr int kCatchUpSteps = 4;

  // False if there is no room or the spec is unusable.
  bool add(const TaskSpec& spec);
  int size() const { return size_; }
  Task& operator[](int index) { return tasks_[index]; }

  void release(Nanoseconds now);
  // The task to step next, or -1.
  int pick();
  Nanoseconds next_release() const;
  bool queues_empty() const;

 private:
  bool holds_oldest_frame(const Task& task) const;

  std::array<Task, kMaxTasks> tasks_;
  int size_ = 0;
};

}  // namespace estikit::firmware
