"""The public recordings with raw ranges, and RTKLIB as a peer."""

import gzip
import subprocess
import warnings
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import scipy.io

from estikit import DataWarning, nav
from estikit.math import so3
from support import recording, tool


@contextmanager
def quietly():
    """Real files draw notices, of skipped systems for one."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        yield


def rms(error):
    """Horizontal and vertical, of errors north, east, down."""
    return np.sqrt([np.nanmean(np.sum(error[:, :2] ** 2, axis=1)), np.nanmean(error[:, 2] ** 2)])


@dataclass(frozen=True)
class Baseline:
    folder: str
    rover: str
    base: str
    navigation: tuple
    base_ecef: tuple
    truth: tuple | str

    def path(self, name):
        return recording(f"nav/{self.folder}") / name

    def read(self):
        with quietly():
            return nav.Gnss(
                nav.read_observations(self.path(self.rover)),
                nav.read_ephemerides(*map(self.path, self.navigation)),
                nav.read_observations(self.path(self.base)),
                self.base_ecef,
            )

    def error(self, time_s, position):
        """North, east, down; NaN where there is no reference."""
        truth = self.truth
        if isinstance(truth, str):
            if truth.endswith(".pos"):
                table = np.loadtxt(self.path(truth), comments="%")
                table = table[table[:, 5] == 1, 1:5]
            else:
                table = np.loadtxt(self.path(truth), delimiter=",", skiprows=1)[:, 3:7]
            rows = np.abs(table[:, 0] - time_s[:, None]).argmin(axis=1)
            truth = np.where(
                np.abs(table[rows, :1] - time_s[:, None]) < 0.01, table[rows, 1:], np.nan
            )
        return nav.ned_offset(nav.from_ecef(truth), position)


_GSI_3034 = (-3959400.631, 3385704.533, 3667523.111)
BASELINES = {
    "geonet": Baseline(
        "rtk_geonet_2005", "07590920.05o", "30400920.05o", ("07590920.05n",),
        (-3978242.4348, 3382841.1715, 3649902.7667), (-3976219.6649, 3382372.5435, 3652513.0563),
    ),
    "static": Baseline(
        "rtk_cssrlib_static", "SEPT078M1.21O", "3034078M1.21O", ("SEPT078M.21P",),
        _GSI_3034, (-3962108.673, 3381309.574, 3668678.638),
    ),
    "kinematic": Baseline(
        "rtk_cssrlib_kinematic", "SEPT265G.21O", "3034265G.21O", ("SEPT2650.21P",),
        _GSI_3034, "reference_rtklib.pos",
    ),
    "spirent": Baseline(
        "sim_spirent_rtk", "Rover-dynamic_MO_Spirent.obs.gz", "Base-static_MO_Spirent.obs.gz",
        ("RINEX_GN_Spirent.23N", "RINEX_EN_Spirent.23L"),
        (4157177.0658, 671230.4766, 4774767.0311), "Rover-dynamic_PVA_Spirent.csv.gz",
    ),
}  # fmt: skip


def rtklib_command(folder, mode, files, base_ecef=(0, 0, 0), systems="G", mask=15):
    """rnx2rtkp on two frequencies, writing rtklib.pos. The files are rover, base, navigation."""
    options = {
        "pos1-posmode": {"single": "single", "dgps": "dgps", "rtk": "kinematic"}[mode],
        "pos1-frequency": 2,
        "pos1-elmask": mask,
        "pos1-ionoopt": "brdc",
        "pos1-tropopt": "saas",
        "pos1-navsys": sum({"G": 1, "E": 8, "J": 16, "C": 32}[letter] for letter in systems),
        "pos2-armode": "continuous",
        "pos2-arthres": 3,
        "ant2-postype": "xyz",
        **{f"ant2-pos{i}": value for i, value in enumerate(base_ecef, 1)},
    }
    settings = Path(folder) / "rtklib.conf"
    settings.write_text("".join(f"{key}={value}\n" for key, value in options.items()))
    return [tool("rnx2rtkp", "rtklib"), "-k", settings, "-o", Path(folder) / "rtklib.pos", *files]


def rtklib(folder, *arguments, **options):
    """Its solution as Fixes, and which of them are fixed."""
    subprocess.run(rtklib_command(folder, *arguments, **options), check=True, capture_output=True)
    path = Path(folder) / "rtklib.pos"
    return nav.read_fixes(path), np.loadtxt(path, comments="%", usecols=5, ndmin=1) == 1


WALK_CONFIG = nav.NavConfig(lever_arm_m=(0, -0.05, 0))


@cache
def walk():
    """The IMU, the ranges, and the receiver's RTK track."""
    folder = recording("nav/tc_walk_ublox")
    with quietly():
        gnss = nav.Gnss(
            nav.read_observations(folder / "rover.obs"), nav.read_ephemerides(folder / "rover.nav")
        )
    table = np.loadtxt(folder / "reference.csv", delimiter=",", skiprows=1)
    reference = nav.Fixes(table[:, 0], table[:, 1:4] * (np.pi / 180, np.pi / 180, 1), table[:, 4:7])
    return nav.read_imu(folder / "imu.csv", axes="-y,-x,-z"), gnss, reference


