// Frames on the serial link. docs/firmware.md gives the layout; everything is little-endian.
#pragma once

#include <cstddef>
#include <cstdint>

namespace estikit::firmware {

inline constexpr std::uint8_t kProtocolVersion = 1;
inline constexpr std::size_t kHeaderBytes = 12, kCrcBytes = 4;
#ifdef ESTIKIT_BARE_METAL
inline constexpr std::size_t kMaxPayload = 4096, kWriteBytes = 256;
#else
inline constexpr std::size_t kMaxPayload = 32768, kWriteBytes = 2048;
#endif

enum FrameType : std::uint8_t {
  // To the target.
  kConfig = 0x01,
  kStart = 0x02,
  kStop = 0x03,
  kStall = 0x04,
  kPart = 0x05,    // of a sensor frame that is longer than kMaxPayload
  kSensor = 0x10,  // plus the channel
  // From the target.
  kReady = 0x81,
  kRefused = 0x82,
  kStepRecord = 0x83,
  kEvent = 0x84,
  kTotals = 0x85,
  kOutput = 0x90,  // plus the channel
};

struct Frame {
  std::uint8_t type = 0;
  std::uint16_t sequence = 0;
  std::uint32_t time_us = 0;
  const std::uint8_t* payload = nullptr;
  std::size_t size = 0;
};

// The CRC-32 of IEEE 802.3 and zlib. Pass a result back in to continue it.
std::uint32_t crc32(const std::uint8_t* bytes, std::size_t count, std::uint32_t crc = 0);

// Finds frames in a byte stream. After damage it searches on from the next byte.
class FrameParser {
 public:
  // Where new bytes go, and how many fit. Then call received().
  std::uint8_t* space(std::size_t& capacity);
  void received(std::size_t count) { end_ += count; }

  // The next whole frame, or null. It stays valid until pop() or space().
  const Frame* peek();
  void pop();
  // Stretches of bytes that were no frame.
  std::uint32_t damaged() const { return damaged_; }

 private:
  std::uint8_t buffer_[kHeaderBytes + kMaxPayload + kCrcBytes];
  std::size_t begin_ = 0, end_ = 0;
  Frame frame_;
  bool has_frame_ = false, searching_ = false;
  std::uint32_t damaged_ = 0;
};

// Gathers frames and hands them to the board in few writes.
class FrameWriter {
 public:
  void send(std::uint8_t type, std::uint32_t time_us, const void* payload, std::size_t size);
  void flush();

 private:
  void put(const void* bytes, std::size_t count);

  std::uint8_t buffer_[kWriteBytes];
  std::size_t used_ = 0;
  std::uint16_t sequence_ = 0;
};

}  // namespace estikit::firmware
