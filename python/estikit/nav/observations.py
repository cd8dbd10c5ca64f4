"""Raw GNSS data: what a receiver measured, and the orbits that the satellites broadcast."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estikit.arrays import Bools, Floats, Ints, as_count, as_floats
from estikit.errors import InputError
from estikit.io.gps_time import WEEK_S

# GPS, Galileo, BeiDou, QZSS and ground beacons. A satellite's number is 100 * system + PRN.
SYSTEMS = "GECJB"
BEACON = SYSTEMS.index("B")
# As nav/ephemeris.hpp lays them out.
EPHEMERIS_FIELDS = (
    "satellite", "week", "toc", "toe", "af0", "af1", "af2",
    "sqrt_a", "e", "i0", "omega0", "omega", "m0", "delta_n", "omega_dot", "i_dot",
    "cuc", "cus", "crc", "crs", "cic", "cis", "accuracy", "health", "delay1", "delay2", "fnav",
)  # fmt: skip
# Narrow types, because ten hours hold millions of rows.
COLUMNS: dict[str, type[np.generic]] = {
    "time_s": np.float64,
    "satellite": np.int16,
    "band": np.int8,
    "code_m": np.float64,
    "phase_cycles": np.float64,
    "doppler_hz": np.float32,
    "strength_dbhz": np.float32,
    "slip": np.bool_,
}


def satellite_name(number: float) -> str:
    """RINEX's name, such as "E07" for 107."""
    return f"{SYSTEMS[int(number) // 100]}{int(number) % 100:02d}"


def satellite_numbers(satellites: ArrayLike) -> Ints:
    """From names such as "E07", or from numbers."""
    values = np.asarray(satellites)
    if values.dtype.kind in "US":
        names, rows = np.unique(values.astype(str), return_inverse=True)
        for name in names.tolist():
            if not (name[:1] in set(SYSTEMS) and name[1:].isdecimal() and len(name) <= 3):
                raise InputError(f"{name!r} is no satellite; write G05, E11, C20 or J02")
        values = np.array([100 * SYSTEMS.index(name[0]) + int(name[1:]) for name in names])[rows]
    if not np.all((values > 0) & (values < 100 * len(SYSTEMS))):
        raise InputError("a satellite's number is its PRN, plus 100, 200 or 300 for E, C or J")
    return values.astype(np.int16, copy=False)


@dataclass(frozen=True, init=False)
class Observations:
    """A row for each band of each satellite at each epoch, in time order. NaN is missing.

    Within an epoch, a satellite's rows must be together.
    """

    week: int
    time_s: Floats
    """The receiver's stamp, in seconds from the start of GPS week `week`."""
    satellite: Ints
    """The PRN, plus 100 for Galileo, 200 for BeiDou, 300 for QZSS and 400 for a beacon."""
    band: Ints
    """RINEX's number: 1 is L1, E1 or B1C, 2 is L2 or B1I, and so on."""
    code_m: Floats
    phase_cycles: Floats
    doppler_hz: NDArray[np.float32]
    strength_dbhz: NDArray[np.float32]
    slip: Bools
    """Whether the phase lost lock since the epoch before."""
    antenna_ecef_m: Floats | None
    """Where the file's header puts the antenna; often metres out."""

    def __init__(
        self,
        week: int,
        time_s: ArrayLike,
        satellite: ArrayLike,
        band: ArrayLike,
        code_m: ArrayLike,
        phase_cycles: ArrayLike = np.nan,
        doppler_hz: ArrayLike = np.nan,
        strength_dbhz: ArrayLike = np.nan,
        slip: ArrayLike = False,
        antenna_ecef_m: Floats | None = None,
    ) -> None:
        times = as_floats("time_s", time_s, (None,))
        if np.any(times[1:] < times[:-1]):
            raise InputError("time_s runs backwards; sort the observations by time")
        if len(times) and max(-times[0], times[-1]) > 3e9:
            raise InputError("time_s must be in seconds from the start of the week")
        given = (satellite_numbers(satellite), band, code_m, phase_cycles, doppler_hz)
        vars(self).update(week=as_count("week", week, 0, 12_000), antenna_ecef_m=antenna_ecef_m)
        for (name, kind), values in zip(
            COLUMNS.items(), (times, *given, strength_dbhz, slip), strict=True
        ):
            column = np.asarray(values, dtype=kind)
            if column.shape not in ((), times.shape):
                raise InputError(f"{name} has shape {column.shape}; time_s has {times.shape}")
            vars(self)[name] = column if column.ndim else np.full(len(times), column)

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, rows: slice | Bools) -> "Observations":
        columns = {name: getattr(self, name)[rows] for name in COLUMNS}
        return Observations(self.week, **columns, antenna_ecef_m=self.antenna_ecef_m)

    @property
    def epoch_time_s(self) -> Floats:
        return np.concatenate(
            [self.time_s[:1], self.time_s[1:][self.time_s[1:] > self.time_s[:-1]]]
        )

    def of(self, satellites: Iterable[str]) -> Bools:
        """Which rows are of the named satellites, as in `rover[~rover.of(["G05"])]`."""
        return np.isin(self.satellite, satellite_numbers(list(satellites)))

    def in_week(self, week: int) -> "Observations":
        """The same, with times counted from the start of another week."""
        if week == self.week:
            return self
        return replace(self, week=week, time_s=self.time_s + (self.week - week) * WEEK_S)


