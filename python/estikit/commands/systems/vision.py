"""`estikit vision` and `estikit hil run vision`."""

import re
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from estikit.commands.hil import HilOptions, hil_command
from estikit.commands.options import Columns, Out, Preset, Seed, Threads, WithReport, column_map
from estikit.commands.output import blaming, command_output
from estikit.errors import InputError

if TYPE_CHECKING:
    from estikit.arrays import Floats
    from estikit.hil import Scenario
    from estikit.vision import Camera, Chessboard, Frame

app = typer.Typer(no_args_is_help=True, help="The attitude of a turning body, from one camera.")
calibrate = typer.Typer(no_args_is_help=True, help="Make a camera file, one part at a time.")
app.add_typer(calibrate, name="calibrate")

_CAMERA = typer.Option(metavar="CAMERA.yml", help="An OpenCV or ROS camera file.")
_BOARD = typer.Option(metavar="COLUMNSxROWS", help="The chessboard's inner corners, as in 9x6.")
Views = Annotated[Path, typer.Argument(metavar="IMAGE_FOLDER", help="Views of a chessboard.")]
Square = Annotated[float, typer.Option(metavar="M", help="The side of a square, in metres.")]
Style = Annotated[Literal["opencv", "ros"], typer.Option(help="The style of camera.yml.")]
Offset = Annotated[
    tuple[float, float, float] | None,
    typer.Option(metavar="X Y Z", help="The centre of rotation in the camera frame, in metres."),
]
Depth = Annotated[float, typer.Option(metavar="M", help="The room's typical distance, roughly.")]
Fps = Annotated[
    float | None, typer.Option(metavar="HZ", help="The frame rate: a video's own, or else 30.")
]


@app.command()
def track(
    source: Annotated[
        str, typer.Argument(metavar="IMAGE_FOLDER|VIDEO|CAMERA_INDEX", help="Ctrl-C ends a run.")
    ],
    camera: Annotated[Path, _CAMERA],
    out: Out,
    offset: Offset = None,
    depth: Depth = 3.0,
    saved_map: Annotated[
        Path | None,
        typer.Option("--map", metavar="map.npz", help="Keep an earlier run's zero attitude."),
    ] = None,
    fps: Fps = None,
    seconds: Annotated[
        float | None, typer.Option(min=0.001, metavar="N", help="Stop then.")
    ] = None,
    focal_sd: Annotated[float, typer.Option(help="The focal length's relative error.")] = 0.005,
    refine_intrinsics: Annotated[bool, typer.Option(help="Once a full turn closes.")] = True,
    refine_offset: Annotated[bool, typer.Option(help="Its direction.")] = True,
    max_keyframes: Annotated[int, typer.Option(metavar="N", help="The map's capacity.")] = 256,
    preset: Preset = "default",
    seed: Seed = 0,
    threads: Threads = 1,
    report: WithReport = True,
) -> None:
    """Track the attitude. Writes attitude.csv, attitude_refined.csv and map.npz."""
    import cv2

    from estikit import vision
    from estikit.io.write import partial_path
    from estikit.vision.report import build_report

    cv2.setNumThreads(threads)
    with command_output(out, report) as output:
        live = (
            source.isascii() and source.isdigit() and len(source) < 4 and not Path(source).exists()
        )
        config = vision.TrackerConfig(
            depth_m=depth,
            focal_sd=focal_sd,
            refine_intrinsics=refine_intrinsics,
            refine_offset=refine_offset,
            max_keyframes=max_keyframes,
            real_time=live,
            preset=preset,
            seed=seed,
        )
        lens, stopped = _mounted(camera, offset), None
        room = vision.read_map(saved_map) if saved_map else None
        frames = vision.read_frames(int(source) if live else source, fps=fps, camera=lens)
        try:
            with closing(frames):
                result = vision.track(_until(frames, seconds), lens, config, room)
        except vision.TrackingStoppedError as error:
            result, stopped = error.track, error
            output.notices.append(f"stopped early: {error}")
        # Ctrl-C is how a live run ends. A recording's is cut short, and must replace nothing.
        cut_short = result.interrupted and not live

        def path(name: str) -> Path:
            return partial_path(out / name) if cut_short else out / name

        vision.write_attitudes(path("attitude.csv"), result.live)
        vision.write_attitudes(path("attitude_refined.csv"), result.refined)
        if len(result.map.q):
            vision.write_map(path("map.npz"), result.map)
        vision.write_camera(path("camera_refined.yml"), result.camera)
        if cut_short:
            raise KeyboardInterrupt
        output.finish(build_report(result))
    if stopped:
        raise InputError(f"{stopped}. The {len(result.live.q):,} frames before it are in {out}")


