"""Periodic Riccati and Lyapunov equations.

A periodic matrix is an array (nodes, rows, columns) of its values at evenly spaced times, from
time 0; a plain matrix is constant. Each value holds for half a node's interval on either side.
"""

import numpy as np
from numpy.typing import ArrayLike

from estikit.arrays import Floats, as_floats
from estikit.errors import InputError

_MOST_SQUARINGS = 40
_Map = tuple[Floats, Floats, Floats]
"""(F, G, H), which takes P to H + F P inv(I + G P) F'."""


class FiniteEscapeError(InputError):
    """The equation has no bounded periodic solution."""


def solve_periodic_riccati(
    a: ArrayLike, c: ArrayLike, v: ArrayLike, q: ArrayLike, period_s: float
) -> Floats:
    """The stabilising periodic solution of P' = A P + P A' - P C' inv(V) C P + Q.

    Q may be indefinite; FiniteEscapeError is raised if the solution then escapes. Each interval is
    integrated exactly, by doubling the Hamiltonian's exponential, so stiffness does not matter.
    """
    a, c, v, q = periodic(a=a, c=c, v=v, q=q)
    n, m = a.shape[1], c.shape[1]
    require_shapes(a=(a, n, n), c=(c, m, n), v=(v, m, m), q=(q, n, n))
    if np.linalg.eigvalsh(v).min() <= 0:
        raise InputError("v must be positive definite")
    return _solve(a, c.mT @ np.linalg.solve(v, c), q, period_s)


def solve_periodic_lyapunov(
    a: ArrayLike, q: ArrayLike, period_s: float, *, backward: bool = False
) -> Floats:
    """The periodic solution of W' = A W + W A' + Q, or with `backward` of -K' = K A + A' K + Q."""
    a, q = periodic(a=a, q=q)
    n = a.shape[1]
    require_shapes(a=(a, n, n), q=(q, n, n))
    if backward:
        return _solve(a.mT[::-1], np.zeros_like(a), q[::-1], period_s)[::-1]
    return _solve(a, np.zeros_like(a), q, period_s)


def periodic(**matrices: ArrayLike) -> tuple[Floats, ...]:
    """The matrices, all with the same number of nodes."""
    arrays = {name: as_floats(name, value) for name, value in matrices.items()}
    nodes = max((len(array) for array in arrays.values() if array.ndim == 3), default=1)
    for name, array in arrays.items():
        if (
            array.ndim not in (2, 3)
            or array.shape[:-2] not in ((), (1,), (nodes,))
            or not array.shape[-2] * nodes
        ):
            raise InputError(
                f"{name} has shape {array.shape}; it must be a matrix, or {nodes} of them"
            )
    return tuple(np.broadcast_to(array, (nodes, *array.shape[-2:])) for array in arrays.values())


def require_shapes(**wanted: tuple[Floats, int, int]) -> None:
    for name, (array, rows, columns) in wanted.items():
        if array.shape[1:] != (rows, columns):
            raise InputError(
                f"{name} is {array.shape[1]} by {array.shape[2]}; it must be {rows} by {columns}"
            )


def derivative(matrix: Floats, period_s: float) -> Floats:
    """By fourth-order central differences round the period."""
    near, far = (np.roll(matrix, -k, axis=0) - np.roll(matrix, k, axis=0) for k in (1, 2))
    return np.asarray((8 * near - far) * len(matrix) / (12 * period_s))


def _solve(a: Floats, s: Floats, q: Floats, period_s: float) -> Floats:
    if not 0 < period_s < np.inf:
        raise InputError(f"period_s is {period_s}; it must be positive")
    may_escape = bool(s.any() and np.linalg.eigvalsh(q).min() < -1e-12 * np.abs(q).max())
    try:
        with np.errstate(over="raise", invalid="raise"):
            halves = _half_interval_maps(a, s, q, period_s / len(a) / 2, may_escape)
            p = _fixed_point(halves, may_escape)
            solution = np.empty_like(a)
            for node, half in enumerate(zip(*halves, strict=True)):
                solution[node] = p = _advance(half, p, may_escape)
                p = _advance(half, p, may_escape)
    except (FloatingPointError, np.linalg.LinAlgError):
        raise FiniteEscapeError(
            "the solution grows without bound: an unstable mode is not observed"
        ) from None
    return solution


def _half_interval_maps(a: Floats, s: Floats, q: Floats, seconds: float, may_escape: bool) -> _Map:
    n = a.shape[1]
    size_a, size_s, size_q = (np.linalg.norm(m, axis=(1, 2)) for m in (a, s, q))
    doublings = int(
        np.ceil(np.log2(max(4 * seconds * np.max(size_a + np.sqrt(size_s * size_q)), 1)))
    )
    hamiltonian = np.block([[-a.mT, s], [q, a]]) * (seconds / 2**doublings)
    flow = np.broadcast_to(np.eye(2 * n), hamiltonian.shape)
    for order in range(12, 0, -1):
        flow = np.eye(2 * n) + hamiltonian @ flow / order
    inverse = np.asarray(np.linalg.inv(flow[:, :n, :n]), dtype=np.float64)
    maps = inverse.mT, inverse @ flow[:, :n, n:], flow[:, n:, :n] @ inverse
    for _ in range(doublings):
        maps = _compose(maps, maps, may_escape)
    return maps


def _compose(first: _Map, second: _Map, may_escape: bool) -> _Map:
    (f1, g1, h1), (f2, g2, h2) = first, second
    shrink = np.linalg.inv(_link(h1, g2, may_escape))
    g, h = g1 + f1.mT @ g2 @ shrink @ f1, h2 + f2 @ shrink @ h1 @ f2.mT
    return f2 @ shrink @ f1, (g + g.mT) / 2, (h + h.mT) / 2


def _advance(step: _Map, p: Floats, may_escape: bool) -> Floats:
    f, g, h = step
    p = h + f @ np.linalg.solve(_link(p, g, may_escape), p) @ f.mT
    return (p + p.mT) / 2


def _link(p: Floats, g: Floats, may_escape: bool) -> Floats:
    link: Floats = np.eye(p.shape[-1]) + p @ g
    # An eigenvalue passes through zero where P passes through infinity.
    if may_escape and np.linalg.eigvals(link).real.min() <= 0:
        raise FiniteEscapeError(
            "the Riccati equation escapes in finite time; lower the target fault's weight"
        )
    return link


def _fixed_point(halves: _Map, may_escape: bool) -> Floats:
    """P half an interval before the first node, by squaring the whole period's map."""
    # Starting from a positive P reaches the stabilising solution even where Q excites no mode.
    maps = _compose(halves, halves, may_escape)
    while len(maps[0]) > 1:
        even = len(maps[0]) // 2 * 2
        f, g, h = maps
        joined = _compose(
            (f[:even:2], g[:even:2], h[:even:2]), (f[1::2], g[1::2], h[1::2]), may_escape
        )
        f, g, h = (np.concatenate([new, old[even:]]) for new, old in zip(joined, maps, strict=True))
        maps = f, g, h
    start = np.eye(maps[0].shape[1])[None] * 1e-6 * (np.abs(maps[2]).max() or 1)
    p = _advance(maps, start, may_escape)
    for _ in range(_MOST_SQUARINGS):
        maps = _compose(maps, maps, may_escape)
        p, before = _advance(maps, start, may_escape), p
        if np.abs(p - before).max() <= 1e-10 * max(np.abs(p).max(), start.max()):
            return np.asarray(p[0])
    raise FiniteEscapeError("the solution never settles: a mode that is not stable is not observed")
