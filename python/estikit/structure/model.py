"""The structure and where its sensors and loads are."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    Field,
    NonNegativeFloat,
    PlainValidator,
    PositiveFloat,
    PositiveInt,
    model_validator,
)
from scipy import linalg

from estikit.arrays import Floats, as_floats
from estikit.errors import InputError
from estikit.io.config import Settings

UNITS = ("m", "m/s", "m/s^2")
MOST_DOFS = 200


def _own_copy(value: Any) -> Floats:
    array = as_floats("the array", value).copy()
    array.flags.writeable = False
    return array


Array = Annotated[Floats, PlainValidator(_own_copy)]


@dataclass(frozen=True)
class Matrices:
    mass: Floats
    stiffness: Floats
    """Of each element, and last of the part that cannot be damaged."""
    damping: Floats | None
    influence: Floats
    modes: int | None = None


@dataclass(frozen=True)
class Channel:
    name: str
    dof: int
    """Counted from 0."""
    order: int
    """Of the derivative: 0 for a displacement, 2 for an acceleration."""


class Model(Settings):
    """What a Chain and an Assembly share.

    Sensors and `forces` map a record's column names to degrees of freedom, counted from 1.
    Accelerations are absolute; velocities and displacements are relative to the ground. With
    neither forces nor `ground_acceleration`, a run is output-only.
    """

    kind: str
    damping_ratio: float | None = Field(default=None, ge=0, le=0.9)
    """Of every mode."""
    rayleigh_damping: tuple[NonNegativeFloat, NonNegativeFloat] | None = None
    """The factors on the mass (1/s) and on the present stiffness (s)."""
    accelerations: dict[str, PositiveInt] = Field(default_factory=dict)
    velocities: dict[str, PositiveInt] = Field(default_factory=dict)
    displacements: dict[str, PositiveInt] = Field(default_factory=dict)
    forces: dict[str, PositiveInt] = Field(default_factory=dict)
    ground_acceleration: str | None = None
    estimated_accelerations: dict[str, PositiveInt] = Field(default_factory=dict)
    """Points with no sensor whose response is wanted; so are the next two."""
    estimated_velocities: dict[str, PositiveInt] = Field(default_factory=dict)
    estimated_displacements: dict[str, PositiveInt] = Field(default_factory=dict)
    tolerance: tuple[NonNegativeFloat, ...] | None = None
    """For each element, the loss that is not yet damage. `calibrate` sets it."""
    alarm_tolerance: tuple[NonNegativeFloat, ...] | None = None
    """The same for the alarms of the running monitor, whose estimates scatter more."""
    model_error_mps2: NonNegativeFloat | None = None
    """The acceleration that the model fails to explain. The monitor ignores weaker motion."""

    @abstractmethod
    def _matrices(self) -> Matrices:
        """Raises ValueError if the fields do not fit together."""

    @abstractmethod
    def _rescaled(self, theta: Floats, damping: float) -> dict[str, Any]:
        """The subclass's fields that change with the stiffnesses and the damping."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        matrices = self._matrices()
        count, elements = len(matrices.mass), len(matrices.stiffness) - 1
        laws = (self.damping_ratio, self.rayleigh_damping, matrices.damping)
        if sum(law is not None for law in laws) != 1:
            given = "dampers_n_s_per_m" if self.kind == "chain" else "damping"
            raise ValueError(f"give exactly one of damping_ratio, rayleigh_damping and {given}")
        if not sensors(self):
            raise ValueError("there is no sensor; add accelerations, velocities or displacements")
        places = [(c.name, c.dof + 1) for c in (*sensors(self), *estimates(self))]
        for name, dof in (*places, *self.forces.items()):
            if dof > count:
                what = "mass" if self.kind == "chain" else "degree of freedom"
                raise ValueError(f"{name} is placed on {what} {dof}, but the model has {count}")
        names = ["time_s", *(name for name, _ in places), *self.input_names]
        names += [f"sd_{name}" for name in self.estimate_names]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"the column {name} is used twice; each needs its own name")
        for key in ("tolerance", "alarm_tolerance"):
            if getattr(self, key) is not None and len(getattr(self, key)) != elements:
                raise ValueError(f"{key} needs one value for each of the {elements} elements")
        return self

    def __eq__(self, other: object) -> bool:
        def ordered(value: Any) -> Any:
            return list(value.items()) if isinstance(value, dict) else value

        return type(other) is type(self) and all(
            np.array_equal(ordered(value), ordered(getattr(other, key))) for key, value in self
        )

    @property
    def sensor_names(self) -> list[str]:
        """The accelerations' columns, then the velocities', then the displacements'."""
        return [channel.name for channel in sensors(self)]

    @property
    def input_names(self) -> list[str]:
        """The forces' columns, then the ground's."""
        return [*self.forces, *([self.ground_acceleration] if self.ground_acceleration else [])]

    @property
    def estimate_names(self) -> list[str]:
        return [channel.name for channel in estimates(self)]

    @property
    def natural_frequencies_hz(self) -> Floats:
        return np.sqrt(normal_modes(self._matrices())[0]) / (2 * np.pi)