@calibrate.command()
def intrinsics(
    views: Views,
    board: Annotated[str, _BOARD],
    out: Out,
    style: Style = "opencv",
    report: WithReport = True,
) -> None:
    """The focal length, principal point and distortion, from a board held in many ways."""
    from estikit import vision
    from estikit.vision.calibration_report import intrinsics_report

    with command_output(out, report) as output:
        pattern = _chessboard(board)
        corners, size = vision.find_corners(vision.read_frames(views), pattern)
        with blaming(views):
            found = vision.calibrate_intrinsics(corners, pattern, size)
        vision.write_camera(out / "camera.yml", found.camera, style)
        output.finish(intrinsics_report(found))


@calibrate.command()
def offset(
    views: Views,
    camera: Annotated[Path, _CAMERA],
    board: Annotated[str, _BOARD],
    square: Square,
    out: Out,
    style: Style = "opencv",
    report: WithReport = True,
) -> None:
    """The centre of rotation, from a fixed board seen as the body turns about two axes."""
    from estikit import vision
    from estikit.vision.calibration_report import offset_report

    with command_output(out, report) as output:
        lens, pattern = vision.read_camera(camera), _chessboard(board, square)
        corners = _corners(views, pattern, lens)
        with blaming(views):
            found = vision.calibrate_offset(corners, pattern, lens)
        vision.write_camera(out / "camera.yml", found.camera, style)
        output.finish(offset_report(found))


@calibrate.command()
def alignment(
    views: Annotated[
        Path,
        typer.Argument(
            metavar="IMAGE_FOLDER|attitude.csv", help="A fixed board, or a tracked run."
        ),
    ],
    body: Annotated[
        Path, typer.Option(metavar="BODY.csv", help="The body's attitude, a row for each view.")
    ],
    camera: Annotated[Path, _CAMERA],
    out: Out,
    board: Annotated[str | None, _BOARD] = None,
    column: Columns = None,
    style: Style = "opencv",
    report: WithReport = True,
) -> None:
    """How the camera is turned on the body, from attitudes of both."""
    from estikit import vision
    from estikit.vision.calibration_report import alignment_report

    with command_output(out, report) as output:
        lens = vision.read_camera(camera)
        q_body = vision.read_rotations(body, columns=column_map(column))
        if board is not None:
            pattern = _chessboard(board)
            q_camera = vision.board_attitudes(_corners(views, pattern, lens), pattern, lens)
        elif views.is_dir():
            raise InputError(f"{views}: is a folder of views; give their chessboard with --board")
        else:
            q_camera = vision.read_rotations(views)
        with blaming(body):
            found = vision.calibrate_alignment(q_camera, q_body)
        lens = lens.replace(q_camera_body=found.q_camera_body.tolist())
        vision.write_camera(out / "camera.yml", lens, style)
        output.finish(alignment_report(found, lens))


@hil_command
def hil_run(
    run: HilOptions,
    source: Annotated[Path | None, typer.Argument(metavar="IMAGE_FOLDER|VIDEO")] = None,
    camera: Annotated[Path | None, _CAMERA] = None,
    offset: Offset = None,
    depth: Depth = 3.0,
    fps: Fps = None,
    preset: Preset = "default",
) -> "Scenario":
    """The attitude tracker, on a recording or on a simulated room at 30 Hz."""
    from estikit import vision
    from estikit.vision.demo import simulated_frames

    config = vision.TrackerConfig(depth_m=depth, preset=preset, seed=run.seed)
    if source is None and camera is None and offset is None and fps is None:
        return vision.scenario(*simulated_frames(run.simulated_seconds, run.seed), config)
    if source is None or camera is None:
        raise InputError("give both a recording and --camera, or neither for a simulation")
    lens = _mounted(camera, offset)
    return vision.scenario(_until(vision.read_frames(source, fps=fps), run.seconds), lens, config)


def _mounted(path: Path, offset: tuple[float, float, float] | None) -> "Camera":
    from estikit import vision

    camera = vision.read_camera(path)
    if offset is None:
        return camera
    return vision.Camera(offset=offset, **camera.model_dump(exclude={"offset", "offset_sd_m"}))


def _until(frames: Iterator["Frame"], seconds: float | None) -> Iterator["Frame"]:
    for frame in frames:
        if seconds is not None and frame.time_s >= seconds:
            return
        yield frame


def _chessboard(corners: str, square_m: float = 0.03) -> "Chessboard":
    """The square's size matters only to the offset."""
    from estikit import vision

    counts = re.fullmatch(r"\s*([0-9]+)\s*[xX,]\s*([0-9]+)\s*", corners)
    if counts is None:
        raise InputError(f"--board {corners}: write the inner corners as COLUMNSxROWS, as in 9x6")
    return vision.Chessboard(columns=int(counts[1]), rows=int(counts[2]), square_m=square_m)


def _corners(views: Path, board: "Chessboard", camera: "Camera") -> "Floats":
    from estikit import vision
    from estikit.vision.images import require_size

    corners, (width, height) = vision.find_corners(vision.read_frames(views), board)
    require_size(f"each image of {views}", (height, width), camera)
    return corners
