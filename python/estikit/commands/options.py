"""The options that several commands share."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from estikit.errors import InputError

Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
WithReport = Annotated[bool, typer.Option("--report/--no-report", help="Write report.html.")]
Seed = Annotated[int, typer.Option(min=0, max=2**53, metavar="N", help="Fixes every random draw.")]
Threads = Annotated[
    int, typer.Option(min=1, max=256, metavar="N", help="The result does not depend on it.")
]
Preset = Annotated[
    Literal["default", "paper"], typer.Option(help="paper is the method as published.")
]
Arithmetic = Annotated[
    Literal["float", "fixed"],
    typer.Option(help="fixed runs the integer core, and reports its loss against float64."),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="NAME=HEADING",
        help="Read the column NAME from your own heading. Repeatable.",
    ),
]


def with_options(
    command: Callable[..., Any], parameters: Iterable[inspect.Parameter], model: Callable[..., Any]
) -> Callable[..., Any]:
    """Shows Typer these parameters for `command(**values)`, and `model`'s name and help."""
    listed = [p.replace(kind=p.KEYWORD_ONLY) for p in parameters]
    vars(command)["__signature__"] = inspect.Signature(listed)
    command.__annotations__ = {p.name: p.annotation for p in listed}
    command.__doc__, command.__name__ = model.__doc__, model.__name__
    return command


def column_map(pairs: Sequence[str] | None) -> dict[str, str]:
    mapping = {}
    for pair in pairs or ():
        name, _, heading = (part.strip() for part in pair.partition("="))
        if not (name and heading):
            raise InputError(f"--column {pair}: write it as NAME=HEADING, as in time_s=Timestamp")
        mapping[name] = heading
    return mapping
