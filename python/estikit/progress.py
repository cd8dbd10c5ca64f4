"""Progress of long work. Only a command on a terminal shows it."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from rich.progress import Progress

Item = TypeVar("Item")
_display: ContextVar["Progress | None"] = ContextVar("display", default=None)


@contextmanager
def showing_progress() -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    from rich import console, progress

    display = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TextColumn("{task.fields[count]}"),
        progress.TimeElapsedColumn(),
        console=console.Console(stderr=True),
        refresh_per_second=4,
        transient=True,
        redirect_stdout=False,
    )
    display.add_task("working", total=None, count="")
    token = _display.set(display)
    try:
        with display:
            yield
    finally:
        _display.reset(token)


def stop_progress() -> None:
    if display := _display.get():
        display.stop()


@contextmanager
def counting(what: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes how many of `what` are done."""
    display = _display.get()
    if display is None:
        yield lambda done: None
        return
    task, end = display.add_task(what, total=total, count=""), f" of {total:,.0f}" if total else ""
    try:
        yield lambda done: display.update(task, completed=done, count=f"{done:,.0f}{end}")
    finally:
        display.remove_task(task)


def counted(
    items: Iterable[Item],
    what: str,
    size: Callable[[Item], int] | None = None,
    total: int | None = None,
) -> Iterator[Item]:
    """Each item counts as one, or as its `size`, once the caller has dealt with it."""
    done = 0
    with counting(what, len(items) if isinstance(items, Sized) and not size else total) as show:
        for item in items:
            yield item
            show(done := done + (size(item) if size else 1))
