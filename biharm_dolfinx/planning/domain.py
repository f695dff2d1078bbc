"""The three kinds of domain, brought to one form."""

import os
from dataclasses import dataclass, replace
from typing import Any

from mpi4py import MPI

import dolfinx

from ..errors import InputError
from ..formats.domain import read_geometry
from ..geometry.boundary import Boundary
from ..geometry.polygon import Polygon
from ..geometry.stretches import boundary_of
from ..meshing.adoption import adopt_distributed, adopt_triangulation
from ..meshing.distributed import PlateMesh
from ..meshing.generation import Sizing
from ..meshing.labelled import LabelledMesh
from ..options import Settings
from ..parallel import lasting, on_first_rank
from . import memory


def read_domain(
    path: str | os.PathLike[str],
    *,
    layer: str | None = None,
    part: int | None = None,
    arc_segments: int | None = None,
    comm: MPI.Comm = MPI.COMM_WORLD,
) -> Polygon:
    """Read a drawing, an outline or a mesh. Collective.

    `layer` picks a DXF layer, `part` one of several plates (1 is the largest), and
    `arc_segments` replaces each arc by that many sides. A mesh stays with its outline,
    for `levels` to refine.
    """
    return on_first_rank(
        comm, lambda: read_geometry(path, layer=layer, part=part, arc_segments=arc_segments)
    )


@dataclass(frozen=True, eq=False)
class Domain:
    """A boundary with its supports, and the user's mesh if that is to be used."""

    boundary: Boundary
    mesh: LabelledMesh | PlateMesh | None
    comm: MPI.Comm


def chosen_sizing(domain: Domain, settings: Settings, usual: float) -> Sizing:
    """The user's `mesh_size`, if it fits in memory, or else the usual size. Collective."""
    boundary = domain.boundary
    size = min(max(settings.mesh_size or usual, 1e-12 * boundary.size), 2 * boundary.size)
    cells = 2.3 * boundary.area / size**2
    memory.require(cells, settings.degree or 2, memory.FACTORISED, domain.comm, "This mesh_size")
    return Sizing(size)


def as_shape(domain: Any, comm: MPI.Comm | None) -> Polygon | dolfinx.mesh.Mesh:
    if not isinstance(comm, MPI.Comm | None):
        raise InputError(f"comm must be an mpi4py communicator, not {comm!r:.60}.")
    if isinstance(domain, str | os.PathLike):
        return read_domain(domain, comm=MPI.COMM_WORLD if comm is None else comm)
    if isinstance(domain, Polygon | dolfinx.mesh.Mesh):
        return domain
    raise InputError(
        "The domain must be a Polygon, the path of a geometry file or a DOLFINx mesh, "
        f"not {type(domain).__name__}. For a list of vertices, use Polygon(vertices)."
    )


def prepare(
    shape: Polygon | dolfinx.mesh.Mesh, claims: Any, comm: MPI.Comm | None, *, keep_mesh: bool
) -> Domain:
    """`claims` are the places that the caller gives to each support, by its name. Collective."""
    if not isinstance(claims, dict):
        claims = {"clamped": claims}
    mesh: LabelledMesh | PlateMesh | None = None
    if isinstance(shape, Polygon):
        comm = MPI.COMM_WORLD if comm is None else comm
        shape = shape.with_supports(**claims)
        if keep_mesh and shape.mesh is not None:
            boundary, mesh = adopt_triangulation(shape.mesh, shape.claims)
            boundary = replace(boundary, notes=(*shape.notes, *boundary.notes))
        else:
            boundary = boundary_of(shape)
    else:
        if comm is not None and MPI.Comm.Compare(comm, shape.comm) not in (
            MPI.IDENT,
            MPI.CONGRUENT,
        ):
            raise InputError("comm is not the mesh's communicator. Leave it out.")
        boundary, mesh = adopt_distributed(shape, claims)
        comm = shape.comm
        if not keep_mesh and boundary.shape.geom_type == "MultiPolygon":
            raise InputError("The mesh has several separate plates. To remesh, give one at a time.")
    boundary.check_corner_count()
    if not isinstance(shape, Polygon) or shape.mesh is not None:
        boundary.warn_if_faceted()
    return Domain(boundary, mesh if keep_mesh else None, lasting(comm))
