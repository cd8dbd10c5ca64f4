"""clang-tidy once a file, also for the files that the host build does not compile."""

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parents[1]
# What `estikit export` declares for the example.
_EXPORTED = """#include "estikit/crack/predictor.hpp"
namespace estikit::exported { bool load_crack_config(crack::PredictorConfig& config); }
"""


def main(build: str, files: list[str]) -> int:
    # A kernel is compiled for each instruction set; the last and widest stands for them all.
    listed = json.loads(Path(build, "compile_commands.json").read_text())
    commands = {entry["file"]: entry for entry in listed}
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "compile_commands.json").write_text(json.dumps(list(commands.values())))
        Path(scratch, "estikit_crack.hpp").write_text(_EXPORTED)
        eigen = next(
            word for entry in listed for word in entry["command"].split() if word.endswith("eigen3")
        )
        outside = [
            "-std=c++17",
            f"-I{ROOT}/firmware_sim",
            f"-I{ROOT}/cpp/include",
            f"-isystem{eigen}",
            f"-isystem{scratch}",
        ]

        def check(file: str) -> int:
            flags = ["-p", scratch] if str(Path(file).resolve()) in commands else ["--", *outside]
            done = subprocess.run(
                ["clang-tidy", "--quiet", file, *flags], capture_output=True, text=True, check=False
            )
            if done.returncode:
                print(done.stdout, done.stderr, flush=True)
            return done.returncode

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            return int(any(list(pool.map(check, files))))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2:]))
