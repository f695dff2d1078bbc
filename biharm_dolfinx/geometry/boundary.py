"""The boundary of a plate as the solver sees it: its sides, their supports and its corners.

`side_assignment.boundary_of` builds a `Boundary` from the user's `Polygon`, and `mesh_boundary`
builds one from a mesh. The mesher reads its shape. The methods read its supports and its interior
angles, which decide how singular the deflection is at each corner.

Everywhere in the package, the *tolerance* is `Boundary.tolerance`, within which a typed point is on
a line, and the *noise* is how far round-off may have moved a point. A *slit* is a cut of no width
into the plate. A curve is *traced* as a polyline, whose *sag* is its distance from the curve.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import shapely

from .. import limits
from ..arrays import Bools, Floats, Ints, cross, norm
from ..errors import InputError, format_point, warn
from .curve_set import SMOOTH_TURN, CurveSet
from .curves import Curve
from .edge_supports import EDGE_SUPPORTS, HINGED, SOFT, EdgeSupport, Word
from .paths import TRACING, Path
from .spatial_index import SegmentIndex
from .tolerances import extent, round_off, straight_vertices

if TYPE_CHECKING:
    from .healing.layout import Layout

# Chosen by trial: a typed point counts as on the boundary within this share of the plate's size.
RELATIVE_TOLERANCE = 1e-6
# Allows for round-off: a computed coordinate below this share of the plate's size is 0. It is far
# below any distance that a user can mean.
ZERO_COORDINATE = 1e-14
# Safety factor: an interior angle below this, in radians, is the 2π of a slit's tip, which
# round-off has wrapped round.
SLIT_ANGLE = 1e-6
# Safety factor: a ring whose area is below this share of its squared perimeter is a slit, but for
# round-off.
SLIT_AREA = 1e-9
# Chosen by trial: how closely curves are traced to draw them, and to find the span, in plate sizes.
DRAWING_SAG = 5e-5
SPAN_SAG = 2e-4
# Chosen by trial: how closely the span is sought, over the square root of the plate's area.
_SPAN_ACCURACY = 1e-3
# Chosen by trial: sides look like the facets of a curve if they turn by less than this, and
# neighbours' lengths are within these ratios. The angle takes in a regular polygon of twelve sides.
FACET_TURN = np.radians(31)
LEAST_FACET_RATIO = 0.4
GREATEST_FACET_RATIO = 2.5


@dataclass(frozen=True, eq=False)
class Boundary:
    """The closed rings of sides that bound a plate.

    Side i runs from corner i to corner `following[i]`, with the plate on its left. The sides of
    each ring are numbered consecutively. An array "by side" or "by corner" has one entry for each.

    Attributes:
        origin: The user's coordinates of our (0, 0), shape (2,). All other coordinates are relative
            to it, so that small cells keep their digits on a plate far from the origin.
        points: The corners, shape (num_sides, 2).
        following: The next side round the ring, by side.
        supports: The edge support, by side.
        curves: The curve of each side that is not straight.
        notes: Sentences that tell the user what was assumed.
        straightened: The largest distance of a dropped vertex from the side that replaced it.
        layout: The healed points and lines of the plate's structure, to which loads, cuts and
            probes are healed. None if nothing has been healed.
    """

    origin: Floats
    points: Floats
    following: Ints
    supports: tuple[EdgeSupport, ...]
    curves: Mapping[int, Curve] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    straightened: float = 0.0
    layout: "Layout | None" = None

    @classmethod
    def of_rings(cls, rings: Sequence[Path]) -> Self:
        """Make an all-hinged boundary that has every vertex as a corner.

        Args:
            rings: Closed paths in the user's coordinates, with the plate on their left.
        """
        sides = CurveSet.concatenate(*(ring.pieces for ring in rings))
        points = sides.starts
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
        # Shifting only from far away is exact, so that points on a side stay on it.
        origin = np.where(np.abs(centre) > 2 * extent(points), centre, 0.0)
        ends = np.cumsum([len(ring.points) for ring in rings])
        following = np.arange(1, len(points) + 1)
        following[ends - 1] = np.append(0, ends[:-1])
        sides = sides.shifted(-origin)
        return cls(origin, sides.starts, following, (HINGED,) * len(points), sides.curves)

    @cached_property
    def _support_numbers(self) -> Ints:
        """The position of each side's support in EDGE_SUPPORTS."""
        numbers = {support.name: number for number, support in enumerate(EDGE_SUPPORTS)}
        return np.array([numbers[support.name] for support in self.supports])

    def sides_with(self, support: EdgeSupport) -> Bools:
        """Return, by side, whether the side has the given `support`."""
        return self._support_numbers == EDGE_SUPPORTS.index(support)

    @cached_property
    def holds_deflection(self) -> Bools:
        """Whether the support imposes u = 0, by side."""
        return np.array([support.holds_deflection for support in EDGE_SUPPORTS])[
            self._support_numbers
        ]

    @cached_property
    def holds_slope(self) -> Bools:
        """Whether the support imposes ∂u/∂n = 0, by side."""
        return np.array([support.holds_slope for support in EDGE_SUPPORTS])[self._support_numbers]

    @cached_property
    def holds_twist(self) -> Bools:
        """Whether the support keeps a thick plate's normals from leaning along it, by side."""
        return np.array([support.holds_twist for support in EDGE_SUPPORTS])[self._support_numbers]

    def with_soft_sides_hinged(self) -> Self:
        """Return the boundary as a thin plate has it, which knows only one kind of hinge."""
        if SOFT not in self.supports:
            return self
        supports = tuple(HINGED if support == SOFT else support for support in self.supports)
        return replace(self, supports=supports)

    @cached_property
    def support_changes(self) -> Bools:
        """Whether the two sides that meet have different supports, by corner."""
        return self._support_numbers != self._support_numbers[self.preceding]

    @cached_property
    def rings(self) -> list[Ints]:
        """The side numbers of each closed ring, in order."""
        sides = np.arange(len(self.points))
        return np.split(sides, np.flatnonzero(self.following != sides + 1)[:-1] + 1)

    @property
    def paths(self) -> list[Path]:
        """Each ring as a closed path, relative to `origin`."""
        rings = (self.sides.take(sides) for sides in self.rings)
        return [Path(ring.starts, ring.curves, closed=True) for ring in rings]

    @cached_property
    def on_holes(self) -> Bools:
        """Whether each side bounds a hole. A slit that does not reach the outline is a hole."""
        first_sides = [ring[0] for ring in self.rings]
        side_counts = [len(ring) for ring in self.rings]
        # A hole runs clockwise, so its signed area is negative.
        areas = np.add.reduceat(self._shoelace_terms, first_sides)
        perimeters = np.add.reduceat(norm(self.chord_vectors), first_sides)
        is_hole = areas < SLIT_AREA * perimeters**2
        return np.repeat(is_hole, side_counts) & (len(self.rings) > 1)

    def sides_named(self, word: Word) -> Bools:
        """Return, by side, whether `word` ("all", "outline" or "holes") includes the side."""
        if word == "all":
            return np.ones(len(self.points), bool)
        return self.on_holes == (word == "holes")

    @cached_property
    def preceding(self) -> Ints:
        """The side that arrives at each corner."""
        return np.argsort(self.following)

    @cached_property
    def ends(self) -> Floats:
        """The last point of each side, shape (num_sides, 2)."""
        return self.points[self.following]

    @cached_property
    def chord_vectors(self) -> Floats:
        """The chord of each side as a vector, shape (num_sides, 2)."""
        return self.ends - self.points

    @cached_property
    def sides(self) -> CurveSet:
        """The sides as curves that can be evaluated and searched."""
        return CurveSet(self.points, self.ends, self.curves, self.noise)

    @cached_property
    def middles(self) -> Floats:
        """The point of each side at t = 1/2, shape (num_sides, 2)."""
        return self.sides.at(np.arange(len(self.points)), 0.5)

    @cached_property
    def size(self) -> float:
        """The longer side of the plate's bounding box."""
        return extent(self.segments.starts if self.curves else self.points)

    @cached_property
    def _shoelace_terms(self) -> Floats:
        """Each side's term in the shoelace formula, with the area under its curve."""
        areas = cross(self.points - self.points[0], self.chord_vectors) / 2
        areas[list(self.curves)] += [curve.area for curve in self.curves.values()]
        return areas

    @cached_property
    def area(self) -> float:
        """The area of the plate, without its holes."""
        return float(self._shoelace_terms.sum())

    @cached_property
    def noise(self) -> float:
        """How far double precision may have moved a corner in the user's coordinates."""
        return round_off(self.points + self.origin)

    @property
    def tolerance(self) -> float:
        """The distance within which a point that a user typed is on the boundary."""
        # A vertex that was dropped must still be on the boundary, with a little to spare.
        return max(RELATIVE_TOLERANCE * self.size, self.noise, 1.01 * self.straightened)

    @property
    def snap(self) -> float:
        """The distance within which a user's point may be off the plate for being rounded."""
        return max(self.tolerance, self.layout.snap if self.layout else 0.0)

    @cached_property
    def headings(self) -> Floats:
        """The angle from the x axis at which each side leaves its first corner, in radians."""
        tangents = self.sides.at(np.arange(len(self.points)), 0, 1)
        return np.arctan2(tangents[:, 1], tangents[:, 0])

    @cached_property
    def angles(self) -> Floats:
        """The interior angle ω at each corner, in radians.

        The angle is exactly π where the boundary runs on smoothly, and 2π at the tip of a slit.
        """
        sides = np.arange(len(self.points))
        angles = np.pi - self.sides.turns(self.preceding, sides)
        angles[angles < SLIT_ANGLE] = 2 * np.pi
        angles[self.straight_corners(self.noise)] = np.pi
        if self.curves:
            angles[self.sides.join_smoothly(self.preceding, sides)] = np.pi
            # At a cusp, only the curvatures tell a horn of the plate from a notch in it.
            curvatures = self.sides.curvatures(sides, 0) + self.sides.curvatures(self.preceding, 1)
            is_cusp = np.abs(angles - np.pi) > np.pi - SMOOTH_TURN
            angles[is_cusp & (curvatures < 0)] = SMOOTH_TURN
        return angles

    @cached_property
    def curvature_jumps(self) -> Floats:
        """At each corner, the leaving side's curvature less the arriving one's, or exactly 0."""
        curves = self.sides
        sides = np.arange(len(self.points))
        jumps = curves.curvatures(sides, 0) - curves.curvatures(self.preceding, 1)
        return np.where(curves.share_curvature(self.preceding, sides), 0.0, jumps)

    @cached_property
    def reentrant(self) -> Ints:
        """The numbers of the corners with ω > π.

        They are sorted by position, so that no partition or numbering changes their order.
        """
        corners = np.flatnonzero(self.angles > np.pi)
        # `lexsort` sorts by its last key first. Rounding keeps round-off from breaking ties in x.
        return corners[np.lexsort(np.round(self.points[corners] / self.tolerance).T[::-1])]

    @cached_property
    def corrected(self) -> Ints:
        """The reentrant corners between two hinged sides: those where the naive split fails."""
        return self.reentrant[self._between_hinges[self.reentrant]]

    @property
    def _between_hinges(self) -> Bools:
        return self.sides_with(HINGED) & ~self.support_changes

    @property
    def segments(self) -> SegmentIndex:
        """A spatial index of the sides, in which a curved side is several segments."""
        return self.sides.segments

    @cached_property
    def clearances(self) -> Floats:
        """The radius of the largest circular sector that fits in the plate, by corner."""
        lengths = norm(self.chord_vectors)
        reach = np.minimum(lengths, lengths[self.preceding])

        def is_not_adjacent(corners: Ints, sides: Ints) -> Bools:
            return (sides != corners) & (sides != self.preceding[corners])

        return self.sides.clearance(self.points, self.headings, self.angles, reach, is_not_adjacent)

    def traced(self, side: int) -> Floats:
        """Return a polyline along side number `side`, with both its ends, shape (n, 2)."""
        if side not in self.curves:
            return np.array([self.points[side], self.ends[side]])
        return self.curves[side].points(np.linspace(0, 1, self._drawn_counts[side] + 1))

    @cached_property
    def _drawn_counts(self) -> Ints:
        return self.sides.counts_within(DRAWING_SAG * self.size)

    @cached_property
    def shape(self) -> shapely.Geometry:
        """The plate as a prepared shapely geometry, with curves traced well within `tolerance`."""
        return self._shape_within(TRACING)

    def _shape_within(self, relative_sag: float) -> shapely.Geometry:
        sides, t = self.sides.stations(self.sides.counts_within(relative_sag * self.size))
        ring_starts = np.searchsorted(sides, [ring[0] for ring in self.rings[1:]])
        rings = np.split(self.sides.at(sides, t), ring_starts)
        shape = shapely.Polygon(rings[0], rings[1:]) if min(map(len, rings)) > 2 else None
        if shape is None or not shape.is_valid:
            # A slit makes an invalid polygon, but the area that its lines enclose is valid.
            lines = [shapely.LineString([*ring, ring[0]]) for ring in rings]
            shape = shapely.build_area(shapely.union_all(lines))
        shapely.prepare(shape)
        return shape

    @cached_property
    def span(self) -> float:
        """The diameter of the largest circle that fits on the plate."""
        shape = self._shape_within(SPAN_SAG) if self.curves else self.shape
        return (
            2
            * shapely.maximum_inscribed_circle(shape, _SPAN_ACCURACY * math.sqrt(self.area)).length
        )

    def contains(self, points: Floats) -> Bools:
        """Return whether each point is on the plate, or within `tolerance` of it.

        Args:
            points: Shape (..., 2), relative to `origin`.
        """
        inside = shapely.intersects_xy(self.shape, points[..., 0], points[..., 1])
        if not inside.all():
            inside = inside | shapely.dwithin(self.shape, shapely.points(points), self.tolerance)
        return inside

    def format_point(self, point: Floats) -> str:
        """Write a `point`, given relative to `origin`, in the user's coordinates."""
        return format_point(self.for_user(point))

    def for_user(self, point: Floats) -> Floats:
        """Add `origin` to a `point`. A coordinate that is then only round-off becomes 0."""
        shifted = point + self.origin
        return np.where(np.abs(shifted) < ZERO_COORDINATE * self.size, 0.0, shifted)

    def split_at(self, points: Floats) -> tuple[Self, Ints]:
        """Add a corner at each of the given points that lies on a side.

        Args:
            points: Shape (num_points, 2). Points off the boundary, or at a corner, are ignored.

        Returns:
            The split boundary, and for each of its sides the old side that it is part of.
        """
        corners = np.arange(len(self.points))
        _, sides, t = self.sides.near(points, self.tolerance)
        projections = self.sides.at(sides, t)
        from_start = norm(projections - self.points[sides])
        from_end = norm(projections - self.ends[sides])
        is_new = np.minimum(from_start, from_end) > self.tolerance
        if not is_new.any():
            return self, corners

        # Sort old and new corners along the sides, and drop new ones that repeat another.
        sides = np.append(corners, sides[is_new])
        t = np.append(np.zeros(len(corners)), t[is_new])
        points = np.concatenate([self.points, projections[is_new]])
        order = np.lexsort([t, sides])
        is_distinct = norm(np.diff(points[order], axis=0)) > self.tolerance
        order = order[np.append(True, is_distinct | (t[order] == 0)[1:])]
        parents = sides[order]
        points = points[order]
        t = t[order]

        # The last part of an old side leads to the first part of the old side after it.
        first_parts = np.searchsorted(parents, corners)
        last_parts = np.append(first_parts[1:], len(parents)) - 1
        following = np.arange(1, len(parents) + 1)
        following[last_parts] = first_parts[self.following]

        intervals = np.c_[t, np.where(t[following] == 0, 1, t[following])]
        chords = np.stack([points, points[following]], 1)
        curves = self.sides.parts(parents, intervals, chords).curves
        supports = tuple(self.supports[side] for side in parents.tolist())
        split = replace(self, points=points, following=following, supports=supports, curves=curves)
        return split, parents

    def straight_corners(self, noise: float) -> Bools:
        """Return, by corner, whether two straight sides are in line to within `noise`."""
        triples = np.stack([self.points[self.preceding], self.points, self.ends])
        curved = self.sides.is_curved
        return straight_vertices(triples, noise)[1] & ~curved & ~curved[self.preceding]

    def check_corner_count(self) -> None:
        """Raise InputError if the plate has more reentrant corners than the limit."""
        if len(self.reentrant) > limits.REENTRANT_CORNERS:
            raise InputError(
                f"The plate has {len(self.reentrant):,} reentrant corners, and the limit is "
                f"{limits.REENTRANT_CORNERS:,}. Simplify its outline."
            )

    def warn_if_faceted(self) -> None:
        """Warn of Babuška's paradox if some hinged sides look like the facets of a curve.

        The sign is a run of three corners that turn a little the same way, between sides of like
        length.
        """
        turn = np.pi - self.angles
        ratio = norm(self.chord_vectors) / norm(self.chord_vectors[self.preceding])
        gentle = (np.abs(turn) < FACET_TURN) & (turn != 0) & self._between_hinges
        gentle &= ~self.sides.is_curved
        chained = gentle & gentle[self.following] & (turn * turn[self.following] > 0)
        even = (ratio > LEAST_FACET_RATIO) & (ratio < GREATEST_FACET_RATIO)
        runs = chained & chained[self.following] & even[self.following]
        if runs.any():
            location = self.format_point(self.ends[runs][0])
            warn(
                f"The hinged boundary near {location} looks like a faceted "
                "curve. The result is for the polygon: a plate hinged on the curve bends "
                "differently, however fine the facets (Babuška's paradox)."
            )
