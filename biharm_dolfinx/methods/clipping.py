"""The part of a mesh that lies in a region, whether or not the mesh follows the region's edge.

`load_assembly` uses it to integrate a patch load on a mesh that does not fit the patch. Cells that
the edge cuts are intersected with the region by shapely, and the overlaps are tiled with triangles,
on which ordinary quadrature then applies. A curved cell is first divided into small straight ones.
"""

from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Bools, Floats, Ints, norm
from ..fem import reference
from ..geometry.triangulation import barycentric, diameters, doubled_areas
from ..mesh.distributed import PlateMesh, cached_on_mesh

# Chosen by trial: a cell counts as cut only if more than this share of it lies on each side of the
# region's edge. That allows for round-off in a straight cell, and for the chords of a curve in a
# curved one.
SLIVER = 1e-12
CURVED_SLIVER = 2e-3
# Chosen by trial: a curved cell is tested at a lattice with this many intervals along a side. If it
# is cut, it is divided into straight triangles with DIVISIONS along a side. Both trade cost against
# accuracy.
SAMPLE_INTERVALS = 6
DIVISIONS = 16
# Overlaps are rounded to this share of their coordinates. That allows for round-off.
GRID = 1e-14


class ClippedMesh(NamedTuple):
    """The part of this rank's cells that lies in a region.

    Attributes:
        whole_cells: The cells that lie wholly in the region.
        piece_cells: The cell of each triangle that tiles the rest of the region.
        pieces: Those triangles in their cells' reference coordinates, shape (num_pieces, 3, 2).
    """

    whole_cells: Ints
    piece_cells: Ints
    pieces: Floats


@cached_on_mesh
def clip(mesh: PlateMesh, region: shapely.Geometry) -> ClippedMesh:
    """Intersect this rank's cells with a region. It is not collective.

    The result is kept, since both degrees of a pair and many load cases ask for the same regions.

    Args:
        mesh: The mesh.
        region: A polygon or several, in the mesh's coordinates.

    Returns:
        Whole cells and pieces of cells, which together cover the overlap once.
    """
    cells = _cells_near(mesh, region)
    vertices = mesh.cell_vertices(cells)
    is_curved = np.isin(cells, mesh.curved)

    # A cell that the edge does not cut is in the region if its centroid is.
    edge = region.boundary
    shapely.prepare([region, edge])
    is_whole = shapely.contains_xy(region, *vertices.mean(axis=1).T)

    # Shrinking the cells a little spares those that merely have a side on the edge.
    shrunken = shapely.polygons(_without_slivers(vertices, _grid_size(vertices, region)))
    touched = np.flatnonzero(shapely.intersects(edge, shrunken) & ~is_curved)
    is_whole[touched], owners, pieces = _tile_overlaps(vertices[touched], region)
    piece_cells = cells[touched][owners]
    pieces = barycentric(mesh.cell_vertices(piece_cells)[:, None], pieces)[..., 1:]

    is_inside = _sample(mesh, cells[is_curved], region)
    is_whole[is_curved] = is_inside.all(axis=1)
    cut_curved = cells[is_curved][is_inside.any(axis=1) & ~is_inside.all(axis=1)]
    if len(cut_curved):
        more_cells, more_pieces = _clip_curved(mesh, cut_curved, region)
        piece_cells = np.append(piece_cells, more_cells)
        pieces = np.concatenate([pieces, more_pieces])
    return ClippedMesh(cells[is_whole], piece_cells, pieces)


def _cells_near(mesh: PlateMesh, region: shapely.Geometry) -> Ints:
    """Find the cells whose bounding boxes overlap that of a region."""
    # Shape (3, 2, num_cells), since NumPy is slow to reduce along a short last axis.
    corners = np.ascontiguousarray(mesh.cell_vertices().transpose(1, 2, 0))
    # A curved cell may bulge beyond the box of its vertices, but by less than its diameter.
    margins = np.zeros(len(mesh.cells))
    margins[mesh.curved] = diameters(mesh.cell_vertices(mesh.curved))
    low, high = np.reshape(region.bounds, (2, 2, 1))
    overlaps = (corners.max(axis=0) + margins > low) & (corners.min(axis=0) - margins < high)
    return np.flatnonzero(overlaps[0] & overlaps[1])


