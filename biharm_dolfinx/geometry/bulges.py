"""How a curve leaves its chord: by t (1 - t) g(t), where g is a Chebyshev series in 2t - 1.

A *bulge* is g's coefficients, (..., term, 2). In this form a curve meets its ends exactly, and
the tiniest part of it keeps all the digits of its shape.
"""

import functools

import numpy as np
from numpy.polynomial import chebyshev

from ..arrays import Floats


def series_table(t: Floats, terms: int, order: int = 0) -> Floats:
    """What each coefficient adds to g, or to its derivative in t: (..., term)."""
    angles = np.arccos(np.minimum(np.maximum(2 * t - 1, -1), 1))
    table = np.cos(angles[..., None] * np.arange(terms))
    return table @ _derivative(terms, order) if order else table


def offset_table(t: Floats, terms: int, order: int = 0) -> Floats:
    """The same for t (1 - t) g."""
    if order == 0:
        return (t * (1 - t))[..., None] * series_table(t, terms)
    return series_table(t, terms + 2) @ _offset_derivative(terms, order)


def offsets(bulges: Floats, t: Floats, order: int = 0) -> Floats:
    """Each of n curves' offsets from its chord, or their derivatives, at its own t: (n, m, 2)."""
    return offset_table(t, bulges.shape[-2], order) @ bulges


@functools.cache
def stations(terms: int) -> Floats:
    return (chebyshev.chebpts1(terms) + 1) / 2


def with_second_derivatives(values: Floats) -> Floats:
    """The bulges of curves that have these second derivatives at the `stations`."""
    return _integration(values.shape[-2]) @ values


def restricted(bulges: Floats, starts: Floats, ends: Floats, terms: int) -> Floats:
    """The bulges of each curve's part between two values of t, which may run backwards."""
    steps = (ends - starts)[:, None]
    second = offsets(bulges, starts[:, None] + steps * stations(terms), 2)
    return with_second_derivatives(second * steps[..., None] ** 2)


def padded(bulges: Floats, terms: int) -> Floats:
    longer = np.zeros((*bulges.shape[:-2], terms, 2))
    longer[..., : bulges.shape[-2], :] = bulges
    return longer


def flipped(bulges: Floats) -> Floats:
    return bulges * (-1.0) ** np.arange(bulges.shape[-2])[:, None]


@functools.cache
def _derivative(terms: int, order: int) -> Floats:
    rows = chebyshev.chebder(np.eye(terms), order, scl=2)
    return np.pad(rows, ((0, terms - len(rows)), (0, 0)))


@functools.cache
def _offset_derivative(terms: int, order: int) -> Floats:
    # t (1 - t) Tₖ = Tₖ / 8 - (Tₖ₊₂ + T|ₖ₋₂|) / 16.
    product, k = np.eye(terms + 2, terms) / 8, np.arange(terms)
    product[k + 2, k] -= 1 / 16
    product[np.abs(k - 2), k] -= 1 / 16
    return _derivative(terms + 2, order) @ product


@functools.cache
def _integration(terms: int) -> Floats:
    return np.linalg.inv(offset_table(stations(terms), terms, 2))
