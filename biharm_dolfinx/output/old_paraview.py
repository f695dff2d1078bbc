"""Fields as VTK files. Each rank writes its own cells, cut into flat triangles at their nodes."""

import functools
from pathlib import Path

import meshio
import numpy as np
from scipy.spatial import Delaunay

from ..arrays import Floats, Ints
from ..fem import reference
from ..geometry.triangulation import anticlockwise, doubled_areas
from ..parallel import together
from .view import View


def write_fields(view: View, folder: Path) -> None:
    """fields.vtu, or in parallel fields.pvtu and its pieces. Collective."""
    space, comm = view.space, view.space.comm
    # Any one cell will do for each node.
    visit = np.full(space.size, -1)
    visit[space.dofs.ravel()] = np.arange(space.dofs.size)
    cells, nodes = np.divmod(visit[visit >= 0], space.dofs.shape[1])
    within = space.element.nodes[nodes]
    data: dict[str, Floats] = {}
    for panel in view.panels.values():
        columns = panel.measure(cells, within).T
        data |= {
            label.name: column.copy() for label, column in zip(panel.labels, columns, strict=True)
        }

    writers = [rank for rank, count in enumerate(comm.allgather(len(cells))) if count]
    with together(comm):
        points = np.pad(space.places(cells, within) + view.boundary.origin, ((0, 0), (0, 1)))
        numbers = np.cumsum(visit >= 0, dtype=np.int32) - 1
        triangles = numbers[space.dofs[:, _subdivision(space.degree)]].reshape(-1, 3)
        if len(cells):
            name = "fields.vtu" if comm.size == 1 else f"fields-{comm.rank}.vtu"
            meshio.vtu.write(folder / name, meshio.Mesh(points, [("triangle", triangles)], data))
        if comm.size > 1 and comm.rank == 0:
            (folder / "fields.pvtu").write_text(_index(list(data), writers))


@functools.cache
def _subdivision(degree: int) -> Ints:
    nodes = reference.element(degree).nodes
    triangles = Delaunay(nodes).simplices
    return anticlockwise(nodes, triangles[np.abs(doubled_areas(nodes[triangles])) > 1e-10])


def _index(names: list[str], ranks: list[int]) -> str:
    arrays = "".join(f'<PDataArray type="Float64" Name="{name}"/>\n' for name in names)
    pieces = "".join(f'<Piece Source="fields-{rank}.vtu"/>\n' for rank in ranks)
    return (
        '<?xml version="1.0"?>\n<VTKFile type="PUnstructuredGrid" version="0.1">\n'
        f'<PUnstructuredGrid GhostLevel="0">\n<PPointData>\n{arrays}</PPointData>\n'
        '<PPoints><PDataArray type="Float64" NumberOfComponents="3"/></PPoints>\n'
        f"{pieces}</PUnstructuredGrid>\n</VTKFile>\n"
    )
