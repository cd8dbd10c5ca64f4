"""The reports of the three calibrations."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from estikit.arrays import Floats
from estikit.report.content import Plot, Report
from estikit.vision.alignment import AlignmentCalibration
from estikit.vision.calibration import IntrinsicCalibration, OffsetCalibration
from estikit.vision.camera import Camera
from estikit.vision.report import camera_grid

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def intrinsics_report(found: IntrinsicCalibration) -> Report:
    fx, sd = found.camera.fx, found.sd[0]
    headline = f"The focal length is {fx:.1f} +- {sd:.1f} pixels."
    summary = {"sd_px": found.sd, "focal_sd": sd / fx}
    return _report("Intrinsics", headline, found.camera, summary, found.view_rms_px, "px")


def offset_report(found: OffsetCalibration) -> Report:
    offset = ", ".join(f"{1e3 * value:.1f}" for value in found.camera.offset)
    headline = f"The centre of rotation is at ({offset}) +- {1e3 * found.sd_m.max():.1f} mm."
    summary: dict[str, Any] = {"offset_m": found.camera.offset, "sd_m": found.sd_m}
    summary["unknown_axis"] = found.unknown_axis
    return _report("Mounting offset", headline, found.camera, summary, found.view_rms_px, "px")


def alignment_report(found: AlignmentCalibration, camera: Camera) -> Report:
    sd = np.degrees(found.sd)
    but = "" if found.unknown_axis is None else ", but for its turn about the one axis used"
    headline = f"The camera's alignment on the body is known to {sd.max():.2g} degrees{but}."
    summary = {
        "q_camera_body": found.q_camera_body,
        "sd_deg": sd,
        "unknown_axis": found.unknown_axis,
    }
    return _report("Alignment", headline, camera, summary, np.degrees(found.residuals), "deg")


def _report(
    title: str, headline: str, camera: Camera, summary: dict[str, Any], errors: Floats, unit: str
) -> Report:
    rms = float(np.sqrt(np.mean(errors**2)))
    return Report(
        title,
        f"{headline} {len(errors)} views fit to {rms:.2g} {unit}.",
        summary | {"views": len(errors), f"rms_{unit}": rms, "camera": camera.model_dump()},
        [camera_grid(camera)],
        [Plot("Residual of each view used", partial(_draw_errors, errors, unit), 2.6)],
    )


def _draw_errors(errors: Floats, unit: str, figure: "Figure") -> None:
    axes = figure.subplots()
    axes.bar(np.arange(1, len(errors) + 1), errors)
    axes.set(xlabel="view", ylabel=unit)
    axes.locator_params("x", integer=True)
