"""A direct solver for high degrees: each cell's inner nodes are eliminated before assembly."""

import math
from collections.abc import Callable

import numpy as np

from ..arrays import Bools, Floats, chunks
from .linear import Options, Unknowns
from .space import Space
from .symmetric import SymmetricSolver


class CondensedSystem:
    """A system [[K]] or [[-M, K], [K, 0]], for functions that vanish where they are not `free`.

    `cell_matrices` gives the matrices of some cells, with each node's functions side by side.
    `scales` multiplies the unknowns, to even out a system whose blocks differ in size.
    Creating one is collective.
    """

    def __init__(
        self,
        space: Space,
        cell_matrices: Callable[[slice], Floats],
        free: Bools,
        options: Options,
        scales: Floats | None = None,
    ) -> None:
        count, functions = len(space.dofs), len(free)
        places = space.dofs[:, :, None] + space.size * np.arange(functions)
        places = places.reshape(count, space.dofs.shape[1] * functions)
        self._scales = np.ones(free.shape) if scales is None else scales
        outer = 3 * space.degree * functions
        self._outer, self._inner = places[:, :outer].copy(), places[:, outer:].copy()
        inner = self._inner.shape[1]

        self._inverse = np.empty((count, inner, inner))
        self._coupling = np.empty((count, inner, outer))
        reduced = np.empty((count, outer, outer))
        for part in chunks(count, (inner + outer) ** 2):
            matrices = cell_matrices(part)
            if scales is not None:
                weights = scales.take(places[part])
                matrices *= weights[:, :, None] * weights[:, None, :]
            self._inverse[part] = np.linalg.inv(matrices[:, outer:, outer:])
            self._coupling[part] = self._inverse[part] @ matrices[:, outer:, :outer]
            reduced[part] = matrices[:, :outer, :outer]
            reduced[part] -= matrices[:, :outer, outer:] @ self._coupling[part]

        if functions == 2:
            # This block is zero. Its round-off would act as a stiff spring in tiny cells.
            reduced[:, 1::2, 1::2] = 0
        active = free.copy()
        active.ravel()[self._inner] = False
        self._unknowns = Unknowns(space, active)
        blocks = [(self._unknowns.numbers[self._outer], reduced)]
        self._solver = SymmetricSolver(
            space.comm, self._unknowns.count, blocks, functions == 1, options, refined=functions > 1
        )

    def solve(self, loads: Floats) -> Floats:
        """Functions from loads, both (function, node) or (case, function, node). Collective."""
        shape, size = loads.shape, self._scales.size
        flat = (loads * self._scales).reshape(math.prod(shape[:-2]), size)
        inner = flat.take(self._inner, axis=1).transpose(1, 0, 2)
        passed_on = (inner @ self._coupling).transpose(1, 0, 2)
        for case, values in enumerate(passed_on):
            flat[case] -= np.bincount(self._outer.ravel(), values.ravel(), size)
        entries = self._solver.solve(self._unknowns.from_loads(flat.reshape(shape)))
        flat = self._unknowns.to_functions(entries).reshape(flat.shape)
        outer = flat.take(self._outer, axis=1).transpose(1, 0, 2)
        flat[:, self._inner] = (inner @ self._inverse.mT - outer @ self._coupling.mT).transpose(
            1, 0, 2
        )
        # The user's mesh may have ghost cells, whose inner nodes are only now known.
        self._unknowns.space.share(flat.reshape(shape).T)
        return flat.reshape(shape) * self._scales
