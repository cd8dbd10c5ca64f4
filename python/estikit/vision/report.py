"""The report of a tracking run."""

from functools import partial
from typing import TYPE_CHECKING, Any

import cv2
import numpy as np

from estikit.arrays import Floats
from estikit.math import so3
from estikit.report import plots
from estikit.report.content import Grid, Plot, Report
from estikit.vision.camera import Camera
from estikit.vision.estimator import Track
from estikit.vision.room_map import RoomMap

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANORAMA_WIDTH = 1200


def attitude_errors(q: Floats, reference: Floats) -> Floats:
    """The angle between attitudes, rad, and NaN where either is unknown."""
    known = ~np.isnan(q + reference).any(axis=1)
    angles = np.full(len(q), np.nan)
    turns = so3.multiply(q[known], so3.inverse(reference[known]))
    angles[known] = np.linalg.norm(so3.log(turns), axis=1)
    return angles


def camera_grid(camera: Camera) -> Grid:
    rows = [
        ("focal length, pixels", f"{camera.fx:.2f}, {camera.fy:.2f}"),
        ("principal point", f"{camera.cx:.2f}, {camera.cy:.2f}"),
        ("k1, k2, p1, p2, k3", ", ".join(f"{k:.4f}" for k in camera.distortion[:5])),
        ("offset, m", ", ".join(f"{b:.4f}" for b in camera.offset)),
        ("q_camera_body", ", ".join(f"{v:.6f}" for v in camera.q_camera_body)),
    ]
    return Grid("The camera", (), rows)


def build_report(result: Track, truth: Floats | None = None) -> Report:
    live, room = result.live, result.map
    found, frames = int(live.tracking.sum()), len(live.tracking)
    summary: dict[str, Any] = {
        "frames": frames,
        "frames_lost": frames - found,
        "keyframes": len(room.q),
        "landmarks": room.landmarks,
        "loops_closed": room.loops,
        "loop_gap_deg": np.degrees(result.loop_gap),
        "focal_sd": room.focal_sd,
        "sd_max_deg": np.degrees(np.fmax.reduce(live.sd)),
        "refined_sd_max_deg": np.degrees(np.fmax.reduce(result.refined.sd)),
        "camera": result.camera.model_dump(),
    }
    headline = f"Tracked {found:,} of {frames:,} frames, with {len(room.q)} keyframes."
    if not found:
        return Report("Attitude", headline + " Check the focus, the light and the map.", summary)
    if result.loop_gap:
        headline += f" A full turn closed a gap of {summary['loop_gap_deg']:.3f} degrees."
    elif not room.loops:
        headline += " No full turn closed, so the angles are as good as the focal length."
    headline += f" The refined attitudes are good to {summary['refined_sd_max_deg']:.2g} degrees."
    errors = {"live less refined": attitude_errors(live.q, result.refined.q)}
    if truth is not None:
        errors = {
            name: attitude_errors(getattr(result, name).q, truth) for name in ("live", "refined")
        }
        summary |= {f"{n}_error_max_deg": np.degrees(np.nanmax(e)) for n, e in errors.items()}
    return Report(
        "Attitude",
        headline,
        summary,
        [camera_grid(result.camera)],
        [
            Plot("Turntable angles", partial(_draw_angles, result), 4, "Of the body, as refined."),
            Plot(
                "Error" if truth is not None else "Correction by bundle adjustment",
                partial(_draw_errors, result, errors),
                3,
                "Until a turn closes, the live standard deviation allows for a wrong focal length.",
            ),
            Plot("Inliers", partial(_draw_inliers, result), 3.4, "Dots mark new keyframes."),
            Plot("Keyframes", partial(_draw_panorama, room), 3.6, "Dots mark their centres."),
        ],
    )


