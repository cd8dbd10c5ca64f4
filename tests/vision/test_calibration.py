import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from estikit import DataWarning, InputError, vision
from support import recording
from support.vision import (
    OFFSET,
    PAPER_BOARD,
    PAPER_CAMERA,
    board_views,
    errors_deg,
    pan_tilt_roll,
    quaternions,
    rotations,
)

BARE = PAPER_CAMERA.replace(offset=(0, 0, 0))
MOUNTING = Rotation.from_rotvec((0.3, -1.1, 0.7))


def projected(q):
    points = PAPER_BOARD.points - PAPER_BOARD.points.mean(axis=0) + (0, 0, 1.5)
    seen = np.array([attitude.inv().apply(points) + OFFSET for attitude in rotations(q)])
    return 840 * seen[..., :2] / seen[..., 2:] + (319.5, 239.5)


def test_the_intrinsics_command_on_real_photographs(estikit):
    folder = recording("vision/chessboard_opencv")
    done = estikit("vision", "calibrate", "intrinsics", folder, "--board", "9x6", "--no-report")
    ours, theirs = (
        vision.read_camera(done.out / "camera.yml"),
        vision.read_camera(folder / "left_intrinsics.yml"),
    )
    assert ours.matrix == pytest.approx(theirs.matrix, abs=4)
    assert (done.summary["views"], done.summary["rms_px"] < 0.3) == (13, True)


def test_the_offset_and_alignment_commands_on_rendered_views(estikit, tmp_path):
    q, views = board_views(12), tmp_path / "views"
    views.mkdir()
    for i, frame in enumerate(vision.render_chessboard(PAPER_BOARD, PAPER_CAMERA, q, 1.5)):
        cv2.imwrite(str(views / f"{i}.pgm"), frame.image)
    vision.write_camera(tmp_path / "bare.yml", BARE)
    shared = [views, "--board", "9x6", "--camera"]
    done = estikit(
        "vision", "calibrate", "offset", *shared, tmp_path / "bare.yml", "--square", 0.03
    )
    assert done.summary["offset_m"] == pytest.approx(OFFSET, abs=0.004)

    angles = (rotations(q) * MOUNTING).as_euler("ZYX", degrees=True)
    np.savetxt(tmp_path / "body.csv", angles, delimiter=",", header="yaw,pitch,roll", comments="")
    options = ["--body", tmp_path / "body.csv", "--style", "ros", "--no-report"]
    again = estikit(
        "vision", "calibrate", "alignment", *shared, done.out / "camera.yml", *options, out="b"
    )
    camera = vision.read_camera(again.out / "camera.yml")
    assert list(camera.offset) == done.summary["offset_m"]
    assert errors_deg(np.array([camera.q_camera_body]), quaternions(MOUNTING)[None])[0] < 0.5


def test_the_offsets_uncertainty_is_honest():
    random, exact, scores = np.random.default_rng(0), projected(board_views(8)), []
    for _ in range(12):
        found = vision.calibrate_offset(
            exact + random.normal(0, 0.1, exact.shape), PAPER_BOARD, BARE
        )
        scores.append(np.subtract(found.camera.offset, OFFSET) / found.sd_m)
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.5


def test_one_axis_leaves_the_offset_along_it_unknown():
    corners = projected(pan_tilt_roll(np.outer(np.linspace(-12, 12, 7), (1, 0, 0))))
    with pytest.warns(DataWarning, match="one axis only.*nearest its y"):
        found = vision.calibrate_offset(corners, PAPER_BOARD, BARE)
    assert found.camera.offset == pytest.approx((OFFSET[0], 0, OFFSET[2]), abs=1e-5)
    assert found.unknown_axis == pytest.approx((0, 1, 0), abs=1e-5)


def test_one_axis_leaves_the_alignment_about_it_unknown():
    body = Rotation.from_rotvec(np.outer(np.linspace(0, 6, 9), (0, 0, 1)))
    with pytest.warns(DataWarning, match="one axis only"):
        found = vision.calibrate_alignment(quaternions(body * MOUNTING.inv()), quaternions(body))
    axis = MOUNTING.apply((0, 0, 1))
    assert rotations(found.q_camera_body).apply((0, 0, 1)) == pytest.approx(axis)
    assert abs(found.unknown_axis @ axis) == pytest.approx(1)


def test_views_that_determine_nothing_are_refused():
    random = np.random.default_rng(0)
    still = projected(pan_tilt_roll(np.zeros((5, 3)))) + random.normal(0, 0.02, (5, 54, 2))
    with pytest.raises(InputError, match="hardly turn"):
        vision.calibrate_offset(still, PAPER_BOARD, BARE)
    with pytest.raises(InputError, match="tilt the board"):
        vision.calibrate_intrinsics(still, PAPER_BOARD, (640, 480))
    with pytest.raises(InputError, match="disagree"):
        vision.calibrate_alignment(board_views(9), board_views(9, seed=1))
    with pytest.raises(InputError, match="inner corners"):
        vision.find_corners([np.zeros((100, 100), np.uint8)], PAPER_BOARD)
