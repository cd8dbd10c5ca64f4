"""What the estimators' `step` and `run` share. The compiled half is bindings/steps.hpp."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Protocol, TypeVar

import numpy as np

from estikit.arrays import Floats, Ints

Result = TypeVar("Result")
Stepper = Callable[..., Any]
"""Takes a step and returns its status and result. It takes only floats, and lists or float64
arrays of the right size. For anything else it returns None, and the caller converts or refuses."""


class StepResult:
    """Cutting a row into named arrays costs more than some steps, so it waits for the first read.

    Until then the result is of a subclass, and holds the row in this slot.
    """

    __slots__ = ("_pending",)


class _Core(Protocol):
    def stepper(self, result_type: Any) -> Any: ...


def stepper(
    core: _Core, result_type: type[Result], decode: Callable[[Floats, Ints], Result]
) -> Stepper:
    """`decode` must not refer to the core's owner: the collector cannot see a cycle through it."""

    def resolve(result: Any, name: str) -> Any:
        with suppress(AttributeError):  # another thread was first
            row = np.frombuffer(object.__getattribute__(result, "_pending")).copy()
            fields = vars(decode(row[:-1], np.array(row[-1], np.uint8)))
            object.__getattribute__(result, "__dict__").update(fields)
            object.__delattr__(result, "_pending")
        object.__setattr__(result, "__class__", result_type)
        return getattr(result, name)

    members = {"__slots__": (), "__getattribute__": resolve}
    step: Stepper = core.stepper(type(result_type.__name__, (result_type,), members))
    return step


def decoded(decode: Callable[..., Result], run: Callable[..., Any], *arguments: Any) -> Result:
    """decode(*run(*arguments)). After Ctrl-C, the interrupt's `partial` is decoded likewise."""
    with on_interrupt(tuple, lambda rows: decode(*rows)):
        rows = run(*arguments)
    return decode(*rows)


@contextmanager
def on_interrupt(kind: type[Result], replace: Callable[[Result], object]) -> Iterator[None]:
    """Passes the results so far through `replace`, if a KeyboardInterrupt has some of this kind."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        found = vars(interrupt).get("partial")
        vars(interrupt)["partial"] = replace(found) if isinstance(found, kind) else None
        raise


@contextmanager
def joining(pieces: list[Result], join: Callable[[list[Result]], object]) -> Iterator[None]:
    """For a loop of runs that fills `pieces`: a KeyboardInterrupt then carries them all, joined."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        last = vars(interrupt).get("partial")
        so_far = pieces if last is None else [*pieces, last]
        vars(interrupt)["partial"] = join(so_far) if so_far else None
        raise
