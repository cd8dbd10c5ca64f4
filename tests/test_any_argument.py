"""No argument crashes the interpreter, and a wrong number gets an InputError.

Each call below works as it stands. Hypothesis then spoils one value anywhere inside its arguments.
"""

import dataclasses
import inspect
import warnings
from contextlib import chdir
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import BaseModel

from estikit import InputError, crack, filter, math, nav, satellite, structure, vision
from estikit.math import so3
from estikit.nav.observations import EPHEMERIS_FIELDS
from support.estimators import WALK, small_drive, small_fleet, small_flight, small_structure
from support.satellite import tables
from support.surface import public_objects
from support.vision import observed_ring

pytestmark = pytest.mark.core
EXAMPLES = 30
FLOATS = [np.nan, np.inf, -np.inf, 0.0, -1.0, 1e-300, 1e300, -1e300, 1e18]
INTEGERS = [-1, 0, 1, 2**31, 2**63, -(2**70)]
WRONG_TYPE = (TypeError, ValueError, AttributeError, LookupError)
JUNK = [
    None,
    "",
    "text",
    b"\xff",
    1j,
    [],
    [[]],
    [[1], [2, 3]],
    {},
    {"a": 1},
    object(),
    np.empty((0, 3)),
    np.array(["a"]),
]


def then(method, kind):
    """Makes a `kind` from the first argument's items, and calls its method with the rest."""
    return lambda made, *arguments: getattr(kind(*made), method)(*arguments)


@cache
def filter_calls():
    y, q, made = np.ones((3, 1)), np.array([0.6, 0.8, 0, 0]), (WALK, [0.0], [[1.0]])
    return {
        **{
            f"{k.__name__}.{m}": (then(m, k), made, d)
            for k in (filter.KalmanFilter, filter.KalmanBank)
            for m, d in (("run", y), ("step", y[0]))
        },
        "set_model": (then("set_model", filter.KalmanFilter), made, WALK),
        "copy_beliefs": (then("copy_beliefs", filter.KalmanBank), made, [0]),
        "resample": (filter.resample, np.full(4, 0.25), "residual"),
        "normalize": (filter.normalize_log_weights, np.zeros(4)),
        **{f.__name__: (f, q[:3]) for f in (so3.exp, so3.from_euler, so3.left_jacobian)},
        **{f.__name__: (f, q) for f in (so3.log, so3.to_euler, so3.to_matrix)},
        "rotate": (so3.rotate, q, q[:3]),
        "normal": (math.random.normal, 5),
        "fixed": (lambda v, bits: math.Fixed.from_float(v, bits).sqrt().log().exp().sin(), q, 16),
    }


@cache
def nav_calls():
    motion, imu, fixes, gnss = small_drive()
    config, truth = nav.NavConfig(imu="tactical", car=True), motion.at(imu.time_s)
    state = truth.position[0], truth.velocity_mps[0], truth.q_nb[0]

    def fuse(imu, aiding, config, start):
        return nav.fuse(imu, aiding, config, start=start, smooth=True)

    return {
        "loose": (fuse, imu, fixes, config, None),
        "tight": (fuse, imu, gnss, config, nav.Start(*state)),
        "fixed": (nav.fuse_fixed, imu, fixes, nav.NavConfig()),
        "position": (nav.position, gnss, nav.GnssConfig()),
        "ins": (nav.correct_ins, truth, fixes),
        **{f.__name__: (f, imu, *state) for f in (nav.strapdown, nav.strapdown_fixed)},
        "step": (then("step", nav.Navigator), (config,), 1.0, imu.accelerometer[0], imu.gyro[0]),
        "fuse": (then("fuse", nav.Navigator), (config,), 0.5, state[0], state[1]),
    }


@cache
def structure_calls():
    chain, record, config = small_structure()
    noise, short = structure.estimate_noise(chain, record), record[:60]
    return {
        "monitor": (structure.monitor, chain, short, config, noise),
        "step": (
            then("step", structure.Monitor),
            (chain, short, config, noise),
            0.0,
            short.outputs[0],
            short.inputs[0],
        ),
        "assess": (
            structure.assess,
            chain,
            short,
            structure.Monitor(chain, record, config).run(short),
        ),
    }


@cache
def crack_calls():
    _, model, config = small_fleet()
    seen, waves = crack.Inspections([4e3, 8e3], [5, 7]), crack.simulate_waves([0, 5], samples=600)
    index = crack.IndexConfig(band_hz=(1e5, 6e5), gate_s=(1e-5, 5e-5))
    paper = crack.PredictConfig(threshold_mm=9, particles=240, preset="paper")
    return {
        "predict": (crack.predict, model, seen, config),
        "paper": (crack.predict, crack.paper_model(), seen, paper),
        "step": (then("step", crack.Predictor), (model, config), 4e3, 5.0),
        "future": (then("future_lengths", crack.Predictor), (model, config), [1e4]),
        **{
            f.__name__: (f, waves[0], waves, index)
            for f in (crack.damage_index, crack.damage_index_fixed)
        },
    }


