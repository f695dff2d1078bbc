"""What a thick plate's inner exponents add to the model of `singular_error_model`.

Each singular point has a *fan*: rings of cells that shrink towards the *tip cells*, which touch the
point. Polynomials cannot follow the solution in the tip cells. That leaves a *local* error beside
the point, and *pollution*, which is an error all over the plate. Both fall like a power of the tip
cells' size, the *rate*. A *superelement* stands for infinitely many further rings at a point.

Beyond the shear length ℓ from a singular point, the deflection goes like r^λ as in a thin plate.
Within it, it goes like r^μ, and the rotation like r^z. The two behaviours meet at r = ℓ. So in a
fan of radius R, an inner term that falls like (tip / R)^rate has the amplitude

    (ℓ / R)^(outer rate - rate),

where the outer rate is λ for the local error, and 2λ - 2 for the pollution. Even where a thin plate
is smooth it has moments, which excite the inner terms. So λ counts as at most 2. The model is ours.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats
from ..singularities.table import InnerTerms
from ..theory.mindlin import SMOOTH_INNER_EXPONENT

# The error estimate rests on these numbers.

# Chosen by trial: the pollution from a higher inner exponent is left to the measured difference.
HIGHEST_POLLUTING_EXPONENT = 1.0
# Chosen by trial at hard corners: a superelement leaves an error that falls with the tip
# cells' size at this rate, with this factor on the corner's amplitude.
SUPERELEMENT_RATE = 2.0
SUPERELEMENT_WEIGHT = 4.0

# These numbers were chosen by trial, and only steer.

# The weights of the deflection's inner term, at a point that a support holds and at any other. Far
# less shear flows past the corner of an opening than into the end of a wall.
HELD_DEFLECTION_WEIGHT = 0.25
UNHELD_DEFLECTION_WEIGHT = 0.05
# That term falls with its fan's size over the bending length, to this power.
DEFLECTION_FAN_EXPONENT = 2.0
# The amplitude of a pressure's term r² log r.
PRESSURE_AMPLITUDE = 0.5


class InnerError(NamedTuple):
    """One kind of term at each of some singular points. An amplitude of 0 means that it is absent.

    Attributes:
        rates: The error falls like (tip / fan)^rate.
        amplitudes: Its size, if the tip cells were as large as the fan.
        pollutes: Whether it reaches all over the plate.
        local_fan_exponent: If it does not, it falls with its fan's relative size to this power.
    """

    rates: Floats
    amplitudes: Floats
    pollutes: bool
    local_fan_exponent: float = 1.0


def inner_errors(
    inner: InnerTerms,
    outer_exponents: Floats,
    outer_amplitudes: Floats,
    is_held: Bools,
    relative_lengths: Floats,
    superelement_below: float,
) -> list[InnerError]:
    """List the errors that tip cells cause at a thick structure's singular points.

    Args:
        inner: The inner terms at each point.
        outer_exponents: The λ at each.
        outer_amplitudes: The amplitude of that term.
        is_held: Whether a support holds the plate at each.
        relative_lengths: The shear length over the radius of each point's fan.
        superelement_below: A rotation r^z gets a superelement if 1 + z is below this.
    """
    λ = np.minimum(outer_exponents, 2)
    z = inner.rotation_exponent
    μ = inner.deflection_exponent
    # A fan that is smaller than the shear length lies wholly among the inner terms.
    inner_shares = np.minimum(relative_lengths, 1)

    def matched(error: InnerError) -> InnerError:
        """Scale an inner term so that it meets the outer one at the shear length."""
        outer_rates = 2 * λ - 2 if error.pollutes else λ
        factors = inner_shares ** (outer_rates - error.rates)
        return error._replace(amplitudes=error.amplitudes * factors)

    rotation_pollution = _rotation_pollution(
        inner, outer_exponents, outer_amplitudes, superelement_below
    )
    # Pollution is an error in the energy, so it has twice the rate and the square of the amplitude.
    polluting_amplitudes = np.where(μ < HIGHEST_POLLUTING_EXPONENT, inner.deflection_amplitude, 0)
    deflection_pollution = InnerError(2 * μ, polluting_amplitudes**2, pollutes=True)

    # A rotation r^z is the slope of a deflection r^(1 + z). It counts where that is the rougher.
    rougher_amplitudes = np.where(1 + z < λ, inner.rotation_amplitude, 0)
    local_rotation = InnerError(1 + z, rougher_amplitudes, pollutes=False)
    weights = np.where(is_held, HELD_DEFLECTION_WEIGHT, UNHELD_DEFLECTION_WEIGHT)
    local_deflection = InnerError(
        μ,
        weights * inner.deflection_amplitude,
        pollutes=False,
        local_fan_exponent=DEFLECTION_FAN_EXPONENT,
    )

    is_singular = (outer_amplitudes > 0) | (inner.rotation_amplitude > 0)
    local_pressure = InnerError(
        np.full(len(λ), SMOOTH_INNER_EXPONENT),
        PRESSURE_AMPLITUDE * inner_shares**2 * is_singular,
        pollutes=False,
    )
    return [
        matched(rotation_pollution),
        matched(deflection_pollution),
        matched(local_rotation),
        matched(local_deflection),
        local_pressure,
    ]


def _rotation_pollution(
    inner: InnerTerms, outer_exponents: Floats, outer_amplitudes: Floats, superelement_below: float
) -> InnerError:
    """Model the pollution from the rotation's term r^z, before it is matched to the outer term."""
    z = inner.rotation_exponent
    amplitudes = np.where(z < HIGHEST_POLLUTING_EXPONENT, inner.rotation_amplitude, 0)
    # A thin plate's strongest terms pollute, until the tip cells are small enough to cut them off.
    is_cut_off = outer_exponents < superelement_below
    amplitudes = np.maximum(amplitudes, np.where(is_cut_off, outer_amplitudes, 0))

    # The amplitude is squared, as for any energy, except at such a term or at a superelement.
    has_superelement = 1 + z < superelement_below
    amplitudes = np.where(has_superelement | is_cut_off, amplitudes, amplitudes**2)
    amplitudes *= np.where(has_superelement, SUPERELEMENT_WEIGHT, 1)
    rates = np.where(has_superelement, SUPERELEMENT_RATE, 2 * np.minimum(z, 1))
    return InnerError(rates, amplitudes, pollutes=True)


def inner_rates(inner: InnerTerms) -> Floats:
    """Find the rate at which the deflection in each point's tip cells converges with the degree."""
    of_rotation = np.where(inner.rotation_amplitude > 0, 2 * inner.rotation_exponent, np.inf)
    return np.minimum(inner.deflection_exponent, of_rotation)
