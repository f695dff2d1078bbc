"""Make the initial mesh of a plate, on one rank.

`generate_mesh` takes a planar arrangement through four steps:

1. Put a fan of triangles round each singular point, and round other awkward nodes (`fans`).
2. Divide what the fans leave of the arrangement's edges into facets (`edge_division`).
3. Fill the rest of the plate with cells (`filling`), and cut the fans into mesh layers.
4. If a curved cell is badly squeezed, halve the facets near it and go back to step 2.

`planning` calls it. A *fan* is a ring of triangles round one node, and its *mesh layers* are the
bands, ever smaller towards the node, into which it is cut. A *wedge* is the angle between two
neighbouring edges at a node, and a *cusp* is a wedge of no angle, where a curve touches a line. A
curved cell's *stretch* is its least Jacobian determinant over that of its straight triangle.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Bools, Floats, Ints, cross, norm
from ..errors import InputError
from ..geometry.triangulation import diameters, doubled_areas
from .arrangement import CUSP, PlanarArrangement
from .bisection import bisect
from .cusps import bend_diagonals
from .edge_division import Pieces, cut_to_size
from .fans import Fans
from .filling import Filler, choose_fillers
from .labelled import INTERIOR, LabelledMesh
from .region import FillRegion, NotTriangulated
from .sizing import BARE, NO_FAN, SizeField, Sizing

# Chosen by trial: a cell's diameter is at most this many times its distance from the centre of a
# fan.
LARGEST_OVER_DISTANCE = 6
# Chosen by trial: no part of a curved cell is squeezed to less than this share of its straight
# cell's area.
LEAST_STRETCH = 0.35
# Chosen by trial: the cell in a cusp is squeezed to nothing at its tip. Below this stretch it has
# folded over.
FOLDED_STRETCH = -0.05
# Chosen by trial: a facet is halved if a squeezed cell is within this share of the facet's length.
CROWDING_DISTANCE = 0.4
# Safety factor: the plate is refused if cells are still squeezed after so many rounds of that.
MOST_REPAIRS = 12
# Chosen by trial: in a mesh that will be refined, a node gets a fan if it has a wedge sharper than
# this, or if its fan's radius is below this share of the largest cell size.
SHARP_ANGLE = np.radians(59)
SMALL_FAN = 0.1
# Derived: the stiffness of a cell with the angle θ has a condition number of about θ⁻⁴. Below this
# angle, in radians, round-off leaves none of its digits.
NEEDLE_ANGLE = 2e-4
# Chosen by trial: a corner wider than this is the tip of a slit.
SLIT_ANGLE = 1.99 * np.pi
# Safety factor: the cells' total area must match the area inside the boundary facets to this
# relative error, which is more than round-off.
AREA_MISMATCH = 1e-9


class _Assembly(NamedTuple):
    """A whole mesh, whose first `filled_count` cells are the filler's and the rest the fans'."""

    mesh: LabelledMesh
    filled_count: int


def generate_mesh(
    arrangement: PlanarArrangement, sizing: Sizing, layers: Ints, *, quick: bool = False
) -> LabelledMesh:
    """Make a mesh that follows every edge of an arrangement and has every node as a vertex.

    Args:
        arrangement: The boundary, with the points and lines to follow.
        sizing: The sizes of the cells.
        layers: For each node, the number of mesh layers in its fan, or else `sizing.NO_FAN` or
            `sizing.BARE`.
        quick: If true, make as few cells as will do for a high degree. If false, make cells
            that are good to refine, with a fan wherever one improves their shapes.

    Raises:
        InputError: If the plate has lines so close together that it cannot be meshed.
    """
    _check_no_needles(arrangement)
    radii = sizing.fan_radii(arrangement)
    has_fan = _choose_fan_nodes(arrangement, sizing, layers, radii, quick)
    fans = Fans(arrangement, has_fan, radii, sizing.widest_sector)
    sizes = _make_size_field(arrangement, sizing, layers, radii, has_fan, quick)
    layer_counts = np.clip(layers, 0, sizing.most_layers(arrangement))
    fillers = choose_fillers(
        arrangement.boundary.area,
        sizing.largest,
        has_curves=bool(arrangement.edge_curves.curves),
        quick=quick,
    )

    points = np.concatenate([arrangement.nodes, fans.rim])
    pieces = fans.uncovered
    for _ in range(MOST_REPAIRS):
        points, pieces = cut_to_size(arrangement, points, pieces, sizes)
        region = _region_between_fans(fans, points, pieces, np.flatnonzero(~has_fan))
        mesh, filled_count = _fill(fillers, region, sizes, fans, layer_counts, pieces)
        if not len(mesh.curved):
            return _enforce_grading(mesh, sizes)
        stretches = mesh.least_stretches()
        squeezed = mesh.curved[(stretches < LEAST_STRETCH) & (mesh.curved < filled_count)]
        if not len(squeezed):
            _check_no_folds(arrangement, mesh, stretches)
            return _enforce_grading(mesh, sizes)
        is_crowding = _find_crowding_pieces(points[pieces.ends], mesh.cell_vertices(squeezed))
        points, pieces = pieces.cut(arrangement, points, is_crowding)
    location = arrangement.boundary.format_point(points[-1])
    raise _meshing_error(f"curved cells fold over near {location}")


def _check_no_needles(arrangement: PlanarArrangement) -> None:
    wedges = arrangement.wedges
    angles = np.where(arrangement.is_cusp, np.inf, wedges.angle)
    if angles.min() < NEEDLE_ANGLE:
        location = arrangement.boundary.format_point(
            arrangement.nodes[wedges.node[angles.argmin()]]
        )
        raise _meshing_error(
            f"two lines meet at only {np.degrees(angles.min()):.1g}° at {location}"
        )


def _choose_fan_nodes(
    arrangement: PlanarArrangement, sizing: Sizing, layers: Ints, radii: Floats, quick: bool
) -> Bools:
    # NO_FAN and BARE are negative.
    has_fan = layers >= 0
    if not quick:
        wedges = arrangement.wedges
        # A straight angle may exceed π by round-off, or by more where it is measured on a curve.
        widest_straight = np.pi + (CUSP if arrangement.edge_curves.curves else 1e-12)
        is_awkward = (wedges.angle < SHARP_ANGLE) | (wedges.angle > widest_straight)
        # A growth below 1 asks for cells that are smaller than their distance from a node.
        gains_by_fan = (radii < SMALL_FAN * sizing.largest) | (sizing.growth < 1)
        gains_by_fan[wedges.node[is_awkward]] = True
        has_fan |= gains_by_fan & (layers != BARE)
    # A slit's tip, or a cusp, has no room for the cells of a plain triangulation.
    on_boundary = slice(arrangement.outer_count)
    has_fan[on_boundary] |= arrangement.angles[on_boundary] > SLIT_ANGLE
    return has_fan | arrangement.cusps


def _make_size_field(
    arrangement: PlanarArrangement,
    sizing: Sizing,
    layers: Ints,
    radii: Floats,
    has_fan: Bools,
    quick: bool,
) -> SizeField:
    """Grade towards the fans and, in a quick mesh, towards singular points that have no fan."""
    is_singular = arrangement.is_constraint_point.copy()
    is_singular[arrangement.corner_nodes] |= arrangement.boundary.angles != np.pi
    is_graded = is_singular & ~has_fan & (layers == NO_FAN) & quick
    least_sizes = np.minimum(sizing.growth, 1) * arrangement.feature_sizes[is_graded]
    nodes = arrangement.nodes
    return SizeField(sizing, nodes[has_fan], radii[has_fan], nodes[is_graded], least_sizes)


def _region_between_fans(
    fans: Fans, points: Floats, pieces: Pieces, nodes_without_fans: Ints
) -> FillRegion:
    arrangement = fans.arrangement
    is_outer = arrangement.sides[pieces.edges] != INTERIOR
    border = np.concatenate([pieces.ends[is_outer], fans.rim_edges])
    left_sags = np.zeros(len(pieces))
    if arrangement.edge_curves.curves:
        starts, ends = points[pieces.ends.T]
        middles = arrangement.edge_curves.at(pieces.edges, pieces.t.mean(axis=1))
        left_sags = cross(ends - starts, middles - starts) / norm(ends - starts)
    # The region lies to the left of a boundary facet, and on both sides of an inner one.
    boundary_sags = np.maximum(left_sags[is_outer], 0)
    rim_sags = np.zeros(len(fans.sectors))
    inner_sags = np.abs(left_sags[~is_outer])
    sags = np.concatenate([boundary_sags, rim_sags, inner_sags])
    return FillRegion(points, border, pieces.ends[~is_outer], nodes_without_fans, sags)


def _fill(
    fillers: list[Filler],
    region: FillRegion,
    sizes: SizeField,
    fans: Fans,
    layer_counts: Ints,
    pieces: Pieces,
) -> _Assembly:
    """Return the mesh of the first filler whose cells, with the fans' cells, tile the plate."""
    cause = ""
    for filler in fillers:
        try:
            points, cells = filler(region, sizes)
            return _assemble(fans, layer_counts, sizes.sizing, pieces, points, cells)
        except NotTriangulated as error:
            cause = str(error)
    # A filler does not say where it failed, but that is nearly always where lines are closest.
    arrangement = fans.arrangement
    raise _meshing_error(f"{cause}, probably near {_tightest_place(arrangement)}")


