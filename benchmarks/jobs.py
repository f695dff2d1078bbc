"""Runs that need a process of their own, to measure its memory or to use several ranks.

python -m benchmarks.jobs NAME ARGUMENT... prints one JSON object.
"""

import json
import resource
import sys
import time
from typing import Any

from mpi4py import MPI

import numpy as np

import biharm_dolfinx as bd
from biharm_dolfinx.accuracy.engine import Engine
from biharm_dolfinx.planning.graded import GradedMeshes
from biharm_dolfinx.problem.data import Problem

L_SHAPE = "meshes/l_shape.msh"


def without_meshing(method: str, levels: str, kappa: str) -> dict[str, Any]:
    """Set-up and solve on a finished mesh, as the paper times them."""
    options = {"method": method, "kappa": float(kappa)}
    bd.solve(L_SHAPE, levels=6, **options)
    engine = Engine.from_options(L_SHAPE, {"levels": int(levels), **options})
    problem = Problem(engine.domain.boundary, [bd.Pressure(1.0)], None, None)
    meshes = GradedMeshes(engine.domain, engine.settings, problem.marks)
    mesh = meshes.mesh(int(levels))
    started = time.perf_counter()
    unknowns = meshes.discretise(mesh).solve(problem).fields.space.unknowns
    return {"seconds": time.perf_counter() - started, "unknowns": unknowns}


def _timed(domain: Any, warm_up: dict[str, Any], **options: Any) -> dict[str, Any]:
    bd.solve(L_SHAPE, **warm_up)
    idle = _peak_bytes()
    started = time.perf_counter()
    solver = bd.Solver(domain, **options)
    solution = solver.solve(1.0)
    first = time.perf_counter()
    memory = {"bytes": _peak_bytes(), "idle_bytes": idle}
    solver.solve(2.0)
    times = {"seconds": first - started, "second_load": time.perf_counter() - first}
    return {**times, **memory, "unknowns": solution.unknowns, "estimate": solution.error_estimate}


def _peak_bytes() -> int:
    return MPI.COMM_WORLD.allreduce(1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)


def graded(levels: str) -> dict[str, Any]:
    return _timed(L_SHAPE, {"levels": 6}, levels=int(levels), kappa=0.2)


def perforated(corners: str) -> dict[str, Any]:
    """A plate with rows of five triangular holes, each hole turned another way."""
    holes = []
    for number in range(int(corners) // 3):
        θ = number + 2 * np.pi * np.arange(3) / 3
        holes.append(np.c_[np.cos(θ), np.sin(θ)] + 3 * np.array(divmod(number, 5)) + 2)
    length = 3 * np.ceil(len(holes) / 5) + 1
    plate = bd.Polygon([(0, 0), (length, 0), (length, 16), (0, 16)], holes)
    return _timed(plate, {"tol": 1e-4}, tol=1e-4)


if __name__ == "__main__":
    job = {each.__name__: each for each in (without_meshing, graded, perforated)}[sys.argv[1]]
    result = job(*sys.argv[2:])  # type: ignore[operator]
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(result))
