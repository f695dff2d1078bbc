"""Find the points at which a plate's own shape and supports make its deflection singular.

Near such a point the deflection has a term r^λ that is no polynomial, under almost any load. The
planning of meshes refines towards it, and `recovery` reports moments or shear as unbounded there.
Both read the table that `singular_points` returns, with a row for each point. A row has the
*exponent* λ, the *amplitude*, which is a rough size of the term between 0 and 1, and the *order* of
the lowest unbounded derivative: 2 for the moments, 3 for the shear, and 4 for neither.

The candidates are the boundary's corners, the point supports, and the points where walls, beams,
joints and the borders of zones end, bend or meet. The table is built in two passes:

1. Every corner gets the exponent that it would have between straight sides of a uniform, isotropic
   plate. That is cheap, and is the whole answer for most corners.
2. Where more than that meets at a point, the wedge of its junction is solved. Then the terms from
   curved lines, elastic walls, beams, springs, masses and point supports are added.

A *junction* is all that meets at a point, and each line that leaves the point is a *spoke*. Its
*wedge* is the sectors between the spokes, whose eigenproblem gives the exponents. A term *creeps*
if its exponent is just above 2, so that its moments are bounded but reach their limit very slowly.
A thick plate also has *inner terms*, which hold within about a thickness of the point.
"""

import math
import weakref
from dataclasses import replace

import numpy as np
import shapely

from ..arrays import Bools, Floats
from ..geometry.boundary import Boundary
from ..geometry.edge_supports import CLAMPED, FREE
from ..model.primitives import LineMass, PointMass
from ..model.structure import Structure
from ..theory.mindlin import SHEAR_LOGARITHM, InnerTerm
from ..theory.plate_theory import PlateTheory
from ..theory.singular_terms import (
    CREEPING_EXPONENT,
    EXPONENT_SLACK,
    SMOOTH_EXPONENT,
    TYPICAL_RADIUS,
    Derivative,
    SingularTerm,
    creeps,
)
from ..theory.wedge import FORCE, STATE_SIZE, Ray
from .curved_junctions import find_curvature_terms
from .junctions import LINE_REACH, InnerLines, Junction, drop_duplicates
from .members import find_member_terms, find_similar_length, find_weak_beam_terms
from .table import NO_CORNER, InnerTerms, SingularPoints
from .thick import inner_term_at

# Chosen by trial: oscillating moments with a higher exponent fade too fast to make a peak.
OSCILLATING_EXPONENT = 2.5
# Allows for round-off: a sector has ν = 0 if its coupling rigidity is below this share.
UNCOUPLED = 1e-9

_TABLES: weakref.WeakKeyDictionary[Structure, SingularPoints] = weakref.WeakKeyDictionary()


def singular_points(structure: Structure) -> SingularPoints:
    """Return the table of singular points of a structure. It is built once for each structure.

    Args:
        structure: The plate with its zones and supports.

    Returns:
        A row for each corner of the boundary, in its order, and then one for each other candidate.
    """
    if structure not in _TABLES:
        table = _build_table(structure)
        _TABLES[structure] = _with_inner_terms(structure, table) if structure.is_thick else table
    return _TABLES[structure]


def force_is_singular(junction: Junction, theory: PlateTheory) -> bool:
    """Tell whether a point force at a junction makes the moments unbounded.

    A rigid support or a beam takes the force directly, and a free corner carries it by a constant
    twisting moment. Anywhere else the force gives a term r² log r. In a thick plate it is
    singular at a free corner too.

    Args:
        junction: What meets at the point.
        theory: The structure's plate theory.
    """
    if junction.is_held or junction.has_beam:
        return False
    if not junction.is_on_edge or theory.deforms_in_shear:
        return True
    # A corner that is nearly straight acts as a straight edge does, at any scale that matters.
    if creeps(theory.wedge_term(junction.wedge)):
        return True
    unit_force = np.zeros((len(junction.spokes), STATE_SIZE))
    unit_force[0, FORCE] = 1
    return junction.wedge.mismatch(2, unit_force) > EXPONENT_SLACK


