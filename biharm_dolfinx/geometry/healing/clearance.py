"""Recognise, in a few array operations, a small model that has nothing to heal.

Most small plates are one polygon, with supports along whole sides. Building a `Network` for them
would take a tenth of their solve, only to find that nothing moves. So `layout` asks here first. The
test is cautious: a model that fails it may still be exact, and is then healed to no effect.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from ...arrays import cross, distance_to_segment, dot
from .conditions import GREATEST_KINK
from .figures import Figure
from .network import DETAIL_WIDTH

# Chosen by trial: with more segments, comparing all pairs of them saves no time.
MOST_SEGMENTS = 60


def are_clear(figures: Sequence[Figure], snap: float) -> bool:
    """Tell whether figures are straight segments that share their ends exactly, or keep apart.

    Args:
        figures: All the figures of a model, in the same coordinates.
        snap: The distance within which healing would make points and lines coincide.

    Returns:
        True only if no two segments cross, come close, or run on from each other at a slight kink.
    """
    paths = [path for figure in figures for path in figure.paths]
    if any(path.curves or not len(path.pieces) for path in paths):
        return False
    # As complex numbers x + iy, ends can be sorted, so that a segment counts once either way round.
    chords = np.concatenate([path.pieces.chords for path in paths]) @ [1, 1j]
    distinct = np.array(list(set(map(tuple, np.sort(chords, axis=1).tolist()))))
    if len(distinct) > MOST_SEGMENTS or (distinct[:, 0] == distinct[:, 1]).any():
        return False
    segments = np.stack([distinct.real, distinct.imag], axis=-1)
    starts = segments[:, 0]
    ends = segments[:, 1]

    # Shape (num_ends, num_segments): each end of each segment, against every segment.
    is_own_end = (distinct.reshape(-1, 1, 1) == distinct).any(axis=2)
    distances = distance_to_segment(segments.reshape(-1, 1, 2), starts, ends)
    if (distances[~is_own_end] <= DETAIL_WIDTH * snap).any():
        return False

    rows, others = np.nonzero(is_own_end)
    is_pair = rows // 2 != others
    first = (ends - starts)[rows[is_pair] // 2]
    second = (ends - starts)[others[is_pair]]
    if (np.abs(cross(first, second)) <= GREATEST_KINK * np.abs(dot(first, second))).any():
        return False
    return bool(shapely.is_simple(shapely.multilinestrings(segments)))
