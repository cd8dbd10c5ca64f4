"""The reports of a fit, a prognosis, a validation and a set of indices."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from estikit.arrays import Floats
from estikit.crack.config import fleet_clock
from estikit.crack.estimator import Predictor, Prognosis
from estikit.crack.measurements import Inspections
from estikit.crack.model import Model
from estikit.crack.validation import Validation
from estikit.crack.wave_files import Waveforms
from estikit.crack.waves import Indices
from estikit.report import plots
from estikit.report.content import Grid, Plot, Report

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PATHS, _HORIZONS = 40, 50


def future_band(predictor: Predictor, prognosis: Prognosis) -> tuple[Floats, Floats]:
    """Cycles from the last inspection to beyond the failure, and the paths' lengths at them."""
    now = prognosis.cycles[-1]
    cycles = np.linspace(now, now + max(1.1 * (prognosis.failure_p95[-1] - now), 1), _HORIZONS)
    return cycles, predictor.future_lengths(cycles)


def build_report(
    predictor: Predictor,
    inspections: Inspections,
    prognosis: Prognosis,
    future: tuple[Floats, Floats],
) -> Report:
    last, config = {name: values[-1] for name, values in vars(prognosis).items()}, predictor.config
    facts = [
        ("Crack length", f"{last['crack_mm']:.2f} mm, sd {last['crack_sd_mm']:.2f}"),
        ("Remaining life", f"{last['failure_cycle'] - last['cycles']:,.0f} cycles"),
        (
            f"Inspect again by, for a risk of {config.risk:.2%}",
            f"cycle {last['next_inspection']:,.0f}",
        ),
    ]
    return Report(
        "Crack prognosis",
        f"The crack reaches {config.threshold_mm:g} mm at cycle {last['failure_cycle']:,.0f} (90%:"
        f" {last['failure_p05']:,.0f} to {last['failure_p95']:,.0f}).",
        last | {"threshold_mm": config.threshold_mm, "risk": config.risk, "preset": config.preset},
        [Grid(f"At cycle {last['cycles']:,.0f}", (), facts)],
        [
            Plot(
                "The crack, and the paths that it may take",
                partial(_draw_fan, config.threshold_mm, inspections, prognosis, future),
                4.2,
                "Bars are 2 standard deviations.",
            ),
            Plot(
                "The predicted life, inspection by inspection",
                partial(_draw_narrowing, prognosis, predictor.failure_cycles()),
                3.4,
            ),
        ],
    )


def build_fit_report(model: Model, tests: Mapping[str, Inspections]) -> Report:
    laws = {"paper": model.paper} | ({"default": model.fleet} if model.fleet else {})
    rows = [(name, f"{law.ln_c:.3f}", f"{law.m:.3f}") for name, law in reversed(laws.items())]
    summary = {
        "specimens": len(tests),
        "valid_mm": model.valid_mm,
        "length_sd_mm": model.length_sd_mm,
        "process_sd": model.paper.process_sd,
    }
    report = Report(
        "Crack growth model",
        f"Fitted to {len(tests)} specimens, from {model.valid_mm[0]:g} to"
        f" {model.valid_mm[1]:g} mm.",
        summary | {name: {"ln_c": law.ln_c, "m": law.m} for name, law in laws.items()},
        [Grid("Paris' law, in mm a cycle", ("preset", "ln C", "m"), rows)],
        [Plot("The tests and the fleet's curve", partial(_draw_tests, model, tests), 4)],
    )
    if model.fleet_index:
        report.plots.append(
            Plot("Damage index against length", partial(_draw_index_map, model, tests), 4)
        )
    return report


def build_validation_report(result: Validation) -> Report:
    rows = [
        (
            f"{stage:.0%}",
            f"{error:.1%}",
            f"{coverage:.0%}",
            f"{rival:.1%}" if np.isfinite(rival) else "",
        )
        for stage, error, coverage, rival in zip(
            result.stages, result.error, result.coverage, result.fleet_mean_error, strict=True
        )
    ]
    return Report(
        "Leave one specimen out",
        f"{len(result.specimens)} specimens, each predicted from the others.",
        {
            name: getattr(result, name)
            for name in ("specimens", "stages", "error", "coverage", "fleet_mean_error")
        },
        [
            Grid(
                "Failure cycle",
                ("share of life", "mean error", "in the 90% interval", "error of the fleet's mean"),
                rows,
            )
        ],
        [
            Plot(
                "Predicted against true failure cycle",
                partial(_draw_validation, result),
                3.3,
                "Bars are 90% intervals.",
            )
        ],
    )


def build_index_report(
    baseline: Floats, waves: Waveforms, indices: Indices, rate_hz: float
) -> Report:
    return Report(
        "Damage indices",
        f"{len(waves.names)} records, with indices from {indices.damage_index.min():.4f} to"
        f" {indices.damage_index.max():.4f}.",
        {"records": waves.names, **vars(indices)},
        plots=[
            Plot(
                "The index, and the record with the largest",
                partial(_draw_indices, baseline, waves, indices, rate_hz),
                5,
            )
        ],
    )


