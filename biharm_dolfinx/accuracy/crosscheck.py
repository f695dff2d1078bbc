"""`tol` for the interior penalty method, whose error is measured against the default method."""

from dataclasses import replace

import numpy as np

from ..fem import reference
from ..fem.location import locate
from ..fem.zoom import places_across
from ..geometry.marks import Marks
from ..method.choice import choose
from ..method.discretisation import Discretisation
from ..method.response import Fields, Response
from ..options import Settings
from ..parallel import largest_magnitude
from ..planning.graded import GradedMeshes
from ..planning.layered import LayeredMeshes
from .bending import Bender, Request
from .ladder import Ladder

MOST_CELLS = 150_000


def against_reference(
    meshes: GradedMeshes, first: Discretisation, request: Request, marks: Marks
) -> tuple[list[Response], list[float]]:
    """Add levels while an error is above `tol` and one more could mend that. Collective."""
    tol, structure = meshes.settings.tol, meshes.structure
    assert tol is not None
    settings = Settings(tol=(tight := max(tol / 30, 1e-7)))
    method = choose(structure, settings, request.cases)
    layered = LayeredMeshes(meshes.domain, structure, settings, method, marks)
    bender = Bender(replace(request, moment_tol=None), layered, settings, tight)
    trusted = Ladder(layered, tight).climb(bender).result
    discretisation, levels, snap = first, meshes.levels, structure.boundary.snap
    while True:
        responses = request.all_of(discretisation.solve(request.cases))
        estimates = [
            (
                0
                if one.is_negligible
                else 1.2 * _relative_gap(one.response.fields, other.fields, snap)
            )
            + (one.error_estimate or 0)
            for one, other in zip(trusted, responses, strict=True)
        ]
        worst, cells = max(estimates), discretisation.space.mesh.cell_count
        hopeless = worst > 16 * tol or 4 * cells > MOST_CELLS
        if worst <= tol or hopeless or meshes.shortfall(levels + 1):
            return responses, estimates
        levels += 1
        discretisation = meshes.discretise(meshes.mesh(levels))


def _relative_gap(trusted: Fields, other: Fields, snap: float) -> float:
    """On a lattice in the cells of the trusted mesh, which is finest where `other` is worst."""
    space, lattice = trusted.space, 1 / 3 + 0.999 * (reference.lattice(12) - 1 / 3)
    values = trusted.u.take(space.dofs) @ space.element.tabulate(lattice)[0].T
    places = places_across(space.mesh, np.arange(len(values)), lattice)
    rows = np.concatenate(space.comm.allgather(np.c_[places.reshape(-1, 2), values.ravel()]))
    found = locate(other.space.mesh, rows[:, :2], snap)
    gaps = other.space.values([other.u], found.cells, found.within)[:, 0] - rows[found.which, 2]
    return largest_magnitude(space.comm, gaps) / max(np.abs(rows[:, 2]).max(), np.finfo(float).tiny)