class _DraftTable:
    """The columns of `SingularPoints` while they can still change. It starts as the first pass."""

    def __init__(self, structure: Structure, other_points: Floats) -> None:
        boundary = structure.boundary
        terms = structure.theory.corner_terms(boundary, structure.material.poisson_ratio)
        is_held = boundary.holds_deflection | boundary.holds_deflection[boundary.preceding]

        def extend(at_corners: np.ndarray, elsewhere: float) -> np.ndarray:
            return np.concatenate([at_corners, np.full(len(other_points), elsewhere)])

        self.points = np.concatenate([boundary.points, other_points])
        self.corner = extend(np.arange(len(boundary.points)), NO_CORNER)
        self.exponent = extend(terms.exponent, SMOOTH_EXPONENT)
        self.amplitude = extend(np.where(_is_smooth(boundary), 0, terms.amplitude), 0.0)
        self.order = extend(terms.order, Derivative.NEITHER)
        self.held = extend(is_held, False)
        self.similar_within = np.full(len(self.points), np.inf)
        self.causes = _corner_causes(boundary) + [""] * len(other_points)

    def add_term(self, row: int, term: SingularTerm, cause: str) -> None:
        """Take one more term into account. The worst term of a row gives the row its cause."""
        if (term.order, term.exponent) < (self.order[row], self.exponent[row] - EXPONENT_SLACK):
            self.causes[row] = cause
        # The amplitude that is kept is that of the term which is larger at a typical cell's
        # distance, expressed for the lower exponent.
        lowest = min(term.exponent, self.exponent[row])
        new_size = term.amplitude * TYPICAL_RADIUS ** (term.exponent - lowest)
        old_size = self.amplitude[row] * TYPICAL_RADIUS ** (self.exponent[row] - lowest)
        self.amplitude[row] = max(new_size, old_size)
        self.exponent[row] = lowest
        self.order[row] = min(term.order, self.order[row])

    def append_row(self, row: int, term: SingularTerm) -> None:
        """Give a point a second row, for a term that steers the mesh but flags no result."""
        self.points = np.concatenate([self.points, self.points[row : row + 1]])
        self.corner = np.append(self.corner, NO_CORNER)
        self.exponent = np.append(self.exponent, term.exponent)
        self.amplitude = np.append(self.amplitude, term.amplitude)
        self.order = np.append(self.order, term.order)
        self.held = np.append(self.held, self.held[row])
        self.similar_within = np.append(self.similar_within, np.inf)
        self.causes.append(self.causes[row])

    def replace_term(self, row: int, term: SingularTerm, cause: str) -> None:
        """Overwrite the first pass at a corner, which keeps its cause unless it gets worse."""
        if term.order < self.order[row]:
            self.causes[row] = cause
        self.exponent[row] = term.exponent
        self.amplitude[row] = term.amplitude
        self.order[row] = term.order


def _build_table(structure: Structure) -> SingularPoints:
    boundary = structure.boundary
    lines = InnerLines(structure)
    # The first pass.
    draft = _DraftTable(structure, _find_other_candidates(structure, lines))
    has_point_support, has_rigid_point_support = _locate_point_supports(structure, draft.points)
    draft.held |= has_rigid_point_support

    # The second pass visits only the rows where more meets than two straight sides.
    needs_wedge = _needs_wedge(structure, lines, len(draft.points))
    needs_junction = needs_wedge | has_point_support
    needs_junction[: len(boundary.points)] |= _is_corner_of_curve(boundary)
    rows = np.flatnonzero(needs_junction)
    junctions = lines.junctions(draft.points[rows], draft.corner[rows]) if len(rows) else []

    for junction in junctions:
        row = rows[junction.number]
        draft.held[row] |= junction.is_held
        if needs_wedge[row]:
            _add_wedge(draft, row, junction, structure.theory)
        cause = "change of curvature" if junction.is_one_smooth_line else "corner of a curve"
        for term in find_curvature_terms(junction, boundary.size):
            draft.add_term(row, term, cause)
        if any(spoke.has_two_members for spoke in junction.spokes):
            # The forces between them are unbounded, and the moments there have no one value at the
            # point. So those count as unbounded too.
            draft.add_term(row, structure.theory.point_force, "members that touch")
        if _elastic_wall_ends(junction):
            draft.add_term(row, structure.theory.line_force_end, "end of an elastic wall")
        if has_point_support[row] and not junction.is_held:
            _add_point_reaction(draft, row, junction, structure.theory, "point column")
        elif _bearing_ends(junction):
            _add_point_reaction(draft, row, junction, structure.theory, "end of a wall that lifts")
        for term, cause in find_member_terms(junction, structure.theory):
            draft.add_term(row, term, cause)
        length = find_similar_length(junction, boundary.size)
        draft.similar_within[row] = min(draft.similar_within[row], length)
        exponent = draft.exponent[row]
        for term in find_weak_beam_terms(junction, structure.theory, exponent, boundary.size):
            draft.append_row(row, term)
    _add_masses(draft, structure)

    # Bounded moments with a low, complex exponent swing in sign on the way to the point.
    is_just_bounded = (draft.exponent < OSCILLATING_EXPONENT) & (draft.order > Derivative.MOMENTS)
    return SingularPoints(
        boundary=boundary,
        points=draft.points,
        corner=draft.corner,
        exponent=draft.exponent,
        amplitude=draft.amplitude,
        order=draft.order,
        held=draft.held,
        similar_within=draft.similar_within,
        oscillates=is_just_bounded & _clamping_meets_free_side(structure, draft.points),
        from_load=np.zeros(len(draft.points), bool),
        causes=tuple(draft.causes),
    )


