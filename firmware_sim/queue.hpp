// Sensor frames that wait for their task, in memory that is set aside before the run.
#pragma once

#include <cstring>
#include <vector>

#include "board.hpp"

namespace estikit::firmware {

struct Message {
  const void* data = nullptr;  // aligned for doubles
  std::size_t size = 0;
  Nanoseconds arrival = 0;
  std::uint64_t order = 0;  // among all queues

  const double* numbers() const { return static_cast<const double*>(data); }
};

class MessageQueue {
 public:
  MessageQueue() = default;
  MessageQueue(std::size_t message_bytes, std::size_t depth)
      : message_bytes_(message_bytes),
        slot_size_((message_bytes + sizeof(double) - 1) / sizeof(double)),
        storage_(slot_size_ * depth),
        messages_(depth) {}

  std::size_t message_bytes() const { return message_bytes_; }
  std::size_t size() const { return size_; }
  bool full() const { return size_ == messages_.size(); }
  const Message& front() const { return messages_[first_]; }

  void push(const Message& message) {
    const std::size_t slot = (first_ + size_++) % messages_.size();
    messages_[slot] = message;
    messages_[slot].data = std::memcpy(&storage_[slot * slot_size_], message.data, message.size);
  }

  void pop() {
    first_ = (first_ + 1) % messages_.size();
    --size_;
  }

 private:
  std::size_t message_bytes_ = 0, slot_size_ = 0, first_ = 0, size_ = 0;
  std::vector<double> storage_;
  std::vector<Message> messages_;
};

}  // namespace estikit::firmware
