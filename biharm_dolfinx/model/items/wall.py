"""A wall: a support along a line."""

import math
from dataclasses import KW_ONLY, dataclass

from ...errors import InputError
from ...geometry.paths import PathLike
from ..description import NO_TENSION, Description, Property
from ..primitives import LineSupport
from ..site import Site
from ..storeys import Storeys
from .arguments import (
    check_name,
    check_optional_size,
    check_path,
    check_stiffness,
    check_stiffness_or_zero,
    check_tension,
)
from .base import Accepts, CaseEntry, Key, PlacedSupport, Support


@dataclass(frozen=True, eq=False)
class Wall(Support):
    """A support along a line, inside the plate or along its edge.

    With a `thickness` and a `height`, any stiffness that is left out follows from them.

    Args:
        along: The wall's centre line: two or more points, or a `Circle`. Any part of it that is
            off the plate is left out.
        stiffness: Force per length per deflection. The wall is rigid if this is left out.
        rotational_stiffness: Moment per length per slope across the wall. The plate turns freely
            if this is left out, and is clamped if it is `inf`.
        thickness: The wall's thickness.
        height: The height of the wall below the plate.
        height_above: The height of the wall above the plate, which only resists turning.
        youngs_modulus: The wall's modulus, if it differs from the plate's.
        name: What results call the wall.
        tension: Whether it can pull. If not, the plate may lift off it.
    """

    along: PathLike
    stiffness: float | None = None
    _: KW_ONLY
    rotational_stiffness: float | None = None
    thickness: float | None = None
    height: float | None = None
    height_above: float | None = None
    youngs_modulus: float | None = None
    name: str | None = None
    tension: bool = True

    kind = "wall"
    case_entry = CaseEntry(
        "wall",
        {
            "name": Key(Accepts.NAME),
            "stiffness": Key(Accepts.STIFFNESS, "pressure"),
            "rotational_stiffness": Key(Accepts.STIFFNESS, "moment per length"),
            "thickness": Key(Accepts.NUMBER, "length"),
            "height": Key(Accepts.NUMBER, "length"),
            "height_above": Key(Accepts.NUMBER, "length"),
            "youngs_modulus": Key(Accepts.NUMBER, "pressure"),
            "tension": Key(Accepts.FLAG),
        },
        places=("along",),
        needs_place=True,
        is_centre_line=True,
    )

    def __post_init__(self) -> None:
        check_name(self.name)
        rotational = check_stiffness_or_zero(self.rotational_stiffness, "rotational_stiffness")
        self._store(
            along=check_path(self.along),
            stiffness=check_stiffness(self.stiffness, "stiffness"),
            rotational_stiffness=rotational,
            tension=check_tension(self.tension),
        )
        if not self.tension and self.height_above is not None:
            raise InputError(
                "A wall with tension = false is not built into the plate, so its height_above "
                "holds no moment. Leave that out, or give the rotational_stiffness itself."
            )
        for name in ("thickness", *Storeys._fields):
            self._store(**{name: check_optional_size(getattr(self, name), name)})
        self._storeys.check()
        if self._storeys.are_given and self.thickness is None:
            raise InputError("A wall with a height needs its thickness too. Add it.")

    @property
    def _storeys(self) -> Storeys:
        return Storeys(self.height, self.height_above, self.youngs_modulus)

    def place(self, site: Site, number: int) -> PlacedSupport:
        title = f"wall {number}" if self.name is None else f"wall {self.name!r:.60}"
        line = site.place_line(check_path(self.along), title, may_pass=True)
        start = line.paths[0].points[0]
        if line.clipped:
            site.notes.append(
                f"the wall at {site.boundary.format_point(start)} is partly off the plate, and "
                "that part is left out"
            )
        stiffness = self.stiffness
        rotational_stiffness = self.rotational_stiffness
        if self.thickness is not None and self._storeys.are_given:
            factors = self._storeys.factors(self.kind, title, start, site, bends=self.tension)
            if stiffness is None and factors.per_area is not None:
                stiffness = factors.per_area * self.thickness
            if rotational_stiffness is None:
                rotational_stiffness = factors.per_second_moment * self.thickness**3 / 12
        elif self.thickness is not None:
            site.notes.append(f"the thickness of {title} was not used: it has no height")
        if rotational_stiffness and not self.tension:
            site.notes.append(
                f"{title} cannot pull, but keeps its rotational_stiffness where the plate lifts"
            )
        support = LineSupport(
            title,
            line,
            stiffness or math.inf,
            rotational_stiffness or 0.0,
            self.name,
            not self.tension,
        )
        return PlacedSupport([support], self._description(support, site, number))

    def _description(self, support: LineSupport, site: Site, number: int) -> Description:
        properties = [Property("Stiffness", support.stiffness, "pressure")]
        record: dict[str, object] = {
            "along": support.line.vertices + site.boundary.origin,
            "stiffness": support.stiffness,
        }
        if self.name is not None:
            record["name"] = self.name
        if support.rotational_stiffness:
            rotational = support.rotational_stiffness
            properties.append(Property("Rotational", rotational, "moment per length"))
            record["rotational_stiffness"] = rotational
        if self.thickness is not None:
            properties.append(Property("Thickness", self.thickness, "length"))
        properties += self._storeys.properties
        if support.can_lift:
            properties.append(NO_TENSION)
            record["tension"] = False
        return Description(
            self.kind,
            support.line.shape,
            tuple(properties),
            name=self.name or str(number),
            variety="wall" if support.stiffness == math.inf else "elastic wall",
            record=record,
        )
