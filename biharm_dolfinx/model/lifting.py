"""What a plate on supports that cannot pull must satisfy, before anything is solved.

Such a plate *stands* under a load only if every rigid motion that lifts it off those supports
works against the load. Otherwise it floats or overturns, and has no equilibrium. The motions that
lift it form a cone, so it is enough to try the cone's edges: each tips the plate about a side of
the supports' convex hull, as far as the other supports allow. A plate that joints cut into *panels*
can also fold. Its cone has many more edges, and a linear program finds the worst.
"""

import copy
import itertools
import math
from typing import TYPE_CHECKING

import numpy as np
import shapely

from ..arrays import Floats
from ..errors import CannotStand, InputError
from .hinges import find_panel_motions, panel_conditions
from .primitives import LineSupport
from .rigid_motions import describe_axis, find_rigid_motions
from .shapes import overlap

if TYPE_CHECKING:
    from .problem import Problem
    from .structure import Structure

FEATURE = "supports that lift"
ADVICE = "Add the loads that hold it down, or let a support pull"
# Allowances for round-off. A motion of about 1 presses on no support if it sinks by less than the
# first number. It must work against the load by the second share of the load's gross force.
NO_PENETRATION = 1e-9
LEAST_RESISTANCE = 1e-9
# Panels stand a few tolerances apart, so their motions are known to about so many of those.
FOLDING_SLACK = 100
# A beam runs along a wall, rather than across it, if they stay together for so many tolerances.
ALONG_IN_TOLERANCES = 300


def require_standing(problem: "Problem", resultant: Floats, gross_force: float) -> None:
    """Refuse loads under which a plate floats or overturns.

    Args:
        problem: The plate and its loads.
        resultant: The loads' work on the deflections 1, x and y, in the user's units.
        gross_force: The sum of their magnitudes, over the rigidity D.

    Raises:
        CannotStand: If the plate has no equilibrium, or only a neutral one.
    """
    structure = problem.structure
    motions = _lifting_motions(structure)
    least_resistance = LEAST_RESISTANCE * structure.rigidity * gross_force
    work = motions @ resultant
    if not len(motions) or work.max() < -least_resistance:
        return
    can_rise = len(motions) > 1 and not motions[:, 1:].any(axis=1).all()
    is_level = not motions[work.argmax(), 1:].any()
    if is_level or (can_rise and resultant[0] <= least_resistance):
        net_load = 0.0 if abs(resultant[0]) <= least_resistance else resultant[0]
        raise CannotStand(
            "floats",
            f"Its loads add up to {net_load:.4g}, and its supports cannot pull. {ADVICE}",
        )
    axis = describe_axis(motions[work.argmax()], structure.boundary)
    raise CannotStand(
        f"overturns about {axis}",
        f"The loads turn it off its supports, which cannot pull. {ADVICE}",
    )


def require_no_folding(
    structure: "Structure", panels: np.ndarray, resultants: Floats, gross_force: float
) -> None:
    """Refuse loads under which a part of a plate tips up about its joints.

    Args:
        structure: The plate.
        panels: The polygons into which its joints cut it.
        resultants: The work of the loads on each panel on the deflections 1, x and y, over D. The
            shape is (num_panels, 3).
        gross_force: The sum of the loads' magnitudes, over D.

    Raises:
        CannotStand: If a part has no equilibrium, or only a neutral one.
    """
    # Imported here, since few plates have both joints and supports that lift.
    from scipy.optimize import linprog

    if any(wall.can_lift and wall.rotational_stiffness for wall in structure.line_supports):
        return  # Such a wall is neither of the two kinds below. The iteration still finds a fold.
    boundary = structure.boundary
    free = find_panel_motions(_with_supports_that(structure, can_lift=False), panels)
    if not len(free):
        return
    centre = boundary.points.mean(axis=0)
    lifting = _with_supports_that(structure, can_lift=True)
    foundations = lifting.area_supports
    lifting.area_supports = []
    sinkings = [panel_conditions(lifting, panels)]
    for (number, panel), foundation in itertools.product(enumerate(panels), foundations):
        bed = panel if foundation.region is None else overlap(panel, foundation.region.shape)
        corners = shapely.get_coordinates(bed.convex_hull)
        rows = np.zeros((len(corners), len(panels), 3))
        rows[:, number] = np.insert((corners - centre) / boundary.size, 0, 1, axis=1)
        sinkings.append(rows.reshape(len(corners), 3 * len(panels)))
    # How far each point of a support sinks in each free motion. Other rows are left with round-off.
    on_supports = np.concatenate(sinkings) @ free.T
    slack = FOLDING_SLACK * boundary.tolerance / boundary.size
    on_supports = on_supports[np.abs(on_supports).max(axis=1) > slack]

    tilting = (resultants[:, 1:] - resultants[:, :1] * centre) / boundary.size
    work = free @ np.c_[resultants[:, 0], tilting].ravel() / gross_force
    # Among the motions that lift the supports' points by 1 on average, find that of the most work.
    worst = linprog(
        -work,
        A_ub=on_supports,
        b_ub=np.full(len(on_supports), slack),
        A_eq=on_supports.mean(axis=0, keepdims=True),
        b_eq=[-1],
        bounds=(None, None),
    )
    if worst.success and -worst.fun >= -LEAST_RESISTANCE:
        panel = panels[np.linalg.norm((worst.x @ free).reshape(-1, 3), axis=1).argmax()]
        where = boundary.format_point(shapely.get_coordinates(panel.point_on_surface())[0])
        raise CannotStand(
            "folds at its joints",
            f"The loads lift the part at {where} off its supports, which cannot pull. {ADVICE}",
        )


