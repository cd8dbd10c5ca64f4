"""The structure and where its sensors and loads are."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from estikit.arrays import Floats
from estikit.io.config import Settings


class Chain(Settings):
    """A spring-mass chain: element 1 joins the ground to mass 1, element i mass i-1 to mass i.

    `accelerations` and `forces` map a record's column names to masses, counted from 1. With
    neither forces nor `ground_acceleration`, a run is output-only.
    """

    kind: Literal["chain"] = "chain"
    masses_kg: tuple[PositiveFloat, ...] = Field(min_length=1, max_length=200)
    stiffnesses_n_per_m: tuple[PositiveFloat, ...]
    damping_ratio: float = Field(ge=0, le=0.9)
    """Of every mode."""
    accelerations: dict[str, PositiveInt] = Field(min_length=1)
    forces: dict[str, PositiveInt] = Field(default_factory=dict)
    ground_acceleration: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        count = len(self.masses_kg)
        if len(self.stiffnesses_n_per_m) != count:
            raise ValueError(
                f"there are {count} masses_kg and {len(self.stiffnesses_n_per_m)} "
                "stiffnesses_n_per_m; give one of each for every mass"
            )
        for name, mass in (*self.accelerations.items(), *self.forces.items()):
            if mass > count:
                raise ValueError(f"{name} is placed on mass {mass}, but the chain has {count}")
        names = ["time_s", *self.accelerations, *self.input_names]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"the column {name} is used twice; each needs its own name")
        return self

    @property
    def input_names(self) -> list[str]:
        """The forces' columns, then the ground's."""
        return [*self.forces, *([self.ground_acceleration] if self.ground_acceleration else [])]

    @property
    def natural_frequencies_hz(self) -> Floats:
        stiffness = _normalised_elements(self).sum(axis=0)
        return np.asarray(np.sqrt(np.linalg.eigvalsh(stiffness)) / (2 * np.pi))


def core_model(chain: Chain) -> dict[str, Any]:
    """The model's part of the core's config (structure/config.hpp)."""
    masses = np.array(chain.masses_kg)
    root = np.sqrt(masses / masses.mean())
    place = np.eye(len(masses)) / root
    eigenvalues = (2 * np.pi * chain.natural_frequencies_hz) ** 2
    return {
        "dofs": len(masses),
        "elements": len(masses),
        "sensors": len(chain.accelerations),
        "forces": len(chain.forces),
        "damping_ratio": chain.damping_ratio,
        "element_stiffness": _normalised_elements(chain),
        "lowest_eigenvalue": eigenvalues[0],
        "highest_eigenvalue": eigenvalues[-1],
        "sensor_map": place[[mass - 1 for mass in chain.accelerations.values()]],
        "force_map": place[[mass - 1 for mass in chain.forces.values()]].T / masses.mean(),
        "ground_map": root if chain.ground_acceleration else [],
    }


def _normalised_elements(chain: Chain) -> Floats:
    count = len(chain.masses_kg)
    stretch = (np.eye(count) - np.eye(count, k=-1)) / np.sqrt(chain.masses_kg)
    return np.asarray(np.einsum("e,ei,ej->eij", chain.stiffnesses_n_per_m, stretch, stretch))
