#include "estikit/nav/fixed_strapdown.hpp"

namespace estikit::nav {
namespace {

using fixed::constant, fixed::multiply, fixed::narrow, fixed::Raw, fixed::shift_right, fixed::Wide;

// Fraction bits: of intervals, angles and unit values; velocity changes; speeds; the frame's rates.
constexpr int kUnit = FixedSums::kRotationBits, kChange = FixedSums::kVelocityBits;
constexpr int kSpeed = 18, kSlow = 40, kLength = FixedState::kLengthBits;
constexpr Raw kOne = 1 << kUnit, kLongestStepUs = 1'900'000;
constexpr double kAxis = 6378137, kE2 = 6.69437999014e-3, kFlattening = 1 / 298.257223563;

template <int Bits = kUnit>
constexpr Raw unit(double value) {
  return static_cast<Raw>(constant(value, Bits));
}

// For factors that are known to be at most one.
inline Raw scale(Raw a, Raw b) { return static_cast<Raw>((Wide{a} * b + (kOne >> 1)) >> kUnit); }

inline Wide cross(const Triple& a, const Triple& b, int i) {
  const int j = i == 2 ? 0 : i + 1, k = i == 0 ? 2 : i - 1;
  return (Wide{a[j]} * b[k] >> 1) - (Wide{a[k]} * b[j] >> 1);  // halved, so that it cannot overflow
}

inline Triple crossed(const Triple& a, const Triple& b, int bits) {
  return {narrow(cross(a, b, 0), bits - 1), narrow(cross(a, b, 1), bits - 1),
          narrow(cross(a, b, 2), bits - 1)};
}

inline Wide wrapping_sum(Wide a, Wide b) {
  return static_cast<Wide>(static_cast<std::uint64_t>(a) + static_cast<std::uint64_t>(b));
}

struct Earth {
  Raw sine, cosine;
  Raw north_share, east_share;  // the semi-major axis over each radius of curvature
  Wide secant;                  // Q24
  Raw gravity;                  // kChange

