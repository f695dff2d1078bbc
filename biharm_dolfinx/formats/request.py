"""What the user asked of a geometry file, and the choices that follow for every format."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import limits
from ..arrays import Floats
from ..errors import InputError, place, warn, whole_number
from ..geometry.polygon import extent, signed_area

# A plate's outline, then its holes.
type Rings = list[Floats]

_LISTED_PARTS = 10
_PARADOX = (
    "a plate hinged on a curve bends differently from one hinged on a polygon, however many "
    "sides it has (Babuška's paradox)"
)


@dataclass(frozen=True)
class Request:
    layer: str | None = None
    part: int | None = None
    arc_segments: int | None = None

    def __post_init__(self) -> None:
        if self.layer is not None and not isinstance(self.layer, str):
            raise InputError(f"layer must be a name in quotes, not {self.layer!r:.60}.")
        if self.part is not None:
            whole_number(self.part, "part", 1, limits.DRAWING_POINTS)
        if self.arc_segments is not None:
            whole_number(self.arc_segments, "arc_segments", 1, limits.ARC_SEGMENTS)

    @property
    def sides_per_arc(self) -> int:
        """Arcs that are not wanted are traced too: they may belong to another plate."""
        return int(self.arc_segments or 24)

    def chosen(self, plates: Sequence[Rings]) -> int:
        """The position in `plates` of the one that is wanted."""
        if not plates:
            raise InputError("The file has no closed outline. Draw the plate's edge as a polygon.")
        areas = [abs(signed_area(p[0])) - sum(abs(signed_area(h)) for h in p[1:]) for p in plates]
        # Equal areas are ordered by place, so that neither round-off nor the file's order decides.
        keys = [(-float(f"{a:.8e}"), *p[0].min(axis=0)) for a, p in zip(areas, plates, strict=True)]
        order = sorted(range(len(plates)), key=keys.__getitem__)
        if (self.part is None and len(plates) == 1) or (self.part or np.inf) <= len(plates):
            return order[(self.part or 1) - 1]
        listed = [
            f"part {number}: area {areas[i]:.6g}, from {place(plates[i][0].min(axis=0))} "
            f"to {place(plates[i][0].max(axis=0))}"
            for number, i in enumerate(order[:_LISTED_PARTS], 1)
        ] + ["..."] * (len(plates) > _LISTED_PARTS)
        count = "1 plate" if len(plates) == 1 else f"{len(plates):,} separate plates"
        missing = "" if self.part is None else f"There is no part {self.part}. "
        raise InputError(
            f"{missing}The file holds {count} ({'; '.join(listed)}). "
            "Choose one with --part N, or part = N in a case file or in Python."
        )

    def accept_arcs(self, places: Floats, replacement: str) -> None:
        """Refuse curves on the plate's edge, unless the polygon was asked for."""
        if not len(places):
            return
        if self.arc_segments is None:
            raise InputError(
                f"The plate has an arc or another curved side near {place(places[0])}, and "
                f"{_PARADOX}. To solve the polygon all the same, give --arc-segments N, or "
                "arc_segments = N in a case file or in Python."
            )
        warn(
            f"Each arc or curved side was replaced by {replacement}. The result is for that "
            f"polygon: {_PARADOX}."
        )


def in_plane(points: Floats) -> Floats:
    """The x and y of points (n, 2 or 3), which must be finite and have one z."""
    if not np.isfinite(points).all():
        raise InputError("A coordinate is NaN or infinite. Coordinates must be finite.")
    if len(points) and (np.abs(points).max() > 1e30 or 0 < extent(points) < 1e-30):
        raise InputError("The plate is too large or too small to compute with. Change the units.")
    if points.shape[1] > 2 and len(points) and np.ptp(points[:, 2]) > 1e-6 * extent(points):
        raise InputError(
            f"The geometry is not planar in x and y: z runs from {points[:, 2].min():g} to "
            f"{points[:, 2].max():g}. Put the plate in a plane of constant z."
        )
    return np.ascontiguousarray(points[:, :2], dtype=float)
