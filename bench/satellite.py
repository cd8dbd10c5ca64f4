"""The satellite's fault monitor."""

import resource
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.linalg import solve_continuous_are

from bench._shared import Row, trials
from estikit import DataWarning, satellite
from support import unavailable
from support.satellite import ORBITS, grace_orbit, noaa_orbit, tables, trial

# Each kind of fault with its target, and the paper's time.
_KINDS = {
    "thruster": (3.2, "4"),
    "accelerometer": (3.2, "-"),
    "gyro": (0.5, "1"),
    "star": (1, "1"),
    "horizon": (1, "1"),
    "sun": (1, "1"),
}


@cache
def _flight(orbit: str, nodes: int, epoch: str | None = None, laps: int = 1):
    designed = tables(epoch, nodes, **ORBITS[orbit])
    seconds = laps * designed.mission.orbit.period_s + 500
    return designed, satellite.Simulation(designed.mission, seconds, higher_m=20e3)


def _one_fault(
    _: int, orbit: str, name: str, phase: list[int], preset: str, share: float, wait_s: float
) -> dict:
    designed, flight = _flight(orbit, 192 if preset == "paper" else 24)
    onset = round(100 + designed.mission.orbit.period_s * phase[0] / phase[1])
    fault = satellite.paper_fault(designed.mission, name, onset)
    fault = replace(fault, size=fault.size * share * (-1) ** phase[0])
    seed = "xyz".index(name[-1]) if "_" in name else 0
    announced, delay = trial(designed, flight, fault, preset=preset, wait_s=wait_s, seed=seed)
    return {
        "delay_s": delay if announced == [name] else np.inf,
        "wrong": announced not in ([], [name]),
    }


def _trials(
    orbit: str, kind: str, phases: int, preset: str = "default", share: float = 1, wait_s: float = 8
) -> tuple[np.ndarray, int]:
    """The delays of the faults that were named rightly, and how many were named wrongly."""
    found = trials(
        _one_fault,
        1,
        orbit=[orbit],
        name=[name for name in satellite.FAULTS if name.startswith(kind)],
        phase=[[phase, phases] for phase in range(phases)],
        preset=[preset],
        share=[share],
        wait_s=[wait_s],
    )
    return found["delay_s"], int(found["wrong"].sum())


def _describe(delays: np.ndarray, wrong: int) -> str:
    named = delays[np.isfinite(delays)]
    times = f"median {np.median(named):.1f} s, most {named.max():.1f} s" if named.size else "none"
    return f"{times}; {named.size} of {delays.size} named, {wrong} wrong"


def study_naming() -> Iterator[Row]:
    for orbit in ORBITS:
        for kind, (target, printed) in _KINDS.items():
            delays, wrong = _trials(orbit, kind, 20)
            beside = (
                f"paper {printed} s; its preset: {_describe(*_trials(orbit, kind, 20, 'paper'))}"
                if orbit == "paper"
                else ""
            )
            yield Row(
                f"{orbit}: {kind}",
                _describe(delays, wrong),
                beside,
                f"{target} s",
                bool(delays.max() <= target + 1e-6),
            )


def study_sizes() -> Iterator[Row]:
    for kind in _KINDS:
        inertial = kind in ("thruster", "accelerometer")
        for share in (0.3, 0.1, 0.03, 0.01) if inertial else (0.5, 0.3, 0.2, 0.1):
            size = f"{share:g} m/s^2" if inertial else f"{10 * share:g} sigma"
            phases = 3 if kind in ("thruster", "accelerometer", "gyro") else 9
            yield Row(
                f"{kind}, {size}, within 60 s",
                _describe(*_trials("paper", kind, phases, share=share, wait_s=60)),
            )


def _healthy_week(_: int, orbit: str) -> dict:
    designed, flight = _flight(orbit, 24, "2026-03-01", 104)
    monitor, period = satellite.Monitor(designed), designed.mission.orbit.period_s
    alarms, highest, memory = 0, 0.0, []
    for lap in range(104):
        health = monitor.run(flight.telemetry(lap * period, (lap + 1) * period))
        alarms, highest = (
            alarms + len(health.events),
            max(highest, health.probabilities[:, 1:].max()),
        )
        memory.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
    return {"found": [alarms, highest, memory[-1] - memory[5], 104 * period / 86400]}


def study_false_alarms() -> Iterator[Row]:
    found = trials(_healthy_week, 1, orbit=ORBITS)["found"]
    for orbit, (alarms, highest, grown, days) in zip(ORBITS, found, strict=True):
        yield Row(
            f"{orbit}: 104 orbits, J2, shadows, moving sun",
            f"{alarms:.0f} alarms; highest probability {highest:.0e}",
            f"memory grew {grown:.0f} MB in {days:.1f} days",
            "0",
            bool(alarms == 0),
        )


def study_real_orbits() -> Iterator[Row]:
    for name, (designed, times, positions) in (
        ("GRACE-FO", grace_orbit()),
        ("NOAA-20", noaa_orbit()),
    ):
        health = satellite.monitor(
            designed, satellite.simulate_along(designed.mission, times, positions)
        )
        measured = (
            f"{len(health.events)} alarms; highest probability"
            f" {health.probabilities[:, 1:].max():.0e}"
        )
        yield Row(f"{name}, {np.ptp(times) / 3600:.0f} h", measured, "", "0", not health.events)


def study_basilisk() -> Iterator[Row]:
    try:
        from bench._basilisk import fly
    except ImportError:
        unavailable("Basilisk is absent; pip install bsk")
    designed = tables()
    for name in (None, *satellite.FAULTS[:6]):
        fault = satellite.paper_fault(designed.mission, name, 300) if name else None
        events = satellite.monitor(
            designed, fly(designed.mission, fault, 330 if name else 6000)
        ).events
        measured = (
            ", ".join(f"{event.fault} after {event.time_s - 300:.1f} s" for event in events)
            or "nothing"
        )
        yield Row(
            name or "a healthy orbit",
            measured,
            "",
            name or "nothing",
            [e.fault for e in events] == [name] * bool(name),
        )


def study_design() -> Iterator[Row]:
    mission = satellite.paper_mission()
    start = time.process_time()
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        designed = satellite.design(mission)
    seconds, size = (
        time.process_time() - start,
        sum(v.nbytes for v in designed.periodic.values()) / 2**20,
    )
    yield Row("design", f"{seconds:.1f} s", "", "15 s", seconds < 15)
    yield Row("tables", f"{size:.2f} MiB", "", "2 MiB", size < 2)

    a, c = np.random.default_rng(0).normal(size=(2, 6, 6))
    exact = solve_continuous_are(a.T, c.T, np.eye(6), np.eye(6))
    miss = np.abs(
        satellite.solve_periodic_riccati([a] * 8, c, np.eye(6), np.eye(6), 2) - exact
    ).max()
    yield Row("periodic Riccati against SciPy", f"{miss:.0e}", "", "1e-9", miss < 1e-9)
