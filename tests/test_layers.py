"""Imports and includes point one way, no system knows another, and all are laid out alike."""

import ast
import re

import pytest

from estikit.commands import systems
from support import ROOT

BELOW_SYSTEMS = ["math", "filter", "io", "report", "hil"]


def allowed(layer):
    below = BELOW_SYSTEMS[: BELOW_SYSTEMS.index(layer)] if layer in BELOW_SYSTEMS else BELOW_SYSTEMS
    return {layer, *below}


def test_python_imports():
    package, layers, wrong = (
        ROOT / "python/estikit",
        {*BELOW_SYSTEMS, *systems.names(), "campaign", "commands", "cli"},
        [],
    )
    for layer in (*BELOW_SYSTEMS, *systems.names(), "campaign"):
        for path in (package / layer).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.Import | ast.ImportFrom):
                    names = [
                        f"{getattr(node, 'module', '')}.{alias.name}".strip(".").split(".")
                        for alias in node.names
                    ]
                    used = {name[1] for name in names if name[0] == "estikit" and name[1:]}
                    wrong += [
                        (str(path.relative_to(package)), name)
                        for name in used & layers - allowed(layer)
                    ]
    assert wrong == []


def test_cpp_includes():
    wrong = [
        (path.name, name)
        for folder in ("cpp/include/estikit", "cpp/src")
        for path in (ROOT / folder).rglob("*.?pp")
        for name in re.findall(r'#include "estikit/(\w+)/', path.read_text())
        if name not in allowed(path.relative_to(ROOT / folder).parts[0])
    ]
    assert wrong == []


@pytest.mark.parametrize("system", systems.names())
def test_every_system_has_the_same_files(system):
    modules = (
        "config",
        "demo",
        "estimator",
        "files",
        "measurements",
        "report",
        "scenario",
        "simulator",
        "trial",
    )
    wanted = [
        *(f"python/estikit/{system}/{name}.py" for name in modules),
        f"cpp/include/estikit/{system}/config.hpp",
        f"cpp/bindings/{system}.cpp",
        f"firmware_sim/apps/{system}.cpp",
        f"tests/{system}/test_estimator.py",
        f"tests/{system}/samples",
        f"bench/speed/{system}.py",
        f"docs/{system}.md",
    ]
    assert [path for path in wanted if not (ROOT / path).exists()] == []
