"""A direct solver that eliminates each cell's interior dofs first: static condensation.

Split a cell's dofs into those on its boundary, which form the skeleton (s), and the interior
ones (i). Interior dofs belong to one cell alone, so K u = f reduces, cell by cell, to

    S u_s = f_s - K_si K_ii⁻¹ f_i,    S = K_ss - K_si K_ii⁻¹ K_is.

Only the Schur complement S is assembled and factorised. Afterwards each cell recovers
u_i = K_ii⁻¹ (f_i - K_is u_s). At a high degree most dofs are interior, so every method uses this
solver above degree 1. The system may have a `Border` of a few extra unknowns.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from mpi4py import MPI

import numpy as np

from ..arrays import Bools, Floats, Ints, chunks
from ..errors import NotDefinite
from ..parallel import collective_errors, global_sum
from .linear import PetscOptions
from .similar_cells import SimilarCells
from .space import Space
from .symmetric import Block, SymmetricSolver


class CondensedDofs(Protocol):
    """The layout of a rank's vectors, as `StaticCondensation` needs to know it.

    Attributes:
        comm: The ranks that share the system.
        dofs: Each cell's dofs, shape (cells, dofs per cell), with the skeleton dofs first.
        outer: The number of skeleton dofs of a cell.
        size: The length of this rank's vectors, ghosts included.
        owned: Whether this rank owns each dof, shape (size,).
        is_ill_conditioned: Whether the cells' interior blocks need the more careful elimination.
    """

    comm: MPI.Comm
    dofs: Ints
    outer: int
    size: int
    owned: Bools
    is_ill_conditioned: bool

    def summed(self, load: Floats) -> Floats:
        """Return the sum over ranks of a load vector of shape (size,). Collective."""
        ...

    def share(self, vector: Floats) -> None:
        """Copy a vector's owned entries to their ghosts, in place. Collective."""
        ...


class NodalDofs:
    """The `CondensedDofs` of one or more functions of a space, interleaved at each node.

    Args:
        space: The Lagrange space of each function.
        functions: The number of functions, which is the block size.
    """

    is_ill_conditioned = False

    def __init__(self, space: Space, functions: int = 1) -> None:
        self._space = space
        self._shape = (space.size, functions)
        self.comm = space.comm
        self.size = functions * space.size
        self.outer = 3 * functions * space.degree
        blocked_dofs = functions * space.dofs[..., None] + np.arange(functions)
        self.dofs: Ints = blocked_dofs.reshape(-1, functions * space.dofs.shape[1])
        self.owned: Bools = np.arange(self.size) < functions * space.owned

    def summed(self, load: Floats) -> Floats:
        """Return the sum over ranks of a load vector of shape (size,). Collective."""
        return self._space.accumulate(load.reshape(self._shape)).ravel()

    def share(self, vector: Floats) -> None:
        """Copy a vector's owned entries to their ghosts, in place. Collective."""
        self._space.scatter_forward(vector.reshape(self._shape))


def gather(vectors: Floats, dofs: Ints) -> Floats:
    """Pick each cell's entries out of several vectors.

    Args:
        vectors: Shape (vectors, size).
        dofs: Shape (cells, dofs per cell).

    Returns:
        Shape (cells, dofs per cell, vectors).
    """
    return vectors.take(dofs, axis=1).transpose(1, 2, 0)


def scatter_add(values: Floats, dofs: Ints, size: int) -> Floats:
    """Assemble the cells' contributions into several vectors. This is the transpose of `gather`.

    Args:
        values: Shape (cells, dofs per cell, vectors).
        dofs: Shape (cells, dofs per cell).
        size: The length of each vector.

    Returns:
        Shape (vectors, size).
    """
    by_vector = values.transpose(2, 0, 1)
    vectors = [np.bincount(dofs.ravel(), cell_values.ravel(), size) for cell_values in by_vector]
    return np.array(vectors, float)


@dataclass(frozen=True, eq=False)
class Border:
    """Extra unknowns that border the matrix: [[K, C], [Cᵀ, E]]. Every rank knows all of them.

    Attributes:
        cells: This rank's cells that couple to any extra unknown.
        slots: The extra unknowns of each such cell, shape (cells, slots), padded with -1.
        columns: Each such cell's part of C, shape (cells, dofs per cell, slots).
        corners: Each such cell's part of E, shape (cells, slots, slots).
        diagonal: A further term on the diagonal of E, with an entry for each extra unknown.
        multipliers: How many of the last extra unknowns are Lagrange multipliers. Each gives the
            system one negative eigenvalue.
    """

    cells: Ints
    slots: Ints
    columns: Floats
    corners: Floats
    diagonal: Floats
    multipliers: int


