"""`tol` for the interior penalty method, whose error is measured against the corrected split."""

import numpy as np

from ..fem import reference
from ..fem.location import locate
from ..method.discretisation import Discretisation, Response
from ..method.fields import Fields
from ..options import Settings
from ..parallel import largest_magnitude
from ..planning.graded import GradedMeshes
from ..planning.layered import LayeredMeshes
from ..problem.data import Problem
from .estimates import bend_within_tolerance
from .ladder import Ladder

MOST_CELLS = 150_000


def against_reference(
    meshes: GradedMeshes, first: Discretisation, problem: Problem, tol: float
) -> tuple[Response, float]:
    """Add levels while the error is above `tol` and one more could mend that. Collective."""
    layered = LayeredMeshes(meshes.domain, Settings(), problem.marks)
    best = bend_within_tolerance(Ladder(layered, max(tol / 30, 1e-7)), problem)
    discretisation, levels = first, meshes.levels
    while True:
        response = discretisation.solve(problem)
        gap = _relative_gap(best.result[0].fields, response.fields, problem.boundary.snap)
        estimate = 1.2 * gap + best.estimate
        hopeless = estimate > 16 * tol or 4 * discretisation.space.mesh.cell_count > MOST_CELLS
        if estimate <= tol or hopeless or meshes.shortfall(levels + 1):
            return response, estimate
        levels += 1
        discretisation = meshes.discretise(meshes.mesh(levels))


def _relative_gap(trusted: Fields, other: Fields, snap: float) -> float:
    """On a lattice in the cells of the trusted mesh, which is finest where `other` is worst."""
    space, lattice = trusted.space, 1 / 3 + 0.999 * (reference.lattice(12) - 1 / 3)
    values = trusted.u.take(space.dofs) @ space.element.tabulate(lattice)[0].T
    places = reference.vertex_weights(lattice) @ space.mesh.corners()
    rows = np.concatenate(space.comm.allgather(np.c_[places.reshape(-1, 2), values.ravel()]))
    found = locate(other.space.mesh, rows[:, :2], snap)
    gaps = other.space.values([other.u], found.cells, found.within)[:, 0] - rows[found.which, 2]
    return largest_magnitude(space.comm, gaps) / max(np.abs(rows[:, 2]).max(), np.finfo(float).tiny)
