"""Building a Cortex-M image from the sources that are installed with the package."""

import hashlib
import os
import shutil
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from estikit.errors import InputError
from estikit.hil.target import installed_folder
from estikit.progress import counted


@dataclass(frozen=True)
class Board:
    machine: str
    flags: tuple[str, ...]
    psram: int
    usual_clock_mhz: float


BOARDS = {
    "cortex-m7": Board(
        "mps2-an500", ("-mcpu=cortex-m7", "-mfpu=fpv5-d16", "-mfloat-abi=hard"), 0x60000000, 400
    ),
    "cortex-m3": Board("mps2-an385", ("-mcpu=cortex-m3", "-mfloat-abi=soft"), 0x21000000, 120),
}
_PACKAGES = "gcc-arm-none-eabi libstdc++-arm-none-eabi-newlib qemu-system-arm"
_HOST_ONLY_SYSTEMS = ("vision",)
_FLAGS = (
    *("-std=c++17", "-O2", "-mthumb", "-ffp-contract=off", "-fno-math-errno", "-Wno-psabi"),
    *(
        "-fno-exceptions",
        "-fno-rtti",
        "-fno-threadsafe-statics",
        "-ffunction-sections",
        "-fdata-sections",
    ),
    *("-DNDEBUG", "-DEIGEN_NO_MALLOC", "-DEIGEN_NO_IO", "-DESTIKIT_BARE_METAL"),
)


@dataclass(frozen=True)
class Image:
    path: Path
    flash_bytes: int
    static_ram_bytes: int


def find_tool(name: str) -> str:
    path = shutil.which(name)
    if path is None:
        raise InputError(f"the Cortex-M targets need {name}; on Debian, install {_PACKAGES}")
    return path


def build_image(application: str, target: str) -> Image:
    """Objects and images are cached for the user, under a digest of all that went into them."""
    system, sdk, board = application.split("_")[0], installed_folder("sdk"), BOARDS[target]
    if system in _HOST_ONLY_SYSTEMS:
        raise InputError(f"{system} runs only on the host: a UART cannot carry its images")
    compiler, firmware = find_tool("arm-none-eabi-g++"), sdk / "firmware_sim"
    sources = [
        *sorted((sdk / "cpp/src" / system).glob("*.cpp")),
        sdk / "cpp/src/math/fixed.cpp",
        sdk / "cpp/src/math/isa.cpp",
        firmware / "apps" / f"{application}.cpp",
    ]
    sources += [*sorted(firmware.glob("*.cpp")), *sorted((firmware / "boards/mps2").glob("*.cpp"))]
    flags = [
        *_FLAGS,
        *board.flags,
        *(f"-I{path}" for path in (sdk / "cpp/include", sdk / "eigen", firmware)),
    ]
    headers = [
        path
        for folder in ("math", "filter", system)
        for path in sorted((sdk / "cpp").glob(f"*/**/{folder}/*.hpp"))
    ]
    script = firmware / "boards/mps2/link.ld"
    shared = _digest(
        _call([compiler, "--version"]),
        str([*_FLAGS, *board.flags]),
        *headers,
        *sorted(firmware.rglob("*.hpp")),
    )
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "estikit" / target

    def compile_one(source: Path) -> Path:
        return _make(
            cache / f"{source.stem}-{_digest(shared, source)}.o",
            [compiler, *flags, "-c", str(source)],
        )

    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        jobs = [pool.submit(compile_one, source) for source in sources]
        objects = [str(job.result()) for job in counted(jobs, "files compiled")]
    finally:
        pool.shutdown(cancel_futures=True)
    link = [
        "-nostartfiles",
        "--specs=nano.specs",
        "-Wl,--gc-sections",
        f"-Wl,--defsym=psram_start={board.psram}",
        f"-T{script}",
    ]
    image = _make(
        cache / f"{application}-{_digest(*objects, script)}.elf",
        [compiler, *flags, *link, *objects],
    )
    code, data, zeroed = map(
        int, _call([find_tool("arm-none-eabi-size"), str(image)]).splitlines()[1].split()[:3]
    )
    return Image(image, code + data, data + zeroed)


def _digest(*parts: str | Path) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part.read_bytes() if isinstance(part, Path) else part.encode())
    return digest.hexdigest()[:16]


def _make(product: Path, command: list[str]) -> Path:
    if not product.exists():
        try:
            product.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=product.parent) as scratch:
                _call([*command, "-o", f"{scratch}/product"])
                Path(scratch, "product").replace(product)
        except OSError as error:
            raise InputError(
                f"{product.parent}: cannot be written: {error.strerror}; set XDG_CACHE_HOME"
            ) from None
    return product


def _call(command: list[str]) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise InputError(
            f"the image could not be built; it needs Debian's {_PACKAGES}:\n{done.stderr[-3000:]}"
        )
    return done.stdout
