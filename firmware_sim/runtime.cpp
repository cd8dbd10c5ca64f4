// The main loop: frames in, steps by priority, timing records and results out.
//
// In virtual time the clock jumps from event to event and a step takes no time unless it is
// stalled. A frame's stamp is then its arrival time, so a run repeats exactly.
#include <algorithm>
#include <cstring>
#include <limits>
#include <utility>
#include <vector>

#include "assembly.hpp"
#include "link.hpp"
#include "messages.hpp"
#include "scheduler.hpp"

namespace estikit::firmware {
namespace {

constexpr Nanoseconds kHeartbeatPeriod = 100 * kMillisecond;
// Work that starves the heartbeat this long is reported; ten times as long resets the board.
constexpr Nanoseconds kWatchdogTimeout = 500 * kMillisecond;

std::uint32_t saturated(Nanoseconds value) {
  return static_cast<std::uint32_t>(
      std::clamp<Nanoseconds>(value, 0, std::numeric_limits<std::uint32_t>::max()));
}

class Runtime {
 public:
  int run() {
    while (state_ != State::kClosed) {
      receive();
      if (state_ == State::kConfiguring) wait_for_link();
      if (state_ != State::kRunning && state_ != State::kStopping) continue;
      scheduler_.release(now());
      const int task = scheduler_.pick();
      if (task >= 0) {
        step(task);
      } else if (state_ == State::kStopping && scheduler_.queues_empty()) {
        send(kTotals,
             TotalsMessage{parser_.damaged(),
                           static_cast<std::uint32_t>(board::allocations() - allocations_at_start_),
                           static_cast<std::uint32_t>(board::memory_used()),
                           static_cast<std::uint32_t>(board::stack_used())});
        writer_.flush();
        state_ = State::kStopped;
      } else {
        sleep();
      }
      // Leaving before the host hangs up could lose the last frames.
      while (state_ == State::kStopped) read_link(true);
    }
    return 0;
  }

  void add(const TaskSpec& spec) {
    tasks_fit_ = scheduler_.add(spec) && tasks_fit_;
    assembly_.make_room(spec.message_bytes);
  }
  void send(std::uint8_t type, const void* bytes, std::size_t size) {
    writer_.send(type, static_cast<std::uint32_t>(now() / kMicrosecond), bytes, size);
  }
  // Framing a result is the link's work, so its time is not charged to the step.
  void send_result(int channel, const void* bytes, std::size_t size) {
    const Nanoseconds before = board::busy_time();
    send(kOutput + channel, bytes, size);
    output_time_ += board::busy_time() - before;
  }
  void heartbeat() {
    work_since_heartbeat_ = 0;
    board::kick_watchdog(10 * watchdog_timeout_);
  }

 private:
  enum class State { kConfiguring, kRunning, kStopping, kStopped, kClosed };

  Nanoseconds now() const { return virtual_ ? virtual_now_ : board::now() - epoch_; }
  template <class Payload>
  void send(std::uint8_t type, const Payload& payload) {
    send(type, &payload, sizeof payload);
  }
  void report(EventKind kind, std::uint32_t value) { send(kEvent, EventMessage{kind, value}); }

  void wait_for_link() {
    writer_.flush();
    board::wait(board::now() + kSecond);
  }

  bool read_link(bool wait) {
    if (wait) wait_for_link();
    std::size_t capacity = 0;
    std::uint8_t* space = parser_.space(capacity);
    const long count = board::read(space, capacity);
    if (count < 0) state_ = State::kClosed;
    if (count > 0 && state_ != State::kStopped) parser_.received(count);
    return count > 0;
  }

  // The stamp wraps every 71 minutes, so it is read as the nearest such time.
  Nanoseconds stamp_of(const Frame& frame) const {
    const Nanoseconds now_us = now() / kMicrosecond;
    return (now_us +
            static_cast<std::int32_t>(frame.time_us - static_cast<std::uint32_t>(now_us))) *
           kMicrosecond;
  }

