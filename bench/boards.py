"""The Cortex-M images under QEMU, and what fixed point costs."""

from collections.abc import Iterator

import numpy as np

from bench._shared import Row
from estikit import hil, nav
from support.firmware import need_toolchain, scenario
from support.nav import DRIVE_CONFIG, DRIVE_OUTAGES, drive


def study_images() -> Iterator[Row]:
    need_toolchain()
    for name in (
        "nav",
        "satellite",
        "crack",
        "structure",
        "nav_fixed",
        "satellite_fixed",
        "crack_fixed",
    ):
        result = hil.run(
            scenario(name), target="cortex-m3" if name.endswith("fixed") else "cortex-m7"
        )
        worst = ", ".join(
            f"{task.name} {task.instructions.max(initial=0):,}" for task in result.tasks[:-1]
        )
        sizes = (
            f"{result.emulation.flash_bytes / 1024:.0f} kB flash, {result.ram_bytes / 1024:.0f}"
            " kB RAM"
        )
        yield Row(name, worst, sizes, "passes", result.passed)


def study_whole_drive() -> Iterator[Row]:
    need_toolchain()
    played = nav.scenario(*drive(), DRIVE_CONFIG)
    on_board, on_host = (
        hil.run(played, target=target, virtual_time=True).outputs[0][100:, 1:4]
        for target in ("cortex-m7", "host")
    )
    apart = np.abs(nav.ned_offset(on_board, on_host)).max()
    yield Row("the real drive, M7 against the host", f"{apart:.1e} m", "", "1 mm", apart < 1e-3)


def study_fixed_drive() -> Iterator[Row]:
    imu, fixes = drive()
    kept = fixes[~fixes.during(DRIVE_OUTAGES)]
    fixed, floating = (
        nav.outage_drift(
            result.solution, fixes, DRIVE_OUTAGES, DRIVE_CONFIG.lever_arm_m
        ).horizontal_rms_m
        for result in (
            nav.fuse_fixed(imu, kept, DRIVE_CONFIG)[0],
            nav.fuse(imu, kept, DRIVE_CONFIG),
        )
    )
    yield Row(
        "the real drive's outages, fixed",
        f"{fixed:.2f} m",
        f"float64 {floating:.2f} m",
        "5%",
        abs(fixed / floating - 1) < 0.05,
    )
