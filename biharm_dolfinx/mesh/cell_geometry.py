"""The map from the reference triangle to the straight and curved cells of a mesh.

A cell is the affine image of the reference triangle, plus a blending term for each curved facet.
With barycentric coordinates λ, a facet from vertex i to vertex j with the bulge g (see
`geometry.bulges`) adds

    λᵢ λⱼ g(t),    t = (1 + λⱼ - λᵢ) / 2.

On that facet the term is t (1 - t) g(t), so the cell meets the true curve. On the other two facets
it vanishes, and it is smooth throughout the cell. Assembly, point location and refinement all use
this one map.

A *bulge* holds the Chebyshev coefficients of a curve's offset from its chord. A *constraint line*
is a wall, a beam or a border that the mesh follows, and its *tag* is the number by which its facets
are found. A *cusp* is a corner of no angle, where a curve touches a line. In this module `order` is
the order of a derivative.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import basix
import numpy as np
import shapely

from ..arrays import Bools, Floats, Ints, chunks, cross, norm
from ..geometry import bulges
from ..geometry.mesh_constraints import NO_TAG, TagSets
from ..geometry.triangulation import FACETS, VERTICES, doubled_areas, vertex_weights

# The gradient of each barycentric coordinate, in reference coordinates.
GRADIENTS = np.array([[-1.0, -1.0], [1.0, 0.0], [0.0, 1.0]])
# The reference points at which a curved cell is tested for folding.
SAMPLES = np.array([(i / 4, j / 4) for i in range(5) for j in range(5 - i)])
# Chosen by trial: a curved cell has a cusp at a vertex where the sine of its angle is below this.
CUSP_SINE = 0.025
# Safety factor: a point within this share of a cusp's length from its tip is the tip, but for
# round-off.
_AT_TIP = 1e-9
# The rows of a Basix table that hold the value, the gradient and the Hessian.
BASIX_DERIVATIVES = (0, [1, 2], [[3, 4], [4, 5]])


@dataclass(frozen=True, eq=False)
class CellData:
    """The optional data of a mesh's cells. A straight mesh with no inner lines stores none.

    Attributes:
        tag_set_numbers: The number in `tag_sets` of the tags of each facet, or NO_TAG, shape
            (num_cells, 3).
        anchors: For each cell, a point on the same side of every constraint line and well clear of
            them all, shape (num_cells, 2). It decides which zone the cell is in.
        curved: The sorted numbers of the cells that are not affine.
        bulges: The bulge of each facet of each curved cell, (num_curved, 3, num_terms, 2).
        inner: In a user's mesh of order three or more, and in curved rows along an edge, the
            further displacement of each geometry node of each curved cell, shape
            (num_curved, num_nodes, 2).
        geometry: The element that interpolates `inner`.
        tag_sets: The sets of tags of the constraint lines that share a facet.
    """

    tag_set_numbers: Ints | None = None
    anchors: Floats | None = None
    curved: Ints = field(default_factory=lambda: np.empty(0, int))
    bulges: Floats = field(default_factory=lambda: np.empty((0, 3, 1, 2)))
    inner: Floats | None = None
    geometry: basix.finite_element.FiniteElement | None = None
    tag_sets: TagSets = ()

    def rows(self, cells: Ints) -> tuple[Ints, Ints]:
        """Return the positions in `cells` of the curved ones, and their rows of `bulges`."""
        if not len(self.curved):
            return self.curved, self.curved
        # The remainder keeps a cell beyond the last curved one in range. It then matches none.
        rows = np.searchsorted(self.curved, cells) % len(self.curved)
        positions = np.flatnonzero(self.curved[rows] == cells)
        return positions, rows[positions]

    def take(self, cells: Ints) -> "CellData":
        """Return the data of the given `cells`, in that order."""
        curved, rows = self.rows(cells)
        return CellData(
            None if self.tag_set_numbers is None else self.tag_set_numbers[cells],
            None if self.anchors is None else self.anchors[cells],
            curved,
            self.bulges[rows],
            None if self.inner is None else self.inner[rows],
            self.geometry,
            tag_sets=self.tag_sets,
        )


class CellGeometry:
    """The geometry that `LabelledMesh` and `PlateMesh` have in common.

    Attributes:
        points: The vertices, relative to the boundary's origin, shape (num_points, 2).
        cells: The vertex numbers of each cell, shape (num_cells, 3).
        details: The cells' tags, anchors and curves.
    """

    points: Floats
    cells: Ints
    details: CellData

    def cell_vertices(self, cells: Ints | slice = slice(None)) -> Floats:
        """Return the vertex coordinates of `cells`, by default of all, shape (num_cells, 3, 2)."""
        return self.points.take(self.cells[cells], axis=0)

    @property
    def curved(self) -> Ints:
        """The numbers of the cells that are not affine, in order."""
        return self.details.curved

    @cached_property
    def tags(self) -> Ints:
        """The greatest tag of the lines on each facet, or NO_TAG, shape (num_cells, 3)."""
        set_numbers = self.details.tag_set_numbers
        if set_numbers is None:
            return np.broadcast_to(np.int32(NO_TAG), self.cells.shape)
        # NO_TAG is -1, which picks the last entry.
        return np.array([*map(max, self.details.tag_sets), NO_TAG], np.int32)[set_numbers]

    def is_on_lines(self, *tags: int) -> Bools:
        """Tell whether each facet lies on a line with one of the `tags`, shape (num_cells, 3).

        A facet may lie on several lines, as where a beam runs over a wall. One inside the plate is
        marked in both its cells. `np.nonzero` turns the result into pairs of a cell and a facet.
        """
        set_numbers = self.details.tag_set_numbers
        if set_numbers is None:
            return np.zeros(self.cells.shape, bool)
        has_tag = [not tag_set.isdisjoint(tags) for tag_set in self.details.tag_sets]
        # NO_TAG is -1, which picks the last entry.
        return np.array([*has_tag, False])[set_numbers]

    @cached_property
    def interior_points(self) -> Floats:
        """A point for each cell that tells which zone it is in: its anchor, or its centroid."""
        if self.details.anchors is not None:
            return self.details.anchors
        return self.push_forward(np.arange(len(self.cells)), np.full((len(self.cells), 2), 1 / 3))

    def cells_in(self, region: shapely.Geometry) -> Bools:
        """Return whether each cell is in a `region` whose border the mesh follows.

        The answer is exact, however small or curved the cells are.
        """
        shapely.prepare(region)
        return shapely.contains_xy(region, *self.interior_points.T)

    def push_forward(self, cells: Ints, reference_points: Floats) -> Floats:
        """Map reference points to physical points, shape (num_points, 2).

        Args:
            cells: The cell of each point, shape (num_points,).
            reference_points: Shape (num_points, 2).
        """
        points = np.einsum(
            "pv,pvx->px", vertex_weights(reference_points), self.cell_vertices(cells)
        )
        return self._add_curved_part(points, cells, reference_points, 0)

    def offsets(self, cells: Ints, reference_points: Floats) -> Floats:
        """Map reference points to their offsets from their cells' first vertices, (num_points, 2).

        Unlike the physical points, the offsets keep all their digits in a tiny cell.

        Args:
            cells: The cell of each point, shape (num_points,).
            reference_points: Shape (num_points, 2).
        """
        corners = self.cell_vertices(cells)
        offsets = np.einsum("pv,pvx->px", reference_points, corners[:, 1:] - corners[:, :1])
        return self._add_curved_part(offsets, cells, reference_points, 0)

    def push_across(self, cells: Ints, reference_points: Floats) -> Floats:
        """Map the same reference points into each of some cells.

        Args:
            cells: Shape (num_cells,).
            reference_points: Shape (num_points, 2).

        Returns:
            The physical points, shape (num_cells, num_points, 2).
        """
        points = vertex_weights(reference_points) @ self.cell_vertices(cells)
        return self._add_curved_part_across(points, cells, reference_points)

    def offsets_across(self, cells: Ints, reference_points: Floats) -> Floats:
        """Find the `offsets` of the same `reference_points` in all `cells`, as `push_across`."""
        corners = self.cell_vertices(cells)
        offsets = reference_points @ (corners[:, 1:] - corners[:, :1])
        return self._add_curved_part_across(offsets, cells, reference_points)

    def jacobians(self, cells: Ints, reference_points: Floats) -> Floats:
        """Return ∂xᵢ/∂Xⱼ, shape (num_points, 2, 2).

        Its determinant is negative in a clockwise cell.

        Args:
            cells: The cell of each point, shape (num_points,).
            reference_points: The points X, shape (num_points, 2).
        """
        corners = self.cell_vertices(cells)
        affine = (corners[:, 1:] - corners[:, :1]).mT.copy()
        return self._add_curved_part(affine, cells, reference_points, 1)

    def hessians(self, cells: Ints, reference_points: Floats) -> Floats:
        """Return ∂²xᵢ/∂Xⱼ∂Xₖ, shape (num_points, 2, 2, 2).

        Args:
            cells: The cell of each point, shape (num_points,).
            reference_points: The points X, shape (num_points, 2).
        """
        return self._add_curved_part(np.zeros((len(cells), 2, 2, 2)), cells, reference_points, 2)

    def least_stretches(self) -> Floats:
        """Return each curved cell's least sampled Jacobian determinant over its straight cell's.

        The ratio is 1 for a straight cell, and negative for a cell that folds over.
        """
        cells = np.repeat(self.curved, len(SAMPLES))
        jacobians = self.jacobians(cells, np.tile(SAMPLES, (len(self.curved), 1)))
        areas = cross(jacobians[..., 0], jacobians[..., 1]).reshape(-1, len(SAMPLES))
        return (areas / doubled_areas(self.cell_vertices(self.curved))[:, None]).min(axis=1)

    @cached_property
    def cusp_vertices(self) -> Ints:
        """The vertex at which the two facets of each curved cell touch, or -1 if none do."""
        cells = np.repeat(self.curved, 3)
        jacobians = self.jacobians(cells, np.tile(VERTICES, (len(self.curved), 1)))
        # The two reference edges that leave each vertex, shape (3, 2, 2), as columns.
        leaving = (VERTICES[FACETS] - VERTICES[:, None]).mT
        first, second = np.moveaxis(jacobians.reshape(-1, 3, 2, 2) @ leaving, -1, 0)
        sines = np.abs(cross(first, second)) / (norm(first) * norm(second))
        return np.where(sines.min(axis=1) < CUSP_SINE, sines.argmin(axis=1), -1)

    def evaluate_clear_of_cusps(
        self,
        evaluate: Callable[[Ints, Floats], Floats],
        cells: Ints,
        reference_points: Floats,
        clearance: float,
    ) -> Floats:
        """Evaluate a gradient, and extrapolate it into the tips of cusps.

        Where a curve touches a line, the cell between them has no width at its tip. The error of a
        gradient in it grows like 1 / r there, although the true gradient is smooth. So near the tip
        the gradient is continued linearly from two points further out on the same ray.

        Args:
            evaluate: Takes cells and reference points, and returns shape (num_points, n).
            cells: The cell of each point, shape (num_points,).
            reference_points: Shape (num_points, 2).
            clearance: The share of a cusp's length, up to a half, in which to extrapolate.
        """
        curved, rows = self.details.rows(cells)
        if not len(curved):
            return evaluate(cells, reference_points)
        tips = self.cusp_vertices[rows]
        depths = 1 - vertex_weights(reference_points[curved])[np.arange(len(curved)), tips]
        is_near = (tips >= 0) & (depths < clearance)
        if not is_near.any():
            return evaluate(cells, reference_points)

        near = curved[is_near]
        depths = depths[is_near, None]
        apexes = VERTICES[tips[is_near]]
        # Each ray reaches the opposite facet. That of the tip itself runs through the centroid.
        is_at_tip = depths < _AT_TIP
        rays = (reference_points[near] - apexes) / np.where(is_at_tip, 1, depths)
        # The centroid, at (1/3, 1/3), is two thirds of the way to that facet.
        rays = np.where(is_at_tip, 1.5 * (1 / 3 - apexes), rays)
        moved_points = reference_points.copy()
        moved_points[near] = apexes + clearance * rays
        values = evaluate(cells, moved_points)
        further = evaluate(cells[near], apexes + 2 * clearance * rays)
        values[near] += (1 - depths / clearance) * (values[near] - further)
        return values

    def _add_curved_part(
        self, affine: Floats, cells: Ints, reference_points: Floats, order: int
    ) -> Floats:
        """Add the non-affine part of the map's derivative of this order to `affine`, in place."""
        details = self.details
        curved, rows = details.rows(cells)
        # Each point takes the bulges of three facets, with two coordinates for each term.
        for part in chunks(len(curved), 6 * details.bulges.shape[2]):
            points = reference_points[curved[part]]
            affine[curved[part]] += blend_bulges(details.bulges[rows[part]], points, order)
            if details.inner is not None and details.geometry is not None:
                table = np.asarray(details.geometry.tabulate(order, points.copy()), float)
                table = table[np.array(BASIX_DERIVATIVES[order]), ..., 0]
                inner = details.inner[rows[part]]
                affine[curved[part]] += np.einsum("...pn,pnx->px...", table, inner)
        return affine

    def _add_curved_part_across(
        self, affine: Floats, cells: Ints, reference_points: Floats
    ) -> Floats:
        """Add the map's non-affine part to points of shape (num_cells, num_points, 2), in place."""
        details = self.details
        curved, rows = details.rows(cells)
        if not len(curved):
            return affine
        # Shape (num_points, 3): the coordinates λᵢ and λⱼ of the two ends of each facet.
        λi, λj = np.moveaxis(vertex_weights(reference_points)[:, FACETS], -1, 0)
        series = bulges.series_table((1 + λj - λi) / 2, details.bulges.shape[2])
        blends = ((λi * λj)[..., None] * series).reshape(len(reference_points), -1)
        affine[curved] += blends @ details.bulges[rows].reshape(len(rows), -1, 2)
        if details.inner is not None and details.geometry is not None:
            table = np.asarray(details.geometry.tabulate(0, reference_points.copy()), float)
            affine[curved] += table[0, ..., 0] @ details.inner[rows]
        return affine


