// What the star, horizon and sun sensors should read.
#pragma once

#include "estikit/satellite/config.hpp"

namespace estikit::satellite {

// One angle, its gradient with the direction that the sensor looks at, and how strongly the angles
// bend there: an azimuth is singular on its axis.
struct Reading {
  double angle;
  Vector gradient;
  double off_axis;
};

// Each takes a unit vector in the sensor's axes and gives its two angles.
void read_star(const Vector& star, Reading* readings);
void read_horizon(const Vector& nadir, double orbit_radius, Reading* readings);
void read_sun(const Vector& sun, Reading* readings);

// In J2000 axes, to about 0.01 degrees.
Vector sun_direction(double days_from_j2000);

}  // namespace estikit::satellite
