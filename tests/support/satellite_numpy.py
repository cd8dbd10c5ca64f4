"""The default monitor's step in NumPy, for a coasting satellite with every sensor in view.

It is vectorised over onsets and causes, takes all of a sample's channels at once, and gets its
Jacobians by the complex step.
"""

import numpy as np

from estikit.satellite.mission import EARTH_J2, EARTH_MU, EARTH_RADIUS_M

DT, SLOTS = 0.1, 12


def hat(v):
    return np.array([[0, -v[2], v[1]], [v[2], 0, -v[0]], [-v[1], v[0], 0]])


def turn(v):
    angle, cross = np.sqrt(v @ v) + 1e-30, hat(v)
    return (
        np.eye(3)
        + np.sin(angle) / angle * cross
        + 2 * (np.sin(angle / 2) / angle) ** 2 * cross @ cross
    )


class Bank:
    """Signatures as (inputs, shapes, slots, states). Inputs from 3 on come in pairs."""

    def __init__(self, states, inputs):
        self.errors = np.zeros((inputs, 3, SLOTS, states))
        self.sums = np.zeros((3, inputs, 3, SLOTS))
        self.ages, self.scores = np.full(SLOTS, np.inf), np.zeros(SLOTS)

    def begin(self):
        self.ages += DT
        order = np.argsort(self.ages)
        slot = order[-1]
        if np.isfinite(self.ages[slot]):
            i = np.argmax(self.ages[order[:-1]] / self.ages[order[1:]])
            slot = order[i + 1] if self.scores[order[i]] > self.scores[order[i + 1]] else order[i]
        self.ages[slot] = self.errors[:, :, slot] = self.sums[..., slot] = 0
        live = np.isfinite(self.ages)
        self.values = np.array([live, np.where(live, self.ages + DT, 0), self.ages == 0])

    def observe(self, h, direct, gain, innovation, variance):
        seen = self.errors @ h.T + self.values[..., None] * direct[:, None, None]
        weighted = seen @ np.linalg.inv(variance)
        self.errors -= seen @ gain.T
        self.sums[0] += weighted @ innovation
        self.sums[1] += np.sum(weighted * seen, axis=-1)
        self.sums[2, :-1] += np.sum(weighted[:-1] * seen[1:], axis=-1)

    def probabilities(self, first, scales, log_priors, faults, caution):
        """`scales` is (2, causes), with zeros for a cause on one input."""
        per_shape = scales[:, :, None, None] * np.array([1, 0.2, 1])[:, None]
        pair = [first, np.minimum(first + 1, len(self.errors) - 1)]
        d0, d1 = self.sums[0][pair] * per_shape
        c0, c1 = self.sums[1][pair] * per_shape**2 * (1 + 1e-12) + 1e-10
        c01 = self.sums[2][first] * per_shape[0] * per_shape[1]
        m0, m1 = np.array([c1 * d0 - c01 * d1, c0 * d1 - c01 * d0]) / (c0 * c1 - c01**2)
        scores, spread = m0 * d0 + m1 * d1, (1 + c0) * (1 + c1) - c01**2
        self.scores = scores.max(axis=(0, 1))
        unusual = (m0 * ((1 + c1) * d0 - c01 * d1) + m1 * ((1 + c0) * d1 - c01 * d0)) / spread
        tail = np.where(scales[1] > 0, 1.5, 1)[:, None, None] * np.log1p(np.abs(unusual))
        each = np.where(scores > 16, (scores - np.log(spread)) / 2 - tail, -np.inf)
        log_odds = np.full(13, -1e4)
        np.maximum.at(log_odds, faults, np.logaddexp.reduce(each, axis=2) + log_priors)
        shares = np.exp((log_odds - log_odds.max()) / caution)
        return shares / shares.sum() / (1 + np.exp(min(22 - log_odds.max(), 700)))


