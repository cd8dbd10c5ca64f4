// A libFuzzer target for the link's parser: any bytes, in any pieces, must leave it able to find
// the next whole frame.
#include <algorithm>
#include <cstdlib>
#include <memory>
#include <vector>

#include "board.hpp"
#include "link.hpp"

using namespace estikit::firmware;

namespace {
std::vector<std::uint8_t> stream;
}

void board::write(const std::uint8_t* bytes, std::size_t count) {
  stream.insert(stream.end(), bytes, bytes + count);
}

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size < 3) return 0;
  // The input is sent as it is, then as a frame with one byte changed, then as a whole frame.
  constexpr std::uint32_t kMark = 0xC0FFEE;
  stream.assign(data, data + size);
  FrameWriter writer;
  writer.send(kSensor, 0, data, size);
  writer.flush();
  stream[size + data[0] % (stream.size() - size)] ^= data[1];
  writer.send(kSensor, kMark, data, size);
  writer.flush();
  stream.resize(stream.size() + kMaxPayload + kHeaderBytes + kCrcBytes);

  const auto parser = std::make_unique<FrameParser>();
  bool found = false;
  for (std::size_t sent = 0; sent < stream.size();) {
    std::size_t capacity = 0;
    std::uint8_t* space = parser->space(capacity);
    const std::size_t piece = std::min({capacity, stream.size() - sent, std::size_t{1} + data[2]});
    if (piece == 0) std::abort();
    std::copy_n(&stream[sent], piece, space);
    parser->received(piece);
    sent += piece;
    for (const Frame* frame; (frame = parser->peek()) != nullptr; parser->pop()) {
      found = found || (frame->time_us == kMark && frame->size == size &&
                        std::equal(data, data + size, frame->payload));
    }
  }
  if (!found) std::abort();
  return 0;
}
