"""The bending stiffness of all the cells of a rank, and the moments that follow from their dofs.

`Stiffness` sorts the cells into groups, each with its own `CellStiffness`, and hides those groups
from `HybridEquations`. Straight cells of constant rigidity are cheap, and the others need
quadrature. A curved cell has a *cusp* at a vertex where two of its sides touch, and then takes a
rule of its own. Nothing here is collective.
"""

import functools
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, chunks, cross, matching_pairs
from ...fem import reference
from ...fem.reference import orthonormal
from ...fem.similar_cells import SimilarCells
from ...fem.space import Space
from ...geometry.triangulation import FACETS
from ...model.structure import Structure
from ..cellwise import curved_cells, geometry_at
from .cell_stiffness import CellStiffness, UniformCells, VaryingCells
from .cusp_fit import nodal_values
from .dof_layout import DofLayout
from .integrals import NO_CUSP, cell_rule

# Chosen by trial: a curved cell is treated as having a cusp if |det J| at one vertex is below this
# share of that at another, or if the sine of one of its angles is below CUSP_SINE.
CUSP_SQUEEZE = 0.2
CUSP_SINE = 0.025
# About how many temporary numbers each dof value needs. It only sets the size of the chunks.
TEMPORARIES_PER_VALUE = 8


class CellGroup(NamedTuple):
    """Some `cells` of one kind, and their `stiffness`."""

    cells: Ints
    stiffness: CellStiffness


class Stiffness:
    """The cell matrices of the hybrid method, divided by the plate's rigidity D.

    Args:
        layout: The numbering of the dofs.
        structure: The plate, which gives the sections.

    Attributes:
        sections: The number of each cell's section.
        varies: Whether the rigidity varies inside each cell.
        planes: The dofs of u = x and u = y, measured from each cell's first vertex. Shape
            (num_cells, num_dofs, 2).
    """

    # A curved cell is taken to have a cusp if the sine of one of its angles is below this.
    cusp_sine = CUSP_SINE

    def __init__(self, layout: DofLayout, structure: Structure) -> None:
        space = layout.space
        self.layout = layout
        self._space = space
        self.sections = structure.sections_of(space.mesh)
        self.varies = np.array([section.varies for section in structure.sections])[self.sections]
        self._cusps = _find_cusps(space, self.cusp_sine)

        needs_quadrature = curved_cells(space) | self.varies
        self._groups: list[CellGroup] = []
        if not needs_quadrature.all():
            self._groups.append(self._uniform_group(structure, np.flatnonzero(~needs_quadrature)))
        for cusp in np.unique(self._cusps[needs_quadrature]).tolist():
            cells = np.flatnonzero(needs_quadrature & (self._cusps == cusp))
            self._groups.append(self._varying_group(structure, cells, cusp))

        self.planes = np.empty((*layout.dofs.shape, 2))
        for group in self._groups:
            self.planes[group.cells] = group.stiffness.planes

    def _uniform_group(self, structure: Structure, cells: Ints) -> CellGroup:
        compliances = np.linalg.inv([section.stiffness for section in structure.sections])
        stiffness = UniformCells(
            self._space.mesh.cell_vertices(cells),
            compliances[self.sections[cells]],
            self.layout.signs[cells],
            self._space.degree,
        )
        return CellGroup(cells, stiffness)

    def _varying_group(self, structure: Structure, cells: Ints, cusp: int) -> CellGroup:
        space = self._space
        reference_points, _ = cell_rule(space.degree, cusp)
        points, _ = geometry_at(space, cells, reference_points)
        stiffness = VaryingCells(
            space.node_points(cells, relative=True),
            np.linalg.inv(structure.stiffness_at(points, self.sections[cells])),
            self.layout.signs[cells],
            space.degree,
            cusp,
            structure.boundary.size,
        )
        return CellGroup(cells, stiffness)

    def matrices(self, cells: Ints) -> Floats:
        """Return the stiffness matrices of some `cells`, shape (len(cells), num_dofs, num_dofs)."""
        if len(self._groups) == 1:
            return self._groups[0].stiffness.matrices(cells)
        num_dofs = self.layout.cell.size
        matrices = np.empty((len(cells), num_dofs, num_dofs))
        for group in self._groups:
            positions, rows = matching_pairs(group.cells, cells)
            matrices[positions] = group.stiffness.matrices(rows)
        return matrices

    def likeness(self, excluded: Ints) -> SimilarCells | None:
        """Find the straight, uniform cells that are similar, and so can share their condensation.

        Args:
            excluded: Cells that must be condensed on their own.

        Returns:
            The classes of similar cells, or None if no cell is straight and uniform.
        """
        if not self._groups:
            return None
        cells, uniform = self._groups[0]
        if not isinstance(uniform, UniformCells):
            return None
        uniform_shapes, uniform_scales = uniform.shapes()
        # A cell whose shape is NaN is like no other.
        shapes = np.full((len(self.sections), uniform_shapes.shape[1]), np.nan)
        shapes[cells] = uniform_shapes
        shapes[excluded] = np.nan
        scales = np.ones(self.layout.dofs.shape)
        scales[cells] = uniform_scales
        return SimilarCells(shapes, scales)

    def forces(self, values: Floats) -> Floats:
        """Multiply every cell's stiffness by its dof `values`, (num_cells, num_dofs, num_cases)."""
        forces = np.empty_like(values)
        for cells, stiffness in self._groups:
            for rows in chunks(len(cells), TEMPORARIES_PER_VALUE * values[0].size):
                forces[cells[rows]] = stiffness.forces(values[cells[rows]], rows)
        return forces

    def forces_in(self, cells: Ints, values: Floats) -> Floats:
        """Multiply the stiffness of some `cells` by `values`, (len(cells), num_dofs, num_cases)."""
        forces = np.empty_like(values)
        for group in self._groups:
            positions, rows = matching_pairs(group.cells, cells)
            forces[positions] = group.stiffness.forces(values[positions], rows)
        return forces

    def stress_matrices(self, cells: Ints) -> Floats:
        """Return the maps from the dofs of some `cells` to their stresses on the reference cell.

        The shape is (len(cells), 3, num_polynomials, num_dofs).
        """
        num_dofs = self.layout.cell.size
        num_polynomials = self._space.degree * (self._space.degree + 1) // 2
        matrices = np.empty((len(cells), 3, num_polynomials, num_dofs))
        for group in self._groups:
            positions, rows = matching_pairs(group.cells, cells)
            unit_values = np.tile(np.eye(num_dofs), (len(rows), 1, 1))
            matrices[positions] = group.stiffness.stresses(unit_values, rows)
        return matrices

    def moments(self, values: Floats, rigidity: float) -> Floats:
        """Compute the bending moments at the Lagrange nodes of every cell.

        Args:
            values: The dofs of one load case, shape (num_cells, num_dofs, 1).
            rigidity: The plate's D, which brings the moments to the user's units.

        Returns:
            M_xx, M_yy and M_xy, shape (num_cells, 3, num_nodes).
        """
        basis = _stress_basis_at_nodes(self._space.degree)
        num_polynomials, num_nodes = basis.shape
        stresses = np.empty((len(values), 3, num_polynomials))
        for cells, stiffness in self._groups:
            for rows in chunks(len(cells), TEMPORARIES_PER_VALUE * values.shape[1]):
                stresses[cells[rows]] = stiffness.stresses(values[cells[rows]], rows)[..., 0]

        coefficients = -rigidity * self._affine_piola @ stresses
        moments = coefficients.reshape(-1, num_polynomials) @ basis
        moments = moments.reshape(len(values), 3, num_nodes)
        curved = self._space.mesh.curved
        for cusp in np.unique(self._cusps[curved]).tolist():
            cells = curved[self._cusps[curved] == cusp]
            moments[cells] = self._fit_curved_moments(cells, cusp, stresses[cells], rigidity)
        return moments

    def _fit_curved_moments(
        self, cells: Ints, cusp: int, stresses: Floats, rigidity: float
    ) -> Floats:
        """Project the moments of curved cells on polynomials, and evaluate those at the nodes.

        In a curved cell the moments are not polynomials, and at a cusp they have no value.
        """
        space = self._space
        points, _ = cell_rule(space.degree, cusp)
        stresses_at_points = stresses @ orthonormal(space.degree - 1, points)
        _, jacobians = geometry_at(space, cells, points)
        moments = -rigidity * np.einsum(
            "cpij,cjp->cip", double_piola(jacobians), stresses_at_points
        )
        return nodal_values(space, cells, cusp, moments)

    @functools.cached_property
    def _affine_piola(self) -> Floats:
        return double_piola(self.planes[:, 1:3].mT)


