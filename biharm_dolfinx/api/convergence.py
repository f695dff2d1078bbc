"""The paper's numerical convergence rates."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..accuracy.engine import Engine
from ..arrays import Floats, chunks
from ..errors import InputError, PlateWarning
from ..fem import reference
from ..fem.space import Space
from ..geometry.triangulation import barycentric
from ..parallel import single_threaded
from ..planning.graded import GradedMeshes
from ..problem.data import Problem
from ..problem.loads import as_loads
from ..problem.material import Material


@dataclass(frozen=True)
class Level:
    """log₂ of |v(j-1) - v(j-2)| / |v(j) - v(j-1)| in the H¹ seminorm, or None if there is none."""

    level: int
    unknowns: int
    rate_u: float | None
    rate_w: float | None


def converge(
    domain: Any, f: Any = 1.0, *, levels: int, edge_data: Any = None, **options: Any
) -> list[Level]:
    """Solve on levels 0 to `levels`. The other arguments are those of `solve`. Collective."""
    engine = Engine.from_options(domain, {**options, "levels": levels})
    return rates(engine, as_loads(f), edge_data, None)


@single_threaded
def rates(
    engine: Engine, loads: list[Any], edge_data: Any, material: Material | None
) -> list[Level]:
    if (engine.settings.levels or 0) < 2:
        raise InputError("A rate needs three meshes. Give levels of at least 2.")
    problem = Problem(engine.domain.boundary, loads, edge_data, material)
    meshes = GradedMeshes(engine.domain, engine.settings, problem.marks)
    grading, mesh = meshes.grading(meshes.levels), meshes.coarsest()
    rows: list[Level] = []
    previous = None
    steps: list[list[float]] = []
    for level in range(meshes.levels + 1):
        mesh = grading.refined(mesh) if level else mesh
        with warnings.catch_warnings():
            # The coarse levels are meant to be too coarse.
            if level < meshes.levels:
                warnings.simplefilter("ignore", PlateWarning)
            fields = meshes.discretise(mesh).solve(problem).fields
        current = fields.space, [fields.u, fields.find_w()]
        del fields
        if previous:
            steps.append(
                [
                    _distance(previous[0], a, current[0], b)
                    for a, b in zip(previous[1], current[1], strict=True)
                ]
            )
        rate_u, rate_w = map(_rate, *steps[-2:]) if level >= 2 else (None, None)
        has_w = engine.settings.method != "c0ip"
        rows.append(Level(level, current[0].unknowns, rate_u, rate_w if has_w else None))
        previous = current
    return rows


def _rate(earlier: float, later: float) -> float | None:
    return math.log2(earlier / later) if earlier > 0 and later > 0 else None


def _distance(coarse: Space, old: Floats, fine: Space, new: Floats) -> float:
    """|new - old| in the H¹ seminorm. Coarse cell i holds fine cells 4i to 4i + 3."""
    nodes, square = reference.vertex_weights(fine.element.nodes), 0.0
    for part in chunks(len(fine.dofs), len(nodes) ** 2):
        parents = np.arange(part.start, part.stop) // 4
        within = barycentric(coarse.mesh.corners(parents)[:, None], fine.mesh.corners(part))
        table = coarse.element.tabulate((nodes @ within[..., 1:]).reshape(-1, 2))[0]
        prolonged = table.reshape(len(parents), len(nodes), -1) @ old[coarse.dofs[parents], None]
        change = new[fine.dofs[part]] - prolonged[..., 0]
        square += np.einsum(
            "ck,kcn,cn->", fine.metrics(part), change @ fine.element.stiffness, change
        )
    return math.sqrt(max(fine.comm.allreduce(square), 0))