  // Takes every frame that has arrived. In virtual time, that is known only on seeing a later one.
  void receive() {
    while (state_ == State::kConfiguring || state_ == State::kRunning) {
      const Frame* frame = parser_.peek();
      if (frame == nullptr) {
        if (read_link(false)) continue;
        if (!virtual_) return;
        wait_for_link();
        continue;
      }
      if (virtual_ && stamp_of(*frame) > now()) return;
      if (frame->type == kPart) {
        assembly_.add_part(*frame);
      } else if (const Frame* whole = completed(*frame); whole != nullptr && in_sequence(*whole)) {
        handle(*whole);
      }
      parser_.pop();
    }
  }

  // A long frame that lacks a part is null, and the next one's sequence number shows it as lost.
  const Frame* completed(const Frame& frame) {
    const int channel = frame.type - kSensor;
    if (channel < 0 || channel >= scheduler_.size()) return &frame;
    const std::size_t size = scheduler_[channel].spec.message_bytes;
    return size > kMaxPayload ? assembly_.complete(frame, size) : &frame;
  }

  bool in_sequence(const Frame& frame) {
    const auto ahead = static_cast<std::int16_t>(frame.sequence - expected_sequence_);
    if (ahead < 0) {
      report(EventKind::kFrameRepeated, frame.sequence);
      return false;
    }
    if (ahead > 0) report(EventKind::kFramesLost, ahead);
    config_whole_ = config_whole_ && ahead == 0;
    expected_sequence_ = frame.sequence + 1;
    return true;
  }

  template <class Payload>
  static bool holds(const Frame& frame, FrameType type, Payload& payload) {
    if (frame.type != type || frame.size != sizeof payload) return false;
    std::memcpy(&payload, frame.payload, sizeof payload);
    return true;
  }

  void handle(const Frame& frame) {
    StartMessage start_message{};
    StallMessage stall{};
    if (state_ == State::kConfiguring) {
      if (frame.type == kConfig && frame.size > 0 && frame.size % sizeof(double) == 0) {
        const std::size_t used = config_.size();
        config_.resize(used + frame.size / sizeof(double));
        std::memcpy(&config_[used], frame.payload, frame.size);
      } else if (holds(frame, kStart, start_message)) {
        start(start_message);
      }
    } else if (frame.type == kStop) {
      state_ = State::kStopping;
    } else if (holds(frame, kStall, stall)) {
      stall_ = std::clamp<Nanoseconds>(stall.duration_ns, -1, 3600 * kSecond);
    } else {
      enqueue(frame);
    }
  }

  void enqueue(const Frame& frame) {
    const int channel = frame.type - kSensor;
    MessageQueue* queue =
        channel >= 0 && channel < scheduler_.size() ? &scheduler_[channel].queue : nullptr;
    if (queue == nullptr || queue->full() || frame.size != queue->message_bytes()) {
      report(EventKind::kFrameDropped, frame.sequence);
    } else {
      queue->push({frame.payload, frame.size, virtual_ ? stamp_of(frame) : now(), arrivals_++});
    }
  }

  const char* configure(const StartMessage& message);

  void start(const StartMessage& message) {
    if (const char* problem = configure(message)) {
      send(kRefused, problem, std::strlen(problem));
      state_ = State::kStopped;
      while (state_ == State::kStopped) read_link(true);
      return;
    }
    TaskDescription tasks[Scheduler::kMaxTasks] = {};
    for (int i = 0; i < scheduler_.size(); ++i) {
      const TaskSpec& spec = scheduler_[i].spec;
      tasks[i] = {{},
                  spec.period,
                  spec.budget,
                  static_cast<std::uint32_t>(scheduler_[i].takes_frames() ? spec.queue_depth : 0),
                  0};
      std::strncpy(tasks[i].name, spec.name, sizeof tasks[i].name - 1);
      watchdog_timeout_ = std::max(watchdog_timeout_, 2 * Scheduler::kCatchUpSteps * spec.budget);
    }
    virtual_ = message.virtual_time != 0;
    epoch_ = board::now();
    send(kReady, tasks, scheduler_.size() * sizeof tasks[0]);
    writer_.flush();
    heartbeat();
    allocations_at_start_ = board::allocations();
    state_ = State::kRunning;
  }

