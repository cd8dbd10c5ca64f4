"""A full turn on three axes, with the camera 0.1 m from the centre of rotation."""

import time
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from estikit import vision
from estikit.hil.demo import Demo
from estikit.io.write import atomic_file
from estikit.vision.report import build_report

_OFFSET = (0.03, 0.05, -0.08)
_TURN_SECONDS = 9


def simulated_frames(seconds: float, seed: int) -> tuple[Iterator[vision.Frame], vision.Camera]:
    """640x480 at 30 Hz, round and round."""
    camera, turn = vision.Camera.pinhole(640, 480, 554, offset=_OFFSET), 30 * _TURN_SECONDS
    q = vision.full_turn(turn + 1)[np.arange(max(round(30 * seconds), 1)) % turn]
    return vision.render(vision.Room.procedural(seed=seed), camera, q, seed=seed), camera


def run(folder: Path, seed: int) -> Demo:
    camera, truth = vision.Camera.pinhole(320, 240, 277, offset=_OFFSET), vision.full_turn(121)
    room, imaging = vision.Room.procedural(seed=seed), vision.Imaging(flicker=0.05)
    frames = list(vision.render(room, camera, truth, imaging, seed))
    vision.write_camera(folder / "camera.yml", camera)
    for index, frame in enumerate(frames):
        with atomic_file(folder / "images" / f"{index:03d}.png") as stream:
            stream.write(cv2.imencode(".png", np.asarray(frame.image))[1].tobytes())
    config = vision.TrackerConfig(seed=seed, features=400)
    start = time.perf_counter()
    result = vision.track(frames, camera, config)
    elapsed = time.perf_counter() - start
    vision.write_attitudes(folder / "attitude.csv", result.live)
    report = build_report(result, truth)
    live, refined = (report.summary[f"{name}_error_max_deg"] for name in ("live", "refined"))
    return Demo(
        report,
        case="a full turn on 3 axes, 320x240, 0.1 m offset",
        error=f"at most {live:.3f} deg; {refined:.3f} refined",
        paper="0.5 deg",
        data_seconds=frames[-1].time_s,
        run_seconds=elapsed,
        scenario=vision.scenario(frames[:20], camera, config),
    )
