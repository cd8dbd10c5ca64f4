"""The host board: a firmware program in its own process, at the far end of a pseudo-terminal."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from estikit.errors import InputError, warn
from estikit.hil.target import Target, child_process, installed_folder

_EXIT_CAUSES = {70: "its watchdog reset it", 71: "it ran out of static memory"}


def firmware_program(application: str) -> Path:
    program = installed_folder("firmware") / application
    if not program.is_file():
        raise InputError(f"this installation has no firmware program for {application}")
    return program


@contextmanager
def host_target(application: str, *, priority: bool = False) -> Iterator[Target]:
    import tty

    program = firmware_program(application)
    ours, theirs = os.openpty()
    try:
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        with child_process([str(program), os.ttyname(theirs)]) as process:
            if priority:
                _raise_priority(process.pid)
            yield Target(ours, process, _EXIT_CAUSES)
    finally:
        os.close(ours)
        os.close(theirs)


def _raise_priority(pid: int) -> None:
    try:
        os.sched_setscheduler(pid, os.SCHED_FIFO, os.sched_param(10))
    except (AttributeError, PermissionError):
        warn("real-time priority is not allowed here, so the target runs at normal priority")
