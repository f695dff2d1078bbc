"""Meshes with geometric layers, for NGSolve."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

type Case = dict[str, Any]
type Points = NDArray[np.float64]

# A corner's patch reaches this part of the way to the nearest other side, so no two patches meet.
REACH = 0.45
# Layers smaller than this are moved to the origin, where round-off cannot flatten them.
TINY = 1e-6


@dataclass(frozen=True)
class Corner:
    at: Points
    heading: float  # of the side that leaves it, with the plate on its left
    angle: float
    clearance: float
    arriving: str  # the supports of its two sides
    leaving: str

    @property
    def is_strong(self) -> bool:
        return self.angle > np.pi / 2 + 1e-9 or {self.arriving, self.leaving} == {"clamped", "free"}

    def arc(self, sector: float) -> Points:
        """The rim of the corner's patch, from the arriving side to the leaving one."""
        sectors = int(np.ceil(np.degrees(self.angle) / sector - 1e-6))
        θ = self.heading + np.linspace(self.angle, 0, sectors + 1)
        return self.at + REACH * self.clearance * np.column_stack([np.cos(θ), np.sin(θ)])


def _supports(case: Case, points: Points) -> NDArray[np.str_]:
    names = np.full(len(points), "hinged", "U7")
    for name in ("clamped", "free"):
        stretches = shapely.MultiLineString(case.get(name, []))
        names[shapely.dwithin(stretches, shapely.points(points), 1e-12)] = name
    return names


def _columns(case: Case) -> list[Corner]:
    """Each is a corner of 360°, with no sides."""
    places = shapely.points(np.reshape([each["at"] for each in case.get("columns", [])], (-1, 2)))
    sides = shapely.Polygon(case["outline"], case["holes"]).boundary
    clearances = np.sort(shapely.distance(places[:, None], [sides, *places]))[:, 1:2].ravel()
    # No other patch comes from the sides, so a column's may reach nearly to them.
    return [
        Corner(at, 0, 2 * np.pi, 1.5 * clearance, "", "")
        for at, clearance in zip(shapely.get_coordinates(places), clearances, strict=True)
    ]


def rings(case: Case) -> list[list[Corner]]:
    plate = shapely.orient_polygons(shapely.Polygon(case["outline"], case["holes"]))
    loops = [shapely.get_coordinates(ring) for ring in shapely.get_rings(plate)]
    sides = shapely.linestrings([side for loop in loops for side in pairwise(loop)])
    found = []
    for loop in loops:
        headings = np.arctan2(*np.diff(loop, axis=0).T[::-1])
        angles = (np.pi - headings + np.roll(headings, 1)) % (2 * np.pi)
        distances = shapely.distance(shapely.points(loop[:-1])[:, None], sides)
        clearances = np.sort(distances)[:, 2]  # past the corner's own two sides
        supports = _supports(case, (loop[:-1] + loop[1:]) / 2)
        corners = zip(
            loop[:-1], headings, angles, clearances, np.roll(supports, 1), supports, strict=True
        )
        found.append([Corner(*corner) for corner in corners])
    return found


