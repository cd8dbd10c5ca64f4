"""How every command ends: warnings, the printed result, summary.json and report.html."""

import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import typer

from estikit import __version__
from estikit.errors import DataWarning, InputError
from estikit.progress import showing_progress, stop_progress
from estikit.report.content import Grid, Report

_INTERRUPTED = 130


@dataclass
class Output:
    folder: Path
    with_report: bool
    notices: list[str] = field(default_factory=list)

    def finish(self, report: Report) -> None:
        from estikit.io.write import write_json, write_text

        write_json(
            self.folder / "summary.json",
            report.summary | {"warnings": self.notices, "estikit_version": __version__},
        )
        if self.with_report:
            from estikit.report.page import render_page

            write_text(self.folder / "report.html", render_page(report, self.notices))
        stop_progress()
        print(report.headline)
        for grid in report.grids:
            print_grid(grid)
        print(
            f"\nResults are in {self.folder / 'report.html' if self.with_report else self.folder}"
        )


@contextmanager
def command_output(folder: Path, with_report: bool) -> Iterator[Output]:
    """Prints and collects DataWarnings. The folder is checked first, so no long run is wasted."""
    blocker = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not blocker.is_dir():
        raise InputError(f"--out {folder}: {blocker} is a file; name a folder")
    output = Output(folder, with_report)
    with warnings.catch_warnings():
        warnings.simplefilter("always", DataWarning)
        show_other = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *place: Any) -> None:
            if not issubclass(category, DataWarning):
                show_other(message, category, *place)
            elif str(message) not in output.notices:
                output.notices.append(str(message))
                print(f"warning: {message}", file=sys.stderr)

        setattr(warnings, "showwarning", show)  # noqa: B010
        before = _partial_files(folder)
        try:
            with showing_progress(), _ending_as_ctrl_c():
                yield output
        except KeyboardInterrupt:
            kept = ", ".join(str(path) for path, _ in sorted(_partial_files(folder) - before))
            print(f"interrupted{kept and '; the results so far are in '}{kept}", file=sys.stderr)
            raise typer.Exit(_INTERRUPTED) from None


@contextmanager
def _ending_as_ctrl_c() -> Iterator[None]:
    """So that a job that its scheduler ends keeps its results so far too."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _partial_files(folder: Path) -> set[tuple[Path, int]]:
    return {(path, path.stat().st_mtime_ns) for path in folder.glob("*_partial.*")}


def print_grid(grid: Grid) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(*grid.header, box=box.SIMPLE_HEAD, show_header=bool(grid.header), show_edge=False)
    for row in grid.rows:
        table.add_row(*row)
    console = Console(
        markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 200
    )
    console.print(f"\n{grid.title}", table, sep="\n")


@contextmanager
def blaming(path: Path | None) -> Iterator[None]:
    """Names the file in an error about arrays that were read from it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}" if path else str(error)) from None
