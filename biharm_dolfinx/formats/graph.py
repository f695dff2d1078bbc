"""Groups of things that are linked, or that lie together."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..arrays import Floats, Ints


def groups(count: int, links: Ints) -> Ints:
    """A group number, from 0 up, for each of `count` things that `links` (n, 2) join."""
    graph = coo_array((np.ones(len(links), bool), tuple(links.T)), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def clusters(points: Floats, reach: float) -> Ints:
    """A group number for each point, shared by those within `reach` of each other."""
    # Exact copies are taken out first, as a heap of n of them would make n² pairs.
    distinct, copies = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
    tree = KDTree(np.column_stack([distinct.real, distinct.imag]))
    return groups(len(distinct), tree.query_pairs(reach, output_type="ndarray"))[copies]


def first_of_group(labels: Ints) -> Ints:
    """For each thing, the position of the first one with its label."""
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return first[inverse]
