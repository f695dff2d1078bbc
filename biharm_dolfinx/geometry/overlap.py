"""Tell lines that run along each other from lines that only cross or touch.

A curve stays within a small distance of a line that it touches for a length that goes like the
square root of that distance. So the length for which two lines are close does not tell. But lines
that run together part only at a vertex of one of them.
"""

import numpy as np

from ..arrays import Floats
from .curve_set import CurveSet

# Chosen by trial: a stretch between vertices is shared if it is on the other line at these shares
# of its length.
STATIONS = (0.3, 0.7)
# Safety factor: a stretch that is shorter than so many tolerances is a point.
SHORTEST_STRETCH = 8


def find_shared_point(line: CurveSet, other: CurveSet, tolerance: float) -> Floats | None:
    """Find a point of a stretch that a `line` shares with an `other`, or None if there is none.

    Points within the `tolerance` of a line are on it.
    """
    if not len(other):
        return None
    vertices = np.concatenate([line.starts, line.ends, other.starts, other.ends])
    _, pieces, cuts = line.near(vertices, tolerance)
    order = np.lexsort([cuts, pieces])
    pieces = pieces[order]
    cuts = cuts[order]
    spans = np.diff(cuts)
    is_stretch = np.diff(pieces) == 0
    is_stretch &= spans * line.lengths[pieces[1:]] > SHORTEST_STRETCH * tolerance

    t = (cuts[:-1, None] + spans[:, None] * STATIONS)[is_stretch]
    stations = line.at(np.repeat(pieces[1:][is_stretch], len(STATIONS)), t.ravel())
    is_on_other = np.isin(np.arange(len(stations)), other.near(stations, tolerance)[0])
    is_shared = is_on_other.reshape(t.shape).all(axis=1)
    return stations[len(STATIONS) * is_shared.argmax()] if is_shared.any() else None
