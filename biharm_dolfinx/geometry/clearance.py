"""Distances to straight segments, counting only what lies in a given wedge."""

from collections.abc import Callable

import numpy as np
import shapely

from ..arrays import Bools, Floats, Ints, nearest_on_segment, norm


class Segments:
    """Segments with a spatial index. Anything nearer than `noise` is at the point itself.

    `owners` are the lines that they stand for, where several make up a curve.
    """

    def __init__(
        self, starts: Floats, ends: Floats, noise: float, owners: Ints | None = None
    ) -> None:
        self.starts, self.ends, self.noise = starts, ends, noise
        self.owners = np.arange(len(starts)) if owners is None else owners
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

    def clearance(
        self,
        points: Floats,
        headings: Floats,
        angles: Floats,
        reach: Floats,
        counts: Callable[[Ints, Ints], Bools] | None = None,
    ) -> Floats:
        """How far each wedge extends, up to `reach`. It opens anticlockwise from its heading.

        Looking only into the plate keeps a narrow notch, or a slit, from counting as thin.
        An infinite angle looks all round. `counts` picks the pairs of a point and an owner.
        """
        which, segments = self.near(points, reach)
        if counts is not None:
            heeded = counts(which, self.owners[segments])
            which, segments = which[heeded], segments[heeded]
        starts, ends = self.starts[segments] - points[which], self.ends[segments] - points[which]
        offsets = nearest_on_segment(np.zeros(2), starts, ends)
        distances = norm(offsets)
        bearing = (np.arctan2(offsets[:, 1], offsets[:, 0]) - headings[which]) % (2 * np.pi)
        margin = distances * np.minimum(bearing, angles[which] - bearing)
        seen = margin > 1e-6 * distances + 16 * self.noise
        seen |= np.isinf(angles[which]) & (distances > 16 * self.noise)
        result = reach.copy()
        np.minimum.at(result, which[seen], distances[seen])
        return result
