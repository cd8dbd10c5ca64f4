"""The `estikit` command. Heavy modules are imported inside the commands, so help is instant."""

import importlib
import sys
from typing import Annotated

import typer

from estikit import __version__
from estikit.commands import campaign, demo, export, hil, info, systems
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


def build_app(wanted: str | None = None) -> typer.Typer:
    """Given the command that is `wanted`, the other groups stay empty, which starts sooner."""
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    for command in (demo.demo, info.info, export.export):
        app.command()(command)
    modules = {n: importlib.import_module(f"{systems.__name__}.{n}") for n in systems.names()}
    groups: dict[str, typer.Typer] = {name: module.app for name, module in modules.items()}
    groups["hil"] = hil.build_app({name: module.hil_run for name, module in modules.items()})
    groups["campaign"] = campaign.app
    for name, group in groups.items():
        app.add_typer(
            group if wanted in (None, name) else typer.Typer(help=group.info.help), name=name
        )
    return app


def main(arguments: list[str] | None = None) -> None:
    """Exits with 0 when done, 1 when a requested check failed, and 2 for bad input."""
    arguments = sys.argv[1:] if arguments is None else arguments
    wanted = next((word for word in arguments if not word.startswith("-")), "")
    try:
        build_app(wanted)(args=arguments, prog_name="estikit")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("error: out of memory; split the input, or use fewer particles", file=sys.stderr)
        sys.exit(2)
