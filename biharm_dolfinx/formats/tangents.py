"""Joins that were drawn tangent, and that a file's few digits have kinked."""

import numpy as np

from ..arrays import Floats, norm
from ..errors import place
from ..geometry.curves import Curve
from ..geometry.paths import Path
from ..geometry.strokes import SMOOTH_TURN

# No rounding is taken to turn a line by more than this.
_WIDEST_TURN = 0.02


def with_smooth_joins(rings: list[Path], rounding: float, notes: list[str]) -> list[Path]:
    """The solver takes the slightest kinks as smooth. Here a curve is turned to take out others."""
    found = [_smoothed(ring, rounding) for ring in rings]
    if joins := [join for _, each in found for join in each]:
        notes.append(
            f"{len(joins)} joins of curves, such as that at {place(joins[0])}, are tangent to "
            "within the file's rounding, and were made smooth."
        )
    return [ring for ring, _ in found]


def _smoothed(ring: Path, rounding: float) -> tuple[Path, list[Floats]]:
    strokes, after = ring.strokes, np.arange(len(ring.points))
    before, chords = np.roll(after, 1), norm(strokes.ends - strokes.starts)
    turns = strokes.turns(before, after)
    explained = np.minimum(3 * rounding * (1 / chords + 1 / chords[before]), _WIDEST_TURN)
    kinked = (np.abs(turns) >= SMOOTH_TURN) & (np.abs(turns) <= explained)
    kinked &= strokes.is_curved | strokes.is_curved[before]
    curves = dict(ring.curves)
    for join in np.flatnonzero(kinked).tolist():
        pair = [each for each in (int(before[join]), join) if each in curves]
        side = min(pair, key=lambda each: chords[each])
        at_start = side == join
        curves[side] = _turned(curves[side], at_start, -turns[join] if at_start else turns[join])
    return Path(ring.points, curves, closed=True), list(ring.points[kinked])


def _turned(curve: Curve, at_start: bool, angle: float) -> Curve:
    """With the tangent at one end turned to the left. Both ends and the other tangent stay."""
    local = curve.shifted(-curve.start)
    x, y = local.derivatives(0.0 if at_start else 1.0)
    change = np.tan(angle) * np.array([-y, x])

    def points(t: Floats) -> Floats:
        hermite = t * (1 - t) ** 2 if at_start else t**2 * (t - 1)
        return local.points(t) + hermite[:, None] * change

    return Curve.of(points).between(curve.start, curve.end)
