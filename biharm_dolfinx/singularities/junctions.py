"""What meets at a point of the plate: its sides, walls, beams, joints and borders of zones.

All that meets there is a *junction*, and each line that leaves the point is a *spoke*. The spokes,
in anticlockwise order, cut the plate round the point into sectors of one section each. Together
they make a `theory.wedge.Wedge`, whose roots give the exponents λ of the deflection's terms r^λ at
the point. The other modules of this folder get their wedges from here.

Close enough to the point, a beam is rigid beside the plate, and a spring is nothing. So in the
wedge a beam holds its ray, and a spring does not.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Floats, Ints
from ..geometry.curve_set import SMOOTH_TURN, CurveSet
from ..geometry.intersection import find_intersections
from ..model.structure import Structure
from ..theory.wedge import Ray, Sector, Wedge

NO_SIDE = -1
# Allows for round-off: an angle this near π, in radians, is straight.
STRAIGHT = 1e-7
# Chosen by trial, in units of the boundary's tolerance. A line within the first of a point passes
# through it. A line that goes on for less than the second ends there. A sector's section is looked
# up at a point that is about the third away from both its rays.
LINE_REACH = 2
SHORTEST_SPOKE = 4
PROBE_CLEARANCE = 8
# Chosen by trial: that point stays near the apex even in a sector whose half angle is less than
# this.
LEAST_HALF_ANGLE = 1e-3
# Chosen by trial: curvatures that differ by less than this share are those of one line.
SAME_CURVATURE = 0.01
# Chosen by trial: rounding is never taken to have turned a line by more than this, in radians.
MOST_ROUNDING = 5e-3


@dataclass(frozen=True)
class Spoke:
    """A line that leaves a point.

    Attributes:
        ray: What supports hold on the line, and whether it is a joint.
        heading: The direction in which it leaves, in radians from the x axis.
        curvature: Its curvature there, which is positive if it turns to the left on its way out.
        rounding: The angle by which the rounding of its ends may have turned it.
        is_rigid_wall: Whether a rigid line support runs along it.
        is_elastic_wall: Whether an elastic line support, or the edge of a shear layer, runs along
            it. Either exerts a line force.
        is_bearing: Whether that support is a rigid wall that cannot pull.
        is_zone_border: Whether the border of a zone runs along it.
        has_two_members: Whether two beams or rigid supports leave the point in this direction, and
            then curve apart.
        is_pinched: Whether both are rigid supports. Between them they clamp a thin plate.
        spring_stiffness: The rotational stiffness over D of a wall or a joint along it, if finite.
        bending_stiffness: EI / D of the beams along it, which is a length. It is 0 with no beam.
        torsional_stiffness: Their GJ / D.
        side: The side of the plate that it is, or `NO_SIDE`.
        t: The point's parameter on that side, between 0 and 1.
    """

    ray: Ray
    heading: float = 0.0
    curvature: float = 0.0
    rounding: float = 0.0
    is_rigid_wall: bool = False
    is_elastic_wall: bool = False
    is_bearing: bool = False
    is_zone_border: bool = False
    has_two_members: bool = False
    is_pinched: bool = False
    spring_stiffness: float = 0.0
    bending_stiffness: float = 0.0
    torsional_stiffness: float = 0.0
    side: int = NO_SIDE
    t: float = 0.0

    @property
    def rigid_ray(self) -> Ray:
        """The ray, with any beam along it taken as rigid."""
        return replace(
            self.ray,
            holds_deflection=self.ray.holds_deflection or self.bending_stiffness > 0,
            holds_slope=self.ray.holds_slope or self.torsional_stiffness > 0 or self.is_pinched,
        )

    def merge(self, other: "Spoke") -> "Spoke":
        """Combine this spoke with an `other`, inner one that leaves in the same direction."""
        ray = Ray(
            holds_deflection=self.ray.holds_deflection or other.ray.holds_deflection,
            holds_slope=self.ray.holds_slope or other.ray.holds_slope,
            is_hinge=self.ray.is_hinge or other.ray.is_hinge,
        )
        are_both_held = self.ray.holds_deflection and other.ray.holds_deflection
        curve_apart = not math.isclose(self.curvature, other.curvature, rel_tol=SAME_CURVATURE)
        has_member = self.rigid_ray.holds_deflection
        gains_member = other.rigid_ray.holds_deflection
        return replace(
            self,
            ray=ray,
            # The curvature that matters is that of the line which is held.
            curvature=other.curvature if gains_member and not has_member else self.curvature,
            has_two_members=self.has_two_members or (has_member and gains_member and curve_apart),
            is_pinched=self.is_pinched or (are_both_held and curve_apart),
            is_rigid_wall=self.is_rigid_wall or other.is_rigid_wall,
            is_elastic_wall=self.is_elastic_wall or other.is_elastic_wall,
            is_bearing=self.is_bearing or other.is_bearing,
            is_zone_border=self.is_zone_border or other.is_zone_border,
            spring_stiffness=max(self.spring_stiffness, other.spring_stiffness),
            bending_stiffness=self.bending_stiffness + other.bending_stiffness,
            torsional_stiffness=self.torsional_stiffness + other.torsional_stiffness,
        )


@dataclass(frozen=True, eq=False)
class Junction:
    """All that meets at one point.

    Attributes:
        number: The index of the point among those that were given to `InnerLines.junctions`.
        spokes: One for each ray of the wedge, anticlockwise. At the plate's edge, the first and the
            last are sides. A point on no line has one spoke, which holds nothing.
        wedge: The rays and sectors.
        rigidity_unit: The rigidity that is 1 in the wedge, divided by the structure's D.
        sector_points: A point just inside each sector, shape (num_sectors, 2).
    """

    number: int
    spokes: list[Spoke]
    wedge: Wedge
    rigidity_unit: float
    sector_points: Floats

    @property
    def is_on_edge(self) -> bool:
        """Whether the point is on the plate's edge."""
        return self.spokes[0].side != NO_SIDE

    @property
    def is_held(self) -> bool:
        """Whether a side or a rigid wall holds the deflection at the point."""
        return any(spoke.ray.holds_deflection for spoke in self.spokes)

    @property
    def has_beam(self) -> bool:
        """Whether a beam ends at the point, or passes through it."""
        return any(spoke.bending_stiffness for spoke in self.spokes)

    @property
    def is_one_smooth_line(self) -> bool:
        """Whether a single line passes through the point, with no kink or change of support."""
        rays = self.wedge.rays
        if len(rays) != 2 or rays[0] != rays[1]:
            return False
        return abs(self.wedge.sectors[0].angle - math.pi) < STRAIGHT


