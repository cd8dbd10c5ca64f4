"""Other bundle adjusters. Each is given its problem ready made, and returns the attitudes."""

from collections.abc import Callable

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from support.vision import WEBCAM, quaternions, rotations


def _from_first(matrices: list[np.ndarray]) -> np.ndarray:
    attitudes = Rotation.from_matrix(matrices)
    return quaternions(attitudes[0].inv() * attitudes)


def opencv_adjuster(start, points, views, pixels) -> Callable[[], np.ndarray]:
    features, pairs = _as_opencv_matches(points, views, pixels, len(start))

    def adjust() -> np.ndarray:
        cameras = [cv2.detail.CameraParams() for _ in start]
        for camera, matrix in zip(cameras, rotations(start).as_matrix(), strict=True):
            camera.focal, camera.ppx, camera.ppy, camera.aspect = WEBCAM.fx, 320.0, 240.0, 1.0
            camera.R, camera.t = matrix.astype(np.float32), np.zeros((3, 1))
        adjusted = cv2.detail.BundleAdjusterRay().apply(features, pairs, cameras)[1]
        return _from_first([camera.R for camera in adjusted])

    return adjust


def _as_opencv_matches(points, views, pixels, count):
    features, pairs = [], []
    for view in range(count):
        one = cv2.detail.computeImageFeatures2(cv2.ORB.create(), np.zeros((480, 640), np.uint8))
        # It takes the principal point to be at half the size.
        one.keypoints = [cv2.KeyPoint(x + 0.5, y + 0.5, 7) for x, y in pixels[views == view]]
        one.img_idx = view
        features.append(one)
    for a, b in np.ndindex(count, count):
        _, ours, theirs = np.intersect1d(
            points[views == a], points[views == b], return_indices=True
        )
        pair = cv2.detail.MatchesInfo()
        pair.src_img_idx, pair.dst_img_idx = a, b
        if a != b and len(ours) >= 20:
            pair.matches = [
                cv2.DMatch(int(i), int(j), 0) for i, j in zip(ours, theirs, strict=True)
            ]
            pair.inliers_mask, pair.num_inliers = [1] * len(ours), len(ours)
            pair.confidence, pair.H = 2.0, np.eye(3)
        pairs.append(pair)
    return features, pairs


def gtsam_adjuster(start, points, views, pixels) -> Callable[[], np.ndarray]:
    """All in its compiled factors: priors hold the cameras at the origin and the points' depths."""
    import gtsam
    from gtsam.symbol_shorthand import K, L, X

    graph, values, sigmas = (
        gtsam.NonlinearFactorGraph(),
        gtsam.Values(),
        gtsam.noiseModel.Diagonal.Sigmas,
    )
    lens = gtsam.Cal3_S2(WEBCAM.fx, WEBCAM.fy, 0, WEBCAM.cx, WEBCAM.cy)
    values.insert(K(0), lens)
    graph.add(gtsam.PriorFactorCal3_S2(K(0), lens, sigmas(np.array([55, 55, 1e-3, 1e-3, 1e-3]))))
    matrices = rotations(start).as_matrix()
    for view, matrix in enumerate(matrices):
        pose = gtsam.Pose3(gtsam.Rot3(matrix), np.zeros(3))
        values.insert(X(view), pose)
        held = sigmas(np.array([1.0 if view else 1e-7] * 3 + [1e-7] * 3))
        graph.add(gtsam.PriorFactorPose3(X(view), pose, held))
    pixel_noise, loose = gtsam.noiseModel.Unit.Create(2), gtsam.noiseModel.Unit.Create(3)
    shared = np.bincount(points)[points] > 1
    for point, view, pixel in zip(
        points[shared].tolist(), views[shared].tolist(), pixels[shared], strict=True
    ):
        if not values.exists(L(point)):
            ray = matrices[view] @ np.linalg.solve(WEBCAM.matrix, [*pixel, 1])
            values.insert(L(point), ray)
            graph.add(gtsam.PriorFactorPoint3(L(point), ray, loose))
        graph.add(gtsam.GeneralSFMFactor2Cal3_S2(pixel, pixel_noise, X(view), L(point), K(0)))

    def adjust() -> np.ndarray:
        found = gtsam.LevenbergMarquardtOptimizer(graph, values).optimize()
        return _from_first(
            [found.atPose3(X(view)).rotation().matrix() for view in range(len(start))]
        )

    return adjust
