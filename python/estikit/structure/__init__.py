"""Which element of a structure has lost stiffness, and how much, from its vibration."""

from estikit.structure.config import MonitorConfig
from estikit.structure.files import read_model, read_record, write_health, write_model, write_record
from estikit.structure.model import Chain
from estikit.structure.monitoring import Health, Monitor, monitor
from estikit.structure.record import Record
from estikit.structure.scenario import scenario
from estikit.structure.simulator import paper_chain, simulate

__all__ = [
    "Chain",
    "Health",
    "Monitor",
    "MonitorConfig",
    "Record",
    "monitor",
    "paper_chain",
    "read_model",
    "read_record",
    "scenario",
    "simulate",
    "write_health",
    "write_model",
    "write_record",
]
