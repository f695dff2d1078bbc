"""What an outline file holds, and the one plate that is taken from it."""

from dataclasses import dataclass, field

import numpy as np
import shapely

from ..arrays import Bools, Floats, norm
from ..geometry.polygon import Polygon
from .linework import check_point_count, same_place
from .request import Request, Rings
from .supports import joined


@dataclass(frozen=True, eq=False)
class Drawing:
    """`arcs` has a point on each traced curve, and `clamped` has segments (n, 2, 2)."""

    plates: list[Rings]
    arcs: Floats = field(default_factory=lambda: np.empty((0, 2)))
    clamped: Floats = field(default_factory=lambda: np.empty((0, 2, 2)))
    units: str | None = None


def plate_of_drawing(drawing: Drawing, request: Request) -> Polygon:
    check_point_count(sum(len(ring) for rings in drawing.plates for ring in rings))
    part = request.chosen(drawing.plates)
    others = [rings for i, rings in enumerate(drawing.plates) if i != part]
    arcs = drawing.arcs[~_nearer_to(drawing.arcs, others, drawing.plates[part])]
    request.accept_arcs(arcs, f"{request.arc_segments} straight sides")
    elsewhere = _nearer_to(drawing.clamped.mean(axis=1), others, drawing.plates[part])
    outline, *holes = (_without_doubles(ring) for ring in drawing.plates[part])
    return Polygon(outline, holes, clamped=joined(drawing.clamped[~elsewhere]), units=drawing.units)


def _nearer_to(points: Floats, others: list[Rings], ours: Rings) -> Bools:
    """Which points belong to the other plates."""
    if not others or not len(points):
        return np.zeros(len(points), bool)
    rings = [*ours, *(ring for rings in others for ring in rings)]
    tree = shapely.STRtree([shapely.LinearRing(ring) for ring in rings])
    return tree.nearest(shapely.points(points)) >= len(ours)


def _without_doubles(ring: Floats) -> Floats:
    reach = same_place(ring)
    ring = ring[np.append(True, norm(np.diff(ring, axis=0)) > reach)]
    return ring[:-1] if norm(ring[-1] - ring[0]) <= reach else ring


def arc_marker(path: Floats) -> Floats:
    """A point of a traced arc that is away from its ends, which other lines share."""
    return path[(len(path) - 1) // 2 :][:2].mean(axis=0)
