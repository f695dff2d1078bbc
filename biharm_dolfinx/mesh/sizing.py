"""How large the cells of a new mesh are, and how thick the mesh layers of a fan.

The planning code chooses a `Sizing`. `generation` combines it with the positions of the fans into a
`SizeField`, which gives the wanted cell size at any point.

A *fan* is a ring of triangles, its *sectors*, round a singular point. It is cut into *mesh layers*,
bands that shrink towards the point, and *tip cells*, which touch it. A node's *feature size* is its
distance from the nearest other node or edge of the planar arrangement.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..geometry.spatial_index import PointIndex
from .arrangement import PlanarArrangement

# Chosen by trial: a fan's radius over its node's feature size. It is well below a half, since two
# fans must leave room between them for a cell of their own size.
FAN_RADIUS = 0.36
# Chosen by trial: at a growth of 1, the ratio of the radii of a fan's first layer, and the widest
# angle of a sector in degrees.
LAYER_RATIO = 0.38
SECTOR_DEGREES = 69
# Derived: layers end at this share of the fan's radius, which is below double precision.
SMALLEST_RADIUS = 1e-16
# Chosen by trial: the least radius of a fan where a curve touches a line, over the length for which
# its edges are nearly straight.
CUSP_RADIUS = 0.2
# Chosen by trial: the least angle, in radians, between the chords of the cell in such a cusp. Below
# the first, round-off spoils the deflection. Below the second, it spoils the cell's own moments.
SHARPEST_CUSP = 2e-5
SHARPEST_CUSP_FOR_MOMENTS = 0.03

# Two values that may stand in place of a node's number of layers.
# The node needs no fan, and the cells there are about as large as its feature size.
NO_FAN = -1
# The node is only a vertex, and the cells there may be of any size.
BARE = -2


@dataclass(frozen=True)
class Sizing:
    """The parameters that set the size of a mesh's cells. The defaults were chosen by trial.

    Attributes:
        largest: The size of the largest cells, in the plate's unit of length.
        growth: A cell's size over its distance from the nearest fan's centre. A smaller growth also
            gives narrower sectors and thinner layers, and tightens the next two limits.
        slenderness: The largest length of a boundary facet over the width of the plate there.
        turn: The largest angle through which a curved facet turns, in radians.
        thickening: The exponent by which layers thicken towards a fan's centre.
        thickens_below: The share of a fan's radius below which they do so.
        least_ratio: The smallest ratio of a layer's inner radius to its outer radius.
    """

    largest: float
    growth: float = 1.0
    slenderness: float = 2.5
    turn: float = 0.8
    thickening: float = 0.13
    thickens_below: float = 1.0
    least_ratio: float = 0.25

    @cached_property
    def layer_radii(self) -> Floats:
        """The radii that bound the mesh layers of a fan, falling from 1 at its rim.

        Deeper layers hold less of the solution, so they can be thicker for their radius.
        """
        radii = [1.0]
        while radii[-1] > SMALLEST_RADIUS:
            relative_radius = min(radii[-1] / self.thickens_below, 1.0)
            thickness = self.growth * relative_radius**-self.thickening
            radii.append(radii[-1] * max(self.least_ratio, LAYER_RATIO**thickness))
        return np.array(radii)

    def layers_to_reach(self, radii: Floats) -> Ints:
        """Return how many layers make the tip cells at most `radii`, in radii of their fans."""
        # The radii fall, and `searchsorted` needs rising values, so both are negated.
        return np.searchsorted(-self.layer_radii[:-1], -radii)

    def most_layers(self, arrangement: PlanarArrangement, is_mild: Bools | bool = False) -> Ints:
        """Count the layers that the fan at each node can have, before round-off spoils a cusp.

        Args:
            arrangement: The nodes.
            is_mild: Whether the moments, and not only the deflection, are wanted at each of them.
        """
        least_sizes = np.where(
            is_mild,
            arrangement.least_tip_sizes(SHARPEST_CUSP_FOR_MOMENTS),
            arrangement.least_tip_sizes(SHARPEST_CUSP),
        )
        least_radii = least_sizes / self.fan_radii(arrangement)
        return np.maximum(self.layers_to_reach(least_radii) - 1, 0)

    @property
    def widest_sector(self) -> float:
        """The largest angle of one triangle of a fan, in radians."""
        return float(np.radians(SECTOR_DEGREES * self.growth))

    def fan_radii(self, arrangement: PlanarArrangement) -> Floats:
        """Return the radius that a fan would have at each node of the `arrangement`.

        A fan stays clear of other nodes and edges, is no larger than the largest cells allow, and
        ends before a curved edge has turned far.
        """
        radii = np.minimum(FAN_RADIUS * arrangement.feature_sizes, self.largest / self.growth)
        radii = np.minimum(radii, min(self.growth, 1) * arrangement.straight_reach)
        if arrangement.cusps.any():
            # A shorter cell in a cusp is slimmer, and is soon lost in round-off.
            least = np.minimum(
                FAN_RADIUS * arrangement.feature_sizes, CUSP_RADIUS * arrangement.straight_reach
            )
            radii = np.maximum(radii, np.where(arrangement.cusps, least, 0.0))
        return radii


class SizeField:
    """The cell size that is wanted at each point of the plate.

    The size grows linearly with the distance from the fans' centres, and from some other points,
    up to the largest size.

    Attributes:
        sizing: The largest size and the rate of growth.
        fan_centres: A spatial index of the centres of the fans.
    """

    def __init__(
        self,
        sizing: Sizing,
        fan_centres: Floats,
        fan_radii: Floats,
        graded_points: Floats,
        least_sizes: Floats,
    ) -> None:
        """Make the field.

        Args:
            sizing: See the attribute.
            fan_centres: Shape (num_fans, 2).
            fan_radii: The radius of each fan.
            graded_points: Points with no fan, towards which cells shrink, shape (n, 2).
            least_sizes: The cell size at each of `graded_points`.
        """
        self.sizing = sizing
        self.fan_centres = PointIndex(fan_centres)
        # The extra entry is read when there are no fans.
        self._fan_radii = np.append(fan_radii, 0)
        matters = least_sizes < sizing.largest
        self._graded_points = PointIndex(graded_points[matters])
        self._least_sizes = least_sizes[matters]

    def distances_to_fans(self, points: Floats) -> Floats:
        """Return the distance from each of `points`, shape (n, 2), to the nearest fan's centre.

        The result is at least that fan's radius. A point outside the fan can be nearer than
        that only across a slit or a notch.
        """
        distances, nearest = self.fan_centres.query(points)
        return np.maximum(distances, self._fan_radii[nearest])

    def at(self, points: Floats) -> Floats:
        """Return the wanted cell size at each of `points`, shape (n, 2)."""
        growth = self.sizing.growth
        sizes = np.minimum(self.sizing.largest, growth * self.distances_to_fans(points))
        if len(self._least_sizes):
            distances, nearest = self._graded_points.query(points)
            sizes = np.minimum(sizes, self._least_sizes[nearest] + growth * distances)
        return sizes
