"""The `estikit` command. Heavy modules are imported inside the commands, so help is instant."""

import importlib
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from estikit import __version__
from estikit.commands import demo, export, info, systems
from estikit.commands.hil import all_command, mavlink
from estikit.errors import InputError


def _print_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


def _options(
    _: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Real-time estimation and health monitoring, for Python and for firmware."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    app.command()(demo.demo)
    app.command()(info.info)
    hil = typer.Typer(no_args_is_help=True, help="Run the estimators as firmware.")
    hil_run = typer.Typer(
        no_args_is_help=True,
        help="Play a simulation or a recording at the sensors' rates, and check the deadlines.",
    )
    runs: dict[str, Callable[..., None]] = {}
    for name in systems.names():
        module = importlib.import_module(f"{systems.__name__}.{name}")
        app.add_typer(module.app, name=name)
        hil_run.command(name)(runs.setdefault(name, module.hil_run))
    hil_run.command("all")(all_command(runs))
    hil.command()(mavlink)
    app.command()(export.export)
    hil.add_typer(hil_run, name="run")
    app.add_typer(hil, name="hil")
    return app


def main(arguments: list[str] | None = None) -> None:
    """Exits with 0 when done, 1 when a requested check failed, and 2 for bad input."""
    try:
        build_app()(args=arguments, prog_name="estikit")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