def _tightest_place(arrangement: PlanarArrangement) -> str:
    """Name the node with the least room: its feature size, times any sharp angle that it has."""
    wedges = arrangement.wedges
    sharpest = np.ones(len(arrangement.nodes))
    np.minimum.at(sharpest, wedges.node, np.where(arrangement.is_cusp, 1, wedges.angle))
    node = np.argmin(sharpest * arrangement.feature_sizes)
    return arrangement.boundary.format_point(arrangement.nodes[node])


def _assemble(
    fans: Fans, layer_counts: Ints, sizing: Sizing, pieces: Pieces, points: Floats, cells: Ints
) -> _Assembly:
    """Add the fans' cells to a filler's, and give the facets their sides, tags and curves."""
    arrangement = fans.arrangement
    filled_count = len(cells)
    fan_cells = fans.cut_into_layers(layer_counts, sizing.layer_radii, len(points))
    points = np.concatenate([points, fan_cells.points])
    cells = np.concatenate([cells, fan_cells.cells])
    pieces = Pieces.concatenate(pieces, fan_cells.pieces)
    sides = arrangement.sides[pieces.edges]
    set_numbers = arrangement.tag_set_numbers[pieces.edges]
    bulges = pieces.bulges(arrangement) if arrangement.edge_curves.curves else None
    mesh = LabelledMesh.from_edges(
        points, cells, pieces.ends, sides, set_numbers, arrangement.tag_sets, bulges
    )
    if len(fan_cells.in_cusps):
        mesh = bend_diagonals(mesh, filled_count + fan_cells.in_cusps)
    _check_tiling(mesh, pieces.ends[sides != INTERIOR])

    if arrangement.has_lines:
        # A deep layer is smaller than the distance by which its node may have been snapped. So
        # each cell of a fan takes its anchor from the outermost cell of its sector.
        representatives = np.append(np.arange(filled_count), filled_count + fan_cells.sectors)
        anchors = mesh.interior_points[representatives]
        mesh = replace(mesh, details=replace(mesh.details, anchors=anchors))
    return _Assembly(mesh, filled_count)


