"""`tol` for the interior penalty method, which has no error estimate of its own.

The method serves as an independent check on the default one. To honour a tolerance, the plate is
first solved far more accurately by the default method. The interior penalty method's mesh is then
refined level by level, and its error is measured against that reference solution.
"""

from dataclasses import replace

import numpy as np

from ..fem import reference
from ..fem.location import locate_points
from ..geometry.mesh_constraints import MeshConstraints
from ..methods.choice import choose_method
from ..methods.discretisation import Discretisation
from ..methods.response import Fields, Response
from ..options import Settings
from ..parallel import global_max_abs
from ..planning.graded import GradedMeshes
from ..planning.layered import LayeredMeshes
from ..recovery.answer import Answer
from .bending import BendingEstimator
from .loop import AdaptiveLoop
from .planner import MeshPlanner
from .step import MeshPlan
from .task import BendingTask

# The error estimate rests on these numbers.

# Chosen by trial: the error is sampled on a lattice with so many divisions along each cell's edge.
LATTICE_DIVISIONS = 12
# Safety factor: it may be this many times larger between the samples.
SAMPLING_MARGIN = 1.2

# These numbers were chosen by trial, and only steer.

# The reference solution is this many times more accurate than `tol`, down to a limit.
REFERENCE_GAIN = 30
TIGHTEST_REFERENCE_TOL = 1e-7
# No level is added if the error exceeds `tol` by more than this, or for more than so many cells.
MOST_EXCESS = 16
MOST_CELLS = 150_000


def solve_against_reference(
    meshes: GradedMeshes,
    first: Discretisation,
    task: BendingTask,
    load_constraints: MeshConstraints,
) -> tuple[list[Response], list[float]]:
    """Add levels while an error is above `tol` and more levels could mend that. Collective.

    Args:
        meshes: The graded meshes, whose settings hold the tolerance.
        first: The method, set up on the default level of those meshes.
        task: The loads.
        load_constraints: The points and lines of the loads.

    Returns:
        The response to each loading on the last level, and its relative error estimate.
    """
    tol = meshes.settings.tol
    assert tol is not None
    references = _reference_answers(meshes, task, load_constraints, tol)
    discretisation = first
    levels = meshes.levels
    while True:
        responses = task.loadings.solve(discretisation).by_loading
        estimates = [
            _estimate(trusted, response)
            for trusted, response in zip(references, responses, strict=True)
        ]
        worst = max(estimates)
        # A level splits each triangle into four.
        next_cells = 4 * discretisation.space.mesh.cell_count
        is_hopeless = worst > MOST_EXCESS * tol or next_cells > MOST_CELLS
        if worst <= tol or is_hopeless or meshes.memory_shortage(levels + 1):
            return responses, estimates
        levels += 1
        discretisation = meshes.discretise(meshes.mesh(levels))


def _reference_answers(
    meshes: GradedMeshes, task: BendingTask, load_constraints: MeshConstraints, tol: float
) -> list[Answer]:
    reference_tol = max(tol / REFERENCE_GAIN, TIGHTEST_REFERENCE_TOL)
    settings = Settings(tol=reference_tol)
    method = choose_method(meshes.structure, settings, task.loadings.solved_problems)
    layered = LayeredMeshes(meshes.domain, meshes.structure, settings, method, load_constraints)
    estimator = BendingEstimator(replace(task, moment_tol=None), layered, settings, reference_tol)

    def explain_shortage(shortage: str) -> str:
        return (
            f"tol = {tol:g} is measured against the default method, which would need {shortage}. "
            "Use that method itself, or give levels in place of tol."
        )

    plan = MeshPlan(reference_tol, reference_tol)
    loop = AdaptiveLoop(MeshPlanner(layered, reference_tol), plan, explain_shortage)
    return loop.run(estimator).best.result.answers


def _estimate(trusted: Answer, response: Response) -> float:
    reference_error = trusted.error_estimate or 0
    if trusted.is_negligible:
        return reference_error
    tolerance = trusted.problem.boundary.tolerance
    difference = _relative_difference(trusted.response.fields, response.fields, tolerance)
    return SAMPLING_MARGIN * difference + reference_error


def _relative_difference(trusted: Fields, other: Fields, tolerance: float) -> float:
    """Compare in the cells of the trusted mesh, which is finest where the other is worst."""
    space = trusted.space
    # The lattice is shrunk a little towards the centroid, to keep its points off the facets.
    lattice = 1 / 3 + 0.999 * (reference.lattice(LATTICE_DIVISIONS) - 1 / 3)
    # Shape (num_local_cells, num_lattice_points).
    local_values = trusted.u.take(space.dofs) @ space.element.tabulate(lattice)[0].T
    local_points = space.mesh.push_across(np.arange(len(local_values)), lattice)
    points = np.concatenate(space.comm.allgather(local_points.reshape(-1, 2)))
    values = np.concatenate(space.comm.allgather(local_values.ravel()))

    located = locate_points(other.space.mesh, points, tolerance)
    other_values = other.space.values([other.u], located.cells, located.reference_points)[:, 0]
    difference = global_max_abs(space.comm, other_values - values[located.point_numbers])
    return difference / max(np.abs(values).max(), np.finfo(float).tiny)
