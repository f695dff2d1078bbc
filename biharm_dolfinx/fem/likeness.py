"""Cells whose matrices differ only by scaling, as those of a fan's sectors and layers do."""

from typing import Self

import numpy as np

from ..arrays import Floats, Ints

# Shapes that agree so closely are the same but for round-off.
STEP = 2.0**-41
# So many cells at most share a model, and each group has a power of two.
LARGEST_GROUP = 16


class Likeness:
    """Cell c has the matrix of `models[kinds[c]]`, with `scales[c]` on its rows and columns.

    It is made from a row of `shapes`, of order 1, for each cell. With a NaN, a cell is like no
    other. The `scales` given are (cell, place), from a matrix that depends on that row alone.
    """

    def __init__(self, shapes: Floats, scales: Floats | None = None) -> None:
        self._groups: list[tuple[slice, Ints]] = []
        self.models = self.kinds = np.arange(len(shapes))
        self.scales: Floats | None = None
        if np.isnan(shapes).any(axis=1).all():
            return
        keys = np.round(shapes / STEP)
        order = np.lexsort(keys.T)
        is_new = np.ones(len(order), bool)
        is_new[1:] = (np.diff(keys[order], axis=0) != 0).any(axis=1)
        starts = np.flatnonzero(is_new)
        counts = np.diff(starts, append=len(order))
        # Of the cells that are alike, how many come from this one on.
        left = np.repeat(starts + counts, counts) - np.arange(len(order))
        counts = np.repeat(counts, counts)
        sizes = np.ones(len(order), int)
        for size in (2, 4, 8, LARGEST_GROUP):
            sizes[left > counts % size] = size
        groups = [order[sizes == size].reshape(-1, size) for size in np.unique(sizes)]
        ends = np.cumsum([len(each) for each in groups], dtype=int)
        self._groups = [
            (slice(end - len(each), end), each) for each, end in zip(groups, ends, strict=True)
        ]
        self.models = np.concatenate([each[:, 0] for each in groups])
        self.kinds = np.empty(len(order), int)
        for models, cells in self._groups:
            self.kinds[cells] = np.arange(models.start, models.stop)[:, None]
        self.scales = None if scales is None else scales / scales[self.models[self.kinds]]

    @classmethod
    def none(cls, count: int) -> Self:
        return cls(np.full((count, 1), np.nan))

    def times(self, matrices: Floats, values: Floats) -> Floats:
        """Each cell's values (cell, place, vector), by the unscaled matrix of its model."""
        if not self._groups:
            return matrices @ values
        (_, rows, columns), vectors = matrices.shape, values.shape[-1]
        products = np.empty((len(values), vectors, rows))
        for models, cells in self._groups:
            together = values.mT[cells].reshape(len(cells), cells.shape[1] * vectors, columns)
            products[cells] = (together @ matrices[models].mT).reshape(*cells.shape, vectors, rows)
        return products.mT
