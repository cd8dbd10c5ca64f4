#include "scheduler.hpp"

#include <algorithm>

namespace estikit::firmware {

bool Scheduler::add(const TaskSpec& spec) {
  if (size_ == kMaxTasks || spec.period <= 0 || spec.step == nullptr) return false;
  Task& task = tasks_[size_++];
  task.spec = spec;
#ifdef ESTIKIT_BARE_METAL
  // Memory is scarce here, and no other program can hold the tasks up.
  constexpr std::size_t kQueueBytes = 2048, kDeepest = 24;
  task.spec.queue_depth =
      std::clamp<std::size_t>(kQueueBytes / (spec.message_bytes + sizeof(Message)), 1, kDeepest);
#endif
  if (task.takes_frames()) task.queue = MessageQueue(spec.message_bytes, task.spec.queue_depth);
  // Half a fast period after the samples are due, so that their jitter does not cost a whole one.
  task.next_release = tasks_[0].spec.period / 2;
  return true;
}

void Scheduler::release(Nanoseconds now) {
  for (int i = 0; i < size_; ++i) {
    Task& task = tasks_[i];
    if (now < task.next_release) continue;
    task.released = task.next_release;
    task.next_release += ((now - task.released) / task.spec.period + 1) * task.spec.period;
    task.steps_left = task.takes_frames() ? kCatchUpSteps : 1;
  }
}

int Scheduler::pick() {
  for (int i = 0; i < size_; ++i) {
    Task& task = tasks_[i];
    if (task.takes_frames() && task.queue.size() == 0) task.steps_left = 0;
    if (task.steps_left > 0 && (!task.takes_frames() || holds_oldest_frame(task))) return i;
  }
  return -1;
}

bool Scheduler::holds_oldest_frame(const Task& task) const {
  return std::none_of(tasks_.begin(), tasks_.begin() + size_, [&](const Task& other) {
    return other.queue.size() > 0 && other.queue.front().order < task.queue.front().order;
  });
}

Nanoseconds Scheduler::next_release() const {
  Nanoseconds next = tasks_[0].next_release;
  for (int i = 1; i < size_; ++i) next = std::min(next, tasks_[i].next_release);
  return next;
}

bool Scheduler::queues_empty() const {
  return std::all_of(tasks_.begin(), tasks_.end(),
                     [](const Task& task) { return task.queue.size() == 0; });
}

}  // namespace estikit::firmware