def _find_cusps(space: Space, cusp_sine: float) -> Ints:
    """Return the local vertex at which two sides of each cell touch, or NO_CUSP."""
    cusps = np.full(len(space.dofs), NO_CUSP)
    curved = space.mesh.curved
    if len(curved):
        _, jacobians = geometry_at(space, curved, reference.VERTICES)
        determinants = np.abs(np.linalg.det(jacobians))
        sides = reference.VERTICES[FACETS] - reference.VERTICES[:, None]
        sines = determinants / np.linalg.norm(jacobians @ sides.mT, axis=2).prod(axis=2)
        is_sharp = sines.min(axis=1) < cusp_sine
        is_squeezed = determinants.min(axis=1) < CUSP_SQUEEZE * determinants.max(axis=1)
        has_cusp = is_sharp | is_squeezed
        cusps[curved[has_cusp]] = sines[has_cusp].argmin(axis=1)
    return cusps


@functools.cache
def _stress_basis_at_nodes(degree: int) -> Floats:
    return orthonormal(degree - 1, reference.element(degree).nodes)


def divergence(gradients: Floats) -> Floats:
    """Return div M, shape (..., 2), from the `gradients` of M_xx, M_yy and M_xy, (..., 3, 2)."""
    # (∂M_xx/∂x + ∂M_xy/∂y, ∂M_xy/∂x + ∂M_yy/∂y).
    return gradients[..., [0, 2], 0] + gradients[..., [2, 1], 1]


def double_piola(jacobians: Floats) -> Floats:
    """Write the double Piola map σ ↦ J σ Jᵀ / |J|² as (..., 3, 3) matrices on xx, yy and xy."""
    first = jacobians[..., 0]
    second = jacobians[..., 1]
    rows = [0, 1, 0]
    columns = [0, 1, 1]
    images = (
        first[..., rows] * first[..., columns],
        second[..., rows] * second[..., columns],
        first[..., rows] * second[..., columns] + second[..., rows] * first[..., columns],
    )
    return np.stack(images, axis=-1) / cross(first, second)[..., None, None] ** 2
