"""Take over a mesh that the user made: find its boundary, and label its facets."""

from dataclasses import replace
from typing import Any

from mpi4py import MPI

import dolfinx
import numpy as np

from ..arrays import Bools, Floats, Ints, cross
from ..dolfinx_private import topology_of
from ..errors import InputError
from ..geometry.boundary import Boundary
from ..geometry.polygon import checked_stretches, extent, mesh_noise
from ..geometry.triangulation import FACETS, Triangulation, chain_loops, doubled_areas
from ..parallel import together
from .distributed import PlateMesh, vertex_points
from .labelled import INTERIOR, LabelledMesh


def adopt_triangulation(mesh: Triangulation, clamped: Any) -> tuple[Boundary, LabelledMesh]:
    edges = mesh.boundary_edges()
    boundary, sides = _boundary_of(edges, mesh.points, np.zeros(len(edges), bool), clamped)
    points = mesh.points - boundary.origin
    return boundary, LabelledMesh.from_edges(points, mesh.cells, edges, sides)


def adopt_distributed(mesh: dolfinx.mesh.Mesh, clamped: Any) -> tuple[Boundary, PlateMesh]:
    """Collective. Every rank gets the whole boundary, but only its own cells."""
    _check_flat_triangles(mesh)
    comm, topology = mesh.comm, mesh.topology
    topology.create_connectivity(1, 2)
    count = topology.index_map(2).size_local
    facet_numbers = topology.connectivity(2, 1).array.reshape(-1, 3)[:count]
    exterior = dolfinx.mesh.exterior_facet_indices(topology)
    cells, facets = np.nonzero(np.isin(facet_numbers, exterior))
    points = vertex_points(mesh)
    vertices = topology.connectivity(2, 0).array.reshape(-1, 3)[:count]
    areas = doubled_areas(points[vertices])
    ends = vertices[cells[:, None], FACETS[facets]]
    ends = np.where(areas[cells, None] < 0, ends[:, ::-1], ends)

    with together(comm):
        if not (np.isfinite(areas) & (areas != 0)).all():
            raise InputError("The mesh has cells with no area, or with NaN vertices. Remesh it.")
        tagged = _tagged_facets(clamped, mesh, exterior)
    is_tagged = np.isin(facet_numbers[cells, facets], [] if tagged is None else tagged)
    numbers = topology.index_map(0).local_to_global(ends.ravel())
    parts = comm.allgather((numbers, points[ends.ravel()], is_tagged))
    numbers, places, is_tagged = (np.concatenate(each) for each in zip(*parts, strict=True))
    if not len(numbers):
        raise InputError("The mesh has no cells. Give a mesh of the plate.")
    if tagged is not None and not is_tagged.any():
        raise InputError("clamped tags no facet on the mesh's boundary. Check the tag's value.")
    if isinstance(clamped, tuple | list) and tagged is not None:
        present = np.concatenate(comm.allgather(np.unique(clamped[0].values)))
        for value in np.setdiff1d(clamped[1], present):
            raise InputError(f"No facet has the tag {value}. The tags are {np.unique(present)}.")
    _, first, edges = np.unique(numbers, return_index=True, return_inverse=True)
    spokes = (places - places[0]).reshape(-1, 2, 2)
    fine_area = cross(spokes[:, 0], spokes[:, 1]).sum() / 2
    stretches = clamped if tagged is None else None
    boundary, sides = _boundary_of(edges.reshape(-1, 2), places[first], is_tagged, stretches)

    if comm.allreduce(np.abs(areas).sum()) / 2 > (1 + 1e-9) * fine_area:
        raise InputError("The mesh is tangled: some of its cells overlap. Remesh the plate.")
    start = sum(len(part[2]) for part in parts[: comm.rank])
    labels = np.full((count, 3), INTERIOR, np.int32)
    labels[cells, facets] = sides[start : start + len(cells)]
    return boundary, PlateMesh.of(mesh, points - boundary.origin, labels, user_mesh=mesh)


def _boundary_of(edges: Ints, points: Floats, tagged: Bools, clamped: Any) -> tuple[Boundary, Ints]:
    """The boundary that these directed edges form, and the side that each lies on."""
    loops = chain_loops(edges, points)
    order = np.concatenate(loops)
    fine = Boundary.of_rings([points[edges[loop, 0]] for loop in loops])
    covered = fine.covered_by(checked_stretches(clamped, "clamped"), "clamped")
    noise = mesh_noise(points[edges[:, 0]])
    boundary, sides = replace(fine, clamped=covered | tagged[order]).merged(noise)
    return boundary, sides[np.argsort(order)]


def _tagged_facets(clamped: Any, mesh: dolfinx.mesh.Mesh, exterior: Ints) -> Ints | None:
    """The facets that `clamped` names, if it is MeshTags, (MeshTags, values) or facet numbers."""
    if isinstance(clamped, np.ndarray) and clamped.ndim == 1 and clamped.dtype.kind in "iu":
        return clamped
    values = None
    if isinstance(clamped, tuple | list) and len(clamped) == 2 and hasattr(clamped[0], "indices"):
        clamped, values = clamped
    if not isinstance(clamped, dolfinx.mesh.MeshTags):
        return None
    if clamped.topology is not topology_of(mesh) and clamped.topology is not mesh.topology:
        raise InputError("clamped tags the facets of another mesh. Give this mesh's tags.")
    if clamped.dim != 1:
        raise InputError(f"clamped must tag facets, not entities of dimension {clamped.dim}.")
    facets = clamped.indices if values is None else clamped.indices[np.isin(clamped.values, values)]
    inner = np.setdiff1d(facets, exterior)
    if (inner < clamped.topology.index_map(1).size_local).any():
        raise InputError("clamped tags facets inside the plate. Only the boundary can be clamped.")
    return facets


def _check_flat_triangles(mesh: dolfinx.mesh.Mesh) -> None:
    if mesh.topology.cell_type != dolfinx.mesh.CellType.triangle:
        raise InputError(
            f"The mesh has {mesh.topology.cell_name()} cells. Give a mesh of triangles, "
            "or the plate as a Polygon."
        )
    x = mesh.geometry.x
    if x.dtype != np.float64:
        raise InputError("The mesh is in single precision. Create it with dtype=numpy.float64.")
    box = np.array([x.min(axis=0, initial=np.inf), x.max(axis=0, initial=-np.inf)])
    boxes = np.array(mesh.comm.allgather(box))
    box = np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])
    if extent(box[:, 2:]) > 1e-9 * extent(box):
        raise InputError("The mesh is not planar: z varies. Put the plate in a plane z = constant.")
    nodes = mesh.geometry.dofmaps[0]
    if nodes.shape[1] > 3:
        domain: Any = mesh.ufl_domain()
        reference = domain.ufl_coordinate_element().basix_element.points
        affine = np.c_[1 - reference.sum(axis=1), reference] @ x[nodes[:, :3]]
        bulge = mesh.comm.allreduce(np.abs(affine - x[nodes]).max(initial=0), MPI.MAX)
        if bulge > 1e-9 * extent(box):
            raise InputError(
                "The mesh has curved cells, and a hinged curve is not the limit of hinged "
                "polygons. Give a mesh with straight sides."
            )
