"""A plate from a geometry file of any format."""

import os
from collections.abc import Callable
from pathlib import Path

from .. import limits
from ..errors import InputError
from ..geometry.polygon import Polygon
from .cells import RawMesh
from .drawing import Drawing, plate_of_drawing
from .dxf import read_dxf
from .features import read_geojson, read_wkt
from .geo import read_geo
from .mesh import plate_of_mesh
from .msh import read_msh
from .poly import read_poly
from .request import Request
from .source import check_file, naming
from .table import read_table
from .vtu import read_vtu
from .xdmf import read_xdmf

_MESHES: dict[str, Callable[[Path], RawMesh]] = {
    ".msh": read_msh,
    ".xdmf": read_xdmf,
    ".xmf": read_xdmf,
    ".vtu": read_vtu,
}
_WITH_ARCS: dict[str, Callable[[Path, Request], Drawing]] = {".geo": read_geo, ".dxf": read_dxf}
_OUTLINES: dict[str, Callable[[Path], Drawing]] = {
    ".wkt": read_wkt,
    ".geojson": read_geojson,
    ".json": read_geojson,
    ".poly": read_poly,
    **dict.fromkeys((".csv", ".tsv", ".txt", ".dat", ".xy"), read_table),
}
EXTENSIONS = (*_MESHES, *_WITH_ARCS, *_OUTLINES)


def read_geometry(
    path: str | os.PathLike[str],
    *,
    layer: str | None = None,
    part: int | None = None,
    arc_segments: int | None = None,
) -> Polygon:
    """The extension tells the format. `part` counts from 1, in order of falling area."""
    request, file = Request(layer, part, arc_segments), as_path(path)
    extension = file.suffix.lower()
    with naming(file):
        check_file(file, limits.FILE_BYTES)
        if extension not in EXTENSIONS:
            raise InputError(
                f"The extension {file.suffix!r} is not that of a known geometry format. Save the "
                f"plate as one of {', '.join(EXTENSIONS)}. A case file ends in .toml."
            )
        if layer is not None and extension != ".dxf":
            raise InputError("Only DXF drawings have layers. Leave out the layer.")
        if extension in _MESHES:
            return plate_of_mesh(_MESHES[extension](file), request)
        if extension in _WITH_ARCS:
            return plate_of_drawing(_WITH_ARCS[extension](file, request), request)
        return plate_of_drawing(_OUTLINES[extension](file), request)


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A file's path must be text, not {path!r:.60}.")
    return Path(path)