def _with_inner_terms(structure: Structure, table: SingularPoints) -> SingularPoints:
    """Give the table of a thick plate its inner terms, and the flags that follow from them."""
    terms = [InnerTerm()] * len(table.points)
    causes = list(table.causes)
    # A further row for the same point only steers the mesh.
    _, first_rows = np.unique(table.points, axis=0, return_index=True)
    rows = np.union1d(first_rows, np.flatnonzero(table.corner != NO_CORNER))
    for junction in InnerLines(structure).junctions(table.points[rows], table.corner[rows]):
        row = rows[junction.number]
        term = inner_term_at(structure, junction)
        if _elastic_wall_ends(junction):
            term = term.worst(SHEAR_LOGARITHM)
        terms[row] = terms[row].worst(term)
        is_smooth_corner = table.corner[row] != NO_CORNER and table.order[row] == Derivative.NEITHER
        if not causes[row] or (is_smooth_corner and len(junction.spokes) > 2):
            causes[row] = _junction_cause(junction)
    inner = InnerTerms.of(terms)
    # The moments oscillate only where they are unbounded anyway.
    oscillates = np.zeros(len(terms), bool)
    return replace(
        table, order=inner.order, oscillates=oscillates, causes=tuple(causes), inner=inner
    )


def _find_other_candidates(structure: Structure, lines: InnerLines) -> Floats:
    """Find the point supports and the nodes of inner lines that are on the plate, but no corner."""
    boundary = structure.boundary
    supports = [support.at for support in structure.point_supports if support.region is None]
    masses = [points for points, _ in _mass_points(structure)]
    points = np.concatenate([np.reshape(supports, (-1, 2)), lines.nodes, *masses])
    if not len(points):
        return points
    on_plate = points[boundary.contains(points)]
    return drop_duplicates(on_plate, boundary.points, LINE_REACH * boundary.tolerance)


def _mass_points(structure: Structure) -> list[tuple[Floats, SingularTerm]]:
    """List where the inertia of added masses is a point force, or the end of a line force."""
    theory = structure.theory
    points = []
    for mass in structure.masses:
        if isinstance(mass, PointMass):
            points.append((mass.at[None], theory.point_force))
        elif isinstance(mass, LineMass) and mass.line not in structure.member_lines:
            ends = mass.line.mesh_constraints(theory.line_force_end.exponent).points
            points.append((ends, theory.line_force_end))
    return points


def _add_masses(draft: _DraftTable, structure: Structure) -> None:
    """Give each mass the mesh layers that modes need. Under a load alone, it flags no result."""
    reach = LINE_REACH * structure.boundary.tolerance
    for points, term in _mass_points(structure):
        distances = np.linalg.norm(draft.points[:, None] - points, axis=2)
        for row in np.flatnonzero((distances <= reach).any(axis=1) & ~draft.held).tolist():
            draft.append_row(row, term._replace(order=Derivative.NEITHER))


