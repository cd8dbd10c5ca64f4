"""Missions, real orbits and trials that the tests and the benchmarks share."""

import warnings
from datetime import datetime
from functools import cache

import numpy as np

from estikit import DataWarning, satellite
from support import recording

NOAA_COLUMNS = {"time_s": "ADAET1DAY:ADAET1MS:ADAET1US"} | {
    f"gps_{a}_m": f"ADGPSPOS{a.upper()}" for a in "xyz"
}
ORBITS = {
    "paper": {},
    "polar": {"inclination_deg": 90, "eccentricity": 0.001, "raan_deg": 140},
    "28 degrees": {"inclination_deg": 28.5, "semimajor_axis_m": 6.9e6, "raan_deg": 250},
    "e = 0.1": {"eccentricity": 0.1, "semimajor_axis_m": 7.7e6, "inclination_deg": 51},
}


@cache
def tables(epoch=None, nodes=24, **elements):
    paper = satellite.paper_mission()
    mission = satellite.Mission(
        orbit=paper.orbit.model_dump() | elements,
        star=paper.star,
        sun={"epoch": datetime.fromisoformat(epoch)} if epoch else paper.sun,
    )
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        return satellite.design(mission, nodes=nodes, phases=1)


def trial(designed, flight, fault, *, preset="default", wait_s=10, shadows=False, seed=0):
    """The faults announced, and how long after the onset the first came."""
    telemetry = flight.telemetry(
        fault.onset_s - 70, fault.onset_s + wait_s, [fault], shadows=shadows, seed=seed
    )
    events = (
        satellite.Monitor(designed, satellite.MonitorConfig(preset=preset)).run(telemetry).events
    )
    return [event.fault for event in events], events[0].time_s - fault.onset_s if events else np.inf


def grace_orbit():
    """Tables, times and positions of GRACE-FO C."""
    lines = (
        recording("satellite/gracefo_orbit/GRACE-C_59412_orbit_crf.orb").read_text().splitlines()
    )
    rows = np.loadtxt(
        lines[next(i for i, line in enumerate(lines) if "end_of_header" in line) + 1 :]
    )
    designed = tables(
        "2021-07-17", semimajor_axis_m=6.87e6, eccentricity=0.002, inclination_deg=89, raan_deg=84
    )
    return designed, (rows[:, 0] - rows[0, 0]) * 86400 + rows[:, 1], rows[:, 2:5]


def noaa_files():
    folder = recording("satellite/noaa20_att_ephem")
    return next(folder.glob("*.DAT1")), folder / "ccsdspy_jpss1_geolocation.csv"


def noaa_orbit():
    """Tables, times and inertial positions of NOAA-20."""
    designed = tables(
        "2021-04-09", semimajor_axis_m=7.2e6, eccentricity=0.001, inclination_deg=98.7, raan_deg=38
    )
    packets = satellite.read_packets(
        *noaa_files(), columns=NOAA_COLUMNS, epoch=designed.mission.sun.epoch
    )
    return (
        designed,
        packets.time_s,
        satellite.from_earth_fixed(designed.mission, packets.time_s, packets.gps_m),
    )
