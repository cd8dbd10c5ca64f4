"""Telemetry as the frames that the firmware's satellite application takes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estikit.arrays import Floats
from estikit.hil.scenario import Scenario, SensorFrame, rows_of
from estikit.satellite import _core
from estikit.satellite.checks import check_telemetry
from estikit.satellite.config import MonitorConfig, core_config
from estikit.satellite.measurements import Telemetry, sample_rows
from estikit.satellite.tables import Tables


def scenario(tables: Tables, telemetry: Telemetry, config: MonitorConfig | None = None) -> Scenario:
    """For `estikit.hil.run`."""
    config = config or MonitorConfig()
    interval = check_telemetry(tables.mission, telemetry, fixed_plane=config.uses_tables)
    settings = core_config(tables, interval, config)
    frames = [
        SensorFrame(row[0] - telemetry.time_s[0], 0, row.tobytes())
        for row in sample_rows(telemetry)
    ]
    if config.arithmetic == "fixed":
        return _in_three_parts(settings, interval, frames)

    def offline(taken: Sequence[SensorFrame]) -> dict[int, Floats]:
        return {0: _core.Monitor(settings).run(rows_of(taken))[0]}

    return Scenario("satellite", _core.pack_config(settings), interval, frames, offline)


def _in_three_parts(
    settings: dict[str, Any], interval: float, samples: list[SensorFrame]
) -> Scenario:
    """As firmware_sim/apps/satellite_fixed.cpp takes them."""
    frames = [
        SensorFrame(sample.time_s, channel, sample.payload if channel == 1 else b"\0")
        for sample in samples
        for channel in (1, 0, 2)
    ]

    def offline(taken: Sequence[SensorFrame]) -> dict[int, NDArray[np.int32]]:
        monitor, outputs, announced = _core.Monitor(settings), [], []
        for frame in taken:
            if frame.channel == 1:
                monitor.track(np.frombuffer(frame.payload))
            elif frame.channel == 2:
                announced.append([monitor.conclude()])
            elif (output := monitor.step_fixed_tables()).size:
                outputs.append(output)
        return {0: np.array(outputs, np.int32), 1: np.array(announced, np.int32)}

    return Scenario(
        "satellite_fixed", _core.pack_config(settings), interval, frames, offline, output_type="<i4"
    )
