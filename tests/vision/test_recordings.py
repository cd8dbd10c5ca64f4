import numpy as np
import pytest

from support import vision as support
from support.vision import errors_deg, track_quietly


def test_parrington_closes_from_a_focal_length_alone():
    frames, camera, reference = support.photo_turn("parrington")
    result = track_quietly(frames, camera)
    assert result.map.loops == 1
    assert errors_deg(result.refined.q, reference).max() < 0.3


def test_denny_closes_and_shows_the_offset_of_its_tripod():
    frames, camera, reference = support.photo_turn("denny")
    result = track_quietly(frames, camera)
    assert (result.map.loops, result.camera.offset[2] < -0.01) == (1, True)
    assert np.median(result.refined.residual_px) < 0.3
    # The reference has no offset and another principal point, which the steps do not depend on.
    assert support.steps_deg(result.refined.q) == pytest.approx(
        support.steps_deg(reference), abs=0.5
    )


def test_a_bare_room_and_a_guessed_lens_give_no_confident_error():
    frames, camera, headings = support.soccer_lab()
    live = track_quietly(frames, camera).live
    # The headings are nominal: the steps between them are off by up to 11 degrees.
    miss = np.abs(-np.degrees(live.angles[:, 2]) - headings)
    assert not np.any(miss > 3 * np.degrees(live.sd) + 11)


def test_a_moving_car_gives_no_confident_error():
    frames, camera, gyro = support.phone_in_car()
    result = track_quietly(frames[:60], camera)
    for found in (result.live, result.refined):
        assert not np.any(errors_deg(found.q, gyro[:60]) > 3 * np.degrees(found.sd))
    assert 5 < result.live.tracking.sum() < 55


def test_alignment_on_a_robot_arm_agrees_with_parks_method():
    ours, park = support.kuka_alignment(stride=3)
    assert errors_deg(ours.q_camera_body[None], park[None])[0] < 0.1
