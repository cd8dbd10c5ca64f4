"""Rendered and real sequences for the tracker, and errors measured with SciPy."""

import json
import os
import warnings
from pathlib import Path

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from estikit import DataWarning, vision
from support import recording

WEBCAM = vision.Camera.pinhole(640, 480, 320 / np.tan(np.radians(30)))
SMALL = vision.Camera.pinhole(320, 240, 277)
OFFSET = (0.03, 0.05, -0.0812)  # 0.1 m long
PAPER_CAMERA = vision.Camera.pinhole(640, 480, 840, offset=OFFSET)
PAPER_BOARD = vision.Chessboard(columns=9, rows=6, square_m=0.03)


def rotations(q):
    return Rotation.from_quat(np.asarray(q)[..., [1, 2, 3, 0]])


def quaternions(rotation):
    return rotation.as_quat()[..., [3, 0, 1, 2]]


def pan_tilt_roll(degrees):
    return quaternions(Rotation.from_euler("YXZ", degrees, degrees=True))


def errors_deg(q, truth):
    """NaN where lost."""
    known = ~np.isnan(q[:, 0])
    errors = np.full(len(q), np.nan)
    errors[known] = np.degrees((rotations(q[known]) * rotations(truth[known]).inv()).magnitude())
    return errors


def steps_deg(q):
    return np.degrees((rotations(q[:-1]).inv() * rotations(q[1:])).magnitude())


def through(poses, step_deg, rest=0):
    """Pan, tilt and roll along straight lines from zero, and the frame that ends each rest."""
    path, stops = [np.zeros((1, 3))], []
    for pose in poses:
        start = path[-1][-1]
        count = int(np.ceil(np.linalg.norm(pose - start) / step_deg))
        path.append(np.vstack([np.linspace(start, pose, count + 1)[1:], *[pose] * rest]))
        stops.append(sum(map(len, path)) - 1)
    return np.vstack(path), stops


