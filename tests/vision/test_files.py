import csv
from unittest import mock

import cv2
import numpy as np
import pytest
import yaml

from estikit import InputError, vision
from support.vision import SMALL, errors_deg

TRUTH = vision.full_turn(121)[:12]
LENS = SMALL.replace(distortion=(-0.1, 1e-05, 0, 0, 0.2, 0.3), offset=(0, 0.1, 0), readout_s=0.02)


@pytest.fixture(scope="module")
def images():
    return [frame.image for frame in vision.render(vision.Room.procedural(), SMALL, TRUTH)]


@pytest.fixture
def track(estikit, tmp_path, images):
    """Runs the command; the images are in tmp_path/images, named with no leading zeros."""
    (tmp_path / "images").mkdir()
    for index, image in enumerate(images):
        cv2.imwrite(str(tmp_path / "images" / f"view{index}.png"), image)
    vision.write_camera(tmp_path / "camera.yml", SMALL)

    def run(*options, source=tmp_path / "images", report="--no-report"):
        return estikit(
            "vision", "track", source, "--camera", tmp_path / "camera.yml", report, *options
        )

    return run


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.parametrize("suffix", ["yml", "xml", "json"])
def test_opencvs_own_files_are_read(tmp_path, suffix):
    storage = cv2.FileStorage(str(tmp_path / f"c.{suffix}"), cv2.FILE_STORAGE_WRITE)
    storage.write("camera_matrix", LENS.matrix)
    storage.write("distortion_coefficients", np.array([LENS.distortion]))
    storage.write("image_width", 320)
    storage.write("image_height", 240)
    storage.release()
    assert vision.read_camera(tmp_path / f"c.{suffix}") == SMALL.replace(distortion=LENS.distortion)


def test_our_files_are_read_by_opencv_and_as_ros_yaml(tmp_path):
    for style in ("opencv", "ros"):
        vision.write_camera(tmp_path / f"{style}.yml", LENS, style)
        assert vision.read_camera(tmp_path / f"{style}.yml") == LENS
    storage = cv2.FileStorage(str(tmp_path / "opencv.yml"), cv2.FILE_STORAGE_READ)
    assert np.array_equal(storage.getNode("camera_matrix").mat(), LENS.matrix)
    ros = yaml.safe_load((tmp_path / "ros.yml").read_text())
    assert ros["distortion_coefficients"]["data"] == list(LENS.distortion)
    assert ros["distortion_model"] == "rational_polynomial"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("image_width: 320\n", "", "image_width is missing"),
        ("image_width: 320", "image_width: 100", "principal point"),
        ("image_width: 320", "image_width: 320\nimage_width: 640", "given twice"),
        ("[277.0, 0.0,", "[277.0,", "line 4: camera_matrix has 8 numbers"),
        ("[277.0", "[.nan", "not a finite number"),
        ("[277.0", "[3.6", "millimetres"),
        ("0.0, 0.0, 1.0]", "159.5, 119.5, 1.0]", "by rows"),
        ("plumb_bob", "equidistant", "distortion_model is not supported"),
        ("camera_name: camera", "a: b: [", "line 1: is not valid YAML"),
    ],
)
def test_a_bad_camera_file_is_explained(tmp_path, old, new, message):
    path = tmp_path / "camera.yml"
    vision.write_camera(path, SMALL, "ros")
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=rf"camera\.yml.*{message}"):
        vision.read_camera(path)


def test_a_folder_is_tracked_in_natural_order(track):
    done = track("--offset", 0, 0, 0, "--depth", 2, report="--report")
    assert (done.status, done.summary["warnings"]) == (0, [])
    for name in ("attitude.csv", "attitude_refined.csv"):
        assert (done.out / name).read_text().startswith("frame,time_s,qw,qx,qy,qz,status,")
        assert errors_deg(vision.read_rotations(done.out / name), TRUTH).max() < 0.03
    assert (done.out / "report.html").read_text().count("<img") == 4
    assert track("--map", done.out / "map.npz").summary["keyframes"] == done.summary["keyframes"]


def test_a_video_keeps_its_own_times(track, tmp_path, images):
    video = cv2.VideoWriter(
        str(tmp_path / "v.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 20, (320, 240)
    )
    for image in images:
        video.write(cv2.cvtColor(image, cv2.COLOR_GRAY2BGR))
    video.release()
    table = track(source=tmp_path / "v.avi").out / "attitude.csv"
    assert [float(row["time_s"]) for row in rows_of(table)] == pytest.approx(np.arange(12) / 20)
    assert errors_deg(vision.read_rotations(table), TRUTH).max() < 0.05
    assert "is not a video" in track(source=tmp_path / "camera.yml").stderr


def test_a_live_camera_runs_until_it_is_interrupted(track, images):
    with mock.patch("cv2.VideoCapture") as capture:
        capture().read.side_effect = [*((True, image) for image in images), KeyboardInterrupt]
        done = track(source="0")
        capture().release.assert_called_once()
        capture().isOpened.return_value = False
        assert "cannot be opened" in track(source="0").stderr
    assert done.status == 0
    assert errors_deg(vision.read_rotations(done.out / "attitude.csv"), TRUTH).max() < 0.05


def test_an_unreadable_frame_is_lost_and_the_rest_go_on(track, tmp_path):
    (tmp_path / "images/view4.png").write_bytes((tmp_path / "images/view4.png").read_bytes()[:900])
    done = track()
    rows = rows_of(done.out / "attitude_refined.csv")
    assert (done.status, "view4.png: cannot be read" in done.stderr) == (0, True)
    assert [i for i, row in enumerate(rows) if (row["status"], row["qw"]) == ("lost", "")] == [4]


def test_a_wrong_size_or_a_damaged_map_keeps_the_attitudes_so_far(track, tmp_path, images):
    cv2.imwrite(str(tmp_path / "images/view7.png"), images[7][:200])
    done = track()
    assert (done.status, "view7.png is 320x200, but the camera is 320x240" in done.stderr) == (
        2,
        True,
    )
    kept = rows_of(done.out / "attitude.csv")
    assert [row["status"] for row in kept] == ["tracking"] * 7
    (done.out / "map.npz").write_bytes((done.out / "map.npz").read_bytes()[:-500])
    again = track("--map", done.out / "map.npz")
    assert (again.status, "map.npz: is damaged" in again.stderr) == (2, True)
    assert rows_of(done.out / "attitude.csv") == kept


def test_hil_plays_a_recording(track, estikit, tmp_path):
    options = ["--camera", tmp_path / "camera.yml", "--virtual-time", "--no-report"]
    done = estikit("hil", "run", "vision", tmp_path / "images", *options)
    assert (done.status, done.summary["steps"]) == (0, 12)


def test_the_renderer_follows_the_documented_panorama():
    panorama = np.zeros((512, 1024), np.uint8)
    panorama[226:230, 766:770] = 255  # 90 degrees to the right, and 28 pixels up
    room, still = vision.Room.from_panorama(panorama), vision.Imaging(noise_sd=0)
    camera = SMALL.replace(offset=(0.1, 0, 0))
    image = next(vision.render(room, camera, [(0.5**0.5, 0, 0.5**0.5, 0)], still)).image
    moments = cv2.moments(image)
    expected = (159.5 + 277 * 0.1 / 3, 119.5 - 277 * np.tan(28 * np.pi / 512))
    assert np.divide([moments["m10"], moments["m01"]], moments["m00"]) == pytest.approx(
        expected, abs=0.1
    )
