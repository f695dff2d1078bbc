"""The error of a deflection, and of eigenvalues, from a pair of degrees."""

import functools
import math
import sys

import numpy as np

from ..arrays import Floats
from ..eigen import krylov as eigen
from ..fem import reference
from ..method.discretisation import Response
from ..method.fields import Fields
from ..parallel import largest_magnitude, on_first_rank
from ..planning.layered import LayeredMeshes
from ..problem.data import Problem
from .ladder import Attempt, Ladder, Pair
from .roughness import Roughness

type Bent = Attempt[tuple[Response, Fields]]


def bend_within_tolerance(ladder: Ladder, problem: Problem) -> Bent:
    """The response, with the lower degree's fields. Collective."""
    roughness = functools.cache(functools.partial(Roughness, problem))

    def attempt(pair: Pair) -> Bent:
        fine, coarse = pair.fine.solve(problem), pair.coarse.solve(problem).fields
        mesh, comm = coarse.space.mesh, coarse.space.comm
        u, other = (_on_lattice(each, fine.fields.space.degree) for each in (fine.fields, coarse))
        gaps = np.abs(u - other).max(axis=1)
        size, difference = largest_magnitude(comm, u), largest_magnitude(comm, gaps)
        if not problem.edge_data and _is_round_off(size, fine, problem):
            difference = 0.0
        rough, noise, worst = 0.0, 0.0, np.empty(0, int)
        if problem.has_varying_data:
            errors = roughness(fine.fields.space.degree).errors
            rough = on_first_rank(comm, lambda: float(errors(pair.layout.mesh).sum()))
            numbers = mesh.original_cells[gaps > 0.3 * ladder.tol * size]
            worst = np.sort(np.concatenate(comm.allgather(numbers)))
        if not all(each.is_constant for each in problem.edge_data.get("deflection", [])):
            noise = sys.float_info.epsilon * ladder.meshes.noise_gain(pair.layout)
        scale = max(size, rough, sys.float_info.min)
        return Attempt(
            (fine, coarse),
            shape_error=pair.error_from(difference / scale) + noise,
            data_error=rough / scale,
            data_target=0.25 * ladder.tol * size if rough < size else 1e-4 * rough,
            worst_cells=worst,
            limited_by_round_off=noise > ladder.tol,
        )

    return ladder.climb(attempt, roughness if problem.has_varying_data else None)


def _on_lattice(fields: Fields, finest_degree: int) -> Floats:
    table = reference.table_at_lattice(fields.space.degree, 2 * finest_degree)
    return fields.u.take(fields.space.dofs) @ table.T


def _is_round_off(size: float, response: Response, problem: Problem) -> bool:
    """As when the loads stand on the supports, or cancel."""
    force = largest_magnitude(response.fields.space.comm, response.load)
    return size <= 1e-16 * force * problem.boundary.area


def spectrum_within_tolerance(
    meshes: LayeredMeshes, tol: float, count: int, *, buckling: bool
) -> Attempt[eigen.Spectrum]:
    """Collective."""

    def attempt(pair: Pair) -> Attempt[eigen.Spectrum]:
        fine = eigen.lowest(pair.fine, count, buckling=buckling)
        coarse = eigen.lowest(pair.coarse, count, buckling=buckling)
        change = float(np.abs(coarse.eigenvalues / fine.eigenvalues - 1).max())
        unresolved = eigen.unresolved_energy(fine, coarse.space.degree)
        return Attempt(fine, pair.error_from(max(change, unresolved)))

    # Weyl's law: mode n has about √(n / π) wavelengths across the plate.
    wavelengths = math.sqrt(count / math.pi) + 1
    return Ladder(meshes, tol, wavelengths, doubled=True).climb(attempt)