@dataclass
class Layout:
    """A mesh under construction. NGSolve's own RefineHP gives NaN in layers as deep as we need."""

    points: list[Points]
    depths: list[int]  # the layer that each point starts
    triangles: list[list[int]]
    sides: dict[str, list[tuple[int, int]]]
    trapezoids: list[list[int]] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)
    twins: list[tuple[int, int]] = field(default_factory=list)

    def add_points(self, points: Points, depth: int) -> list[int]:
        if len(points) > 1 and (points[0] == points[-1]).all():
            ring = self.add_points(points[:-1], depth)
            return [*ring, ring[0]]
        self.points += list(points)
        self.depths += [depth] * len(points)
        return list(range(len(self.points) - len(points), len(self.points)))

    def fill_patch(self, corner: Corner, rim: list[int], layers: int, ratio: float) -> None:
        centre, outer = corner.at, rim
        spokes = np.array([self.points[index] for index in rim]) - centre
        for depth in range(1, layers + 1):
            if ratio ** (depth - 1) < TINY and centre.any():
                # A periodic space joins the moved layers to the rest.
                centre = np.zeros(2)
                moved = self.add_points(ratio ** (depth - 1) * spokes, depth - 1)
                self.twins += zip(outer, moved, strict=True)
                outer = moved
            inner = self.add_points(centre + ratio**depth * spokes, depth)
            rungs = zip(pairwise(outer), pairwise(inner), strict=True)
            self.trapezoids += [[b, a, c, d] for (a, b), (c, d) in rungs]
            self.sides[corner.arriving].append((outer[0], inner[0]))
            self.sides[corner.leaving].append((inner[-1], outer[-1]))
            outer = inner
        (tip,) = self.add_points(centre[None], layers)
        self.triangles += [[b, a, tip] for a, b in pairwise(outer)]
        self.sides[corner.arriving].append((outer[0], tip))
        self.sides[corner.leaving].append((tip, outer[-1]))
        if not corner.leaving:
            self.columns.append(tip)
            del self.sides[""]

    def to_netgen(self, quadrilaterals: bool) -> Any:
        from netgen.meshing import IdentificationType, Mesh

        mesh = Mesh(dim=2)
        mesh.AddPoints(np.array(self.points))
        trapezoids = np.array(self.trapezoids, dtype=int).reshape(-1, 4)
        layers = trapezoids if quadrilaterals else trapezoids[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
        plate = mesh.AddRegion("plate", dim=2)
        for cells in (np.array(self.triangles), layers):
            mesh.AddElements(2, plate, np.ascontiguousarray(cells))
        for support, sides in self.sides.items():
            mesh.AddElements(1, mesh.AddRegion(support, dim=1), np.array(sides))
        for first, second in self.twins:
            mesh.AddPointIdentification(first + 1, second + 1, 1, IdentificationType.PERIODIC)
        return mesh


def layered_mesh(
    case: Case, layers: int, mild_layers: int, ratio: float, size: float, sector: float
) -> Layout:
    """Netgen meshes the plate without its corners' patches, and layers fill those."""
    from netgen.geom2d import SplineGeometry

    geometry = SplineGeometry()
    patches = []
    for ring in rings(case):
        path = []
        for corner in ring:
            depth = layers if corner.is_strong else mild_layers
            rim = corner.arc(sector) if depth else [corner.at]
            names = [f"rim {len(patches)}"] * (len(rim) - 1) + [corner.leaving]
            path += zip([geometry.AppendPoint(*point) for point in rim], names, strict=True)
            if depth:
                patches.append((corner, depth))
        for (start, name), (end, _) in pairwise([*path, path[0]]):
            geometry.Append(["line", start, end], bc=str(name))
    for column in _columns(case):
        ends = [geometry.AppendPoint(*point) for point in column.arc(sector)[:-1]]
        for start, end in pairwise([*ends, ends[0]]):
            geometry.Append(["line", start, end], bc=f"rim {len(patches)}")
        patches.append((column, layers))
    mesh = geometry.GenerateMesh(maxh=size, grading=1, segmentsperedge=0.2)

    sides = defaultdict(list)
    for side in mesh.Elements1D():
        sides[mesh.GetBCName(side.index - 1)].append(tuple(v.nr - 1 for v in side.vertices))
    points = list(mesh.Coordinates().copy())
    triangles = (mesh.Elements2D().NumPy()["nodes"][:, :3] - 1).tolist()
    layout = Layout(points, [0] * len(points), triangles, sides)
    for number, (corner, depth) in enumerate(patches):
        rim = sides.pop(f"rim {number}")
        layout.fill_patch(corner, [rim[0][0], *(end for _, end in rim)], depth, ratio)
    return layout