@cache
def satellite_calls():
    flight = small_flight()[:30]
    return {
        **{
            kind: (
                satellite.monitor,
                tables(),
                flight,
                satellite.MonitorConfig(preset=preset, arithmetic=kind),
            )
            for preset, kind in (("paper", "float"), ("default", "fixed"))
        },
        "step": (
            then("step", satellite.Monitor),
            (tables(), None, 0.1),
            *(v[0] for v in vars(flight).values()),
        ),
        "shiryayev": (then("run", satellite.Shiryayev), (2,), np.zeros((3, 3))),
    }


@cache
def vision_calls():
    camera, random = vision.Camera.pinhole(160, 120, 140), np.random.default_rng(0)
    frames = list(vision.render(vision.Room.procedural(), camera, vision.full_turn()[:9:4]))
    config, rays = vision.TrackerConfig(features=100, max_keyframes=4), random.normal(size=(9, 3))
    descriptors, pixels = random.integers(0, 256, (70, 32), np.uint8), random.random((70, 2))

    def match(queries, stored, pixels, expected, radius):
        return vision.match_descriptors(
            queries, stored, pixels=pixels, expected=expected, radius_px=radius
        )

    return {
        "track": (vision.track, frames, camera, config),
        "mapped": (
            vision.track,
            frames[:1],
            camera,
            config,
            vision.track(frames, camera, config).map,
        ),
        "match": (match, descriptors, descriptors, pixels, pixels, 9.0),
        "rotation": (vision.fit_rotation, rays, rays, 0.01),
        "bundle": (
            vision.bundle_adjust,
            vision.Camera.pinhole(640, 480, 554),
            *observed_ring(12, 200)[1:],
        ),
    }


def spoil_array(array, draw):
    way, values = draw(st.integers(0, 5)), FLOATS if array.dtype.kind == "f" else [0, 1, 100]
    if way > 2 or not array.size or not array.ndim:
        return (array[:0], array[..., 1:], array[::-1])[way % 3] if array.ndim else array[None]
    spoilt, value = array.copy(), draw(st.sampled_from(values))
    spoilt.flat[slice(None) if way == 2 else draw(st.integers(0, array.size - 1))] = value
    return spoilt


def spoil(value, draw, junk):
    """A copy with one thing in it changed: to another value of its kind, or to junk."""

    def with_one_spoilt(parts):
        key = draw(st.sampled_from(list(parts)))
        return parts | {key: spoil(parts[key], draw, junk)}

    if isinstance(value, nav.Ephemerides):
        return nav.Ephemerides(with_one_spoilt({name: value[name] for name in EPHEMERIS_FIELDS}))
    if isinstance(value, BaseModel) or dataclasses.is_dataclass(value):
        return type(value)(**with_one_spoilt(dict(vars(value))))
    if isinstance(value, dict) and value:
        return with_one_spoilt(value)
    if isinstance(value, list | tuple) and value:
        return getattr(value, "_make", type(value))(
            with_one_spoilt(dict(enumerate(value))).values()
        )
    if junk:
        return draw(st.sampled_from(JUNK))
    if isinstance(value, np.ndarray):
        return spoil_array(value, draw)
    if isinstance(value, bool):
        return not value
    return (
        draw(st.sampled_from(FLOATS if isinstance(value, float) else INTEGERS))
        if isinstance(value, float | int)
        else value
    )


@pytest.fixture(autouse=True)
def _quietly():
    with warnings.catch_warnings(action="ignore"):
        yield


def refusals_of_spoilt(function, arguments):
    refusals = []

    @settings(max_examples=EXAMPLES)
    @given(st.data(), st.sampled_from([False, False, False, True]))
    def survives(data, junk):
        # What is of the wrong type may also fail as it does anywhere in Python.
        try:
            function(*spoil(arguments, data.draw, junk))
        except WRONG_TYPE as error:
            if not (junk or isinstance(error, InputError)):
                raise
            refusals.append(error)

    survives()
    return refusals


@pytest.mark.parametrize(
    "calls", [filter_calls, nav_calls, structure_calls, crack_calls, satellite_calls, vision_calls]
)
def test_one_spoilt_value(calls):
    for name, (function, *arguments) in calls().items():
        function(*arguments)
        assert refusals_of_spoilt(function, arguments), name


def test_junk_for_every_public_function(tmp_path):
    refusals = 0
    for _, function in public_objects():
        if not (
            inspect.isfunction(function)
            or (inspect.isclass(function) and inspect.isfunction(function.__init__))
        ):
            continue
        needed = [
            p
            for p in inspect.signature(function).parameters.values()
            if p.default is p.empty and p.kind is not p.VAR_KEYWORD
        ]
        for junk in (*JUNK, np.nan, -1, np.ones((2, 2))):
            try:
                with chdir(tmp_path):
                    function(
                        *(junk for p in needed if p.kind is not p.KEYWORD_ONLY),
                        **{p.name: junk for p in needed if p.kind is p.KEYWORD_ONLY},
                    )
            except WRONG_TYPE:
                refusals += 1
            if not needed:
                break
    assert refusals > 1000
