"""Solve a plate by the hybrid method, and refine the answer against round-off."""

import copy
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Self

import numpy as np

from ...arrays import Floats
from ...fem.linear import Options
from ...fem.space import Space
from ...parallel import greatest
from ...problem.data import Problem
from ...problem.structure import Structure
from ..condensation import Condensation
from ..response import Fields
from .fields import Solved
from .model import Model
from .prescribed import prescribed

MOST_STEPS = 12
# A step leaves this share of u, or less, when it is the last.
SETTLED = 1e-13


class HybridSystem:
    """Bending and springs, with the membrane forces if any were given. All is collective.

    Nothing is factorised before the first solve, so a plate that floats can still be `shifted`.
    """

    def __init__(
        self, space: Space, structure: Structure, endless_below: float, options: Options
    ) -> None:
        self.space, self._options = space, options
        self._model = Model(space, structure, endless_below, options)
        self.free = ~self._model.holding.fixed[: space.size]
        self._shifts = (0.0, float(structure.in_plane is not None))
        self._is_exact = False

    def shifted(self, mass: float = 0.0, membrane: float = 0.0) -> Self:
        """The system of bending and springs, less these multiples of `mass` and `membrane`.

        Its first solve raises `NotDefinite` if a multiple is beyond the lowest eigenvalue.
        """
        if (mass, membrane) == self._shifts:
            return self
        other = copy.copy(self)
        other.__dict__.pop("_factors", None)
        other._shifts, other._is_exact = (mass, membrane), False
        return other

    @cached_property
    def _factors(self) -> Condensation:
        model, (mass, membrane) = self._model, self._shifts
        terms = model.terms(mass, membrane)
        return Condensation(
            model.layout,
            partial(model.matrices, terms),
            model.fixed,
            self._options,
            model.border(terms),
            model.tips.blocks,
            must_be_definite=mass > 0 or membrane != 0,
        )

    def _solve(self, loads: Floats, values: Floats | None) -> list[Solved]:
        """From a row of loads for each, and the values that supports hold.

        The factors carry the round-off of the cells' matrices. The residual does not, since each
        cell's plane is taken out of its values first.
        """
        model, comm = self._model, self.space.comm
        terms, extras = model.terms(*self._shifts), np.zeros((len(loads), model.extras))
        rest = loads, model.on_extras(loads)
        if values is not None:
            rest = model.unbalanced(loads, values, extras, terms)
        vectors, extras = self._factors.solve(*rest)
        vectors += 0 if values is None else values
        step = np.zeros_like(vectors), np.zeros_like(extras)

        def size(*state: Floats) -> Floats:
            return greatest(comm, np.abs(model.deflections(*state)).max(axis=1, initial=0))

        whole = last = size(vectors, extras)
        for count in range(MOST_STEPS):
            vectors, extras = vectors + step[0], extras + step[1]
            rest = model.unbalanced(loads, vectors, extras, terms)
            step = self._factors.solve(*rest)
            change = size(*step)
            rates = np.minimum(change / np.maximum(last, np.finfo(float).tiny), 1)
            left, last = 3 * rates * change, change
            if count == 0:
                self._is_exact = bool((change <= 1e-11 * whole).all() and whole.any())
            if ((left <= SETTLED * whole) | (rates > 0.5)).all():
                break
        vectors, extras = np.stack([vectors, step[0]], 1), np.stack([extras, step[1]], 1)
        rows = loads, rest[0], vectors, extras, left + model.tips.round_off * whole
        return [Solved(model, *each) for each in zip(*rows, strict=True)]

    def _padded(self, loads: Sequence[Floats] | Floats) -> Floats:
        padded = np.zeros((len(loads), self._model.layout.size))
        padded[:, : self.space.size] = loads
        return padded

    def respond(self, problems: Sequence[Problem], loads: Sequence[Floats]) -> list[Fields]:
        model, right = self._model, self._padded(loads)
        values = np.zeros_like(right) if any(each.edge_data for each in problems) else None
        for row, problem in enumerate(problems):
            if problem.edge_data and values is not None:
                values[row], moments = prescribed(model.layout, problem)
                right[row] += moments
        return list(self._solve(right, values))

    def deflect(self, load: Floats) -> Floats:
        """It is refined, unless the last load that was turned out not to need it."""
        return self.deflect_roughly(load) if self._is_exact else self.deflect_all(load[None])[0]

    def deflect_all(self, loads: Floats) -> Floats:
        """A row for each load, refined."""
        return np.array([each.u for each in self._solve(self._padded(loads), None)])

    def deflect_roughly(self, load: Floats) -> Floats:
        """Three times as quick, with a relative round-off of up to about 1e-5."""
        model, loads = self._model, self._padded(load[None])
        return model.deflections(*self._factors.solve(loads, model.on_extras(loads)))[0]

    def mass(self, u: Floats) -> Floats:
        return self._model.mass.times(u[None])[0]

    def membrane(self, u: Floats) -> Floats:
        return self._model.membrane.term.times(u[None])[0]

    @property
    def compression(self) -> tuple[float, float]:
        """The least and the greatest principal value of N / D on the plate."""
        return self._model.membrane.extremes
