"""`PlateMesh`, the mesh that the solver works on, spread over the MPI ranks.

The mesh is plain arrays, so that a result which the user keeps holds no communicator of its own
(see `numbering`). DOLFINx's topologies and meshes are made from the arrays when they are needed,
and are never kept. DOLFINx partitions only the initial mesh. After that, each rank refines its own
cells (see `grading`).

`Refinement` records a *graded* refinement, which cuts every cell into four, unevenly at some
corners. A cell's tags, anchor and curves are described in `cell_geometry.CellData`.
"""

import functools
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

from mpi4py import MPI

import basix.ufl
import dolfinx
import numpy as np
import ufl

from .. import dolfinx_private
from ..arrays import Floats, Ints, chunks, cross
from ..geometry.triangulation import doubled_areas
from .cell_geometry import CellData, CellGeometry
from .labelled import INTERIOR, LabelledMesh
from .numbering import Numbering


@dataclass(frozen=True, eq=False)
class Refinement:
    """How a mesh came from its parent by graded refinement, as multigrid needs to know.

    Attributes:
        parent: The coarser mesh, whose cell i became the cells 4i to 4i + 3.
        between: The two local vertices of the parent that each owned vertex lies between, shape
            (num_owned, 2). An old vertex is listed twice.
        fraction: How far each owned vertex lies from the first of those two towards the second.
    """

    parent: "PlateMesh"
    between: Ints
    fraction: Floats


