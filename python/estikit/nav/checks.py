"""The usual mistakes in a pair of logs, each named before it can spoil a run."""

import numpy as np

from estikit.arrays import Floats
from estikit.errors import InputError, warn
from estikit.io.units import STANDARD_GRAVITY
from estikit.nav.measurements import Imu

# The full scale of common gyros is 2,000 deg/s.
_FASTEST_TURN_RADPS = 36.0
# Gravity must keep its direction over this long, once the gyros' turn is taken out.
_WINDOW_S = 2.0


def check_imu(imu: Imu) -> None:
    """Refuse a log in g, in deg/s, or of the other kind."""
    if len(imu) < 2:
        raise InputError("the IMU log needs at least two samples")
    steps = np.diff(imu.time_s)
    step = float(np.median(steps))
    if step > 0.5:
        raise InputError(
            f"the IMU's samples are {step:g} s apart; give the time in seconds, at 2 Hz or more"
        )
    span = steps[:, None] if imu.kind == "increments" else 1.0
    force, rate = imu.accelerometer[1:] / span, imu.gyro[1:] / span
    _check_force(float(np.median(np.linalg.norm(force, axis=1))), step, imu.kind)
    fastest = float(np.quantile(np.abs(rate).max(axis=1), 0.999))
    if fastest > _FASTEST_TURN_RADPS or _turns_in_degrees(force, rate, step):
        raise InputError(
            f"the gyro readings (up to {fastest:.3g}) look like deg/s, not rad/s; "
            "multiply them by pi/180, or head the columns like wx (deg/s)"
        )
    up = force.mean(axis=0) / STANDARD_GRAVITY
    axis = int(np.abs(up).argmax())
    if up[2] > 0.7 or (axis != 2 and abs(up[axis]) > 0.9):
        warn(
            f"the IMU's {'xyz'[axis]} axis points {'up' if up[axis] > 0 else 'down'}, "
            f"so the attitude will read {'upside down' if axis == 2 else 'on its side'}; "
            "name the axes that point forward, right and down with --imu-axes"
        )


def check_overlap(first_s: float, last_s: float, gnss_s: Floats) -> None:
    """Of the IMU's first and last stamp with the times of fixes or epochs."""
    if np.sum((gnss_s >= first_s - 1) & (gnss_s <= last_s)) < 2:
        span = f"spans {gnss_s[0]:.3f} to {gnss_s[-1]:.3f} s" if len(gnss_s) else "is all left out"
        raise InputError(
            f"the IMU spans {first_s:.3f} to {last_s:.3f} s and GNSS {span}, so they do not "
            "overlap in time; put both on GPS seconds of week, or use --imu-time-offset"
        )


def _check_force(magnitude: float, step: float, kind: str) -> None:
    ratio = magnitude / STANDARD_GRAVITY
    if 0.5 < ratio < 3:
        return
    guesses = {
        1 / STANDARD_GRAVITY: (
            "they look like g; multiply them by 9.80665, or head the columns like fx (g)"
        ),
        1000 / STANDARD_GRAVITY: "they look like mg; head the columns like fx (mg)",
    }
    other = {step: "they look like increments; use --imu-kind increments"}
    if kind == "increments":
        other = {1 / step: "they look like rates; use --imu-kind rates"}
    causes = [
        cause for size, cause in (*guesses.items(), *other.items()) if 0.8 < ratio / size < 1.4
    ]
    raise InputError(
        f"the accelerometers read about {magnitude:.3g} m/s^2 where gravity alone gives 9.8: "
        + (", or ".join(causes) or "give specific force in m/s^2, with gravity left in")
    )


def _turns_in_degrees(force: Floats, rate: Floats, step: float) -> bool:
    """Whether the gyros report far more tilting than the accelerometers see.

    Gravity then smears out when it is carried back through the gyros' rotation, and stays put
    when that rotation is read as degrees.
    """
    from scipy.spatial.transform import Rotation

    size = max(2, round(_WINDOW_S / step))
    count = len(force) // size
    chosen = np.unique(np.linspace(0, count - 1, min(count, 200)).astype(int))
    if not chosen.size:
        return False
    rows = chosen[:, None] * size + np.arange(size)

    def coherence(scale: float) -> Floats:
        turned, total = Rotation.identity(len(rows)), np.zeros((len(rows), 3))
        for column in rows.T:
            turned = turned * Rotation.from_rotvec(rate[column] * step * scale)
            total += turned.apply(force[column])
        return np.asarray(np.linalg.norm(total, axis=1) / (size * STANDARD_GRAVITY))

    as_radians, as_degrees = coherence(1), coherence(np.pi / 180)
    if np.mean((as_radians < 0.9) & (as_degrees > 0.97)) > 0.1:
        return True
    # A level vehicle only yaws, which gravity cannot show; but it cannot keep up such a spin.
    spin = np.abs(rate[rows].mean(axis=1)).max(axis=1)
    return bool(np.quantile(spin, 0.9) > 2 * np.pi)
