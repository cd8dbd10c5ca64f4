"""A command on a recording, as a campaign's trial."""

import hashlib
import io
import json
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import chdir, redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from estikit.campaign.trials import dotted
from estikit.commands import systems
from estikit.errors import InputError, warn

_PLACE = re.compile(r"\{([\w.]*)\}")
_QUOTED_FILE = re.compile(r"""["']([^"'\n]+?\.\w+)(?::[^"'\n]*)?["']""")


@dataclass(frozen=True)
class Replay:
    words: tuple[str, ...]
    out: Path
    with_report: bool
    home: Path
    """What the paths are relative to. A cluster's workers must see it under the same name."""

    @classmethod
    def checked(
        cls,
        command: str,
        recordings: Sequence[Path],
        sweep: Mapping[str, Any],
        out: Path,
        with_report: bool,
    ) -> "Replay":
        try:
            words = shlex.split(command)
        except ValueError as error:
            raise InputError(f"--command: {error}") from None
        words = words[words[:1] == ["estikit"] :]
        if not words or words[0] not in (*systems.names(), "hil"):
            raise InputError(
                "--command must start with a system, as in 'structure monitor {} --model m.toml'"
            )
        if any(word.partition("=")[0] == "--out" for word in words):
            raise InputError("--command must have no --out: each run gets a folder of its own")
        places, names = set(_PLACE.findall(command)), {"", *sweep}
        if "recording" in names:
            raise InputError("--set recording: that name is taken; write {} for the recording")
        for name in names - places:
            raise InputError(
                f"--command lacks {{{name}}}, so every {name or 'recording'} gives the same run"
            )
        for name in places - names:
            raise InputError(f"--command has {{{name}}}; give its values with --set {name}=...")
        for path in recordings:
            if not path.exists():
                raise InputError(f"{path}: no such file or folder; check the path")
        return cls(tuple(words), out, with_report, Path.cwd())

    def identity(self, parameters: Mapping[str, Any]) -> str:
        """With the size and date of each file that it names, so that a changed one is run again."""
        arguments = self._arguments(parameters)
        words = [part for word in arguments[2:] for part in (word, word.partition("=")[2])]
        states = [
            (str(file), file.stat().st_size, file.stat().st_mtime_ns)
            for file in _files(self.home, words)
        ]
        return json.dumps([arguments, states, self.with_report])

    def __call__(self, _: int, /, **parameters: Any) -> dict[str, Any]:
        from estikit.cli import main

        arguments, complaints = self._arguments(parameters), io.StringIO()
        digest = hashlib.sha256(json.dumps(arguments).encode()).hexdigest()[:8]
        folder = self.out / f"{Path(parameters['recording']).stem[:60]}-{digest}"
        status: object = 0
        with chdir(self.home), redirect_stdout(io.StringIO()), redirect_stderr(complaints):
            try:
                main([*arguments, "--out", str(folder), *["--no-report"] * (not self.with_report)])
            except SystemExit as stop:
                status = stop.code
        if status not in (0, 1):
            raise InputError(complaints.getvalue().strip().rpartition("\n")[2].partition(": ")[2])
        summary = json.loads((self.home / folder / "summary.json").read_text(encoding="utf-8"))
        for message in summary.pop("warnings"):
            warn(message)
        del summary["estikit_version"]
        return _measures(dotted(summary)) | {"folder": folder.name}

    def _arguments(self, parameters: Mapping[str, Any]) -> list[str]:
        """A list that stands as a word of its own becomes several, as --lever-arm takes them."""
        recording = parameters["recording"]
        values = {**parameters, "": f"./{recording}" if recording.startswith("-") else recording}
        arguments: list[str] = []
        for word in self.words:
            whole = _PLACE.fullmatch(word)
            if whole and isinstance(values[whole[1]], list):
                arguments += map(str, values[whole[1]])
            else:
                arguments.append(_PLACE.sub(lambda place: str(values[place[1]]), word))
        return arguments


def _files(folder: Path, names: Iterable[str], *, follow: bool = True) -> Iterator[Path]:
    """Those of the names that are files, a folder's files, and the matrices that a model names."""
    for path in (folder / name for name in names if name):
        with suppress(OSError, ValueError):  # a word that is no path at all
            if path.is_dir():
                yield from (file for file in sorted(path.iterdir()) if file.is_file() and follow)
            elif path.is_file():
                yield path
                if follow and path.suffix.lower() == ".toml":
                    quoted = _QUOTED_FILE.findall(path.read_text(errors="replace"))
                    yield from _files(path.parent, quoted, follow=False)


def _measures(summary: Mapping[str, Any]) -> dict[str, Any]:
    """A list of estimates stays one. A list of findings becomes its text and its length."""
    measures = {}
    for name, value in summary.items():
        if not isinstance(value, list):
            measures[name] = value
        elif value and all(item is None or isinstance(item, float) for item in value):
            measures[name] = [float("nan") if item is None else item for item in value]
        else:
            text = " ".join(item if isinstance(item, str) else json.dumps(item) for item in value)
            measures |= {name: text, f"{name}_count": len(value)}
    return measures