class StaticCondensation:
    """The factorised Schur complement of a symmetric system. Creating one is collective.

    Args:
        layout: The dofs of this rank's vectors and cells.
        matrices: Gives the matrices of some cells, shape (cells, dofs per cell, dofs per cell).
        fixed: Whether each dof is held at zero, shape (size,). Only skeleton dofs may be.
        options: The user's PETSc options.
        border: Extra unknowns, if there are any.
        extra_blocks: Gives further blocks on the skeleton, from the global number of each dof and
            then of each extra unknown.
        likeness: Groups of similar cells, for which `matrices` is asked only once.
        must_be_definite: Whether to check that the matrix is positive definite, apart from the
            border's multipliers. With the user's options, this costs a factorisation of its own.
        is_saddle: Whether the matrix is [[-M, K], [K, 0]], for two interleaved functions.

    Raises:
        NotDefinite: If the matrix must be definite and is not.
    """

    def __init__(
        self,
        layout: CondensedDofs,
        matrices: Callable[[Ints], Floats],
        fixed: Bools,
        options: PetscOptions,
        border: Border | None = None,
        extra_blocks: Callable[[Ints], list[Block]] = lambda _: [],
        *,
        likeness: SimilarCells | None = None,
        must_be_definite: bool = False,
        is_saddle: bool = False,
    ) -> None:
        comm = layout.comm
        self._layout = layout
        self._border = border
        self._skeleton_dofs = layout.dofs[:, : layout.outer].astype(np.intp)
        self._interior_dofs = layout.dofs[:, layout.outer :].astype(np.intp)
        with collective_errors(comm):
            self._elimination = _Elimination(layout.dofs.shape, layout.outer, likeness)
            complements = self._elimination.eliminate(
                matrices, must_be_definite, layout.is_ill_conditioned
            )
        if is_saddle:
            # This block stays zero. Its round-off would act as a stiff spring in tiny cells.
            complements[:, 1::2, 1::2] = 0

        # The interior dofs of ghost cells are in no cell here, but none of them is owned.
        on_skeleton = np.bincount(self._interior_dofs.ravel(), minlength=layout.size) == 0
        self._free_dofs = np.flatnonzero(layout.owned & ~fixed & on_skeleton)
        num_rows = len(self._free_dofs)
        rows_by_rank = comm.allgather(num_rows)
        global_rows = self._number_rows(first_row=sum(rows_by_rank[: comm.rank]))
        cell_rows = global_rows[self._skeleton_dofs]
        blocks = [(cell_rows, complements)]

        # The border's rows come after all others, so the last rank owns them.
        self._owns_border = border is not None and comm.rank == comm.size - 1
        num_extras = 0 if border is None else len(border.diagonal)
        border_rows = (sum(rows_by_rank) + np.arange(num_extras)).astype(np.int32)
        blocks += extra_blocks(np.append(global_rows, border_rows))
        multipliers = 0
        if border is not None:
            multipliers = border.multipliers
            blocks.append(self._bordered_block(border, cell_rows, complements, border_rows))
            # Those cells' complements are in that block, so the first one must leave them out.
            cell_rows[border.cells] = -1
            if self._owns_border:
                blocks.append((border_rows[:, None], border.diagonal[:, None, None].copy()))
                num_rows += len(border.diagonal)

        definite = not (multipliers or is_saddle)
        if must_be_definite and options:
            # Most solvers that the user can choose do not count negative eigenvalues, so our own
            # factorisation decides. It goes first, since theirs may fail on an indefinite matrix.
            own_solver = SymmetricSolver(comm, num_rows, blocks, definite, {})
            _require_definite(own_solver, multipliers)
            own_solver.ksp.destroy()
            del own_solver
        self._solver = SymmetricSolver(comm, num_rows, blocks, definite, options, refined=is_saddle)
        if must_be_definite and not options:
            _require_definite(self._solver, multipliers)

    def _number_rows(self, first_row: int) -> Ints:
        """Return each dof's row in the global matrix, or -1 if it is fixed or interior."""
        rows = np.full(self._layout.size, -1.0)
        rows[self._free_dofs] = first_row + np.arange(len(self._free_dofs))
        self._layout.share(rows)
        return rows.astype(np.int32)

    def _bordered_block(
        self, border: Border, cell_rows: Ints, complements: Floats, border_rows: Ints
    ) -> Block:
        """Return the bordered cells' Schur complements, and keep K_ii⁻¹ C_i for the solves."""
        split = self._layout.outer
        interior_columns = border.columns[:, split:]
        self._border_coupling, condensed = self._elimination.solve_in_cells(
            border.cells, interior_columns
        )
        columns = border.columns[:, :split] - condensed
        width = split + columns.shape[2]
        matrices = np.empty((len(border.cells), width, width))
        matrices[:, :split, :split] = complements[border.cells]
        matrices[:, :split, split:] = columns
        matrices[:, split:, :split] = columns.mT
        matrices[:, split:, split:] = border.corners - interior_columns.mT @ self._border_coupling
        # An unused slot is -1, so it picks the appended -1, which assembly leaves out.
        slot_rows = np.append(border_rows, np.int32(-1))[border.slots]
        return np.c_[cell_rows[border.cells], slot_rows], matrices

    def vectors(self, loads: Floats) -> Floats:
        """Solve a system that has no border. Collective.

        Args:
            loads: This rank's contributions to the right-hand sides, shape (loads, size).

        Returns:
            The solutions, shape (loads, size), with their ghosts up to date.
        """
        return self.solve(loads, np.empty((len(loads), 0)))[0]

    def solve(self, loads: Floats, extras: Floats) -> tuple[Floats, Floats]:
        """Solve the bordered system for several right-hand sides. Collective.

        Args:
            loads: This rank's contributions to the right-hand sides, shape (loads, size).
            extras: Its contributions to the border's rows, shape (loads, extra unknowns).

        Returns:
            The solutions with their ghosts up to date, and the values of the extra unknowns,
            in the shapes of the two arguments.
        """
        layout = self._layout
        border = self._border
        num_free = len(self._free_dofs)
        interior_loads = gather(loads, self._interior_dofs)
        unknowns = self._solver.solve(self._condense_loads(loads, interior_loads, extras))

        solutions = np.zeros(loads.shape)
        solutions[:, self._free_dofs] = unknowns[:, :num_free]
        for solution in solutions:
            layout.share(solution)

        skeleton_values = gather(solutions, self._skeleton_dofs)
        interior_values = self._elimination.back_substitute(interior_loads, skeleton_values)
        if border is not None:
            extras = layout.comm.bcast(unknowns[:, num_free:], layout.comm.size - 1)
            padded = np.pad(extras, ((0, 0), (0, 1)))  # Unused slots pick the final zero.
            interior_values[border.cells] -= self._border_coupling @ gather(padded, border.slots)
        for solution, values in zip(solutions, interior_values.transpose(2, 0, 1), strict=True):
            solution[self._interior_dofs.ravel()] = values.ravel()
            # The user's mesh may have ghost cells, whose interior dofs are only now known.
            layout.share(solution)
        return solutions, extras

    def _condense_loads(self, loads: Floats, interior_loads: Floats, extras: Floats) -> Floats:
        """Return this rank's rows of f_s - K_si K_ii⁻¹ f_i, followed by any rows of the border."""
        layout = self._layout
        border = self._border
        condensed = self._elimination.condense(interior_loads)
        loads = loads - scatter_add(condensed, self._skeleton_dofs, layout.size)
        right_sides = np.array([layout.summed(load)[self._free_dofs] for load in loads])
        if border is None:
            return right_sides
        on_slots = self._border_coupling.mT @ interior_loads[border.cells]
        # Unused slots add into a first column, which is dropped.
        on_border = scatter_add(on_slots, border.slots + 1, len(border.diagonal) + 1)[:, 1:]
        border_sides = global_sum(layout.comm, extras - on_border)
        return np.c_[right_sides, border_sides] if self._owns_border else right_sides