  void step(int index) {
    Task& task = scheduler_[index];
    const Message message =
        task.takes_frames() ? task.queue.front() : Message{nullptr, 0, task.released, 0};
    const auto depth = static_cast<std::uint16_t>(task.queue.size());
    const Nanoseconds stall = index == 0 ? std::exchange(stall_, 0) : 0;
    const Nanoseconds started = now(), busy_before = board::busy_time();
    output_time_ = 0;
    task.spec.step(message);
    while (stall < 0 || (!virtual_ && board::busy_time() - busy_before < stall)) board::now();
    const Nanoseconds execution =
        board::busy_time() - busy_before - output_time_ + (virtual_ ? stall : 0);
    const Nanoseconds charged = virtual_ ? stall : execution;
    virtual_now_ += stall;
    --task.steps_left;
    if (task.takes_frames()) task.queue.pop();
    send(kStepRecord,
         StepRecord{static_cast<std::uint8_t>(index),
                    static_cast<std::uint8_t>(charged > task.spec.budget), depth,
                    saturated(execution), saturated((started - task.released) / kMicrosecond),
                    saturated((now() - message.arrival) / kMicrosecond)});
    const bool starved_before = work_since_heartbeat_ > watchdog_timeout_;
    work_since_heartbeat_ += charged;
    if (!starved_before && work_since_heartbeat_ > watchdog_timeout_) {
      report(EventKind::kWatchdogTrip, saturated(work_since_heartbeat_ / kMicrosecond));
    }
  }

  void sleep() {
    const Nanoseconds due = scheduler_.next_release();
    if (virtual_) {
      virtual_now_ = due;
      return;
    }
    writer_.flush();
    board::wait(epoch_ + due);
    const Nanoseconds late = now() - due;
    if (late > scheduler_[0].spec.period / 2)
      report(EventKind::kLateWakeup, saturated(late / kMicrosecond));
    if (state_ == State::kStopping) read_link(false);
  }

  State state_ = State::kConfiguring;
  FrameParser parser_;
  FrameAssembly assembly_;
  FrameWriter writer_;
  Scheduler scheduler_;
  std::vector<double> config_;
  bool virtual_ = false, config_whole_ = true, tasks_fit_ = true;
  Nanoseconds epoch_ = 0, virtual_now_ = 0, stall_ = 0, output_time_ = 0;
  Nanoseconds work_since_heartbeat_ = 0, watchdog_timeout_ = kWatchdogTimeout;
  std::uint16_t expected_sequence_ = 0;
  std::uint64_t arrivals_ = 0;
  std::size_t allocations_at_start_ = 0;
};

Runtime& runtime() {
  static Runtime instance;
  return instance;
}

const char* Runtime::configure(const StartMessage& message) {
  if (message.version != kProtocolVersion) return "the host speaks another version of the protocol";
  if (!config_whole_) return "part of the config was lost on the link";
  if (message.period_ns < kMicrosecond || message.period_ns > 1000 * kSecond) {
    return "the sensor period must be from 1 us to 1,000 s";
  }
  std::size_t count = config_.size();
  const double* numbers = config_.empty() ? board::stored_config(count) : config_.data();
  if (const char* problem = configure_application(numbers, count, message.period_ns)) {
    return problem;
  }
  add({"heartbeat", std::max(kHeartbeatPeriod, message.period_ns), kHeartbeatPeriod / 10, 0, 0,
       [](const Message&) { runtime().heartbeat(); }});
  if (message.budget_ns > 0) scheduler_[0].spec.budget = message.budget_ns;
  return tasks_fit_ ? nullptr : "the application's tasks do not fit the scheduler";
}

}  // namespace

void add_task(const TaskSpec& task) { runtime().add(task); }

void send_output(int channel, const void* bytes, std::size_t size) {
  runtime().send_result(channel, bytes, size);
}

int run_firmware() { return runtime().run(); }

}  // namespace estikit::firmware