def _grid_size(vertices: Floats, region: shapely.Geometry) -> float:
    return GRID * max(np.abs(region.bounds).max(), np.abs(vertices).max(initial=0))


def _without_slivers(vertices: Floats, grid: float) -> Floats:
    """Shrink triangles about their incentres, by no more than `_tile_overlaps` would neglect."""
    opposite_sides = norm(vertices[:, [1, 2, 0]] - vertices[:, [2, 0, 1]])
    perimeters = opposite_sides.sum(axis=1)
    incentres = (opposite_sides / perimeters[:, None])[:, None] @ vertices
    inradii = np.abs(doubled_areas(vertices)) / perimeters
    shares = np.minimum(SLIVER / 2 + 2 * grid / inradii, 0.25)
    return vertices + shares[:, None, None] * (incentres - vertices)


def _sample(mesh: PlateMesh, cells: Ints, region: shapely.Geometry) -> Bools:
    """Tell whether each point of a lattice, just inside each cell, is in the region."""
    # The lattice is shrunk a little towards the centroid (1/3, 1/3).
    lattice = 1 / 3 + (1 - 3 * CURVED_SLIVER) * (reference.lattice(SAMPLE_INTERVALS) - 1 / 3)
    points = mesh.push_across(cells, lattice)
    return shapely.contains_xy(region, points[..., 0], points[..., 1])


def _tile_overlaps(vertices: Floats, region: shapely.Geometry) -> tuple[Bools, Ints, Floats]:
    """Intersect straight triangles, shape (n, 3, 2), with a region.

    Returns whether each is wholly in the region, the triangle that owns each piece of the others,
    and those pieces, shape (num_pieces, 3, 2).
    """
    # Without a grid, GEOS may give all of a triangle that only touches the region along a side.
    grid = _grid_size(vertices, region)
    triangles = shapely.polygons(vertices)
    areas = np.abs(doubled_areas(vertices)) / 2
    overlaps = shapely.intersection(triangles, region, grid_size=grid)
    fractions = shapely.area(overlaps) / areas
    slivers = np.minimum(SLIVER + 2 * grid * shapely.length(triangles) / areas, 0.5)
    is_whole = fractions > 1 - slivers
    cut = np.flatnonzero((fractions > slivers) & ~is_whole)

    parts, overlap_of_part = shapely.get_parts(overlaps[cut], return_index=True)
    has_area = shapely.area(parts) > 0
    tilings = shapely.constrained_delaunay_triangles(parts[has_area])
    pieces, part_of_piece = shapely.get_parts(tilings, return_index=True)
    owners = cut[overlap_of_part[has_area][part_of_piece]]
    # shapely repeats the first vertex of each ring.
    return is_whole, owners, shapely.get_coordinates(pieces).reshape(-1, 4, 2)[:, :3]


def _clip_curved(mesh: PlateMesh, cells: Ints, region: shapely.Geometry) -> tuple[Ints, Floats]:
    """Return the cell of each piece, and the pieces in reference coordinates."""
    # Divide the reference cell into triangles that point up and triangles that point down.
    upward = reference.lattice(DIVISIONS - 1) * (DIVISIONS - 1)
    downward = upward[upward.sum(axis=1) < DIVISIONS - 1.5] + 1
    subcells = np.concatenate(
        [upward[:, None] + reference.VERTICES, downward[:, None] - reference.VERTICES]
    )
    parents = np.repeat(cells, len(subcells))
    subcells = np.tile(subcells / DIVISIONS, (len(cells), 1, 1))
    vertices = mesh.push_forward(np.repeat(parents, 3), subcells.reshape(-1, 2)).reshape(-1, 3, 2)

    is_whole, owners, pieces = _tile_overlaps(vertices, region)
    pieces = barycentric(vertices[owners, None], pieces) @ subcells[owners]
    piece_cells = np.append(parents[is_whole], parents[owners])
    return piece_cells, np.concatenate([subcells[is_whole], pieces])
