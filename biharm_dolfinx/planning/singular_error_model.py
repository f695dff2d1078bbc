"""An a priori model of the error that the tip cells at singular points cause.

The deflection has a term r^λ at a singular point, which no polynomial matches, and λ is its
*exponent*. The point gets a *fan*: rings of cells, the *mesh layers*, that shrink towards the *tip
cells*, which touch it. In a tip cell of size h and degree p, that leaves a local error like (h /
p²)^λ. A method that works with the bending energy also spreads a pollution error like (h / p²)^(2λ
- 2) over the whole plate. The model, which is ours, writes the relative error of the deflection as
a list of terms

    amplitude × (2 fan / length)^fan_exponent × C(rate) × p^(-2 degree_rate) × (tip / fan)^rate,

where `fan` and `tip` are the radii of the fan and of its tip cells, `length` is the plate's bending
length, and C(rate) = Γ(2 rate) / 4^rate follows the error of x^rate on an interval.

`LayeredMeshes` inverts the model to choose the number of mesh layers. The local terms only steer
that choice. The pollution terms are also added to the error estimate.
"""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..geometry.mesh_constraints import MeshConstraints
from ..mesh.arrangement import PlanarArrangement
from ..mesh.sizing import FAN_RADIUS
from ..methods.choice import Method
from ..model.structure import Structure
from ..singularities.structural import singular_points
from ..singularities.table import InnerTerms
from ..theory.corner_exponents import corner_exponents
from ..theory.singular_terms import SMOOTH_AMPLITUDE, SMOOTH_EXPONENT
from .inner_errors import inner_errors, inner_rates
from .length_scales import bending_length
from .singular_vertices import SingularVertices

# The error estimate rests on these numbers.

# Chosen by trial: the pollution from a point with a higher exponent is left to the measured
# difference.
HIGHEST_POLLUTING_EXPONENT = 2.5
# Chosen by trial: below this exponent, a small support pollutes as much as a large one.
FIRM_SUPPORT_EXPONENT = 1.9
# Chosen by trial: a part of the plate that bends by itself covers this many squared bending
# lengths.
BAY_AREA = 6
# Safety factor: the least value of C(rate).
LEAST_INTERVAL_CONSTANT = 0.2
# Safety factor: three times the largest constant that was measured for a superelement's error
# beside a beam, at kinks from 0.02 to 0.8 radians and at a reentrant corner.
DISSIMILARITY_AMPLITUDE = 80
# This floor only keeps the rate in the degree positive as λ tends to 1.
SLOWEST_RATE = 1e-4
# Chosen by trial: the least rate at a point of a thick plate's load. Only a point force has a lower
# one, and its tip cells are left out of the estimate.
LEAST_LOAD_RATE = 1.0

# These numbers only steer the number of mesh layers.

# Chosen by trial: a local term is weighted down above this exponent, unless a support holds the
# point, and is weighted up below it if the method works with the bending energy.
MILD_EXPONENT = 1.6
MILD_WEIGHT = 0.4
SLOW_WEIGHT = 1.6
# Chosen by trial: the weight of a pressure's term r⁴ between two held sides, and at any other
# point.
PRESSURE_WEIGHT_BETWEEN_HELD_SIDES = 4.7
PRESSURE_WEIGHT_ELSEWHERE = 1.3
# Chosen by trial: the amplitude at a point of a load that is all the load, and the most weight that
# a point of a spread load can have.
LOAD_AMPLITUDE = 0.5
MOST_SPREAD_LOAD_WEIGHT = 1e3
# Chosen by trial: the pressure under a partial foundation, over the mean load, and the area that a
# column's footprint carries, in squared bending lengths.
FOUNDATION_WEIGHT = 10.0
AREA_PER_COLUMN = 4
# Chosen by trial on building floors: the weight of the term by which those reactions shear a thick
# plate. With it, a footprint's corners get fans only if the plate is far thicker than it is wide.
REACTION_SHEAR_WEIGHT = 0.15


