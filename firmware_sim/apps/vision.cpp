// Sensor channel 0: frames. Output channel 0: solutions.
//
// A frame is its time and its number of ORB features as float64, room for the config's number of
// pixels (float32) and descriptors, and then the image. A negative number marks an unreadable one.
#include "application.hpp"
#include "estikit/vision/tracker.hpp"

namespace estikit::firmware {
namespace {

constexpr std::size_t kHeadBytes = 2 * sizeof(double), kPixelBytes = 2 * sizeof(float);
vision::Tracker* tracker = nullptr;
int most_features = 0;

void step_track(const Message& message) {
  const double time = message.numbers()[0], count = message.numbers()[1];
  const auto* pixels = static_cast<const std::uint8_t*>(message.data) + kHeadBytes;
  const std::uint8_t* descriptors = pixels + most_features * kPixelBytes;
  const std::uint8_t* image = descriptors + most_features * kDescriptorBytes;
  if (tracker->step(time, count >= 0 && count <= most_features ? image : nullptr)) {
    tracker->finish({reinterpret_cast<const float*>(pixels), descriptors, static_cast<int>(count)});
  }
  send_row(0, tracker->solution());
}

void step_mapping(const Message& /*none*/) { tracker->improve_map(); }

}  // namespace

const char* configure_application(const double* numbers, std::size_t count, Nanoseconds period) {
  vision::TrackerConfig config;
  if (const char* problem = read_config(numbers, count, config)) return problem;
  tracker = new vision::Tracker(config);
  most_features = config.features;
  const std::size_t bytes = kHeadBytes + most_features * (kPixelBytes + kDescriptorBytes) +
                            config.camera.width * config.camera.height;
  add_task({"track", period, period, bytes, 32, step_track});
  // Released with the frame and below it, so it runs only when no frame is waiting for its turn.
  add_task({"mapping", period, period / 2, 0, 0, step_mapping});
  return nullptr;
}

}  // namespace estikit::firmware