  explicit Earth(const FixedState& state) {
    const auto angle = static_cast<std::uint32_t>(state.lat >> 32);
    sine = fixed::turn_sine(angle);
    cosine = fixed::turn_sine(angle + (1U << 30));
    secant = (Wide{1} << 54) / (cosine > kOne / 1000 ? cosine : kOne / 1000);
    constexpr Raw kPerAxis = unit<52>(1 / kAxis);
    const Raw s2 = scale(sine, sine), up = narrow((state.height >> 32) * kPerAxis, 8 + 52 - kUnit);
    const Raw e2s2 = scale(s2, unit(kE2)), w = kOne - e2s2 / 2 - scale(e2s2, e2s2) / 8;
    const auto raised = [up](Raw share) {
      const Raw x = scale(up, share);
      return scale(share, kOne - scale(x, kOne - scale(x, kOne - x)));
    };
    east_share = raised(w);
    north_share = raised(scale(scale(w, kOne - e2s2), unit(1 / (1 - kE2))));
    const Raw surface =
        kOne +
        scale(s2, unit(5.2790414e-3) + scale(s2, unit(2.32718e-5) + scale(s2, unit(1.262e-7))));
    const Raw slope = unit(1 + kFlattening + 3.44978650684e-3) - scale(s2, unit(2 * kFlattening));
    gravity = scale(scale(unit<kChange>(9.7803253359), surface),
                    fixed::saturate(kOne - Wide{2} * scale(up, slope) + Wide{3} * scale(up, up)));
  }
};

}  // namespace

void FixedStrapdown::step(const FixedImuSample& sample, FixedSums* sums) {
  const auto elapsed = started_ ? static_cast<std::int32_t>(sample.time_us - last_.time_us) : 0;
  if (started_ && elapsed <= 0) return;
  if (started_ && elapsed <= kLongestStepUs) {
    constexpr Wide kPerMicrosecond = constant(1e-6, 50);
    const Raw dt = narrow(elapsed * kPerMicrosecond, 50 - kUnit);
    Triple rotation, velocity;
    integrate(sample, dt, rotation, velocity);
    advance(rotation, velocity, dt);
    if (sums != nullptr) add_to(*sums, rotation, velocity);
  }
  if (sums != nullptr && started_) {
    sums->elapsed_us += elapsed;
    ++sums->samples;
  }
  started_ = true;
  last_ = sample;
}

void FixedStrapdown::add_to(FixedSums& sums, const Triple& rotation, const Triple& velocity) {
  const Triple turned = sums.rotation, pushed = sums.velocity;
  for (int i = 0; i < 3; ++i) {
    const Wide coning = shift_right(cross(turned, rotation, i), kUnit);
    const Wide sculling = shift_right(
        (cross(turned, velocity, i) >> 1) + (cross(pushed, rotation, i) >> 1), kUnit - 1);
    sums.rotation[i] = fixed::saturate(coning + turned[i] + rotation[i]);
    sums.velocity[i] = fixed::saturate(sculling + pushed[i] + velocity[i]);
  }
  for (int i = 0; i < 6; ++i) {
    const auto bend = static_cast<Raw>(
        (Wide{recent_[0][i]} - Wide{2} * recent_[1][i] + recent_[2][i]) >> FixedSums::kSquareShift);
    sums.squares[i] += static_cast<std::uint64_t>(Wide{bend} * bend);
  }
}

void FixedStrapdown::integrate(const FixedImuSample& sample, Raw dt, Triple& rotation,
                               Triple& velocity) {
  Triple turn_before, turn_now, push_before, push_now;
  for (int i = 0; i < 3; ++i) {
    turn_before[i] = multiply(last_.rate[i], dt, kRateBits);
    turn_now[i] = multiply(sample.rate[i], dt, kRateBits);
    push_before[i] = multiply(last_.force[i], dt, kForceBits + kUnit - kChange);
    push_now[i] = multiply(sample.force[i], dt, kForceBits + kUnit - kChange);
  }
  recent_[2] = recent_[1];
  recent_[1] = recent_[0];
  const FixedImuSample& other = means_ ? sample : last_;
  for (int i = 0; i < 3; ++i) {
    const Wide rates = Wide{sample.rate[i]} + other.rate[i],
               forces = Wide{sample.force[i]} + other.force[i];
    recent_[0][i] = static_cast<Raw>(rates >> 1);
    recent_[0][3 + i] = static_cast<Raw>(forces >> 1);
    const Wide coning = (cross(turn_before, turn_now, i) >> 32) * (unit<27>(1.0 / 12));
    const Wide exact =
        ((rates >> 1) - rate_bias[i]) * dt + (rates & 1) * (dt >> 1) + coning + rotation_rest_[i];
    rotation[i] = narrow(exact, kRateBits);
    rotation_rest_[i] = (exact - rotation[i] * (Wide{1} << kRateBits)) % (Wide{1} << kRateBits);
    const Raw sculling = narrow(
        (cross(turn_before, push_now, i) >> 1) + (cross(push_before, turn_now, i) >> 1), kUnit - 2);
    velocity[i] =
        narrow(((forces >> 1) - force_bias[i]) * dt + Wide{sculling} * unit<25>(1.0 / 12), 25);
  }
}

void FixedStrapdown::advance(const Triple& rotation, const Triple& velocity, Raw dt) {
  const Triple once = crossed(rotation, velocity, kUnit), twice = crossed(rotation, once, kUnit);
  Triple body, axis, speed, middle;
  for (int i = 0; i < 3; ++i) {
    body[i] = fixed::saturate(
        Wide{velocity[i]} +
        shift_right(Wide{once[i]} * 3 * unit(1.0 / 6) + Wide{twice[i]} * unit(1.0 / 6), kUnit));
    axis[i] = static_cast<Raw>(shift_right(state.q_nb[i + 1], 32));
  }
  const auto real = static_cast<Raw>(shift_right(state.q_nb[0], 32));
  const Triple swing = crossed(axis, body, kUnit - 1), second = crossed(axis, swing, kUnit);
  const Earth earth(state);
  Triple pushed;
  for (int i = 0; i < 3; ++i) {
    pushed[i] = fixed::saturate(Wide{body[i]} + scale(real, swing[i]) + second[i]);
    speed[i] = narrow(state.velocity[i], kLength - kSpeed);
    const Wide change = pushed[i] + (i == 2 ? Wide{multiply(earth.gravity, dt, kUnit)} : 0);
    middle[i] = fixed::saturate(speed[i] + (change >> (kChange - kSpeed + 1)));
  }

  constexpr Raw kEarthRate = unit<kSlow>(7.292115e-5), kPerAxis = unit<52>(1 / kAxis);
  const Raw north_rate =
      multiply(scale(middle[0], earth.north_share), kPerAxis, kSpeed + 52 - kSlow);
  const Raw east_rate = multiply(scale(middle[1], earth.east_share), kPerAxis, kSpeed + 52 - kSlow);
  const Triple spin = {scale(kEarthRate, earth.cosine), 0, -scale(kEarthRate, earth.sine)};
  const Triple transport = {east_rate, -north_rate,
                            narrow(-scale(east_rate, earth.sine) * (earth.secant >> 4), 20)};
  Triple frame_turn, coriolis_turn;
  for (int i = 0; i < 3; ++i) {
    frame_turn[i] = narrow((Wide{spin[i]} + transport[i]) * dt, kUnit);
    coriolis_turn[i] = fixed::saturate(Wide{frame_turn[i]} + multiply(spin[i], dt, kUnit));
  }

  Triple way;  // Q22
  for (int i = 0; i < 3; ++i) {
    Wide change = pushed[i] * (Wide{1} << (kLength - kChange)) -
                  (cross(frame_turn, pushed, i) >> kChange) -
                  (cross(coriolis_turn, middle, i) >> (kSpeed - 1));
    if (i == 2) change += Wide{earth.gravity} * dt >> (kChange + kUnit - kLength);
    way[i] =
        multiply(narrow(state.velocity[i] + change / 2, kLength - kSpeed), dt, kSpeed + kUnit - 22);
    state.velocity[i] = wrapping_sum(state.velocity[i], change);
  }
  constexpr Wide kAnglePerWay = constant(0x1p41 / 3.141592653589793 / kAxis, 14);
  state.lat = wrapping_sum(state.lat, scale(way[0], earth.north_share) * kAnglePerWay >> 14);
  const Wide across = scale(way[1], earth.east_share) * kAnglePerWay >> 14;
  state.lon = wrapping_sum(
      state.lon, (across >> 24) * earth.secant + ((across & 0xFFFFFF) * earth.secant >> 24));
  state.height = wrapping_sum(state.height, -(way[2] * (Wide{1} << (kLength - 22))));
  turn(rotation, frame_turn);
}

// Adds the change that both turns make, which is small and so loses nothing to the 32-bit factors.
void FixedStrapdown::turn(const Triple& rotation, const Triple& frame_turn) {
  Wide squares = 0, length = 0;
  Triple axis, half;  // half is the body's turn as a quaternion's vector, Q31
  for (const Raw part : rotation) squares += Wide{part} * part >> 2;
  const Raw angle2 = narrow(squares, kUnit - 2);
  const Raw shrink = scale(angle2, unit(1.0 / 24) - scale(angle2, unit(1.0 / 1920)));
  const Raw drop = -scale(
      angle2, unit(1.0 / 4) - scale(angle2, unit(1.0 / 192) - scale(angle2, unit(1.0 / 23040))));
  const auto real = static_cast<Raw>(shift_right(state.q_nb[0], 32));
  for (int i = 0; i < 3; ++i) {
    half[i] = rotation[i] - scale(rotation[i], shrink);
    axis[i] = static_cast<Raw>(shift_right(state.q_nb[i + 1], 32));
    length += Wide{axis[i]} * axis[i];
  }
  // The real part's factor, in Q31, also pulls the length back to one.
  const Wide factor = drop + (((Wide{1} << 60) - length - Wide{real} * real) >> kUnit);
  Wide body = real * factor, frame = 0;
  for (int i = 0; i < 3; ++i) {
    body -= Wide{axis[i]} * half[i];
    frame += Wide{frame_turn[i]} * axis[i];
    const Wide own = axis[i] * factor + Wide{real} * half[i] + 2 * cross(axis, half, i);
    const Wide carried = Wide{frame_turn[i]} * real + 2 * cross(frame_turn, axis, i);
    state.q_nb[i + 1] = wrapping_sum(wrapping_sum(state.q_nb[i + 1], own), own - (carried >> 9));
  }
  state.q_nb[0] = wrapping_sum(wrapping_sum(state.q_nb[0], body), body + (frame >> 9));
}

}  // namespace estikit::nav
