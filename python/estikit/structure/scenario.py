"""A record as the frames that the firmware's structure application takes."""

from collections.abc import Sequence

from estikit.arrays import Floats
from estikit.hil.scenario import Scenario, SensorFrame, rows_of
from estikit.structure import _core
from estikit.structure.config import MonitorConfig, core_config
from estikit.structure.estimator import sample_rows
from estikit.structure.measurements import Record
from estikit.structure.model import Model


def scenario(model: Model, record: Record, config: MonitorConfig | None = None) -> Scenario:
    """For `estikit.hil.run`."""
    settings = core_config(model, record, config or MonitorConfig())
    frames = [
        SensorFrame(row[0] - record.time_s[0], 0, row.tobytes()) for row in sample_rows(record)
    ]

    def offline(taken: Sequence[SensorFrame]) -> dict[int, Floats]:
        return {0: _core.Monitor(settings).run(rows_of(taken))[0]}

    return Scenario("structure", _core.pack_config(settings), settings["dt"], frames, offline)
