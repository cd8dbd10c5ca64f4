"""Short scenarios for the Cortex-M images, which the tests and the benchmarks share."""

from functools import cache

from estikit import nav, satellite, structure
from estikit.crack.demo import simulated_fixed_scenario, simulated_scenario
from estikit.math.isa import baseline_isa
from estikit.nav.demo import CONFIG, simulated_logs, simulated_ranges
from estikit.structure.demo import simulated_record
from support import tool
from support.satellite import tables


def need_toolchain():
    tool("arm-none-eabi-g++", "gcc-arm-none-eabi and libstdc++-arm-none-eabi-newlib")
    tool("qemu-system-arm", "qemu-system-arm")


def failures(result):
    return [check.name for check in result.checks if not check.passed]


def _satellite(arithmetic):
    mission = satellite.paper_mission()
    telemetry = satellite.Simulation(mission, 30).telemetry(
        faults=[satellite.paper_fault(mission, "gyro_y", 25)]
    )
    return satellite.scenario(
        tables(nodes=96), telemetry, satellite.MonitorConfig(arithmetic=arithmetic)
    )


@cache
@baseline_isa()
def scenario(application):
    """Nav's starts at rest, so that it goes through the search for the heading and beyond."""
    if application.startswith("nav"):
        motion, imu, fixes = simulated_logs(16, 0, rest_s=3)
        if application == "nav_fixed":
            return nav.fixed_scenario(imu, fixes, CONFIG)
        return nav.scenario(imu, simulated_ranges(motion, imu, 0), CONFIG)
    if application.startswith("satellite"):
        return _satellite("fixed" if application == "satellite_fixed" else "float")
    if application == "structure":
        return structure.scenario(*simulated_record(1, 0), structure.MonitorConfig(particles=16))
    if application == "crack_fixed":
        return simulated_fixed_scenario(0.5, 0)
    return simulated_scenario(1, {"particles": 480})
