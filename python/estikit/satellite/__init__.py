"""Which thruster or sensor of a satellite has failed, and tools for periodic systems."""

from estikit.satellite.config import MonitorConfig
from estikit.satellite.designing import design
from estikit.satellite.detection import (
    DetectionFilter,
    PeriodicSystem,
    multiple_fault_filter,
    nuisance_projector,
    parity_vector,
    sensor_fault_directions,
    single_fault_filter,
)
from estikit.satellite.estimator import HYPOTHESES, Event, Health, Monitor, monitor
from estikit.satellite.files import (
    read_mission,
    read_telemetry,
    write_events,
    write_mission,
    write_probabilities,
    write_telemetry,
)
from estikit.satellite.frames import from_earth_fixed
from estikit.satellite.measurements import FAULTS, Telemetry
from estikit.satellite.mission import Mission, Mounting, Noise, Orbit, Star, Sun, paper_mission
from estikit.satellite.packets import read_packets
from estikit.satellite.periodic import (
    FiniteEscapeError,
    solve_periodic_lyapunov,
    solve_periodic_riccati,
)
from estikit.satellite.scenario import scenario
from estikit.satellite.shiryayev import Shiryayev
from estikit.satellite.simulator import Burn, Fault, Simulation, paper_fault, simulate_along
from estikit.satellite.tables import Tables, read_tables, write_tables

__all__ = [
    "FAULTS",
    "HYPOTHESES",
    "Burn",
    "DetectionFilter",
    "Event",
    "Fault",
    "FiniteEscapeError",
    "Health",
    "Mission",
    "Monitor",
    "MonitorConfig",
    "Mounting",
    "Noise",
    "Orbit",
    "PeriodicSystem",
    "Shiryayev",
    "Simulation",
    "Star",
    "Sun",
    "Tables",
    "Telemetry",
    "design",
    "from_earth_fixed",
    "monitor",
    "multiple_fault_filter",
    "nuisance_projector",
    "paper_fault",
    "paper_mission",
    "parity_vector",
    "read_mission",
    "read_packets",
    "read_tables",
    "read_telemetry",
    "scenario",
    "sensor_fault_directions",
    "simulate_along",
    "single_fault_filter",
    "solve_periodic_lyapunov",
    "solve_periodic_riccati",
    "write_events",
    "write_mission",
    "write_probabilities",
    "write_tables",
    "write_telemetry",
]
