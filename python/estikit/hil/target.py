"""The far end of the link: a process on the host, an emulator, or a user's own board."""

import os
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from estikit.errors import InputError
from estikit.math import _core


@dataclass(frozen=True)
class Target:
    link: int
    """A file descriptor that does not block."""
    process: "subprocess.Popen[bytes] | None" = None
    exit_causes: Mapping[int, str] = field(default_factory=dict)

    def failure(self) -> str | None:
        """Why the target is gone, if it is."""
        status = self.process.poll() if self.process else None
        if status is None:
            return None
        other = f"signal {-status} ended it" if status < 0 else f"it exited with status {status}"
        return f"the target stopped: {self.exit_causes.get(status, other)}"


def installed_folder(name: str) -> Path:
    """Found from an extension module, which an editable install keeps with the built files."""
    return Path(_core.__file__).parents[1] / name


@contextmanager
def child_process(
    command: Sequence[str], stdio: int | None = None
) -> Iterator["subprocess.Popen[bytes]"]:
    """It is killed at the end, so that no process is left behind."""
    stdin = subprocess.DEVNULL if stdio is None else stdio
    quiet = None if stdio is None else subprocess.DEVNULL
    with subprocess.Popen(command, stdin=stdin, stdout=stdio, stderr=quiet) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def serial_target(device: str, baud: int) -> Iterator[Target]:
    """Any board that speaks the link protocol, freshly reset."""
    import termios
    import tty

    speed = getattr(termios, f"B{baud}", None)
    if speed is None:
        raise InputError(f"{baud} is not a baud rate that this system has; try 115200 or 921600")
    try:
        link = os.open(device, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
    except OSError as error:
        raise InputError(
            f"{device}: cannot be opened: {error.strerror}; check the name and your access to it"
        ) from None
    try:
        if not os.isatty(link):
            raise InputError(f"{device}: is not a serial port")
        tty.setraw(link)
        settings = termios.tcgetattr(link)
        settings[2] |= termios.CLOCAL
        settings[4] = settings[5] = speed
        termios.tcsetattr(link, termios.TCSAFLUSH, settings)
        yield Target(link)
    finally:
        os.close(link)
