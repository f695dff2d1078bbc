"""The points and lines that a mesh has to follow: the boundary, and the edges of loads."""

from functools import cached_property

import numpy as np
import shapely

from .. import limits
from ..arrays import Bools, Floats, Ints, distance_to_segment, dot, norm
from ..errors import InputError
from ..geometry.boundary import Boundary
from ..geometry.clearance import Segments
from ..geometry.exponents import SMOOTH, Exponents
from ..geometry.marks import Marks
from .labelled import INTERIOR

# A line that runs closer to another than this part of its length is not followed.
NARROWEST_STRIP = 1 / 300


class Sketch:
    """A planar graph whose first nodes are the boundary's, and whose edges carry their side.

    Each node has the wedge of plate that opens from it, and its exponents.
    """

    def __init__(self, boundary: Boundary, exponents: Exponents, marks: Marks) -> None:
        self.boundary = boundary
        followed = _clear_of_others(boundary, marks.lines)
        self.follows_all_lines = bool(followed.all())
        marks = Marks(marks.points, marks.powers, marks.lines[followed])
        points, powers = _with_crossings(boundary, marks)
        outline, sides = boundary, np.arange(len(boundary.points))
        if len(points):
            outline, sides = boundary.split_at(points)
        self.corner_nodes = np.searchsorted(sides, np.arange(len(boundary.points)))
        self.nodes = np.concatenate([outline.points, _inner_nodes(outline, points)])
        inner = _inner_edges(outline, self.nodes, marks.lines)
        self.edges = np.concatenate([np.c_[np.arange(len(sides)), outline.following], inner])
        self.sides = np.append(sides, np.full(len(inner), INTERIOR))

        count = len(self.nodes)
        self.headings = np.zeros(count)
        self.headings[: len(sides)] = outline.headings
        self.angles = np.full(count, 2 * np.pi)
        self.angles[: len(sides)] = outline.angles
        self.rate, self.amplitude = np.full(count, SMOOTH), np.zeros(count)
        self.rate[self.corner_nodes] = exponents.rate
        self.amplitude[self.corner_nodes] = exponents.amplitude
        self.marked_rate = np.full(count, np.inf)
        if len(points):
            which, nodes = _near(points, self.nodes, 2 * boundary.snap)
            np.minimum.at(self.marked_rate, nodes, powers[which])

    @cached_property
    def segments(self) -> Segments:
        if len(self.edges) == len(self.boundary.points):
            return self.boundary.segments
        starts, ends = self.nodes[self.edges.T]
        return Segments(starts, ends, self.boundary.noise)

    @cached_property
    def feature_sizes(self) -> Floats:
        """The distance from each node to whatever it does not touch."""
        if len(self.nodes) == len(self.edges) == len(self.boundary.points):
            sizes = self.boundary.clearances
        else:
            reach = np.full(len(self.nodes), self.boundary.size)
            np.minimum.at(reach, self.edges, norm(np.diff(self.nodes[self.edges], axis=1)))
            for node in range(np.count_nonzero(self.sides != INTERIOR), len(self.nodes)):
                distances = norm(self.nodes - self.nodes[node])
                distances[node] = reach[node]
                reach = np.minimum(reach, distances)
                reach[node] = distances.min()
            sizes = self.segments.clearance(self.nodes, self.headings, self.angles, reach)
            # An inner node looks all round, also straight along its heading.
            inner = np.arange(len(self.nodes)) >= np.count_nonzero(self.sides != INTERIOR)
            sizes[inner] = self.segments.clearance(
                self.nodes[inner], self.headings[inner] + 1, self.angles[inner], sizes[inner]
            )
        if sizes.min() * limits.DETAIL_RATIO < self.boundary.size:
            raise InputError(
                f"The plate has a detail of size {sizes.min():.2g} at "
                f"{self.boundary.place(self.nodes[np.argmin(sizes)])}, too small to mesh beside "
                f"its extent of {self.boundary.size:.3g}. Remove the detail or enlarge it."
            )
        return sizes