class Monitor:
    def __init__(self, mission, first, second):
        """Starts from two rows of telemetry."""
        self.noise, self.star = mission.noise, mission.star.direction
        self.sun = np.array(mission.sun.direction_eci) / np.linalg.norm(mission.sun.direction_eci)
        side = np.cross(self.sun, [0, 0, 1]) / np.hypot(*self.sun[:2])
        self.across_sun = np.column_stack([side, np.cross(self.sun, side)])
        middle = (first[1:4] + second[1:4]) / 2
        velocity = (second[1:4] - first[1:4]) / DT + self.pull(middle) * DT / 2
        self.orbit, self.j2_share = np.array([second[1:4], velocity, np.zeros(3)]), 1.0
        self.orbit_p = np.array([[1, 1 / DT, 0], [1 / DT, 2 / DT**2 + 0.011, 0], [0, 0, 4e-4]])
        self.unknown_thrust = 1.0
        down, right = -second[1:4], np.cross(velocity, second[1:4])
        axes = np.column_stack([np.cross(right, down), right, down])
        self.r_ib = axes / np.linalg.norm(axes, axis=0)
        for _ in range(4):
            self.sun_offset, self.p = np.zeros(2), np.diag([0.15**2] * 3 + [1e-6] * 2)
            self.use_angles(second[13:], None)
        self.sun_offset, settled = np.zeros(2), 4 * self.p[:3, :3]
        self.p = np.diag([4e-6] * 3 + [1e-6] * 2)
        self.p[:3, :3] += settled
        self.attitude_bank, self.axis_banks = Bank(5, 9), [Bank(3, 3) for _ in range(3)]

    @staticmethod
    def pull(r):
        return -EARTH_MU * r / (r @ r) ** 1.5

    def step(self, row):
        """The probabilities of the twelve faults."""
        return (self.step_orbit(row) + self.step_attitude(row))[1:]

    def step_orbit(self, row):
        r, v, unmodelled = self.orbit
        at = r + v * DT / 2
        oblate = (
            1.5
            * EARTH_J2
            * EARTH_MU
            * EARTH_RADIUS_M**2
            / (at @ at) ** 2.5
            * at
            * (5 * at[2] ** 2 / (at @ at) - [1, 1, 3])
        )
        acceleration = (
            self.pull(at + self.pull(r) * DT**2 / 8) + unmodelled + self.j2_share * oblate
        )
        moved = (
            np.clip(self.j2_share + unmodelled @ oblate / (oblate @ oblate) * DT / 60, 0, 1)
            - self.j2_share
        )
        self.j2_share += moved
        self.orbit = np.array(
            [
                r + v * DT + acceleration * DT**2 / 2,
                v + acceleration * DT,
                unmodelled - moved * oblate,
            ]
        )
        f, push = (
            np.array([[1, DT, DT**2 / 2], [0, 1, DT], [0, 0, 1]]),
            np.array([DT**2 / 2, DT, 0]),
        )
        p = (
            f @ self.orbit_p @ f.T
            + np.diag([0, 0, 1e-9 * DT])
            + np.outer(push, push) * self.unknown_thrust
        )
        self.unknown_thrust = 0.0
        variance = np.diag([p[0, 0] + self.noise.gps_m**2, self.noise.accelerometer_mps2**2])
        gain, miss = np.outer(p[0] / variance[0, 0], [1, 0]), row[1:4] - self.orbit[0]
        self.orbit += np.outer(gain[:, 0], miss)
        self.orbit_p = p - np.outer(gain[:, 0], p[0])
        total, scales = np.zeros(13), np.array([[0.1, 0.1, 10 * self.noise.gps_m], [0, 0, 0]])
        for axis, bank in enumerate(self.axis_banks):
            bank.errors = bank.errors @ f.T
            bank.errors[0] += getattr(bank, "values", np.zeros((3, SLOTS)))[..., None] * push
            bank.begin()
            innovation = np.array([miss @ self.r_ib[:, axis], row[7 + axis] - row[4 + axis]])
            bank.observe(
                np.diag([1, 0, 0])[:2],
                np.array([[0, 1], [0, 1], [1, 0]]),
                gain,
                innovation,
                variance,
            )
            faults = np.array([[1 + axis] * 2 + [0], [7 + axis] * 2 + [0], [0] * 3])
            total += bank.probabilities(
                np.arange(3), scales, np.array([[0, -2, 0]] * 2 + [[0, -np.inf, 0]]), faults, 7
            )
        return total

    def step_attitude(self, row):
        bank = self.attitude_bank
        bank.begin()
        bank.errors[:3, :, :, :3] -= bank.values[..., None] * self.r_ib.T[:, None, None] * DT
        self.p = self.p + np.diag([(self.noise.gyro_radps * DT) ** 2] * 3 + [1e-12 * DT] * 2)
        self.r_ib = self.r_ib @ turn(row[10:13] * DT)
        self.use_angles(row[13:], bank)
        sd = np.hstack(
            [
                [[self.noise.gyro_radps] * 3, [0] * 3],
                self.noise.angles_rad.reshape(3, 2).T,
                [self.noise.angles_rad, [0] * 6],
            ]
        )
        faults = np.outer([4, 5, 6, 10, 11, 12, 10, 10, 11, 11, 12, 12], [1, 1, 0])
        return bank.probabilities(
            np.array([0, 1, 2, 3, 5, 7, *range(3, 9)]),
            10 * sd,
            np.array([[0, -2, -14]] * 3 + [[0, -2, 0]] * 3 + [[0, -np.inf, -np.inf]] * 6),
            faults,
            3.5,
        )

    def use_angles(self, measured, bank):
        radius2, probe = self.orbit[0] @ self.orbit[0], 1e-20j * np.eye(5)
        sun = self.sun + self.across_sun @ self.sun_offset
        targets = np.array([self.star, -self.orbit[0] / np.sqrt(radius2), sun / np.sqrt(sun @ sun)])
        moved = targets[:, None] + np.array([probe[:, :3] @ hat(t).T for t in targets])
        moved[2] += probe[:, 3:] @ self.across_sun.T
        star, nadir, sun = (moved @ self.r_ib).mT

        def atan2(y, x):
            return np.arctan2(y.real, x.real) + 1j * (x.real * y.imag - y.real * x.imag) / (
                x.real**2 + y.real**2
            )

        scan = 4 * (2 * radius2 + EARTH_RADIUS_M**2) / (2 * radius2 - EARTH_RADIUS_M**2)
        angles = np.array(
            [
                atan2(-star[0], star[1]),
                np.arcsin(-star[2]),
                scan * atan2(nadir[1], nadir[2]),
                np.pi / 2 + np.arcsin(nadir[0]),
                atan2(sun[1], sun[0]),
                np.arccos(sun[2]),
            ]
        )
        h, innovation = (
            angles.imag * 1e20,
            (measured - angles[:, 0].real + np.pi) % (2 * np.pi) - np.pi,
        )
        off_axis2 = np.repeat(1 - np.array([star[2, 0], nadir[0, 0], sun[2, 0]]).real ** 2, 2)
        bend = np.array([1, 1, 0, 0, 1, 1]) * np.trace(self.p) ** 2 / off_axis2 * (bank is not None)
        variance = h @ self.p @ h.T + np.diag(
            (self.noise.angles_rad**2 + bend) / off_axis2 ** [1, 0, 1, 0, 1, 0]
        )
        gain = np.linalg.solve(variance, h @ self.p).T
        if bank is not None:
            bank.observe(h, np.eye(9, 6, -3), gain, innovation, variance)
        error, p = gain @ innovation, self.p - gain @ variance @ gain.T
        self.p, self.r_ib, self.sun_offset = (
            (p + p.T) / 2,
            turn(error[:3]) @ self.r_ib,
            self.sun_offset + error[3:],
        )
