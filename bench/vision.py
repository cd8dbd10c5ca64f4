"""The attitude tracker's errors in degrees, with one set of defaults. Rendering takes the time."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from bench._shared import Row
from estikit import vision
from support import vision as support
from support.vision import PAPER_BOARD, PAPER_CAMERA, WEBCAM, errors_deg, track_quietly

_ROOMS = {
    "wooden_lounge": 0.05,
    "spruit_sunrise": 0.05,
    "photo_studio_loft_hall": 0.05,
    "lebombo": 0.15,
    "fireplace": 0.15,
}


@cache
def turn(room: str) -> list[vision.Frame]:
    """One degree a frame, on three axes."""
    return list(vision.render(support.panorama_room(room), WEBCAM, vision.full_turn()))


def _worst(what: str, errors: np.ndarray, target: float | None, beside: str = "") -> Row:
    worst, lost = np.nanmax(errors), np.isnan(errors).sum()
    goal, met = (f"{target:g}", bool(worst <= target and not lost)) if target else ("", None)
    return Row(what, f"{worst:.3f}, {lost} lost", beside, goal, met)


def _honesty(attitudes: vision.Attitudes, truth: np.ndarray) -> str:
    ratio = errors_deg(attitudes.q, truth) / np.degrees(attitudes.sd)
    return f"at most {np.nanmax(ratio):.1f} sd"


def _live(what: str, frames, camera: vision.Camera, truth: np.ndarray, target=None) -> Row:
    live = vision.Tracker(camera).run(frames)
    return _worst(what, errors_deg(live.q, truth), target, _honesty(live, truth))


def study_full_turns() -> Iterator[Row]:
    truth, wrong = vision.full_turn(), WEBCAM.replace(fx=1.005 * WEBCAM.fx, fy=1.005 * WEBCAM.fy)
    for room, target in _ROOMS.items():
        yield _live(f"{room}, live", turn(room), WEBCAM, truth, target)
        result = track_quietly(turn(room), wrong)
        live = np.nanmax(errors_deg(result.live.q, truth))
        beside = f"live {live:.2f}, {_honesty(result.live, truth)}"
        yield _worst(
            "  focal 0.5% wrong, refined", errors_deg(result.refined.q, truth), 0.1, beside
        )


def study_paper_setup() -> Iterator[Row]:
    """A 3 m cube, so the walls are half as far as the default depth supposes."""
    room, bare = (
        support.panorama_room("wooden_lounge", (3, 3, 3)),
        PAPER_CAMERA.replace(offset=(0, 0, 0)),
    )
    views = vision.render_chessboard(PAPER_BOARD, PAPER_CAMERA, support.board_views(), 1.5)
    found = vision.calibrate_offset(vision.find_corners(views, PAPER_BOARD)[0], PAPER_BOARD, bare)
    miss = np.linalg.norm(np.subtract(found.camera.offset, PAPER_CAMERA.offset))
    yield Row(
        "offset from 20 views",
        f"{1e3 * miss:.2f} mm",
        f"sd {1e3 * np.linalg.norm(found.sd_m):.2f} mm",
    )
    for name, poses, step in (
        ("+-90 and 180 on one axis", [(90, 0, 0), (-90, 0, 0), (180, 0, 0)], 2),
        ("90/40, 90/-20, -180/20", [(90, 40, 0), (90, -20, 0), (-180, 20, 0)], 2),
        ("to and fro at 18 deg/s", [(45, 10, 0), (-45, -10, 0)] * 2, 0.6),
    ):
        angles, stops = support.through(np.array(poses), step, rest=2)
        truth = support.pan_tilt_roll(angles)
        frames = list(vision.render(room, PAPER_CAMERA, truth))
        live, without = (vision.Tracker(c).run(frames) for c in (found.camera, bare))
        errors, beside = errors_deg(live.q, truth), np.nanmax(errors_deg(without.q, truth))
        yield _worst(f"{name}: the poses", errors[stops], 0.1, "paper 0.5")
        yield _worst(
            "  every frame", errors, 0.1, f"{_honesty(live, truth)}; no offset {beside:.1f}"
        )


def study_long_run() -> Iterator[Row]:
    """50 turns at 3 degrees a frame, each with fresh noise."""
    truth, random = vision.full_turn(121)[:-1], np.random.default_rng(0)
    room, camera = support.panorama_room("wooden_lounge", (3, 3, 3)), PAPER_CAMERA
    clean = [f.image for f in vision.render(room, camera, truth, vision.Imaging(noise_sd=0))]
    noise = np.rint(2 * random.standard_normal(4 * clean[0].size)).astype(np.int16)
    tracker, worst, sizes = vision.Tracker(camera), [], []
    for lap in range(50):
        frames = (
            ((lap * len(clean) + i) / 30, support.with_noise(image, noise, random))
            for i, image in enumerate(clean)
        )
        attitudes = tracker.run(frames)
        worst.append(errors_deg(attitudes.q, truth).max())
        sizes.append((int(attitudes.keyframes[-1]), support.resident_megabytes()))
    early, late = max(worst[1:11]), max(worst[-10:])
    yield Row(
        "error in turns 41-50", f"{late:.4f}", f"2-11: {early:.4f}", "no growth", late < 1.2 * early
    )
    (keyframes, memory), (before, memory_before) = sizes[-1], sizes[1]
    yield Row(
        "growth from turn 2 to 50",
        f"{keyframes - before} keyframes, {memory - memory_before:.1f} MB",
        f"yaw {np.degrees(attitudes.angles[-1, 2]):.2f}",
        "none",
        keyframes == before and memory - memory_before < 1,
    )


def study_sphere() -> Iterator[Row]:
    """A spiral over most directions, at 4 degrees a frame."""
    pan = np.arange(0, 1800, 4.0)
    tilt = np.interp(pan, (0, 360, 900, 1800), (0, 10, 70, -70))
    truth = support.pan_tilt_roll(np.column_stack([pan, tilt, 0 * pan]))
    live = vision.Tracker(WEBCAM).run(
        vision.render(support.panorama_room("wooden_lounge"), WEBCAM, truth)
    )
    yield _worst(
        f"{live.keyframes[-1]} keyframes", errors_deg(live.q, truth), None, _honesty(live, truth)
    )


def study_recordings() -> Iterator[Row]:
    for name, target in (("parrington", 0.3), ("denny", None)):
        frames, camera, reference = support.photo_turn(name)
        result = track_quietly(frames, camera)
        closed = f"f {result.camera.fx:.1f}, k1 {result.camera.distortion[0]:.3f}"
        yield Row(
            f"{name}: turns closed", str(result.map.loops), closed, "1", result.map.loops == 1
        )
        yield _worst("  from its reference", errors_deg(result.refined.q, reference), target)
        steps = support.steps_deg(result.refined.q) - support.steps_deg(reference)
        fit = f"cy {result.camera.cy:.0f}, {np.median(result.refined.residual_px):.2f} px"
        yield _worst("  in each step", np.abs(steps), None, fit)
    frames, camera, headings = support.soccer_lab()
    result = track_quietly(frames, camera)
    for name in ("live", "refined"):
        attitudes = getattr(result, name)
        miss, sd = np.abs(-np.degrees(attitudes.angles[:, 2]) - headings), np.degrees(attitudes.sd)
        yield Row(
            f"soccer lab, {name}: from the labels",
            f"{np.nanmax(miss):.1f}, {np.isnan(miss).sum()} lost",
            f"sd up to {np.nanmax(sd):.2g}; {result.map.loops} closed, f {result.camera.fx:.0f}",
            "3 sd + the labels' 11",
            not np.any(miss > 3 * sd + 11),
        )
    frames, camera, gyro = support.phone_in_car()
    live = track_quietly(frames, camera).live
    errors = errors_deg(live.q, gyro)
    yield Row(
        "phone in a car: from its gyro",
        f"{np.nanmax(errors):.2f}, {np.isnan(errors).sum()} of {len(errors)} lost",
        _honesty(live, gyro),
        "3 sd",
        not np.any(errors > 3 * np.degrees(live.sd)),
    )
    ours, park = support.kuka_alignment()
    yield _worst(
        "kuka alignment from Park's", errors_deg(ours.q_camera_body[None], park[None]), 0.1
    )


def study_disturbances() -> Iterator[Row]:
    truth = vision.full_turn()
    for room in ("wooden_lounge", "lebombo"):
        frames, limit = turn(room), _ROOMS[room]
        yield _live(
            f"{room}: a moving object", support.with_moving_object(frames), WEBCAM, truth, limit
        )
        tracker, random = vision.Tracker(WEBCAM), np.random.default_rng(0)
        tracker.run(frames)
        waits, worst, time_s = [], 0.0, 100.0
        for trial, start in enumerate(random.integers(0, 350, 40)):
            covered = [random.integers(8, 14, (480, 640), np.uint8)] * 3 * (trial % 2)
            images = covered + [frame.image for frame in frames[start : start + 10]]
            seen = tracker.run((time_s + i / 30, image) for i, image in enumerate(images))
            errors = errors_deg(seen.q[len(covered) :], truth[start : start + 10])
            assert not seen.tracking[: len(covered)].any()
            waits.append(int(np.isnan(errors).sum()))
            worst, time_s = np.fmax.reduce([worst, *errors]), time_s + len(images) / 30
        yield Row(
            "  frames lost after 40 swings or covers",
            f"at most {max(waits)}",
            f"error {worst:.3f}",
            "under 3",
            max(waits) < 3 and worst < limit,
        )
    room, truth = support.panorama_room("wooden_lounge"), vision.full_turn(181)
    lens = WEBCAM.replace(distortion=(-0.25, 0.08, 0.001, -0.001), readout_s=0.03)
    imaging = vision.Imaging(flicker=0.2, blur_px=1, exposure_s=0.003, noise_sd=4)
    frames = list(vision.render(room, lens, truth, imaging))
    yield _live("60 deg/s: distortion, blur, flicker, rolling shutter", frames, lens, truth)
    yield _live("  with the readout not given", frames, lens.replace(readout_s=0), truth)
