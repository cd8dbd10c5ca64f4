"""The damage monitor, with 1,000 particles unless the row says otherwise."""

import os
from collections.abc import Iterator
from functools import partial

import numpy as np

from bench.speed._measure import Growth, Race, best_seconds, growth, peak_mb
from estikit import structure
from support import unavailable
from support.structure import uneven_chain
from support.structure_peer import jax_monitor

_CHAIN, _HALVED = structure.paper_chain(), np.array([1, 0.5, 1, 1, 1, 1])
_PIECE, _PIECES = 40, 8


def _use_cores(count: int) -> None:
    """JAX sizes its thread pool by this."""
    cores = sorted(os.sched_getaffinity(0))
    if len(cores) < count:
        unavailable(f"it needs {count} cores")
    os.sched_setaffinity(0, cores[-count:])


def _against_jax(precision: str, threads: int, target: float) -> Iterator[Race]:
    """Each of ours runs on through the record, so that its particles do real work."""
    _use_cores(threads)
    whole = structure.simulate(_CHAIN, _HALVED, samples=10_000)
    noise, record = structure.estimate_noise(_CHAIN, whole), whole[: _PIECE * _PIECES]
    peer = jax_monitor(_CHAIN, noise, 0.02, 1000, precision, threads)
    theirs = peer(record.outputs, record.inputs)[-100:, 1].mean()
    short = partial(peer, record.outputs[:_PIECE], record.inputs[:_PIECE])
    short()
    for preset in ("paper", "default"):
        config = structure.MonitorConfig(preset=preset, precision=precision, threads=threads)
        make = partial(structure.Monitor, _CHAIN, record, config, noise)
        monitor, best = make(), np.full(2, np.inf)
        for start in range(0, len(record), _PIECE):
            piece = partial(monitor.run, record[start : start + _PIECE])
            best = np.minimum(best, best_seconds(piece, short, rounds=1))
        ours = make().run(record).theta[-100:, 1].mean()
        yield Race(
            f"structure step, {preset} preset, {precision}" + ", two threads" * (threads > 1),
            best[0] / _PIECE,
            f"JAX, {precision}" + ", both cores" * (threads > 1),
            best[1] / _PIECE,
            peak_mb(lambda make=make: make().run(record[:_PIECE])),
            f"theta {ours:.3f} and {theirs:.3f}",
            bool(abs(ours - theirs) < 0.05),
            target,
        )


def race_structure() -> Iterator[Race]:
    yield from _against_jax("float64", 1, 12)


def race_structure_on_two_threads() -> Iterator[Race]:
    yield from _against_jax("float32", 2, 25)


def race_twenty_masses() -> Iterator[Race]:
    """The mean over a whole record: a monitor must keep up with all of it."""
    _use_cores(2)
    model, theta = uneven_chain(20, 0)
    record = structure.simulate(model, theta, samples=1000)
    for precision in ("float64", "float32"):
        config, found = structure.MonitorConfig(precision=precision, threads=2), []
        make = partial(structure.Monitor, model, record, config)
        run = partial(make().run, record)
        (seconds,) = best_seconds(lambda run=run, found=found: found.append(run()), rounds=1)
        miss = np.abs(found[0].theta[-1] - theta).max()
        yield Race(
            f"structure, 20 masses, {precision}, two threads",
            seconds / len(record),
            "its 50 Hz period",
            0.02,
            peak_mb(lambda make=make: make().run(record[:2])),
            f"theta within {miss:.3f} of truth",
            bool(miss < 0.1),
            1,
        )


def _work(masses: int = 6, particles: int = 1000, samples: int = 40):
    model, _ = uneven_chain(masses, 0)
    record = structure.simulate(model, samples=max(samples, 3000))
    noise, config = (
        structure.estimate_noise(model, record),
        structure.MonitorConfig(particles=particles),
    )
    return lambda: structure.Monitor(model, record[:200], config, noise).run(record[:samples])


def grow_structure() -> Iterator[Growth]:
    yield growth("structure: particles, 40 samples", 1000, lambda n: _work(particles=n))
    yield growth("structure: masses, 40 samples", 3, lambda n: _work(masses=n), power=3)
    yield growth("structure: samples, 64 particles", 5000, lambda n: _work(particles=64, samples=n))
