"""Write the type stubs of the extension modules from the installed build."""

import subprocess
from pathlib import Path


def main() -> None:
    for layer in sorted(Path("cpp/src").iterdir()):
        stub = f"python/estikit/{layer.name}/_core.pyi"
        subprocess.run(
            ["pybind11-stubgen", "-o", "python", f"estikit.{layer.name}._core"], check=True
        )
        text = Path(stub).read_text(encoding="utf-8")
        for bare, typed in [("dict", "dict[str, typing.Any]"), ("tuple", "tuple[typing.Any, ...]")]:
            for end in ",):":
                text = text.replace(f" {bare}{end}", f" {typed}{end}")
        Path(stub).write_text("# Written by `make stubs`.\n" + text, encoding="utf-8")
        subprocess.run(["ruff", "check", "--quiet", "--fix", "--unsafe-fixes", stub], check=True)
        subprocess.run(["ruff", "format", "--quiet", stub], check=True)


if __name__ == "__main__":
    main()
