"""The planar arrangement of a plate: one graph of all the points and lines that a mesh follows.

The boundary and the mesh constraints (walls, columns, and the borders of zones and loads) may
cross, touch or coincide. Here they are cut at every meeting, so that edges meet only at nodes.
Points within the boundary's tolerance of each other become one node, and whatever lies outside the
plate is dropped. `planning` builds the arrangement and decides how finely to mesh round each node,
and `generation` meshes it.

A *wedge* is the sector of plate between two neighbouring edges at a node, and a *cusp* is a wedge
of no angle, where a curve touches a line. A *fan* is the ring of triangles that `fans` puts round a
node. A line's *tag* is a number by which its facets are found again. The parameter t runs from 0 to
1 along each line or edge.
"""

from functools import cached_property

import numpy as np
import shapely

from .. import limits
from ..arrays import Bools, Floats, Ints, cross, norm
from ..errors import InputError, warn
from ..geometry.boundary import Boundary
from ..geometry.curve_set import CurveSet
from ..geometry.intersection import find_intersections
from ..geometry.mesh_constraints import NO_TAG, MeshConstraints, TagSets, collect_tag_sets
from ..geometry.side_assignment import find_overlaps
from ..geometry.spatial_index import PointIndex
from ..theory.singular_terms import SMOOTH_EXPONENT
from .cusps import CROWDS_CROSSING, CROWDS_CUSP, least_cusp_lengths, slide_joints, unfold_cusps
from .labelled import INTERIOR
from .wedges import Wedges, leaving_tangents

# Chosen by trial: a line that runs closer to another than this share of its length makes a hairline
# strip. It is tested at these values of t, and runs beside the other where the sine of their angle
# is below the last number.
NARROWEST_STRIP = 1 / 4000
STRIP_STATIONS = np.linspace(0.1, 0.9, 5)
PARALLEL_SINE = 0.01
# Chosen by trial: curves that meet at less than this angle, in radians, only touch.
CUSP = 0.03
# Chosen by trial: the shortest cell in a cusp, over the plate's size. The methods cap the stiffness
# of such a cell, and that of a shorter one would reach the cap.
SHORTEST_CUSP = 1e-6
# Chosen by trial: a point of touching within so many tolerances of a vertex is that vertex.
TOUCH_AT_VERTEX = 50
# The values of t at which a curved edge's radius of curvature is sampled, three for each end.
CURVATURE_STATIONS = np.array([0, 0.15, 0.3, 0.7, 0.85, 1])
# Chosen by trial: an edge is nearly straight for this share of its radius of curvature times its
# wedge's angle.
STRAIGHT_SHARE = 0.6
# Safety factor: that distance is at least so many tolerances, so that it is not taken for 0.
_LEAST_REACH = 10


