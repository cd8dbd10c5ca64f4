"""`estikit crack` and `estikit hil run crack`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from estikit.commands.hil import HilOptions, hil_command
from estikit.commands.options import Arithmetic, Columns, Out, Preset, Seed, WithReport, column_map
from estikit.commands.output import blaming, command_output
from estikit.errors import InputError

if TYPE_CHECKING:
    from estikit.crack import Geometry
    from estikit.hil import Scenario

app = typer.Typer(no_args_is_help=True, help="A fatigue crack's length and remaining life.")

_INSPECTIONS = typer.Argument(
    metavar="INSPECTIONS.csv", help="cycles, and crack_mm, damage_index or both."
)
_MODEL = typer.Option(metavar="model.json", help="From `estikit crack fit`.")
_THRESHOLD = typer.Option(metavar="X", help="The length that counts as failure.")
Tests = Annotated[
    Path,
    typer.Argument(
        metavar="TESTS.csv",
        help="specimen, cycles, crack_mm and optionally damage_index; or a wide table.",
    ),
]
Cubic = Annotated[
    tuple[float, float, float, float] | None,
    typer.Option(metavar="A0 A1 A2 A3", help="Delta K as a cubic in mm."),
]
CubicTable = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Fit that cubic to a table of crack_mm, delta_k."),
]
Shape = Annotated[
    Literal["plain", "centre", "edge", "hole-edge", "compact"],
    typer.Option("--geometry", help="A handbook delta K."),
]
Millimetres = Annotated[float | None, typer.Option(metavar="MM", help="Of the specimen.")]
Stress = Annotated[
    float, typer.Option(metavar="MPA", help="Of the tests. It scales C, and no prognosis.")
]
Particles = Annotated[
    int | None, typer.Option(metavar="N", help="12,000, or 2,000 with the paper's preset.")
]
Noise = Annotated[
    float | None, typer.Option(metavar="MM", help="The lengths' noise. It is learnt if left out.")
]
Loads = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Blocks of cycles, load_factor, stress_ratio. They repeat."),
]


@app.command()
def fit(
    tests: Tests,
    out: Out,
    delta_k: Cubic = None,
    delta_k_table: CubicTable = None,
    shape: Shape = "plain",
    width_mm: Millimetres = None,
    hole_radius_mm: Millimetres = None,
    stress_range_mpa: Stress = 1.0,
    stress_ratio: Annotated[float, typer.Option(metavar="R", help="Of the tests.")] = 0.1,
    preset: Annotated[
        Literal["default", "paper"], typer.Option(help="One model serves both presets.")
    ] = "default",
    column: Columns = None,
    report: WithReport = True,
) -> None:
    """Learn the growth law and the damage index from tests. Writes model.json."""
    from estikit import crack
    from estikit.crack.report import build_fit_report

    with command_output(out, report) as output:
        geometry = _geometry(
            delta_k, delta_k_table, shape, width_mm, hole_radius_mm, stress_range_mpa
        )
        specimens = crack.read_tests(tests, columns=column_map(column))
        with blaming(tests):
            model = crack.fit(specimens, geometry, stress_ratio=stress_ratio)
        crack.write_model(out / "model.json", model)
        output.finish(build_fit_report(model, specimens))


@app.command()
def predict(
    inspections: Annotated[Path, _INSPECTIONS],
    out: Out,
    model: Annotated[Path | None, _MODEL] = None,
    threshold_mm: Annotated[float | None, _THRESHOLD] = None,
    preset: Preset = "default",
    risk: Annotated[
        float,
        typer.Option(
            metavar="P", help="The chance of failure accepted before the next inspection."
        ),
    ] = 0.01,
    length_sd_mm: Noise = None,
    loads: Loads = None,
    walker_exponent: Annotated[
        float, typer.Option(help="Of the stress-ratio correction; 1 is none.")
    ] = 0.5,
    particles: Particles = None,
    resume: Annotated[
        Path | None,
        typer.Option(
            metavar="checkpoint.npz", help="Go on from an earlier run, with its settings."
        ),
    ] = None,
    column: Columns = None,
    seed: Seed = 0,
    report: WithReport = True,
) -> None:
    """Predict the failure cycle at each inspection. Writes prognosis.csv and future.csv."""
    import numpy as np

    from estikit import crack
    from estikit.crack.estimator import checked_run
    from estikit.crack.report import build_report, future_band
    from estikit.filter.stepping import on_interrupt
    from estikit.io.write import partial_path, write_csv

    with command_output(out, report) as output:
        usual = (preset, risk, walker_exponent, seed) == ("default", 0.01, 0.5, 0)
        if resume and (out / "prognosis.csv").exists():
            raise InputError(f"--out {out} holds an earlier prognosis; resume into a new folder")
        if resume and usual and not (model or threshold_mm or loads or length_sd_mm or particles):
            predictor = crack.Predictor.load(resume)
        elif model and threshold_mm is not None and not resume:
            settings = _settings(preset, particles, length_sd_mm, loads, seed)
            config = crack.PredictConfig(
                threshold_mm=threshold_mm, risk=risk, walker_exponent=walker_exponent, **settings
            )
            predictor = crack.Predictor(crack.read_model(model), config)
        else:
            raise InputError(
                "give --model and --threshold-mm, or --resume alone: a checkpoint keeps its"
                " settings"
            )
        readings = crack.read_inspections(inspections, columns=column_map(column))
        readings = readings[readings.cycles > predictor.cycles]
        if not len(readings):
            raise InputError(
                f"{inspections}: has no inspection after the checkpoint's {predictor.cycles:g}"
                " cycles"
            )
        rescue = partial(crack.write_prognosis, partial_path(out / "prognosis.csv"))
        with blaming(inspections), on_interrupt(crack.Prognosis, rescue):
            prognosis = checked_run(predictor, readings)
        crack.write_prognosis(out / "prognosis.csv", prognosis)
        predictor.save(out / "checkpoint.npz")
        cycles, paths = future = future_band(predictor, prognosis)
        low, middle, high = np.percentile(paths, (5, 50, 95), axis=0)
        write_csv(
            out / "future.csv",
            {"cycles": cycles, "crack_mm": middle, "crack_p05_mm": low, "crack_p95_mm": high},
        )
        output.finish(build_report(predictor, readings, prognosis, future))


@app.command()
def validate(
    tests: Tests,
    threshold_mm: Annotated[float, _THRESHOLD],
    out: Out,
    delta_k: Cubic = None,
    delta_k_table: CubicTable = None,
    shape: Shape = "plain",
    width_mm: Millimetres = None,
    hole_radius_mm: Millimetres = None,
    indices_only: Annotated[
        bool, typer.Option("--indices-only", help="Predict from the damage indices alone.")
    ] = False,
    preset: Preset = "default",
    particles: Particles = None,
    length_sd_mm: Noise = None,
    column: Columns = None,
    seed: Seed = 0,
    report: WithReport = True,
) -> None:
    """Predict each specimen from a model of the others. Writes validation.csv."""
    from estikit import crack
    from estikit.crack.files import write_validation
    from estikit.crack.report import build_validation_report

    with command_output(out, report) as output:
        geometry = _geometry(delta_k, delta_k_table, shape, width_mm, hole_radius_mm, 1.0)
        config = crack.PredictConfig(
            threshold_mm=threshold_mm, **_settings(preset, particles, length_sd_mm, None, seed)
        )
        specimens = crack.read_tests(tests, columns=column_map(column))
        inspect = (
            (lambda test: crack.Inspections(test.cycles, None, test.damage_index))
            if indices_only
            else None
        )
        with blaming(tests):
            result = crack.validate(specimens, config, geometry, inspect=inspect)
        write_validation(out / "validation.csv", result)
        output.finish(build_validation_report(result))


@app.command()
def index(
    waveforms: Annotated[
        list[Path],
        typer.Argument(help="Tables, .npz, .mat or TDMS files; each column or array is a record."),
    ],
    baseline: Annotated[
        Path, typer.Option(metavar="FILE", help="The healthy record; several are averaged.")
    ],
    out: Out,
    rate_hz: Annotated[
        float | None, typer.Option(help="Needed if the files hold no times.")
    ] = None,
    gate_us: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="START END", help="Use only this part of each record."),
    ] = None,
    band_khz: Annotated[
        tuple[float, float] | None, typer.Option(metavar="LOW HIGH", help="Band-pass the records.")
    ] = None,
    most_stretch: Annotated[
        float,
        typer.Option(
            metavar="SHARE", help="Take out a temperature stretch up to this; 0.002 is about 10 K."
        ),
    ] = 0.0,
    full_scale: Annotated[
        float | None, typer.Option(help="The ADC's limit, to recognise clipping.")
    ] = None,
    arithmetic: Arithmetic = "float",
    report: WithReport = True,
) -> None:
    """Turn Lamb wave records into damage indices. Writes indices.csv, which predict reads."""
    from estikit import crack
    from estikit.crack.report import build_index_report
    from estikit.io.write import write_csv

    with command_output(out, report) as output:
        healthy = crack.read_waveforms(baseline)
        reference = healthy.records.mean(axis=0)
        waves = crack.read_waveforms(waveforms, samples=len(reference))
        rates = [rate for rate in (rate_hz, waves.rate_hz, healthy.rate_hz) if rate is not None]
        if (not rates and (gate_us or band_khz)) or (rates and max(rates) > 1.001 * min(rates)):
            raise InputError(
                f"one sampling rate is needed, and the files and --rate-hz give {rates or 'none'}"
            )
        config = crack.IndexConfig(
            **({"rate_hz": rates[0]} if rates else {}),
            gate_s=gate_us and (gate_us[0] / 1e6, gate_us[1] / 1e6),
            band_hz=band_khz and (band_khz[0] * 1e3, band_khz[1] * 1e3),
            most_stretch=most_stretch,
            full_scale=full_scale,
        )
        if arithmetic == "fixed":
            indices, loss = crack.damage_index_fixed(reference, waves.records, config)
        else:
            indices, loss = crack.damage_index(reference, waves.records, config), {}
        write_csv(
            out / "indices.csv", {"record": waves.names, "cycles": waves.cycles, **vars(indices)}
        )
        content = build_index_report(reference, waves, indices, config.rate_hz)
        if loss:
            content.add_fixed_point_loss(loss)
        output.finish(content)


@app.command()
def intensity(
    width_mm: Annotated[float, typer.Option(metavar="MM", help="Of the plate.")],
    hole_radius_mm: Annotated[float, typer.Option(metavar="MM", help="Of its central hole.")],
    stress_range_mpa: Annotated[float, typer.Option(metavar="MPA", help="Far from the hole.")],
    out: Out,
    height_mm: Millimetres = None,
    report: WithReport = True,
) -> None:
    """Delta K of a hole-edge crack, by finite elements. Writes delta_k.csv, for --delta-k-table."""
    import numpy as np

    from estikit import crack
    from estikit.crack.report import build_intensity_report
    from estikit.io.write import write_csv

    with command_output(out, report) as output:
        geometry = _geometry(None, None, "hole-edge", width_mm, hole_radius_mm, stress_range_mpa)
        lengths = np.linspace(0.08, 1, 12) * geometry.range_mm[1]
        table = {
            "crack_mm": lengths,
            "delta_k": crack.hole_edge_delta_k(geometry, lengths, height_mm=height_mm),
            "handbook": geometry.delta_k(lengths),
        }
        write_csv(out / "delta_k.csv", table)
        output.finish(build_intensity_report(table))


@hil_command
def hil_run(
    run: HilOptions,
    inspections: Annotated[Path | None, _INSPECTIONS] = None,
    model: Annotated[Path | None, _MODEL] = None,
    threshold_mm: Annotated[float | None, _THRESHOLD] = None,
    preset: Preset = "default",
    particles: Particles = None,
    length_sd_mm: Noise = None,
    loads: Loads = None,
    column: Columns = None,
) -> "Scenario":
    """Index and prognosis on simulated ADC bursts, or the prognosis on your inspections."""
    from estikit import crack
    from estikit.crack.demo import simulated_fixed_scenario, simulated_scenario

    if run.fixed and inspections is None:
        return simulated_fixed_scenario(run.simulated_seconds, run.seed)
    settings = _settings(
        preset, particles or (480 if run.small else None), length_sd_mm, loads, run.seed
    )
    if inspections is None and model is None:
        return simulated_scenario(
            run.simulated_seconds,
            settings | ({"threshold_mm": threshold_mm} if threshold_mm else {}),
        )
    if inspections is None or model is None or threshold_mm is None:
        raise InputError(
            "give inspections, --model and --threshold-mm, or none of them for a simulation"
        )
    readings = crack.read_inspections(inspections, columns=column_map(column))
    return crack.scenario(
        crack.read_model(model),
        readings,
        crack.PredictConfig(threshold_mm=threshold_mm, **settings),
    )


def _settings(
    preset: str, particles: int | None, length_sd_mm: float | None, loads: Path | None, seed: int
) -> dict[str, Any]:
    from estikit.crack import read_loads

    return {
        "preset": preset,
        "particles": particles,
        "length_sd_mm": length_sd_mm,
        "loads": read_loads(loads) if loads else (),
        "seed": seed,
    }


def _geometry(
    cubic: Cubic,
    table: Path | None,
    shape: Shape,
    width_mm: float | None,
    hole_radius_mm: float | None,
    stress: float,
) -> "Geometry":
    from estikit import crack

    if (cubic is not None) + (table is not None) + (shape != "plain") > 1:
        raise InputError("give only one of --delta-k, --delta-k-table and --geometry")
    if table is not None:
        return crack.read_delta_k(table)
    return crack.Geometry(
        kind=shape if cubic is None else "cubic",
        coefficients=cubic,
        width_mm=width_mm,
        hole_radius_mm=hole_radius_mm,
        stress_range_mpa=stress,
    )
