"""The reports of the commands."""

from dataclasses import asdict
from functools import partial

import numpy as np

from estikit.report.content import Grid, Plot, Report
from estikit.structure import figures
from estikit.structure.assessment import Assessment
from estikit.structure.calibration import Calibration
from estikit.structure.estimator import Health
from estikit.structure.measurements import Record
from estikit.structure.model import UNITS, Model, sensors
from estikit.structure.subspace import Noise


def build_report(model: Model, record: Record, health: Health, result: Assessment) -> Report:
    rows = [
        (str(e + 1), f"{theta:.3f}", _interval(result, e), _verdict(result, e, record.time_s[0]))
        for e, theta in enumerate(result.theta)
    ]
    raised = np.diff(health.alarm.astype(int), axis=0, prepend=0) > 0
    alarms = [{"time_s": health.time_s[k], "element": e + 1} for k, e in np.argwhere(raised)]
    header = ("element", "theta", "90% interval", "")
    return Report(
        "Structural health",
        _headline(result),
        asdict(result) | {"alarms": alarms, "samples": len(record)},
        [Grid("Stiffness over the model's, at the end", header, rows)],
        [
            Plot(
                "The structure",
                partial(figures.draw_structure, model, result),
                2.6,
                "Each element with its theta: red is damaged, grey undetermined, blue sound.",
            ),
            *_tracking_plots(model, record, health),
        ],
    )


def build_calibration_report(given: Model, record: Record, result: Calibration) -> Report:
    fitted = result.model
    columns = (result.theta, result.sd, fitted.tolerance or (), fitted.alarm_tolerance or ())
    rows = [
        (str(e), *(f"{value:.3f}" for value in values))
        for e, values in enumerate(zip(*columns, strict=True), start=1)
    ]
    before, after = given.natural_frequencies_hz, fitted.natural_frequencies_hz
    modes = [
        (str(i + 1), f"{before[i]:.4g}", f"{after[i]:.4g}") for i in range(min(len(after), 12))
    ]
    return Report(
        "Calibration",
        f"The stiffnesses are {result.theta.min():.3f} to {result.theta.max():.3f} times the given"
        f" ones, and the damping {result.damping:.2f} times. Monitor with model.toml.",
        {
            "theta": result.theta,
            "sd": result.sd,
            "damping": result.damping,
            "misfit": result.misfit,
            "tolerance": fitted.tolerance,
            "alarm_tolerance": fitted.alarm_tolerance,
            "natural_frequencies_hz": after,
        },
        [
            Grid("Fitted over given", ("element", "theta", "sd", "tolerance", "for alarms"), rows),
            Grid("Natural frequencies, Hz", ("mode", "given", "fitted"), modes),
        ],
        _tracking_plots(fitted, record[-len(result.health.time_s) :], result.health),
    )


def build_noise_report(model: Model, record: Record, noise: Noise) -> Report:
    sd, rms = np.sqrt(np.diag(noise.r)), np.nanstd(record.outputs, axis=0)
    rows = [
        (sensor.name, f"{sd[i]:.3g}", f"{rms[i]:.3g}", UNITS[sensor.order])
        for i, sensor in enumerate(sensors(model))
    ]
    return Report(
        "Noise covariances",
        (
            f"Q, R and S are estimated, from a response with {noise.excited_modes} clear modes."
            if noise.identifiable
            else "The excitation is too poor to identify from; do not rely on this estimate."
        ),
        asdict(noise),
        [Grid("Sensors", ("sensor", "root of R", "signal RMS", "unit"), rows)],
        [Plot("Correlations", partial(figures.draw_noise, noise), 4.5, "Of [R S'; S Q].")],
    )


def _tracking_plots(model: Model, record: Record, health: Health) -> list[Plot]:
    return [
        Plot(
            "Health",
            partial(figures.draw_health, health),
            4,
            "The running estimate. Bands are 2 standard deviations; a triangle is an alarm.",
        ),
        Plot(
            "Measured and predicted response",
            partial(figures.draw_response, model, record, health),
            4.5,
            "Around the strongest motion of the record's second half.",
        ),
    ]


def _headline(result: Assessment) -> str:
    found = [f"element {e} has lost {1 - result.theta[e - 1]:.0%}" for e in result.damaged]
    found += [f"element {a} or {b} has lost stiffness" for a, b in result.damaged_pairs]
    if found:
        return f"Damage: {', '.join(found)}."
    if len(result.undetermined) == len(result.theta):
        return "No verdict: the stiffnesses are not identifiable from this record."
    if result.undetermined or result.confused:
        return "No damage was found, but the record does not determine every element."
    return "No damage was found."


def _interval(result: Assessment, e: int) -> str:
    return "" if e + 1 in result.undetermined else f"{result.low[e]:.4f} to {result.high[e]:.4f}"


def _verdict(result: Assessment, e: int, start_s: float) -> str:
    if e + 1 in result.damaged:
        since = result.since_s[e]
        return "damaged from the start" if since <= start_s else f"damaged since {since:.2f} s"
    return "undetermined" if e + 1 in result.undetermined else ""
