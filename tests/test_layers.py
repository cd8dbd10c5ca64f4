"""Imports and includes point one way, and no system knows another."""

import ast
import re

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
