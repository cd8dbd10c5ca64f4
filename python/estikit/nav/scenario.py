"""A pair of logs as the frames that the firmware's nav application takes."""

from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from estikit.arrays import Floats
from estikit.errors import InputError
from estikit.nav import _core
from estikit.nav.checks import check_imu, check_overlap
from estikit.nav.config import NavConfig, core_config
from estikit.nav.estimator import Aiding, aiding_times
from estikit.nav.measurements import Imu, fix_rows, imu_rows
from estikit.nav.observations import Gnss
from estikit.nav.ranging import Ranger, in_week_of

if TYPE_CHECKING:
    from estikit.hil.scenario import Scenario

_IMU, _GNSS = 0, 1


def scenario(imu: Imu, fixes: Aiding, config: NavConfig | None = None) -> "Scenario":
    """For `estikit.hil.run`. With Gnss the firmware couples tightly, and gets epochs of ranges."""
    from estikit.hil.scenario import Scenario, SensorFrame, rows_of

    check_imu(imu)
    config, (first_s, last_s) = config or NavConfig(), imu.time_s[[0, -1]]
    settings, tight = core_config(config, imu.kind), isinstance(fixes, Gnss)
    fixes = in_week_of(fixes, first_s) if isinstance(fixes, Gnss) else fixes
    check_overlap(first_s, last_s, aiding_times(fixes))
    latency_s = config.latency_s if tight else 0
    if isinstance(fixes, Gnss):
        ranger = Ranger(fixes, config.gnss)
        messages = _padded_epochs(ranger.ranges(fixes, first_s - 1, last_s - latency_s))
        settings |= ranger.settings | {"max_satellites": messages.shape[1]}
    else:
        messages = fix_rows(fixes[(fixes.time_s >= first_s - 1) & (fixes.time_s <= last_s)])[
            :, None
        ]
    since_start = (imu.time_s - first_s).tolist()
    frames = [
        SensorFrame(t, _IMU, row.tobytes())
        for t, row in zip(since_start, imu_rows(imu), strict=True)
    ]
    for sample, message in zip(
        np.searchsorted(imu.time_s - latency_s, messages[:, 0, 0]), messages, strict=True
    ):
        frames.append(SensorFrame(since_start[sample], _GNSS, message.tobytes()))
    frames.sort(key=lambda frame: frame.time_s)

    def offline(taken: Sequence[SensorFrame]) -> dict[int, Floats]:
        navigator = _core.Navigator(settings)
        outputs: dict[int, list[Floats]] = {_IMU: [], _GNSS: []}
        for channel, group in groupby(taken, key=lambda frame: frame.channel):
            rows = rows_of(list(group))
            if channel == _IMU:
                outputs[_IMU].append(navigator.run(rows, np.empty((0, 13)))[0])
            elif tight:
                ranges = rows.reshape(-1, messages.shape[2])
                outputs[_GNSS].append(
                    navigator.run_tightly(np.empty((0, 7)), ranges[ranges[:, 1] > 0], 0)[2]
                )
            else:
                outputs[_GNSS] += map(navigator.fuse, rows)
        return {channel: np.vstack(rows) for channel, rows in outputs.items() if rows}

    period = float(np.median(np.diff(imu.time_s)))
    return Scenario("nav", _core.pack_config(settings), period, frames, offline)


def _padded_epochs(ranges: Floats) -> Floats:
    """(epochs, satellites, fields), since a task's frames all have one size."""
    if not len(ranges):
        raise InputError("no epoch within the IMU's time has a satellite with a healthy ephemeris")
    _, first, epoch, counts = np.unique(ranges[:, 0], True, True, True)
    padded = np.zeros((len(counts), counts.max(), ranges.shape[1]))
    padded[..., 0] = -np.inf
    padded[epoch, np.arange(len(ranges)) - first[epoch]] = ranges
    return padded
