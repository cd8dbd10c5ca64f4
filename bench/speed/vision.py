"""Matching, bundle adjustment and the whole tracker."""

from collections.abc import Iterator
from functools import partial

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from bench.speed._bundle_peers import gtsam_adjuster, opencv_adjuster
from bench.speed._measure import Growth, Race, best_seconds, growth, peak_mb
from estikit import vision
from support.vision import SMALL, WEBCAM, errors_deg, observed_ring, panorama_room, rotations

cv2.setNumThreads(1)


def race_hamming() -> Iterator[Race]:
    import faiss

    faiss.omp_set_num_threads(1)
    orb = cv2.ORB.create(1000, fastThreshold=7)
    frames = vision.render(panorama_room("wooden_lounge"), WEBCAM, vision.full_turn()[[0, 10]])
    a, b = (orb.detectAndCompute(frame.image, None)[1] for frame in frames)
    index, ours = faiss.IndexBinaryFlat(256), partial(vision.match_descriptors, a, b)
    index.add(b)
    same = np.array_equal(np.transpose(ours()[1:]), index.search(a, 2)[0])
    seconds = best_seconds(ours, lambda: index.search(a, 2), rounds=200)
    what = f"Hamming, two nearest, {len(a):,} x {len(b):,}"
    yield Race(
        what,
        seconds[0],
        "faiss",
        seconds[1],
        peak_mb(ours),
        "equal distances" if same else "other distances",
        same,
        5,
    )


def race_bundle() -> Iterator[Race]:
    """All get the same observations and the same start, and all refine the focal length."""
    truth, *problem = observed_ring(30, 6500)

    def ours() -> np.ndarray:
        return vision.bundle_adjust(WEBCAM, *problem, focal_sd=0.1).q

    def error(adjust) -> float:
        return float(np.sqrt(np.mean(errors_deg(adjust(), truth) ** 2)))

    for name, peer, target in (
        ("BundleAdjusterRay", opencv_adjuster(*problem), 50),
        ("GTSAM", gtsam_adjuster(*problem), None),
    ):
        seconds = best_seconds(ours, ours, peer, ours, rounds=3)
        own, other = error(ours), error(peer)
        yield Race(
            "bundle adjustment, 30 views",
            min(seconds),
            name,
            seconds[2],
            peak_mb(ours),
            f"errors {own:.4f} and {other:.4f} deg",
            own < 1.1 * other < 0.1,
            target,
        )


def race_frame() -> Iterator[Race]:
    """Ours is a first turn, with all its keyframes, mapping and loop closure."""
    frames = list(vision.render(panorama_room("wooden_lounge"), WEBCAM, vision.full_turn()))
    orb, matcher = cv2.ORB.create(1000), cv2.BFMatcher(cv2.NORM_HAMMING)
    starts = np.arange(0, len(frames) - 1, 6)
    known = [orb.detectAndCompute(frames[i].image, None) for i in starts]

    def chain() -> list[np.ndarray]:
        pairs = []
        for i, (before, descriptors) in zip(starts, known, strict=True):
            _, seen = orb.detectAndCompute(frames[i + 1].image, None)
            kept = [m.queryIdx for m in matcher.match(descriptors, seen) if m.distance < 50]
            pixels = cv2.KeyPoint.convert(before)[kept]
            moved, found, _ = cv2.calcOpticalFlowPyrLK(
                frames[i].image, frames[i + 1].image, pixels, None
            )
            pairs.append(np.array([pixels, moved])[:, found.ravel() == 1])
        return pairs

    def ours() -> np.ndarray:
        return vision.Tracker(WEBCAM).run(frames).q

    peak, attitudes = peak_mb(ours), rotations(ours())
    theirs = Rotation.concatenate([_rotation_of(pair) for pair in chain()])
    apart = np.degrees(
        np.median((attitudes[starts].inv() * attitudes[starts + 1] * theirs.inv()).magnitude())
    )
    seconds = np.divide(best_seconds(ours, chain, rounds=3), (len(frames), len(starts)))
    agreement = f"steps {apart:.3f} deg apart"
    yield Race(
        "vision, mean frame, 640x480",
        seconds[0],
        "OpenCV ORB, match, KLT",
        seconds[1],
        peak,
        agreement,
        bool(apart < 0.05),
        6,
    )


def _rotation_of(pixels: np.ndarray) -> Rotation:
    rays = (
        np.concatenate([pixels, np.ones((*pixels.shape[:2], 1))], -1)
        @ np.linalg.inv(WEBCAM.matrix).T
    )
    return Rotation.align_vectors(*rays / np.linalg.norm(rays, axis=-1, keepdims=True))[0]


def _adjustment(views: int):
    """Ten times the views of one ring: each point is then seen ten times as often."""
    return partial(vision.bundle_adjust, WEBCAM, *observed_ring(views, 6500)[1:])


def _tracking(frames: int):
    turn = [
        f.image for f in vision.render(vision.Room.procedural(), SMALL, vision.full_turn(121)[:-1])
    ]
    return lambda: vision.track(turn * (frames // len(turn)), SMALL)


def grow_vision() -> Iterator[Growth]:
    yield growth("vision: keyframes, whole adjustment", 30, _adjustment, power=3)
    yield growth("vision: frames", 240, _tracking)
