"""A fatigue crack's length and remaining life, from inspections or Lamb waves."""

from estikit.crack.config import LoadBlock, PredictConfig
from estikit.crack.estimator import Predictor, Prognosis, predict
from estikit.crack.files import (
    read_delta_k,
    read_inspections,
    read_loads,
    read_model,
    read_tests,
    write_inspections,
    write_model,
    write_prognosis,
    write_tests,
)
from estikit.crack.finite_elements import hole_edge_delta_k
from estikit.crack.fitting import fit
from estikit.crack.geometry import Geometry
from estikit.crack.measurements import Inspections
from estikit.crack.model import Model, paper_model
from estikit.crack.scenario import fixed_scenario, scenario
from estikit.crack.simulator import simulate_growth, simulate_waves
from estikit.crack.validation import Validation, validate
from estikit.crack.wave_files import Waveforms, read_waveforms
from estikit.crack.waves import IndexConfig, Indices, damage_index, damage_index_fixed, tone_burst

__all__ = [
    "Geometry",
    "IndexConfig",
    "Indices",
    "Inspections",
    "LoadBlock",
    "Model",
    "PredictConfig",
    "Predictor",
    "Prognosis",
    "Validation",
    "Waveforms",
    "damage_index",
    "damage_index_fixed",
    "fit",
    "fixed_scenario",
    "hole_edge_delta_k",
    "paper_model",
    "predict",
    "read_delta_k",
    "read_inspections",
    "read_loads",
    "read_model",
    "read_tests",
    "read_waveforms",
    "scenario",
    "simulate_growth",
    "simulate_waves",
    "tone_burst",
    "validate",
    "write_inspections",
    "write_model",
    "write_prognosis",
    "write_tests",
]
