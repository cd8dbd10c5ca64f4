"""The options that several commands share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

import typer

from estikit.errors import InputError

Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
WithReport = Annotated[bool, typer.Option("--report/--no-report", help="Write report.html.")]
Seed = Annotated[int, typer.Option(min=0, max=2**53, metavar="N", help="Fixes every random draw.")]
Threads = Annotated[
    int, typer.Option(min=1, max=256, metavar="N", help="The result does not depend on it.")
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


def column_map(pairs: Sequence[str] | None) -> dict[str, str]:
    mapping = {}
    for pair in pairs or ():
        name, _, heading = (part.strip() for part in pair.partition("="))
        if not (name and heading):
            raise InputError(f"--column {pair}: write it as NAME=HEADING, as in time_s=Timestamp")
        mapping[name] = heading
    return mapping
