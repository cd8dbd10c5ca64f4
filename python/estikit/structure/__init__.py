"""Which element of a structure has lost stiffness, and how much, from its vibration."""

from estikit.structure.assessment import Assessment, assess
from estikit.structure.calibration import Calibration, calibrate
from estikit.structure.config import MonitorConfig
from estikit.structure.estimator import Health, Monitor, monitor
from estikit.structure.files import (
    read_noise,
    read_record,
    write_health,
    write_noise,
    write_record,
    write_response,
)
from estikit.structure.measurements import Record
from estikit.structure.model import Assembly, Chain, Model
from estikit.structure.model_file import read_model, write_model
from estikit.structure.scenario import scenario
from estikit.structure.simulator import paper_chain, simulate
from estikit.structure.subspace import Noise, estimate_noise

__all__ = [
    "Assembly",
    "Assessment",
    "Calibration",
    "Chain",
    "Health",
    "Model",
    "Monitor",
    "MonitorConfig",
    "Noise",
    "Record",
    "assess",
    "calibrate",
    "estimate_noise",
    "monitor",
    "paper_chain",
    "read_model",
    "read_noise",
    "read_record",
    "scenario",
    "simulate",
    "write_health",
    "write_model",
    "write_noise",
    "write_record",
    "write_response",
]
