"""A 747-class aircraft's longitudinal motion on approach, and an autopilot for it.

The model is linear about level flight at 67 m/s, from the published stability derivatives of the
747 in power approach. Gusts act on it, and the elevator and the engines lag.
"""

import numpy as np

from estikit.arrays import Floats

SPEED_MPS, TRIM_PITCH_RAD = 67.4, np.radians(8.5)
# The state, as changes from level flight. Thrust is an acceleration; the gusts are along and up.
SPEED, ATTACK, PITCH_RATE, PITCH, ELEVATOR, THRUST, GUST_ALONG, GUST_UP = range(8)
_GRAVITY = 9.81
_GUST_S = 5.0


def _dynamics() -> Floats:
    """[A B] for the commands of elevator and thrust."""
    # Dynamic pressure times area over mass; times chord over inertia; half chord over speed.
    force, moment, lag = 5.58, 0.2872, 0.0618
    lift, drag = 1.76, 0.263
    x = np.eye(10)
    airspeed, attack = (x[SPEED] + x[GUST_ALONG]) / SPEED_MPS, x[ATTACK] + x[GUST_UP] / SPEED_MPS
    rows = np.zeros((8, 10))
    rows[SPEED] = (
        force * ((lift - 1.13) * attack - 2 * drag * airspeed) - _GRAVITY * x[PITCH] + x[THRUST]
    )
    rows[ATTACK] = x[PITCH_RATE] - force / SPEED_MPS * (
        (2 * lift - 0.22) * airspeed + (5.67 + drag) * attack + 0.36 * x[ELEVATOR]
    )
    rows[PITCH_RATE] = moment * (
        0.071 * airspeed
        - 1.45 * attack
        - lag * (21.4 * x[PITCH_RATE] + 3.3 * rows[ATTACK])
        - 1.4 * x[ELEVATOR]
    )
    rows[PITCH] = x[PITCH_RATE]
    rows[ELEVATOR], rows[THRUST] = (x[8] - x[ELEVATOR]) / 0.15, (x[9] - x[THRUST]) / 3
    rows[GUST_ALONG:] = -x[GUST_ALONG:8] / _GUST_S
    return rows


def _transition(rows: Floats, seconds: float) -> Floats:
    """Of [A B], with the commands held."""
    from scipy.linalg import expm

    square = np.vstack([rows, np.zeros((2, rows.shape[1]))])
    return np.asarray(expm(square * seconds)[:-2])


def trim(slope_rad: float) -> Floats:
    """The state of a steady descent or climb."""
    state = np.zeros(8)
    state[[PITCH, THRUST]] = slope_rad, _GRAVITY * slope_rad
    return state


class Aircraft:
    """`gust_mps` is the standard deviation along the path; upwards it is half that."""

    def __init__(
        self, state: Floats, step_s: float, substeps: int, gust_mps: float, seed: int
    ) -> None:
        self.state, self._random = state, np.random.default_rng([seed, 4])
        times = step_s * np.arange(substeps + 1) / substeps
        self._transitions = np.array([_transition(_dynamics(), time) for time in times])
        self._kick = gust_mps * np.sqrt(2 * step_s / _GUST_S) * np.array([1, 0.5])

    def step(self, commands: Floats) -> Floats:
        """The states through one step, with both its ends."""
        self.state[GUST_ALONG:] += self._kick * self._random.standard_normal(2)
        states = self._transitions @ np.concatenate([self.state, commands])
        self.state = states[-1].copy()
        return np.asarray(states)


class Autopilot:
    """A linear-quadratic regulator about the path, with integral action on the height."""

    def __init__(self, step_s: float) -> None:
        from scipy.linalg import solve_discrete_are

        # In place of the gusts, which it cannot measure: the height error and its integral.
        rows = _dynamics()
        rows[:, 6:8] = rows[6:] = 0
        rows[6, [PITCH, ATTACK]], rows[7, 6] = (SPEED_MPS, -SPEED_MPS), 1
        a, b = np.hsplit(_transition(rows, step_s), [8])
        # One over the square of what is tolerable of each state and command.
        q = np.diag(np.array([1.0, np.inf, 0.03, np.inf, np.inf, np.inf, 0.05, 1.0]) ** -2)
        r = np.diag(np.array([0.05, 0.3]) ** -2)
        cost = solve_discrete_are(a, b, q, r)
        self._gain = np.linalg.solve(r + b.T @ cost @ b, b.T @ cost @ a)
        self._step_s, self._integral = step_s, 0.0

    def step(self, state: Floats, height_error_m: float, slope_rad: float) -> Floats:
        """The commands, from the first six states as they are estimated."""
        wanted = trim(slope_rad)
        # Limited, so that a jump of the estimate does not throw the aircraft about.
        error = min(max(height_error_m, -1.5), 1.5)
        self._integral += error * self._step_s
        offset = np.concatenate([state - wanted[:6], [error, self._integral]])
        return np.asarray(wanted[[ELEVATOR, THRUST]] - self._gain @ offset)