class _Opening(NamedTuple):
    """The two sides at a point of the edge, and the angle of the plate between them."""

    first_side: Spoke
    last_side: Spoke
    angle: float


class _Star(NamedTuple):
    """The spokes at one of the points, anticlockwise, and the angle of the sector after each."""

    number: int
    spokes: list[Spoke]
    angles: list[float]


class InnerLines:
    """The walls, beams and joints of a structure, and the borders of its zones and shear layers.

    Args:
        structure: The plate with its zones and supports.

    Attributes:
        pieces: The straight and curved pieces of all those lines.
    """

    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        lines: list[tuple[CurveSet, Spoke]] = []
        for support in structure.line_supports:
            is_rigid = support.is_rigid
            spring_stiffness = 0.0 if support.holds_slope else support.rotational_stiffness
            wall = Spoke(
                Ray(is_rigid, support.holds_slope),
                is_rigid_wall=is_rigid,
                is_elastic_wall=not is_rigid,
                is_bearing=support.can_lift and support.stiffness == math.inf,
                spring_stiffness=spring_stiffness / structure.rigidity,
            )
            lines.append((support.line.pieces, wall))
        for beam in structure.beams:
            spoke = Spoke(
                Ray(),
                bending_stiffness=beam.bending_stiffness / structure.rigidity,
                torsional_stiffness=beam.torsional_stiffness / structure.rigidity,
            )
            lines.append((beam.line.pieces, spoke))
        for joint in structure.joints:
            spring_stiffness = joint.rotational_stiffness / structure.rigidity
            spoke = Spoke(Ray(is_hinge=True), spring_stiffness=spring_stiffness)
            lines.append((joint.line.pieces, spoke))
        layer_edge = Spoke(Ray(), is_elastic_wall=True)
        for foundation in structure.area_supports:
            if foundation.shear_modulus and foundation.region:
                lines += [(ring.pieces, layer_edge) for ring in foundation.region.rings]
        border = Spoke(Ray(), is_zone_border=True)
        for region in structure.zone_regions:
            lines += [(ring.pieces, border) for ring in region.rings]

        self.pieces = CurveSet.concatenate(*(pieces for pieces, _ in lines))
        # For each piece, a spoke that lacks only its heading and curvature.
        self._templates = [template for pieces, template in lines for _ in range(len(pieces))]

    @cached_property
    def nodes(self) -> Floats:
        """The points, of shape (n, 2), where the lines end, bend, or meet each other or the edge.

        A point may occur more than once, and may be outside the plate.
        """
        if not len(self.pieces):
            return np.empty((0, 2))
        boundary = self._structure.boundary
        all_lines = CurveSet.concatenate(boundary.sides, self.pieces)
        meetings = find_intersections(all_lines, len(boundary.points), boundary.tolerance)
        return np.concatenate([self.pieces.starts, self.pieces.ends, *meetings])

    def junctions(self, points: Floats, corners: Ints) -> list[Junction]:
        """Find what meets at each of some points of the plate.

        Args:
            points: Shape (num_points, 2), in the boundary's coordinates.
            corners: Each point's number on the boundary, or -1 if it is no corner.

        Returns:
            The junctions, in no particular order. Each point has one, except that a point on a
            slit has one for each flank.
        """
        inner_spokes = self._find_inner_spokes(points)
        stars = [
            _sort_spokes(number, opening, inner_spokes[number])
            for number, opening in _find_openings(self._structure, points, corners)
        ]
        if not stars:
            return []

        structure = self._structure
        if structure.is_thick:
            # It shears between two close supports, and so turns freely.
            for star in stars:
                star.spokes[:] = [replace(spoke, is_pinched=False) for spoke in star.spokes]
        probes = self._sector_points(points, stars)
        rigidities = structure.stiffness_at(probes, structure.sections_at(probes))
        junctions = []
        start = 0
        for star in stars:
            stop = start + len(star.angles)
            junctions.append(_build_junction(star, rigidities[start:stop], probes[start:stop]))
            start = stop
        return junctions

    def _find_inner_spokes(self, points: Floats) -> dict[int, list[Spoke]]:
        spokes: dict[int, list[Spoke]] = defaultdict(list)
        if not len(self.pieces):
            return spokes
        boundary = self._structure.boundary
        tolerance = boundary.tolerance
        hits = self.pieces.near(points, LINE_REACH * tolerance)
        for number, piece, t in zip(*hits, strict=True):
            forward, backward = _spokes_both_ways(
                self.pieces, piece, t, self._templates[piece], boundary.snap
            )
            length = self.pieces.lengths[piece]
            if (1 - t) * length > SHORTEST_SPOKE * tolerance:
                spokes[number].append(forward)
            if t * length > SHORTEST_SPOKE * tolerance:
                spokes[number].append(backward)
        return spokes

    def _sector_points(self, points: Floats, stars: list[_Star]) -> Floats:
        """Find a point just inside every sector of every star, with shape (num_sectors, 2)."""
        structure = self._structure
        clearance = PROBE_CLEARANCE * structure.boundary.tolerance
        probes = []
        for star in stars:
            # At the edge, the last spoke has no sector after it.
            for spoke, angle in zip(star.spokes, star.angles, strict=False):
                bisector = spoke.heading + angle / 2
                distance = clearance / np.clip(angle / 2, LEAST_HALF_ANGLE, 1)
                direction = np.array([math.cos(bisector), math.sin(bisector)])
                probes.append(points[star.number] + distance * direction)
        return np.array(probes)


