"""Navigation with the integer strapdown of nav/fixed_strapdown.hpp."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estikit.arrays import Floats, as_floats
from estikit.errors import InputError, warn
from estikit.filter.status import innovations_from_rows
from estikit.math import Fixed, so3
from estikit.nav import _core
from estikit.nav.checks import check_imu, check_overlap
from estikit.nav.config import NavConfig, core_config
from estikit.nav.estimator import Aiding, NavResult
from estikit.nav.fusion import fuse
from estikit.nav.geodesy import ned_offset
from estikit.nav.measurements import Fixes, Imu, as_position, fix_rows
from estikit.nav.trajectory import Alignment, Trajectory, solution_from_rows

if TYPE_CHECKING:
    from estikit.hil.scenario import Scenario

_FORCE_BITS, _RATE_BITS = 21, 24
_STATE_UNITS = np.array([np.pi / 2**63] * 2 + [2.0**-40] * 4 + [2.0**-62] * 4)
_UPDATE_S, _IMU, _KALMAN = 0.045, 0, 1
_NO_FIX = np.full(13, np.nan)


@dataclass(frozen=True)
class FixedPointLoss:
    """The largest differences from float64 once aligned, and how many results saturated."""

    position_m: float
    attitude_rad: float
    saturations: int


def strapdown_fixed(
    imu: Imu, position: ArrayLike, velocity_mps: ArrayLike, q_nb: ArrayLike
) -> Trajectory:
    """`strapdown` in integers. Saturation issues a DataWarning."""
    attitude = so3.multiply(as_floats("q_nb", q_nb, (4,)), [1, 0, 0, 0])
    start = np.concatenate(
        [
            as_position("position", position, (3,)),
            as_floats("velocity_mps", velocity_mps, (3,)),
            attitude,
        ]
    )
    states, saturations = _core.fixed_strapdown(_samples(imu), imu.kind == "increments", start)
    _warn_of(saturations)
    return Trajectory(imu.time_s, *np.split(states * _STATE_UNITS, [3, 6], axis=1))


def fuse_fixed(
    imu: Imu, fixes: Aiding, config: NavConfig | None = None
) -> tuple[NavResult, FixedPointLoss]:
    """`fuse` with the integer strapdown at every sample, and the Kalman filter at 20 Hz."""
    settings, rows = _prepare(imu, fixes, config)
    reference = fuse(imu, fixes, config)
    navigator = _core.FixedNavigator(settings, imu.time_s[0])
    counts, updates = map(np.array, zip(*_updates(imu, rows), strict=True))
    solutions, records, saturations = navigator.fuse(_samples(imu), counts, updates)
    solutions[:, 0] = imu.time_s
    found = solution_from_rows(solutions)
    # Rows before the first fix are filled in as `fuse` does.
    unknown = found.alignment == Alignment.NO_FIX
    for name, values in vars(found).items():
        values[unknown] = getattr(reference.solution, name)[unknown]
    _warn_of(saturations)

    aligned = (found.alignment == Alignment.ALIGNED) & (
        reference.solution.alignment == Alignment.ALIGNED
    )
    apart = np.linalg.norm(ned_offset(reference.solution.position, found.position), axis=1)
    turned = np.linalg.norm(
        so3.log(so3.multiply(found.q_nb, so3.inverse(reference.solution.q_nb))), axis=1
    )
    loss = FixedPointLoss(
        float(apart[aligned].max(initial=0)), float(turned[aligned].max(initial=0)), saturations
    )
    innovations = innovations_from_rows(records[~np.isnan(updates[:, 0])])
    return (
        replace(
            reference,
            solution=found,
            fix_time_s=rows[:, 0],
            innovations=innovations,
            restarts=navigator.restarts,
        ),
        loss,
    )


def fixed_scenario(imu: Imu, fixes: Aiding, config: NavConfig | None = None) -> "Scenario":
    """For `estikit.hil.run`."""
    from estikit.hil.scenario import Scenario, SensorFrame

    settings, rows = _prepare(imu, fixes, config)
    times = (imu.time_s - imu.time_s[0]).tolist()
    frames = [
        SensorFrame(t, _IMU, row.tobytes()) for t, row in zip(times, _samples(imu), strict=True)
    ]
    frames += [
        SensorFrame(times[end - 1], _KALMAN, fix.tobytes()) for end, fix in _updates(imu, rows)
    ]
    frames.sort(key=lambda frame: frame.time_s)

    def offline(taken: Sequence[SensorFrame]) -> dict[int, NDArray[Any]]:
        navigator, states = _core.FixedNavigator(settings, imu.time_s[0]), []
        for channel, group in groupby(taken, key=lambda frame: frame.channel):
            payloads = [frame.payload for frame in group]
            if channel == _IMU:
                states.append(
                    navigator.run(np.frombuffer(b"".join(payloads), np.int32).reshape(-1, 7))[0]
                )
            else:
                for payload in payloads:
                    navigator.update(np.frombuffer(payload))
        return {_IMU: np.vstack(states)}

    packed = np.append(_core.pack_config(settings), imu.time_s[0])
    return Scenario(
        "nav_fixed",
        packed,
        float(np.median(np.diff(imu.time_s))),
        frames,
        offline,
        output_type="<i8",
    )


def _prepare(imu: Imu, fixes: Aiding, config: NavConfig | None) -> tuple[dict[str, Any], Floats]:
    config = config or NavConfig()
    if not isinstance(fixes, Fixes) or config.open_loop or config.car or config.zero_velocity:
        raise InputError(
            "fixed point is for plain loose coupling: fixes, with no constraint and no preset"
        )
    check_imu(imu)
    check_overlap(imu.time_s[0], imu.time_s[-1], fixes.time_s)
    within = (fixes.time_s >= imu.time_s[0] - 1) & (fixes.time_s <= imu.time_s[-1])
    return core_config(config, imu.kind), fix_rows(fixes[within])


def _samples(imu: Imu) -> NDArray[np.int32]:
    steps = np.diff(imu.time_s)
    if len(imu) < 2 or steps.max() > 1000:
        raise InputError("fixed point needs two IMU samples or more, with no gap of over 1,000 s")
    span = np.append(steps[0], steps)[:, None] if imu.kind == "increments" else 1
    force, rate = (
        Fixed.from_float(imu.accelerometer / span, _FORCE_BITS),
        Fixed.from_float(imu.gyro / span, _RATE_BITS),
    )
    if force.overflow or rate.overflow:
        warn("IMU readings beyond 1,024 m/s^2 or 128 rad/s saturated in fixed point")
    microseconds = np.round((imu.time_s - imu.time_s[0]) * 1e6).astype(np.int64).astype(np.int32)
    return np.column_stack([microseconds, force.raw, rate.raw])


def _updates(imu: Imu, fixes: Floats) -> Iterator[tuple[int, Floats]]:
    """How many samples precede each update, and its fix. A fix brings the update forward."""
    last, taken = imu.time_s[0], 0
    arrived = np.searchsorted(fixes[:, 0], imu.time_s, side="right").tolist()
    for count, (time, due) in enumerate(zip(imu.time_s.tolist(), arrived, strict=True), start=1):
        if due > taken or time - last >= _UPDATE_S or count == len(imu):
            for fix in fixes[taken:due] if due > taken else [_NO_FIX]:
                yield count, fix
            last, taken = time, due


def _warn_of(saturations: int) -> None:
    if saturations:
        warn(f"{saturations} fixed-point results saturated, so the solution is not to be trusted")
