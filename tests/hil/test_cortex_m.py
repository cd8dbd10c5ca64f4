"""The images under QEMU. Instruction counts do not depend on the host's load, so they are gates."""

import re
import subprocess
from functools import cache

import numpy as np
import pytest

from estikit import hil, nav
from estikit.hil.image import build_image
from support.firmware import failures, need_toolchain, scenario
from support.nav import DRIVE_CONFIG, drive

FLOATING, FIXED = (
    ["nav", "satellite", "crack", "structure"],
    ["nav_fixed", "satellite_fixed", "crack_fixed"],
)
# One worker then builds and runs each image once.
pytestmark = pytest.mark.xdist_group("cortex-m")


def target_of(application):
    need_toolchain()
    return "cortex-m3" if application in FIXED else "cortex-m7"


@cache
def emulated(application):
    return hil.run(scenario(application), target=target_of(application))


@pytest.mark.parametrize("application", FLOATING + FIXED)
def test_each_image_passes_and_links_no_heap(application):
    result = emulated(application)
    assert failures(result) == []
    assert application in FLOATING or result.largest_difference == 0
    symbols = subprocess.check_output(
        ["arm-none-eabi-nm", build_image(application, target_of(application)).path], text=True
    )
    assert not re.findall(r" _?(?:malloc|sbrk)(?:_r)?$", symbols, re.MULTILINE)


@pytest.mark.parametrize(
    ("application", "most"), [("nav_fixed", 5_000), ("satellite_fixed", 200_000)]
)
def test_the_worst_integer_step_is_within_its_instructions(application, most):
    assert 500 < emulated(application).tasks[0].instructions.max() <= most


def test_the_imu_step_is_within_its_instructions():
    result = emulated("nav")
    steps, aligned = result.tasks[0].instructions, result.outputs[0][:, 27] == nav.Alignment.ALIGNED
    # Both in the search for the heading, which runs eight filters, and after it.
    assert (
        min(aligned.sum(), np.sum(result.outputs[0][:, 27] == nav.Alignment.FINDING_HEADING)) > 100
    )
    assert 500 < steps[aligned].max() < steps.max() <= 30_000


@pytest.mark.parametrize("application", ["nav", "nav_fixed"])
def test_nav_fits_a_small_microcontroller(application):
    result = emulated(application)
    assert result.emulation.flash_bytes <= 128 * 1024
    assert 0 < result.stack_bytes < result.ram_bytes <= 64 * 1024


def routines_reached(application, entry):
    listing = subprocess.check_output(
        ["arm-none-eabi-objdump", "-dC", build_image(application, target_of(application)).path],
        text=True,
    )
    bodies = dict(re.findall(r"^[0-9a-f]+ <(.+)>:\n((?:.+\n)+)", listing, re.MULTILINE))
    reached, waiting = set(), [name for name in bodies if entry in name]
    assert waiting
    while waiting:
        name = waiting.pop()
        if name not in reached:
            reached.add(name)
            waiting += re.findall(
                r"\tb[a-z.]*\t[0-9a-f]+ <(.+?)(?:\+0x[0-9a-f]+)?>$",
                bodies.get(name, ""),
                re.MULTILINE,
            )
    return reached


@pytest.mark.parametrize(
    ("application", "entry", "floating"),
    [
        ("nav_fixed", "FixedStrapdown::step(", False),
        ("satellite_fixed", "FixedTables::step(", False),
        ("crack_fixed", "FixedDamageIndex::step(", False),
        ("nav_fixed", "FixedNavigator::update(", True),
    ],
)
def test_the_integer_tasks_call_no_floating_point_routine(application, entry, floating):
    soft_float = re.compile(r"__aeabi_(?:c?[df]|u?[il]2[df])|__\w+[ds]f\d?$")
    assert any(map(soft_float.match, routines_reached(application, entry))) == floating


def test_the_real_drive_agrees_with_the_host_within_a_millimetre():
    imu, fixes = drive()
    played = nav.scenario(imu[:5000], fixes, DRIVE_CONFIG)
    on_board, on_host = (
        hil.run(played, target=target, virtual_time=True).outputs[0][1:, 1:4]
        for target in (target_of("nav"), "host")
    )
    assert np.nanmax(np.abs(nav.ned_offset(on_board[100:], on_host[100:]))) < 1e-3


@pytest.mark.parametrize(
    ("fault", "failed"),
    [("corrupt", []), ("reorder", []), ("hang", ["completed"]), ("kill", ["completed"])],
)
def test_faults_on_the_emulated_board(fault, failed):
    result = hil.run(scenario("nav_fixed"), target=target_of("nav_fixed"), seconds=2, inject=fault)
    assert failures(result) == failed
    assert len(result.outputs[0]) > 50
