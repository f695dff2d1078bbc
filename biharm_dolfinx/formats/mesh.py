"""From a file's mesh to one plate: join its patches, check it, and choose a part."""

import numpy as np
import shapely

from .. import limits
from ..arrays import Bools, Floats, Ints, norm
from ..errors import InputError, place, warn
from ..geometry.polygon import Polygon, extent, mesh_noise, signed_area
from ..geometry.triangulation import FACETS, Triangulation, chain_loops, doubled_areas
from .cells import RawMesh, triangulated
from .graph import clusters, first_of_group, groups
from .request import Request, Rings
from .supports import joined


class _Topology:
    """A mesh's patches, which are the sets of cells that share sides, and their boundary."""

    def __init__(self, mesh: Triangulation) -> None:
        self.mesh = mesh
        numbers = mesh.edge_numbers().ravel()
        self._sides = mesh.cells[:, FACETS].reshape(-1, 2)
        self._sharing = np.bincount(numbers)[numbers]
        order = np.argsort(numbers, kind="stable")
        self._neighbours = np.column_stack([order[:-1], order[1:]])[np.diff(numbers[order]) == 0]
        self.patches = groups(len(mesh.cells), self._neighbours // 3)
        self.patch_count = int(self.patches.max()) + 1
        self.edges = self._sides[self._sharing == 1]
        self.edge_patches = self.patches[np.flatnonzero(self._sharing == 1) // 3]

    def check(self) -> None:
        points = self.mesh.points
        for side in self._sides[self._sharing > 2]:
            raise InputError(
                f"The mesh is not manifold: more than two cells share the side at "
                f"{place(points[side].mean(axis=0))}. Remove the extra cells."
            )
        first, second = self._sides[self._neighbours.T]
        for side in first[first[:, 0] == second[:, 0]]:
            raise InputError(
                f"The mesh is folded: the two cells on the side at "
                f"{place(points[side].mean(axis=0))} overlap. Mesh the plate again."
            )
        if len(self.edges) > limits.DRAWING_POINTS:
            raise InputError(
                f"The mesh's boundary has {len(self.edges):,} sides, and the limit is "
                f"{limits.DRAWING_POINTS:,}. Merge its duplicate nodes, or give a coarser mesh."
            )


def plate_of_mesh(raw: RawMesh, request: Request) -> Polygon:
    mesh, curved = triangulated(raw)
    topology, welded = _welded(_Topology(mesh))
    topology.check()
    points, cells, edges = mesh.points, topology.mesh.cells, topology.edges
    _check_hanging_nodes(points, edges)
    plates = _plates(topology)
    _check_overlap(plates, float(doubled_areas(points[cells]).sum() / 2))

    part = request.chosen(plates)
    ours = topology.edge_patches == part
    curved = welded[curved][_among(welded[curved], edges[ours])]
    request.accept_arcs(points[curved].mean(axis=1), "its chord in the mesh")
    clamped = _clamped_segments(points, edges, ours, welded[raw.clamped])
    if (welded != np.arange(len(points))).any():
        warn(
            "The mesh was in pieces that share no nodes. They were joined into one plate where "
            "their nodes coincide, with no support along the seams."
        )
    used, renumbered = np.unique(cells[topology.patches == part], return_inverse=True)
    return Polygon._of_mesh(Triangulation(points[used], renumbered.reshape(-1, 3)), clamped=clamped)


def _welded(topology: _Topology) -> tuple[_Topology, Ints]:
    """Join patches where their nodes coincide. Doubled nodes within one patch are a slit, and stay.

    Also gives the node that stands for each old one.
    """
    points = topology.mesh.points
    unchanged = np.arange(len(points))
    if topology.patch_count == 1:
        return topology, unchanged
    nodes, patches = topology.edges[:, 0], topology.edge_patches
    shortest = norm(points[nodes] - points[topology.edges[:, 1]]).min()
    first = first_of_group(clusters(points[nodes], min(1e-6 * extent(points), 1e-3 * shortest)))
    on_seam = np.isin(first, first[patches != patches[first]])
    welded = unchanged.copy()
    welded[nodes[on_seam]] = nodes[first[on_seam]]
    whole = _Topology(Triangulation(points, welded[topology.mesh.cells]))
    return (whole, welded) if whole.patch_count < topology.patch_count else (topology, unchanged)


def _check_hanging_nodes(points: Floats, edges: Ints) -> None:
    starts, ends = points[edges.T]
    reach = 1e-5 * norm(ends - starts)
    tree = shapely.STRtree(shapely.points(starts))
    sides, nodes = tree.query(shapely.linestrings(points[edges]), "dwithin", reach)
    from_ends = np.minimum(norm(starts[nodes] - starts[sides]), norm(starts[nodes] - ends[sides]))
    for point in starts[nodes[from_ends > 2 * reach[sides]]]:
        raise InputError(
            f"The mesh is not conforming: the hanging node at {place(point)} lies on the side of "
            "another cell. Mesh the plate so that cells meet at their corners, along slits too."
        )


def _plates(topology: _Topology) -> list[Rings]:
    points, edges = topology.mesh.points, topology.edges
    plates: list[Rings] = [[] for _ in range(topology.patch_count)]
    for loop in chain_loops(edges, points):
        plates[topology.edge_patches[loop[0]]].append(points[edges[loop, 0]])
    return [sorted(rings, key=signed_area, reverse=True) for rings in plates]


def _check_overlap(plates: list[Rings], area_of_cells: float) -> None:
    shapes = [shapely.Polygon(rings[0], rings[1:]) for rings in plates]
    covered = shapely.union_all(shapely.make_valid(shapes, method="structure"))
    slack = mesh_noise(plates[0][0]) * covered.length
    if abs(area_of_cells - covered.area) > slack:
        raise InputError(
            f"Cells of the mesh overlap: their areas add up to {area_of_cells:.9g}, but they cover "
            f"{covered.area:.9g}. In gmsh, join the surfaces with BooleanUnion or BooleanFragments."
        )


def _among(edges: Ints, others: Ints) -> Bools:
    """Which edges are also in `others`, in either direction."""
    keys = [np.sort(each, axis=1).astype(np.int64) @ [2**31, 1] for each in (edges, others)]
    return np.isin(keys[0], keys[1])


def _clamped_segments(points: Floats, edges: Ints, ours: Bools, clamped: Ints) -> Floats:
    for edge in clamped[~_among(clamped, edges)]:
        raise InputError(
            f"The physical group 'clamped' has a line near {place(points[edge].mean(axis=0))} that "
            "is not on the plate's boundary. Only the boundary can be clamped."
        )
    held = _among(edges, clamped)
    if held[ours].any():
        middles = points[edges].mean(axis=1)
        spots = clusters(middles, 1e-3 * norm(points[edges[:, 0]] - middles).min())
        for middle in middles[ours & ~held & np.isin(spots, spots[ours & held])]:
            raise InputError(
                f"The physical group 'clamped' has only one lip of the slit at {place(middle)}. "
                "Clamp both lips or neither."
            )
    return joined(points[edges[ours & held]])
