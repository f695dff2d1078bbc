"""Each cell's inner places, eliminated. Values are (cell, place, vector). Nothing is collective."""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats, Ints, chunks
from ..errors import NotDefinite
from .likeness import Likeness


class Elimination:
    """For `shape` (cells, places), of which the first are `outer`. Like cells share the work."""

    def __init__(self, shape: tuple[int, ...], outer: int, likeness: Likeness | None) -> None:
        self._likeness = likeness = likeness or Likeness.none(shape[0])
        inner, self._outer = shape[1] - outer, outer
        self._inverse = np.empty((len(likeness.models), inner, inner))
        self._coupling = np.empty((len(likeness.models), inner, outer))
        self._edge, self._inside = np.ones((2, shape[0], 1, 1))
        if likeness.scales is not None:
            self._edge, self._inside = np.hsplit(likeness.scales[..., None], [outer])

    def reduce(self, matrices: Callable[[Ints], Floats], must_be_definite: bool) -> Floats:
        """Each cell's matrix on its outer places. The other methods need this done first."""
        likeness, outer = self._likeness, self._outer
        reduced = np.empty((len(likeness.kinds), outer, outer))
        order = np.argsort(likeness.kinds, kind="stable")
        kinds = likeness.kinds[order]
        for part in chunks(len(likeness.models), sum(self._coupling.shape[1:]) ** 2):
            whole = matrices(likeness.models[part])
            if must_be_definite:
                try:
                    np.linalg.cholesky(whole[:, outer:, outer:])
                except np.linalg.LinAlgError:
                    raise NotDefinite from None
            self._inverse[part] = np.linalg.inv(whole[:, outer:, outer:])
            np.matmul(self._inverse[part], whole[:, outer:, :outer], out=self._coupling[part])
            left = whole[:, :outer, :outer] - whole[:, :outer, outer:] @ self._coupling[part]
            rows = slice(*np.searchsorted(kinds, [part.start, part.stop]))
            left = left[kinds[rows] - part.start]
            if likeness.scales is not None:
                left *= (edge := self._edge[order[rows]])
                left *= edge.mT
            reduced[order[rows]] = left
        return reduced

    def passed_on(self, loads: Floats) -> Floats:
        """What loads on the inner places take from those on the outer ones."""
        return self._edge * self._likeness.times(self._coupling.mT, loads / self._inside)

    def inner_values(self, loads: Floats, outer: Floats) -> Floats:
        own = self._likeness.times(self._inverse, loads / self._inside)
        return (own - self._likeness.times(self._coupling, self._edge * outer)) / self._inside

    def inner_response(self, cells: Ints, loads: Floats) -> tuple[Floats, Floats]:
        """For some cells alone: the `inner_values` with the outer ones held, and `passed_on`."""
        kinds, loads = self._likeness.kinds[cells], loads / self._inside[cells]
        values = self._inverse[kinds] @ loads / self._inside[cells]
        return values, self._edge[cells] * (self._coupling[kinds].mT @ loads)
