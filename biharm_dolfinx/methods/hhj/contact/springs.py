"""The springs of the foundations and the walls that push on the plate and cannot pull.

Their force is k max(u, 0), as `forms.contact` states. It acts on the deflection alone, so nothing
here depends on the plate theory. For a given deflection, the springs that are in contact are
ordinary linear ones, and each class here returns them as a `NodalTerm`.

A wall is *hard* where it is rigid, or too stiff for the mesh to resolve its give, and elsewhere it
is *soft*. A hard wall is a row of springs, one at each node along it. The *cap* is the stiffness
that stands for rigid, in units of D and the plate's size. `iteration` raises it in stages, and
it limits the stiffness of all walls. Stiffnesses are divided by D. Nothing here is collective.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from .... import forms
from ....arrays import Bools, Floats, Ints, norm
from ....fem import level_set, reference
from ....fem.space import Space
from ....model.structure import Structure
from ...cellwise import NodalTerm, foundation_moduli, nodal_determinants
from ...wall_facets import find_wall_stiffnesses
from ..dof_layout import FACET_ENDS
from ..facets import FacetRule, facet_basis

# Chosen by trial: where the lift-off line crosses a cell, each of the cell's sides is divided into
# so many more parts than the degree. A soft wall's facet is divided this many times as finely.
EXTRA_DIVISIONS = 3
FINER_ALONG_WALLS = 3
GAUSS_POINTS_PER_PART = 4
# Chosen by trial: a wall is hard where its length (D / k)^⅓ is below so many spacings of the nodes.
HARD_SPACINGS = 0.5
# Chosen by trial: a node of a rigid wall stands for at least this share of the plate's size. The
# wall's end may carry a point force, which the tiny facets there would otherwise sink under.
LEAST_NODE_LENGTH = 1e-3


class Springs(NamedTuple):
    """Point springs that stand for a support in a line search: `stiffnesses`, `deflections`."""

    stiffnesses: Floats
    deflections: Floats


class ContactEnds(NamedTuple):
    """The places on this rank where the plate leaves a hard wall.

    Attributes:
        cells: The cell of each.
        points: Midway between the last node in contact and the next, shape (num_ends, 2).
        spacings: The distance between those two nodes, which is about how well the end is known.
    """

    cells: Ints
    points: Floats
    spacings: Floats


class LiftingFoundations:
    """The foundations that cannot pull, on this rank's cells.

    Args:
        space: The Lagrange space of the deflection.
        structure: The plate.

    Attributes:
        cells: The cells that rest on such a foundation.
    """

    def __init__(self, space: Space, structure: Structure) -> None:
        self._space = space
        self._moduli = foundation_moduli(space, structure, can_lift=True) / structure.rigidity
        self._divisions = space.degree + EXTRA_DIVISIONS
        self.cells = np.flatnonzero(self._moduli)

    def term(self, u: Floats, fineness: int = 1) -> NodalTerm:
        """Form the stiffness of the springs that a deflection presses on.

        Args:
            u: The deflection.
            fineness: A factor on the divisions of the cells that the lift-off line crosses.
        """
        space = self._space
        divisions = fineness * self._divisions
        samples = level_set.sample_lattice(space, u, self.cells, divisions)
        is_whole = (samples > 0).all(axis=1)
        is_cut = (samples > 0).any(axis=1) & ~is_whole

        def moduli_at(cells: Ints, reference_points: Floats) -> Floats:
            return np.repeat(self._moduli[cells, None], len(reference_points), axis=1)

        term = NodalTerm(space)
        term.add_form(forms.weighted_mass, "weight", moduli_at, self.cells[is_whole])
        cut_cells = self.cells[is_cut]
        if len(cut_cells):
            densities = self._moduli[cut_cells, None] * nodal_determinants(space, cut_cells)
            matrices = level_set.positive_mass_matrices(
                space.degree, samples[is_cut], densities, divisions
            )
            term.add_matrices(cut_cells, matrices)
        return term

    def cut_cells(self, u: Floats) -> Ints:
        """List the cells that the lift-off line of the deflection `u` crosses."""
        presses = level_set.sample_lattice(self._space, u, self.cells, self._divisions) > 0
        return self.cells[presses.any(axis=1) & ~presses.all(axis=1)]

    def springs(self, u: Floats) -> Springs:
        """Lump the foundations on a lattice of points in each cell, and evaluate `u` there."""
        samples = level_set.sample_lattice(self._space, u, self.cells, self._space.degree + 1)
        areas = self._space.mesh.determinants[self.cells] / 2
        stiffnesses = self._moduli[self.cells] * areas / samples.shape[1]
        return Springs(np.repeat(stiffnesses, samples.shape[1]), samples.ravel())


class _WallFacets:
    """The facets of this rank on some walls. An inner facet is listed from both its cells.

    Args:
        space: The Lagrange space of the deflection.
        stiffnesses: Their stiffness on each facet of each cell, or 0. Shape (num_cells, 3).
        size: The plate's size.

    Attributes:
        cells: The cell of each facet.
        dofs: The dofs of u on each, shape (num_facets, degree + 1), with the two ends first.
    """

    def __init__(self, space: Space, stiffnesses: Floats, size: float) -> None:
        self._space = space
        self.cells, facets = np.nonzero(stiffnesses)
        self._stiffnesses = stiffnesses[self.cells, facets]
        self._unit = size**-3
        rule = FacetRule(space, self.cells, facets)
        self._local_nodes = rule.local_nodes
        self.dofs = space.dofs[self.cells[:, None], rule.local_nodes]
        # The length for a unit of t at each node, of which each of an inner facet's cells has half.
        shares = np.where(space.mesh.sides[self.cells, facets] < 0, 0.5, 1)
        velocities = facet_basis(space.degree, _facet_nodes(space.degree))[1] @ rule.offsets
        self._speeds = shares[:, None] * norm(velocities)
        self._node_lengths = self._speeds * (rule.weights @ rule.basis[0])

    def springs(self, u: Floats, cap: float) -> Springs:
        """Lump the walls on their nodes, with this `cap`, and evaluate `u` there."""
        stiffnesses = self._capped(cap)[:, None] * self._node_lengths
        return Springs(stiffnesses.ravel(), np.where(stiffnesses > 0, u[self.dofs], 0).ravel())

    def where_capped(self, u: Floats, cap: float) -> Floats:
        """Evaluate `u` at the nodes of the facets that the `cap` makes softer than they are."""
        is_capped = (self._capped(cap) < self._stiffnesses)[:, None] & (self._node_lengths > 0)
        return u[self.dofs[is_capped]]

    def _capped(self, cap: float) -> Floats:
        return np.minimum(self._stiffnesses, cap * self._unit)

    def _as_term(self, on_facets: Floats) -> NodalTerm:
        """Put matrices on the facets' nodes into those of their cells."""
        used = np.flatnonzero(on_facets.any(axis=(1, 2)))
        num_nodes = self._space.dofs.shape[1]
        matrices = np.zeros((len(used), num_nodes, num_nodes))
        rows = np.arange(len(used))[:, None, None]
        nodes = self._local_nodes[used]
        matrices[rows, nodes[:, :, None], nodes[:, None]] = on_facets[used]
        term = NodalTerm(self._space)
        term.add_matrices(self.cells[used], matrices)
        return term