def _with_supports_that(structure: "Structure", *, can_lift: bool) -> "Structure":
    """Make a shallow copy that lists only one kind of support, for finding its free motions."""
    part = copy.copy(structure)
    part.point_supports = [column for column in part.point_supports if column.can_lift == can_lift]
    part.line_supports = [wall for wall in part.line_supports if wall.can_lift == can_lift]
    part.area_supports = [bed for bed in part.area_supports if bed.can_lift == can_lift]
    return part


def _lifting_motions(structure: "Structure") -> Floats:
    """List the edges of the cone, as rows (a, b, c) of planes a + bx + cy of about unit size."""
    boundary = structure.boundary
    bonded = _with_supports_that(structure, can_lift=False)
    free = find_rigid_motions(
        boundary,
        bonded.point_supports,
        bonded.line_supports,
        bonded.area_supports,
        structure.line_supports,
    )
    if not len(free):
        return free
    # How far each corner of the hull sinks in each of the free motions.
    sinkings = np.insert(_hull_of_lifting_supports(structure), 0, 1, axis=1) @ free.T
    if len(free) == 1:
        candidates = np.ones((1, 1))
    elif len(free) == 2:
        candidates = sinkings[:, ::-1] * [1, -1]  # Each leaves one corner where it is.
    else:
        candidates = np.cross(sinkings, np.roll(sinkings, 1, axis=0))  # Each leaves two.
    sizes = np.linalg.norm(candidates, axis=1)
    candidates = candidates[sizes > 0] / sizes[sizes > 0, None]
    candidates = np.concatenate([candidates, -candidates])
    slack = max(NO_PENETRATION, 2 * boundary.tolerance / boundary.size)
    motions = candidates[(candidates @ sinkings.T).max(axis=1) <= slack] @ free

    # If the plate can rise bodily, list that motion too, since a message should name it.
    rising = np.array([-1.0, 0, 0])
    scaled = free * [1, boundary.size, boundary.size]
    if np.allclose(rising @ np.linalg.pinv(scaled) @ scaled, rising):
        motions[np.abs(motions[:, 1:]).max(axis=1) * boundary.size < slack] = rising
        motions = np.concatenate([[rising], motions])
    return motions


def _hull_of_lifting_supports(structure: "Structure") -> Floats:
    """Return the corners of the convex hull of the supports that lift, in order round it."""
    plate = structure.boundary.shape
    shapes: list[shapely.Geometry] = [
        shapely.Point(column.at)
        for column in structure.point_supports
        if column.can_lift and not column.is_idle
    ]
    shapes += [wall.line.shape for wall in structure.line_supports if wall.can_lift]
    shapes += [
        plate if foundation.region is None else overlap(plate, foundation.region.shape)
        for foundation in structure.area_supports
        if foundation.can_lift
    ]
    return shapely.get_coordinates(shapely.GeometryCollection(shapes).convex_hull)


def require_solvable(structure: "Structure") -> None:
    """Refuse what cannot be combined with supports that lift, in a `structure` that is to bend.

    Raises:
        InputError: If it has membrane forces, or a beam that a rigid wall which lifts would have
            to keep from turning.
    """
    if structure.in_plane is not None:
        raise InputError(
            "Supports that lift cannot be combined with in_plane forces, under which a lifted part "
            "may have several equilibria. Leave out in_plane, or tension = false."
        )
    for wall in structure.line_supports:
        if wall.can_lift and wall.stiffness == math.inf and structure.beams:
            _require_no_held_rotation(structure, wall)


def _require_no_held_rotation(structure: "Structure", wall: LineSupport) -> None:
    """Refuse beams whose slope along a rigid wall the plate would hold only logarithmically.

    That is so where a beam with torsional stiffness meets the wall, or two beams meet on it. A beam
    that runs along the wall holds the slope there by its own bending.
    """
    boundary = structure.boundary
    tolerance = boundary.tolerance
    near_wall = wall.line.shape.buffer(tolerance)
    along_wall = []
    crossings = []
    for beam in structure.beams:
        for part in shapely.get_parts(beam.line.shape & near_wall):
            if part.length > ALONG_IN_TOLERANCES * tolerance:
                along_wall.append(part)
            elif not part.is_empty:
                crossings.append((beam, part))
    for beam, part in crossings:
        num_meeting = sum(part.dwithin(other, tolerance) for _, other in crossings)
        is_held_by_beam = any(part.dwithin(other, 2 * tolerance) for other in along_wall)
        if (beam.torsional_stiffness or num_meeting > 1) and not is_held_by_beam:
            where = boundary.format_point(shapely.get_coordinates(part.centroid)[0])
            raise InputError(
                f"At {where}, {beam.title} meets {wall.title}, which is rigid and cannot pull. "
                "Such a wall cannot keep a beam from twisting. Give the wall its stiffness or its "
                "height, or give the beam no torsional stiffness and let it meet no other there."
            )
