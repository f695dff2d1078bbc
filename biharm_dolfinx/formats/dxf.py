"""DXF drawings: the linework of model space, on the layers that hold the plate."""

import io
import logging
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError, warn
from ..spelling import suggestion
from .drawing import Drawing, arc_marker
from .dxf_entities import Stroke, Tracer
from .linework import chained, nested
from .request import Request, in_plane
from .source import decoded, parsing, read_bytes

# The codes of $INSUNITS.
_UNITS = {1: "in", 2: "ft", 3: "mi", 4: "mm", 5: "cm", 6: "m", 7: "km", 8: "µin", 9: "mil"}
_UNITS |= {10: "yd", 11: "Å", 12: "nm", 13: "µm", 14: "dm", 15: "dam", 16: "hm", 21: "US ft"}

# Without a handler, Python prints ezdxf's notes on what it repaired.
logging.getLogger("ezdxf").addHandler(logging.NullHandler())


def read_dxf(path: Path, request: Request) -> Drawing:
    with parsing("DXF"):
        document = _document(path)
        strokes = Tracer(request.sides_per_arc).strokes(document.modelspace())
        hidden = {
            layer.dxf.name.lower()
            for layer in document.layers
            if layer.is_off() or layer.is_frozen()
        }
        # Version R12 has no units; ezdxf fills in a default when such a file has no header.
        units = _UNITS.get(document.units) if document.dxfversion > "AC1009" else None
    layers = _chosen_layers(strokes, request.layer, hidden | {"defpoints"})
    strokes = [stroke for stroke in strokes if stroke.layer.lower() in layers]
    drawn = [stroke for stroke in strokes if len(stroke.points)]
    in_plane(np.concatenate([stroke.points for stroke in drawn]))
    if unread := sorted({stroke.kind for stroke in strokes if not len(stroke.points)}):
        warn(
            f"The drawing has entities that were left out: {', '.join(unread)}. If they are part "
            "of the plate's edge, explode them into lines."
        )
    arcs = [arc_marker(stroke.points[:, :2]) for stroke in drawn if stroke.kind == "arc"]
    plates = nested(chained([stroke.points[:, :2] for stroke in drawn]))
    return Drawing(plates, np.reshape(arcs, (-1, 2)), units=units)


def _document(path: Path) -> Any:
    from ezdxf import filemanagement

    data = read_bytes(path, limits.DRAWING_BYTES)
    if data.startswith(b"AC10"):
        raise InputError("This is a DWG file. Save the drawing as DXF.")
    text = decoded(data)
    # ezdxf knows the binary form and the code page that old drawings declare, but no Unicode marks.
    in_code_page = b"\0" not in data and data.decode(errors="ignore").encode() != data
    if data.startswith(b"AutoCAD Binary DXF") or in_code_page:
        return filemanagement.readfile(path)
    return filemanagement.read(io.StringIO("\n".join(map(str.rstrip, text.lstrip().split("\n")))))


def _chosen_layers(strokes: list[Stroke], wanted: str | None, hidden: set[str]) -> set[str]:
    """In lower case. A frame or a column looks just like an outline or a hole, so never guess."""
    counts = Counter(stroke.layer for stroke in strokes if len(stroke.points))
    names = {name.lower(): name for name in counts}
    if not names:
        unread = ", ".join(sorted({stroke.kind for stroke in strokes}))
        raise InputError(
            "The drawing has no lines or polylines in model space, so no outline. "
            + (f"Explode its {unread} into lines." if unread else "Draw the plate's edge there.")
        )
    if wanted is not None:
        asked = [wanted] if wanted.lower() in names else [n.strip() for n in wanted.split(",")]
        for name in asked:
            if name.lower() not in names:
                advice = suggestion(name, list(names.values())[:100])
                raise InputError(f"There are no lines on a layer {name!r:.60}. {advice}")
        return {name.lower() for name in asked}
    shown = set(names) - hidden or set(names)
    if len(shown) > 1:
        listed = ", ".join(f"{names[name]!r:.60}" for name in sorted(shown)[:40])
        raise InputError(
            f"The drawing has lines on {len(shown)} layers: {listed}. Choose the plate's with "
            '--layer NAME, or layer = "NAME" in a case file or in Python. '
            "Separate several names by commas."
        )
    return shown
