"""A pair of logs as the frames that the firmware's nav application takes."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from estikit.arrays import Floats
from estikit.hil.scenario import Scenario, SensorFrame, rows_of
from estikit.nav import _core
from estikit.nav.checks import check_imu, check_overlap
from estikit.nav.config import NavConfig, core_config
from estikit.nav.measurements import Fixes, Imu, fix_rows, imu_rows

_IMU, _GNSS = 0, 1


def scenario(imu: Imu, fixes: Fixes, config: NavConfig | None = None) -> Scenario:
    """For `estikit.hil.run`."""
    check_imu(imu)
    check_overlap(imu, fixes)
    settings = core_config(config or NavConfig(), imu.kind)
    since_start = (imu.time_s - imu.time_s[0]).tolist()
    frames = [
        SensorFrame(t, _IMU, row.tobytes())
        for t, row in zip(since_start, imu_rows(imu), strict=True)
    ]
    fixes = fixes[(fixes.time_s >= imu.time_s[0] - 1) & (fixes.time_s <= imu.time_s[-1])]
    for sample, row in zip(np.searchsorted(imu.time_s, fixes.time_s), fix_rows(fixes), strict=True):
        frames.append(SensorFrame(since_start[sample], _GNSS, row.tobytes()))
    frames.sort(key=lambda frame: frame.time_s)

    def offline(taken: Sequence[SensorFrame]) -> dict[int, Floats]:
        navigator, no_fixes = _core.Navigator(settings), fix_rows(fixes[:0])
        outputs: dict[int, list[Floats]] = {_IMU: [], _GNSS: []}
        for channel, group in groupby(taken, key=lambda frame: frame.channel):
            rows = rows_of(list(group))
            outputs[channel] += (
                [navigator.run(rows, no_fixes)[0]] if channel == _IMU else map(navigator.fuse, rows)
            )
        return {channel: np.vstack(rows) for channel, rows in outputs.items() if rows}

    period = float(np.median(np.diff(imu.time_s)))
    return Scenario("nav", _core.pack_config(settings), period, frames, offline)
