// Puts together a sensor frame that is too long for the link, such as an image.
//
// Its leading bytes come as kPart frames: a 32-bit offset and then data, under the sequence number
// of the sensor frame that follows with the rest.
#pragma once

#include <cstring>
#include <vector>

#include "link.hpp"

namespace estikit::firmware {

class FrameAssembly {
 public:
  void make_room(std::size_t size) {
    if (size > kMaxPayload && size > bytes_.size()) bytes_.resize(size);
  }

  void add_part(const Frame& part) {
    std::uint32_t offset = 0;
    if (part.size <= sizeof offset) return;
    std::memcpy(&offset, part.payload, sizeof offset);
    if (offset == 0) {
      used_ = 0;
      whole_.sequence = part.sequence;
    }
    if (offset == used_)
      append(part.sequence, part.payload + sizeof offset, part.size - sizeof offset);
  }

  // The whole frame, or null unless it has `size` bytes. It stays valid until the next part.
  const Frame* complete(const Frame& last, std::size_t size) {
    const bool whole = append(last.sequence, last.payload, last.size) && used_ == size;
    used_ = 0;
    whole_ = {last.type, last.sequence, last.time_us, bytes_.data(), size};
    return whole ? &whole_ : nullptr;
  }

 private:
  bool append(std::uint16_t sequence, const std::uint8_t* data, std::size_t size) {
    if (sequence != whole_.sequence || used_ + size > bytes_.size()) return false;
    std::memcpy(bytes_.data() + used_, data, size);
    used_ += size;
    return true;
  }

  std::vector<std::uint8_t> bytes_;
  std::size_t used_ = 0;
  Frame whole_;
};

}  // namespace estikit::firmware
