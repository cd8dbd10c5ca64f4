"""A model in the filters' coordinates (structure/config.hpp), and its exact discrete form."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from estikit.arrays import Floats
from estikit.structure.model import Model, estimates, normal_modes, sensors


@dataclass(frozen=True)
class Discrete:
    """Rows are the sensors, then z and z' at the next sample. Time counts in samples."""

    states: Floats
    """[C; A]."""
    inputs: Floats
    """[D; B]."""
    loads: Floats
    """The same for a force on each coordinate."""


class Dynamics:
    """With x = basis z, the mass matrix is a multiple of the identity."""

    def __init__(self, model: Model) -> None:
        matrices, channels = model._matrices(), [*sensors(model), *estimates(model)]
        squares, shapes = normal_modes(matrices)
        places = [channel.dof for channel in channels]
        self.reduced = len(squares) < len(matrices.mass)
        if not self.reduced:
            shapes = np.linalg.inv(np.linalg.cholesky(matrices.mass)).T
        mass = 1 / np.mean(np.sum(shapes[places[: len(model.sensor_names)]] ** 2, axis=1))
        self.model, self.basis = model, shapes * np.sqrt(mass)
        self.dofs, self.elements = len(squares), len(matrices.stiffness) - 1
        self.sensors, self.omega = len(model.sensor_names), np.sqrt(squares)
        self.stiffness = shapes.T @ matrices.stiffness @ shapes
        self.damping = None if matrices.damping is None else shapes.T @ matrices.damping @ shapes
        self.orders = np.array([channel.order for channel in channels])
        self.channel_map = self.basis[places]
        self.force_map = self.basis[[dof - 1 for dof in model.forces.values()]].T / mass
        self.ground_map = self.basis.T @ matrices.mass @ matrices.influence / mass
        # The modes that are left out move with the ground, and an accelerometer feels that.
        left_out = matrices.influence[places] - self.channel_map @ self.ground_map
        self.ground_feed = left_out * (self.orders == 2) * self.reduced

    def discretise(self, dt: float, theta: Floats | None = None, damping: float = 1) -> Discrete:
        """Forces are held over a sample, and the ground's acceleration is linear across it."""
        n, m, model = self.dofs, self.sensors, self.model
        scales = np.append(np.ones(self.elements) if theta is None else theta, 1)
        stiffness = (scales @ self.stiffness.reshape(len(scales), -1)).reshape(n, n) * dt**2
        rates = np.zeros((3 * n + 1, 3 * n + 1))  # of z, z', the force, and the ground's change
        rates[: 2 * n, n : 3 * n] = np.eye(2 * n)
        rates[n : 2 * n, :n] = -stiffness
        rates[n : 2 * n, n : 2 * n] = -damping * self._damping(stiffness, dt)
        rates[2 * n : -1, -1] = -self.ground_map
        derivatives = np.vstack([np.eye(2 * n, 3 * n + 1), rates[n : 2 * n]]).reshape(3, n, -1)
        read = np.einsum("ci,cij->cj", self.channel_map[:m], derivatives[self.orders[:m]])
        rows = np.vstack([read, linalg.expm(rates)[: 2 * n]])
        states, loads, ramp = rows[:, : 2 * n], rows[:, 2 * n : -1], rows[:, -1]
        inputs = loads @ self.force_map
        if model.ground_acceleration:
            # Counting the state from ramp * ground takes the next sample out of the equations.
            direct = np.append(self.ground_feed[:m], -loads[m:] @ self.ground_map)
            inputs = np.column_stack([inputs, direct - ramp + states @ ramp[m:]])
        return Discrete(states, inputs, loads)

    def _damping(self, stiffness: Floats, dt: float) -> Floats:
        if self.damping is not None:
            return np.asarray(self.damping * dt)
        if self.model.rayleigh_damping is not None:
            on_mass, on_stiffness = self.model.rayleigh_damping
            return on_mass * dt * np.eye(self.dofs) + on_stiffness / dt * stiffness
        squares, shapes = np.linalg.eigh(stiffness)
        ratio = self.model.damping_ratio or 0.0
        return np.asarray(shapes * (2 * ratio * np.sqrt(np.abs(squares))) @ shapes.T)