@dataclass(frozen=True, eq=False)
class PlateMesh(CellGeometry):
    """This rank's part of a mesh. It has the owned cells, and no ghost cells.

    Attributes:
        vertex_map: The parallel numbering of the vertices.
        cells: The local vertex numbers of each cell, shape (num_cells, 3).
        points: The owned and ghost vertices, relative to the boundary's origin, (num_points, 2).
        sides: The side of the `Boundary` that each facet lies on, or INTERIOR, (num_cells, 3).
        cell_count: The number of cells on all ranks together.
        refinement: The link to the coarser mesh, if this one was made by graded refinement.
        user_mesh: The user's DOLFINx mesh, if this is that mesh unrefined.
        original_cells: The number that each cell had before `distribute`.
        details: The cells' tags, anchors and curves.
    """

    vertex_map: Numbering
    cells: Ints
    points: Floats
    sides: Ints
    cell_count: int
    refinement: Refinement | None = None
    user_mesh: dolfinx.mesh.Mesh | None = None
    original_cells: Ints | None = None
    details: CellData = field(default_factory=CellData)

    @classmethod
    def of(
        cls, mesh: dolfinx.mesh.Mesh, points: Floats, sides: Ints, **optional_fields: Any
    ) -> Self:
        """Copy the owned cells and the vertex numbering of a DOLFINx mesh. Collective.

        Args:
            mesh: A mesh of triangles.
            points: The vertices, in the order of the mesh's topology, shape (num_points, 2).
            sides: The labels of the owned cells' facets, shape (num_cells, 3).
            **optional_fields: Further attributes of the result.
        """
        topology = mesh.topology
        cells = topology.connectivity(2, 0).array.reshape(-1, 3)[: len(sides)].copy()
        count = topology.index_map(2).size_global
        return cls(
            Numbering.of(topology.index_map(0)), cells, points, sides, count, **optional_fields
        )

    @property
    def comm(self) -> MPI.Comm:
        """The communicator over which the mesh is spread."""
        return self.vertex_map.comm

    def topology(self) -> dolfinx_private.Topology:
        """Return the user's DOLFINx topology, or a new one that must not be kept. Collective."""
        if self.user_mesh is not None:
            return dolfinx_private.topology_of(self.user_mesh)
        return dolfinx_private.new_topology(self.vertex_map.to_dolfinx(), self.cells)

    def find_edges(self) -> tuple[Numbering, Ints, Ints]:
        """Number the edges, without keeping the result. Collective.

        Returns:
            The parallel numbering of the edges, the edge on each facet of each cell, shape
                (num_cells, 3), and the two vertices of each edge, shape (num_edges, 2).
        """
        topology = self.topology()
        dolfinx_private.create_edges(topology)
        cell_edges = topology.connectivity(2, 1).array.reshape(-1, 3)[: len(self.cells)]
        ends = topology.connectivity(1, 0).array.reshape(-1, 2)
        return Numbering.of(topology.index_map(1)), cell_edges.copy(), ends.copy()

    @cached_property
    def _edges(self) -> tuple[Numbering, Ints, Ints]:
        return self.find_edges()

    @property
    def edge_map(self) -> Numbering:
        """The parallel numbering of the edges. Collective."""
        return self._edges[0]

    @property
    def edges(self) -> Ints:
        """The local edge number of each facet, shape (num_cells, 3). Collective."""
        return self._edges[1]

    @cached_property
    def is_curved(self) -> bool:
        """Whether any rank has a curved cell. Collective."""
        return self.comm.allreduce(len(self.curved) > 0, MPI.LOR)

    @cached_property
    def boundary_facets(self) -> tuple[Ints, Ints]:
        """The cell and the local facet number of each of this rank's facets on the boundary."""
        cells, facets = np.nonzero(self.sides != INTERIOR)
        return cells, facets

    def to_dolfinx(self, origin: Floats | float = 0.0) -> dolfinx.mesh.Mesh:
        """Return a new DOLFINx mesh of the straight cells, moved by `origin`. Collective."""
        topology = self.topology()
        cells = topology.connectivity(2, 0).array.reshape(-1, 3)
        points = self.points + origin
        return dolfinx_private.new_mesh(topology, topology.index_map(0), cells, points)

    @cached_property
    def determinants(self) -> Floats:
        """Twice the area of each cell. A curved cell counts as the triangle on its vertices."""
        # A cell's vertices are six numbers. Chunks keep the memory of a huge mesh down.
        parts = [
            np.abs(doubled_areas(self.cell_vertices(part))) for part in chunks(len(self.cells), 6)
        ]
        return np.concatenate([np.empty(0), *parts])

    def inverse_jacobians(self, cells: Ints | slice = slice(None)) -> Floats:
        """Return ∂Xᵢ/∂xⱼ of the affine map of `cells`, by default of all, (num_cells, 2, 2)."""
        corners = self.cell_vertices(cells)
        a = corners[:, 1] - corners[:, 0]
        b = corners[:, 2] - corners[:, 0]
        adjugate = np.stack([b[:, 1], -b[:, 0], -a[:, 1], a[:, 0]], axis=1).reshape(-1, 2, 2)
        return adjugate / cross(a, b)[:, None, None]

    @cached_property
    def _cache(self) -> dict[Hashable, Any]:
        return {}


def cached_on_mesh[*Arguments, T](
    function: Callable[[PlateMesh, *Arguments], T],
) -> Callable[[PlateMesh, *Arguments], T]:
    """Decorate a pure function of a mesh, so that its results are kept as long as the mesh lives.

    Args:
        function: Its first argument is the mesh. Its other arguments are hashable, or are arrays,
            which count as equal if their entries are.

    Returns:
        The function with a cache. Callers must not modify what it returns.
    """

    @functools.wraps(function)
    def cached(mesh: PlateMesh, *arguments: *Arguments) -> T:
        key = (function, *map(_hashable, arguments))
        if key not in mesh._cache:
            mesh._cache[key] = function(mesh, *arguments)
        result: T = mesh._cache[key]
        return result

    return cached


def _hashable(argument: Any) -> Hashable:
    return (argument.shape, argument.tobytes()) if isinstance(argument, np.ndarray) else argument


@functools.cache
def coordinate_element() -> basix.ufl._ElementBase:
    """Return the coordinate element of a mesh of straight triangles in the plane."""
    return basix.ufl.element("Lagrange", "triangle", 1, shape=(2,))


@functools.cache
def _coordinate_map() -> dolfinx.fem.CoordinateElement:
    return dolfinx.fem.coordinate_element(dolfinx.mesh.CellType.triangle, 1)