def _locate_point_supports(structure: Structure, points: Floats) -> tuple[Bools, Bools]:
    """Tell which points have a support with no footprint, and which of them have a rigid one."""
    has_support = np.zeros(len(points), bool)
    has_rigid_support = np.zeros(len(points), bool)
    supports = [support for support in structure.point_supports if support.region is None]
    if supports:
        positions = shapely.points(np.array([support.at for support in supports]))
        reach = LINE_REACH * structure.boundary.tolerance
        numbers, rows = shapely.STRtree(shapely.points(points)).query(positions, "dwithin", reach)
        is_rigid = np.array([support.is_rigid for support in supports])
        has_support[rows] = True
        has_rigid_support[rows[is_rigid[numbers]]] = True
    return has_support, has_rigid_support


def _is_smooth(boundary: Boundary) -> Bools:
    """Tell at which of the boundary's points neither the direction nor the support changes."""
    return (boundary.angles == np.pi) & ~boundary.support_changes


def _corner_causes(boundary: Boundary) -> list[str]:
    causes = np.select(
        [boundary.angles > np.pi, boundary.support_changes, boundary.angles > np.pi / 2],
        ["reentrant corner", "change of support", "obtuse corner"],
        "acute corner",
    )
    return causes.tolist()


def _needs_wedge(structure: Structure, lines: InnerLines, num_rows: int) -> Bools:
    """Tell for which rows the first pass does not give the exponent of straight lines."""
    boundary = structure.boundary
    num_corners = len(boundary.points)
    is_orthotropic = any(section.material.is_orthotropic for section in structure.sections)

    needs_wedge = np.zeros(num_rows, bool)
    needs_wedge[num_corners:] = True
    if is_orthotropic or len(structure.sections) > 1:
        needs_wedge[:num_corners] = ~_is_smooth(boundary)
    if len(lines.pieces):
        on_lines = lines.pieces.near(boundary.points, LINE_REACH * boundary.tolerance)[0]
        needs_wedge[on_lines] = True
    return needs_wedge


def _is_corner_of_curve(boundary: Boundary) -> Bools:
    """Tell where a curved side ends in a kink, a change of support or a jump in curvature."""
    if not boundary.curves:
        return np.zeros(len(boundary.points), bool)
    is_curved = boundary.sides.is_curved | boundary.sides.is_curved[boundary.preceding]
    return is_curved & (~_is_smooth(boundary) | (boundary.curvature_jumps != 0))


def _add_wedge(draft: _DraftTable, row: int, junction: Junction, theory: PlateTheory) -> None:
    """Give a row the leading term of its wedge. At a corner, that replaces the first pass."""
    is_corner = draft.corner[row] != NO_CORNER
    is_on_no_line = junction.wedge.rays == (Ray(),)
    if not is_corner and (junction.is_one_smooth_line or is_on_no_line):
        return

    term = theory.wedge_term(junction.wedge)
    if creeps(term) and _acts_as_logarithm(junction):
        term = term._replace(order=Derivative.MOMENTS)
    if is_corner:
        draft.replace_term(row, term, _junction_cause(junction))
    else:
        draft.add_term(row, term, _junction_cause(junction))


def _add_point_reaction(
    draft: _DraftTable, row: int, junction: Junction, theory: PlateTheory, cause: str
) -> None:
    """Give a row the term of a reaction that is concentrated at its point."""
    if force_is_singular(junction, theory):
        draft.add_term(row, theory.point_force, cause)
    elif junction.has_beam:
        draft.add_term(row, theory.line_force_end, "column under a beam")
    elif draft.exponent[row] < 3:
        # A free corner carries the reaction with bounded moments. But the reaction excites the
        # corner's own term, in which the shear is unbounded, so the mesh must resolve that.
        draft.amplitude[row] = max(draft.amplitude[row], theory.point_force.amplitude)


def _acts_as_logarithm(junction: Junction) -> bool:
    """Tell whether the border of a zone has two terms with exponents near 2.

    Their moments barely fade, and their difference grows like log r at any scale that matters.
    """
    if len(junction.spokes) < 3 or any(ray != Ray() for ray in junction.wedge.rays[1:-1]):
        return False
    if any(spoke.is_rigid_wall or spoke.bending_stiffness for spoke in junction.spokes):
        return False
    # With ν = 0 a stepped strip bends as a beam, which has neither of those terms.
    sectors = junction.wedge.sectors
    if all(abs(sector.rigidity[1]) < UNCOUPLED * sector.stiffness for sector in sectors):
        return False
    # The wedge's roots are λ - 1.
    is_near_two = np.abs(junction.wedge.roots().real - 1) < CREEPING_EXPONENT - 2
    return bool(np.count_nonzero(is_near_two) > 1)


