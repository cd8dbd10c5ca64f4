#pragma once

#include <vector>

#include "estikit/math/so3.hpp"

namespace estikit::satellite {

using Vector = Vector3<double>;
using Matrix = Matrix3<double>;

inline constexpr double kEarthMu = 3.986004418e14, kEarthRadius = 6378137, kEarthJ2 = 1.08262668e-3;

// Hypotheses. Each actuator's and inertial sensor's is followed by those of its y and z axes.
enum Fault {
  kNoFault,
  kThruster,
  kGyro = 4,
  kAccelerometer = 7,
  kStar = 10,
  kHorizon,
  kSun,
  kHypotheses
};

// Star azimuth and elevation, horizon scan and pitch, sun azimuth and polar angle.
inline constexpr int kAngles = 6;
using Angles = Eigen::Matrix<double, kAngles, 1>;

// NaN is a missing value.
struct Sample {
  double time = 0;
  Vector position, thrust, accelerometer, gyro;  // position is inertial, the rest in body axes
  Angles angles;

  static constexpr int kRowSize = 19;
  static Sample from_row(const double* row) {
    return {row[0],          Vector(row + 1),  Vector(row + 4),
            Vector(row + 7), Vector(row + 10), Angles(row + 13)};
  }
};

struct MonitorConfig {
  double dt = 0.1;  // the usual interval; much longer ones are gaps
  double threshold = 0.9;

  Vector star = Vector::UnitX();
  Vector sun = Vector::UnitY();
  bool sun_moves = false;
  double epoch_days = 0;  // of time zero, from J2000
  // Rotation vectors of R_sb, which takes body vectors into the sensor's axes.
  Vector star_mounting = Vector::Zero(), horizon_mounting = Vector::Zero(),
         sun_mounting = Vector::Zero();

  // Standard deviations of one sample.
  Angles angle_noise = Angles::Zero();
  double gps_noise = 0, gyro_noise = 0, accelerometer_noise = 0;
  double thrust_tolerance = 0;  // the share of a command by which a healthy thruster may miss it

  // The periodic tables, laid out as table_filters.hpp says. Empty unless they are to be used.
  std::vector<float> tables;
  Vector perigee = Vector::UnitX(), orbit_normal = Vector::UnitZ();
  double eccentricity = 0;
  bool fixed_point = false;  // for the tables

  template <class F>
  void fields(F&& f) {
    f("dt", dt);
    f("threshold", threshold);
    f("star", star);
    f("sun", sun);
    f("sun_moves", sun_moves);
    f("epoch_days", epoch_days);
    f("star_mounting", star_mounting);
    f("horizon_mounting", horizon_mounting);
    f("sun_mounting", sun_mounting);
    f("angle_noise", angle_noise);
    f("gps_noise", gps_noise);
    f("gyro_noise", gyro_noise);
    f("accelerometer_noise", accelerometer_noise);
    f("thrust_tolerance", thrust_tolerance);
    f("tables", tables);
    f("perigee", perigee);
    f("orbit_normal", orbit_normal);
    f("eccentricity", eccentricity);
    f("fixed_point", fixed_point);
  }
  const char* problem() const;
};

}  // namespace estikit::satellite
