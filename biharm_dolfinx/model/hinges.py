"""Checks of a plate's joints: what they may run along, and whether they make it a mechanism.

Joints that pass no moment cut the plate into *panels*. Without bending, each panel moves as a plane
of its own. The supports and the joints are linear conditions on those planes, and a mechanism is a
solution of the conditions in which the planes differ.

`Structure` runs these checks. The *tolerance* is the boundary's: the distance within which a point
is on a line.
"""

from typing import TYPE_CHECKING

import numpy as np
import shapely

from ..arrays import Floats, norm
from ..errors import InputError
from ..geometry.curve_set import CurveSet
from ..geometry.overlap import find_shared_point
from .primitives import HingeLine, PointSupport
from .shapes import overlap

if TYPE_CHECKING:
    from .structure import Structure

# Chosen by trial: the plate is cut along its joints by a gap whose half width is so many
# tolerances.
HALF_GAP = 2
# Chosen by trial: a line must run with another for so many tolerances, or else it only crosses it.
LEAST_OVERLAP = 300
# Chosen by trial: a motion meets a condition if it misses it by less than this many tolerances.
ALLOWED_MISS = 20
# Chosen by trial: the planes of a motion of size 1 differ if their coefficients do by this much.
LEAST_FOLD = 1e-3


def check_joints(structure: "Structure") -> None:
    """Refuse a joint where it has no meaning, and note the beams that cross one.

    Args:
        structure: The plate, which gets the notes.

    Raises:
        InputError: If a joint runs along the plate's edge, or along something that resists the
            slope across it. It would not be clear which side's slope that is.
    """
    boundary = structure.boundary
    reach = HALF_GAP * boundary.tolerance

    def runs_along(joint: HingeLine, lines: CurveSet) -> bool:
        return find_shared_point(joint.line.pieces, lines, reach) is not None

    for joint in structure.joints:
        if runs_along(joint, boundary.sides):
            raise InputError(
                f"{joint.title} runs along the plate's edge, where it joins nothing. For an edge "
                "that turns against a spring, give a wall with a rotational_stiffness."
            )
        turning = [wall for wall in structure.line_supports if wall.rotational_stiffness]
        for wall in turning:
            if runs_along(joint, wall.line.pieces):
                raise InputError(
                    f"{joint.title} runs along a wall with a rotational stiffness, which cannot "
                    "turn with both its sides. Move the joint to the wall's face."
                )
        for beam in structure.beams:
            if not joint.line.shape.dwithin(beam.line.shape, reach):
                continue
            if not runs_along(joint, beam.line.pieces):
                structure.notes.append(f"{beam.title} meets {joint.title}, and is not hinged there")
            elif beam.torsional_stiffness or beam.line.pieces.curves:
                raise InputError(
                    f"{joint.title} runs along {beam.title}, which cannot turn with both its "
                    "sides. Only a straight beam with torsional_stiffness = 0 may lie on a joint."
                )


def require_no_mechanism(structure: "Structure") -> None:
    """Refuse a `structure` that can fold along its joints without bending."""
    panels = find_panels(structure)
    if len(panels) < 2:
        return
    boundary = structure.boundary
    motions = find_panel_motions(structure, panels).reshape(-1, len(panels), 3)
    folds = np.ptp(motions, axis=1).max(axis=1)
    if folds.max(initial=0) > LEAST_FOLD:
        panel = panels[norm(motions[folds.argmax(), :, 1:]).argmax()]
        where = boundary.format_point(shapely.get_coordinates(panel.point_on_surface())[0])
        raise InputError(
            f"The plate is not held: it can fold along its joints, and the part at {where} then "
            "turns without bending. Support that part, or give a joint a rotational_stiffness."
        )


def find_panel_motions(structure: "Structure", panels: np.ndarray) -> Floats:
    """List the motions of the `panels` that no support of a `structure` resists.

    A row has the height and two tilts of each panel, about the mean of the boundary's points and
    in units of the plate's size.
    """
    boundary = structure.boundary
    conditions = panel_conditions(structure, panels)
    directions = np.linalg.svd(conditions, full_matrices=False).Vh
    misses = np.abs(conditions @ directions.T).max(axis=0)
    return directions[misses <= ALLOWED_MISS * boundary.tolerance / boundary.size]


def panel_conditions(structure: "Structure", panels: np.ndarray) -> Floats:
    """List what a `structure`'s supports and joints hold at 0, as rows on its `panels`' motions."""
    return _PanelConditions(structure, panels).matrix()


