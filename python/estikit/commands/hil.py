"""`estikit hil`: what every `run SYSTEM` shares, `run all`, and `mavlink`."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from estikit.commands.options import Out, Seed, WithReport, with_options
from estikit.commands.output import command_output
from estikit.errors import InputError

if TYPE_CHECKING:
    from estikit.hil import HilResult, Scenario

SIMULATED_SECONDS = 10.0
Faults = Literal[
    "overrun", "stall", "hang", "kill", "dropout", "corrupt", "repeat", "reorder", "burst"
]


@dataclass(frozen=True)
class HilOptions:
    out: Out
    target: Annotated[
        Literal["host", "cortex-m7", "cortex-m3"], typer.Option(help="The board to run on.")
    ] = "host"
    arithmetic: Annotated[
        Literal["float", "fixed"] | None, typer.Option(help="fixed on the Cortex-M3, else float.")
    ] = None
    port: Annotated[
        str | None,
        typer.Option(metavar="DEVICE", help="Drive a board of your own on this serial port."),
    ] = None
    baud: Annotated[int, typer.Option(metavar="N", help="Of that port.")] = 921600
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
        Faults | None,
        typer.Option(
            metavar="KIND",
            help="overrun, stall, hang, kill, dropout, corrupt, repeat, reorder or burst.",
        ),
    ] = None
    budget_us: Annotated[
        float | None, typer.Option(help="Your own budget for a step of the fastest task.")
    ] = None
    clock_mhz: Annotated[
        float | None, typer.Option(help="For a Cortex-M's estimated times: 400 or 120.")
    ] = None
    cycles_per_instruction: Annotated[float, typer.Option(help="Likewise.")] = 1.5
    priority: Annotated[
        bool, typer.Option("--priority", help="Ask the host for real-time scheduling.")
    ] = False
    junit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the checks as JUnit XML.")
    ] = None
    seed: Seed = 0
    report: WithReport = True

    @property
    def simulated_seconds(self) -> float:
        return self.seconds or SIMULATED_SECONDS

    @property
    def fixed(self) -> bool:
        return self.arithmetic == "fixed" or (
            self.arithmetic is None and self.target == "cortex-m3"
        )

    @property
    def small(self) -> bool:
        """Whether a particle filter should default to few particles."""
        return self.target != "host"


def hil_command(make_scenario: Callable[..., "Scenario"]) -> Callable[..., None]:
    """Turns `f(run: HilOptions, <the system's options>) -> Scenario` into the whole command."""
    command = _command(
        make_scenario, lambda options, values: {"": lambda: make_scenario(options, **values)}
    )
    vars(command)["make_scenario"] = make_scenario
    return command


def build_app(runs: Mapping[str, Callable[..., None]]) -> typer.Typer:
    """From each system's `hil_run`."""
    app = typer.Typer(no_args_is_help=True, help="Run the estimators as firmware.")
    run = typer.Typer(
        no_args_is_help=True,
        help="Play a simulation or a recording at the sensors' rates, and check the deadlines.",
    )
    for name, command in {**runs, "all": _all_command(runs)}.items():
        run.command(name)(command)
    app.command()(mavlink)
    app.add_typer(run, name="run")
    return app


def _all_command(commands: Mapping[str, Callable[..., None]]) -> Callable[..., None]:
    def run_all(run: HilOptions) -> None:
        """Every system's simulation at once on the host, each at its own rate."""

    def scenarios(options: HilOptions, _: dict[str, Any]) -> dict[str, Callable[[], "Scenario"]]:
        if options.target != "host" or options.port or options.fixed:
            raise InputError("`hil run all` runs on the host, in floating point")
        return {
            name: _with_defaults(vars(command)["make_scenario"], options)
            for name, command in commands.items()
        }

    return _command(run_all, scenarios)


def mavlink(
    port: Annotated[
        str,
        typer.Option(
            metavar="DEVICE", help="A serial port or pseudo-terminal, already at its baud rate."
        ),
    ],
    imu_grade: Literal["consumer", "industrial", "tactical", "navigation"] = "consumer",
    lever_arm: Annotated[
        tuple[float, float, float],
        typer.Option(metavar="X Y Z", help="The antenna from the IMU, in m."),
    ] = (0, 0, 0),
) -> None:
    """Run the navigator on HIL_SENSOR and HIL_GPS until the port closes; it sends its solution."""
    from estikit.hil.host_target import firmware_program
    from estikit.hil.target import child_process
    from estikit.nav import NavConfig, _core
    from estikit.nav.config import core_config

    config = _core.pack_config(
        core_config(NavConfig(imu=imu_grade, lever_arm_m=lever_arm), "rates")
    )
    with child_process(
        [str(firmware_program("nav_mavlink")), port, *map(repr, config.tolist())]
    ) as process:
        if process.wait():
            raise InputError(
                f"{port}: cannot be opened as a serial port; check the name and your access to it"
            )


def _with_defaults(
    make_scenario: Callable[..., "Scenario"], options: HilOptions
) -> Callable[[], "Scenario"]:
    defaults = {
        p.name: p.default for p in list(inspect.signature(make_scenario).parameters.values())[1:]
    }
    return lambda: make_scenario(options, **defaults)


def _command(
    model: Callable[..., Any],
    scenarios: Callable[[HilOptions, dict[str, Any]], Mapping[str, Callable[[], "Scenario"]]],
) -> Callable[..., None]:
    """A command with the help and the options of `model`, and then the shared options."""
    shared = inspect.signature(HilOptions).parameters
    own = list(inspect.signature(model).parameters.values())[1:]

    def command(**values: Any) -> None:
        options = HilOptions(**{name: values.pop(name) for name in shared})
        _run(options, scenarios(options, values))

    return with_options(command, (*own, *shared.values()), model)


def _run(options: HilOptions, makers: Mapping[str, Callable[[], "Scenario"]]) -> None:
    from estikit import hil
    from estikit.hil.report import build_joint_report, build_report, write_steps
    from estikit.math.isa import baseline_isa

    # Another processor runs the baseline kernels, so the offline run must too.
    foreign = options.target != "host" or options.port is not None
    with (
        command_output(options.out, options.report) as output,
        baseline_isa() if foreign else nullcontext(),
    ):
        results = _play(options, [make() for make in makers.values()])
        for name, result in zip(makers, results, strict=True):
            write_steps(options.out / name / "steps.csv", result)
        if options.junit:
            hil.write_junit(options.junit, results)
        output.finish(build_joint_report(results) if len(results) > 1 else build_report(results[0]))
    if not all(result.passed for result in results):
        raise typer.Exit(1)


def _play(options: HilOptions, scenarios: list["Scenario"]) -> list["HilResult"]:
    from concurrent.futures import ThreadPoolExecutor

    from estikit import hil

    if options.arithmetic == "fixed" and not scenarios[0].system.endswith("_fixed"):
        raise InputError(f"{scenarios[0].system} has no fixed-point core")
    own = ("out", "arithmetic", "junit", "report")
    settings = {name: value for name, value in vars(options).items() if name not in own}

    def play(scenario: "Scenario") -> "HilResult":
        return hil.run(scenario, **settings)

    if len(scenarios) == 1:
        return [play(scenarios[0])]
    with ThreadPoolExecutor(len(scenarios)) as pool:
        return list(pool.map(play, scenarios))