def blend_bulges(cell_bulges: Floats, reference_points: Floats, order: int) -> Floats:
    """Evaluate the sum of the blending terms λᵢ λⱼ g(t) at one point in each of some cells.

    Args:
        cell_bulges: The bulges of the facets of each point's cell, (num_points, 3, num_terms, 2).
        reference_points: Shape (num_points, 2).
        order: 0 for the value, 1 for the gradient, or 2 for the Hessian, in reference coordinates.

    Returns:
        Shape (num_points, 2), with a further axis of length 2 for each derivative.
    """
    λ = vertex_weights(reference_points)
    total = np.zeros((len(reference_points), 2, *(2,) * order))
    for facet, (i, j) in enumerate(FACETS):
        curved = np.flatnonzero(cell_bulges[:, facet].any(axis=(1, 2)))
        if not len(curved):
            continue
        bulge = cell_bulges[curved, facet]
        λi = λ[curved, i]
        λj = λ[curved, j]
        t = (1 + λj - λi) / 2
        grad_t = (GRADIENTS[j] - GRADIENTS[i]) / 2
        grad_product = np.outer(λj, GRADIENTS[i]) + np.outer(λi, GRADIENTS[j])
        # g[k] is the k-th derivative of g. The rest is the product rule.
        g = [
            np.einsum("pk,pkx->px", bulges.series_table(t, bulge.shape[1], k), bulge)
            for k in range(order + 1)
        ]
        leading = (λi * λj)[:, None] * g[order]
        if order == 0:
            total[curved] += leading
        elif order == 1:
            total[curved] += leading[..., None] * grad_t + g[0][..., None] * grad_product[:, None]
        else:
            # The Hessian is this matrix plus its transpose.
            half = leading[..., None, None] * np.outer(grad_t, grad_t) / 2
            half += g[1][..., None, None] * grad_product[:, None, :, None] * grad_t
            half += g[0][..., None, None] * np.outer(GRADIENTS[i], GRADIENTS[j])
            total[curved] += half + half.mT
    return total
