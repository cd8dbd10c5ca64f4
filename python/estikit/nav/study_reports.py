"""The reports of `nav allan` and `nav land`."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from estikit.nav.allan import AllanDeviation
from estikit.nav.config import ImuNoise
from estikit.nav.landing import Landing
from estikit.nav.report import truth_plot
from estikit.report import plots
from estikit.report.content import Grid, Plot, Report

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SENSORS = [f"{sensor} {axis}" for sensor in ("accelerometer", "gyro") for axis in "xyz"]


def build_allan_report(allan: AllanDeviation, noise: ImuNoise) -> Report:
    figures = np.column_stack([allan.white_noise, allan.instability, allan.bias_walk])
    rows = [
        (name, "m/s^2" if i < 3 else "rad/s", *(f"{value:.3g}" for value in figures[i]))
        for i, name in enumerate(_SENSORS)
    ]
    return Report(
        "Allan deviation",
        f"Angle random walk {np.degrees(noise.gyro_noise) * 60:.3g} deg/sqrt(h), velocity random"
        f" walk {noise.accel_noise * 60:.3g} m/s/sqrt(h). Give imu_noise.toml to --imu-noise.",
        noise.model_dump() | {"white_noise": allan.white_noise, "instability": allan.instability},
        [Grid("Noise", ("", "unit", "white, /sqrt(Hz)", "instability", "walk, /sqrt(s)"), rows)],
        [Plot("Allan deviation", partial(_draw_allan, allan), 4)],
    )


def build_landing_report(landing: Landing) -> Report:
    fixed = landing.truth.time_s - landing.truth.time_s[0] >= landing.fixed_after_s
    rows = fixed if fixed.any() else ~fixed
    error = float(np.quantile(np.linalg.norm(landing.error_m[rows], axis=1), 0.95))
    deviation = float(np.abs(landing.deviation_m[rows]).max())
    when = (
        f"Fixed after {landing.fixed_after_s:.0f} s; from then on"
        if fixed.any()
        else "Never fixed;"
    )
    return Report(
        "Automatic landing",
        f"{when} the navigation error is under {error:.3f} m for 95% of the time, and the aircraft"
        f" stays within {deviation:.2f} m of the glide path.",
        {
            "fixed_after_s": landing.fixed_after_s,
            "error_p95_m": error,
            "deviation_max_m": deviation,
            "nees": landing.nees.mean(),
        },
        [],
        [
            Plot("Descent", partial(_draw_descent, landing), 4.5),
            truth_plot(landing.solution, landing.truth),
        ],
    )


def _draw_allan(allan: AllanDeviation, figure: "Figure") -> None:
    for axes, first, unit in zip(figure.subplots(1, 2), (0, 3), ("m/s^2", "rad/s"), strict=True):
        for i, name in enumerate("xyz", first):
            axes.loglog(allan.tau_s, np.maximum(allan.deviation[:, i], 1e-15), label=name)
        plots.plain_log_axis(axes, "x")
        plots.plain_log_axis(axes, "y")
        axes.set(xlabel="cluster time, s", ylabel=f"{_SENSORS[first][:-2]}, {unit}")
        plots.legend_above(axes)


def _draw_descent(landing: Landing, figure: "Figure") -> None:
    height, deviation = plots.stacked_axes(
        figure, ["height, m", "above the path, m"], "distance to touchdown, km"
    )
    height.plot(landing.distance_m / 1e3, landing.height_m)
    deviation.plot(landing.distance_m / 1e3, landing.deviation_m)
    deviation.invert_xaxis()
