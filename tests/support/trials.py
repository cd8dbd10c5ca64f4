"""Trials that a campaign's workers can import."""

import os
import signal
import time
from pathlib import Path

import numpy as np

from estikit import InputError
from estikit.errors import warn
from estikit.structure import trial as structure_trial


def draw(seed, mean=0.0, log=None):
    if log:
        with Path(log).open("a") as file:
            file.write(f"{seed}\n")
    if mean < 0:
        raise InputError("the mean is negative")
    if seed == 3:
        warn("three is odd")
    value = np.random.default_rng(seed).normal(mean)
    return {"value": value, "pair": [value, np.inf], "name": "=cmd()"}


def swallowing_ctrl_c(seed):
    """As vision's tracking does."""
    try:
        if seed == 2:
            signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        return {"whole": False}
    return {"whole": True}


def held_up(seed, gate):
    """The first process to take seed 3 says who it is, and never finishes."""
    if seed == 3 and not Path(gate).exists():
        draft = Path(f"{gate}.draft")
        draft.write_text(str(os.getpid()))
        draft.rename(gate)
        time.sleep(600)
    settings = structure_trial.Trial(masses=2, samples=300, config={"particles": 32})
    return structure_trial.run(settings, seed)
