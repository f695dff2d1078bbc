"""Straight segments with a spatial index."""

import numpy as np
import shapely

from ..arrays import Floats, Ints


class Segments:
    def __init__(self, starts: Floats, ends: Floats) -> None:
        self.starts, self.ends = starts, ends
        self.lines = shapely.linestrings(np.stack([starts, ends], axis=1))
        self.tree = shapely.STRtree(self.lines)

    def near(self, points: Floats, reach: Floats | float) -> tuple[Ints, Ints]:
        """Pairs of a point's number and a segment's."""
        which, segments = self.tree.query(shapely.points(points), "dwithin", reach)
        return which, segments

    def distances(self, points: Floats) -> Floats:
        found = self.tree.query_nearest(
            shapely.points(points), return_distance=True, all_matches=False
        )
        return found[1]
