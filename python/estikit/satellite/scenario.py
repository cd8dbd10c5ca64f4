"""Telemetry as the frames that the firmware's satellite application takes."""

from collections.abc import Sequence

from estikit.arrays import Floats
from estikit.hil.scenario import Scenario, SensorFrame, rows_of
from estikit.satellite import _core
from estikit.satellite.checks import check_telemetry
from estikit.satellite.config import MonitorConfig, core_config
from estikit.satellite.tables import Tables
from estikit.satellite.telemetry import Telemetry, sample_rows


def scenario(tables: Tables, telemetry: Telemetry, config: MonitorConfig | None = None) -> Scenario:
    """For `estikit.hil.run`."""
    config = config or MonitorConfig()
    interval = check_telemetry(tables.mission, telemetry, fixed_plane=config.preset == "paper")
    settings = core_config(tables, interval, config)
    frames = [
        SensorFrame(row[0] - telemetry.time_s[0], 0, row.tobytes())
        for row in sample_rows(telemetry)
    ]

    def offline(taken: Sequence[SensorFrame]) -> dict[int, Floats]:
        return {0: _core.Monitor(settings).run(rows_of(taken))[0]}

    return Scenario("satellite", _core.pack_config(settings), interval, frames, offline)
