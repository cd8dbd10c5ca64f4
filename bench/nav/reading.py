"""Reading RINEX: its pace beside RTKLIB, and fuzzing."""

import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from bench._shared import Row, speed_row
from estikit import nav
from support import ROOT, recording, tool
from support.nav_gnss import BASELINES, plain_files, quietly, rtklib_command

_FUZZ_SECONDS = 120


def _cpu_seconds(*works: Callable[[], object], rounds: int = 3) -> list[float]:
    """Each one's least, with that of the programs that it starts."""

    def used() -> float:
        return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    best = [np.inf] * len(works)
    for _ in range(rounds):
        for i, work in enumerate(works):
            start = used()
            work()
            best[i] = min(best[i], used() - start)
    return best


def _running(command: list) -> Callable[[], object]:
    return lambda: subprocess.run(command, check=True, capture_output=True)


def study_pace() -> Iterator[Row]:
    baseline, config = BASELINES["kinematic"], nav.GnssConfig(systems="GE", elevation_mask_deg=15)
    with quietly(), tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = plain_files(baseline, folder)
        command = rtklib_command(folder, "rtk", files, baseline.base_ecef, "GE")
        # With no ephemeris RTKLIB reads the observations, and then has nothing to solve.
        only_reading = rtklib_command(folder, "rtk", files[:2], baseline.base_ecef, "GE")
        seconds = _cpu_seconds(
            lambda: [nav.read_observations(path) for path in files[:2]],
            lambda: subprocess.run(only_reading, check=False, capture_output=True),
            lambda: nav.position(baseline.read(), config),
            _running(command),
        )
        yield speed_row("reading 3 MB of observations", seconds[0], "RTKLIB", seconds[1], 1)
        yield speed_row(
            "reading and RTK, 360 epochs, GPS and Galileo", seconds[2], "RTKLIB", seconds[3], 1
        )

        motion = nav.figure_of_eight()
        gnss = nav.simulate_gnss(
            motion,
            np.arange(3600.0),
            systems="GE",
            base_position=np.add(motion.origin, (2e-4, 0, 0)),
        )
        files = [folder / name for name in ("rover.obs", "base.obs", "orbits.nav")]
        nav.write_observations(files[0], gnss.rover)
        nav.write_observations(files[1], gnss.base)
        nav.write_ephemerides(files[2], gnss.ephemerides)
        ours = [
            sys.executable,
            "-m",
            "estikit",
            "nav",
            "position",
            files[0],
            "--base",
            files[1],
            "--nav",
            files[2],
        ]
        ours += [
            "--base-ecef",
            *map(str, gnss.base_ecef_m),
            "--elevation-mask=15",
            "--no-report",
            "--out",
            folder,
        ]
        theirs = rtklib_command(folder, "rtk", files, gnss.base_ecef_m, "GE")
        seconds = _cpu_seconds(_running(ours), _running(theirs), rounds=2)
        yield speed_row(
            "the whole command, a simulated hour", seconds[0], "rnx2rtkp", seconds[1], 1
        )


def study_fuzz() -> Iterator[Row]:
    sources = [
        *(ROOT / "cpp/src/nav").glob("rinex*.cpp"),
        ROOT / "cpp/src/nav/ephemeris.cpp",
        ROOT / "tests/cpp/nav_fuzz.cpp",
    ]
    compiler = shutil.which("clang++-14") or tool("clang++", "clang")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "corpus").mkdir()
        for path in (
            *recording("nav/rinex_samples").iterdir(),
            *(ROOT / "tests/nav/samples").iterdir(),
        ):
            (folder / "corpus" / path.name).write_bytes(path.read_bytes()[:8000])
        flags = (
            "-std=c++17 -O1 -g1 -DESTIKIT_LIBFUZZER -D_GLIBCXX_ASSERTIONS"
            " -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all"
        )
        subprocess.run(
            [compiler, *flags.split(), f"-I{ROOT}/cpp/include", *sources, "-o", folder / "fuzz"],
            check=True,
        )
        run = subprocess.run(
            [folder / "fuzz", f"-max_total_time={_FUZZ_SECONDS}", "-seed=1", "corpus"],
            cwd=folder,
            capture_output=True,
            text=True,
            check=False,
        )
    if run.returncode:
        print(run.stderr[-4000:])
    runs, edges = re.findall(r"#(\d+)\s+\w+\s+cov: (\d+)", run.stderr)[-1]
    yield Row(
        "libFuzzer under sanitizers",
        f"{int(runs):,} inputs, {edges} edges",
        "",
        "no finding",
        run.returncode == 0,
    )
