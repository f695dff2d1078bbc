"""One mesh and degree with its method set up, ready for any load."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..fem.linear import release_unused
from ..fem.space import Space
from ..geometry.boundary import Boundary
from ..meshing.distributed import PlateMesh
from ..options import Settings
from ..parallel import progress
from ..planning import memory
from ..problem.data import Problem
from ..problem.structure import Structure
from .c0ip import InteriorPenalty
from .clamped import MixedSystem
from .cutoff import Corners
from .edges import EdgeValues
from .fields import Fields
from .hinged import HingedSplit
from .loading import assemble_load
from .radial import RadiallyCutOff
from .singular import LinearCutoff, LinearlyCutOff, SingularFunctions


@dataclass(frozen=True, eq=False)
class Response:
    """The answer to one problem, with the data as the mesh saw it."""

    fields: Fields
    load: Floats
    edges: EdgeValues | None


class Legacy:
    """Everything here is collective. `cutoff` is None where no corner is corrected."""

    def __init__(
        self,
        boundary: Boundary,
        mesh: PlateMesh,
        degree: int,
        cutoff: Corners | LinearCutoff | None,
        settings: Settings,
    ) -> None:
        release_unused(mesh.comm)
        self.space = space = Space(mesh, degree)
        progress(mesh.comm, f"Setting up {space.unknowns:,} unknowns of degree {degree}")
        singular: SingularFunctions | None = None
        if isinstance(cutoff, LinearCutoff):
            singular = LinearlyCutOff(space, cutoff)
        elif cutoff is not None:
            singular = RadiallyCutOff(space, cutoff, boundary.origin)
        self.method: InteriorPenalty | MixedSystem | HingedSplit
        if settings.method == "c0ip":
            self.method = InteriorPenalty(
                space, Structure(boundary), settings.penalty, settings.petsc_options
            )
        elif boundary.clamped.any():
            self.method = MixedSystem(space, Structure(boundary), singular, settings.petsc_options)
        else:
            self.method = HingedSplit(space, Structure(boundary), singular, settings.petsc_options)

    def solve(self, problem: Problem) -> Response:
        progress(self.space.comm, f"Solving for {self.space.unknowns:,} unknowns")
        load = assemble_load(self.space, problem)
        return Response(self.method.respond([problem], [load])[0], load, None)


def needs_correction(boundary: Boundary, settings: Settings) -> bool:
    return settings.method == "corrected" and len(boundary.corrected) > 0


def bytes_per_unknown(boundary: Boundary, settings: Settings, degree: int) -> int:
    if settings.method == "c0ip" or np.any(boundary.clamped):
        return memory.FOURTH_ORDER
    return memory.MULTIGRID if degree == 1 else memory.FACTORISED
