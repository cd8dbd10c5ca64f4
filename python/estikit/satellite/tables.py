"""What `design` makes and `monitor` uses, and its file."""

import json
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estikit.arrays import Floats, as_floats
from estikit.errors import InputError
from estikit.io.store import load_arrays, save_arrays
from estikit.io.text import PathArg
from estikit.satellite.measurements import ANGLES, FAULTS
from estikit.satellite.mission import Mission

_KIND, _VERSION = "satellite tables", 1
CASES = (*FAULTS[:9], *ANGLES)
"""The faults, with each attitude sensor's two angles apart."""
NODE_SHAPES = {
    "transition": (9, 9),
    "output": (9, 9),
    "gain": (9, 9, 9),
    "lag_gain": (9, 9, 9),
    "projector": (9, 4, 9),
    "parity": (3, 9),
    "noise": (15,),
    "low": (13, 15),
    "high": (13, 15),
}
"""As TableNode in satellite/table_filters.hpp."""


@dataclass(frozen=True)
class Tables:
    mission: Mission
    periodic: dict[str, NDArray[np.float32]]
    """The filters, parity equations and densities, at evenly spaced mean anomalies from perigee."""
    naming_delay_s: Floats
    """(2, 15, phases): how soon each fault of the paper's size is named, with every sensor in view
    and with the Earth's shadows. Sensors' angles count apart. Infinite where it cannot be told from
    another fault within 30 s, and NaN where the sensor is hidden."""

    def __post_init__(self) -> None:
        nodes = len(self.periodic["noise"])
        for name, shape in NODE_SHAPES.items():
            as_floats(f"the tables' {name}", self.periodic[name], (max(nodes, 1), *shape))


def write_tables(path: PathArg, tables: Tables) -> None:
    delays = {
        "naming_delay_s": np.where(np.isinf(tables.naming_delay_s), -1, tables.naming_delay_s)
    }
    save_arrays(
        path,
        _KIND,
        _VERSION,
        {"mission": tables.mission.model_dump_json(), **delays, **tables.periodic},
    )


def read_tables(path: PathArg) -> Tables:
    stored = load_arrays(path, _KIND, _VERSION)
    try:
        mission = Mission(**json.loads(str(stored["mission"])))
    except (ValueError, TypeError) as error:
        raise InputError(
            f"{path}: is damaged: its mission cannot be read ({error}); design it again"
        ) from None
    nodes = len(stored.floats("noise", (None, 15)))
    periodic = {
        name: stored.floats(name, (nodes, *shape)).astype(np.float32)
        for name, shape in NODE_SHAPES.items()
    }
    delays = stored.floats("naming_delay_s", (2, len(CASES), None), missing=True)
    return Tables(mission, periodic, np.where(delays < 0, np.inf, delays))
