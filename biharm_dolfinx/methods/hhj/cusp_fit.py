"""Smooth moments and shear for the slender cells where a curve touches a line.

The cell in such a *cusp* has no width at its tip. Its stresses include fields that grow without
bound there, and polynomials of the reference cell may differ from one face to the other across no
distance at all. Such fields cost next to no energy, so the solution has some of them, though the
true moments are smooth. They are filtered out by a least-squares fit of polynomials in the plate's
own coordinates: t along the cusp, and n across it. As n is of the order t², it counts for two
degrees. The fit is ours.
"""

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...fem import reference
from ...fem.space import Space
from ...geometry.triangulation import diameters
from ..cellwise import geometry_at
from .integrals import NO_CUSP, cell_rule

# Chosen by trial: a cell is slender if its least height is below this share of its diameter.
SLENDER = 0.25
# Chosen by trial: the fit's degree is so much below the deflection's.
LOST_DEGREES = 2


def nodal_values(space: Space, cells: Ints, cusp: int, values: Floats) -> Floats:
    """Fit polynomials to a field in curved cells, and evaluate them at the cells' nodes.

    Args:
        space: The Lagrange space of the deflection.
        cells: Local cells.
        cusp: The local number of the cusp vertex of all these cells, or NO_CUSP.
        values: The field at the points of `cell_rule`, (num_cells, num_components, num_points).

    Returns:
        Shape (num_cells, num_components, num_nodes).
    """
    points, weights = cell_rule(space.degree, cusp)
    projection = (reference.orthonormal(space.degree, points) * weights).T
    nodal = values @ (projection @ reference.orthonormal(space.degree, space.element.nodes))
    if cusp != NO_CUSP:
        is_slender = _are_slender(space, cells)
        if is_slender.any():
            nodal[is_slender] = _fit_along_cusp(space, cells[is_slender], cusp, values[is_slender])
    return nodal


def _are_slender(space: Space, cells: Ints) -> Bools:
    lengths = diameters(space.mesh.cell_vertices(cells))
    return space.mesh.determinants[cells] < SLENDER * lengths**2


def _fit_along_cusp(space: Space, cells: Ints, cusp: int, values: Floats) -> Floats:
    points, weights = cell_rule(space.degree, cusp)
    # As complex numbers x + iy from the tip, with the cell's length along the real axis.
    nodes: np.ndarray = space.node_points(cells, relative=True) @ [1, 1j]
    nodes -= nodes[:, [cusp]]
    nodes /= nodes[:, :3].sum(axis=1, keepdims=True) / 2
    widths = np.abs(nodes.imag).max(axis=1, keepdims=True)
    nodes = nodes.real + 1j * nodes.imag / widths
    degree = max(space.degree - LOST_DEGREES, 0)

    def basis(at: np.ndarray) -> Floats:
        powers = [(i, j) for j in range(degree // 2 + 1) for i in range(degree - 2 * j + 1)]
        return np.stack([(2 * at.real - 1) ** i * at.imag**j for i, j in powers], axis=-1)

    # Chosen by trial: with the whole determinant the tip has too little say, and with none its
    # noise has too much.
    areas = np.abs(np.linalg.det(geometry_at(space, cells, points)[1]))
    roots = np.sqrt(weights * np.sqrt(areas))[..., None]
    samples = basis(nodes @ space.element.tabulate(points)[0].T)
    return (basis(nodes) @ np.linalg.pinv(roots * samples) @ (roots * values.mT)).mT
