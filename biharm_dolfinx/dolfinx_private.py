"""Every use of DOLFINx beyond its public Python interface, which may change in any release.

`create_mesh` reorders cells in far more than linear time, and every object that it makes holds a
communicator. These calls build DOLFINx's objects from plain arrays, when they are needed.
"""

import functools
from typing import Any

from mpi4py import MPI

import basix.ufl
import dolfinx
import numpy as np
import ufl
from dolfinx import cpp, fem
from dolfinx.common import IndexMap

from .arrays import Floats, Ints
from .environment import require_version

require_version(dolfinx.__version__)

type Topology = Any
# For the messages by which ranks find who has their ghosts.
TAG = 1207


def index_map(comm: MPI.Comm, owned: int, ghosts: Ints, owners: Ints) -> IndexMap:
    """Collective."""
    if comm.size == 1:
        return IndexMap(comm, owned)
    return IndexMap(comm, owned, ghosts.astype(np.int64), owners.astype(np.int32), TAG)


def adjacency(links: Ints, offsets: Ints | None = None) -> Any:
    links = np.ascontiguousarray(links, dtype=np.int32)
    if offsets is None:
        return cpp.graph.AdjacencyList_int32(links)
    return cpp.graph.AdjacencyList_int32(links, offsets.astype(np.int32))


def new_topology(vertex_map: IndexMap, cells: Ints) -> Topology:
    """A topology with no ghost cells, numbered just as given. Collective."""
    cell_map = IndexMap(vertex_map.comm, len(cells))
    numbers = np.arange(*cell_map.local_range, dtype=np.int64)
    triangle = cpp.mesh.CellType.triangle
    return cpp.mesh.Topology(triangle, vertex_map, cell_map, adjacency(cells), numbers)


def topology_of(mesh: dolfinx.mesh.Mesh) -> Topology:
    return mesh.topology._cpp_object


def create_edges(topology: Topology) -> None:
    """Collective."""
    # The public wrapper knows how many threads this version wants to be told of.
    dolfinx.mesh.Topology(topology).create_entities(1)


def new_mesh(
    topology: Topology, node_map: IndexMap, nodes: Ints, points: Floats, degree: int = 1
) -> dolfinx.mesh.Mesh:
    """A mesh whose cells have these nodes, numbered as a Lagrange space's are. Collective."""
    element = basix.ufl.element("Lagrange", "triangle", degree, shape=(2,))
    numbers = np.append(np.arange(*node_map.local_range), node_map.ghosts)
    coordinates = fem.coordinate_element(element.basix_element)._cpp_object  # type: ignore[call-arg]
    geometry = cpp.mesh.Geometry_float64(node_map, nodes, coordinates, points, numbers)
    mesh = cpp.mesh.Mesh_float64(node_map.comm, topology, geometry)
    return dolfinx.mesh.Mesh(mesh, ufl.Mesh(element))


def number_nodes(topology: Topology, element: basix.ufl._ElementBase) -> tuple[IndexMap, Ints]:
    """Each cell's nodes, as `functionspace` would number them. Collective."""
    create_edges(topology)
    dofmap = cpp.fem.create_dofmap(topology.comm, topology, _element(element)[0])
    return dofmap.index_map, dofmap.map().copy()


def new_space(
    mesh: dolfinx.mesh.Mesh, element: basix.ufl._ElementBase, node_map: IndexMap, nodes: Ints
) -> fem.FunctionSpace:
    finite_element, layout = _element(element)
    dofmap = cpp.fem.DofMap(layout, node_map, 1, adjacency(nodes), 1)
    space = cpp.fem.FunctionSpace_float64(mesh._cpp_object, finite_element, dofmap)
    return fem.FunctionSpace(mesh, element, space)


@functools.cache
def _element(element: basix.ufl._ElementBase) -> tuple[Any, Any]:
    wrapped = fem.finiteelement(dolfinx.mesh.CellType.triangle, element, np.float64)._cpp_object
    return wrapped, cpp.fem.create_element_dof_layout(wrapped, [])
