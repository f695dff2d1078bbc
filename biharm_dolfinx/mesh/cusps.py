"""Keep the joints of a circle's arcs away from the points where other lines meet it.

A circle is stored as several arcs, and each joint between them becomes a node of the mesh. A joint
close to a crossing would make a tiny edge, and one close to a point of touching would force tiny,
slim cells into the cusp. The joint means nothing, so `arrangement` has it slid along the circle on
to that point. The mesh then depends little on how the circle is turned.

A line that was bent to touch several circles may also enter one by a hair. The cell in that cusp
would fold over at its tip, so `unfold_cusps` turns the end of the arc to lie along the line.

A *cusp* is the sliver of plate between a curve and a line that it touches, which ends in an angle
of zero. A *wedge* is the sector between two neighbouring edges at a node.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, cross, dot, norm
from ..geometry import bulges
from ..geometry.curve_set import CurveSet
from ..geometry.curves import Arc, Curve
from ..geometry.triangulation import FACETS
from .labelled import LabelledMesh
from .wedges import Wedges

# Chosen by trial: a joint within these angles of a point of touching, or of a crossing, would crowd
# it. They are in radians.
CROWDS_CUSP = 0.8
CROWDS_CROSSING = 0.35
# Safety factor: a cusp is folded if its angle is below minus this, in radians, which is more than
# round-off.
FOLDED_ANGLE = 1e-6
# Safety factor: the angle between the chords of the cell at a cusp's tip is at least so many times
# the angle by which the cusp is folded.
CHORD_ANGLE_OVER_FOLD = 40
# Stands in for a difference in curvature of zero or less, at which the faces never part.
_TINY_CURVATURE = 1e-100
# Chosen by trial: two arcs have one centre if theirs are within this share of the tolerance.
_SAME_CENTRE = 1e-3


def slide_joints(
    lines: CurveSet, tags: Ints, meetings: Floats, crowding: float, tolerance: float
) -> tuple[CurveSet, Floats]:
    """Move joints between arcs of one circle on to the meeting points that they are near.

    Args:
        lines: The lines inside the plate.
        tags: The tag of each line. Only a joint between lines with one tag may move.
        meetings: The points at which lines meet, shape (n, 2).
        crowding: The largest angle by which a joint is slid.
        tolerance: The distance within which a point is on a line.

    Returns:
        The lines with their joints moved, and the points that the joints left, shape (m, 2).
    """
    chords = lines.chords
    curves = dict(lines.curves)
    vacated = [np.empty((0, 2))]
    _, distinct = np.unique(np.round(meetings / tolerance), axis=0, return_index=True)
    meetings = meetings[distinct]
    meeting_numbers, met_lines, _ = lines.near(meetings, tolerance)
    for meeting, line in zip(meeting_numbers, met_lines, strict=True):
        arc = curves.get(line)
        if not isinstance(arc, Arc):
            continue
        t = float(arc.nearest(meetings[meeting, None])[0])
        end = round(t)  # The nearer end: 0 for the start, or 1 for the finish.
        angle = (t - end) * arc.sweep
        shares_joint = (chords[:, 1 - end] == chords[line, end]).all(axis=1)
        partners = np.flatnonzero(shares_joint & (tags == tags[line]))
        if not len(partners) or not tolerance / arc.radius < abs(angle) < crowding:
            continue

        partner = int(partners[np.abs(partners - line).argmin()])
        partner_arc = curves.get(partner)
        if not isinstance(partner_arc, Arc) or not _on_one_circle(arc, partner_arc, tolerance):
            continue
        vacated.append(chords[line, end][None].copy())
        joint = arc.points(t)
        chords[line, end] = joint
        chords[partner, 1 - end] = joint
        gained = angle if end == 1 else -angle
        curves[line] = Arc.turning(chords[line, 0], chords[line, 1], arc.sweep + gained)
        partner_sweep = partner_arc.sweep - gained
        curves[partner] = Arc.turning(chords[partner, 0], chords[partner, 1], partner_sweep)
    return CurveSet(chords[:, 0], chords[:, 1], curves, lines.noise), np.concatenate(vacated)


def unfold_cusps(curves: CurveSet, wedges: Wedges, is_cusp: Bools, may_turn: Bools) -> CurveSet:
    """Turn the end of a curve wherever it leaves a cusp on the wrong side of its neighbour.

    Args:
        curves: The shape of each edge of an arrangement.
        wedges: The sectors between those edges, round each node.
        is_cusp: Whether each wedge is a cusp.
        may_turn: Whether each edge may be changed a little.
    """
    edges, t, derivatives, slopes = _faces_of_cusps(curves, wedges, is_cusp)
    turned = dict(curves.curves)
    can_turn = (may_turn & curves.is_curved)[edges]
    for cusp in np.flatnonzero((slopes < -FOLDED_ANGLE) & can_turn.any(axis=1)).tolist():
        side = int(can_turn[cusp].argmax())
        edge = int(edges[cusp, side])
        x, y = derivatives[cusp, side]
        change = (slopes[cusp] if side == 0 else -slopes[cusp]) * np.array([-y, x])
        # These two terms add the cubic that changes the derivative at this end alone.
        bulge = turned[edge].bulge.copy()
        bulge[0] += change / 2 if t[cusp, side] == 0 else -change / 2
        bulge[1] -= change / 2
        turned[edge] = Curve(turned[edge].start, turned[edge].end, bulge)
    return CurveSet(curves.starts, curves.ends, turned, curves.noise)


def least_cusp_lengths(
    curves: CurveSet, wedges: Wedges, is_cusp: Bools, least_angle: float
) -> Floats:
    """Find how short the cell in each cusp may be, since a shorter one is more slender.

    Args:
        curves: The shape of each edge of an arrangement.
        wedges: The sectors between those edges, round each node.
        is_cusp: Whether each wedge is a cusp.
        least_angle: The least angle between the chords of such a cell, in radians.
    """
    edges, t, _, slopes = _faces_of_cusps(curves, wedges, is_cusp)
    curvatures = curves.curvatures(edges.ravel(), t.ravel().astype(float)).reshape(-1, 2)
    first, last = np.where(t == 0, curvatures, -curvatures).T
    # At a distance r, the chords of the two faces make the angle slope + Δκ r / 2.
    least_angles = np.maximum(least_angle, -CHORD_ANGLE_OVER_FOLD * slopes)
    return 2 * np.maximum(least_angles - slopes, 0) / np.maximum(last - first, _TINY_CURVATURE)


def bend_diagonals(mesh: LabelledMesh, pairs: Ints) -> LabelledMesh:
    """Curve the facet between the two cells of each mesh layer in a cusp.

    The layer is so thin that a straight diagonal would leave it. This one moves over steadily from
    the right face R to the left face L, as d(t) = (1 - t) R(t) + t L(t), with t rising outwards.

    Args:
        mesh: The mesh, with straight diagonals.
        pairs: The two cells of each layer, as in `FanCells.in_cusps`.
    """
    details = mesh.details
    curved = np.union1d(details.curved, pairs)
    cell_bulges = np.zeros((len(curved), *details.bulges.shape[1:]))
    cell_bulges[np.searchsorted(curved, details.curved)] = details.bulges
    right_rows, left_rows = np.searchsorted(curved, pairs.T)
    right_cells, left_cells = mesh.points[mesh.cells[pairs.T]]

    def outwards(rows: Ints, facet: int, inner_vertex: int) -> Floats:
        bulge = cell_bulges[rows, facet]
        return bulge if FACETS[facet, 0] == inner_vertex else bulges.flipped(bulge)

    right = outwards(right_rows, 2, 0)
    left = outwards(left_rows, 0, 2)
    t = bulges.stations(cell_bulges.shape[2])
    table = bulges.series_table(t, len(t))
    # The values of g, where the diagonal's offset from its chord is t (1 - t) g.
    values = (1 - t[:, None]) * (table @ right) + t[:, None] * (table @ left)
    right_chords = right_cells[:, 1] - right_cells[:, 0]
    left_chords = left_cells[:, 1] - left_cells[:, 2]
    diagonals = np.linalg.solve(table, values + (right_chords - left_chords)[:, None])
    # The diagonal starts at vertex 0 of both cells.
    for rows, facet in ((right_rows, 1), (left_rows, 2)):
        cell_bulges[rows, facet] = diagonals if FACETS[facet, 0] == 0 else bulges.flipped(diagonals)
    return replace(mesh, details=replace(details, curved=curved, bulges=cell_bulges))


class _Faces(NamedTuple):
    """The two edges of each cusp, anticlockwise.

    Attributes:
        edges: Shape (num_cusps, 2).
        t: Each edge's parameter at the tip, which is 0 or 1.
        derivatives: Each edge's derivative there, shape (num_cusps, 2, 2).
        slopes: The tangent of each cusp's angle, which is negative if it is folded.
    """

    edges: Ints
    t: Ints
    derivatives: Floats
    slopes: Floats


def _faces_of_cusps(curves: CurveSet, wedges: Wedges, is_cusp: Bools) -> _Faces:
    # End 2e is the start of edge e, and end 2e + 1 is its finish.
    edges, t = np.divmod(np.c_[wedges.first_end, wedges.last_end][is_cusp], 2)
    derivatives = curves.at(edges.ravel(), t.ravel().astype(float), 1).reshape(-1, 2, 2)
    first, last = np.moveaxis(np.where(t[..., None] == 0, derivatives, -derivatives), 1, 0)
    return _Faces(edges, t, derivatives, cross(first, last) / dot(first, last))


def _on_one_circle(first: Arc, second: Arc, tolerance: float) -> bool:
    """Return whether two arcs that share an end have one centre, and turn the same way."""
    is_concentric = norm(second.centre - first.centre) < _SAME_CENTRE * tolerance
    return bool(is_concentric and first.sweep * second.sweep > 0)
