"""The builds for each instruction set."""

import platform
import subprocess

import pytest

from estikit import InputError
from estikit.math import available_isas, selected_isa
from support import BUILD, ROOT, program, tool, unavailable

on_x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="emulates from an x86-64 host")


def checked_isas(*command):
    rows = [line.split() for line in subprocess.check_output(command, text=True).splitlines()]
    assert all(float(double) < 1e-11 and float(single) < 1e-4 for _, double, single in rows)
    return [row[0] for row in rows]


@pytest.mark.core
def test_lane_functions_match_libm():
    *last_places, normal_error = map(
        float, subprocess.check_output([program("math_lanes")]).split()
    )
    assert max(last_places) < 4
    assert normal_error < 1e-3


def test_the_environment_overrides_the_choice(monkeypatch, estikit):
    monkeypatch.delenv("ESTIKIT_ISA", raising=False)
    assert selected_isa() == available_isas()[-1]
    monkeypatch.setenv("ESTIKIT_ISA", "baseline")
    assert "instruction set  baseline" in estikit("info", out=None).stdout
    monkeypatch.setenv("ESTIKIT_ISA", "mmx")
    with pytest.raises(InputError, match="ESTIKIT_ISA is 'mmx'"):
        selected_isa()


@on_x86
def test_kernel_objects_share_no_symbol():
    program("filter_kernels")
    objects = list(BUILD.glob("cpp/src/*/CMakeFiles/*_avx*.dir/**/*.o"))
    assert objects
    for path in objects:
        isa = "avx512" if "_avx512.dir" in str(path) else "avx2"
        symbols = subprocess.check_output(["nm", "-C", "-g", "--defined-only", path], text=True)
        assert [
            s for s in symbols.splitlines() if f"{isa}::" not in s and "personality" not in s
        ] == []


@on_x86
def test_a_processor_without_avx_runs_the_baseline():
    qemu = tool("qemu-x86_64", "qemu-user")
    assert checked_isas(qemu, "-cpu", "Nehalem", program("filter_kernels")) == ["baseline"]


@on_x86
def test_neon_matches_the_scalar_filter():
    compiler, qemu = (
        tool("aarch64-linux-gnu-g++", "g++-aarch64-linux-gnu"),
        tool("qemu-aarch64", "qemu-user"),
    )
    if not (BUILD / "CMakeCache.txt").exists():
        unavailable("the build folder is absent; run `make build`")
    eigen = next(
        line
        for line in (BUILD / "CMakeCache.txt").read_text().splitlines()
        if line.startswith("Eigen3_DIR")
    )
    folder = BUILD.parent / "aarch64"
    options = [
        "-DCMAKE_SYSTEM_NAME=Linux",
        "-DCMAKE_SYSTEM_PROCESSOR=aarch64",
        f"-DCMAKE_CXX_COMPILER={compiler}",
        "-DCMAKE_EXE_LINKER_FLAGS=-static",
    ]
    options += [
        "-DESTIKIT_PYTHON=OFF",
        "-DESTIKIT_FIRMWARE=OFF",
        "-DESTIKIT_TESTS=ON",
        f"-D{eigen}",
    ]
    subprocess.run(["cmake", "-S", ROOT, "-B", folder, *options], check=True)
    subprocess.run(["cmake", "--build", folder, "--target", "filter_kernels"], check=True)
    assert checked_isas(qemu, folder / "tests/cpp/filter_kernels") == ["baseline", "neon"]
