// The few MAVLink messages that the nav application speaks. It reads versions 1 and 2, and sends 2.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "board.hpp"

namespace estikit::firmware::mavlink {

// Fields are in the wire's order. Extensions are left out.
#pragma pack(push, 1)
struct Heartbeat {
  static constexpr std::uint8_t kId = 0, kSeed = 50;
  std::uint32_t custom_mode;
  std::uint8_t type, autopilot, base_mode, system_status, version;
};

struct AttitudeQuaternion {
  static constexpr std::uint8_t kId = 31, kSeed = 246;
  std::uint32_t time_ms;
  float q[4], rates[3];
};

struct GlobalPosition {
  static constexpr std::uint8_t kId = 33, kSeed = 104;
  std::uint32_t time_ms;
  std::int32_t lat_e7, lon_e7, altitude_mm, above_home_mm;
  std::int16_t velocity_cmps[3];
  std::uint16_t heading_cdeg;
};

struct HilSensor {
  static constexpr std::uint8_t kId = 107, kSeed = 108;
  std::uint64_t time_us;
  float force[3], rate[3], others[7];
  std::uint32_t updated;
};

struct HilGps {
  static constexpr std::uint8_t kId = 113, kSeed = 124;
  std::uint64_t time_us;
  std::int32_t lat_e7, lon_e7, altitude_mm;
  std::uint16_t hdop_e2, vdop_e2, speed_cmps;
  std::int16_t velocity_cmps[3];
  std::uint16_t course_cdeg;
  std::uint8_t fix_type, satellites;
};
#pragma pack(pop)

inline constexpr std::uint8_t kStartV1 = 0xFE, kStartV2 = 0xFD;

// CRC-16/MCRF4XX of the bytes and then the message's seed.
inline std::uint16_t checksum(const std::uint8_t* bytes, std::size_t count, std::uint8_t seed) {
  unsigned crc = 0xFFFF;
  for (std::size_t i = 0; i <= count; ++i) {
    crc ^= i < count ? bytes[i] : seed;
    for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1) ^ ((crc & 1U) * 0x8408U);
  }
  return static_cast<std::uint16_t>(crc);
}

template <class Message>
void send(const Message& message, std::uint8_t& sequence) {
  constexpr std::size_t kHeader = 10, kBody = kHeader + sizeof message;
  std::uint8_t frame[kBody + 2] = {kStartV2, sizeof message, 0, 0, sequence++, 1, 1, Message::kId};
  std::memcpy(frame + kHeader, &message, sizeof message);
  const std::uint16_t crc = checksum(frame + 1, kBody - 1, Message::kSeed);
  std::memcpy(frame + kBody, &crc, 2);
  board::write(frame, sizeof frame);
}

// Calls handle(message) if one of that kind starts the bytes. Returns its length; or zero if it is
// not one; or more than `count` if that cannot be told yet.
template <class Message, class Handle>
std::size_t receive(const std::uint8_t* bytes, std::size_t count, const Handle& handle) {
  const bool v2 = bytes[0] == kStartV2;
  const std::size_t header = v2 ? 10 : 6;
  if (!v2 && bytes[0] != kStartV1) return 0;
  if (count < header) return header;
  if (v2 ? bytes[7] != Message::kId || bytes[8] != 0 || bytes[9] != 0 : bytes[5] != Message::kId)
    return 0;
  const std::size_t size = bytes[1], body = header + size;
  if (size > sizeof(Message) + 16) return 0;
  if (count < body + 2) return body + 2;
  if (checksum(bytes + 1, body - 1, Message::kSeed) != (bytes[body] | bytes[body + 1] << 8))
    return 0;
  Message message{};  // version 2 leaves trailing zeros out
  std::memcpy(&message, bytes + header, size < sizeof message ? size : sizeof message);
  handle(message);
  return body + 2;
}

}  // namespace estikit::firmware::mavlink
