"""Rendered sequences that several studies share."""

from functools import cache

import cv2

from estikit import vision
from support.vision import WEBCAM, panorama_room

cv2.setNumThreads(1)


@cache
def turn(room: str) -> list[vision.Frame]:
    """One degree a frame, on three axes."""
    return list(vision.render(panorama_room(room), WEBCAM, vision.full_turn()))