def track_quietly(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return vision.track(*arguments, **options)


def panorama_room(name, size_m=(6, 3, 6)):
    path = recording(f"vision/equirect/{name}.jpg")
    return vision.Room.from_panorama(cv2.imread(str(path), cv2.IMREAD_GRAYSCALE), size_m)


def board_views(count=20, seed=0):
    """Attitudes that keep the paper's board in view, over 40 degrees."""
    return pan_tilt_roll(np.random.default_rng(seed).uniform(-1, 1, (count, 3)) * (10, 6, 20))


def with_moving_object(frames, speed_px=3, seed=0):
    """A sharp, busy panel over a quarter of the view, which drifts from side to side."""
    random = np.random.default_rng(seed)
    for index, frame in enumerate(frames):
        height, width = (size // 2 for size in frame.image.shape)
        if index == 0:
            cells = random.integers(0, 256, (height // 8, width // 8), np.uint8)
            panel = cv2.resize(cells, (width, height), interpolation=cv2.INTER_NEAREST)
        left = abs(round(index * speed_px) % (2 * width) - width)
        image = frame.image.copy()
        image[height // 2 : height // 2 + height, left : left + width] = panel
        yield frame._replace(image=image)


def photo_turn(name):
    """Frames, the camera from AutoStitch's focal length alone, and the reference attitudes."""
    folder = recording(f"vision/turn_ntu/{name}")
    reference = json.loads((folder / "reference.json").read_text())
    focal = {"parrington": 704.9, "denny": 652.0}[name]
    camera = vision.Camera.pinhole(reference["width"], reference["height"], focal)
    return list(vision.read_frames(folder)), camera, np.array(reference["q_wxyz_first_from_camera"])


def soccer_lab():
    """Frames, camera, and the nominal headings in degrees, which are good to several."""
    frames = list(vision.read_frames(recording("vision/turn_soccer_lab/test2")))
    return frames, vision.Camera.pinhole(640, 480, 577), 15.0 * np.arange(len(frames))


def phone_in_car():
    """Frames, camera, and the attitudes from the phone's gyro."""
    folder = recording("vision/phone_gyro_car")
    times = np.loadtxt(folder / "frames.csv", delimiter=",", skiprows=1)[:, 1]
    gyro = np.loadtxt(folder / "gyro.csv", delimiter=",", skiprows=1)
    images = vision.read_frames(folder / "frames")
    frames = [frame._replace(time_s=t) for frame, t in zip(images, times, strict=True)]
    attitude, path = Rotation.identity(), []
    for step in Rotation.from_rotvec(-gyro[1:, [2, 1, 3]] * np.diff(gyro[:, :1], axis=0)):
        attitude = attitude * step
        path.append(attitude)
    seen = Rotation.concatenate(path)[np.searchsorted(gyro[1:, 0], times)]
    camera = vision.Camera(
        width=800, height=600, fx=573.8534, fy=575.0448, cx=406.0101, cy=309.0112
    )
    return frames, camera, quaternions(seen[0].inv() * seen)


def kuka_alignment(stride=1):
    """Our q_camera_body, and that of OpenCV's Park method from the same corners."""
    folder = recording("vision/handeye_kuka/kuka_1")
    board = vision.Chessboard(columns=28, rows=17, square_m=0.02)
    corners, size = vision.find_corners(list(vision.read_frames(folder))[::stride], board)
    camera = vision.calibrate_intrinsics(corners, board, size).camera
    body = vision.read_rotations(folder / "RobotPosesVec.txt")[::stride]
    ours = vision.calibrate_alignment(vision.board_attitudes(corners, board, camera), body)
    arm = np.loadtxt(folder / "RobotPosesVec.txt").reshape(-1, 4, 4)[::stride]
    lens = camera.matrix, np.array(camera.distortion)
    turns, shifts = zip(*(cv2.solvePnP(board.points, c, *lens)[1:] for c in corners), strict=True)
    body_from_camera, _ = cv2.calibrateHandEye(
        list(arm[:, :3, :3].copy()),
        list(arm[:, :3, 3:].copy()),
        turns,
        shifts,
        method=cv2.CALIB_HAND_EYE_PARK,
    )
    return ours, quaternions(Rotation.from_matrix(body_from_camera.T))


def with_noise(image, noise, random):
    """Adds a random stretch of a long integer noise sequence."""
    start = random.integers(noise.size - image.size)
    return (
        (image + noise[start : start + image.size].reshape(image.shape)).clip(0, 255).astype("u1")
    )


def resident_megabytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


def observed_ring(count, points, camera=WEBCAM, noise_px=0.3, seed=0):
    """True and disturbed attitudes around a turn, and the points, views and pixels seen."""
    random = np.random.default_rng(seed)
    truth = vision.full_turn(count + 1)[:-1]
    rays = random.normal(size=(points, 3))
    lens, seen = (camera.matrix, np.array(camera.distortion)), []
    for view, attitude in enumerate(rotations(truth)):
        local = attitude.inv().apply(rays)
        ahead = np.flatnonzero(local[:, 2] > 0.8 * np.linalg.norm(local, axis=1))
        pixels = cv2.projectPoints(local[ahead], np.zeros(3), np.zeros(3), *lens)[0].reshape(-1, 2)
        inside = ((pixels > 0) & (pixels < (camera.width, camera.height))).all(axis=1)
        seen.append(np.column_stack([ahead, np.full(len(ahead), view), pixels])[inside])
    rows = np.vstack(seen)
    nudges = Rotation.from_rotvec(
        random.normal(0, 0.005, (count, 3)) * (np.arange(count) > 0)[:, None]
    )
    pixels = rows[:, 2:] + random.normal(0, noise_px, (len(rows), 2))
    return truth, quaternions(nudges * rotations(truth)), *rows[:, :2].astype(int).T, pixels
