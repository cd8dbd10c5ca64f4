"""Fuzzing the RINEX reader."""

import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from bench._shared import Row
from support import ROOT, recording, tool

_FUZZ_SECONDS = 120


def study_fuzz() -> Iterator[Row]:
    sources = [
        *(ROOT / "cpp/src/nav/host").glob("rinex*.cpp"),
        ROOT / "cpp/src/nav/host/ephemeris.cpp",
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
