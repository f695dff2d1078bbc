"""The few things that every support and load reduces to, and that the solver knows.

| Acts on  | Support        | Load                         |
| -------- | -------------- | ---------------------------- |
| A point  | `PointSupport` | `PointForce`                 |
| A line   | `LineSupport`  | `LineForce`                  |
| An area  | `AreaSupport`  | `AreaForce`, `AreaCurvature` |
| The edge | (the boundary) | `EdgeValue`                  |

Lines of the plate may also be stiffened by a `BeamLine`, or weakened by a `HingeLine`. Masses are
a `PointMass`, a `LineMass` or an `AreaMass`.

Positions are in the solver's coordinates. Stiffnesses are in the user's units, and are infinite
for a rigid support. A support `is_rigid` only if it holds the plate under every load, which one
that `can_lift` does not. Forces are already divided by the structure's rigidity D.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ..arrays import Floats
from .fields import PlacedField
from .regions import PlacedLine, PlacedRegion


class RotationalSpring(NamedTuple):
    """A `stiffness`, as moment per slope, against the slope along the unit vector `axis`."""

    axis: Floats
    stiffness: float


@dataclass(frozen=True, eq=False)
class PointSupport:
    """A spring or a constraint on the deflection at a point, or on its mean over a footprint.

    Attributes:
        name: The user's name for it, if any.
        title: What messages call it, such as "column 3".
        at: The point, or the centroid of the part of the footprint that is on the plate.
        region: The footprint, or None for a true point.
        stiffness: Force per deflection.
        rotational_springs: What resists the footprint's mean slopes: none, one or two.
        is_idle: Whether it stands on a held side or another rigid support, which takes its force.
        is_on_mirror_line: Whether its footprint is the half of one that a guided side cuts.
        can_lift: Whether it only pushes, and so lets the plate lift off.
    """

    name: str | None
    title: str
    at: Floats
    region: PlacedRegion | None
    stiffness: float
    rotational_springs: tuple[RotationalSpring, ...] = ()
    is_idle: bool = False
    is_on_mirror_line: bool = False
    can_lift: bool = False

    @property
    def is_rigid(self) -> bool:
        return self.stiffness == math.inf and not self.can_lift


@dataclass(frozen=True, eq=False)
class LineSupport:
    """Springs or a constraint on the deflection along a line, and on the slope across it.

    Attributes:
        title: What messages call it, such as "wall 3".
        line: Where it acts.
        stiffness: Force per length per deflection.
        rotational_stiffness: Moment per length per slope.
        name: The user's name for it, if any.
        can_lift: Whether it only pushes, and so lets the plate lift off.
    """

    title: str
    line: PlacedLine
    stiffness: float
    rotational_stiffness: float = 0.0
    name: str | None = None
    can_lift: bool = False

    @property
    def holds_slope(self) -> bool:
        return self.rotational_stiffness == math.inf

    @property
    def is_rigid(self) -> bool:
        return self.stiffness == math.inf and not self.can_lift


@dataclass(frozen=True, eq=False)
class AreaSupport:
    """A bed of springs.

    Attributes:
        modulus: Pressure per deflection.
        region: Where it acts, or None for the whole plate.
        shear_modulus: Force per length per slope, in a layer that ties the springs together.
        can_lift: Whether it only pushes, and so lets the plate lift off.
    """

    modulus: float
    region: PlacedRegion | None
    shear_modulus: float = 0.0
    can_lift: bool = False


@dataclass(frozen=True, eq=False)
class BeamLine:
    """A beam in the plate's own plane, which shares the plate's deflection and slopes.

    Attributes:
        name: What results call it.
        title: What messages call it, such as "beam 3".
        line: Its centre line.
        bending_stiffness: EI.
        torsional_stiffness: GJ, which may be 0.
        mass_per_length: Its mass, which may be 0.
    """

    name: str
    title: str
    line: PlacedLine
    bending_stiffness: float
    torsional_stiffness: float
    mass_per_length: float


@dataclass(frozen=True, eq=False)
class HingeLine:
    """A line across which the slope may jump.

    Attributes:
        title: What messages call it, such as "joint 2".
        line: Where it runs.
        rotational_stiffness: Moment per length per jump in the slope, which may be 0.
    """

    title: str
    line: PlacedLine
    rotational_stiffness: float


@dataclass(frozen=True, eq=False)
class PointMass:
    """A concentrated `mass`, `at` a point."""

    mass: float
    at: Floats


@dataclass(frozen=True, eq=False)
class LineMass:
    """A uniform `mass_per_length` along a `line`."""

    mass_per_length: float
    line: PlacedLine


@dataclass(frozen=True, eq=False)
class AreaMass:
    """A uniform `mass_per_area` on a `region`."""

    mass_per_area: float
    region: PlacedRegion


class PointForce(NamedTuple):
    """A concentrated `force`, over D, `at` a point."""

    force: float
    at: Floats

    def scaled(self, factor: float) -> "PointForce":
        return PointForce(factor * self.force, self.at)


class LineForce(NamedTuple):
    """A force per length, over D, of some `intensity` along a `line`."""

    intensity: PlacedField
    line: PlacedLine

    def scaled(self, factor: float) -> "LineForce":
        return LineForce(self.intensity.scaled(factor), self.line)


class AreaForce(NamedTuple):
    """A force per area, over D.

    Attributes:
        pressure: The field, with the shape that it acts on.
        patch: That shape's exact border, if the mesh does not follow it for some other reason.
    """

    pressure: PlacedField
    patch: PlacedRegion | None = None

    def scaled(self, factor: float) -> "AreaForce":
        return AreaForce(self.pressure.scaled(factor), self.patch)


class AreaCurvature(NamedTuple):
    """A curvature that is imposed equally in every direction. Sagging is positive.

    Attributes:
        curvature: The field.
        region: Where it acts, or None for the whole plate. The mesh must follow its border.
        section: The number of the one section that it acts in, or None for all of them.
    """

    curvature: PlacedField
    region: PlacedRegion | None
    section: int | None = None

    def scaled(self, factor: float) -> "AreaCurvature":
        return self._replace(curvature=self.curvature.scaled(factor))


class EdgeValue(NamedTuple):
    """A prescribed value on the boundary.

    Attributes:
        kind: "deflection", "laplacian", "moment" or "slope". A moment is stored as -M / D.
        value: The field, with the stretches that it acts on.
    """

    kind: str
    value: PlacedField

    def scaled(self, factor: float) -> "EdgeValue":
        return EdgeValue(self.kind, self.value.scaled(factor))


type MassPrimitive = PointMass | LineMass | AreaMass
type SupportPrimitive = (
    PointSupport | LineSupport | AreaSupport | BeamLine | HingeLine | MassPrimitive
)
type LoadPrimitive = PointForce | LineForce | AreaForce | AreaCurvature | EdgeValue
