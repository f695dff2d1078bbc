"""How far a file's few digits may have moved its points."""

import numpy as np

from ..arrays import Floats
from ..geometry.rounding import extent

# No rounding is taken to move a point by more than this share of the plate's size.
_COARSEST = 2.5e-4
_MOST_DIGITS = 12


def rounding_of(points: Floats) -> float:
    """Half a unit in the last place that was kept, or 0 if nothing suggests any rounding.

    Up to half of the coordinates may have all their digits, as the computed ends of arcs do.
    """
    if not len(points) or not (size := extent(points)):
        return 0.0
    values = np.abs(points[np.abs(points) > 1e-12 * size])
    leading = 10 ** np.floor(np.log10(values))
    scaled = (values / leading)[:, None] * 10.0 ** np.arange(_MOST_DIGITS)
    fits = np.abs(scaled - np.round(scaled)) < 1e-14 * scaled
    short = fits.any(axis=1)
    if short.mean() < 0.5:
        is_single = (values.astype(np.float32) == values).all()
        return min(1e-7 * values.max(), _COARSEST * size) if is_single else 0.0
    digits = fits[short].argmax(axis=1) + 1
    places = leading[short] / 10.0 ** (digits - 1)
    # A file keeps a number of decimals, or of significant digits. Round numbers with one offset
    # of 0.001 among them are as they were meant.
    steps = [0.0]
    if (digits[places < 2 * places.min()] > 2).any():
        steps.append(places.min())
    if digits.max() > 4 and np.mean(digits >= digits.max() - 1) >= 0.5:
        steps.append(leading.max() / 10.0 ** (digits.max() - 1))
    return min(max(steps) / 2, _COARSEST * size)