def _draw_angles(result: Track, figure: "Figure") -> None:
    time_s, rows = result.live.time_s, plots.thinned(len(result.live.time_s))
    panels = plots.stacked_axes(figure, ["roll, deg", "pitch, deg", "yaw, deg"], "time, s")
    for axes, angle in zip(panels, np.degrees(result.refined.angles).T, strict=True):
        axes.plot(time_s[rows], angle[rows], marker="." if len(angle) < 60 else None)


def _draw_errors(result: Track, errors: dict[str, Floats], figure: "Figure") -> None:
    (axes,) = plots.stacked_axes(figure, ["degrees"], "time, s")
    time_s, rows = result.live.time_s, plots.thinned(len(result.live.time_s))
    for name, error in errors.items():
        axes.plot(time_s[rows], np.degrees(error[rows]).clip(1e-4), label=name)
    for i, name in enumerate(("live", "refined")):
        sd = np.degrees(getattr(result, name).sd)
        axes.plot(time_s[rows], sd[rows], "--", color=f"C{i}", label=f"{name} standard deviation")
    plots.plain_log_axis(axes)
    plots.legend_above(axes)


def _draw_inliers(result: Track, figure: "Figure") -> None:
    live, rows = result.live, plots.thinned(len(result.live.time_s))
    count, residual = plots.stacked_axes(figure, ["inliers", "residual, pixels"], "time, s")
    count.plot(live.time_s[rows], live.inliers[rows])
    new = np.diff(live.keyframes, prepend=live.keyframes[0]) > 0
    count.plot(live.time_s[new], live.inliers[new], ".")
    residual.plot(live.time_s[rows], live.residual_px[rows])
    for axes in (count, residual):
        axes.set_ylim(bottom=0)


def _draw_panorama(room: RoomMap, figure: "Figure") -> None:
    camera, width = room.camera, _PANORAMA_WIDTH
    tilt, pan = (np.mgrid[: width // 2, :width] + 0.5).astype(np.float32) * (2 * np.pi / width)
    tilt, pan = tilt - np.pi / 2, pan - np.pi
    rays = np.stack([np.cos(tilt) * np.sin(pan), np.sin(tilt), np.cos(tilt) * np.cos(pan)], axis=-1)
    attitudes = so3.to_matrix(room.q).astype(np.float32)
    nearness, canvas = np.zeros_like(pan), np.full_like(pan, np.nan)
    widest = np.cos(np.arctan(np.hypot(camera.width, camera.height) / (2 * camera.fx)))
    shrink = max(1.0, camera.fx * 2 * np.pi / width)
    k1, k2, _, _, k3, k4, k5, k6 = camera.distortion
    for attitude, image in zip(attitudes, room.images, strict=True):
        rows, columns = np.nonzero(rays @ attitude[:, 2] > np.maximum(nearness, widest))
        x, y, z = (rays[rows, columns] @ attitude).T
        r2 = (x * x + y * y) / (z * z)
        bend = np.polyval([k3, k2, k1, 1], r2) / np.polyval([k6, k5, k4, 1], r2) / z
        u, v = np.rint([camera.fx * x * bend + camera.cx, camera.fy * y * bend + camera.cy]).astype(
            int
        )
        seen = (u >= 0) & (u < camera.width) & (v >= 0) & (v < camera.height)
        at = rows[seen], columns[seen]
        canvas[at] = cv2.GaussianBlur(image, (0, 0), shrink / 3)[v[seen], u[seen]]
        nearness[at] = z[seen]
    axes = figure.subplots()
    axes.imshow(canvas, "gray", extent=(-180, 180, -90, 90))
    x, y, z = attitudes[:, :, 2].T
    axes.plot(np.degrees(np.arctan2(x, z)), -np.degrees(np.arcsin(y.clip(-1, 1))), ".", color="C1")
    covered = -np.degrees(tilt[nearness > 0])
    axes.set(xlabel="pan, deg", ylabel="tilt, deg", ylim=(covered.min(), covered.max()))
    axes.grid(False)
