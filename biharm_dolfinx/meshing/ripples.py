"""Open the tips of cusps, where a cell with no angle would be lost in round-off."""

import numpy as np

from ..arrays import Floats, norm
from .fans import Fans
from .labelled import INTERIOR
from .pieces import Pieces

# The bulge that opens a tip. It has no area and no first moment, so integrals hardly notice it.
RIPPLE = np.array([3 / 8, 0, 5 / 8])
# The least angle that a cell may have at the quadrature point nearest its tip.
LEAST_ANGLE, NEAREST_POINT = 1 / 300, 0.02
# Below this share of the plate, or above this aspect, a cell needs more and matters less.
SHORT, SLIM = 0.025, 12


def open_cusps(fans: Fans, pieces: Pieces, bulges: Floats) -> None:
    """Ripple one inner line at each cusp that needs it. The boundary stays as it is."""
    sketch, wedges = fans.sketch, fans.sketch.wedges
    cusps = np.flatnonzero(sketch.is_cusp)
    pairs = np.array([wedges.first_end[cusps], wedges.last_end[cusps]]).T
    spokes, hubs = np.searchsorted(fans.ends, pairs), wedges.node[cusps]
    widths = np.full(len(sketch.nodes), np.inf)
    np.minimum.at(widths, hubs, norm(fans.rim[spokes[:, 0]] - fans.rim[spokes[:, 1]]))
    merits = (sketch.sides[pairs // 2] == INTERIOR) * (1 + sketch.strokes.is_curved[pairs // 2])
    for hub, both, merit in zip(hubs, spokes, merits, strict=True):
        if not merit.any():
            continue
        spoke, width = both[merit.argmax()], widths[hub]
        length = float(norm(fans.spokes[spoke]))
        # Its stiffness goes like 1 / (angle³ length²).
        angle = LEAST_ANGLE * max(SHORT * sketch.boundary.size / length, 1) ** (2 / 3)
        lack = max(angle * length - NEAREST_POINT * width, (length - SLIM * width) / 10)
        x, y = fans.spokes[spoke] / length * (2 * merit.argmax() - 1)
        tip = np.isin(pieces.ends, [hub, len(sketch.nodes) + spoke]).all(axis=1)
        bulges[tip, :3] += np.clip(lack, 0, 0.6 * width) * np.outer(RIPPLE, [-y, x])
