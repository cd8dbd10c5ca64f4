"""The paper's nine detection filters and three parity equations, sampled at 10 Hz."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from estikit.arrays import Floats
from estikit.satellite.detection import (
    DetectionFilter,
    PeriodicSystem,
    parity_vector,
    single_fault_filter,
)
from estikit.satellite.linear_model import INPUT_MAP, LinearModel
from estikit.satellite.mission import Mission

SAMPLE_S = 0.1
_GPS = [6, 7, 8]
_PROJECTOR_ROWS = 4
# Section IV.A. For each sensor: the angles that its filter uses, Q, Q^ / gamma and Q_w.
_SENSOR_DESIGNS = (
    ([1, 3, 4], 0.1, (100, 100), (1, 1, 1, 1, 1, 1e4)),
    ([0, 3, 5], 0.85, (100, 100), (1, 1, 1, 1, 1, 1)),
    ([0, 3, 5], 0.1, (100, 1e4), (1e4, 1e4, 1e4, 1, 100, 1e4)),
)


@dataclass(frozen=True)
class SampledFilters:
    """In the order of TableNode in satellite/table_filters.hpp, with a leading axis of nodes."""

    transition: Floats
    output: Floats
    gain: Floats
    lag_gain: Floats
    projector: Floats
    parity: Floats


def design_filters(mission: Mission, model: LinearModel) -> SampledFilters:
    nodes = len(model.a)
    gains, projectors = np.zeros((nodes, 9, 9, 9)), np.zeros((nodes, 9, _PROJECTOR_ROWS, 9))
    for fault in range(6):
        designed = _input_filter(mission, model, fault)
        gains[:, fault] = designed.gain
        projectors[:, fault] = np.linalg.eigh(designed.projectors[0])[1][:, :, -_PROJECTOR_ROWS:].mT
    for sensor, (angles, *_) in enumerate(_SENSOR_DESIGNS):
        gains[:, 6 + sensor][:, :, angles + _GPS] = _sensor_filter(model, sensor).gain
        # The projector keeps the sensor's own angle. Its GPS rows would add nothing but noise.
        projectors[:, 6 + sensor, 0, angles[sensor]] = 1
    parity = [parity_vector(model.c, without=(2 * sensor, 2 * sensor + 1)) for sensor in range(3)]
    return SampledFilters(
        expm(model.a * SAMPLE_S),
        model.c,
        *_sample(model, gains),
        projectors,
        np.stack(parity, axis=1),
    )


def _system(
    model: LinearModel, outputs: list[int], v: Floats, q_w: tuple[float, ...]
) -> PeriodicSystem:
    noise = INPUT_MAP * q_w @ INPUT_MAP.T
    return PeriodicSystem(
        a=model.a, c=model.c[:, outputs], v=np.diag(v), process_noise=noise, period_s=model.period_s
    )


def _input_filter(mission: Mission, model: LinearModel, fault: int) -> DetectionFilter:
    thruster = fault < 3
    v = np.append(mission.noise.angles_rad**2, np.ones(3)) if thruster else np.ones(9)
    return single_fault_filter(
        _system(model, list(range(9)), v, (1, 1, 1, 5, 5, 5) if thruster else (1,) * 6),
        INPUT_MAP[:, [fault]],
        np.delete(INPUT_MAP, fault, axis=1),
        target_weight=0.999 if thruster else 0.99,
        nuisance_weight=1e4 if fault == 1 else 100,
    )


def _sensor_filter(model: LinearModel, sensor: int) -> DetectionFilter:
    angles, target_weight, nuisance_weight, q_w = _SENSOR_DESIGNS[sensor]
    c = model.c[:, angles + _GPS]
    # Only the directions of the faults' rates are used, as in the paper. The damping keeps them
    # finite where the three angles do not fix the attitude.
    directions = np.linalg.solve(c @ c.mT + 1e-4 * np.eye(6), c).mT[:, :, :3]
    return single_fault_filter(
        _system(model, angles + _GPS, np.ones(6), q_w),
        directions[:, :, [sensor]],
        np.delete(directions, sensor, axis=2),
        target_weight=target_weight,
        nuisance_weight=nuisance_weight,
    )


def _sample(model: LinearModel, gains: Floats) -> tuple[Floats, Floats]:
    """Exact for an innovation that is linear between samples; the poles reach 1e7 rad/s."""
    chain = np.zeros((*gains.shape[:2], 27, 27))
    chain[..., :9, :9] = (model.a[:, None] - gains @ model.c[:, None]) * SAMPLE_S
    chain[..., :18, 9:] += np.eye(18)
    flow = expm(chain) * SAMPLE_S
    held, ramped = flow[..., :9, 9:18] @ gains, flow[..., :9, 18:] @ gains
    return ramped, held - ramped
