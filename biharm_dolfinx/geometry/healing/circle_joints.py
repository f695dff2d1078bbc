"""Turn the joints of a circle, so that none is just beside a point where it touches another line.

A circle is stored as arcs whose joints lie on the axes. On a floor that is turned by a degree or
two, a wall touches a round hole a few millimetres from such a joint, and would leave a sliver.
The joints mean nothing, so they are put elsewhere on the same circle before anything is healed.
Afterwards one is put on the point of touching, where the mesh has a node anyway. The mesh is then
much the same however the floor is turned.
"""

from collections.abc import Sequence

import numpy as np

from ...arrays import Bools, Floats, norm
from ..curve_set import CurveSet
from ..curves import Arc
from ..intersection import find_intersections
from ..paths import Path
from .figures import Figure, HealedPath, Role, is_circle

# Chosen by trial: a point of touching crowds a joint if it is within this share of an arc, unless
# it is within the second share, which is round-off.
CROWDED = 0.15
AT_JOINT = 1e-8
# The turns that are tried, as shares of an arc.
TURNS = np.linspace(0.1, 0.9, 9)


def find_touches(figures: Sequence[Figure], snap: float) -> Floats:
    """Return the points, shape (n, 2), at which a curve is within `snap` of touching a line."""
    paths = [path for figure in figures for path in figure.paths]
    if not any(map(is_circle, paths)):
        return np.empty((0, 2))
    _, touches = find_intersections(CurveSet.concatenate(*(path.pieces for path in paths)), 0, snap)
    return touches


def turn_joints_clear(path: Path, touches: Floats, snap: float) -> HealedPath:
    """Turn a circle's joints, if one is crowded.

    Args:
        path: Any path. Only a circle of equal arcs is changed.
        touches: The points at which curves touch lines, shape (n, 2).
        snap: The distance within which such a point is on the circle.
    """
    stations = _stations_on_circle(path, touches, snap)
    if not _is_crowded(stations).any():
        return HealedPath.unchanged(path)
    return _turned(path, TURNS[_from_whole_numbers(stations - TURNS[:, None]).min(axis=1).argmax()])


def turn_joint_to_touch(path: Path, touches: Floats, reach: float, role: Role) -> HealedPath:
    """Put a joint of a healed circle on a point of touching.

    Args:
        path: Any path. Only a circle of equal arcs is changed.
        touches: The points at which curves touch lines, shape (n, 2).
        reach: The distance within which such a point is on the circle.
        role: That of the circle's figure.
    """
    stations = _stations_on_circle(path, touches, reach)
    if not len(stations) or (_from_whole_numbers(stations) <= AT_JOINT).any():
        return HealedPath.unchanged(path)
    turn = stations[0] % 1
    # The mesher slides a crowded joint on to its point of touching, but not one of the boundary.
    if role == Role.OUTLINE and _is_crowded(stations - turn).any():
        return HealedPath.unchanged(path)
    return _turned(path, turn)


def _stations_on_circle(path: Path, points: Floats, reach: float) -> Floats:
    """Count the arcs from a circle's first joint to each point on it. Other paths have none."""
    arc = path.curves.get(0)
    if not len(points) or not isinstance(arc, Arc) or not is_circle(path):
        return np.empty(0)
    if not np.isclose(abs(arc.sweep) * len(path.points), 2 * np.pi):
        return np.empty(0)
    spokes = points - arc.centre
    spokes = spokes[np.abs(norm(spokes) - arc.radius) <= reach]
    # With radii as x + iy, a quotient's argument is an angle.
    first_spoke = complex(*(arc.start - arc.centre))
    return np.angle((spokes[:, 0] + 1j * spokes[:, 1]) / first_spoke) / arc.sweep


def _is_crowded(stations: Floats) -> Bools:
    from_joints = _from_whole_numbers(stations)
    return (from_joints > AT_JOINT) & (from_joints < CROWDED)


def _turned(circle: Path, turn: float) -> HealedPath:
    """Move all the joints of a circle on by a share `turn` of an arc."""
    count = len(circle.points)
    sweep = np.sign(circle.area) * 2 * np.pi / count
    points = circle.pieces.at(np.arange(count), turn)
    arcs = {i: Arc.turning(points[i], points[(i + 1) % count], sweep) for i in range(count)}
    return HealedPath(Path(points, arcs, closed=True), np.arange(count, dtype=float) + turn, True)


def _from_whole_numbers(values: Floats) -> Floats:
    return np.abs(values - np.round(values))
