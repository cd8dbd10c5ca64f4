from functools import cache
from pathlib import Path

import cv2
import numpy as np
import pytest

from estikit import DataWarning, InputError, hil, vision
from support import vision as support
from support.vision import OFFSET, SMALL, errors_deg, pan_tilt_roll, rotations, track_quietly

TRUTH = vision.full_turn(121)
room = cache(vision.Room.procedural)


@cache
def turn(offset=(0, 0, 0)):
    return list(vision.render(room(), SMALL.replace(offset=offset), TRUTH))


@cache
def tracked():
    return vision.track(turn(), SMALL)


@pytest.mark.core
def test_a_full_turn_is_tracked_and_closed():
    result = tracked()
    assert result.map.loops == 1
    for attitudes in (result.live, result.refined):
        errors = errors_deg(attitudes.q, TRUTH)
        assert errors.max() < 0.05
        assert (errors < 3 * np.degrees(attitudes.sd)).all()
    assert np.degrees(result.refined.sd).max() < 0.05
    assert result.refined.q[0].tolist() == [1, 0, 0, 0]


def test_rates_and_unwrapped_angles():
    live, pan = tracked().live, np.linspace(0, 2 * np.pi, 121)
    steps = (rotations(TRUTH[:-1]).inv() * rotations(TRUTH[1:])).as_rotvec()
    assert np.abs(live.rate[1:] - 30 * steps).max() < 0.02
    assert np.isnan(live.rate[0]).all()
    expected = np.transpose([10 * np.sin(3 * pan), 15 * np.sin(2 * pan), np.degrees(pan)])
    assert np.abs(np.degrees(live.angles) - expected).max() < 0.05


def test_pitch_goes_on_over_the_pole():
    pitch = np.arange(0, 125, 5.0)
    frames = vision.render(room(), SMALL, pan_tilt_roll(np.outer(pitch, (0, 1, 0))))
    angles = np.degrees(vision.Tracker(SMALL).run(frames).angles)
    assert np.abs(angles[-1] - (0, 120, 0)).max() < 0.1


@pytest.mark.core
def test_step_equals_run_on_every_instruction_set(isa):
    tracker, frames = vision.Tracker(SMALL), turn()[:12]
    stepped = [tracker.step(f.time_s, cv2.cvtColor(f.image, cv2.COLOR_GRAY2BGR)).q for f in frames]
    assert np.array_equal(stepped, vision.Tracker(SMALL).run(frames).q)
    assert errors_deg(np.array(stepped), tracked().live.q[:12]).max() < 0.005


def test_closing_the_turn_mends_the_lens():
    result = track_quietly(turn(), SMALL.replace(fx=279, fy=279, cx=161, distortion=(0.01,)))
    live = errors_deg(result.live.q, TRUTH)
    assert live.max() > 1
    assert (live < 3 * np.degrees(result.live.sd)).all()
    assert errors_deg(result.refined.q, TRUTH).max() < 0.05
    assert (result.camera.fx, result.camera.cx) == pytest.approx((277, SMALL.cx), abs=0.1)


def test_the_offset_matters_and_can_be_refined():
    frames = turn(OFFSET)
    modelled = vision.track(frames, SMALL.replace(offset=OFFSET), vision.TrackerConfig(depth_m=2))
    assert errors_deg(modelled.live.q, TRUTH).max() < 0.15
    assert errors_deg(modelled.refined.q, TRUTH).max() < 0.05
    assert errors_deg(vision.Tracker(SMALL).run(frames[:40]).q, TRUTH[:40]).max() > 1
    rough = SMALL.replace(offset=(0.02, 0.04, -0.09), offset_sd_m=(0.01,) * 3)
    found = track_quietly(frames, rough).camera.offset
    # Its length trades against the room's size, so only its direction can be seen.
    assert np.dot(found, OFFSET) / np.linalg.norm(found) / 0.1 > np.cos(np.radians(3))


def test_more_turns_add_no_keyframes():
    tracker = vision.Tracker(SMALL)
    attitudes = tracker.run([frame.image for frame in turn()[:-1]] * 3)
    assert attitudes.keyframes[-1] == attitudes.keyframes[125]
    assert np.degrees(attitudes.angles[-1, 2]) == pytest.approx(1077, abs=0.05)


@pytest.mark.core
def test_it_is_lost_when_covered_and_finds_itself_anywhere():
    tracker, random = vision.Tracker(SMALL, map=tracked().map), np.random.default_rng(0)
    stranger = next(vision.render(room(seed=1), SMALL, TRUTH)).image
    covers = [
        None,
        stranger,
        np.zeros_like(stranger),
        random.integers(0, 256, (240, 320), np.uint8),
    ]
    for trial, (cover, index) in enumerate(zip(covers, (70, 5, 100, 41), strict=True)):
        assert not tracker.step(trial, cover).tracking
        q = tracker.step(trial + 0.5, turn()[index].image).q
        assert errors_deg(q[None], TRUTH[index, None])[0] < 0.05


def test_a_moving_object_does_not_pull_it():
    live = vision.Tracker(SMALL).run(support.with_moving_object(turn()[:60]))
    assert errors_deg(live.q, TRUTH[:60]).max() < 0.1


