"""SciPy's sparse LU as a PETSc preconditioner, for a PETSc that was built without MUMPS.

The first rank factorises the whole matrix, so more ranks make it no faster.
"""

import numpy as np
import scipy.sparse
from petsc4py import PETSc
from scipy.sparse.linalg import splu


class Factors:
    """`negative_pivots` is None where rows were exchanged, which hides their number."""

    def setUp(self, pc: PETSc.PC) -> None:
        matrix = pc.getOperators()[1]
        self._comm, self._starts = matrix.comm.tompi4py(), matrix.getOwnershipRanges()
        starts, columns, values = matrix.getValuesCSR()
        shape = len(starts) - 1, matrix.size[1]
        parts = self._comm.gather(scipy.sparse.csr_array((values, columns, starts), shape))
        outcome: tuple[bool, int | None] = False, None
        if parts:
            outcome = self._factorise(scipy.sparse.vstack(parts, format="csc"))
        failed, self.negative_pivots = self._comm.bcast(outcome)
        if failed:
            pc.setFailedReason(PETSc.PC.FailedReason.FACTOR_NUMERIC_ZEROPIVOT)

    def _factorise(self, whole: scipy.sparse.csc_array) -> tuple[bool, int | None]:
        try:
            if whole.diagonal().all():
                self._lu = splu(whole, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
            else:
                self._lu = splu(whole)
        except (RuntimeError, MemoryError):
            return True, None
        if not np.array_equal(self._lu.perm_r, self._lu.perm_c):
            return False, None
        return False, int((self._lu.U.diagonal() < 0).sum())

    def apply(self, _: PETSc.PC, right: PETSc.Vec, result: PETSc.Vec) -> None:
        parts = self._comm.gather(right.array_r)
        if parts:
            parts = np.split(self._lu.solve(np.concatenate(parts)), self._starts[1:-1])
        result.array[:] = self._comm.scatter(parts)
