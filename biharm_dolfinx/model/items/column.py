"""A column: a support at a point, or on a footprint."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ...errors import InputError
from ..area_moments import area_moments
from ..description import NO_TENSION, Description, Property
from ..footprints import mirror_directions
from ..primitives import PointSupport, RotationalSpring
from ..regions import PlacedRegion
from ..site import Site
from ..storeys import Storeys
from .arguments import (
    RegionLike,
    check_name,
    check_optional_region,
    check_optional_size,
    check_pair,
    check_point,
    check_region,
    check_stiffness,
    check_stiffness_or_zero,
    check_tension,
    is_sequence,
)
from .base import Accepts, CaseEntry, Key, PlacedSupport, Support

# Chosen by trial: a footprint with less than this share of its area on the plate gets a note.
WHOLLY_ON_PLATE = 0.999
# Safety factor: a product of inertia below this share of the second moments is round-off.
NEGLIGIBLE_PRODUCT = 1e-12


@dataclass(frozen=True, eq=False)
class Column(Support):
    """A support at a point, or spread evenly over a footprint whose mean deflection it holds.

    With a footprint and a `height`, any stiffness that is left out follows from them.

    Args:
        at: The point (x, y). Give either this or `region`.
        region: The footprint: vertices, a `Circle` or a `Polygon`.
        stiffness: Force per deflection. The column is rigid if this is left out.
        rotational_stiffness: Moment per mean slope of the footprint: one number, or one against
            the slope in x and one against that in y. The column is pinned if this is left out, and
            fixed if it is `inf`.
        height: The height of the column below the plate.
        height_above: The height of the column above the plate, which only resists turning.
        youngs_modulus: The column's modulus, if it differs from the plate's.
        name: What results call the column.
        tension: Whether it can pull. If not, it is pinned, and the plate may lift off it whole.
    """

    at: ArrayLike | None = None
    region: RegionLike | None = None
    _: KW_ONLY
    stiffness: float | None = None
    rotational_stiffness: float | Sequence[float] | None = None
    height: float | None = None
    height_above: float | None = None
    youngs_modulus: float | None = None
    name: str | None = None
    tension: bool = True

    kind = "column"
    case_entry = CaseEntry(
        "column",
        {
            "name": Key(Accepts.NAME),
            "stiffness": Key(Accepts.STIFFNESS, "force per length"),
            "rotational_stiffness": Key(Accepts.STIFFNESS_BY_AXIS, "moment"),
            "height": Key(Accepts.NUMBER, "length"),
            "height_above": Key(Accepts.NUMBER, "length"),
            "youngs_modulus": Key(Accepts.NUMBER, "pressure"),
            "tension": Key(Accepts.FLAG),
        },
        places=("at", "region"),
        needs_place=True,
    )

    def __post_init__(self) -> None:
        if (self.at is None) == (self.region is None):
            raise InputError("A column needs either at = [x, y] or a region, and not both.")
        if self.at is not None and self.rotational_stiffness is not None:
            raise InputError(
                "A point cannot hold a thin plate's slope, so rotational_stiffness needs a region. "
                "Give the column's footprint in place of at."
            )
        check_name(self.name)
        self._store(
            at=None if self.at is None else check_point(self.at),
            region=check_optional_region(self.region),
            stiffness=check_stiffness(self.stiffness, "stiffness"),
            rotational_stiffness=_check_rotational_stiffness(self.rotational_stiffness),
            tension=check_tension(self.tension),
        )
        if not self.tension and (self._springs() or self.height_above is not None):
            raise InputError(
                "A column with tension = false cannot hold a moment, so it takes no "
                "rotational_stiffness or height_above. For a pad that lifts over part of its "
                "footprint, give a foundation with that region."
            )
        for name in Storeys._fields:
            self._store(**{name: check_optional_size(getattr(self, name), name)})
        self._storeys.check()
        if self.at is not None and self._storeys.are_given:
            raise InputError(
                "A column's stiffness follows from its height only with its section. Give its "
                "footprint as a region, in place of at."
            )

    @property
    def _storeys(self) -> Storeys:
        return Storeys(self.height, self.height_above, self.youngs_modulus)

    def place(self, site: Site, number: int) -> PlacedSupport:
        title = f"column {number}" if self.name is None else f"column {self.name!r:.60}"
        stiffness = self.stiffness or math.inf
        if self.region is None:
            assert self.at is not None
            at = site.place_point(self.at, title)
            support = PointSupport(self.name, title, at, None, stiffness)
        else:
            region = site.place_region(check_region(self.region), title, may_pass=True)
            footprint = site.part_on_plate(region)
            centroid = shapely.get_coordinates(footprint.centroid)[0]
            if footprint.area < WHOLLY_ON_PLATE * region.shape.area:
                site.notes.append(
                    f"{title}, at {site.boundary.format_point(centroid)}, is partly off the "
                    "plate, and holds the part that is on it"
                )
            support = PointSupport(self.name, title, centroid, region, stiffness, self._springs())
            if self._storeys.are_given:
                support = self._with_storeys(support, region, site)
        support = replace(support, can_lift=not self.tension)
        return PlacedSupport([support], self._description(support, site, number))

    def _springs(self) -> tuple[RotationalSpring, ...]:
        """Return the rotational springs that were given outright."""
        stiffnesses = np.broadcast_to(self.rotational_stiffness or 0.0, 2).tolist()
        springs = map(RotationalSpring, np.eye(2), stiffnesses)
        return tuple(spring for spring in springs if spring.stiffness)

    def _with_storeys(
        self, support: PointSupport, region: PlacedRegion, site: Site
    ) -> PointSupport:
        """Fill in the stiffnesses that were left out, from the footprint and the heights."""
        factors = self._storeys.factors(
            self.kind, support.title, support.at, site, bends=self.tension
        )
        # A column on the plate's edge acts whole, unless the rest is in the plate's mirror image.
        is_halved = len(mirror_directions(region, site.boundary)) > 0
        section = area_moments(region, site if is_halved else None)
        if self.stiffness is None and factors.per_area is not None:
            support = replace(support, stiffness=factors.per_area * section.area)
        if self.rotational_stiffness is not None or not self.tension:
            return support

        second_moments = section.second_moments
        axes = np.eye(2)
        if abs(second_moments[0, 1]) > NEGLIGIBLE_PRODUCT * second_moments.trace():
            axes = np.linalg.eigh(second_moments).eigenvectors.T
        springs = [
            RotationalSpring(axis, factors.per_second_moment * float(axis @ second_moments @ axis))
            for axis in axes
        ]
        return replace(support, rotational_springs=tuple(springs))

    def _description(self, support: PointSupport, site: Site, number: int) -> Description:
        region = support.region
        by_axis = [
            math.fsum(
                spring.stiffness * spring.axis[axis] ** 2
                for spring in support.rotational_springs
                if spring.axis[axis]
            )
            for axis in (0, 1)
        ]
        is_same_both_ways = math.isclose(*by_axis)
        rotational = []
        if any(by_axis):
            rotational = [
                Property("Rotational x", by_axis[0], "moment"),
                Property("Rotational y", by_axis[1], "moment"),
            ]
        properties = [
            Property("Stiffness", support.stiffness, "force per length"),
            *rotational,
            *self._storeys.properties,
        ]
        record = {
            "name": self.name,
            "at": site.boundary.for_user(support.at),
            "area": site.area_on_plate(region) if region else 0.0,
            "stiffness": support.stiffness,
            "rotational_stiffness": by_axis[0] if is_same_both_ways else by_axis,
        }
        if support.can_lift:
            properties.append(NO_TENSION)
            record["tension"] = False
        return Description(
            self.kind,
            region.shape if region else shapely.Point(support.at),
            tuple(properties),
            name=self.name or str(number),
            variety="column" if support.stiffness == math.inf else "elastic column",
            record=record,
        )


def _check_rotational_stiffness(value: Any) -> float | tuple[float, ...] | None:
    name = "rotational_stiffness"
    if not is_sequence(value):
        return check_stiffness(value, name)
    return tuple(check_stiffness_or_zero(entry, name) or 0.0 for entry in check_pair(value, name))
