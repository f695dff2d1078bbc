"""Put the points, lines and regions that users give onto the plate.

Every support and load is placed through a `Site`, after `healing` has made its geometry exact. The
site shifts that geometry to the solver's coordinates, checks that it is on the plate, clips it
where that is allowed, and takes a note of what it changed.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import InputError, format_point
from ..geometry.boundary import Boundary
from ..geometry.curve_set import CurveSet
from ..geometry.paths import Path
from ..geometry.polygon import Polygon
from .regions import PlacedLine, PlacedRegion
from .shapes import overlap

if TYPE_CHECKING:
    from .sections import PlacedSection

# Chosen by trial: a region misses the plate if no more than this share of it is on the plate.
LEAST_OVERLAP = 1e-6
# Safety factor: the plate within so many tolerances of a shape decides whether the shape is on it.
_NEARBY = 9


@dataclass(frozen=True, eq=False)
class Site:
    """The plate, as an item sees it while it is being placed.

    Attributes:
        boundary: The plate's boundary.
        sections: The plate's own section and then each zone's. Empty while zones are placed.
        notes: What was assumed or changed. Placing an item may add to them.
    """

    boundary: Boundary
    sections: list["PlacedSection"] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def rigidity(self) -> float:
        """The flexural rigidity D that the equations, and so all loads, are divided by."""
        return self.sections[0].rigidity

    def note_once(self, note: str) -> None:
        """Add a `note` that holds for many items, unless an earlier item has added it."""
        if note not in self.notes:
            self.notes.append(note)

    def place_point(self, at: ArrayLike, title: str) -> Floats:
        """Place a point, which must be on the plate.

        Args:
            at: The point, in the user's coordinates.
            title: What messages call the item, such as "load 2".

        Returns:
            The point in the solver's coordinates.
        """
        point = np.asarray(at, float) - self.boundary.origin
        if not self.boundary.contains(point):
            raise InputError(f"{title}: at = {format_point(at)} is off the plate. Move it onto it.")
        return point

    def place_line(self, along: Path, title: str, *, may_pass: bool) -> PlacedLine:
        """Place a line.

        Args:
            along: The line, in the user's coordinates.
            title: What messages call the item.
            may_pass: Whether it may leave the plate. Only its parts on the plate are then kept.
        """
        boundary = self.boundary
        path = along.shifted(-boundary.origin)
        whole = PlacedLine([path])
        if self._part_outside(whole.shape, boundary.shape).is_empty:
            return whole
        parts = self._parts_on_plate(path, whole.shape) if may_pass else []
        if not parts:
            self._require_within(f"{title}: along", whole.shape, boundary.shape)
        return PlacedLine(parts, clipped=True)

    def place_region(self, region: Polygon, title: str, *, may_pass: bool) -> PlacedRegion:
        """Place a region, which may cover holes of the plate.

        Args:
            region: The region, in the user's coordinates.
            title: What messages call the item.
            may_pass: Whether it may reach beyond the plate's outline.
        """
        boundary = self.boundary
        shape = region.shape(boundary.origin)
        shapely.prepare(shape)
        shifted_rings = [ring.shifted(-boundary.origin) for ring in region.rings]
        if boundary.shape.covers(shape):
            return PlacedRegion(shifted_rings, shape, passes_outline=False)

        outlines = shapely.get_exterior_ring(shapely.get_parts(boundary.shape))
        filled_plate = shapely.union_all(shapely.polygons(outlines))
        area_on_plate = overlap(boundary.shape, shape).area
        # A region that fills a round hole overlaps the plate by slivers, as both are traced.
        slivers = boundary.tolerance * min(shape.length, filled_plate.length)
        is_curved = any(ring.curves for ring in region.rings)
        least_area = slivers if is_curved else LEAST_OVERLAP * min(shape.area, filled_plate.area)
        misses_plate = area_on_plate <= least_area
        if misses_plate or not may_pass:
            self._require_within(f"{title}: region", shape, filled_plate)
        if misses_plate:
            raise InputError(
                f"{title}: region lies in a hole, off the plate, at "
                f"{format_point(region.outline[0])}. Move it onto the plate. To hold the rim of "
                "the hole, make that edge hinged or clamped."
            )
        passes_outline = not self._part_outside(shape, filled_plate).is_empty
        return PlacedRegion(shifted_rings, shape, passes_outline)

    def part_on_plate(self, region: PlacedRegion | None) -> shapely.Geometry:
        """Return the part of the plate under a `region`, or the whole plate for None."""
        if region is None:
            return self.boundary.shape
        return overlap(self.boundary.shape, region.shape)

    def area_on_plate(self, region: PlacedRegion | None) -> float:
        """Measure `part_on_plate`, by the exact curves where the `region` lies wholly on it."""
        if region is None:
            return self.boundary.area
        if self.boundary.shape.covers(region.shape):
            return sum(ring.area for ring in region.rings)
        return self.part_on_plate(region).area

    def _parts_on_plate(self, path: Path, traced: shapely.Geometry) -> list[Path]:
        """Cut a path where it meets the boundary, and join the runs of pieces on the plate."""
        boundary = self.boundary
        pieces = path.pieces
        reach = 2 * boundary.tolerance
        meetings = shapely.get_coordinates(traced.intersection(boundary.shape.boundary))
        _, cut_pieces, cut_parameters = pieces.near(meetings, reach)

        runs: list[list[CurveSet]] = [[]]
        for piece, length in enumerate(pieces.lengths):
            t = np.unique([0, 1, *cut_parameters[cut_pieces == piece]])
            # Meetings that are within the tolerance of each other, or of an end, are one.
            starts = t[:-1][np.diff(t) * length > reach]
            for first, last in pairwise([0.0, *starts[1:], 1.0]):
                start, middle, end = pieces.at(np.full(3, piece), np.linspace(first, last, 3))
                if boundary.contains(middle):
                    span = np.array([[first, last]])
                    ends = np.array([[start, end]])
                    runs[-1].append(pieces.parts(np.array([piece]), span, ends))
                else:
                    runs.append([])

        joined_runs = [CurveSet.concatenate(*run) for run in runs if run]
        return [
            Path(np.concatenate([run.starts, run.ends[-1:]]), run.curves) for run in joined_runs
        ]

    def _part_outside(self, shape: shapely.Geometry, plate: shapely.Geometry) -> shapely.Geometry:
        """Return what of the shape is further from the plate than the boundary's tolerance."""
        if plate.covers(shape):
            return shapely.Polygon()
        tolerance = self.boundary.tolerance
        # Buffering only the plate's nearby part is far quicker than buffering all of it.
        nearby_plate = overlap(plate, shape.buffer(_NEARBY * tolerance))
        return shape.difference(nearby_plate.buffer(tolerance))

    def _require_within(self, title: str, shape: shapely.Geometry, plate: shapely.Geometry) -> None:
        outside = self._part_outside(shape, plate)
        if not outside.is_empty:
            point = shapely.get_coordinates(outside.representative_point())[0]
            raise InputError(
                f"{title} is off the plate at {self.boundary.format_point(point)}. Keep it within "
                "the plate."
            )
