"""Bursts and inspections as the frames that the firmware's crack application takes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estikit.arrays import Floats, as_floats
from estikit.crack import _core
from estikit.crack.config import PredictConfig, core_config
from estikit.crack.measurements import Inspections, inspection_rows
from estikit.crack.model import Model
from estikit.crack.waves import IndexConfig, fixed_index_config, index_config
from estikit.hil.scenario import Scenario, SensorFrame

PERIOD_S = 0.05
_BURST, _INSPECTION = 0, 1


def scenario(
    model: Model,
    inspections: Inspections,
    config: PredictConfig,
    baseline: ArrayLike | None = None,
    bursts: ArrayLike | None = None,
    index: IndexConfig | None = None,
) -> Scenario:
    """For `estikit.hil.run`.

    `bursts` (inspections, repeats, samples) are ADC counts, played at 20 a second. An inspection
    with no index of its own takes the mean of the bursts before it.
    """
    reference = np.arange(4.0) if baseline is None else as_floats("baseline", baseline, (None,))
    shape = (len(inspections), None, len(reference))
    counts = (
        np.empty((len(inspections), 0, 4)) if bursts is None else as_floats("bursts", bursts, shape)
    )
    waves, settings = (
        index_config(reference, index or IndexConfig(), int16=True),
        core_config(model, config),
    )
    frames, tick = [], 0
    for row, repeats in zip(
        inspection_rows(inspections),
        _counts(counts),
        strict=True,
    ):
        frames += [
            SensorFrame((tick + i) * PERIOD_S, _BURST, burst.tobytes())
            for i, burst in enumerate(repeats)
        ]
        tick += max(len(repeats), 1)
        frames.append(SensorFrame((tick - 1) * PERIOD_S, _INSPECTION, row.tobytes()))

    def offline(taken: Sequence[SensorFrame]) -> dict[int, Floats]:
        indexer, predictor = _core.DamageIndex(waves), _core.Predictor(settings)
        outputs: dict[int, list[Floats]] = {_BURST: [], _INSPECTION: []}
        recent: list[float] = []
        for frame in taken:
            if frame.channel == _BURST:
                result = indexer.run_int16(np.frombuffer(frame.payload, "<i2")[None])[0]
                recent += [result[0]] if result[2] == 0 and np.isfinite(result[0]) else []
            else:
                row = np.frombuffer(frame.payload).copy()
                row[2] = (
                    np.cumsum(recent)[-1] / len(recent) if recent and np.isnan(row[2]) else row[2]
                )
                result, recent = predictor.run(row[None])[0][0], []
            outputs[frame.channel].append(result)
        return {channel: np.array(rows) for channel, rows in outputs.items()}

    return Scenario(
        "crack",
        np.append(_core.pack_index_config(waves), _core.pack_config(settings)),
        PERIOD_S,
        frames,
        offline,
    )


def fixed_scenario(
    baseline: ArrayLike, bursts: ArrayLike, index: IndexConfig | None = None
) -> Scenario:
    """The integer damage index alone, on `bursts` (bursts, samples) of ADC counts."""
    reference = as_floats("baseline", baseline, (None,))
    settings = fixed_index_config(reference, index or IndexConfig())
    counts = _counts(as_floats("bursts", bursts, (None, len(reference))))
    frames = [SensorFrame(i * PERIOD_S, _BURST, burst.tobytes()) for i, burst in enumerate(counts)]

    def offline(taken: Sequence[SensorFrame]) -> dict[int, NDArray[np.int32]]:
        return {
            _BURST: _core.fixed_index(
                settings, [np.frombuffer(frame.payload, "<i2") for frame in taken]
            )
        }

    return Scenario(
        "crack_fixed",
        _core.pack_index_config(settings),
        PERIOD_S,
        frames,
        offline,
        output_type="<i4",
    )


def _counts(values: Floats) -> NDArray[np.int16]:
    return np.asarray(np.clip(np.round(values), -32768, 32767), dtype="<i2")
