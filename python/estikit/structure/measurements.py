"""A vibration record."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estikit.arrays import Floats, as_floats, as_times


@dataclass(frozen=True, init=False)
class Record:
    """Evenly spaced samples, with the columns in the order that the model lists them."""

    time_s: Floats
    outputs: Floats
    """(samples, sensors): in the order of `sensor_names`, in SI units. NaN is a missing reading."""
    inputs: Floats
    """(samples, inputs): the forces in N, then the ground's acceleration in m/s^2."""

    def __init__(
        self, time_s: ArrayLike, outputs: ArrayLike, inputs: ArrayLike | None = None
    ) -> None:
        times = as_times("time_s", time_s)
        shape = (len(times), None)
        known = np.empty((len(times), 0)) if inputs is None else as_floats("inputs", inputs, shape)
        vars(self).update(
            time_s=times, outputs=as_floats("outputs", outputs, shape, missing=True), inputs=known
        )

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, samples: slice) -> "Record":
        return Record(self.time_s[samples], self.outputs[samples], self.inputs[samples])