def walk_error(track):
    """At the reference's epochs, NaN outside the track."""
    reference = walk()[2]
    path = nav.Trajectory(track.time_s, track.position, track.velocity_mps, track.position)
    return nav.ned_offset(reference.position, path.position_at(reference.time_s))


def keeping(gnss, satellites, start, seconds):
    """With only these satellites for a while."""
    rover = gnss.rover
    during = (rover.time_s >= start) & (rover.time_s < start + seconds)
    return replace(gnss, rover=rover[~during | rover.of(satellites)])


def walk_on_three(start, satellites=("G10", "G23", "G32")):
    """The horizontal RMS through 30 s, tight and loose, each less its offset before then."""
    imu, gnss, reference = walk()
    gnss, time = keeping(gnss, satellites, start, 30), reference.time_s
    with quietly():
        aidings = (gnss, nav.position(gnss).fixes())
        errors = [walk_error(nav.fuse(imu, aiding, WALK_CONFIG).solution) for aiding in aidings]
    before, during = (time > start - 10) & (time < start), (time >= start) & (time < start + 30)
    return [rms(error[during] - error[before].mean(axis=0))[0] for error in errors]


_DC3_WEEK = 1256
_DC3_FIELDS = {
    "satellite": 0, "delay1": 5, "toc": 6, "af2": 7, "af1": 8, "af0": 9, "crs": 11, "cuc": 14,
    "e": 15, "cus": 16, "sqrt_a": 17, "toe": 18, "cic": 19, "cis": 21, "crc": 23,
}  # fmt: skip
_DC3_SEMICIRCLES = {
    "delta_n": 12,
    "m0": 13,
    "omega0": 20,
    "i0": 22,
    "omega": 24,
    "omega_dot": 25,
    "i_dot": 27,
}
# How the recording's reference was computed.
DC3_PLAIN = nav.GnssConfig(
    ionosphere="none", troposphere="none", elevation_mask_deg=-90, weighted=False, code_sd_m=3
)


def dc3(scenario):
    """The INS, the ranges, and the reference position at each of the INS's times."""
    ins, gps, reference = (
        scipy.io.loadmat(recording("nav/tc_dc3_flight") / f"{name}.mat", squeeze_me=True)
        for name in ("ins_proj", f"gps_proj_scen{scenario}", "gps_ref")
    )
    fields = {name: gps["ephem"][:, i] for name, i in _DC3_FIELDS.items()}
    fields |= {name: gps["ephem"][:, i] * np.pi for name, i in _DC3_SEMICIRCLES.items()}
    gnss = nav.Gnss(
        nav.Observations(_DC3_WEEK, gps["t_gps"], gps["svid_gps"], 1, gps["pr_gps"]),
        nav.Ephemerides(fields | {"week": _DC3_WEEK}),
    )
    position = ins["r_llh_ins"].T
    free = nav.Trajectory(
        ins["t_ins"].astype(float), position, position * np.nan, so3.from_euler(ins["rpy_ins"].T)
    )
    return free, gnss, reference["r_ref_gps"].T


def plain_files(baseline, folder):
    """Rover, base and navigation files, unpacked for RTKLIB."""
    paths = [baseline.path(name) for name in (baseline.rover, baseline.base, *baseline.navigation)]
    for i, path in enumerate(paths):
        if path.suffix == ".gz":
            paths[i] = Path(folder) / path.stem
            paths[i].write_bytes(gzip.decompress(path.read_bytes()))
    return paths


def paper_flight(seed, accel_bias=0.0, seconds=400):
    """The paper's banked turn with its sensors: the motion, IMU, ranges, and a start."""
    motion, times = nav.banked_turn(), np.arange(seconds * 50 + 1) / 50
    imu = nav.simulate_imu(
        motion, times, nav.PAPER_IMU.model_copy(update={"accel_bias": 0.0}), seed=seed
    )
    imu = nav.Imu(times, imu.accelerometer + accel_bias, imu.gyro)
    errors = nav.GnssErrors(code_m=0, atmosphere=False)
    gnss = nav.simulate_gnss(motion, times[::50], errors, frequencies=1, seed=seed)
    first = motion.at([0])
    return (
        motion,
        imu,
        gnss,
        nav.Start(first.position[0], first.velocity_mps[0], first.q_nb[0], 10, 0.1, 1e-3),
    )


def in_vacuum(config):
    """For simulations with no atmosphere."""
    gnss = config.gnss.model_copy(update={"ionosphere": "none", "troposphere": "none"})
    return config.model_copy(update={"gnss": gnss})


def highest(gnss, count, time_s):
    """The names of the satellites that are strongest at a time."""
    epoch = gnss.rover[(gnss.rover.time_s == time_s) & (gnss.rover.band == 1)]
    return [
        f"G{number:02d}" for number in epoch.satellite[np.argsort(-epoch.strength_dbhz)][:count]
    ]