class SoftWalls(_WallFacets):
    """The soft walls that cannot pull, integrated over the parts that the plate presses on."""

    def term(self, u: Floats, cap: float, fineness: int = 1) -> NodalTerm:
        """Form the stiffness of the springs that a deflection presses on.

        Each facet is divided into equal parts, and each part is cut short where the line between
        the deflections at its ends passes 0.

        Args:
            u: The deflection.
            cap: The limit on the stiffness.
            fineness: A factor on the number of parts.
        """
        degree = self._space.degree
        divisions = fineness * FINER_ALONG_WALLS * (degree + EXTRA_DIVISIONS)
        borders = np.linspace(0, 1, divisions + 1)
        at_borders = u[self.dofs] @ line_basis(degree, borders).T
        before = at_borders[:, :-1]
        after = at_borders[:, 1:]
        is_cut = (before > 0) != (after > 0)
        fractions = np.where(is_cut, before, 0) / np.where(is_cut, before - after, 1)
        zeros = borders[:-1] + fractions * borders[1]
        starts = np.where(before > 0, borders[:-1], zeros)
        widths = np.where(after > 0, borders[1:], zeros) - starts

        gauss_points, gauss_weights = reference.line_rule(GAUSS_POINTS_PER_PART)
        shape = (len(self.cells), divisions * GAUSS_POINTS_PER_PART)
        t = (starts[..., None] + widths[..., None] * gauss_points).reshape(shape)
        φ = line_basis(degree, t)
        weights = (widths[..., None] * gauss_weights).reshape(shape)
        weights *= self._capped(cap)[:, None] * (φ @ self._speeds[..., None])[..., 0]
        return self._as_term((φ.mT * weights[:, None]) @ φ)

    def cut_cells(self, u: Floats) -> Ints:
        """List the cells beside the points where the deflection `u` leaves the walls."""
        presses = u[self.dofs] > 0
        return self.cells[presses.any(axis=1) & ~presses.all(axis=1)]


