"""The public surface as lines of text. `make surface` pins them."""

import dataclasses
import enum
import importlib
import inspect

import typer
from pydantic import BaseModel

from estikit.cli import build_app
from estikit.commands import systems

PACKAGES = ["math", "filter", "hil", "campaign", *systems.names()]


def public_objects():
    for package in ["estikit", *(f"estikit.{name}" for name in PACKAGES)]:
        module = importlib.import_module(package)
        for name in module.__all__:
            yield f"{package}.{name}".removeprefix("estikit."), getattr(module, name)


def _parameters(function):
    words = []
    for p in inspect.signature(function).parameters.values():
        if p.kind is p.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        stars = {p.VAR_POSITIONAL: "*", p.VAR_KEYWORD: "**"}.get(p.kind, "")
        words += [f"{stars}{p.name}{'=' * (p.default is not p.empty)}"] * (p.name != "self")
    return f"({', '.join(words)})"


def _members(kind):
    if issubclass(kind, enum.Enum):
        yield from (f".{member.name} = {member.value}" for member in kind)
        return
    if issubclass(kind, BaseModel):
        yield from (f".{name}" for name in kind.model_fields)
    elif inspect.isfunction(kind.__init__):
        yield _parameters(kind.__init__)
    if dataclasses.is_dataclass(kind) and not kind.__dataclass_params__.init:
        yield from (f".{field.name}" for field in dataclasses.fields(kind))
    own = [vars(base) for base in kind.__mro__ if base.__module__.startswith("estikit")]
    for name in sorted({name for names in own for name in names}):
        if not name.startswith(("_", "model_")) and name not in getattr(
            kind, "__dataclass_fields__", ()
        ):
            member = getattr(kind, name)
            yield f".{name}{_parameters(member) if inspect.isroutine(member) else ''}"


def _commands(words, command):
    for name, child in getattr(command, "commands", {}).items():
        yield from _commands(f"{words} {name}", child)
    options = (option for p in command.params for option in (*p.opts, *p.secondary_opts))
    yield " ".join([f"{words}:", *options])


def lines():
    found = []
    for name, value in public_objects():
        if inspect.ismodule(value):
            found += [
                f"{name}.{inner}{_parameters(getattr(value, inner))}" for inner in value.__all__
            ]
        elif inspect.isclass(value):
            found += [name, *(name + member for member in _members(value))]
        else:
            found.append(name + (_parameters(value) if inspect.isfunction(value) else ""))
    for system in systems.names():
        trial = importlib.import_module(f"estikit.{system}.trial").Trial
        found.append(" ".join([f"estikit campaign simulate {system} --set:", *trial.model_fields]))
    return [*dict.fromkeys(found), *_commands("estikit", typer.main.get_command(build_app()))]


if __name__ == "__main__":
    print("\n".join(lines()))
