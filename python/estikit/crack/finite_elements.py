"""Delta K of a plate with a hole-edge crack, by the J-integral on finite elements."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estikit.arrays import Floats, as_floats
from estikit.crack.geometry import Geometry
from estikit.errors import InputError

_POISSON = 0.3
# Elements are about this share of their distance from the tip.
_GRADING = 0.22


def hole_edge_delta_k(
    geometry: Geometry, crack_mm: ArrayLike, *, height_mm: float | None = None
) -> Floats:
    """In plane stress, under uniform tension. The plate is three widths high unless given."""
    try:
        import skfem  # noqa: F401
    except ImportError:
        raise InputError(
            'finite elements need scikit-fem; install estikit with its extra "fem"'
        ) from None
    if geometry.kind != "hole-edge" or geometry.width_mm is None or geometry.hole_radius_mm is None:
        raise InputError("the finite-element model is of the hole-edge geometry")
    width, radius = geometry.width_mm, geometry.hole_radius_mm
    lengths, height = as_floats("crack_mm", crack_mm, (None,)), height_mm or 3 * width
    if (
        np.any((lengths < 0.01 * radius) | (lengths > 0.97 * (width / 2 - radius)))
        or not height > 3 * radius
    ):
        raise InputError(
            f"the cracks must lie within the {width / 2 - radius:g} mm beside the hole, and the"
            " plate be higher than the hole"
        )
    return np.array(
        [geometry.stress_range_mpa * _intensity(width / 2, height / 2, radius, a) for a in lengths]
    )


def _intensity(half_width: float, half_height: float, radius: float, length: float) -> float:
    """For unit stress and modulus, on the half of the plate above the crack."""
    import skfem
    from skfem.helpers import ddot, dot, grad, mul, sym_grad
    from skfem.models.elasticity import linear_elasticity, linear_stress

    tip, reach = radius + length, 0.8 * min(length, half_width - radius - length, half_height)
    mesh = skfem.MeshTri(*_triangles(half_width, half_height, radius, tip, reach))
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP2()))
    lame = _POISSON / (1 - _POISSON**2), 1 / (2 + 2 * _POISSON)
    top = basis.boundary(mesh.facets_satisfying(lambda x: np.isclose(x[1], half_height)))
    load = skfem.LinearForm(lambda v, _: v[1]).assemble(top)
    ligament = basis.get_dofs(lambda x: (np.abs(x[1]) < 1e-9 * reach) & ((x[0] > tip) | (x[0] < 0)))
    held = np.append(ligament.all("u^2"), basis.nodal_dofs[0, 0])
    displacement = skfem.solve(
        *skfem.condense(linear_elasticity(*lame).assemble(basis), load, D=held)
    )

    def release(w: Any) -> Any:
        strain, slope = sym_grad(w["u"]), grad(w["q"])
        stress = linear_stress(*lame)(strain)
        return dot(mul(stress, slope), grad(w["u"])[:, 0]) - ddot(stress, strain) / 2 * slope[0]

    # The domain form of J: a ring about the tip, clear of the singular elements.
    ring = np.clip(1.5 - 1.5 * np.hypot(mesh.p[0] - tip, mesh.p[1]) / reach, 0, 1)
    weight = basis.with_element(skfem.ElementTriP1()).interpolate(ring)
    return float(
        np.sqrt(
            2
            * skfem.Functional(release).assemble(basis, u=basis.interpolate(displacement), q=weight)
        )
    )


def _triangles(
    half_width: float, half_height: float, radius: float, tip: float, reach: float
) -> tuple[Floats, Any]:
    from scipy.spatial import Delaunay

    def spacing(x: Any, y: Any) -> Any:
        near_hole = 0.08 * radius + _GRADING * np.abs(np.hypot(x, y) - radius)
        return np.minimum(
            np.minimum(_GRADING * np.hypot(x - tip, y) + 1e-3 * reach, near_hole), half_width / 5
        )

    def along(curve: Any) -> Floats:
        x, y = curve((1 - np.cos(np.linspace(0, np.pi, 4000))) / 2)
        count = np.append(0, np.cumsum(np.hypot(np.diff(x), np.diff(y)) / spacing(x, y)[1:]))
        places = np.linspace(0, count[-1], int(count[-1]) + 3)[:-1]
        return np.column_stack([np.interp(places, count, x), np.interp(places, count, y)])

    corners = np.array(
        [
            (radius, 0),
            (tip, 0),
            (half_width, 0),
            (half_width, half_height),
            (-half_width, half_height),
            (-half_width, 0),
            (-radius, 0),
        ]
    )
    points = [along(lambda s, a=a, b=b: (a + np.outer(s, b - a)).T) for a, b in pairwise(corners)]
    points.append(along(lambda s: (-radius * np.cos(np.pi * s), radius * np.sin(np.pi * s))))
    # The inside is filled with the centres of a quadtree.
    centres, size = np.zeros((1, 2)), 2 * max(half_width, half_height)
    while len(centres):
        x, y = centres.T
        margin = np.min(
            [half_width - np.abs(x), half_height - y, y, np.hypot(x, y) - radius], axis=0
        )
        fine = size <= spacing(x, y)
        points.append(centres[fine & (margin > 0.4 * size)])
        split = centres[~fine & (margin > -size)]
        centres, size = (
            (split[:, None] + size / 4 * np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])).reshape(
                -1, 2
            ),
            size / 2,
        )
    nodes = np.vstack(points)
    triangles = Delaunay(nodes).simplices
    sides = nodes[triangles[:, 1:]] - nodes[triangles[:, :1]]
    solid = np.abs(np.linalg.det(sides)) > 1e-8 * np.sum(sides**2, axis=(1, 2))
    outside_hole = np.hypot(*nodes[triangles].T).max(axis=0) > radius * (1 + 1e-4)
    return nodes.T.copy(), triangles[solid & outside_hole].T.copy()
