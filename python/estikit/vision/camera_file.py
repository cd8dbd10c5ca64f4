"""Camera files: OpenCV's FileStorage (YAML, JSON or XML) and the YAML of ROS."""

import math
import re
from typing import Any, Literal, NoReturn
from xml.etree import ElementTree

import yaml

from estikit.arrays import as_choice
from estikit.errors import InputError, warn
from estikit.io.text import PathArg, read_text
from estikit.io.write import write_text
from estikit.vision.camera import Camera

_ALIASES = {
    "camera_matrix": ("cameramatrix", "k"),
    "distortion_coefficients": ("distcoeffs", "distortion_coeffs", "dist_coeffs", "d"),
    "image_width": ("width",),
    "image_height": ("height",),
}
_MODELS = ("plumb_bob", "rational_polynomial")


class _Entries:
    """A file's top-level keys. Every value is still text."""

    def __init__(self, path: PathArg) -> None:
        self._path, self._text = path, read_text(path)
        content = self._xml() if self._text.lstrip().startswith("<") else self._yaml()
        self._values = {str(key).strip().casefold(): value for key, value in content.items()}

    def get(self, name: str) -> Any:
        names = (name, *_ALIASES.get(name, ()))
        return next((self._values[key] for key in names if key in self._values), None)

    def numbers(self, name: str, counts: tuple[int, ...]) -> list[float]:
        value = self.get(name)
        if value is None:
            raise InputError(
                f"{self._path}: the key {name} is missing; a camera file needs"
                f" {', '.join(_ALIASES)}, and `estikit vision calibrate intrinsics` makes one"
            )
        value = value.get("data") if isinstance(value, dict) else value
        rows = value if isinstance(value, list) else [value]
        cells: list[Any] = [
            cell for row in rows for cell in (row if isinstance(row, list) else [row])
        ]
        try:
            numbers = [float(cell) for cell in cells]
        except (TypeError, ValueError):
            numbers = [math.nan]
        if not all(map(math.isfinite, numbers)):
            self.fail(name, "holds something that is not a finite number; use decimal points")
        if len(numbers) not in counts:
            self.fail(name, f"has {len(numbers)} numbers; give {' or '.join(map(str, counts))}")
        return numbers

    def fail(self, name: str, problem: str) -> NoReturn:
        found = re.search(rf"(?mi)^\W*{name}\b", self._text)
        line = f", line {self._text.count(chr(10), 0, found.end()) + 1}" if found else ""
        raise InputError(f"{self._path}{line}: {name} {problem}")

    def _yaml(self) -> dict[Any, Any]:
        # OpenCV's directive is not YAML's, and its matrix tags mean nothing to another reader.
        plain = re.sub(r"(?m)^%YAML.*$|!!opencv-[\w-]+|^---[\s\n]*\Z", "", self._text)
        plain = plain.replace("\u00a0", " ").expandtabs(2)
        try:
            node = yaml.compose(plain, yaml.BaseLoader)
            content = yaml.load(plain, yaml.BaseLoader)
        except (yaml.YAMLError, RecursionError) as error:
            mark = getattr(error, "problem_mark", None)
            raise InputError(
                f"{self._path}{f', line {mark.line + 1}' if mark else ''}: is not valid YAML:"
                f" {getattr(error, 'problem', 'it cannot be parsed')}; mend it or save it again"
            ) from None
        if node is None or not isinstance(content, dict):
            return {}
        keys = [str(key.value) for key, _ in node.value]
        for key in content:
            if keys.count(key) > 1:
                self.fail(re.sub(r"\W", "", key), "is given twice; keep one")
        return content

    def _xml(self) -> dict[str, Any]:
        try:
            root = ElementTree.fromstring(self._text)
        except ElementTree.ParseError as error:
            raise InputError(f"{self._path}: is not valid XML: {error}; save it again") from None
        return {node.tag: (node.findtext("data") or node.text or "").split() for node in root}


def read_camera(path: PathArg) -> Camera:
    """Read a camera file. The mounting and `readout_s` are optional keys, named as in Camera."""
    entries = _Entries(path)
    fx, skew, cx, zero, fy, cy, *last_row = entries.numbers("camera_matrix", (9,))
    if [zero, *last_row] != [0, 0, 0, 1]:
        entries.fail("camera_matrix", "must go by rows: fx, 0, cx, 0, fy, cy, 0, 0, 1")
    model = entries.get("distortion_model") or _MODELS[0]
    if model not in _MODELS:
        entries.fail("distortion_model", f"is not supported; use {' or '.join(_MODELS)}")
    if entries.get("fisheye_model") in ("1", ["1"]):
        entries.fail("fisheye_model", "is not supported; calibrate a pinhole model")
    if abs(skew) > 1e-3 * abs(fx):
        warn(f"{path}: the camera matrix has a skew of {skew:g}, which is taken as zero")
    values: dict[str, Any] = {
        "width": entries.numbers("image_width", (1,))[0],
        "height": entries.numbers("image_height", (1,))[0],
        "distortion": entries.numbers("distortion_coefficients", (0, 4, 5, 8, 12, 14)),
    }
    for name, count in (("offset", 3), ("offset_sd_m", 3), ("q_camera_body", 4)):
        if entries.get(name) is not None:
            values[name] = entries.numbers(name, (count,))
    if entries.get("readout_s") is not None:
        values["readout_s"] = entries.numbers("readout_s", (1,))[0]
    try:
        return Camera(fx=fx, fy=fy, cx=cx, cy=cy, **values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def write_camera(path: PathArg, camera: Camera, style: Literal["opencv", "ros"] = "opencv") -> None:
    ros = as_choice("style", style, ("opencv", "ros")) == 1
    rational = any(camera.distortion[5:])

    def matrix(name: str, rows: int, values: Any) -> str:
        # YAML 1.1 takes an exponent for a number only after a decimal point.
        cells = [re.sub(r"^(-?\d+)e", r"\1.0e", repr(float(value))) for value in values]
        return (
            f"{name}:{'' if ros else ' !!opencv-matrix'}\n  rows: {rows}\n"
            f"  cols: {len(cells) // rows}\n{'' if ros else '  dt: d' + chr(10)}"
            f"  data: [{', '.join(cells)}]\n"
        )

    text = "camera_name: camera\n" if ros else "%YAML:1.0\n---\n"
    text += f"image_width: {camera.width}\nimage_height: {camera.height}\n"
    text += matrix("camera_matrix", 3, camera.matrix.flat)
    text += matrix("distortion_coefficients", 1, camera.distortion[: 8 if rational else 5])
    if ros:
        text += f"distortion_model: {_MODELS[rational]}\n"
        text += matrix("rectification_matrix", 3, (1, 0, 0, 0, 1, 0, 0, 0, 1))
        text += matrix("projection_matrix", 3, [v for row in camera.matrix for v in (*row, 0)])
    for name in ("offset", "offset_sd_m", "q_camera_body"):
        text += matrix(name, 1, getattr(camera, name))
    write_text(path, f"{text}readout_s: {camera.readout_s:.9f}\n")
