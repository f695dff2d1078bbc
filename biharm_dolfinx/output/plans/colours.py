"""Bands of colour at round values: red above zero and blue below, in pictures and pages alike."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from ...arrays import Floats

# The share of the plate's area, at each end, that the colours of unbounded moments and shear leave
# out, by the order of their derivative.
CLIPPED_PERCENT = {2: 0.5, 3: 2.0}
# Beside the largest value of its kind, anything smaller is drawn as zero.
NEGLIGIBLE = 1e-4
ZERO = "#f1f1ee"


@dataclass(frozen=True, eq=False)
class Scale:
    """`colours` has one for each band, after one for below the levels, and then one for above.

    passed: whether values go on below the levels, and above.
    zero: what is smaller than this has the colour `ZERO`.
    """

    levels: list[float]
    colours: list[str]
    passed: tuple[bool, bool]
    zero: float


def limits(values: Floats, cut: float) -> Floats:
    """The least and the greatest that the colours must reach, with zero between them."""
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, [cut, 100 - cut]) if len(known) else (0, 0)
    return np.array([min(low, 0), max(high, 0)])


def scale(values: Floats, reach: Floats, largest: float) -> Scale:
    """Each sign has its own step, so that hogging over a column does not hide the spans."""
    zero = NEGLIGIBLE * largest
    sizes = np.where(np.abs(reach) > max(zero, 2e-3 * np.abs(reach).max()), np.abs(reach), 0)
    if not sizes.any():
        return Scale([0.0, 0.0], [ZERO] * 3, (False, False), zero)
    coarse = _round_up(sizes.max() / (9 if sizes.min() > 0.1 * sizes.max() else 14))
    steps = [coarse if each > 3 * coarse else _round_up(max(each, coarse) / 6) for each in sizes]
    below, above = (math.ceil(each - 1e-3) for each in sizes / steps)
    levels = [*(steps[0] * np.arange(-below, 0)), *(steps[1] * np.arange(above + 1))]
    # A sign with few bands stays pale.
    shades = [0.08 + 0.72 * (np.arange(n + 1) + 0.3) / max(n, 5) for n in (below, above)]
    spots = np.concatenate([-shades[0][::-1], shades[1]]) / 2 + 0.5
    colours = [to_hex(each) for each in colormaps["RdBu_r"](spots).tolist()]
    passed = (
        bool(below and (values < levels[0] - 0.01 * steps[0]).any()),
        bool(above and (values > levels[-1] + 0.01 * steps[1]).any()),
    )
    for end, inner, count in ((0, 1, below), (-1, -2, above)):
        if not passed[end]:
            colours[end] = colours[inner] if count else ZERO
    return Scale([float(f"{each:.6g}") for each in levels], colours, passed, zero)


def _round_up(value: float) -> float:
    power = 10.0 ** math.floor(math.log10(value))
    return next(each * power for each in (1, 2, 2.5, 5, 10) if each * power >= 0.999 * value)
