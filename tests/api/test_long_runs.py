"""Results that are kept hold no MPI communicator, and stay usable after later solves.

A result is compared only with its own earlier values.
"""

import contextlib
import gc

from mpi4py import MPI

import numpy as np
import pytest
from plates import MESHES, polygon, rectangle

import biharm_dolfinx as bd

JOBS = {
    "split": lambda: bd.solve(polygon("l_shape"), degree=5),
    "multigrid": lambda: bd.solve(MESHES / "l_shape.msh", levels=6),
    "mixed": lambda: bd.solve(polygon("l_top_clamped"), degree=3, method="corrected"),
    "c0ip": lambda: bd.solve(rectangle(2, 1), levels=1, method="c0ip"),
    "hhj": lambda: bd.Plate(rectangle(2, 1), degree=3, method="hhj").bend([bd.Pressure(1)]),
    "bisection": lambda: bd.solve(rectangle(2, 2), "x > 0.7", tol=1e-2),
    "modes": lambda: bd.Plate(rectangle(2, 1), degree=4).modes(2),
}


def free_communicators():
    """Count the communicators that MPI will still give, up to 3,000, above MPICH's limit."""
    gc.collect()
    taken = []
    with contextlib.suppress(MPI.Exception):
        while len(taken) < 3000:
            taken.append(MPI.COMM_SELF.Dup())
    for comm in taken:
        comm.Free()
    return len(taken)


@pytest.mark.parallel
@pytest.mark.parametrize("job", JOBS)
def test_kept_results_hold_no_communicator(job):
    def run():
        result = JOBS[job]()
        result.summary()
        gc.collect()
        return result

    kept = [run(), run()]
    before = free_communicators()
    kept += [run(), run()]
    assert free_communicators() == before < 3000 or MPI.get_vendor()[0] != "MPICH"


@pytest.mark.parallel
def test_a_kept_solution_still_gives_everything():
    first = JOBS["mixed"]()
    points = np.random.default_rng(0).uniform(0.1, 1.9, (30, 2))
    values = first(points)
    JOBS["split"]()
    gc.collect()
    assert (first(points) == values).all()
    largest = MPI.COMM_WORLD.allreduce(first.u.x.array.max(initial=0), MPI.MAX)
    assert largest == pytest.approx(first.max_deflection.value, rel=0.02)
    assert first.w.function_space is first.u.function_space
