"""What every `estikit hil run SYSTEM` shares."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from estikit.commands.options import Out, Seed, WithReport
from estikit.commands.output import command_output

if TYPE_CHECKING:
    from estikit.hil import Scenario

SIMULATED_SECONDS = 10.0


@dataclass(frozen=True)
class HilOptions:
    out: Out
    target: Annotated[Literal["host"], typer.Option(help="The board to run on.")] = "host"
    seconds: Annotated[
        float | None,
        typer.Option(
            min=0.001,
            max=86400,
            metavar="N",
            help="How long to play: all of a recording, or 10 s of simulation.",
        ),
    ] = None
    virtual_time: Annotated[
        bool, typer.Option("--virtual-time", help="Repeatable, and as fast as it can: for CI.")
    ] = False
    inject: Annotated[
        Literal["overrun", "dropout", "corrupt", "burst", "stall"] | None,
        typer.Option(help="A fault to work in."),
    ] = None
    budget_us: Annotated[
        float | None, typer.Option(help="Your own budget for a step of the fastest task.")
    ] = None
    priority: Annotated[
        bool, typer.Option("--priority", help="Ask the host for real-time scheduling.")
    ] = False
    seed: Seed = 0
    report: WithReport = True

    @property
    def simulated_seconds(self) -> float:
        return self.seconds or SIMULATED_SECONDS


def hil_command(make_scenario: Callable[..., "Scenario"]) -> Callable[..., None]:
    """Turns `f(run: HilOptions, <the system's options>) -> Scenario` into the whole command."""
    shared = inspect.signature(HilOptions).parameters
    own = list(inspect.signature(make_scenario).parameters.values())[1:]

    def command(**values: Any) -> None:
        options = HilOptions(**{name: values.pop(name) for name in shared})
        _run(options, lambda: make_scenario(options, **values))

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *shared.values())]
    vars(command)["__signature__"] = inspect.Signature(parameters)
    command.__annotations__ = {p.name: p.annotation for p in parameters}
    command.__doc__ = make_scenario.__doc__
    return command


def _run(options: HilOptions, make_scenario: Callable[[], "Scenario"]) -> None:
    from estikit import hil
    from estikit.hil.report import build_report, write_steps

    with command_output(options.out, options.report) as output:
        result = hil.run(
            make_scenario(),
            virtual_time=options.virtual_time,
            seconds=options.seconds,
            inject=options.inject,
            budget_us=options.budget_us,
            priority=options.priority,
            seed=options.seed,
        )
        write_steps(options.out / "steps.csv", result)
        output.finish(build_report(result))
    if not result.passed:
        raise typer.Exit(1)
