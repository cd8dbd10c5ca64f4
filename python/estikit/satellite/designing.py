"""From a mission to its tables."""

import numpy as np

from estikit.arrays import Floats, as_count
from estikit.satellite import _core
from estikit.satellite.calibration import calibrate
from estikit.satellite.config import mission_config
from estikit.satellite.frames import sun_direction
from estikit.satellite.linear_model import linearise
from estikit.satellite.measurements import FAULTS, sample_rows
from estikit.satellite.mission import Mission
from estikit.satellite.paper_filters import SAMPLE_S, design_filters
from estikit.satellite.simulator import Simulation, hidden, inject, paper_fault
from estikit.satellite.tables import CASES, Tables

_WARM_UP_S, _PATIENCE_S = 30, 30


def design(mission: Mission, *, nodes: int = 192, phases: int = 18) -> Tables:
    """Design the filters at `nodes` points of the orbit, and try every fault at `phases` of it."""
    filters = design_filters(mission, linearise(mission, as_count("nodes", nodes, 8, 4096)))
    periodic = vars(filters) | dict(
        zip(("noise", "low", "high"), calibrate(filters, mission.noise), strict=True)
    )
    delays = _naming_delays(mission, as_count("phases", phases, 1, 3600))
    return Tables(
        mission, {name: values.astype(np.float32) for name, values in periodic.items()}, delays
    )


def _naming_delays(mission: Mission, phases: int) -> Floats:
    """The default monitor's, on noise-free data."""
    period = mission.orbit.period_s
    simulation = Simulation(mission, 2 * period)
    delays = np.full((2, len(CASES), phases), np.nan)
    for phase in range(phases):
        onset = float(np.round(period * (phase or phases) / phases))
        clear = sample_rows(
            simulation.telemetry(
                onset - _WARM_UP_S, onset + _PATIENCE_S, shadows=False, noisy=False
            )
        )
        before, at_onset = clear[:, 0] < onset, clear[clear[:, 0] >= onset][:1]
        unseen = [13, 14] * bool(hidden(at_onset[:, 1:4], mission.star.direction[None])[0])
        unseen += [17, 18] * bool(
            hidden(at_onset[:, 1:4], sun_direction(mission.sun, at_onset[:, 0]))[0]
        )
        for shadowed in range(1 + bool(unseen)):
            clear[:, unseen * shadowed] = np.nan
            warm = _core.Monitor(mission_config(mission, SAMPLE_S))
            warm.run(clear[before])
            # The shadows do not bear on the thrusters and accelerometers.
            cases = (
                [3, 4, 5, *(case for case in range(9, 15) if case + 4 not in unseen)]
                if shadowed
                else range(15)
            )
            delays[shadowed:, 9:, phase] = np.nan
            for case in cases:
                index, component = (case, 1) if case < 9 else (9 + (case - 9) // 2, (case - 9) % 2)
                fault, rows = paper_fault(mission, FAULTS[index], onset, component), clear[~before]
                if case < 3:
                    rows = sample_rows(
                        simulation.telemetry(
                            onset, onset + _PATIENCE_S, [fault], shadows=False, noisy=False
                        )
                    )
                else:
                    inject(rows, fault)
                delays[shadowed:, case, phase] = _delay(warm.copy(), rows, index + 1) - onset
    return delays


def _delay(monitor: _core.Monitor, rows: Floats, hypothesis: int) -> float:
    for piece in np.split(rows, [10, 40]):
        health = monitor.run(piece)[0]
        for time, announced in health[health[:, 1] > 0, :2]:
            return float(time) if announced == hypothesis else np.inf
    return np.inf
