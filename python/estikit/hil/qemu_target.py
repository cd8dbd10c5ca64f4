"""A Cortex-M image under QEMU, with no network, driven over its UART."""

import socket
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from estikit.arrays import Floats
from estikit.errors import InputError
from estikit.hil.image import BOARDS, Image, find_tool
from estikit.hil.target import Target, child_process

# QEMU counts each instruction as 2^5 ns, which makes the board's timer an instruction counter.
_SHIFT = 5
NANOSECONDS_PER_INSTRUCTION = 2**_SHIFT
_CONFIG_BYTES = 5 * 2**20
_EXIT_CAUSES = {0: "it reset itself, after a fault, a watchdog timeout or running out of memory"}


@contextmanager
def qemu_target(image: Image, target: str, config: Floats) -> Iterator[Target]:
    """The config is placed in memory, as if flashed: tables are too large for a UART."""
    board, stored = BOARDS[target], np.append(len(config), config).astype("<f8").tobytes()
    if len(stored) > _CONFIG_BYTES:
        raise InputError(
            f"the config takes {len(stored) / 2**20:.1f} MiB, and the board has room for 5"
        )
    ours, theirs = socket.socketpair()
    with ours, theirs, tempfile.NamedTemporaryFile() as file:
        file.write(stored)
        file.flush()
        command = [
            find_tool("qemu-system-arm"),
            "-M",
            board.machine,
            "-nodefaults",
            "-nic",
            "none",
            "-display",
            "none",
        ]
        command += [
            "-monitor",
            "none",
            "-serial",
            "stdio",
            "-no-reboot",
            "-icount",
            f"shift={_SHIFT}",
            "-kernel",
            str(image.path),
        ]
        command += [
            "-device",
            f"loader,file={file.name.replace(',', ',,')},addr={board.psram:#x},force-raw=on",
        ]
        ours.setblocking(False)
        with child_process(command, theirs.fileno()) as process:
            yield Target(ours.fileno(), process, _EXIT_CAUSES)
