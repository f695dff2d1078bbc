"""DXF entities as paths of points in the drawing's coordinates, with blocks put in place."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .linework import check_point_count

# Shapes that could be part of a plate's edge, but are not read. All else is annotation.
_UNREAD = ("3DFACE", "3DSOLID", "REGION", "BODY", "MESH", "MLINE", "HELIX", "ACAD_PROXY_ENTITY")
_DEEPEST_BLOCK = 30


@dataclass(frozen=True, eq=False)
class Stroke:
    """Points (n, 3) of the kind "line" or "arc". An entity that is not read has only its kind."""

    layer: str
    kind: str
    points: Floats


class Tracer:
    def __init__(self, sides_per_arc: int) -> None:
        self._sides = sides_per_arc
        self._blocks: dict[str, list[Stroke]] = {}

    def strokes(self, entities: Any, depth: int = 0) -> list[Stroke]:
        strokes, count = [], 0
        for entity in entities:
            for stroke in self._of_entity(entity, depth):
                strokes.append(stroke)
                count += max(len(stroke.points), 1)
                check_point_count(count)
        return strokes

    def _of_entity(self, entity: Any, depth: int) -> Iterator[Stroke]:
        kind = entity.dxftype()
        if kind == "INSERT":
            yield from self._inserted(entity, depth)
        elif kind in _UNREAD or (kind == "POLYLINE" and entity.get_mode().endswith("Mesh")):
            yield Stroke(entity.dxf.layer, kind.replace("POLYLINE", "MESH"), np.empty((0, 3)))
        else:
            for shape, points in self._paths(entity):
                if len(points) > 1 and not entity.dxf.invisible:
                    yield Stroke(entity.dxf.layer, shape, np.array([p.xyz for p in points]))

    def _inserted(self, insert: Any, depth: int) -> Iterator[Stroke]:
        """Each block is traced once, since nested copies multiply."""
        block, name = insert.block(), insert.dxf.name
        if block is None or block.block.is_xref:
            yield Stroke(insert.dxf.layer, f"external block {name!r:.60}", np.empty((0, 3)))
            return
        if depth > _DEEPEST_BLOCK:
            raise InputError(
                f"The block {name!r:.60} holds itself, or nests too deeply. Explode it."
            )
        if name not in self._blocks:
            self._blocks[name] = self.strokes(block, depth + 1)
        if not self._blocks[name]:
            return
        check_point_count(insert.mcount * len(self._blocks[name]))
        for copy in insert.multi_insert() if insert.mcount > 1 else [insert]:
            matrix = np.array(list(copy.matrix44().rows()))
            for stroke in self._blocks[name]:
                layer = insert.dxf.layer if stroke.layer == "0" else stroke.layer
                points = stroke.points @ matrix[:3, :3] + matrix[3, :3]
                yield replace(stroke, layer=layer, points=points)

    def _paths(self, entity: Any) -> Iterator[tuple[str, list[Any]]]:
        kind, dxf = entity.dxftype(), entity.dxf
        if kind == "LINE":
            yield "line", [dxf.start, dxf.end]
        elif kind == "CIRCLE":
            yield "arc", list(entity.vertices(np.linspace(0, 360, max(self._sides, 3) + 1)))
        elif kind == "ARC":
            yield "arc", list(entity.vertices(entity.angles(self._sides + 1)))
        elif kind == "ELLIPSE":
            sides = max(self._sides, 3 * entity.start_point.isclose(entity.end_point))
            yield "arc", list(entity.vertices(entity.params(sides + 1)))
        elif kind == "SPLINE":
            spline = entity.construction_tool()
            if spline.degree == 1 or _on_one_line(spline.control_points):
                yield "line", list(spline.control_points)
            else:
                start, end = spline.approximate(1)
                yield "arc", list(spline.approximate(max(self._sides, 3 * start.isclose(end))))
        elif kind == "POLYLINE" and dxf.flags & entity.SPLINE_FIT_VERTICES_ADDED:
            on_curve = [
                v for v in entity.vertices if not v.dxf.flags & v.SPLINE_FRAME_CONTROL_POINT
            ]
            points = [vertex.dxf.location for vertex in on_curve]
            if entity.is_2d_polyline:
                points = [entity.ocs().to_wcs(p.replace(z=dxf.elevation.z)) for p in points]
            yield "arc", points + points[: entity.is_closed]
        elif kind == "LWPOLYLINE" and not entity.has_arc:
            points = list(entity.vertices_in_wcs())
            yield "line", points + points[: entity.closed]
        elif kind in ("LWPOLYLINE", "POLYLINE"):
            for piece in entity.virtual_entities():
                yield from self._paths(piece)


def _on_one_line(vertices: Any) -> bool:
    points = np.array([vertex.xyz for vertex in vertices])
    spreads = np.linalg.svd(points - points[0], compute_uv=False)
    return bool(spreads[1] <= 1e-9 * spreads[0])
