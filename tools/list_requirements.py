"""Print the requirements of one extra of pyproject.toml, or of `build`, for `pip install -r`."""

import sys
import tomllib
from pathlib import Path


def main(extra: str) -> None:
    project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))
    if extra == "build":
        names = [*project["build-system"]["requires"], "cmake", "ninja"]
    else:
        names = project["project"]["optional-dependencies"][extra]
    print("\n".join([*project["project"]["dependencies"], *names]))


if __name__ == "__main__":
    main(sys.argv[1])
