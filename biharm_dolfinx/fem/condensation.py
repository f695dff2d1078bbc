"""A direct solver for cell matrices whose inner places are eliminated first, with a border."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from mpi4py import MPI

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import NotDefinite
from ..parallel import together, total
from .elimination import Elimination
from .likeness import Likeness
from .linear import Options
from .space import Space
from .symmetric import SymmetricSolver


class Places(Protocol):
    """A rank's vectors. Each cell's `dofs` have their `outer` ones first."""

    comm: MPI.Comm
    dofs: Ints
    outer: int
    size: int
    owned: Bools

    def summed(self, load: Floats) -> Floats: ...

    def share(self, vector: Floats) -> None: ...


class NodalPlaces:
    """The `Places` of some functions of one space, side by side at each node."""

    def __init__(self, space: Space, functions: int = 1) -> None:
        self._space, self._shape, self.comm = space, (space.size, functions), space.comm
        self.size, self.outer = functions * space.size, 3 * functions * space.degree
        places = functions * space.dofs[..., None] + np.arange(functions)
        self.dofs: Ints = places.reshape(-1, functions * space.dofs.shape[1])
        self.owned: Bools = np.arange(self.size) < functions * space.owned

    def summed(self, load: Floats) -> Floats:
        return self._space.summed(load.reshape(self._shape)).ravel()

    def share(self, vector: Floats) -> None:
        self._space.share(vector.reshape(self._shape))


def gathered(vectors: Floats, dofs: Ints) -> Floats:
    """(cell, place, vector), from a row for each vector."""
    return vectors.take(dofs, axis=1).transpose(1, 2, 0)


def scattered(values: Floats, dofs: Ints, size: int) -> Floats:
    """A row for each load, from contributions (cell, place, load)."""
    rows = [np.bincount(dofs.ravel(), each.ravel(), size) for each in values.transpose(2, 0, 1)]
    return np.array(rows, float)


@dataclass(frozen=True, eq=False)
class Border:
    """Extra unknowns, known to every rank, of which `cells` each meet a few: their `slots`.

    `columns` is (cell, place, slot), `corners` (cell, slot, slot), and an unused slot is -1.
    The last `multipliers` extras make the system indefinite.
    """

    cells: Ints
    slots: Ints
    columns: Floats
    corners: Floats
    diagonal: Floats
    multipliers: int


class Condensation:
    """Raises `NotDefinite` if `must_be_definite` and it is not. Everything here is collective.

    `more` gives further blocks on outer places, from the global number of each place.
    If `is_saddle`, the matrix is [[-M, K], [K, 0]] with the two functions' places alternating.
    """

    def __init__(
        self,
        places: Places,
        matrices: Callable[[Ints], Floats],
        fixed: Bools,
        options: Options,
        border: Border | None = None,
        more: Callable[[Ints], list[tuple[Ints, Floats]]] = lambda _: [],
        *,
        likeness: Likeness | None = None,
        must_be_definite: bool = False,
        is_saddle: bool = False,
    ) -> None:
        self._places, self._border, comm = places, border, places.comm
        self._outer, self._inner = (
            each.astype(np.intp) for each in np.hsplit(places.dofs, [places.outer])
        )
        with together(comm):
            self._cells = Elimination(places.dofs.shape, places.outer, likeness)
            reduced = self._cells.reduce(matrices, must_be_definite)
        if is_saddle:
            # This block stays zero. Its round-off would act as a stiff spring in tiny cells.
            reduced[:, 1::2, 1::2] = 0

        active = (
            places.owned & ~fixed & (np.bincount(self._inner.ravel(), minlength=places.size) == 0)
        )
        # Inner nodes of ghost cells are in no cell here, and none of them is owned.
        self._own = np.flatnonzero(active)
        counts = comm.allgather(len(self._own))
        numbers = np.full(places.size, -1.0)
        numbers[self._own] = sum(counts[: comm.rank]) + np.arange(len(self._own))
        places.share(numbers)
        numbers = numbers.astype(np.int32)
        blocks = [(numbers[self._outer], reduced), *more(numbers)]
        self._has_extras = border is not None and comm.rank == comm.size - 1
        count = len(self._own)
        if border is not None:
            extras = np.append(sum(counts) + np.arange(len(border.diagonal)), -1).astype(np.int32)
            blocks.append(self._border_block(border, numbers, extras))
            if self._has_extras:
                blocks.append((extras[:-1, None], border.diagonal[:, None, None].copy()))
                count += len(border.diagonal)
        multipliers = 0 if border is None else border.multipliers
        definite = not (multipliers or is_saddle)
        self._solver = SymmetricSolver(comm, count, blocks, definite, options, refined=is_saddle)
        if must_be_definite and (self._solver.negative_pivots or 0) > multipliers:
            raise NotDefinite

    def _border_block(self, border: Border, numbers: Ints, extras: Ints) -> tuple[Ints, Floats]:
        outer, cells = self._places.outer, border.cells
        inside = border.columns[:, outer:]
        self._border_coupling, passed_on = self._cells.inner_response(cells, inside)
        columns = border.columns[:, :outer] - passed_on
        block = np.zeros((len(cells), *2 * [outer + columns.shape[2]]))
        block[:, :outer, outer:], block[:, outer:, :outer] = columns, columns.mT
        block[:, outer:, outer:] = border.corners - inside.mT @ self._border_coupling
        return np.c_[numbers[self._outer[cells]], extras[border.slots]], block

    def vectors(self, loads: Floats) -> Floats:
        """As `solve`, for a system with no border."""
        return self.solve(loads, np.empty((len(loads), 0)))[0]

    def solve(self, loads: Floats, extras: Floats) -> tuple[Floats, Floats]:
        """Vectors and extras, from this rank's share of the loads on them. Each has a row."""
        places, border, comm = self._places, self._border, self._places.comm
        inner = gathered(loads, self._inner)
        loads = loads - scattered(self._cells.passed_on(inner), self._outer, places.size)
        entries = np.array([places.summed(each)[self._own] for each in loads])
        if border is not None:
            passed_on = self._border_coupling.mT @ inner[border.cells]
            extras = (
                extras - scattered(passed_on, border.slots + 1, len(border.diagonal) + 1)[:, 1:]
            )
            extras = total(comm, extras)
            entries = np.c_[entries, extras] if self._has_extras else entries

        entries = self._solver.solve(entries)
        vectors = np.zeros(loads.shape)
        vectors[:, self._own] = entries[:, : len(self._own)]
        for each in vectors:
            places.share(each)
        inner = self._cells.inner_values(inner, gathered(vectors, self._outer))
        if border is not None:
            extras = comm.bcast(entries[:, len(self._own) :], comm.size - 1)
            padded = np.pad(extras, ((0, 0), (0, 1)))
            inner[border.cells] -= self._border_coupling @ gathered(padded, border.slots)
        for each, values in zip(vectors, inner.transpose(2, 0, 1), strict=True):
            each[self._inner.ravel()] = values.ravel()
            # The user's mesh may have ghost cells, whose inner nodes are only now known.
            places.share(each)
        return vectors, extras
