"""Spatial indexes that find the segments, or the points, near many query points at once.

`SegmentIndex` wraps shapely's STRtree. `PointIndex` wraps SciPy's KDTree, which it imports only for
large queries, because that import would slow every small run.
"""

from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ..arrays import Floats, Ints, chunks, dot


class SegmentIndex:
    """Straight segments in a search tree.

    Attributes:
        starts: The first point of each segment, shape (num_segments, 2).
        ends: The last point of each segment, shape (num_segments, 2).
        lines: The segments as shapely line strings.
        tree: The STRtree of `lines`.
    """

    def __init__(self, starts: Floats, ends: Floats) -> None:
        self.starts = starts
        self.ends = ends
        self.lines = shapely.linestrings(np.stack([starts, ends], axis=1))
        self.tree = shapely.STRtree(self.lines)
        both_ends = np.concatenate([starts, ends])
        self._box = both_ends.min(axis=0, initial=np.inf), both_ends.max(axis=0, initial=-np.inf)

    def near(self, points: Floats, reach: Floats | float) -> tuple[Ints, Ints]:
        """Find every pair of a point and a segment that are within reach of each other.

        Args:
            points: Shape (num_points, 2).
            reach: The largest distance, for each point or for all.

        Returns:
            The point's number and the segment's number, for each pair.
        """
        # Making shapely's points is most of the cost, so those far from all segments are left out.
        low, high = self._box
        x, y = points.T
        beyond_x = np.maximum(low[0] - x, x - high[0])
        beyond_y = np.maximum(low[1] - y, y - high[1])
        near = np.flatnonzero(np.maximum(beyond_x, beyond_y) <= reach)
        reaches = np.broadcast_to(reach, len(points))[near]
        rows, segments = self.tree.query(shapely.points(points[near]), "dwithin", reaches)
        return near[rows], segments

    def distances(self, points: Floats) -> Floats:
        """Return the distance from each of `points`, shape (n, 2), to the nearest segment."""
        _, distances = self.tree.query_nearest(
            shapely.points(points), return_distance=True, all_matches=False
        )
        return distances


# Chosen by trial: below this many pairs, comparing them all is quicker than importing and building
# a tree.
FEW_PAIRS = 2_000_000


class PointIndex:
    """A search for the nearest of some `points`, shape (num_points, 2)."""

    def __init__(self, points: Floats) -> None:
        self.points = points

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.points)

    def query(self, others: Floats) -> tuple[Floats, Ints]:
        """Find the nearest indexed point to each query point.

        Args:
            others: The query points, shape (num_queries, 2).

        Returns:
            The distances, which are infinite if the index is empty, and the nearest points'
                numbers.
        """
        if not len(self.points):
            return np.full(len(others), np.inf), np.zeros(len(others), int)
        if len(others) * len(self.points) > FEW_PAIRS:
            return self._tree.query(others)
        nearest = np.empty(len(others), int)
        for chunk in chunks(len(others), len(self.points)):
            x = others[chunk, 0, None] - self.points[:, 0]
            y = others[chunk, 1, None] - self.points[:, 1]
            nearest[chunk] = (x * x + y * y).argmin(axis=1)
        offsets = others - self.points[nearest]
        return np.sqrt(dot(offsets, offsets)), nearest
