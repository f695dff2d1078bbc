"""A pressure, on the whole plate or on a patch."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from ...errors import InputError
from ..description import Description, Property
from ..fields import Field, PlacedField, check_field_or_ufl, is_ufl
from ..primitives import AreaForce, LoadPrimitive
from ..regions import PlacedRegion
from ..site import Site
from .arguments import RegionLike, check_optional_region, check_region
from .base import Accepts, CaseEntry, Key, Load


@dataclass(frozen=True, eq=False)
class Pressure(Load):
    """A force per area.

    Args:
        pressure: A number, a formula in x and y, a callable, or UFL on the user's own mesh.
        region: The patch that it acts on: vertices, a `Circle` or a `Polygon`. It may cover holes,
            where it loads nothing. The default is the whole plate.
        clip: Whether the patch may reach beyond the outline. It then loads only the plate.
        pattern: Regions, called bays, each of which may be loaded or not. The envelopes of
            `Plate.bend_cases` take whichever is worse. Any other result has them all loaded.
    """

    pressure: Field
    region: RegionLike | None = None
    _: KW_ONLY
    clip: bool = False
    pattern: Sequence[RegionLike] | None = None

    kind = "pressure"
    case_entry = CaseEntry(
        "load",
        {"pressure": Key(Accepts.FIELD, "pressure")},
        places=("region",),
        # Load areas are drawn to grid lines, not to the slab's edge.
        when_drawn={"clip": True},
    )

    def __post_init__(self) -> None:
        self._store(
            pressure=check_field_or_ufl(self.pressure, "pressure"),
            region=check_optional_region(self.region),
            pattern=_check_pattern(self.pattern),
        )

    def place(self, site: Site, title: str) -> list[LoadPrimitive]:
        field = _number_if_constant(self.pressure)
        patch = None
        if self.pattern:
            site.notes.append("a pattern has all its bays loaded, except in an envelope")
        if self.region is not None:
            if is_ufl(field):
                raise InputError(f"{title}: a UFL pressure takes no region. Use ufl.conditional.")
            patch = self._place_patch(self.region, site, title)
        pressure = PlacedField(
            f"{title}: pressure",
            field,
            site.boundary.origin,
            factor=1 / site.rigidity,
            region=patch.shape if patch else None,
        )
        return [AreaForce(pressure, patch)]

    def describe(self, site: Site) -> Description:
        shape = None
        if self.region is not None:
            shape = site.part_on_plate(self._place_patch(self.region, site, "load"))
        properties = [Property("", self.pressure, "pressure")]
        if self.pattern:
            properties.append(Property("Pattern", f"{len(self.pattern)} bays"))
        return Description(self.kind, shape, tuple(properties))

    def _place_patch(self, region: RegionLike, site: Site, title: str) -> PlacedRegion:
        boundary = site.boundary
        # Nobody can type a patch that fits a curved outline, so there it may always pass.
        has_curved_outline = any(not boundary.on_holes[side] for side in boundary.curves)
        may_pass = self.clip or has_curved_outline
        patch = site.place_region(check_region(region), title, may_pass=may_pass)
        if patch.passes_outline:
            corner = boundary.format_point(patch.rings[0].points[0])
            site.notes.append(f"the pressure on the region at {corner} acts only on the plate")
        return patch


def _check_pattern(pattern: Sequence[RegionLike] | None) -> tuple[RegionLike, ...] | None:
    if pattern is None:
        return None
    is_list = np.iterable(pattern) and not isinstance(pattern, str)
    try:
        bays = tuple(check_region(bay) for bay in pattern) if is_list else ()
    except InputError as error:
        raise InputError(f"pattern must be a list of regions. In one of them, {error}") from None
    if not bays:
        raise InputError("pattern must be a list of one or more regions.")
    return bays


def _number_if_constant(field: Any) -> Any:
    """Take the value of a scalar DOLFINx Constant, which then serves on any mesh."""
    if is_ufl(field) and np.ndim(getattr(field, "value", [])) == 0:
        return check_field_or_ufl(np.asarray(field.value).item(), "pressure")
    return field