def _check_tiling(mesh: LabelledMesh, boundary_edges: Ints) -> None:
    areas = doubled_areas(mesh.points[mesh.cells])
    starts, ends = mesh.points[boundary_edges.T] - mesh.points[0]
    enclosed_area = cross(starts, ends).sum()  # Doubled too, by the shoelace formula.
    has_every_edge = np.count_nonzero(mesh.sides != INTERIOR) == len(boundary_edges)
    if (
        not has_every_edge
        or areas.min() <= 0
        or abs(areas.sum() / enclosed_area - 1) > AREA_MISMATCH
    ):
        raise NotTriangulated("the cells do not tile it")


def _find_crowding_pieces(chords: Floats, corners: Floats) -> Bools:
    """Return which pieces are facets of the given cells, or leave no room for points near them."""
    lines = shapely.linestrings(chords)
    tree = shapely.STRtree(shapely.polygons(corners))
    near, _ = tree.query(lines, "dwithin", CROWDING_DISTANCE * shapely.length(lines))
    return np.isin(np.arange(len(chords)), near)


def _check_no_folds(arrangement: PlanarArrangement, mesh: LabelledMesh, stretches: Floats) -> None:
    if stretches.min() < FOLDED_STRETCH:
        vertex = mesh.cell_vertices(mesh.curved)[stretches.argmin(), 0]
        location = arrangement.boundary.format_point(vertex)
        raise _meshing_error(f"curved cells fold over near {location}")


def _enforce_grading(mesh: LabelledMesh, sizes: SizeField) -> LabelledMesh:
    """Bisect cells far larger than their distance from a fan, which would converge too slowly."""
    while len(sizes.fan_centres.points):
        distances = sizes.distances_to_fans(mesh.points)[mesh.cells].min(axis=1)
        is_large = diameters(mesh.cell_vertices()) > LARGEST_OVER_DISTANCE * distances
        if not is_large.any():
            break
        mesh = bisect(mesh, np.flatnonzero(is_large))
    return mesh


def _meshing_error(cause: str) -> InputError:
    return InputError(
        f"The plate could not be meshed: {cause}. Look for sides, walls, or borders of zones and "
        "loads that nearly touch, and part them, or join them with a larger snap."
    )
