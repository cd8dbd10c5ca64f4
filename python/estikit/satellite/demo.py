"""The paper's satellite, 20 km above its reference orbit, losing a thruster and then a gyro."""

import time
import warnings
from pathlib import Path

from estikit import DataWarning, satellite
from estikit.hil.demo import Demo
from estikit.satellite.estimator import Tally
from estikit.satellite.report import Trace, build_report


def simulated_flight(
    seconds: float, seed: int
) -> tuple[satellite.Tables, satellite.Telemetry, list[satellite.Fault]]:
    mission, duration = satellite.paper_mission(), max(seconds, 2)
    # A coarse design is enough for the default preset; its notice is of no concern here.
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        tables = satellite.design(mission, nodes=24, phases=2)
    faults = [
        satellite.paper_fault(mission, name, duration * share)
        for name, share in (("thruster_x", 0.4), ("gyro_y", 0.7))
    ]
    flight = satellite.Simulation(mission, duration, higher_m=20e3)
    return tables, flight.telemetry(faults=faults, seed=seed), faults


def run(folder: Path, seed: int) -> Demo:
    tables, telemetry, faults = simulated_flight(300, seed)
    satellite.write_mission(folder / "mission.toml", tables.mission)
    satellite.write_tables(folder / "tables.npz", tables)
    satellite.write_telemetry(folder / "telemetry.csv", telemetry)
    start = time.perf_counter()
    health = satellite.monitor(tables, telemetry)
    elapsed = time.perf_counter() - start
    satellite.write_events(folder / "events.csv", health.events)
    tally, trace = Tally(), Trace()
    tally.add(health)
    trace.add(health)
    onsets = {fault.name: fault.onset_s for fault in faults}
    found = [
        (
            f"{e.fault} in {e.time_s - onsets[e.fault]:.1f} s"
            if e.fault in onsets
            else f"{e.fault} WRONGLY"
        )
        for e in health.events
    ]
    report = build_report(tally, trace)
    del report.plots[1:]
    return Demo(
        report,
        case="a thruster fails, then a gyro",
        error=", ".join(found) or "nothing announced",
        paper="4 s, 1 s",
        data_seconds=telemetry.time_s[-1],
        run_seconds=elapsed,
        scenario=satellite.scenario(tables, telemetry[1000:1500]),
    )