def test_distortion_flicker_blur_and_a_rolling_shutter():
    lens = SMALL.replace(distortion=(-0.2, 0.05, 0.002, 0), readout_s=0.03)
    imaging = vision.Imaging(flicker=0.2, blur_px=0.7, exposure_s=0.003)
    frames = list(vision.render(room(), lens, TRUTH[:25], imaging))
    known, unknown = (vision.Tracker(c).run(frames) for c in (lens, lens.replace(readout_s=0)))
    assert errors_deg(known.q, TRUTH[:25]).max() < 0.15 < errors_deg(unknown.q, TRUTH[:25]).max()


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_photographs_24_degrees_apart(preset):
    result = vision.track(turn()[::8], SMALL, vision.TrackerConfig(preset=preset))
    assert result.map.loops == 1
    assert errors_deg(result.refined.q, TRUTH[::8]).max() < 0.08


def test_a_large_image_is_shrunk_and_the_camera_comes_back_whole():
    camera = vision.Camera.pinhole(1600, 1200, 5 * 277)
    frames = [cv2.resize(frame.image, (1600, 1200)) for frame in turn()[:13:4]]
    result = track_quietly(frames, camera)
    assert (result.map.camera.width, result.camera) == (800, camera)
    assert errors_deg(result.live.q, TRUTH[:13:4]).max() < 0.05


def test_a_full_map_and_a_blank_start_are_reported():
    frames = [np.zeros((240, 320), np.uint8)] + [frame.image for frame in turn()[:40]]
    with pytest.warns(DataWarning) as caught:
        result = vision.track(frames, SMALL, vision.TrackerConfig(max_keyframes=3))
    messages = " ".join(str(warning.message) for warning in caught)
    assert "map is full" in messages
    assert "that of frame 1" in messages
    assert np.nanmax(errors_deg(result.live.q[1:], TRUTH[:40])) < 0.2
    assert not result.live.tracking[-1]


@pytest.mark.parametrize(
    ("time_s", "image", "message"),
    [
        (0, np.zeros((240, 320), np.uint8), "must rise"),
        (1, np.zeros((240, 320)), "must be uint8"),
        (1, np.zeros((320, 240), np.uint8), "on its side"),
    ],
)
def test_unusable_frames_are_refused(time_s, image, message):
    tracker = vision.Tracker(SMALL)
    tracker.step(0, turn()[0].image)
    with pytest.raises(InputError, match=message):
        tracker.step(time_s, image)


@pytest.mark.core
def test_a_saved_map_keeps_the_zero_attitude_and_grows(tmp_path):
    vision.write_map(tmp_path / "map.npz", vision.track(turn()[:30], SMALL).map)
    saved = vision.read_map(tmp_path / "map.npz")
    later = vision.track(turn()[20:45], SMALL, map=saved)
    assert errors_deg(later.live.q, TRUTH[20:45]).max() < 0.05
    assert len(later.map.q) > len(saved.q)
    with pytest.raises(InputError, match="another camera"):
        vision.Tracker(support.WEBCAM, map=saved)


@pytest.mark.core
def test_a_map_of_version_1_opens():
    saved = vision.read_map(Path(__file__).parent / "samples/map_v1.npz")
    truth = pan_tilt_roll([(7, 2, 5)])
    live = vision.Tracker(saved.camera, map=saved).run(vision.render(room(), saved.camera, truth))
    assert errors_deg(live.q, truth)[0] < 0.1


@pytest.mark.core
@pytest.mark.parametrize(
    ("table", "column", "value"),
    [
        ("keyframes", 0, 3),
        ("keyframes", 20, 99),
        ("keyframes", 22, 4000),
        ("landmarks", 7, 1e9),
        ("landmarks", 8, 7),
        ("landmarks", 5, -1),
        ("observations", 0, -1),
        ("observations", 1, 1e6),
        ("observations", 2, np.nan),
    ],
)
def test_a_damaged_map_is_refused(tmp_path, table, column, value):
    arrays = dict(np.load(Path(__file__).parent / "samples/map_v1.npz"))
    arrays[table][-1, column] = value
    np.savez(tmp_path / "map.npz", **arrays)
    with pytest.raises(InputError, match=r"map\.npz: is damaged"):
        vision.read_map(tmp_path / "map.npz")


def test_the_firmware_closes_a_turn_in_the_background():
    scenario = vision.scenario(turn(), SMALL)
    result = hil.run(scenario, virtual_time=True)
    assert (result.passed, result.largest_difference, result.allocations) == (True, 0, 0)
    live = vision.Tracker(SMALL, vision.TrackerConfig(real_time=True)).run(turn())
    assert errors_deg(result.outputs[0][:, 2:6], live.q).max() < 0.02
    assert errors_deg(live.q, TRUTH).max() < 0.05
    assert np.abs(result.tasks[0].jitter_us).max() == 0


@cache
def short_scenario():
    return vision.scenario(turn()[:56], SMALL, vision.TrackerConfig(features=200))


@pytest.mark.parametrize(
    ("fault", "seed", "lost"),
    [
        ("dropout", 0, 15),
        ("burst", 0, 0),
        ("corrupt", 0, 3),
        pytest.param("corrupt", 1, 3, marks=pytest.mark.core),
    ],
)
def test_images_in_parts_survive_faults_on_the_link(fault, seed, lost):
    result = hil.run(short_scenario(), virtual_time=True, inject=fault, seed=seed)
    assert (result.passed, result.frames_lost, len(result.outputs[0])) == (True, lost, 56 - lost)
    assert errors_deg(result.outputs[0][-1:, 2:6], TRUTH[55:56])[0] < 0.1
    # When frames queue up, the map waits for them.
    assert (result.outputs[0][1:, -1] == 0).any() == (fault == "burst")
