"""Which build of the SIMD kernels runs."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from estikit.errors import InputError
from estikit.math import _core

_forced: ContextVar[str] = ContextVar("forced", default="")


def available_isas() -> tuple[str, ...]:
    """The instruction sets that this build and processor support, slowest first."""
    return tuple(_core.available_isas())


def selected_isa() -> str:
    """The set that new estimators use: the environment's ESTIKIT_ISA, or else the fastest."""
    available = available_isas()
    name = _forced.get() or os.environ.get("ESTIKIT_ISA", "").strip().lower() or available[-1]
    if name not in available:
        raise InputError(
            f"ESTIKIT_ISA is {name!r}, which this processor cannot run; "
            f"unset it or choose one of {', '.join(available)}"
        )
    return name


def isa_code() -> int:
    """The selected set as the cores' configs take it."""
    return int(_core.available_isas()[selected_isa()])


@contextmanager
def baseline_isa() -> Iterator[None]:
    """Configs made within it suit any processor, a microcontroller included."""
    token = _forced.set("baseline")
    try:
        yield
    finally:
        _forced.reset(token)
