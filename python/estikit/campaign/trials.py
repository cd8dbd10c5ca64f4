"""The systems' own trials: each `estikit.<system>.trial` has a `Trial` of settings and a `run`."""

import importlib
import importlib.util
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from estikit.errors import InputError
from estikit.io.config import Settings


@dataclass(frozen=True)
class SystemTrial:
    """Parameters have dotted names, as in `config.particles`."""

    system: str

    def __post_init__(self) -> None:
        try:
            known = self.system.isidentifier() and importlib.util.find_spec(self._module_name)
        except ModuleNotFoundError:
            known = False
        if not known:
            raise InputError(f"there is no system {self.system!r}; `estikit --help` lists them")

    @property
    def _module_name(self) -> str:
        return f"estikit.{self.system}.trial"

    def __call__(self, seed: int, /, **parameters: Any) -> Mapping[str, Any]:
        measures: Mapping[str, Any] = importlib.import_module(self._module_name).run(
            self.settings(parameters), seed
        )
        return measures

    def settings(self, parameters: Mapping[str, Any]) -> Any:
        trial = importlib.import_module(self._module_name).Trial
        # Only what a default states, so that a preset can still fill in the rest.
        values = {
            n: v.model_dump(exclude_unset=True) for n, v in trial() if isinstance(v, Settings)
        }
        for name, value in parameters.items():
            *sections, last = name.split(".")
            if last == "seed":
                raise InputError(
                    f"{name}: each run has a seed of its own; choose the first with --seed"
                )
            section = values
            for key in sections:
                if not isinstance(section.get(key), dict):
                    section[key] = {}
                section = section[key]
            section[last] = value
        return trial(**values)

    def defaults(self) -> dict[str, Any]:
        return {
            n: v for n, v in dotted(self.settings({}).model_dump()).items() if n != "config.seed"
        }


def dotted(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in values.items():
        nested = isinstance(value, Mapping)
        flat |= dotted(value, f"{prefix}{name}.") if nested else {prefix + name: value}
    return flat
