"""What the tracker takes."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from estikit.errors import InputError
from estikit.vision.images import Bytes

DEFAULT_FPS = 30.0


class Frame(NamedTuple):
    time_s: float
    image: Bytes | None
    """None if it could not be read."""
    name: str = ""
    """For messages."""


def as_frames(items: Iterable[Frame | Any]) -> Iterator[Frame]:
    """Bare images are taken to be 1/30 s apart."""
    if isinstance(items, str | Path | int):
        raise InputError(f"frames is {items!r}; pass read_frames(source), or images as arrays")
    for index, item in enumerate(items):
        frame = Frame(*item) if isinstance(item, tuple) else Frame(index / DEFAULT_FPS, item)
        yield frame if frame.name else frame._replace(name=f"frame {index}")
