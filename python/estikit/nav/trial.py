"""A campaign's run: a vehicle on a figure of eight, which loses GNSS towards the end."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from estikit import nav
from estikit.io.config import Settings
from estikit.math import so3
from estikit.nav.config import ImuGrade


class Trial(Settings):
    seconds: float = Field(default=100, ge=20, le=86400)
    """With GNSS. The outage follows."""
    outage_s: float = Field(default=15, ge=0, le=86400)
    coupling: Literal["loose", "tight", "rtk"] = "loose"
    fix_rate_hz: float = Field(default=1, ge=0.1, le=100)
    fix_sd_m: float = Field(default=0.5, gt=0, le=1000)
    """For loose coupling."""
    true_imu: ImuGrade | None = None
    """The simulated IMU, if it is not the one that the filter expects."""
    from_rest: bool = True
    config: nav.NavConfig = nav.NavConfig(imu="industrial")


def run(trial: Trial, seed: int) -> dict[str, Any]:
    config, heading = trial.config, np.random.default_rng(seed).uniform(0, 2 * np.pi)
    motion = nav.figure_of_eight(rest_s=10 if trial.from_rest else None, heading_rad=heading)
    times = np.arange(round((trial.seconds + trial.outage_s) * 100) + 1) / 100
    noise = nav.IMU_GRADES[trial.true_imu] if trial.true_imu else config.noise
    imu, truth = nav.simulate_imu(motion, times, noise, seed=seed), motion.at(times)
    found = nav.fuse(imu, _aiding(trial, motion, seed), config).solution
    error = nav.ned_offset(truth.position, found.position)
    horizontal = np.linalg.norm(error[:, :2], axis=1)
    turned = so3.log(so3.multiply(found.q_nb, so3.inverse(truth.q_nb)))
    settled = (times > trial.seconds / 2) & (times <= trial.seconds)
    aligned = times[found.alignment == nav.Alignment.ALIGNED]
    return {
        "horizontal_rms_m": np.sqrt(np.mean(horizontal[settled] ** 2)),
        "yaw_rms_deg": np.degrees(np.sqrt(np.mean(turned[settled, 2] ** 2))),
        "error_over_sd": np.sqrt(np.mean((error / found.position_sd_m)[settled] ** 2)),
        "aligned_after_s": aligned[0] if aligned.size else np.nan,
        "final_error_m": horizontal[-1],
        "final_error_over_sd": horizontal[-1] / np.linalg.norm(found.position_sd_m[-1, :2]),
    }


def _aiding(trial: Trial, motion: nav.Motion, seed: int) -> nav.Fixes | nav.Gnss:
    times, arm = np.arange(0, trial.seconds + 1e-9, 1 / trial.fix_rate_hz), trial.config.lever_arm_m
    if trial.coupling == "loose":
        return nav.simulate_fixes(
            motion, times, position_sd_m=trial.fix_sd_m, lever_arm_m=arm, seed=seed
        )
    base = np.add(motion.origin, (1e-4, 1e-4, 0)) if trial.coupling == "rtk" else None
    return nav.simulate_gnss(motion, times, base_position=base, lever_arm_m=arm, seed=seed)