def _find_openings(
    structure: Structure, points: Floats, corners: Ints
) -> list[tuple[int, _Opening | None]]:
    """Pair each point's number with its opening, or with None if it is inside the plate."""
    boundary = structure.boundary

    def side_spokes(side: int, t: float) -> tuple[Spoke, Spoke]:
        ray = structure.theory.held_by(boundary.supports[side])
        return _spokes_both_ways(boundary.sides, side, t, Spoke(ray, side=side, t=t), boundary.snap)

    openings: list[tuple[int, _Opening | None]] = []
    for number in np.flatnonzero(corners >= 0).tolist():
        corner = corners[number]
        leaving, _ = side_spokes(corner, 0)
        _, arriving = side_spokes(boundary.preceding[corner], 1)
        openings.append((number, _Opening(leaving, arriving, boundary.angles[corner])))

    others = np.flatnonzero(corners < 0)
    on_edge, sides, ts = boundary.sides.near(points[others], LINE_REACH * boundary.tolerance)
    for number, side, t in zip(others[on_edge], sides, ts, strict=True):
        forward, backward = side_spokes(side, t)
        openings.append((number, _Opening(forward, backward, math.pi)))

    openings += [(number, None) for number in np.delete(others, on_edge).tolist()]
    return openings


def _spokes_both_ways(
    curves: CurveSet, piece: int, t: float, template: Spoke, snap: float
) -> tuple[Spoke, Spoke]:
    """Return the spokes that go forward and backward along a piece, from its parameter t."""
    if piece in curves.curves:
        dx, dy = curves.at(np.array([piece]), t, 1)[0]
        curvature = float(curves.curvatures(np.array([piece]), t)[0])
    else:
        dx, dy = curves.ends[piece] - curves.starts[piece]
        curvature = 0.0
    template = replace(template, rounding=min(snap / curves.lengths[piece], MOST_ROUNDING))
    forward = replace(template, heading=math.atan2(dy, dx), curvature=curvature)
    backward = replace(template, heading=math.atan2(-dy, -dx), curvature=-curvature)
    return forward, backward