class Chain(Model):
    """A spring-mass chain: element 1 joins the ground to mass 1, element i mass i-1 to mass i."""

    kind: Literal["chain"] = "chain"
    masses_kg: tuple[PositiveFloat, ...] = Field(min_length=1, max_length=MOST_DOFS)
    stiffnesses_n_per_m: tuple[PositiveFloat, ...]
    dampers_n_s_per_m: tuple[NonNegativeFloat, ...] | None = None
    """One beside each spring."""

    def _matrices(self) -> Matrices:
        count, dampers = len(self.masses_kg), self.dampers_n_s_per_m
        for key in ("stiffnesses_n_per_m", "dampers_n_s_per_m"):
            if (values := getattr(self, key)) is not None and len(values) != count:
                raise ValueError(
                    f"there are {count} masses_kg and {len(values)} {key}; give one of each for"
                    " every mass"
                )
        stretch = np.eye(count + 1, count) - np.eye(count + 1, count, k=-1)
        springs = np.einsum("e,ei,ej->eij", [*self.stiffnesses_n_per_m, 0], stretch, stretch)
        damping = None if dampers is None else stretch.T * [*dampers, 0] @ stretch
        return Matrices(np.diag(self.masses_kg), springs, damping, np.ones(count))

    def _rescaled(self, theta: Floats, damping: float) -> dict[str, Any]:
        dampers = self.dampers_n_s_per_m
        return {
            "stiffnesses_n_per_m": (theta * self.stiffnesses_n_per_m).tolist(),
            "dampers_n_s_per_m": dampers and [damping * value for value in dampers],
        }


class Assembly(Model):
    """Any linear structure, as matrices in SI units with the supports' rows taken out."""

    kind: Literal["matrices"] = "matrices"
    mass: Array
    element_stiffnesses: Array
    """(elements, dofs, dofs): what theta scales."""
    fixed_stiffness: Array | None = None
    """Of the parts that are not monitored."""
    damping: Array | None = None
    ground_influence: Array | None = None
    """How far each degree of freedom moves with a unit move of the ground; 1 by default."""
    modes: int | None = Field(default=None, ge=1, le=MOST_DOFS)
    """Reduces the model to this many of its lowest modes."""

    def _matrices(self) -> Matrices:
        count = len(self.mass) if self.mass.ndim else 0
        elements = as_floats("element_stiffnesses", self.element_stiffnesses, (None, count, count))
        if not (count and len(elements)):
            raise ValueError("mass and element_stiffnesses must not be empty")
        if not (self.modes or count) <= min(count, MOST_DOFS):
            raise ValueError(
                f"the model has {count} degrees of freedom; set modes to at most"
                f" {min(count, MOST_DOFS)}"
            )
        fixed = np.zeros((count, count)) if self.fixed_stiffness is None else self.fixed_stiffness
        influence = np.ones(count) if self.ground_influence is None else self.ground_influence
        stiffness = [_symmetric(f"element {e}", k, count) for e, k in enumerate(elements, start=1)]
        return Matrices(
            _symmetric("mass", self.mass, count),
            np.array([*stiffness, _symmetric("fixed_stiffness", fixed, count)]),
            None if self.damping is None else _symmetric("damping", self.damping, count),
            as_floats("ground_influence", influence.ravel(), (count,)),
            self.modes,
        )

    @model_validator(mode="after")
    def _check_definite(self) -> Self:
        matrices = self._matrices()
        named = {f"element {e}": k for e, k in enumerate(matrices.stiffness[:-1], start=1)}
        for name, matrix in (named | {"mass": matrices.mass, "damping": matrices.damping}).items():
            if matrix is None or (name == "damping" and not matrix.any()):
                continue
            used = np.flatnonzero(matrix.any(axis=0))
            values = np.linalg.eigvalsh(matrix[np.ix_(used, used)])
            if not used.size or values[0] < -1e-5 * values[-1]:
                raise ValueError(f"the matrix of {name} is zero or has a negative eigenvalue")
        normal_modes(matrices)
        return self

    def _rescaled(self, theta: Floats, damping: float) -> dict[str, Any]:
        return {
            "element_stiffnesses": theta[:, None, None] * self.element_stiffnesses,
            "damping": None if self.damping is None else damping * self.damping,
        }


def sensors(model: Model) -> list[Channel]:
    return _channels(model.accelerations, model.velocities, model.displacements)


def estimates(model: Model) -> list[Channel]:
    return _channels(
        model.estimated_accelerations, model.estimated_velocities, model.estimated_displacements
    )


def rescaled(model: Model, theta: Floats, damping: float, **changes: Any) -> Model:
    """The model whose healthy state is `theta` of this one's, with `damping` times its damping."""
    if model.damping_ratio is not None:
        changes["damping_ratio"] = min(damping * model.damping_ratio, 0.9)
    if model.rayleigh_damping is not None:
        changes["rayleigh_damping"] = [damping * factor for factor in model.rayleigh_damping]
    return type(model)(**(dict(model) | model._rescaled(theta, damping) | changes))


def normal_modes(matrices: Matrices) -> tuple[Floats, Floats]:
    """The squared circular frequencies, and the shapes with unit modal mass."""
    kept = matrices.modes or len(matrices.mass)
    try:
        # This way round, degrees of freedom with no mass do no harm.
        inverses, shapes = linalg.eigh(matrices.mass, matrices.stiffness.sum(axis=0))
    except linalg.LinAlgError:
        raise InputError(
            "the structure can move freely; take the supports' rows and columns out of the matrices"
        ) from None
    inverses, shapes = inverses[::-1][:kept], shapes[:, ::-1][:, :kept]
    if inverses[-1] < 1e-13 * inverses[0]:
        raise InputError(
            "a mode has no mass or no stiffness; check the supports, or set modes to the number"
            " that the record holds"
        )
    return 1 / inverses, shapes / np.sqrt(inverses)


def _channels(*kinds: dict[str, int]) -> list[Channel]:
    return [
        Channel(name, dof - 1, 2 - i) for i, kind in enumerate(kinds) for name, dof in kind.items()
    ]


def _symmetric(name: str, value: Floats, count: int) -> Floats:
    matrix = as_floats(name, value, (count, count))
    if np.abs(matrix - matrix.T).max() > 1e-5 * np.abs(matrix).max():
        raise ValueError(f"the matrix of {name} is not symmetric; give both of its triangles")
    return (matrix + matrix.T) / 2
