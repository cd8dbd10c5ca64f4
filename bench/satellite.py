"""The satellite's fault monitor."""

import resource
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import solve_continuous_are

from bench._shared import Row, best_seconds, speed_row
from estikit import DataWarning, satellite
from estikit.satellite.telemetry import sample_rows
from support import satellite_numpy, unavailable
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


def _trials(
    orbit: str, kind: str, phases: int, preset: str = "default", share: float = 1, wait_s: float = 8
) -> tuple[np.ndarray, int]:
    """The delays of the faults that were named rightly, and how many were named wrongly."""
    designed = tables(nodes=192 if preset == "paper" else 24, **ORBITS[orbit])
    period = designed.mission.orbit.period_s
    flight, delays, wrong = (
        satellite.Simulation(designed.mission, period + 500, higher_m=20e3),
        [],
        0,
    )
    for seed, name in enumerate(name for name in satellite.FAULTS if name.startswith(kind)):
        for phase in range(phases):
            fault = satellite.paper_fault(
                designed.mission, name, round(100 + period * phase / phases)
            )
            fault = replace(fault, size=fault.size * share * (-1) ** phase)
            announced, delay = trial(
                designed, flight, fault, preset=preset, wait_s=wait_s, seed=seed
            )
            wrong += announced not in ([], [name])
            delays.append(delay if announced == [name] else np.inf)
    return np.array(delays), wrong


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


def study_false_alarms() -> Iterator[Row]:
    for orbit, elements in ORBITS.items():
        designed = tables("2026-03-01", **elements)
        period = designed.mission.orbit.period_s
        flight, monitor = (
            satellite.Simulation(designed.mission, 104 * period, higher_m=20e3),
            satellite.Monitor(designed),
        )
        alarms, highest, memory = 0, 0.0, []
        for lap in range(104):
            health = monitor.run(flight.telemetry(lap * period, (lap + 1) * period))
            alarms, highest = (
                alarms + len(health.events),
                max(highest, health.probabilities[:, 1:].max()),
            )
            memory.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
        growth = f"memory grew {memory[-1] - memory[5]:.0f} MB in {104 * period / 86400:.1f} days"
        yield Row(
            f"{orbit}: 104 orbits, J2, shadows, moving sun",
            f"{alarms} alarms; highest probability {highest:.0e}",
            growth,
            "0",
            alarms == 0,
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


def study_speed() -> Iterator[Row]:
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

    telemetry = satellite.Simulation(mission, 300).telemetry(shadows=False)
    rows = sample_rows(telemetry)[:102]

    def with_numpy() -> None:
        monitor = satellite_numpy.Monitor(mission, *rows[:2])
        for row in rows[2:]:
            monitor.step(row)

    ours, theirs = best_seconds(
        lambda: satellite.Monitor(designed).run(telemetry), with_numpy, rounds=15
    )
    yield speed_row("a monitor step", ours / len(telemetry), "NumPy", theirs / 100, 50)

    a, c = np.random.default_rng(0).normal(size=(2, 6, 6))
    exact = solve_continuous_are(a.T, c.T, np.eye(6), np.eye(6))
    miss = np.abs(
        satellite.solve_periodic_riccati([a] * 8, c, np.eye(6), np.eye(6), 2) - exact
    ).max()
    yield Row("periodic Riccati against SciPy", f"{miss:.0e}", "", "1e-9", miss < 1e-9)
