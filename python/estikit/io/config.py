"""Config files: TOML checked against a pydantic model, with errors that a person can act on."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from estikit.errors import InputError
from estikit.io.text import PathArg, read_text


class Settings(BaseModel):
    """The base of every config. Unknown keys and non-finite numbers raise InputError."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            # A misspelt key also leaves the right one missing; the misspelling is the cause.
            first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
            raise _KeyFault(type(self), first) from None


class _KeyFault(InputError):
    def __init__(self, model: type[BaseModel], fault: Mapping[str, Any]) -> None:
        self.keys: list[str] = [key for key in fault["loc"] if isinstance(key, str)]
        cause = fault.get("ctx", {}).get("error")
        name = "".join(f" (item {k + 1})" if isinstance(k, int) else f".{k}" for k in fault["loc"])[
            1:
        ]
        if isinstance(cause, _KeyFault):
            self.keys += cause.keys
            message = f"in [{name}]: {cause}"
        elif fault["type"] == "extra_forbidden":
            known = list(_section(model, self.keys[:-1]).model_fields)
            close = difflib.get_close_matches(self.keys[-1].casefold(), known, 1, 0.5)
            hint = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(known)}"
            message = f"unknown key {name}; {hint}"
        elif fault["type"] == "missing":
            message = f"the key {name} is missing; add it"
        elif cause is not None:
            message = f"{name}: {cause}" if name else str(cause)
        else:
            message = f"{name} is {fault['input']!r:.60}: {fault['msg'].lower()}"
        super().__init__(message)


Config = TypeVar("Config", bound=Settings)


def read_config(path: PathArg, model: type[Config]) -> Config:
    text = read_text(path)
    return validate_config(parse_toml(text, path), model, text, path)


def parse_toml(text: str, path: PathArg) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        if "\u00a0" in text:  # as copied from a web page
            return parse_toml(text.replace("\u00a0", " "), path)
        raise InputError(
            f"{path}: is not valid TOML: {error}; write key = value, with straight quotes "
            "around text and a decimal point in numbers"
        ) from None


def validate_config(
    values: Mapping[str, Any], model: type[Config], text: str, path: PathArg
) -> Config:
    try:
        return model(**values)
    except _KeyFault as fault:
        raise InputError(f"{path}{_line_of(fault.keys, text)}: {fault}") from None


def _section(model: type[BaseModel], keys: list[str]) -> type[BaseModel]:
    for key in keys:
        annotation = model.model_fields[key].annotation if key in model.model_fields else None
        options = (annotation, *get_args(annotation))
        model = next(
            (o for o in options if isinstance(o, type) and issubclass(o, BaseModel)), model
        )
    return model


def _line_of(keys: list[str], text: str) -> str:
    position = None
    for key in keys:
        found = re.compile(rf"(?m)^[^#\n]*?\b{re.escape(key)}\b\"?\s*[=\].]").search(
            text, position or 0
        )
        position = found.start() if found else position
    return "" if position is None else f", line {text.count(chr(10), 0, position) + 1}"
