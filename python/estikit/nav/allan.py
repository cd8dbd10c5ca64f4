"""An IMU's noise figures, from the Allan deviation of a log at rest."""

from dataclasses import dataclass

import numpy as np

from estikit.arrays import Floats
from estikit.errors import InputError, warn
from estikit.nav.config import IMU_GRADES, ImuGrade, ImuNoise
from estikit.nav.measurements import Imu

_FEWEST_CLUSTERS = 9
_FEWEST_SAMPLES = 200
# Rest allows vibration, but not turning or tilting: rad/s and m/s^2 between seconds.
_MOVING = np.repeat((0.3, 0.03), 3)


@dataclass(frozen=True)
class AllanDeviation:
    """Columns are the accelerometers x, y, z (m/s^2), then the gyros (rad/s)."""

    tau_s: Floats
    deviation: Floats
    white_noise: Floats
    """The root spectral density of each: the deviation at 1 s of the fitted line of slope -1/2."""
    instability: Floats
    """The bias instability: the curve's least value over 0.664."""
    bias_walk: Floats
    """Per root second: the fitted line of slope +1/2 at 3 s, or what the log cannot exclude."""
    moving: bool = False
    """Whether the IMU seems to have moved, which spoils every figure."""

    def noise(self, grade: ImuGrade = "consumer") -> ImuNoise:
        """The worst axis's figures. One log cannot show switch-on errors; they are the grade's."""
        measured = {
            f"{sensor}_{name}": float(values[axes].max())
            for sensor, axes in (("accel", slice(3)), ("gyro", slice(3, 6)))
            for name, values in (("noise", self.white_noise), ("bias_walk", self.bias_walk))
        }
        return ImuNoise(**IMU_GRADES[grade].model_dump() | measured)


def allan_deviation(imu: Imu) -> AllanDeviation:
    """The overlapping estimator, which takes the samples to be evenly spaced."""
    from scipy.optimize import nnls

    if len(imu) < _FEWEST_SAMPLES:
        raise InputError(
            f"the Allan deviation needs {_FEWEST_SAMPLES} samples at rest; hours are best"
        )
    step = (imu.time_s[-1] - imu.time_s[0]) / (len(imu) - 1)
    sizes = np.unique(np.geomspace(1, len(imu) // _FEWEST_CLUSTERS, 40).astype(int))
    tau, variance = sizes * step, np.empty((len(sizes), 6))
    for axis, readings in enumerate((*imu.accelerometer.T, *imu.gyro.T)):
        rates = readings / (step if imu.kind == "increments" else 1)
        total = np.concatenate([[0], np.cumsum(rates - rates.mean())])
        for row, m in enumerate(sizes):
            change = total[2 * m :] - 2 * total[m:-m] + total[: -2 * m]
            variance[row, axis] = change @ change / (2 * m * m * len(change))
    deviation = np.sqrt(variance)
    moving = bool(np.any(deviation[tau >= min(1, tau[-1])] > _MOVING))
    if moving:
        warn("the IMU seems to move during the log, so these figures are not its noise")

    # Short clusters show the sensor's own low-pass filter, which navigation never sees.
    rows = tau >= min(0.1, tau[-1] / 10)
    terms = np.column_stack([1 / tau, np.ones_like(tau), tau / 3])[rows]
    fits = np.zeros((6, 3))
    for axis in np.flatnonzero(variance[rows].all(axis=0)).tolist():
        weight = 1 / (variance[rows, axis] * np.sqrt(tau[rows]))
        design = terms * weight[:, None]
        scale = np.linalg.norm(design, axis=0)
        fits[axis] = nnls(design / scale, variance[rows, axis] * weight)[0] / scale
    walk = np.sqrt(np.maximum(fits[:, 2], variance[-1] / tau[-1]))
    return AllanDeviation(
        tau, deviation, np.sqrt(fits[:, 0]), deviation.min(axis=0) / 0.664, walk, moving
    )
