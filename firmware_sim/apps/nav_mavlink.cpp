// The navigator behind MAVLink, in place of the link protocol and its runtime. It takes HIL_SENSOR
// and HIL_GPS, and sends HEARTBEAT, ATTITUDE_QUATERNION and GLOBAL_POSITION_INT on their clock.
#include <algorithm>
#include <cmath>

#include "estikit/math/fields.hpp"
#include "estikit/nav/navigator.hpp"
#include "mavlink.hpp"

namespace estikit::firmware {
namespace {

using Vector = Vector3<double>;
constexpr double kReportSeconds = 0.05, kE7PerRadian = 180e7 / kPi;
// HIL_GPS gives dilutions of precision; these turn them into standard deviations.
constexpr double kRangeSd = 2, kVelocitySd = 0.2;

template <class Integer>
Integer rounded(double value) {
  return static_cast<Integer>(std::clamp<double>(std::nearbyint(value),
                                                 std::numeric_limits<Integer>::min(),
                                                 std::numeric_limits<Integer>::max()));
}

class Bridge {
 public:
  explicit Bridge(const nav::NavigatorConfig& config) : navigator_(config) {}

  void operator()(const mavlink::HilSensor& sensor) {
    constexpr std::uint32_t kInertialFields = 0x3F;
    if (sensor.updated != 0 && (sensor.updated & kInertialFields) == 0) return;
    const nav::ImuSample<double> sample{static_cast<double>(sensor.time_us) * 1e-6,
                                        {sensor.force[0], sensor.force[1], sensor.force[2]},
                                        {sensor.rate[0], sensor.rate[1], sensor.rate[2]}};
    navigator_.step(sample);
    if (std::fabs(sample.time - last_report_) < kReportSeconds - 1e-6) return;
    last_report_ = sample.time;
    report(static_cast<std::uint32_t>(sensor.time_us / 1000), sample.gyro);
  }

  void operator()(const mavlink::HilGps& gps) {
    if (gps.fix_type < 3) return;
    const auto sd = [](std::uint16_t dop, double usual) {
      return kRangeSd * (dop == 0 || dop == 0xFFFF ? usual : dop / 100.0);
    };
    navigator_.fuse(
        nav::Fix{static_cast<double>(gps.time_us) * 1e-6,
                 {gps.lat_e7 / kE7PerRadian, gps.lon_e7 / kE7PerRadian, gps.altitude_mm / 1e3},
                 Vector(gps.velocity_cmps[0], gps.velocity_cmps[1], gps.velocity_cmps[2]) / 100,
                 {sd(gps.hdop_e2, 1), sd(gps.hdop_e2, 1), sd(gps.vdop_e2, 2)},
                 Vector::Constant(kVelocitySd)});
  }

  void beat() {
    constexpr std::uint8_t kNoAutopilot = 8, kHilMode = 32, kCalibrating = 2, kActive = 4;
    const bool aligned = navigator_.solution().alignment == nav::Alignment::kAligned;
    mavlink::send(
        mavlink::Heartbeat{0, 0, kNoAutopilot, kHilMode, aligned ? kActive : kCalibrating, 3},
        sequence_);
  }

 private:
  void report(std::uint32_t time_ms, const Vector& gyro) {
    const nav::Solution now = navigator_.solution();
    if (now.alignment == nav::Alignment::kNoFix) return;
    const nav::Geodetic<double>& at = now.state.position;
    const Eigen::Quaternionf q = now.state.q_nb.cast<float>();
    const Eigen::Vector3f rate = (gyro - now.gyro_bias).cast<float>();
    mavlink::send(
        mavlink::AttitudeQuaternion{
            time_ms, {q.w(), q.x(), q.y(), q.z()}, {rate.x(), rate.y(), rate.z()}},
        sequence_);
    if (std::isnan(home_height_)) home_height_ = at.height;
    const double heading =
        std::fmod(so3::to_euler(now.state.q_nb).z() * 18000 / kPi + 36000, 36000);
    const auto cmps = [&](int axis) {
      return rounded<std::int16_t>(100 * now.state.velocity[axis]);
    };
    mavlink::send(
        mavlink::GlobalPosition{time_ms,
                                rounded<std::int32_t>(at.lat * kE7PerRadian),
                                rounded<std::int32_t>(at.lon * kE7PerRadian),
                                rounded<std::int32_t>(at.height * 1e3),
                                rounded<std::int32_t>((at.height - home_height_) * 1e3),
                                {cmps(0), cmps(1), cmps(2)},
                                static_cast<std::uint16_t>(
                                    now.alignment == nav::Alignment::kAligned ? heading : 0xFFFF)},
        sequence_);
  }

  nav::Navigator navigator_;
  double last_report_ = -1, home_height_ = std::nan("");
  std::uint8_t sequence_ = 0;
};

}  // namespace

int run_firmware() {
  nav::NavigatorConfig config;
  std::size_t count = 0;
  const double* numbers = board::stored_config(count);
  if (!unpack_fields(numbers, count, config) || config.problem() != nullptr) return 2;
  static Bridge bridge(config);
  const auto handle = [](const auto& message) { bridge(message); };
  std::uint8_t bytes[512];
  std::size_t held = 0;
  for (Nanoseconds next_beat = 0;;) {
    if (board::now() >= next_beat) {
      bridge.beat();
      next_beat = board::now() + kSecond;
    }
    const long received = board::read(bytes + held, sizeof bytes - held);
    if (received < 0) return 0;
    if (received == 0) board::wait(next_beat);
    held += received;
    std::size_t used = 0;
    while (used < held) {
      std::size_t length = mavlink::receive<mavlink::HilSensor>(bytes + used, held - used, handle);
      if (length == 0)
        length = mavlink::receive<mavlink::HilGps>(bytes + used, held - used, handle);
      if (length > held - used) break;
      used += std::max<std::size_t>(length, 1);
    }
    std::memmove(bytes, bytes + used, held -= used);
  }
}

}  // namespace estikit::firmware