def _junction_cause(junction: Junction) -> str:
    """Name what meets at a point, in the words that results and warnings show."""
    if junction.has_beam or any(spoke.ray.is_hinge for spoke in junction.spokes):
        member = "beam" if junction.has_beam else "joint"
        if junction.is_on_edge:
            return f"{member} at the edge"
        return (
            f"end of a {member}" if len(junction.spokes) == 1 else f"bend or junction of a {member}"
        )
    num_walls = sum(spoke.is_rigid_wall for spoke in junction.spokes)
    sectors_differ = len(set(junction.wedge.sectors)) > 1
    has_zone = sectors_differ and any(spoke.is_zone_border for spoke in junction.spokes)
    if junction.is_on_edge:
        if num_walls:
            return "wall meets the edge"
        return "zone meets the edge" if has_zone else "corner of an orthotropic section"
    match num_walls:
        case 0:
            return "corner of a zone"
        case 1:
            return "end of a wall"
        case 2:
            return "wall meets a zone" if has_zone else "bend in a wall"
        case _:
            return "junction of walls"


def _elastic_wall_ends(junction: Junction) -> bool:
    """Tell whether an elastic wall, whose reaction is a line force, stops or kinks at the point."""
    if junction.is_held:
        return False
    return _ends_or_kinks([spoke.heading for spoke in junction.spokes if spoke.is_elastic_wall])


def _bearing_ends(junction: Junction) -> bool:
    """Tell whether a rigid wall that cannot pull may carry a point force, where it stops or kinks.

    A wall that meets a guided side squarely goes straight on in the plate's mirror image.
    """
    if junction.is_held:
        return False
    headings = [spoke.heading for spoke in junction.spokes if spoke.is_bearing]
    mirrors = [spoke.heading for spoke in junction.spokes if spoke.ray.holds_slope]
    # The heading of each wall's image in each line that holds the slope.
    images = [2 * mirror - heading for mirror in mirrors for heading in headings]
    return _ends_or_kinks(headings + images)


def _ends_or_kinks(headings: list[float]) -> bool:
    """Tell whether any line that leaves a point has none that carries it straight on."""

    def has_opposite(heading: float) -> bool:
        return any(math.cos(heading - other) < -1 + EXPONENT_SLACK**2 for other in headings)

    return not all(has_opposite(heading) for heading in headings)


def _clamping_meets_free_side(structure: Structure, points: Floats) -> Bools:
    """Tell at which rows a clamped side, a rigid wall or a beam meets a free side or a joint.

    There λ is complex. At 90°, the moments go like r^0.07 cos(0.44 log r), so a hogging moment
    turns to sagging within 1e-4 of the plate's size from the corner.
    """
    boundary = structure.boundary
    is_free = boundary.sides_with(FREE)
    is_clamped = boundary.sides_with(CLAMPED)
    free_follows = is_free & is_clamped[boundary.preceding]
    clamped_follows = is_clamped & is_free[boundary.preceding]
    meets = np.zeros(len(points), bool)
    meets[: len(boundary.points)] = free_follows | clamped_follows

    walls = [support.line.shape for support in structure.line_supports if support.is_rigid]
    walls += [beam.line.shape for beam in structure.beams]
    if walls:
        reach = LINE_REACH * boundary.tolerance
        rows, sides, _ = boundary.sides.near(points, reach)
        rows = rows[is_free[sides]]
        on_wall, _ = shapely.STRtree(walls).query(shapely.points(points[rows]), "dwithin", reach)
        meets[rows[on_wall]] = True
    # A joint is as free of moment as a free side is, wherever something holds it.
    joints = [joint.line.shape for joint in structure.joints]
    if joints:
        reach = LINE_REACH * boundary.tolerance
        meets[shapely.STRtree(joints).query(shapely.points(points), "dwithin", reach)[0]] = True
    return meets
