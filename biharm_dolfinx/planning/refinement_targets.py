"""Refinement targets: places where the cells of the next mesh must be smaller.

The adaptive loop generates a new mesh at most steps, so it cannot mark cells by their numbers.
It records where cells were too large instead, and how small they should be. A target at a singular
point is met by more *mesh layers*, the rings of cells that shrink towards the point, and any other
target by bisection.
"""

from dataclasses import dataclass, field
from typing import Self

from mpi4py import MPI

import numpy as np
import shapely

from ..arrays import Bools, Floats
from ..geometry.triangulation import diameters
from ..mesh.bisection import bisect_while
from ..mesh.labelled import LabelledMesh

# Chosen by trial: a mesh that imitates another may have cells this much larger, since bisection
# halves.
IMITATION_SLACK = 1.2
# The half width of a target at a point, over its cell size. Zero would ask for mesh layers.
POINT_HALF_WIDTH = 1e-3


@dataclass(frozen=True, eq=False)
class RefinementTargets:
    """Squares, each with the largest diameter of the cells that may touch it.

    Attributes:
        centres: Shape (num_targets, 2), in the boundary's coordinates.
        half_widths: Shape (num_targets,). Zero for a target at a singular point.
        cell_sizes: Shape (num_targets,), the largest diameter allowed.
    """

    centres: Floats = field(default_factory=lambda: np.empty((0, 2)))
    half_widths: Floats = field(default_factory=lambda: np.empty(0))
    cell_sizes: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def at_singular_points(cls, points: Floats, tip_sizes: Floats) -> Self:
        """Ask for mesh layers.

        Args:
            points: Shape (num_targets, 2), singular vertices of the mesh.
            tip_sizes: Shape (num_targets,), the size wanted of the tip cells at each.
        """
        return cls(points, np.zeros(len(points)), tip_sizes)

    @classmethod
    def at_points(cls, points: Floats, cell_sizes: Floats) -> Self:
        """Ask for bisection of the cells that touch some points.

        Args:
            points: Shape (num_targets, 2).
            cell_sizes: Shape (num_targets,), the largest diameter of the cells at each.
        """
        return cls(points, POINT_HALF_WIDTH * cell_sizes, cell_sizes)

    @classmethod
    def imitating(cls, mesh: LabelledMesh) -> Self:
        """Make the targets that refine another mesh until it is about as fine as this one."""
        vertices = mesh.cell_vertices()
        sizes = diameters(vertices)
        return cls(vertices.mean(axis=1), 1e-6 * sizes, IMITATION_SLACK * sizes)

    @classmethod
    def concatenate(cls, *parts: Self) -> Self:
        """Join any number of sets of targets, in their order."""
        parts = (cls(), *parts)
        return cls(
            np.concatenate([part.centres for part in parts]),
            np.concatenate([part.half_widths for part in parts]),
            np.concatenate([part.cell_sizes for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.centres)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, RefinementTargets):
            return NotImplemented
        return np.array_equal(self._as_rows(), other._as_rows())

    __hash__ = None  # type: ignore[assignment]

    @property
    def wants_layers(self) -> Bools:
        """Whether each target asks for mesh layers at a singular point."""
        return self.half_widths == 0

    def select(self, mask: Bools) -> Self:
        """Keep the targets at which a mask of shape (num_targets,) is true."""
        return type(self)(self.centres[mask], self.half_widths[mask], self.cell_sizes[mask])

    def no_smaller_than(self, least_sizes: Floats | float) -> Self:
        """Raise the cell sizes to a lower bound, which is one number or one for each target."""
        return type(self)(self.centres, self.half_widths, np.maximum(self.cell_sizes, least_sizes))

    def unique(self) -> Self:
        """Sort the targets and drop repeated ones."""
        rows = np.unique(self._as_rows(), axis=0)
        return type(self)(rows[:, :2], rows[:, 2], rows[:, 3])

    def allgather(self, comm: MPI.Comm) -> Self:
        """Join the targets of all ranks, in an order that no partition changes. Collective."""
        return self.concatenate(*comm.allgather(self)).unique()

    def _as_rows(self) -> Floats:
        return np.column_stack([self.centres, self.half_widths, self.cell_sizes])


def refine_to_targets(
    mesh: LabelledMesh, targets: RefinementTargets, most_cells: int, *, sparingly: bool = False
) -> LabelledMesh:
    """Bisect cells until they are small enough for every target that they touch.

    Args:
        mesh: A whole mesh, on one rank.
        targets: Where the cells must be smaller.
        most_cells: Bisection stops once the mesh has this many cells.
        sparingly: Passed on to `bisect_while`.

    Returns:
        The refined mesh.
    """
    if not len(targets):
        return mesh
    lower_left = targets.centres - targets.half_widths[:, None]
    upper_right = targets.centres + targets.half_widths[:, None]
    squares = shapely.STRtree(shapely.box(*lower_left.T, *upper_right.T))

    def is_too_large(vertices: Floats) -> Bools:
        cells, touched = squares.query(shapely.polygons(vertices), "intersects")
        allowed = np.full(len(vertices), np.inf)
        np.minimum.at(allowed, cells, targets.cell_sizes[touched])
        return diameters(vertices) > allowed

    return bisect_while(mesh, is_too_large, most_cells, sparingly=sparingly)