def _sort_spokes(number: int, opening: _Opening | None, inner_spokes: list[Spoke]) -> _Star:
    """Order a point's spokes anticlockwise, merge those that coincide, and drop those outside."""
    # A bearing is an angle, anticlockwise from the first spoke.
    if opening is not None:
        first = opening.first_side
        whole_angle = opening.angle
        by_bearing = {0.0: first, whole_angle: opening.last_side}
    else:
        # The first inner spoke is merged into this bare one below, like any other.
        first = Spoke(Ray())
        if inner_spokes:
            leader = inner_spokes[0]
            first = Spoke(Ray(), leader.heading, leader.curvature, leader.rounding)
        whole_angle = math.tau
        by_bearing = {0.0: first}

    for given in inner_spokes:
        spoke = _squared(given, first)
        bearing = (spoke.heading - first.heading) % math.tau
        # The pieces of a smooth curve join with a slight kink, which is no corner.
        if abs(bearing - math.pi) < SMOOTH_TURN and (spoke.curvature or first.curvature):
            bearing = math.pi
        coinciding = [
            known
            for known in by_bearing
            if abs(math.remainder(bearing - known, math.tau)) < SMOOTH_TURN
        ]
        for known in coinciding:
            by_bearing[known] = by_bearing[known].merge(spoke)
        if not coinciding and bearing < whole_angle:
            by_bearing[bearing] = spoke

    if opening is None:
        _straighten_beams(by_bearing)
    spokes = [by_bearing[bearing] for bearing in sorted(by_bearing)]
    angles = [after - before for before, after in pairwise(sorted({*by_bearing, whole_angle}))]
    # A full circle starts from its narrowest sector, so that equal junctions give equal wedges.
    start = angles.index(min(angles)) if opening is None else 0
    return _Star(int(number), spokes[start:] + spokes[:start], angles[start:] + angles[:start])


