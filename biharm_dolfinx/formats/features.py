"""WKT and GeoJSON: polygons that say which rings are holes, and lines to be chained."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from .. import limits
from ..arrays import Floats
from ..errors import InputError, warn
from ..geometry.polygon import extent
from .drawing import Drawing
from .linework import chained, check_point_count, nested
from .request import in_plane
from .source import damaged, parsing, read_text

_DEEPEST_BRACKETS = 20


def read_wkt(path: Path) -> Drawing:
    text = read_text(path, limits.DRAWING_BYTES)
    geographic = re.search(r"(?i)SRID=4326;", text) is not None
    text = re.sub(r"(?im)SRID=\d+;|^[ \t]*#.*", "", text).strip().strip("\"';")
    if re.search("(?i)CIRCULARSTRING|CURVE|MULTISURFACE", text):
        raise InputError(
            "WKT with arcs cannot be read. Save the plate as DXF, and give --arc-segments N."
        )
    check_point_count(text.count(","))
    characters = np.frombuffer(text.encode(), np.uint8)
    depth = np.cumsum(np.where(characters[np.isin(characters, list(b"()"))] == ord("("), 1, -1))
    # GEOS recurses into every bracket.
    if len(depth) and (depth[-1] != 0 or depth.max() > _DEEPEST_BRACKETS):
        raise damaged("WKT", "its brackets do not match, or nest too deeply")
    members = re.sub(r"\)[\s;]*(?=[A-Za-z])", "),", text)
    with parsing("WKT"):
        collection = shapely.from_wkt(f"GEOMETRYCOLLECTION({members})", on_invalid="fix")
        if collection is None:
            raise ValueError("expected POLYGON ((x y, x y, ...)), with decimal points")
        shapes = list(_shapes(shapely.geometry.mapping(collection)))
    return _drawing(shapes, geographic)


def read_geojson(path: Path) -> Drawing:
    text = read_text(path, limits.DRAWING_BYTES)
    with parsing("GeoJSON"):
        document = json.loads(text)
        if not isinstance(document, dict) or "type" not in document:
            raise InputError('This is not GeoJSON. Give {"type": "Polygon", "coordinates": ...}.')
        shapes = list(_shapes(document))
    return _drawing(shapes, re.search(r"CRS84|\b4326", str(document.get("crs"))) is not None)


def _shapes(node: Any) -> Iterator[tuple[bool, list[Floats]]]:
    """Each polygon's rings or each set of lines, after whether it is a polygon."""
    kind = node["type"].lower()
    if kind in ("featurecollection", "geometrycollection"):
        for member in node["features" if kind == "featurecollection" else "geometries"]:
            yield from _shapes(member)
    elif kind == "feature":
        if node["geometry"] is not None:
            yield from _shapes(node["geometry"])
    elif kind in ("polygon", "multilinestring"):
        yield kind == "polygon", _paths(node["coordinates"])
    elif kind == "multipolygon":
        yield from ((True, _paths(rings)) for rings in node["coordinates"])
    elif kind == "linestring":
        yield False, _paths([node["coordinates"]])
    elif kind not in ("point", "multipoint"):
        raise InputError(f"The type {node['type']!r:.60} is not known. Give a Polygon.")


def _paths(coordinates: Any) -> list[Floats]:
    paths = [np.array(path, dtype=float) for path in coordinates if len(path)]
    if any(path.ndim != 2 or path.shape[1] < 2 for path in paths):
        raise InputError("A polygon's coordinates must be a list of rings, each a list of [x, y].")
    return [np.pad(path, [(0, 0), (0, 1)])[:, :3] for path in paths]


def _drawing(shapes: list[tuple[bool, list[Floats]]], geographic: bool) -> Drawing:
    polygons = [rings for is_polygon, rings in shapes if is_polygon and rings]
    lines = [path for is_polygon, paths in shapes if not is_polygon for path in paths]
    paths = [ring for rings in polygons for ring in rings] or lines
    if not paths:
        return Drawing([])
    points = in_plane(np.concatenate(paths))
    # A building, in degrees, is tiny beside its distance from (0, 0).
    on_globe = bool((np.abs(points) <= [180, 90]).all())
    if on_globe and (geographic or extent(points) < 1e-3 * np.abs(points).max()):
        warn(
            "The coordinates look like longitude and latitude, which distort the plate. They were "
            "read as plain x and y; if they are degrees, project them to metres first."
        )
    if not polygons:
        return Drawing(nested(chained([path[:, :2] for path in lines])))
    if lines:
        warn("The file has both polygons and lines. The lines were left out.")
    return Drawing([[ring[:, :2] for ring in rings] for rings in polygons])