def build_intensity_report(table: dict[str, Floats]) -> Report:
    def draw(figure: "Figure") -> None:
        (axes,) = plots.stacked_axes(figure, ["delta K, MPa sqrt(mm)"], "crack, mm")
        axes.plot(table["crack_mm"], table["delta_k"], "o", label="finite elements")
        axes.plot(table["crack_mm"], table["handbook"], label="handbook")
        plots.legend_above(axes)

    apart = np.abs(table["delta_k"] / table["handbook"] - 1).max()
    headline = f"The handbook's approximation is within {apart:.1%} of the finite elements."
    return Report("Stress intensity", headline, dict(table), plots=[Plot("Delta K", draw)])


def _draw_fan(
    threshold: float,
    inspections: Inspections,
    prognosis: Prognosis,
    future: tuple[Floats, Floats],
    figure: "Figure",
) -> None:
    axes, (cycles, paths) = figure.subplots(), future
    low, middle, high = np.percentile(paths, (5, 50, 95), axis=0)
    axes.plot(
        cycles, paths[:: max(1, len(paths) // _PATHS)].T, color="C1", alpha=0.25, linewidth=0.6
    )
    axes.fill_between(cycles, low, high, color="C1", alpha=0.15, linewidth=0, label="90% band")
    axes.plot(cycles, middle, color="C1", label="median")
    axes.errorbar(
        prognosis.cycles,
        prognosis.crack_mm,
        2 * prognosis.crack_sd_mm,
        fmt="o-",
        markersize=3,
        label="estimate",
    )
    if np.isfinite(inspections.crack_mm).any():
        axes.plot(inspections.cycles, inspections.crack_mm, "k+", label="measured")
    axes.axhline(threshold, color="C3", linestyle="--", label="threshold")
    axes.set(
        xlabel="cycles",
        ylabel="crack, mm",
        ylim=(0, 1.15 * max(threshold, prognosis.crack_mm.max())),
    )
    plots.legend_above(axes)


def _draw_narrowing(prognosis: Prognosis, failures: Floats, figure: "Figure") -> None:
    axes, side = figure.subplots(1, 2, sharey=True, width_ratios=(4, 1))
    axes.fill_between(
        prognosis.cycles,
        prognosis.failure_p05,
        prognosis.failure_p95,
        alpha=0.2,
        linewidth=0,
        label="90% interval",
    )
    axes.plot(prognosis.cycles, prognosis.failure_cycle, "o-", markersize=3, label="prediction")
    axes.set(xlabel="cycles at the inspection", ylabel="failure cycle")
    low, high = np.percentile(failures, (0.5, 99.5))
    side.hist(failures, 30, range=(low, high + 1), orientation="horizontal")
    side.set(xlabel="at the last one", xticks=[])
    plots.legend_above(axes)


def _draw_tests(model: Model, tests: Mapping[str, Inspections], figure: "Figure") -> None:
    axes = figure.subplots()
    for test in tests.values():
        axes.plot(test.cycles, test.crack_mm, ".-", color="0.6", markersize=2, linewidth=0.5)
    if model.fleet:
        lengths = np.geomspace(*model.valid_mm, 300)
        clock = fleet_clock(model, model.fleet, lengths)
        axes.plot(
            clock - np.interp(model.fleet.start_mm, lengths, clock) + model.fleet.start_cycles,
            lengths,
            linewidth=2,
        )
    axes.set(xlabel="cycles", ylabel="crack, mm")


def _draw_index_map(model: Model, tests: Mapping[str, Inspections], figure: "Figure") -> None:
    axes = figure.subplots()
    for test in tests.values():
        axes.plot(test.crack_mm, test.damage_index, ".-", color="0.6", markersize=3, linewidth=0.5)
    for label, curve in (("default", model.fleet_index), ("paper", model.paper_index)):
        if curve:
            lengths = np.linspace(*curve.valid_mm, 200)
            axes.plot(lengths, curve.at(lengths), linewidth=2, label=label)
    axes.set(xlabel="crack, mm", ylabel="damage index")
    plots.legend_above(axes)


def _draw_validation(result: Validation, figure: "Figure") -> None:
    panels = figure.subplots(1, len(result.stages), sharey=True, squeeze=False)[0]
    for axes, stage, middle, low, high in zip(
        panels,
        result.stages,
        result.failure_cycle.T,
        result.failure_p05.T,
        result.failure_p95.T,
        strict=True,
    ):
        axes.vlines(result.true_failure, low, high, alpha=0.4)
        axes.plot(result.true_failure, middle, ".")
        axes.axline((result.true_failure[0],) * 2, slope=1, color="0.3", linewidth=0.7)
        axes.set(title=f"at {stage:.0%} of life", xlabel="true")
        axes.locator_params(axis="x", nbins=3)
    panels[0].set_ylabel("predicted")


def _draw_indices(
    baseline: Floats, waves: Waveforms, indices: Indices, rate_hz: float, figure: "Figure"
) -> None:
    top, bottom = figure.subplots(2)
    dated, worst = np.isfinite(waves.cycles).all(), int(np.argmax(indices.damage_index))
    top.plot(
        waves.cycles if dated else np.arange(len(waves.names)) + 1,
        indices.damage_index,
        "o",
        markersize=4,
    )
    top.set(xlabel="cycles" if dated else "record", ylabel="damage index")
    for label, values in (
        ("baseline", baseline),
        (f"record {waves.names[worst]}", waves.records[worst]),
    ):
        bottom.plot(np.arange(len(values)) / rate_hz * 1e6, values, label=label)
    bottom.set_xlabel("time, us")
    plots.legend_above(bottom)
