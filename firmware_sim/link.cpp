#include "link.hpp"

#include <algorithm>
#include <array>
#include <cstring>

#include "board.hpp"

namespace estikit::firmware {
namespace {

constexpr std::uint8_t kSync[2] = {0xA5, 0x5A};

struct Header {
  std::uint8_t sync[2];
  std::uint8_t check;  // so that a damaged length is not waited for
  std::uint8_t type;
  std::uint16_t sequence, size;
  std::uint32_t time_us;
};
static_assert(sizeof(Header) == kHeaderBytes && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);

std::uint8_t header_check(const Header& header) {
  return crc32(reinterpret_cast<const std::uint8_t*>(&header) + 3, kHeaderBytes - 3) & 0xFFU;
}

constexpr std::array<std::uint32_t, 256> kCrcTable = [] {
  std::array<std::uint32_t, 256> table{};
  for (std::uint32_t byte = 0; byte < 256; ++byte) {
    std::uint32_t value = byte;
    for (int bit = 0; bit < 8; ++bit) value = (value >> 1) ^ ((value & 1U) * 0xEDB88320U);
    table[byte] = value;
  }
  return table;
}();

}  // namespace

std::uint32_t crc32(const std::uint8_t* bytes, std::size_t count, std::uint32_t crc) {
  crc = ~crc;
  for (std::size_t i = 0; i < count; ++i) crc = kCrcTable[(crc ^ bytes[i]) & 0xFFU] ^ (crc >> 8);
  return ~crc;
}

std::uint8_t* FrameParser::space(std::size_t& capacity) {
  if (begin_ == end_ || end_ == sizeof buffer_) {
    std::memmove(buffer_, buffer_ + begin_, end_ - begin_);
    end_ -= begin_;
    begin_ = 0;
    has_frame_ = false;
  }
  capacity = sizeof buffer_ - end_;
  return buffer_ + end_;
}

const Frame* FrameParser::peek() {
  while (!has_frame_ && end_ - begin_ >= kHeaderBytes) {
    const std::uint8_t* start = buffer_ + begin_;
    Header header;
    std::memcpy(&header, start, kHeaderBytes);
    if (std::memcmp(start, kSync, 2) == 0 && header.size <= kMaxPayload &&
        header.check == header_check(header)) {
      const std::size_t body = kHeaderBytes + header.size;
      if (end_ - begin_ < body + kCrcBytes) return nullptr;
      std::uint32_t crc = 0;
      std::memcpy(&crc, start + body, kCrcBytes);
      has_frame_ = crc == crc32(start, body);
      frame_ = {header.type, header.sequence, header.time_us, start + kHeaderBytes, header.size};
    }
    if (!has_frame_) {
      damaged_ += searching_ ? 0 : 1;
      ++begin_;
    }
    searching_ = !has_frame_;
  }
  return has_frame_ ? &frame_ : nullptr;
}

void FrameParser::pop() {
  if (has_frame_) begin_ += kHeaderBytes + frame_.size + kCrcBytes;
  has_frame_ = false;
}

void FrameWriter::send(std::uint8_t type, std::uint32_t time_us, const void* payload,
                       std::size_t size) {
  Header header{
      {kSync[0], kSync[1]}, 0, type, sequence_++, static_cast<std::uint16_t>(size), time_us};
  header.check = header_check(header);
  const std::uint32_t crc =
      crc32(static_cast<const std::uint8_t*>(payload), size,
            crc32(reinterpret_cast<const std::uint8_t*>(&header), kHeaderBytes));
  put(&header, kHeaderBytes);
  put(payload, size);
  put(&crc, kCrcBytes);
}

void FrameWriter::put(const void* bytes, std::size_t count) {
  const auto* next = static_cast<const std::uint8_t*>(bytes);
  while (count > 0) {
    if (used_ == sizeof buffer_) flush();
    const std::size_t piece = std::min(count, sizeof buffer_ - used_);
    std::memcpy(buffer_ + used_, next, piece);
    used_ += piece;
    next += piece;
    count -= piece;
  }
}

void FrameWriter::flush() {
  if (used_ > 0) board::write(buffer_, used_);
  used_ = 0;
}

}  // namespace estikit::firmware
