"""Local refinement of a whole mesh on one rank.

The adaptive loop and the mesh generator mark cells. DOLFINx's `refine` splits them, and this module
passes the parents' sides, tags and curves on to the children.

A facet's *side* is the side of the plate's boundary that it lies on, and its *tags* number the
walls and other lines that it lies on. A *cusp* is a corner of no angle, where a curve touches a
line.
"""

from collections.abc import Callable

from mpi4py import MPI

import dolfinx
import numpy as np

from ..arrays import Bools, Floats, Ints, norm
from ..geometry.triangulation import FACETS, anticlockwise, barycentric
from .distributed import distribute, vertex_points
from .inheritance import find_parent_facets, inherit_cell_data, inherit_labels
from .labelled import LabelledMesh

# Chosen by trial: edges within this share of a cell's longest are halved with it, so that round-off
# does not choose between equal ones.
NEARLY_LONGEST = 0.999


def bisect(mesh: LabelledMesh, marked: Ints) -> LabelledMesh:
    """Halve the edges of the marked cells, and as many others as keep the mesh conforming.

    Args:
        mesh: The mesh to refine.
        marked: The numbers of the cells to refine.

    Returns:
        The refined mesh, whose new vertices on curved facets lie on the curves.
    """
    fine, _ = _halve_facets(mesh, marked.repeat(3), np.tile([0, 1, 2], len(marked)))
    return fine


def bisect_while(
    mesh: LabelledMesh,
    is_too_large: Callable[[Floats], Bools],
    most_cells: int,
    *,
    sparingly: bool = False,
) -> LabelledMesh:
    """Halve the edges of the cells that are too large, until none is.

    Args:
        mesh: The mesh to refine.
        is_too_large: Judges cells by their vertices, of shape (num_cells, 3, 2). The children of a
            cell that it passes are taken to pass too.
        most_cells: Bisection stops once the mesh has this many cells.
        sparingly: Whether to halve only the longest edge of such a cell. That takes more rounds,
            but leaves far fewer cells that are smaller than was asked.

    Returns:
        The refined mesh, whose new vertices on curved facets lie on the curves.
    """
    suspects = np.arange(mesh.cell_count)
    while mesh.cell_count < most_cells:
        marked = suspects[is_too_large(mesh.cell_vertices(suspects))]
        if not len(marked):
            break
        ends = mesh.cell_vertices(marked)[:, FACETS]
        lengths = norm(ends[:, :, 1] - ends[:, :, 0])
        least_share = NEARLY_LONGEST if sparingly else 0
        rows, facets = np.nonzero(lengths >= least_share * lengths.max(axis=1, keepdims=True))
        mesh, parents = _halve_facets(mesh, marked[rows], facets)
        suspects = np.flatnonzero(np.isin(parents, marked))
    return mesh


def _halve_facets(mesh: LabelledMesh, marked: Ints, facets: Ints) -> tuple[LabelledMesh, Ints]:
    """Halve one facet for each entry of `marked`. Return the new mesh, and its cells' parents."""
    coarse = distribute(mesh, MPI.COMM_SELF).to_dolfinx()
    coarse.topology.create_entities(1)
    cell_edges = coarse.topology.connectivity(2, 1).array.reshape(-1, 3)
    edges = np.unique(cell_edges[marked, facets])
    while True:
        points, cells, parents, in_parent = _split(mesh, coarse, edges)
        lopsided, tips = _lopsided_cusps(mesh, parents, in_parent)
        # The two facets that meet at vertex i have the numbers of the other two vertices.
        more_edges = np.union1d(edges, cell_edges[lopsided[:, None], FACETS[tips]])
        if len(more_edges) == len(edges):
            break
        edges = more_edges

    details, moves = inherit_cell_data(mesh, parents, in_parent)
    points[cells] = points[cells] + moves
    sides = inherit_labels(mesh.sides[parents], find_parent_facets(in_parent))
    return LabelledMesh(points, cells, sides, details), parents


def _split(
    mesh: LabelledMesh, coarse: dolfinx.mesh.Mesh, edges: Ints
) -> tuple[Floats, Ints, Ints, Floats]:
    """Return the children's points, cells and parents, and their vertices' places in those."""
    option = dolfinx.mesh.RefinementOption.parent_cell
    # In DOLFINx 0.11 the default partitioner leaks a communicator, and MPI has only 2,048 of them.
    fine, parents, _ = dolfinx.mesh.refine(coarse, edges, partitioner=None, option=option)
    parents = parents[fine.topology.original_cell_index]
    points = vertex_points(fine)
    cells = anticlockwise(points, fine.topology.connectivity(2, 0).array.reshape(-1, 3))
    # A new vertex has barycentric coordinates 0 or 1/2 in its parent.
    in_parent = barycentric(mesh.points[mesh.cells[parents]][:, None], points[cells])
    return points, cells, parents, np.round(2 * in_parent) / 2


def _lopsided_cusps(mesh: LabelledMesh, parents: Ints, in_parent: Floats) -> tuple[Ints, Ints]:
    """Find the parents with a cusp of which only one face was halved, and their cusps' vertices.

    A cell whose two faces touch at a vertex folds over there, unless they are equally long.
    """
    tips = np.full(len(mesh.cells), -1)
    if len(mesh.curved):
        tips[mesh.curved] = mesh.cusp_vertices
    children = np.flatnonzero(tips[parents] >= 0)
    # How near each vertex of each child is to the tip: 1, 1/2 or 0.
    nearness = in_parent[children, :, tips[parents[children]]]
    is_lopsided = (np.sort(nearness, axis=1) == [0, 0.5, 1]).all(axis=1)
    lopsided = parents[children[is_lopsided]]
    return lopsided, tips[lopsided]
