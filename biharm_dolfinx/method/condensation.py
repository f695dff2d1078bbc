"""A direct solver for cell matrices whose inner places are eliminated first, with a border."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from mpi4py import MPI

import numpy as np

from ..arrays import Bools, Floats, Ints, chunks
from ..errors import NotDefinite
from ..fem.linear import Options
from ..fem.symmetric import SymmetricSolver
from ..parallel import together, total
from .cellwise import gathered, scattered


class Places(Protocol):
    """A rank's vectors. Each cell's `dofs` have their `outer` ones first."""

    comm: MPI.Comm
    dofs: Ints
    outer: int
    size: int
    owned: Bools

    def summed(self, load: Floats) -> Floats: ...

    def share(self, vector: Floats) -> None: ...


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
        must_be_definite: bool = False,
    ) -> None:
        self._places, self._border, comm = places, border, places.comm
        self._outer, self._inner = np.split(places.dofs, [places.outer], axis=1)
        with together(comm):
            reduced = self._eliminate(matrices, must_be_definite)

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
        self._solver = SymmetricSolver(comm, count, blocks, not multipliers, options)
        if must_be_definite and (self._solver.negative_pivots or 0) > multipliers:
            raise NotDefinite

    def _eliminate(self, matrices: Callable[[Ints], Floats], must_be_definite: bool) -> Floats:
        (count, outer), inner = self._outer.shape, self._inner.shape[1]
        self._inverse = np.empty((count, inner, inner))
        self._coupling = np.empty((count, inner, outer))
        reduced = np.empty((count, outer, outer))
        for part in chunks(count, (inner + outer) ** 2):
            cells = matrices(np.arange(part.start, part.stop))
            if (
                must_be_definite
                and inner
                and np.linalg.eigvalsh(cells[:, outer:, outer:]).min() <= 0
            ):
                raise NotDefinite
            self._inverse[part] = np.linalg.inv(cells[:, outer:, outer:])
            self._coupling[part] = self._inverse[part] @ cells[:, outer:, :outer]
            np.matmul(cells[:, :outer, outer:], self._coupling[part], out=reduced[part])
            np.subtract(cells[:, :outer, :outer], reduced[part], out=reduced[part])
        return reduced

    def _border_block(self, border: Border, numbers: Ints, extras: Ints) -> tuple[Ints, Floats]:
        outer, cells = self._places.outer, border.cells
        inside = border.columns[:, outer:]
        self._border_coupling = self._inverse[cells] @ inside
        columns = border.columns[:, :outer] - self._coupling[cells].mT @ inside
        corners = border.corners - inside.mT @ self._border_coupling
        block = np.block([[np.zeros((len(cells), outer, outer)), columns], [columns.mT, corners]])
        return np.c_[numbers[self._outer[cells]], extras[border.slots]], block

    def solve(self, loads: Floats, extras: Floats) -> tuple[Floats, Floats]:
        """Vectors and extras, from this rank's share of the loads on them. Each has a row."""
        places, border, comm = self._places, self._border, self._places.comm
        inner = gathered(loads, self._inner)
        loads = loads - scattered(self._coupling.mT @ inner, self._outer, places.size)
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
        inner = self._inverse @ inner - self._coupling @ gathered(vectors, self._outer)
        if border is not None:
            extras = comm.bcast(entries[:, len(self._own) :], comm.size - 1)
            padded = np.pad(extras, ((0, 0), (0, 1)))
            inner[border.cells] -= self._border_coupling @ gathered(padded, border.slots)
        vectors[:, self._inner] = inner.transpose(2, 0, 1)
        for each in vectors:
            # The user's mesh may have ghost cells, whose inner nodes are only now known.
            places.share(each)
        return vectors, extras
