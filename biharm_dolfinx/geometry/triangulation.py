"""A triangle mesh as plain arrays, and the elementary geometry of triangles.

The file readers return a `Triangulation`, which needs neither DOLFINx nor MPI. The functions and
the numbering of a cell's facets are shared by all the mesh code.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, cross, norm
from ..errors import InputError, format_point

# The vertices of the reference triangle.
VERTICES = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
# Facet i lies opposite vertex i, as in Basix, and runs anticlockwise round the cell.
FACETS = np.array([[1, 2], [2, 0], [0, 1]])


@dataclass(frozen=True, eq=False)
class Triangulation:
    """A mesh of triangles, whose edges may be curved.

    Attributes:
        points: The vertices, shape (num_points, 2). Each face of a slit has its own.
        cells: Vertex numbers, anticlockwise, shape (num_cells, 3).
        curved_edges: The two vertex numbers of each curved edge, shape (num_curved, 2).
        edge_nodes: The evenly spaced inner nodes of those edges, shape (num_curved, num_inner, 2).
    """

    points: Floats
    cells: Ints
    curved_edges: Ints | None = None
    edge_nodes: Floats | None = None

    def nodes_along(self, edges: Ints) -> Floats | None:
        """Return the geometry nodes of some edges, from end to end.

        Args:
            edges: Pairs of vertex numbers, shape (num_edges, 2).

        Returns:
            Shape (num_edges, num_nodes, 2), or None if the mesh has no curved edge.
        """
        if self.curved_edges is None or self.edge_nodes is None or not len(self.curved_edges):
            return None
        starts, ends = self.points[edges.T]
        nodes = np.linspace(starts, ends, self.edge_nodes.shape[1] + 2, axis=1)
        match, backwards = matching_edges(edges, self.curved_edges)
        inner = self.edge_nodes[match]
        inner = np.where(backwards[:, None, None], inner[:, ::-1], inner)
        nodes[match >= 0, 1:-1] = inner[match >= 0]
        return nodes

    def edge_numbers(self) -> Ints:
        """Number the edges, and return the edge on each facet of each cell, (num_cells, 3)."""
        ends = np.sort(self.cells[:, FACETS], axis=2).astype(np.int64)
        # One integer stands for each pair of vertices.
        keys = ends[..., 0] * len(self.points) + ends[..., 1]
        return np.unique(keys.ravel(), return_inverse=True)[1].reshape(-1, 3)

    def boundary_facets(self) -> tuple[Ints, Ints]:
        """Return the cell and the local facet number of each facet on the boundary."""
        edges = self.edge_numbers()
        cells, facets = np.nonzero(np.bincount(edges.ravel())[edges] == 1)
        return cells, facets

    def boundary_edges(self) -> Ints:
        """Return the boundary's vertex pairs, (num_edges, 2), with the plate on their left."""
        cells, facets = self.boundary_facets()
        return self.cells[cells[:, None], FACETS[facets]]


def matching_edges(wanted: Ints, edges: Ints) -> tuple[Ints, Bools]:
    """Look up pairs of vertices in a list of edges, whichever way they run.

    Args:
        wanted: The pairs to look for, shape (..., 2).
        edges: The list to look in, shape (num_edges, 2), which must not be empty.

    Returns:
        For each pair, its row of `edges` or -1, and whether that row runs the other way.
    """
    keys = _undirected_keys(edges)
    wanted_keys = _undirected_keys(wanted)
    order = np.argsort(keys)
    # The remainder keeps a key beyond the last in range. It then matches none.
    match = order[np.searchsorted(keys[order], wanted_keys) % len(keys)]
    return np.where(keys[match] == wanted_keys, match, -1), edges[match, 0] != wanted[..., 0]


def _undirected_keys(edges: Ints) -> Ints:
    """Pack the two vertices of each edge into one integer, whichever way the edge runs."""
    lower = np.minimum(edges[..., 0], edges[..., 1]).astype(np.int64)
    higher = np.maximum(edges[..., 0], edges[..., 1])
    return lower << 32 | higher


def doubled_areas(corners: Floats) -> Floats:
    """Return twice the signed area of triangles with `corners` of shape (num_cells, 3, 2)."""
    return cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])


def diameters(corners: Floats) -> Floats:
    """Return the longest side of triangles with `corners` of shape (num_cells, 3, 2)."""
    a, b, c = corners.swapaxes(0, 1)
    return np.maximum(np.maximum(norm(b - a), norm(c - b)), norm(a - c))


def barycentric(corners: Floats, points: Floats) -> Floats:
    """Return the barycentric coordinates of points in triangles, shape (..., 3).

    Args:
        corners: The triangles' vertices, shape (..., 3, 2).
        points: One point for each triangle, shape (..., 2).
    """
    first = corners[..., 1, :] - corners[..., 0, :]
    second = corners[..., 2, :] - corners[..., 0, :]
    offset = points - corners[..., 0, :]
    area = cross(first, second)
    s = cross(offset, second) / area
    t = cross(first, offset) / area
    return np.stack([1 - s - t, s, t], axis=-1)


def vertex_weights(points: Floats) -> Floats:
    """Return the barycentric coordinates, (..., 3), of reference `points`, (..., 2)."""
    return np.concatenate([1 - (points[..., :1] + points[..., 1:]), points], axis=-1)


def anticlockwise(points: Floats, cells: Ints) -> Ints:
    """Return `cells`, which are triples of rows of `points`, with the clockwise ones reversed."""
    return np.where((doubled_areas(points[cells]) < 0)[:, None], cells[:, ::-1], cells)


def chain_loops(edges: Ints, points: Floats) -> list[Ints]:
    """Sort directed edges into closed loops.

    Args:
        edges: Pairs of vertex numbers, shape (num_edges, 2).
        points: The vertices, which are used only in the message of an error.

    Returns:
        The edge numbers of each loop, in order.

    Raises:
        InputError: If a vertex does not have exactly one edge arriving and one leaving.
    """
    starts, counts = np.unique(edges[:, 0], return_counts=True)
    pinched = np.append(starts[counts > 1], np.setxor1d(starts, edges[:, 1]))
    if len(pinched):
        raise InputError(
            f"The mesh is not manifold: its boundary touches itself at "
            f"{format_point(points[pinched[0]])}. Separate or join the cells that meet there."
        )
    leaving = dict(zip(edges[:, 0].tolist(), range(len(edges)), strict=True))
    ends = edges[:, 1].tolist()
    loops = []
    for start in edges[:, 0].tolist():
        vertex = start
        loop = []
        while vertex in leaving:
            loop.append(leaving.pop(vertex))
            vertex = ends[loop[-1]]
        if loop:
            loops.append(np.array(loop))
    return loops