class PlanarArrangement:
    """A planar graph whose first nodes and edges are those of the boundary, in its order.

    Attributes:
        boundary: The plate's boundary. All coordinates are relative to its origin.
        nodes: Shape (num_nodes, 2). Each face of a slit has its own nodes.
        corner_nodes: The node at each corner of the boundary.
        headings: The direction in which the plate opens at each node, in radians.
        angles: The angle of plate at each node, which is 2π inside the plate.
        is_constraint_point: Whether each node is one of the constraints' points.
        edges: The two nodes of each edge, shape (num_edges, 2).
        edge_curves: The shape of each edge.
        sides: The side of the boundary that each edge is part of, or INTERIOR.
        tag_set_numbers: The number in `tag_sets` of the tags of each edge, or NO_TAG.
        tag_sets: The sets of tags of the constraint lines that share an edge.
        has_lines: Whether the constraints have any lines.
        unfollowed: Whether each constraint line was left out, for running too close to another.
    """

    def __init__(self, boundary: Boundary, constraints: MeshConstraints) -> None:
        """Build the arrangement of a `boundary` and the `constraints` on its mesh."""
        self.boundary = boundary
        self.unfollowed = _find_crowded_lines(boundary, constraints)
        self.has_lines = len(constraints.lines) > 0
        followed = np.flatnonzero(~self.unfollowed)
        lines, points = _find_node_positions(boundary, constraints, followed)

        # The boundary, cut at every node on it, gives the first nodes and edges.
        outline = boundary
        sides = np.arange(len(boundary.points))
        if len(points):
            outline, sides = boundary.split_at(points)
        outer_count = len(sides)
        self.corner_nodes = np.searchsorted(sides, np.arange(len(boundary.points)))
        self.nodes = np.concatenate([outline.points, _select_inner_nodes(outline, points)])
        self.edges = np.c_[np.arange(outer_count), outline.following]
        self.edge_curves = outline.sides
        self.sides = sides
        self.tag_set_numbers = np.full(outer_count, NO_TAG)
        self.tag_sets: TagSets = ()
        if len(lines):
            self._add_inner_edges(outline, lines, constraints.tags[followed])

        if self.edge_curves.curves and len(lines):
            may_turn = (self.sides == INTERIOR) & (self.tag_set_numbers == NO_TAG)
            self.edge_curves = unfold_cusps(self.edge_curves, self.wedges, self.is_cusp, may_turn)
            # The wedges are found again, from the turned curves.
            del self.wedges

        inner_count = len(self.nodes) - outer_count
        self.headings = np.append(outline.headings, np.zeros(inner_count))
        self.angles = np.append(outline.angles, np.full(inner_count, 2 * np.pi))
        self.is_constraint_point = np.zeros(len(self.nodes), bool)
        if len(constraints.points):
            _, nodes = self.nodes_at(constraints.points)
            self.is_constraint_point[nodes] = True

    @property
    def follows_all_lines(self) -> bool:
        """Whether every constraint line on the plate is made of edges of the arrangement."""
        return not self.unfollowed.any()

    @property
    def outer_count(self) -> int:
        """The number of nodes on the boundary, which is also the number of edges on it."""
        return int(np.count_nonzero(self.sides != INTERIOR))

    def nodes_at(self, points: Floats) -> tuple[Ints, Ints]:
        """Find the nodes at some points.

        Args:
            points: Shape (num_points, 2).

        Returns:
            The point's number and the node's number, for each match. A point on a slit matches a
                node on each face.
        """
        return _find_close_pairs(points, self.nodes, 2 * self.boundary.tolerance)

    def _add_inner_edges(self, outline: Boundary, lines: CurveSet, tags: Ints) -> None:
        """Cut the lines at every node on them, and add the pieces that are inside the plate."""
        tolerance = outline.tolerance
        edges, parents, t = _cut_at_nodes(lines, self.nodes, 2 * tolerance)
        middles = lines.at(parents, t.mean(axis=1))
        inside = outline.contains(middles) & (t[:, 1] > t[:, 0])
        on_boundary, _, _ = outline.sides.near(middles, 2 * tolerance)
        inside[on_boundary] = False
        edges = edges[inside]
        parents = parents[inside]
        pieces = lines.parts(parents, t[inside], self.nodes[edges])

        # Keep one of each set of coincident pieces. Different curves may share both their ends, so
        # a curved piece is also known by the first line that it lies along.
        carriers = np.where(pieces.is_curved, parents, -1)
        if pieces.curves:
            np.minimum.at(carriers, *find_overlaps(pieces, lines, tolerance))
        keys = np.c_[np.sort(edges, axis=1), carriers]
        _, kept, copy_of = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        pieces = pieces.take(kept)

        # These two arrays have an entry for each pair of an edge and a line that it is part of.
        owned_edges = len(self.edges) + copy_of
        owners = parents
        if (tags != NO_TAG).any():
            # A line along the boundary passes its tag to the boundary's edges.
            outer_edges, along = find_overlaps(outline.sides, lines, 2 * tolerance)
            owned_edges = np.append(owned_edges, outer_edges)
            owners = np.append(owners, along)

        self.edges = np.concatenate(
            [self.edges, _attach_to_slit_faces(outline, edges[kept], pieces)]
        )
        self.edge_curves = CurveSet.concatenate(outline.sides, pieces)
        self.sides = np.append(self.sides, np.full(len(kept), INTERIOR))
        self.tag_set_numbers, self.tag_sets = collect_tag_sets(
            len(self.edges), owned_edges, tags[owners]
        )

    @cached_property
    def wedges(self) -> Wedges:
        """The sectors into which the edges cut the plate round each node."""
        return Wedges.of(self.edges, self.edge_curves, self.sides != INTERIOR, len(self.nodes))

    @property
    def is_cusp(self) -> Bools:
        """Whether each wedge lies between a curve and a line that the curve touches."""
        wedges = self.wedges
        is_curved = self.edge_curves.is_curved
        # Edge e has the ends 2e and 2e + 1.
        has_curve = is_curved[wedges.first_end // 2] | is_curved[wedges.last_end // 2]
        return (wedges.angle < CUSP) & has_curve

    @cached_property
    def cusps(self) -> Bools:
        """Whether a curve touches another line at each node."""
        cusps = np.zeros(len(self.nodes), bool)
        if self.edge_curves.curves:
            cusps[self.wedges.node[self.is_cusp]] = True
        return cusps

    def least_tip_sizes(self, least_angle: float) -> Floats:
        """Find the size at each node below which a cusp's cell is sharper than a `least_angle`.

        That is the angle between its chords, in radians. The size is 0 where there is no cusp.
        """
        sizes = np.where(self.cusps, SHORTEST_CUSP * self.boundary.size, 0.0)
        if self.cusps.any():
            lengths = least_cusp_lengths(self.edge_curves, self.wedges, self.is_cusp, least_angle)
            np.maximum.at(sizes, self.wedges.node[self.is_cusp], lengths)
        return sizes

    @cached_property
    def straight_reach(self) -> Floats:
        """The distance from each node within which its edges are nearly straight.

        "Nearly" is measured against the angle of the node's narrowest wedge. The distance is
        infinite at a node whose edges are all straight.
        """
        radii = np.full(len(self.nodes), np.inf)
        if not self.edge_curves.curves:
            return radii
        narrowest = np.ones(len(self.nodes))
        np.minimum.at(narrowest, self.wedges.node, np.where(self.is_cusp, 1, self.wedges.angle))

        curved = np.flatnonzero(self.edge_curves.is_curved)
        edges = np.repeat(curved, len(CURVATURE_STATIONS))
        t = np.tile(CURVATURE_STATIONS, len(curved))
        speeds = norm(self.edge_curves.at(edges, t, 1))
        accelerations = norm(self.edge_curves.at(edges, t, 2))
        nearer_nodes = self.edges[edges, np.where(t > 0.5, 1, 0)]
        # At a steady speed this quotient is the radius of curvature. The addend avoids a division
        # by 0.
        np.minimum.at(radii, nearer_nodes, speeds**2 / (accelerations + 1e-100))
        return np.maximum(
            STRAIGHT_SHARE * narrowest * radii, _LEAST_REACH * self.boundary.tolerance
        )

    @cached_property
    def feature_sizes(self) -> Floats:
        """The distance from each node to the nearest other node, or edge that does not end there.

        Raises:
            InputError: If the smallest distance is too small to mesh beside the size of the plate.
        """
        if len(self.nodes) == len(self.edges) == len(self.boundary.points):
            sizes = self.boundary.clearances
        else:
            sizes = self._clearances()
        if sizes.min() * limits.DETAIL_RATIO < self.boundary.size:
            location = self.boundary.format_point(self.nodes[np.argmin(sizes)])
            raise InputError(
                f"The plate has a detail of size {sizes.min():.2g} at {location}, too small to "
                f"mesh beside its extent of {self.boundary.size:.3g}. Remove the detail or "
                "enlarge it."
            )
        return sizes

    def _clearances(self) -> Floats:
        # The nearest node, and the shortest edge, bound how far the search for edges must reach.
        outer = self.outer_count
        reach = np.full(len(self.nodes), self.boundary.size)
        reach[:outer] = PointIndex(self.nodes[outer:]).query(self.nodes[:outer])[0]
        points = shapely.points(self.nodes)
        _, reach[outer:] = shapely.STRtree(points).query_nearest(
            points[outer:], return_distance=True, exclusive=True, all_matches=False
        )
        np.minimum.at(reach, self.edges, norm(np.diff(self.nodes[self.edges], axis=1)))

        def is_not_adjacent(nodes: Ints, edges: Ints) -> Bools:
            return (self.edges[edges] != nodes[:, None]).all(axis=1)

        # A node on the boundary looks only into the plate. An inner node looks all round.
        view_angles = np.append(self.angles[:outer], np.full(len(reach) - outer, np.inf))
        return self.edge_curves.clearance(
            self.nodes, self.headings, view_angles, reach, is_not_adjacent
        )


def _find_close_pairs(points: Floats, others: Floats, reach: float) -> tuple[Ints, Ints]:
    """Return the row of `points` and the row of `others` for each pair that is within reach."""
    tree = shapely.STRtree(shapely.points(others))
    point_numbers, other_numbers = tree.query(shapely.points(points), "dwithin", reach)
    return point_numbers, other_numbers


def _find_node_positions(
    boundary: Boundary, constraints: MeshConstraints, followed: Ints
) -> tuple[CurveSet, Floats]:
    """Return the followed lines, and every point that needs a node, with repeats."""
    lines = constraints.pieces.take(followed)
    points = constraints.points
    if not len(lines):
        return lines, points
    tolerance = boundary.tolerance
    all_lines = CurveSet.concatenate(boundary.sides, lines)
    crossings, touches = find_intersections(all_lines, len(boundary.points), tolerance)
    if not all_lines.curves:
        return lines, np.concatenate([lines.starts, lines.ends, points, crossings])

    straight_ends = all_lines.chords[~all_lines.is_curved].reshape(-1, 2)
    # A line that was bent to touch a circle at a vertex is parallel to it just beside that vertex.
    distances, nearest = PointIndex(straight_ends).query(touches)
    is_at_vertex = distances <= TOUCH_AT_VERTEX * tolerance
    tags = constraints.tags[followed]
    if len(straight_ends):
        # So is it further off, if they never part in between and `unfold_cusps` may turn the curve.
        middles = (touches + straight_ends[nearest]) / 2
        straight_lines = all_lines.take(np.flatnonzero(~all_lines.is_curved))
        free_curves = lines.take(np.flatnonzero(lines.is_curved & (tags == NO_TAG)))
        is_at_vertex |= (
            _are_on(middles, straight_lines, tolerance)
            & _are_on(middles, free_curves, tolerance)
            & _are_on(straight_ends[nearest], free_curves, tolerance)
        )
    touches[is_at_vertex] = straight_ends[nearest[is_at_vertex]]
    vacated = []
    for meetings, crowding in (
        (touches, CROWDS_CUSP),
        (np.concatenate([crossings, straight_ends]), CROWDS_CROSSING),
    ):
        lines, old_joints = slide_joints(lines, tags, meetings, crowding, tolerance)
        vacated.append(old_joints)
    # A point where a joint was is no longer needed, unless the solution is singular there.
    distances, _ = PointIndex(np.concatenate(vacated)).query(points)
    # Near a point u goes like r^exponent, which is singular below SMOOTH_EXPONENT.
    points = points[(distances > tolerance) | (constraints.exponents < SMOOTH_EXPONENT)]
    return lines, np.concatenate([lines.starts, lines.ends, points, touches, crossings])


def _are_on(points: Floats, lines: CurveSet, tolerance: float) -> Bools:
    if not len(points) or not len(lines):
        return np.zeros(len(points), bool)
    return np.isin(np.arange(len(points)), lines.near(points, tolerance)[0])


def _cut_at_nodes(lines: CurveSet, nodes: Floats, reach: float) -> tuple[Ints, Ints, Floats]:
    """Return the two nodes, the line and the two values of t of each piece between nodes."""
    node_numbers, line_numbers, t = lines.near(nodes, reach)
    order = np.lexsort([t, line_numbers])
    on_one_line = np.diff(line_numbers[order]) == 0
    neighbours = np.c_[order[:-1], order[1:]][on_one_line]
    return node_numbers[neighbours], line_numbers[neighbours[:, 0]], t[neighbours]


def _find_crowded_lines(boundary: Boundary, constraints: MeshConstraints) -> Bools:
    """Return which lines to leave out for making a hairline strip, and warn of required ones.

    Meshing such a strip takes far more cells than resolving a load's edge without following it.
    """
    lines = constraints.pieces
    if not len(lines):
        return np.empty(0, bool)
    side_count = len(boundary.points)
    all_lines = CurveSet.concatenate(boundary.sides, lines)
    # A short line beside a long one shows only in its own samples, so the sides are sampled too.
    sample_lines = np.repeat(np.arange(len(all_lines)), len(STRIP_STATIONS))
    sample_t = np.tile(STRIP_STATIONS, len(all_lines))
    samples = all_lines.at(sample_lines, sample_t)

    # The arrays from here on have an entry for each pair of a sample and a line near it.
    reach = NARROWEST_STRIP * all_lines.lengths[sample_lines]
    sample, neighbour, t = all_lines.near(samples, reach)
    line = sample_lines[sample]
    gaps = norm(samples[sample] - all_lines.at(neighbour, t))
    tangents = all_lines.at(line, sample_t[sample], 1)
    neighbour_tangents = all_lines.at(neighbour, t, 1)
    largest_cross = PARALLEL_SINE * norm(tangents) * norm(neighbour_tangents)
    is_parallel = np.abs(cross(tangents, neighbour_tangents)) < largest_cross
    # A line gives way to the boundary, then to required lines, then to earlier lines.
    line_ranks = np.arange(len(lines)) + np.where(constraints.required, 0, len(lines))
    ranks = np.append(np.full(side_count, -1), line_ranks)
    yielding = np.where(ranks[neighbour] < ranks[line], line, neighbour) - side_count
    is_beside = is_parallel & (t > 0) & (t < 1)
    in_strip = (gaps > 2 * boundary.tolerance) & is_beside & (yielding >= 0)
    sample = sample[in_strip]
    yielding = yielding[in_strip]

    # One sample may be beside a point of touching. Two of one line show a strip.
    distinct = np.unique(np.c_[yielding, sample_lines[sample], sample], axis=0)
    line_pairs, counts = np.unique(distinct[:, :2], axis=0, return_counts=True)
    is_crowded = np.isin(np.arange(len(lines)), line_pairs[counts >= 2, 0])
    must_be_meshed = (is_crowded & constraints.required)[yielding]
    if must_be_meshed.any():
        first = must_be_meshed.argmax()
        warn(
            f"Near {boundary.format_point(samples[sample[first]])}, a wall or the border of a zone "
            f"or a support runs only {gaps[in_strip][first]:.1g} from another line. That strip "
            "takes very many cells. If the two are meant to coincide, give a larger snap."
        )
    return is_crowded & ~constraints.required


def _select_inner_nodes(outline: Boundary, points: Floats) -> Floats:
    """Return the points that are strictly inside the plate, keeping the first of close ones."""
    if not len(points):
        return points
    # As complex numbers x + iy, points can be compared by `np.unique`.
    _, distinct = np.unique(points[:, 0] + 1j * points[:, 1], return_index=True)
    points = points[np.sort(distinct)]
    inside = outline.contains(points)
    on_boundary, _, _ = outline.sides.near(points, outline.tolerance)
    inside[on_boundary] = False
    points = points[inside]
    first, second = _find_close_pairs(points, points, 2 * outline.tolerance)
    return np.delete(points, second[first < second], axis=0)


def _attach_to_slit_faces(outline: Boundary, edges: Ints, curves: CurveSet) -> Ints:
    """Return the edges, with each end on a slit moved to the node of the face that it meets."""
    nodes = edges.flatten()
    ends = np.flatnonzero(nodes < len(outline.points))
    matches, twins = _find_close_pairs(
        outline.points[nodes[ends]], outline.points, outline.tolerance
    )
    if len(matches) > len(ends):
        tangents = leaving_tangents(curves, edges)[ends[matches]]
        directions = np.arctan2(tangents[:, 1], tangents[:, 0])
        bearings = (directions - outline.headings[twins]) % (2 * np.pi)
        # The last assignment wins, and that is the twin whose angle of plate holds the edge.
        order = np.argsort(outline.angles[twins] - bearings)
        nodes[ends[matches[order]]] = twins[order]
    return nodes.reshape(-1, 2)