def _require_definite(solver: SymmetricSolver, multipliers: int) -> None:
    if (solver.negative_pivots or 0) > multipliers:
        raise NotDefinite


class _Elimination:
    """The dense work in each cell. Nothing here is collective.

    K_ii⁻¹ and K_ii⁻¹ K_is are kept only for one model of each group of similar cells. A cell's
    matrix is D K D, with its model's K and a diagonal scaling D. Loads and values have the shape
    (cells, dofs, vectors).
    """

    def __init__(
        self, dofmap_shape: tuple[int, ...], num_skeleton: int, likeness: SimilarCells | None
    ) -> None:
        num_cells, dofs_per_cell = dofmap_shape
        num_interior = dofs_per_cell - num_skeleton
        self._num_skeleton = num_skeleton
        self._likeness = likeness or SimilarCells.none(num_cells)
        num_models = len(self._likeness.models)
        self._inverse = np.empty((num_models, num_interior, num_interior))
        self._coupling = np.empty((num_models, num_interior, num_skeleton))
        scales = self._likeness.scales
        if scales is None:
            self._skeleton_scales = self._interior_scales = np.ones((num_cells, 1, 1))
        else:
            self._skeleton_scales = scales[:, :num_skeleton, None]
            self._interior_scales = scales[:, num_skeleton:, None]

    def eliminate(
        self, matrices: Callable[[Ints], Floats], must_be_definite: bool, is_ill_conditioned: bool
    ) -> Floats:
        """Return each cell's Schur complement. The other methods need this done first."""
        likeness = self._likeness
        split = self._num_skeleton
        complements = np.empty((len(likeness.groups), split, split))
        cells_by_model = np.argsort(likeness.groups, kind="stable")
        sorted_models = likeness.groups[cells_by_model]
        dofs_per_cell = sum(self._coupling.shape[1:])
        for chunk in chunks(len(likeness.models), dofs_per_cell**2):
            K = matrices(likeness.models[chunk])
            K_ii = K[:, split:, split:]
            if must_be_definite:
                try:
                    np.linalg.cholesky(K_ii)
                except np.linalg.LinAlgError:
                    raise NotDefinite from None
            if is_ill_conditioned:
                # A product with the inverse is quicker, but loses the condition number once more.
                identities = np.broadcast_to(np.eye(K_ii.shape[1]), K_ii.shape)
                right_sides = np.concatenate([K[:, split:, :split], identities], axis=2)
                solutions = np.linalg.solve(K_ii, right_sides)
                self._coupling[chunk], self._inverse[chunk] = np.split(solutions, [split], axis=2)
            else:
                self._inverse[chunk] = np.linalg.inv(K_ii)
                np.matmul(self._inverse[chunk], K[:, split:, :split], out=self._coupling[chunk])
            S = K[:, :split, :split] - K[:, :split, split:] @ self._coupling[chunk]

            # Copy each model's complement to the cells of its group.
            members = slice(*np.searchsorted(sorted_models, [chunk.start, chunk.stop]))
            cells = cells_by_model[members]
            # A cell that is alone in its group is its own model, with no scaling.
            if len(cells) > len(S):
                S = S[sorted_models[members] - chunk.start]
                scales = self._skeleton_scales[cells]
                S *= scales * scales.mT
            complements[cells] = S
        return complements

    def condense(self, interior_loads: Floats) -> Floats:
        """Return K_si K_ii⁻¹ f_i."""
        scaled_loads = interior_loads / self._interior_scales
        return self._skeleton_scales * self._likeness.times(self._coupling.mT, scaled_loads)

    def back_substitute(self, interior_loads: Floats, skeleton_values: Floats) -> Floats:
        """Return u_i = K_ii⁻¹ (f_i - K_is u_s)."""
        multiply = self._likeness.times
        from_loads = multiply(self._inverse, interior_loads / self._interior_scales)
        from_skeleton = multiply(self._coupling, self._skeleton_scales * skeleton_values)
        return (from_loads - from_skeleton) / self._interior_scales

    def solve_in_cells(self, cells: Ints, interior_loads: Floats) -> tuple[Floats, Floats]:
        """Return K_ii⁻¹ f_i and K_si K_ii⁻¹ f_i, for loads that are given on some cells only."""
        models = self._likeness.groups[cells]
        scaled_loads = interior_loads / self._interior_scales[cells]
        interior_values = self._inverse[models] @ scaled_loads / self._interior_scales[cells]
        condensed = self._skeleton_scales[cells] * (self._coupling[models].mT @ scaled_loads)
        return interior_values, condensed
