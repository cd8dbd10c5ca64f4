"""The damage monitor, with 1,000 particles unless the row says otherwise."""

import multiprocessing
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache, partial

import numpy as np

from bench.speed._measure import Growth, Race, best_seconds, growth, peak_mb
from estikit import structure
from support import unavailable
from support.structure import uneven_chain
from support.structure_peer import jax_monitor

_CHAIN, _HALVED = structure.paper_chain(), np.array([1, 0.5, 1, 1, 1, 1])
_PIECE, _PIECES = 40, 8


def _cores(count: int) -> list[int]:
    cores = sorted(os.sched_getaffinity(0))
    if len(cores) < count:
        unavailable(f"it needs {count} cores")
    return cores[-count:]


@cache
def _case() -> tuple[structure.Record, structure.Noise]:
    whole = structure.simulate(_CHAIN, _HALVED, samples=10_000)
    return whole[: _PIECE * _PIECES], structure.estimate_noise(_CHAIN, whole)


@cache
def _jitted(particles: int, precision: str):
    return jax_monitor(_CHAIN, _case()[1], 0.02, particles, precision)


def _run_jax(particles: int, precision: str, samples: int) -> np.ndarray:
    record = _case()[0][:samples]
    return _jitted(particles, precision)(record.outputs, record.inputs)


@contextmanager
def _jax_on(shares: list[list[int]], precision: str) -> Iterator[Callable[[int], np.ndarray]]:
    """A process for each share of the cores, by which JAX sizes its thread pool."""
    spawn = multiprocessing.get_context("spawn")
    with ExitStack() as stack:
        pools = [
            stack.enter_context(ProcessPoolExecutor(1, spawn, os.sched_setaffinity, (0, cores)))
            for cores in shares
        ]

        def run(samples: int) -> np.ndarray:
            jobs = [pool.submit(_run_jax, 1000 // len(pools), precision, samples) for pool in pools]
            return np.mean([job.result() for job in jobs], axis=0)

        yield run


def _against_jax(
    precision: str,
    threads: int,
    peer: str,
    shares: list[list[int]],
    presets: tuple[str, ...],
    target: float | None,
) -> Iterator[Race]:
    """Each of ours runs on through the record, so that its particles do real work."""
    record, noise = _case()
    with _jax_on(shares, precision) as jax:
        theirs, short = jax(len(record))[-100:, 1].mean(), partial(jax, _PIECE)
        short()
        for preset in presets:
            config = structure.MonitorConfig(preset=preset, precision=precision, threads=threads)
            make = partial(structure.Monitor, _CHAIN, record, config, noise)
            monitor, best = make(), np.full(2, np.inf)
            for start in range(0, len(record), _PIECE):
                piece = partial(monitor.run, record[start : start + _PIECE])
                best = np.minimum(best, best_seconds(piece, short, rounds=1))
            ours = make().run(record).theta[-100:, 1].mean()
            # The default is a better method than the peer's, and reaches the truth long before it.
            other, expected = ("JAX", theirs) if preset == "paper" else ("truth", _HALVED[1])
            yield Race(
                f"structure step, {preset} preset, {precision}" + ", two threads" * (threads > 1),
                best[0] / _PIECE,
                peer,
                best[1] / _PIECE,
                peak_mb(lambda make=make: make().run(record[:_PIECE])),
                f"theta {ours:.3f}, {other} {expected:.3f}",
                bool(abs(ours - expected) < 0.03),
                target,
            )


def race_structure() -> Iterator[Race]:
    yield from _against_jax("float64", 1, "JAX jit + vmap", [_cores(1)], ("paper", "default"), 12)


def race_structure_on_two_threads() -> Iterator[Race]:
    """JAX gains nothing from a second core, unless the filter is cut into two that never meet."""
    both = _cores(2)
    yield from _against_jax(
        "float32", 2, "JAX float32, both cores", [both], ("paper", "default"), 25
    )
    halves = [[core] for core in both]
    yield from _against_jax("float32", 2, "two JAX filters of 500", halves, ("paper",), None)


def race_twenty_masses() -> Iterator[Race]:
    """The mean over a whole record: a monitor must keep up with all of it."""
    _cores(2)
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