class HardWalls(_WallFacets):
    """The hard walls that cannot pull, as a spring at each node of each facet.

    The nodes are the Gauss-Lobatto points, so a smooth reaction gives each a force of its own sign.
    With all of a facet's nodes in contact, a rigid wall holds the whole facet.

    Args:
        space: The Lagrange space of the deflection.
        stiffnesses: Their stiffness on each facet of each cell, or 0. Shape (num_cells, 3).
        is_free: Whether no other support holds each node of the space.
        size: The plate's size.
    """

    def __init__(self, space: Space, stiffnesses: Floats, is_free: Bools, size: float) -> None:
        super().__init__(space, stiffnesses, size)
        self._is_free = is_free[self.dofs]
        least_lengths = np.where(self._stiffnesses == math.inf, LEAST_NODE_LENGTH * size, 0)
        lengths = np.maximum(self._node_lengths, least_lengths[:, None])
        self._node_lengths = np.where(self._is_free, lengths, 0)

    def term(self, touches: Bools, cap: float) -> NodalTerm:
        """Form the stiffness of those `springs` that the plate `touches`, with this `cap`."""
        lengths = np.where(touches.reshape(self.dofs.shape), self._node_lengths, 0)
        stiffnesses = self._capped(cap)[:, None] * lengths
        return self._as_term(stiffnesses[..., None] * np.eye(self.dofs.shape[1]))

    def penetrations(self, u: Floats) -> Floats:
        """Find in each cell how much deeper `u` sinks into the walls between nodes than at them."""
        degree = self._space.degree
        order = np.argsort(_facet_nodes(degree))
        t = _facet_nodes(degree)[order]
        at_nodes = np.maximum(u[self.dofs[:, order]], 0)
        midway = u[self.dofs] @ line_basis(degree, (t[:-1] + t[1:]) / 2).T
        excess = midway - np.maximum(at_nodes[:, :-1], at_nodes[:, 1:])
        by_cell = np.zeros(len(self._space.dofs))
        np.maximum.at(by_cell, self.cells, excess.max(axis=1))
        return by_cell

    def ends_of_contact(self, touches: Bools) -> ContactEnds:
        """Find the neighbouring nodes of which the plate `touches` only one."""
        order = np.argsort(_facet_nodes(self._space.degree))
        touches = touches.reshape(self.dofs.shape)[:, order]
        is_free = self._is_free[:, order]
        differs = (touches[:, :-1] != touches[:, 1:]) & is_free[:, :-1] & is_free[:, 1:]
        facets, first = np.nonzero(differs)
        pairs = self._local_nodes[facets[:, None], order[np.c_[first, first + 1]]]
        cells = self.cells[facets]
        points = self._space.node_points(cells)[np.arange(len(cells))[:, None], pairs]
        return ContactEnds(cells, points.mean(axis=1), norm(points[:, 1] - points[:, 0]))


def find_lifting_walls(
    space: Space, structure: Structure, holds_deflection: Bools, is_free: Bools
) -> tuple[SoftWalls, HardWalls]:
    """Set up the walls that cannot pull.

    Args:
        space: The Lagrange space of the deflection.
        structure: The plate.
        holds_deflection: Whether another support holds each facet of each cell, (num_cells, 3).
        is_free: Whether no other support holds each node of the space.
    """
    stiffnesses = find_wall_stiffnesses(space.mesh, structure).pressed
    stiffnesses[holds_deflection] = 0
    vertices = space.mesh.cell_vertices()
    spacings = norm(vertices[:, FACET_ENDS[:, 1]] - vertices[:, FACET_ENDS[:, 0]]) / space.degree
    is_hard = stiffnesses > (HARD_SPACINGS * spacings) ** -3
    size = structure.boundary.size
    return (
        SoftWalls(space, np.where(is_hard, 0, stiffnesses), size),
        HardWalls(space, np.where(is_hard, stiffnesses, 0), is_free, size),
    )


def line_basis(degree: int, t: Floats) -> Floats:
    """Tabulate a facet's basis of a `degree` at parameters `t`, shape (*t.shape, degree + 1)."""
    table: Floats = legendre.legvander(2 * t - 1, degree) @ _legendre_coefficients(degree)
    return table


def _facet_nodes(degree: int) -> Floats:
    # Facet 2 runs along the first reference axis, so its t is that coordinate.
    element = reference.element(degree)
    return element.nodes[element.facet_nodes[2], 0]


@functools.cache
def _legendre_coefficients(degree: int) -> Floats:
    return np.linalg.inv(legendre.legvander(2 * _facet_nodes(degree) - 1, degree)).astype(float)
