"""From loose lines to closed rings, and from rings to plates with holes."""

from collections.abc import Sequence

import numpy as np
import shapely

from .. import limits
from ..arrays import Floats, Ints, distance_to_segment, norm
from ..errors import InputError, place, warn
from ..geometry.polygon import Polygon, extent, round_off
from .graph import clusters, first_of_group
from .request import Rings

# Beside the drawing's size: loose ends this close are joined, and past the first it is said.
SILENT_GAP, WIDEST_GAP = 1e-5, 1e-3


def same_place(points: Floats) -> float:
    """Points this close are one: the mesher could not tell them apart."""
    return max(extent(points) / limits.DETAIL_RATIO, round_off(points))


def check_point_count(count: int) -> None:
    if count > limits.DRAWING_POINTS:
        raise InputError(
            f"The file has more than {limits.DRAWING_POINTS:,} points, and a plate's limit is "
            f"{limits.VERTICES:,} vertices. Save only the plate, or simplify its outline."
        )


def chained(paths: Sequence[Floats]) -> list[Floats]:
    """Closed rings from paths in any order and direction. A line drawn twice counts once."""
    paths = _without_specks(paths)
    if not paths:
        return []
    points = np.concatenate(paths)
    check_point_count(len(points))
    nodes = first_of_group(clusters(points, same_place(points)))
    last_points = np.cumsum([len(path) for path in paths])[:-1] - 1
    links = np.delete(np.column_stack([nodes[:-1], nodes[1:]]), last_points, axis=0)
    links = links[links[:, 0] != links[:, 1]]
    links = links[np.sort(np.unique(np.sort(links, axis=1), axis=0, return_index=True)[1])]
    if not len(links):
        return []
    links, gaps = _mended(points, links)
    _check_closed(points, links)
    return [_without_false_corners(points[loop], gaps[loop]) for loop in _loops(links)]


def _without_specks(paths: Sequence[Floats]) -> list[Floats]:
    """Drawing programs leave closed polylines that only go to one point and back."""
    kept: list[Floats] = []
    specks: list[Floats] = []
    for path in paths:
        is_speck = (path[0] == path[-1]).all() and len(np.unique(path, axis=0)) == 2
        (specks if is_speck else kept).append(path)
    if specks:
        warn(f"Closed lines with no area, such as at {place(specks[0][0])}, were left out.")
    return kept


def _mended(points: Floats, links: Ints) -> tuple[Ints, Floats]:
    """Join loose ends in pairs. Moves the joints, and gives the gap that each point closed."""
    gaps, size = np.zeros(len(points)), extent(points)
    loose = np.flatnonzero(np.bincount(links.ravel()) == 1)
    if not len(loose):
        return links, gaps
    before = np.empty(len(points), int)
    before[links] = links[:, ::-1]
    spots = shapely.points(points[loose])
    asked, found = shapely.STRtree(spots).query_nearest(spots, exclusive=True, all_matches=False)
    nearest = dict(zip(loose[asked].tolist(), loose[found].tolist(), strict=True))
    joint = np.arange(len(points))
    for a, b in nearest.items():
        gap = float(norm(points[a] - points[b]))
        shorter = norm(points[[a, b]] - points[before[[a, b]]]).min()
        if a < b and nearest.get(b) == a and gap <= min(WIDEST_GAP * size, shorter / 10):
            points[a] = _meeting(points[before[a]], points[a], points[before[b]], points[b])
            joint[b], gaps[a] = a, gap
    if gaps.max() > SILENT_GAP * size:
        warn(
            f"Line ends that do not quite meet were joined. The widest gap was {gaps.max():.3g}, "
            f"at {place(points[np.argmax(gaps)])}."
        )
    return joint[links], gaps


def _meeting(from_a: Floats, a: Floats, from_b: Floats, b: Floats) -> Floats:
    """Where two lines cross, so that neither turns. If that is far off, midway between the ends."""
    steps = np.column_stack([a - from_a, from_b - b])
    crossing = a + np.linalg.lstsq(steps, b - a)[0][0] * (a - from_a)
    return crossing if norm(crossing - a) <= 3 * norm(b - a) else (a + b) / 2


def _check_closed(points: Floats, links: Ints) -> None:
    meeting = np.bincount(links.ravel(), minlength=len(points))
    if (meeting == 1).any():
        ends = " and ".join(place(point) for point in points[meeting == 1][:2])
        raise InputError(
            f"The outline is not closed: lines stop with a gap at {ends}. "
            "Close it, or remove the stray lines."
        )
    for point in points[meeting > 2]:
        raise InputError(
            f"More than two lines meet at {place(point)}, so the plate's edge is ambiguous. "
            "Keep only the outline and the holes, and let none of them touch."
        )


def _loops(links: Ints) -> list[list[int]]:
    neighbours: dict[int, list[int]] = {}
    for a, b in links.tolist():
        neighbours.setdefault(a, []).append(b)
        neighbours.setdefault(b, []).append(a)
    loops = []
    for start in list(neighbours):
        loop, node = [], start
        while node in neighbours:
            loop.append(node)
            first, second = neighbours.pop(node)
            node = first if first in neighbours else second
        if loop:
            loops.append(loop)
    return loops


def _without_false_corners(ring: Floats, gaps: Floats) -> Floats:
    """A joint that was mended on a straight side must not leave a kink there."""
    if not gaps.any() or len(ring) < 4:
        return ring
    offsets = distance_to_segment(ring, np.roll(ring, 1, axis=0), np.roll(ring, -1, axis=0))
    return ring[(gaps == 0) | (offsets > gaps)]


def nested(rings: Sequence[Floats]) -> list[Rings]:
    """A ring inside a plate is a hole, and a ring inside a hole is another plate."""
    if not rings:
        return []
    for ring in rings:
        if len(ring) < 3 or not shapely.LinearRing(ring).is_simple:
            Polygon(ring)  # Its check names the fault and the place.
    shapes = np.array([shapely.Polygon(ring) for ring in rings])
    edges = shapely.boundary(shapes)
    pairs = shapely.STRtree(edges).query(edges, "intersects").T
    for first, second in pairs[pairs[:, 0] < pairs[:, 1]]:
        point = shapely.get_coordinates(edges[first].intersection(edges[second]))[0]
        raise InputError(
            f"Two outlines touch or cross at {place(point)}. Draw them as one, or move them apart."
        )
    starts = shapely.points([ring[0] for ring in rings])
    outer, inner = shapely.STRtree(starts).query(shapes, "contains_properly")
    depth = np.bincount(inner, minlength=len(rings))
    plates = {i: [ring] for i, ring in enumerate(rings) if depth[i] % 2 == 0}
    is_hole = (depth[outer] % 2 == 0) & (depth[inner] == depth[outer] + 1)
    for hole, plate in sorted(zip(inner[is_hole], outer[is_hole], strict=True)):
        plates[plate].append(rings[hole])
    return list(plates.values())


def plates_of(region: shapely.Geometry) -> list[Rings]:
    return [
        [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(part)]
        for part in shapely.get_parts(region)
        if not part.is_empty
    ]
