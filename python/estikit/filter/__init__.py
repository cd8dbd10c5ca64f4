"""Kalman filters, banks of them, and particle weights."""

from estikit.filter.bank import KalmanBank
from estikit.filter.kalman import KalmanFilter, KalmanResult
from estikit.filter.model import LinearModel
from estikit.filter.particles import Weights, normalize_log_weights, resample
from estikit.filter.status import Innovations, MeasurementUse, StepStatus

__all__ = [
    "Innovations",
    "KalmanBank",
    "KalmanFilter",
    "KalmanResult",
    "LinearModel",
    "MeasurementUse",
    "StepStatus",
    "Weights",
    "normalize_log_weights",
    "resample",
]
