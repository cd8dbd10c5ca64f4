"""One thread, against OpenCV and faiss. Times are processor times."""

import time
from collections.abc import Iterator
from functools import partial

import cv2
import numpy as np

from bench._shared import Row, best_seconds, speed_row
from bench.vision._sequences import turn
from estikit import hil, vision
from estikit.vision.demo import simulated_frames
from support.vision import WEBCAM, errors_deg, observed_ring, quaternions, rotations

# Processor time, so that a peer gains nothing from threads.
_best = partial(best_seconds, clock=time.process_time)


def study_matching() -> Iterator[Row]:
    import faiss

    faiss.omp_set_num_threads(1)
    orb, frames = cv2.ORB.create(1000, fastThreshold=7), turn("wooden_lounge")
    a, b = (orb.detectAndCompute(frames[i].image, None)[1] for i in (0, 10))
    index, brute = faiss.IndexBinaryFlat(256), cv2.BFMatcher(cv2.NORM_HAMMING)
    index.add(b)
    assert np.array_equal(np.transpose(vision.match_descriptors(a, b)[1:]), index.search(a, 2)[0])
    ours, by_opencv, by_faiss = _best(
        lambda: vision.match_descriptors(a, b),
        lambda: brute.match(a, b),
        lambda: index.search(a, 2),
        rounds=40,
    )
    what = f"the two nearest, {len(a):,} x {len(b):,}"
    yield speed_row(what, ours, "BFMatcher", by_opencv, 10)
    yield speed_row(what, ours, "faiss", by_faiss, 3)


def study_adjustment() -> Iterator[Row]:
    """Both get the same matches and the same start, and both refine the focal length."""
    truth, start, points, views, pixels = observed_ring(30, 6500)
    features, pairs, matches = _as_opencv_matches(points, views, pixels, len(truth))
    found = {}

    def ours() -> None:
        found["ours"] = vision.bundle_adjust(WEBCAM, start, points, views, pixels, focal_sd=0.1).q

    def theirs() -> None:
        cameras = [cv2.detail.CameraParams() for _ in start]
        for camera, matrix in zip(cameras, rotations(start).as_matrix(), strict=True):
            camera.focal, camera.ppx, camera.ppy, camera.aspect = WEBCAM.fx, 320.0, 240.0, 1.0
            camera.R, camera.t = matrix.astype(np.float32), np.zeros((3, 1))
        adjusted = cv2.detail.BundleAdjusterRay().apply(features, pairs, cameras)[1]
        attitudes = rotations(start).from_matrix([camera.R for camera in adjusted])
        found["theirs"] = quaternions(attitudes[0].inv() * attitudes)

    times = _best(ours, theirs, rounds=3)
    yield speed_row(f"30 views, {matches:,} matches", times[0], "BundleAdjusterRay", times[1], 20)
    error, peer = (np.sqrt(np.mean(errors_deg(q, truth) ** 2)) for q in found.values())
    yield Row("RMS error, degrees", f"{error:.4f}", f"{peer:.4f}", "no worse", error <= peer)


def _as_opencv_matches(points, views, pixels, count):
    features, pairs, matches = [], [], 0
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
            matches += len(ours) * (a < b)
        pairs.append(pair)
    return features, pairs, matches


def study_frame() -> Iterator[Row]:
    """Ours is a first turn, with all its keyframes, mapping and loop closure."""
    frames, step = turn("wooden_lounge"), 6
    orb, matcher = cv2.ORB.create(1000), cv2.BFMatcher(cv2.NORM_HAMMING)
    starts = range(0, len(frames) - 1, step)
    known = [orb.detectAndCompute(frames[i].image, None) for i in starts]

    def chain() -> None:
        for i, (before, descriptors) in zip(starts, known, strict=True):
            _, seen = orb.detectAndCompute(frames[i + 1].image, None)
            kept = [m.queryIdx for m in matcher.match(descriptors, seen) if m.distance < 50]
            pixels = cv2.KeyPoint.convert(before)[kept]
            cv2.calcOpticalFlowPyrLK(frames[i].image, frames[i + 1].image, pixels, None)

    ours, theirs = _best(lambda: vision.Tracker(WEBCAM).run(frames), chain, rounds=3)
    yield speed_row(
        "the mean frame", ours / len(frames), "ORB, match, KLT", theirs / len(starts), 4
    )


def study_firmware() -> Iterator[Row]:
    result = hil.run(vision.scenario(*simulated_frames(10, 0)))
    for task in result.tasks[:2]:
        steps = task.execution_us / 1e3
        yield Row(
            f"{task.name}, 10 s against the wall clock",
            f"{task.overruns} overruns; median {np.median(steps):.1f}, most {steps.max():.1f} ms",
            f"{len(result.wakeup_delays_us)} late wake-ups",
            f"{task.budget_us / 1e3:.1f} ms",
            result.passed,
        )
