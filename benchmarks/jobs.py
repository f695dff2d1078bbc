"""Runs that need a process of their own, to measure its memory or to use several ranks.

python -m benchmarks.jobs NAME SIZE prints one JSON object. A job takes its size, and returns a
result of ours. It is first run at the smallest size, so that nothing is compiled in the timed run.
"""

import json
import math
import resource
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np

import biharm_dolfinx as bd

L_SHAPE = "meshes/l_shape.msh"
BAY = 6.0
SLAB = {"thickness": 0.25, "youngs_modulus": 30e9, "poisson_ratio": 0.2}


def _box(a: float, b: float, corner: Any = (0, 0)) -> Any:
    return np.array([(0, 0), (a, 0), (a, b), (0, b)]) + corner


def _grid(count: int) -> Any:
    """Rows of a nearly square grid of unit spacing."""
    return np.array(np.divmod(np.arange(count), math.isqrt(count))).T


def _scattered(count: int) -> Any:
    return np.random.default_rng(0).uniform(0.3, 9.5, (count, 2)) * (1, 0.6)


def columns(count: int) -> Any:
    places = BAY * _grid(count) + 1
    bays = places[(places < places.max(axis=0)).all(axis=1)]
    chosen = np.random.default_rng(0).permutation(bays)[: count // 10]
    openings = [_box(2, 1.5, corner + 2) for corner in chosen]
    floor = bd.Polygon(_box(*places.max(axis=0) + 1), openings, free="all")
    supports = [bd.Column(at=each) for each in places]
    return bd.Plate(floor, **SLAB, supports=supports, tol=1e-4).bend(1e4)


def round_holes(count: int) -> Any:
    centres = _grid(count) + 1.0
    holes = [bd.Circle(each, 0.25) for each in centres]
    return bd.Plate(bd.Polygon(_box(*centres.max(axis=0) + 1), holes, free="holes"), tol=1e-4).bend(
        1
    )


def corners(count: int) -> Any:
    """Hinged triangular holes, each turned another way."""
    centres = 3 * _grid(count // 3) + 2
    turns = np.arange(len(centres))[:, None] + 2 * np.pi * np.arange(3) / 3
    holes = centres[:, None] + np.stack([np.cos(turns), np.sin(turns)], axis=2)
    return bd.solve(bd.Polygon(_box(*centres.max(axis=0) + 2), list(holes)), 1.0, tol=1e-4)


def point_loads(count: int) -> Any:
    return bd.Plate(bd.Polygon(_box(10, 6))).bend([bd.PointLoad(1, at) for at in _scattered(count)])


def patches(count: int) -> Any:
    loads = [bd.Pressure(1, _box(0.2, 0.2, at)) for at in _scattered(count)]
    return bd.Plate(bd.Polygon(_box(10, 6))).bend(loads)


def _regular(count: int) -> bd.Polygon:
    θ = 2 * np.pi * np.arange(count) / count
    return bd.Polygon(np.c_[np.cos(θ), np.sin(θ)])


def hinged_polygon(count: int) -> Any:
    return bd.solve(_regular(count), 1.0, tol=1e-4)


def clamped_polygon(count: int) -> Any:
    return bd.solve(_regular(count), 1.0, clamped="all", tol=1e-4)


def strip_buckling(aspect: int) -> Any:
    return bd.Plate(bd.Polygon(_box(aspect, 1))).buckling()


def strip_modes(aspect: int) -> Any:
    return bd.Plate(bd.Polygon(_box(aspect, 1))).modes()


def modes(count: int) -> Any:
    return bd.Plate(L_SHAPE).modes(count)


def cases(count: int) -> Any:
    """Ten loads on a floor with 16 columns, shared out among the cases."""
    places = BAY * _grid(16) + 1
    loads = [bd.Pressure(5e3, _box(4, 4, corner + 1)) for corner in BAY * _grid(9) + 1]
    loads.append(bd.Pressure(8e3))
    supports = [bd.Column(at=each) for each in places]
    plate = bd.Plate(bd.Polygon(_box(20, 20), free="all"), **SLAB, supports=supports, tol=1e-4)
    return plate.bend_cases({f"case {i + 1}": loads[i::count] for i in range(count)}).total


def split(levels: int) -> Any:
    return bd.solve(L_SHAPE, 1.0, levels=levels, kappa=0.2)


def c0ip(levels: int) -> Any:
    return bd.solve(L_SHAPE, 1.0, levels=levels, kappa=0.2, method="c0ip")


def hhj(cells_across: int) -> Any:
    square = bd.Polygon(_box(1, 1), free="all", clamped=[[(0, 0), (0, 1)]])
    return bd.solve(square, 1.0, degree=6, mesh_size=1 / cells_across)


def sweep(count: int) -> Any:
    for step in range(count):
        solution = bd.solve(bd.Polygon(_box(1 + step / count, 1)), 1.0, tol=1e-3)
    return solution


# Each job, and the size that warms it up.
JOBS: dict[Callable[[int], Any], int] = {
    columns: 4,
    round_holes: 1,
    corners: 3,
    point_loads: 1,
    patches: 1,
    cases: 1,
    hinged_polygon: 8,
    clamped_polygon: 8,
    strip_buckling: 2,
    strip_modes: 2,
    modes: 1,
    split: 6,
    c0ip: 2,
    hhj: 4,
    sweep: 100,
}


def _peak_bytes() -> int:
    """On Linux, ru_maxrss would start at the size of the parent process."""
    if sys.platform == "darwin":
        return MPI.COMM_WORLD.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    status = Path("/proc/self/status").read_text()
    return MPI.COMM_WORLD.allreduce(1024 * int(status.partition("VmHWM:")[2].split()[0]))


def measure(name: str, size: int) -> dict[str, Any]:
    job = next(each for each in JOBS if each.__name__ == name)
    job(JOBS[job])
    idle, started = _peak_bytes(), time.perf_counter()
    result = job(size)
    seconds = time.perf_counter() - started
    memory = {"bytes": _peak_bytes(), "idle_bytes": idle}
    solution = getattr(result, "solution", result)
    unknowns = solution.unknowns if hasattr(solution, "unknowns") else result.summary()["unknowns"]
    return {"seconds": seconds, **memory, "unknowns": unknowns, "estimate": result.error_estimate}


if __name__ == "__main__":
    # A missed tolerance shows in the estimate.
    warnings.simplefilter("ignore", bd.PlateWarning)
    figures = measure(sys.argv[1], int(sys.argv[2]))
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(figures))
