"""gmsh's scripts, read for their outline."""

import re
from pathlib import Path

import numpy as np
import shapely

from ..arrays import Floats
from ..errors import InputError, place, warn
from .drawing import Drawing, arc_marker
from .geo_script import Script
from .gmsh_process import ask_gmsh
from .graph import clusters, first_of_group
from .linework import chained, nested, plates_of, same_place
from .request import Request, Rings, in_plane
from .supports import is_clamped


def read_geo(path: Path, request: Request) -> Drawing:
    script = Script(path)

    def failure(reason: str) -> InputError:
        reason = re.sub(r"'[^']*plate\.geo', ", "", script.restored(reason))
        return InputError(
            f"gmsh cannot build this script: {reason}. Correct it, or mesh it in gmsh and give "
            "the .msh file."
        )

    found = ask_gmsh("plate.geo", script.text.encode(), failure, request.sides_per_arc)
    surfaces = found["surfaces"] or [list(found["curves"])]
    clamped = [
        abs(tag)
        for name, dimension, tags in found["groups"]
        if is_clamped(script.restored(name), dimension)
        for tag in tags
    ]
    used = {tag for tags in (*surfaces, clamped) for tag in tags}
    if not used:
        return Drawing([])
    for tag in used - set(found["curves"]):
        raise failure(f"a physical group has the curve {tag}, which does not exist")
    paths = _snapped({tag: found["curves"][tag][0] for tag in sorted(used)})
    if found["scale"] != 1:
        warn("Mesh.ScalingFactor only applies to a saved mesh. The plate was read as it is drawn.")

    plates = _united([p for tags in surfaces for p in nested(chained([paths[t] for t in tags]))])
    arcs = np.reshape([arc_marker(paths[tag]) for tag in paths if found["curves"][tag][1]], (-1, 2))
    segments = [np.stack([paths[tag][:-1], paths[tag][1:]], axis=1) for tag in set(clamped)]
    return Drawing(plates, _on_edge(arcs, plates), np.concatenate([np.empty((0, 2, 2)), *segments]))


def _snapped(paths: dict[int, Floats]) -> dict[int, Floats]:
    """In the plane, with points that differ by round-off made equal, so that surfaces join."""
    points = in_plane(np.concatenate(list(paths.values())))
    points = points[first_of_group(clusters(points, same_place(points)))]
    cuts = np.cumsum([len(path) for path in paths.values()])[:-1]
    return dict(zip(paths, np.split(points, cuts), strict=True))


def _united(pieces: list[Rings]) -> list[Rings]:
    """Surfaces that share a side are one plate."""
    if len(pieces) < 2:
        return pieces
    shapes = np.array([shapely.Polygon(rings[0], rings[1:]) for rings in pieces])
    reach = same_place(shapely.get_coordinates(shapes))
    # A corner that lies on another surface's side becomes a vertex of that side too.
    shapes = shapely.snap(shapes, shapely.multipoints(shapely.get_coordinates(shapes)), reach)
    pairs = shapely.STRtree(shapes).query(shapes, "intersects")
    for shared in shapely.intersection(*shapes[pairs[:, pairs[0] < pairs[1]]]):
        if shared.area > reach * shared.length:
            raise InputError(
                f"Two surfaces overlap near {place(shared.point_on_surface().coords[0])}. Join "
                "them with BooleanUnion, or cut a hole with BooleanDifference."
            )
    return plates_of(shapely.union_all(shapes))


def _on_edge(points: Floats, plates: list[Rings]) -> Floats:
    """An arc between two surfaces of one plate does not matter."""
    if not plates:
        return points
    rings = [shapely.LinearRing(ring) for rings in plates for ring in rings]
    reach = same_place(shapely.get_coordinates(rings))
    return points[shapely.dwithin(shapely.multilinestrings(rings), shapely.points(points), reach)]
