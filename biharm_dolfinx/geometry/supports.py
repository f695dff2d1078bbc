"""What a side of the plate rests on, told by what it holds."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Support:
    name: str
    holds_deflection: bool
    holds_slope: bool


HINGED = Support("hinged", holds_deflection=True, holds_slope=False)
CLAMPED = Support("clamped", holds_deflection=True, holds_slope=True)
FREE = Support("free", holds_deflection=False, holds_slope=False)
GUIDED = Support("guided", holds_deflection=False, holds_slope=True)
SUPPORTS = (HINGED, CLAMPED, FREE, GUIDED)