@dataclass(frozen=True, eq=False)
class ErrorTerms:
    """Terms of the model. Each array has shape (num_terms,).

    Attributes:
        nodes: The node of the planar arrangement at which the term arises.
        rates: The term falls like (tip / fan)^rate.
        amplitudes: Its size in a fan that is as large as the plate's bending length.
        fan_exponents: In a smaller fan it is less, by the fan's relative size to this power.
        pollutes: Whether the error reaches all over the plate, or stays near the node.
    """

    nodes: Ints
    rates: Floats
    amplitudes: Floats
    fan_exponents: Floats
    pollutes: Bools

    @classmethod
    def at(
        cls,
        nodes: Ints,
        *,
        rates: Floats | float,
        amplitudes: Floats,
        fan_exponents: Floats | float,
        pollutes: bool = False,
    ) -> Self:
        """Make a term at each node whose amplitude is positive. A number applies to all nodes."""
        columns = np.broadcast_arrays(nodes, rates, amplitudes, fan_exponents, pollutes)
        return cls(*(column[amplitudes > 0] for column in columns))

    @classmethod
    def concatenate(cls, parts: list[Self]) -> Self:
        """Join lists of terms, in their order."""
        names = [column.name for column in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


class _StructuralPoints(NamedTuple):
    """The structure's singular points that are nodes of the arrangement, with corners first."""

    nodes: Ints
    exponents: Floats
    amplitudes: Floats
    is_held: Bools
    similar_within: Floats
    inner: InnerTerms | None


class SingularErrorModel:
    """The expected error from the tip cells at each node of a planar arrangement.

    Args:
        structure: The plate and its supports.
        method: The finite element method.
        arrangement: The points and lines that the mesh follows.
        load_constraints: The singular points of the loads, with their exponents and weights.

    Attributes:
        length: The plate's bending length.
        terms: All terms of the model.
        is_held: Shape (num_nodes,), whether a support holds the plate at a node's singular point.
    """

    def __init__(
        self,
        structure: Structure,
        method: Method,
        arrangement: PlanarArrangement,
        load_constraints: MeshConstraints,
    ) -> None:
        boundary = structure.boundary
        num_nodes = len(arrangement.nodes)
        self.arrangement = arrangement
        self.length = bending_length(structure)
        self._num_bays = max(1, boundary.area / (BAY_AREA * self.length**2))
        self._reactions = _spread_reactions(structure, self.length)

        points = _structural_points(structure, method, arrangement)
        self.is_held = np.bincount(points.nodes, points.is_held, num_nodes) > 0
        self._structural_exponents = np.full(num_nodes, np.inf)
        exponents = np.where(points.amplitudes > 0, points.exponents, np.inf)
        # A thick plate's deflection is rougher than its exponents say, and so has rates of its own.
        self._inner_rates = np.full(num_nodes, np.inf)
        self._shear_length = structure.shear_length if structure.is_thick else 0.0
        if points.inner is not None:
            exponents = np.minimum(exponents, points.inner.equivalent_exponent)
            np.minimum.at(self._inner_rates, points.nodes, inner_rates(points.inner))
        np.minimum.at(self._structural_exponents, points.nodes, exponents)

        # Between hinged sides, the split into Poisson problems never meets the bending energy.
        self._uses_energy = np.full(num_nodes, not method.needs_correction)
        is_clamped = boundary.holds_slope | boundary.holds_slope[boundary.preceding]
        self._uses_energy[arrangement.corner_nodes] |= is_clamped

        parts = [
            self._local_terms(points),
            _pressure_terms(structure, points),
            self._pollution_terms(points, method),
        ]
        for constraints, weight in (
            (load_constraints, 1),
            (self._reactions, REACTION_SHEAR_WEIGHT),
        ):
            if len(constraints.points):
                parts.append(self._load_terms(constraints))
                if structure.is_thick:
                    parts.append(self._shear_terms_of_loads(parts[-1], weight))
        if points.inner is not None:
            parts += self._inner_terms(points, points.inner, method)
        dissimilarity = self._dissimilarity_terms(points, method)
        terms = ErrorTerms.concatenate([*parts, dissimilarity])
        self.terms = terms

        local_degree_rates = self._local_degree_rates(terms.nodes, terms.rates)
        self._degree_rates = np.where(terms.pollutes, terms.rates, local_degree_rates)
        self._degree_rates[len(terms.nodes) - len(dissimilarity.nodes) :] = 0
        gammas = np.array([math.gamma(2 * rate) for rate in terms.rates.tolist()])
        self._interval_constants = np.maximum(LEAST_INTERVAL_CONSTANT, gammas / 4**terms.rates)

    @cached_property
    def slowest_pollution_rate(self) -> float:
        """The least rate among the pollution terms, and at most 2."""
        return float(self.terms.rates[self.terms.pollutes].min(initial=2))

    @cached_property
    def least_rates(self) -> Floats:
        """The least rate among the terms at each node, with shape (num_nodes,)."""
        rates = np.full(len(self.arrangement.nodes), SMOOTH_EXPONENT)
        np.minimum.at(rates, self.terms.nodes, self.terms.rates)
        return rates

    @cached_property
    def is_mild(self) -> Bools:
        """Whether each node has smooth enough moments for a peak, and a deflection to spoil them.

        Round-off in the moments is in proportion to the deflection, which is 0 at a held node.
        """
        return (self.least_rates >= HIGHEST_POLLUTING_EXPONENT) & ~self.is_held

    def singular_vertices(self, load_constraints: MeshConstraints | None) -> SingularVertices:
        """List the vertices at which one deflection is not smooth.

        Args:
            load_constraints: The singular points of its loads, or None for the structure alone.

        Returns:
            The singular vertices of the structure and of those loads.
        """
        exponents = self._structural_exponents.copy()
        inner_rates = self._inner_rates.copy()
        for constraints in (load_constraints, self._reactions):
            if constraints is not None and len(constraints.points):
                rows, nodes = self.arrangement.nodes_at(constraints.points)
                np.minimum.at(exponents, nodes, constraints.exponents[rows])
                if self._shear_length:
                    rates = np.maximum(constraints.exponents[rows] - 2, LEAST_LOAD_RATE)
                    np.minimum.at(inner_rates, nodes, rates)
        nodes = np.flatnonzero(np.isfinite(exponents))
        rates = np.minimum(self._local_degree_rates(nodes, exponents[nodes]), inner_rates[nodes])
        return SingularVertices(self.arrangement.nodes[nodes], exponents[nodes], rates)

    def relative_fan_sizes(self, fan_radii: Floats) -> Floats:
        """Divide the diameter of each term's fan by the bending length, up to a ratio of 1."""
        return np.minimum(1, 2 * fan_radii[self.terms.nodes] / self.length)

    def tip_ratios_for(
        self, local_error: float, pollution_error: float, degree: int, fan_radii: Floats
    ) -> Floats:
        """Find how small the tip cells must be.

        Args:
            local_error: The relative error allowed beside each singular point.
            pollution_error: The relative error that all of them may cause far away.
            degree: The polynomial degree.
            fan_radii: Shape (num_nodes,).

        Returns:
            Shape (num_nodes,), tip / fan at each node. It is infinite at a node with no term.
        """
        terms = self.terms
        strong_polluters = np.count_nonzero(terms.pollutes & (terms.rates < 2))
        polluters_per_bay = max(1, strong_polluters / self._num_bays)
        allowed = np.where(terms.pollutes, pollution_error / polluters_per_bay, local_error)
        with np.errstate(over="ignore"):
            reductions = allowed / self._errors_without_layers(degree, fan_radii)
            ratios_by_term = reductions ** (1 / terms.rates)
        tip_ratios = np.full(len(self.arrangement.nodes), np.inf)
        np.minimum.at(tip_ratios, terms.nodes, ratios_by_term)
        return tip_ratios

    def pollution_error(self, tip_ratios: Floats, degree: int, fan_radii: Floats) -> float:
        """Predict the relative error that the tip cells cause all over the plate.

        Args:
            tip_ratios: Shape (num_nodes,), tip / fan at each node.
            degree: The polynomial degree.
            fan_radii: Shape (num_nodes,).

        Returns:
            The sum over the nodes of an average bay, or the worst node's error if that is more.
        """
        terms = self.terms
        errors = np.where(terms.pollutes, self._errors_without_layers(degree, fan_radii), 0)
        errors = errors * tip_ratios[terms.nodes] ** terms.rates
        by_node = np.bincount(terms.nodes, errors, len(tip_ratios))
        return float(max(by_node.max(initial=0), by_node.sum() / self._num_bays))

    def _errors_without_layers(self, degree: int, fan_radii: Floats) -> Floats:
        sizes = self.relative_fan_sizes(fan_radii) ** self.terms.fan_exponents
        by_degree = degree ** (-2.0 * self._degree_rates)
        return self.terms.amplitudes * sizes * self._interval_constants * by_degree

    def _local_degree_rates(self, nodes: Ints, exponents: Floats) -> Floats:
        """A tip cell's error falls like degree^(-2 rate), even in a self-similar superelement."""
        energy_rates = np.clip(2 * exponents - 2, SLOWEST_RATE, exponents)
        return np.where(self._uses_energy[nodes], energy_rates, exponents)

    def _local_terms(self, points: _StructuralPoints) -> ErrorTerms:
        is_mild = ~points.is_held & (points.exponents > MILD_EXPONENT)
        is_slow = self._uses_energy[points.nodes] & (points.exponents < MILD_EXPONENT)
        weights = np.select([is_mild, is_slow], [MILD_WEIGHT, SLOW_WEIGHT], 1)
        return ErrorTerms.at(
            points.nodes,
            rates=points.exponents,
            amplitudes=points.amplitudes * weights,
            fan_exponents=np.minimum(points.exponents, 1),
        )

    def _pollution_terms(self, points: _StructuralPoints, method: Method) -> ErrorTerms:
        # A superelement needs cells that have an angle at the point, which a cusp has not.
        has_superelement = points.exponents < method.superelement_below
        has_superelement &= ~self.arrangement.cusps[points.nodes]
        pollutes = (
            self._uses_energy[points.nodes]
            & (points.exponents < HIGHEST_POLLUTING_EXPONENT)
            & ~has_superelement
        )
        is_firm_support = points.is_held & (points.exponents < FIRM_SUPPORT_EXPONENT)
        return ErrorTerms.at(
            points.nodes,
            rates=2 * points.exponents - 2,
            amplitudes=np.where(pollutes, points.amplitudes**2, 0.0),
            fan_exponents=np.where(is_firm_support, 0.0, 2.0),
            pollutes=True,
        )

    def _dissimilarity_terms(self, points: _StructuralPoints, method: Method) -> ErrorTerms:
        """Model the error of a superelement, which takes beams as rigid and springs as absent.

        It gets the share h / `similar_within` of the tip cells' energy wrong, at any degree.
        """
        exponents = points.exponents
        has_superelement = exponents < method.superelement_below
        if points.inner is not None:
            has_superelement = 1 + points.inner.rotation_exponent < method.superelement_below
            exponents = np.minimum(exponents, 1 + points.inner.rotation_exponent)
        amplitudes = DISSIMILARITY_AMPLITUDE * self.length / points.similar_within
        rates = 2 * exponents - 1
        return ErrorTerms.at(
            points.nodes,
            rates=rates,
            amplitudes=np.where(has_superelement, amplitudes, 0.0),
            fan_exponents=rates,
            pollutes=True,
        )

    def _inner_terms(
        self, points: _StructuralPoints, inner: InnerTerms, method: Method
    ) -> list[ErrorTerms]:
        fan_radii = FAN_RADIUS * self.arrangement.feature_sizes[points.nodes]
        relative_lengths = self._shear_length / np.minimum(fan_radii, self.length / 2)
        errors = inner_errors(
            inner,
            points.exponents,
            points.amplitudes,
            points.is_held,
            relative_lengths,
            method.superelement_below,
        )
        is_firm_support = points.is_held & (points.exponents < FIRM_SUPPORT_EXPONENT)
        of_pollution = np.where(is_firm_support, 0.0, 2.0)
        return [
            ErrorTerms.at(
                points.nodes,
                rates=error.rates,
                amplitudes=error.amplitudes,
                fan_exponents=of_pollution if error.pollutes else error.local_fan_exponent,
                pollutes=error.pollutes,
            )
            for error in errors
        ]

    def _shear_terms_of_loads(self, bending: ErrorTerms, weight: float) -> ErrorTerms:
        """A load also shears a thick plate, by a term that has two derivatives less."""
        rates = bending.rates - 2
        amplitudes = bending.amplitudes * min(1, 2 * self._shear_length / self.length) ** 2
        amplitudes = np.where(rates >= LEAST_LOAD_RATE, weight * amplitudes, 0)
        return ErrorTerms.at(bending.nodes, rates=rates, amplitudes=amplitudes, fan_exponents=rates)

    def _load_terms(self, constraints: MeshConstraints) -> ErrorTerms:
        rows, nodes = self.arrangement.nodes_at(constraints.points)
        exponents = constraints.exponents[rows]
        # A load's weight is its share of the whole, but only what is near bends the plate here.
        weights = constraints.weights[rows] * self._num_bays ** np.clip(2 - exponents / 2, 0, 1)
        weights = np.minimum(weights, np.where(exponents > 2, MOST_SPREAD_LOAD_WEIGHT, 1))
        return ErrorTerms.at(
            nodes, rates=exponents, amplitudes=LOAD_AMPLITUDE * weights, fan_exponents=exponents
        )


def _structural_points(
    structure: Structure, method: Method, arrangement: PlanarArrangement
) -> _StructuralPoints:
    singular = singular_points(structure)
    num_corners = len(structure.boundary.points)
    exponents = singular.exponent.copy()
    if method.is_wrong_for(structure):
        # The naive split converges to another function, which has exponents of its own.
        exponents[:num_corners] = corner_exponents(structure.boundary, naive=True).exponent
    inner_rows, inner_nodes = arrangement.nodes_at(singular.points[num_corners:])
    rows = np.append(np.arange(num_corners), num_corners + inner_rows)
    nodes = np.append(arrangement.corner_nodes, inner_nodes)
    return _StructuralPoints(
        nodes,
        exponents[rows],
        singular.amplitude[rows],
        singular.held[rows],
        singular.similar_within[rows],
        None if singular.inner is None else singular.inner.take(rows),
    )


def _pressure_terms(structure: Structure, points: _StructuralPoints) -> ErrorTerms:
    """Model the term r⁴ that a pressure causes at every singular point."""
    boundary = structure.boundary
    holds = boundary.holds_deflection
    corners_between_held_sides = np.flatnonzero(holds & holds[boundary.preceding])
    weights = np.full(len(points.nodes), PRESSURE_WEIGHT_ELSEWHERE)
    weights[corners_between_held_sides] = PRESSURE_WEIGHT_BETWEEN_HELD_SIDES
    if boundary.holds_slope.any():
        # The plate deflects less, so the same term is a larger share of its deflection.
        weights *= 2
    return ErrorTerms.at(
        points.nodes,
        rates=SMOOTH_EXPONENT,
        amplitudes=np.where(points.amplitudes > 0, SMOOTH_AMPLITUDE * weights, 0.0),
        fan_exponents=2.0,
    )


def _spread_reactions(structure: Structure, length: float) -> MeshConstraints:
    """Treat partial foundations and the footprints of columns as patches of pressure."""
    patches = []
    for foundation in structure.area_supports:
        if foundation.region:
            patches.append(
                foundation.region.mesh_constraints(SMOOTH_EXPONENT, weight=FOUNDATION_WEIGHT)
            )
    for column in structure.point_supports:
        if column.region:
            weight = AREA_PER_COLUMN * length**2 / column.region.shape.area
            patches.append(column.region.mesh_constraints(SMOOTH_EXPONENT, weight=weight))
    return MeshConstraints.concatenate(*patches) if patches else MeshConstraints()
