import numpy as np
import pytest

from support import vision as support
from support.vision import errors_deg, track_quietly


@pytest.mark.parametrize(("name", "limit_deg"), [("parrington", 0.3), ("denny", 1)])
def test_real_turns_close_from_a_focal_length_alone(name, limit_deg):
    frames, camera, reference = support.photo_turn(name)
    result = track_quietly(frames, camera)
    assert result.map.loops == 1
    assert errors_deg(result.refined.q, reference).max() < limit_deg


def test_a_bare_room_and_a_guessed_lens_give_no_confident_error():
    frames, camera, headings = support.soccer_lab()
    live = track_quietly(frames, camera).live
    # The headings are nominal: the steps between them are off by up to 11 degrees.
    miss = np.abs(-np.degrees(live.angles[:, 2]) - headings)
    assert not np.any(miss > 3 * np.degrees(live.sd) + 11)


def test_a_moving_car_gives_no_confident_error():
    frames, camera, gyro = support.phone_in_car()
    live = track_quietly(frames[:40], camera).live
    assert not np.any(errors_deg(live.q, gyro[:40]) > 3 * np.degrees(live.sd))
    assert not live.tracking[-1]


def test_alignment_on_a_robot_arm_agrees_with_parks_method():
    ours, park = support.kuka_alignment(10)
    assert errors_deg(ours.q_camera_body[None], park[None])[0] < 0.1