def find_panels(structure: "Structure") -> np.ndarray:
    """Cut a `structure` along the joints that pass no moment, except where a beam bridges them."""
    hinges = [joint.line.shape for joint in structure.joints if not joint.rotational_stiffness]
    if not hinges:
        return np.empty(0, object)
    tolerance = structure.boundary.tolerance
    gaps = shapely.union_all(shapely.buffer(hinges, HALF_GAP * tolerance))
    # A bridge is so narrow that a beam which ends on a joint does not reach the other side.
    bridges = [
        beam.line.shape.buffer(HALF_GAP * tolerance / 4)
        for beam in structure.beams
        if gaps.intersection(beam.line.shape).length <= LEAST_OVERLAP * tolerance
    ]
    gaps = gaps.difference(shapely.union_all(bridges))
    panels = shapely.get_parts(structure.boundary.shape.difference(gaps))
    return panels[shapely.area(panels) > (LEAST_OVERLAP * tolerance) ** 2]


class _PanelConditions:
    """The conditions on the panels' planes, in coordinates in which the plate has the size 1."""

    def __init__(self, structure: "Structure", panels: np.ndarray) -> None:
        self._structure = structure
        self._boundary = structure.boundary
        self._panels = panels
        # Grown so, each panel takes in the joints round it.
        self._grown = shapely.buffer(panels, 2 * HALF_GAP * self._boundary.tolerance)
        # Each entry has the shape (num_conditions, num_panels, 3).
        self._rows = [np.zeros((3 * len(panels), len(panels), 3))]

    def matrix(self) -> Floats:
        """Return all the conditions, with three columns for each panel."""
        structure = self._structure
        boundary = self._boundary
        for side in np.flatnonzero(boundary.holds_deflection | boundary.holds_slope).tolist():
            line = shapely.LineString(boundary.traced(side))
            self._add_line(line, boundary.holds_deflection[side], boundary.holds_slope[side])
        for wall in structure.line_supports:
            self._add_line(wall.line.shape, True, wall.rotational_stiffness > 0)
        for column in structure.point_supports:
            self._add_column(column)
        for foundation in structure.area_supports:
            for number, panel in enumerate(self._panels):
                if foundation.region is None or overlap(panel, foundation.region.shape).area:
                    self._add({number: np.eye(3)})
        self._add_joints()
        rows = np.concatenate(self._rows)
        return rows.reshape(len(rows), -1)

    def _add(self, by_panel: dict[int, Floats]) -> None:
        count = len(next(iter(by_panel.values())))
        rows = np.zeros((count, len(self._panels), 3))
        for panel, coefficients in by_panel.items():
            rows[:, panel] = coefficients
        self._rows.append(rows)

    def _heights(self, points: Floats) -> Floats:
        """Return the row (1, x, y) that gives a plane's height at each of the points."""
        centre = self._boundary.points.mean(axis=0)
        return np.insert((points - centre) / self._boundary.size, 0, 1, axis=1)

    def _add_line(self, line: shapely.Geometry, holds_deflection: bool, holds_slope: bool) -> None:
        for panel, clipped in enumerate(shapely.intersection(line, self._grown)):
            for part in shapely.get_parts(clipped):
                points = shapely.get_coordinates(part)
                if holds_deflection:
                    self._add({panel: self._heights(points)})
                if holds_slope and part.length > LEAST_OVERLAP * self._boundary.tolerance:
                    steps = np.diff(points, axis=0)
                    # Swapping x and y and negating the second turns a vector to its right.
                    normals = steps[:, ::-1] * [1, -1] / norm(steps)[:, None]
                    self._add({panel: np.insert(normals, 0, 0, axis=1)})

    def _add_column(self, column: PointSupport) -> None:
        if column.region is None:
            nearest = int(shapely.distance(self._panels, shapely.Point(column.at)).argmin())
            self._add({nearest: self._heights(column.at[None])})
            return
        # A footprint that lies across a joint holds only the means over its parts.
        parts = shapely.intersection(self._panels, column.region.shape)
        shares = shapely.area(parts) / shapely.area(parts).sum()
        by_panel = {}
        for panel in np.flatnonzero(shares).tolist():
            rows = [np.append(0, spring.axis) for spring in column.rotational_springs]
            if not column.is_idle:
                rows.append(self._heights(shapely.get_coordinates(parts[panel].centroid))[0])
            by_panel[panel] = shares[panel] * np.reshape(rows, (-1, 3))
        self._add(by_panel)

    def _add_joints(self) -> None:
        joints = shapely.union_all([joint.line.shape for joint in self._structure.joints])
        on_panels = shapely.intersection(joints, self._grown)
        for first, second in shapely.STRtree(self._grown).query(on_panels, "intersects").T:
            if first < second:
                shared = on_panels[first].intersection(self._grown[second])
                heights = self._heights(shapely.get_coordinates(shared))
                self._add({first: heights, second: -heights})