def _find_destinations(mesh: PlateMesh) -> tuple[Ints, Ints]:
    """List each cell's owner and then its neighbours' ranks, as adjacency data and offsets."""
    rank = mesh.comm.rank
    count = len(mesh.cells)
    edge_map = mesh.edge_map
    edges = mesh.edges
    # An inner edge has two cells. The sum of their ranks, less this rank, is the other's rank.
    cells_at_edges = np.bincount(edges.ravel(), minlength=edge_map.size_local + edge_map.num_ghosts)
    rank_sums = edge_map.accumulate(rank * cells_at_edges)
    neighbours = np.where(mesh.sides == INTERIOR, rank_sums[edges] - rank, rank)

    ranks = np.c_[np.full(count, rank), np.sort(neighbours, axis=1)].astype(np.int32)
    is_another_rank = (np.diff(ranks) != 0) & (ranks[:, 1:] != rank)
    is_listed = np.c_[np.ones(count, bool), is_another_rank]
    offsets = np.append(0, np.cumsum(is_listed.sum(axis=1))).astype(np.int32)
    return ranks[is_listed], offsets


def vertex_points(mesh: dolfinx.mesh.Mesh) -> Floats:
    """Return the vertices of a DOLFINx `mesh`, shape (num_vertices, 2), in its topology's order.

    The mesh's geometry nodes need not be in that order.
    """
    vertex_map = mesh.topology.index_map(0)
    points = np.zeros((vertex_map.size_local + vertex_map.num_ghosts, 2))
    vertices = mesh.topology.connectivity(2, 0).array.reshape(-1, 3)
    points[vertices] = mesh.geometry.x[mesh.geometry.dofmaps[0][:, :3], :2]
    return points


def distribute(whole: LabelledMesh, comm: MPI.Comm) -> PlateMesh:
    """Partition a mesh over the ranks. Collective.

    Args:
        whole: The whole mesh, the same on every rank.
        comm: The ranks to spread it over.
    """
    if comm.size == 1:
        cells = whole.cells.astype(np.int32)
        original_cells = np.arange(len(whole.cells))
        vertex_map = Numbering.new(comm, len(whole.points))
        return PlateMesh(
            vertex_map,
            cells,
            whole.points,
            whole.sides,
            len(cells),
            original_cells=original_cells,
            details=whole.details,
        )
    # The first rank gives DOLFINx all the cells, and the others give none.
    given = slice(None) if comm.rank == 0 else slice(0)
    mesh = dolfinx.mesh.create_mesh(
        comm, whole.cells[given], _coordinate_map(), whole.points[given]
    )
    original_cells = mesh.topology.original_cell_index.copy()
    points = vertex_points(mesh)
    sides = whole.sides[original_cells]
    details = whole.details.take(original_cells)
    return PlateMesh.of(mesh, points, sides, original_cells=original_cells, details=details)


def with_ghost_cells(mesh: PlateMesh) -> tuple[dolfinx.mesh.Mesh, Ints]:
    """Make a DOLFINx mesh with a layer of ghost cells, for interior facet integrals. Collective.

    Args:
        mesh: The mesh, whose cells all stay on their present ranks.

    Returns:
        The DOLFINx mesh, and for each of its owned cells the number of that cell in `mesh`.
    """
    comm = mesh.comm
    count = len(mesh.cells)
    if comm.size == 1:
        return mesh.to_dolfinx(), np.arange(count)
    destinations = dolfinx_private.adjacency(*_find_destinations(mesh))

    cells = mesh.vertex_map.local_to_global(mesh.cells.ravel()).reshape(-1, 3)
    ghosted = dolfinx.mesh.create_mesh(
        comm,
        cells,
        ufl.Mesh(coordinate_element()),
        mesh.points[: mesh.vertex_map.size_local],
        lambda *_: destinations,
    )
    first = sum(comm.allgather(count)[: comm.rank])
    return ghosted, ghosted.topology.original_cell_index[:count] - first