def _near(points: Floats, others: Floats, reach: float) -> tuple[Ints, Ints]:
    tree = shapely.STRtree(shapely.points(others))
    which, found = tree.query(shapely.points(points), "dwithin", reach)
    return which, found


def _clear_of_others(boundary: Boundary, lines: Floats) -> Bools:
    """Meshing a very narrow strip takes far more cells than resolving the kink without it."""
    clear = np.ones(len(lines), bool)
    if len(lines):
        starts, ends = np.concatenate(
            [np.stack([boundary.points, boundary.ends], 1), lines]
        ).transpose(1, 0, 2)
        steps = lines[:, 1] - lines[:, 0]
        stations = (lines[:, :1] + np.linspace(0.1, 0.9, 5)[:, None] * steps[:, None]).reshape(
            -1, 2
        )
        reach = np.repeat(NARROWEST_STRIP * norm(steps), 5)
        which, other = Segments(starts, ends, 0).near(stations, reach)
        gaps = distance_to_segment(stations[which], starts[other], ends[other])
        crowded = (gaps > 2 * boundary.snap) & (other < len(boundary.points) + which // 5)
        clear = np.bincount(np.unique(which[crowded]) // 5, minlength=len(lines)) < 2
    return clear


def _with_crossings(boundary: Boundary, marks: Marks) -> tuple[Floats, Floats]:
    """The marked points, and those where marked lines meet each other or the boundary."""
    if not len(marks.lines):
        return marks.points, marks.powers
    lines = shapely.linestrings(marks.lines)
    others = np.concatenate([lines, boundary.segments.lines])
    first, second = shapely.STRtree(others).query(lines, "crosses")
    steps = np.concatenate([marks.lines[:, 1] - marks.lines[:, 0], boundary.steps])
    cosine = dot(steps[first], steps[second]) / (norm(steps[first]) * norm(steps[second]))
    clear = np.abs(cosine) < 1 - 1e-10
    meetings = shapely.intersection(lines[first[clear]], others[second[clear]])
    crossings = shapely.get_coordinates(meetings)
    powers = np.append(marks.powers, np.full(len(crossings), SMOOTH - 1))
    return np.concatenate([marks.points, crossings]), powers


def _inner_nodes(outline: Boundary, points: Floats) -> Floats:
    if not len(points):
        return points
    inner = outline.holds(points)
    inner[outline.segments.near(points, outline.snap)[0]] = False
    first, second = _near(points, points, outline.snap)
    inner[second[first < second]] = False
    return points[inner]


def _inner_edges(outline: Boundary, nodes: Floats, lines: Floats) -> Ints:
    """Cut the lines at every node on them, and keep the pieces that are inside the plate."""
    if not len(lines):
        return np.empty((0, 2), int)
    on, line = Segments(lines[:, 0], lines[:, 1], outline.noise).near(nodes, 2 * outline.snap)
    along = dot(nodes[on] - lines[line, 0], lines[line, 1] - lines[line, 0])
    order = np.lexsort([along, line])
    on, line = on[order], line[order]
    edges = np.unique(np.sort(np.c_[on[:-1], on[1:]][line[:-1] == line[1:]], axis=1), axis=0)
    middles = nodes[edges].mean(axis=1)
    inside = outline.holds(middles)
    inside[outline.segments.near(middles, 2 * outline.snap)[0]] = False
    edges = edges[inside]
    # Both faces of a slit have a node where a line meets it. Take the one that faces the line.
    for end in (0, 1):
        for edge in edges[edges[:, end] < len(outline.points)].tolist():
            twins = np.flatnonzero(norm(outline.points - nodes[edge[end]]) <= outline.snap)
            step = nodes[edge[1 - end]] - nodes[edge[end]]
            bearing = (np.arctan2(step[1], step[0]) - outline.headings[twins]) % (2 * np.pi)
            facing = twins[np.argmin(bearing - outline.angles[twins])]
            edges[(edges == edge).all(axis=1), end] = facing
    return edges