def _squared(spoke: Spoke, first: Spoke) -> Spoke:
    """Turn a spoke to a right angle with the first, if rounding explains what it lacks of one.

    At a right angle many a term is a polynomial. Any other would count as singular, however small.
    """
    skew = math.remainder(spoke.heading - first.heading - math.pi / 2, math.pi)
    if abs(skew) > spoke.rounding + first.rounding:
        return spoke
    return replace(spoke, heading=spoke.heading - skew)


def _straighten_beams(by_bearing: dict[float, Spoke]) -> None:
    """Take out a slight kink between two beams, as the method does, so that it is no hinge."""
    beams = [bearing for bearing in sorted(by_bearing) if by_bearing[bearing].bending_stiffness]
    for before, after in combinations(beams, 2):
        is_straight = abs(after - before - math.pi) < SMOOTH_TURN and before + math.pi < math.tau
        if is_straight and after in by_bearing:
            by_bearing[before + math.pi] = by_bearing.pop(after)


def _build_junction(star: _Star, rigidities: Floats, sector_points: Floats) -> Junction:
    rigidity_unit = float(rigidities[0].max())
    sectors = []
    for spoke, angle, rigidity in zip(star.spokes, star.angles, rigidities, strict=False):
        rotation = _moment_rotation(spoke.heading)
        on_spoke_axes = rotation @ rigidity @ rotation.T / rigidity.max()
        # All is rounded, so that equal junctions give equal wedges, which are solved only once.
        # The ratio has few digits, so that a varying thickness does not look like a step.
        ratio = float(f"{rigidity.max() / rigidity_unit:.4g}")
        rounded = np.round(on_spoke_axes, 10) * ratio
        sectors.append(Sector(round(angle, 9), tuple(rounded.ravel().tolist())))
    wedge = Wedge(tuple(spoke.rigid_ray for spoke in star.spokes), tuple(sectors))
    return Junction(star.number, star.spokes, _intern(wedge), rigidity_unit, sector_points)


def _moment_rotation(heading: float) -> Floats:
    """Return the matrix that takes (M_xx, M_yy, M_xy) to axes that are turned by `heading`."""
    cos = math.cos(heading)
    sin = math.sin(heading)
    return np.array(
        [
            [cos * cos, sin * sin, 2 * cos * sin],
            [sin * sin, cos * cos, -2 * cos * sin],
            [-cos * sin, cos * sin, cos * cos - sin * sin],
        ]
    )


@lru_cache(maxsize=4096)
def _intern(wedge: Wedge) -> Wedge:
    """Return the first wedge that was equal to this one, which has its matrices cached."""
    return wedge


def drop_duplicates(points: Floats, known: Floats, reach: float) -> Floats:
    """Keep the points that are apart from each other and from some known points.

    Args:
        points: Shape (num_points, 2).
        known: Shape (num_known, 2).
        reach: Points within this distance count as the same.

    Returns:
        The `points` that are within reach of no known point and of no earlier point.
    """
    all_points = shapely.points(np.concatenate([known, points]))
    tree = shapely.STRtree(all_points)
    queried, neighbours = tree.query(all_points[len(known) :], "dwithin", reach)
    has_earlier_neighbour = neighbours < queried + len(known)
    return np.delete(points, queried[has_earlier_neighbour], axis=0)
