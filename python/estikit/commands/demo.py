"""`estikit demo`."""

import importlib
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from estikit.commands import systems
from estikit.commands.options import Out, Seed, WithReport
from estikit.commands.output import command_output
from estikit.errors import InputError
from estikit.progress import counted
from estikit.report.content import Grid, Report

_HEADER = ("system", "case", "error against truth", "paper", "speed", "firmware")


def demo(
    system: Annotated[
        str | None, typer.Argument(help="One system; all of them if left out.")
    ] = None,
    out: Out = Path("estikit-demo"),
    seed: Seed = 0,
    report: WithReport = True,
) -> None:
    """Simulate each system, run it, and print its error. The input files are left as examples."""
    from estikit import hil

    if system is not None and system not in systems.names():
        raise InputError(
            f"there is no system {system!r}; choose one of {', '.join(systems.names())}"
        )
    rows: list[tuple[str, ...]] = []
    whole = Report(
        "estikit demo",
        "Each system on a simulation, against its truth.",
        {},
        [Grid("Results", _HEADER, rows)],
    )
    with command_output(out, report) as output:
        for name in counted([system] if system else systems.names(), "systems"):
            shown = importlib.import_module(f"estikit.{name}.demo").run(out / name, seed)
            firmware = hil.run(shown.scenario, virtual_time=True)
            speed = shown.data_seconds / shown.run_seconds
            failed = ", ".join(check.name for check in firmware.checks if not check.passed)
            rows.append(
                (
                    name,
                    shown.case,
                    shown.error,
                    shown.paper,
                    f"{speed:,.0f}x real time",
                    f"FAILED: {failed}" if failed else "deadlines met",
                )
            )
            whole.summary[name] = shown.report.summary | {
                "times_real_time": speed,
                "firmware_passed": firmware.passed,
            }
            whole.plots += [
                replace(plot, title=f"{name}: {plot.title}") for plot in shown.report.plots[:2]
            ]
        output.finish(whole)
