"""The host board: a firmware program in its own process, at the far end of a pseudo-terminal."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from estikit.errors import InputError, warn
from estikit.math import _core

_EXIT_CAUSES = {70: "its watchdog reset it", 71: "it ran out of static memory"}


@dataclass(frozen=True)
class Target:
    link: int
    """A file descriptor that does not block."""
    process: "subprocess.Popen[bytes]"

    def failure(self) -> str | None:
        """Why the target is gone, if it is."""
        status = self.process.poll()
        if status is None:
            return None
        other = f"signal {-status} ended it" if status < 0 else f"it exited with status {status}"
        return f"the target stopped: {_EXIT_CAUSES.get(status, other)}"


def firmware_program(system: str) -> Path:
    # Found from an extension module, which an editable install keeps with the programs.
    program = Path(_core.__file__).parents[1] / "firmware" / system
    if not program.is_file():
        raise InputError(f"this installation has no firmware program for {system}")
    return program


@contextmanager
def host_target(system: str, *, priority: bool = False) -> Iterator[Target]:
    """Starts the program, and leaves no process behind."""
    import tty

    program = firmware_program(system)
    ours, theirs = os.openpty()
    try:
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        command = [str(program), os.ttyname(theirs)]
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True) as process:
            try:
                if priority:
                    _raise_priority(process.pid)
                yield Target(ours, process)
            finally:
                process.kill()
    finally:
        os.close(ours)
        os.close(theirs)


def _raise_priority(pid: int) -> None:
    try:
        os.sched_setscheduler(pid, os.SCHED_FIFO, os.sched_param(10))
    except (AttributeError, PermissionError):
        warn("real-time priority is not allowed here, so the target runs at normal priority")