def observation_rows(observations: Observations, rows: slice = slice(None)) -> Floats:
    """As the core takes them."""
    return np.stack([getattr(observations, name)[rows] for name in COLUMNS], axis=1, dtype=float)


def narrow_columns(rows: Floats) -> dict[str, NDArray[Any]]:
    """The inverse of `observation_rows`."""
    with np.errstate(over="ignore"):
        return {name: rows[:, i].astype(kind) for i, (name, kind) in enumerate(COLUMNS.items())}


@dataclass(frozen=True, init=False)
class Ephemerides:
    """Broadcast orbits and clocks, from a mapping of field names to arrays; see docs/nav-gnss.md.

    Fields that are left out are zero. `klobuchar` is GPS's four alphas and four betas.
    """

    rows: Floats
    klobuchar: Floats | None

    def __init__(self, fields: Mapping[str, ArrayLike], klobuchar: ArrayLike | None = None) -> None:
        unknown = set(fields) - set(EPHEMERIS_FIELDS)
        if unknown or not {"satellite", "week", "toe"} <= set(fields):
            raise InputError(
                "an ephemeris needs satellite, week and toe, and takes"
                f" {', '.join(EPHEMERIS_FIELDS)}"
            )
        numbers = np.atleast_1d(satellite_numbers(fields["satellite"]))
        rows = np.zeros((len(numbers), len(EPHEMERIS_FIELDS)))
        for name, values in (
            {"toc": fields["toe"]} | dict(fields) | {"satellite": numbers}
        ).items():
            column = as_floats(name, values, numbers.shape if np.ndim(values) else ())
            rows[:, EPHEMERIS_FIELDS.index(name)] = column
        model = None if klobuchar is None else as_floats("klobuchar", klobuchar, (8,))
        vars(self).update(rows=rows, klobuchar=model)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, field: str) -> Floats:
        return self.rows[:, EPHEMERIS_FIELDS.index(field)]

    def with_beacons(self, ecef_m: ArrayLike) -> "Ephemerides":
        """Adds ground transmitters B01, B02 and so on, at the given places (n, 3)."""
        places = as_floats("ecef_m", ecef_m, (None, 3))
        numbers = 100 * BEACON + 1 + np.arange(len(places))
        x, y, z = places.T
        beacons = Ephemerides(
            {"satellite": numbers, "week": 0, "toe": 0, "af0": x, "af1": y, "af2": z}
        )
        return ephemerides_from_rows(np.vstack([self.rows, beacons.rows]), self.klobuchar)


def ephemerides_from_rows(rows: Floats, klobuchar: Floats | None) -> Ephemerides:
    return Ephemerides(dict(zip(EPHEMERIS_FIELDS, rows.T, strict=True)), klobuchar)


@dataclass(frozen=True)
class Gnss:
    """A receiver's observations with the orbits, and optionally those of a base station."""

    rover: Observations
    ephemerides: Ephemerides
    base: Observations | None = None
    base_ecef_m: ArrayLike | None = None
    """Of the base's antenna. Without it, the base file's header is used, with a warning."""
