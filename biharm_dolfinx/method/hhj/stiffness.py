"""The bending stiffness of a rank's cells, and their moments. Nothing here is collective."""

import numpy as np

from ...arrays import Floats, Ints, cross
from ...fem.likeness import Likeness
from ...fem.reference import orthonormal
from ...problem.structure import Structure
from ..cellwise import curved_cells, geometry_at
from .cells import Cells, UniformCells, VaryingCells
from .integrals import cell_rule
from .layout import Layout


class Stiffness:
    """Values are (cell, place, vector), as in `Layout.dofs`, and all is relative to the plate's D.

    planes: (cell, place, 2), the values of x and y from the cell's first vertex.
    """

    def __init__(self, layout: Layout, structure: Structure) -> None:
        self.layout, self._space = layout, layout.space
        space, mesh = layout.space, layout.space.mesh
        self.sections = structure.sections_of(mesh)
        self.varies = np.array([each.varies for each in structure.sections])[self.sections]
        apart = curved_cells(space) | self.varies
        self._kinds: list[tuple[Ints, Cells]] = []
        if len(cells := np.flatnonzero(~apart)):
            compliance = np.linalg.inv([each.stiffness for each in structure.sections])
            given = mesh.corners(cells), compliance[self.sections[cells]], layout.signs[cells]
            self._kinds.append((cells, UniformCells(*given, space.degree)))
        if len(cells := np.flatnonzero(apart)):
            places = geometry_at(space, cells, cell_rule(space.degree)[0])[0]
            compliance = np.linalg.inv(structure.stiffness_at(places, self.sections[cells]))
            given = space.node_points(cells, relative=True), compliance, layout.signs[cells]
            self._kinds.append((cells, VaryingCells(*given, space.degree)))
        self.planes = np.empty((*layout.dofs.shape, 2))
        for cells, kind in self._kinds:
            self.planes[cells] = kind.planes

    def matrices(self, cells: Ints) -> Floats:
        if len(self._kinds) == 1:
            return self._kinds[0][1].matrices(cells)
        width = self.layout.dofs.shape[1]
        matrices = np.empty((len(cells), width, width))
        for own, kind in self._kinds:
            rows = np.searchsorted(own, cells) % len(own)
            found = own[rows] == cells
            matrices[found] = kind.matrices(rows[found])
        return matrices

    def likeness(self, apart: Ints) -> Likeness | None:
        """Among the straight, uniform cells, but for those `apart`."""
        if not self._kinds or not isinstance(uniform := self._kinds[0][1], UniformCells):
            return None
        cells, (own_shapes, own_scales) = self._kinds[0][0], uniform.shapes()
        shapes = np.full((len(self.sections), own_shapes.shape[1]), np.nan)
        scales = np.ones(self.layout.dofs.shape)
        shapes[cells], scales[cells] = own_shapes, own_scales
        shapes[apart] = np.nan
        return Likeness(shapes, scales)

    def forces(self, values: Floats) -> Floats:
        if len(self._kinds) == 1:
            return self._kinds[0][1].forces(values)
        forces = np.empty_like(values)
        for cells, kind in self._kinds:
            forces[cells] = kind.forces(values[cells])
        return forces

    def moments(self, values: Floats) -> Floats:
        """M_xx, M_yy and M_xy over D, (cell, 3, node), for the sum of the vectors."""
        space = self._space
        at_nodes = orthonormal(space.degree - 1, space.element.nodes)
        parts = np.empty((len(values), 3, len(at_nodes)))
        for cells, kind in self._kinds:
            parts[cells] = kind.stresses(values[cells]).sum(axis=3)
        moments = _piola(self.planes[:, None, 1:3].mT, parts) @ at_nodes
        if len(curved := space.mesh.curved):
            # There they are no polynomials, and at a cusp's tip they have no value. Fit them.
            points, weights = cell_rule(space.degree)
            inside = parts[curved] @ orthonormal(space.degree - 1, points)
            inside = _piola(geometry_at(space, curved, points)[1], inside)
            fit = (orthonormal(space.degree, points) * weights).T
            moments[curved] = inside @ (fit @ orthonormal(space.degree, space.element.nodes))
        return -moments


def _piola(jacobians: Floats, parts: Floats) -> Floats:
    """J σ Jᵀ / |J|², for Jacobians (cell, k or 1, 2, 2) and components (cell, 3, k)."""
    first, second = jacobians[..., 0], jacobians[..., 1]
    rows, columns = [0, 1, 0], [0, 1, 1]
    terms = (
        first[..., rows] * first[..., columns],
        second[..., rows] * second[..., columns],
        first[..., rows] * second[..., columns] + second[..., rows] * first[..., columns],
    )
    sums = sum(term.mT * parts[:, k, None] for k, term in enumerate(terms))
    return sums / cross(first, second)[:, None] ** 2
