"""The paper's meshes: an initial one refined `levels` times, graded towards the corners."""

import math

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Floats
from ..errors import InputError
from ..geometry.exponents import corner_exponents
from ..geometry.marks import Marks
from ..meshing.distributed import PlateMesh, distribute
from ..meshing.generation import NO_FAN, generate
from ..meshing.grading import MIDPOINT, Grading
from ..meshing.labelled import LabelledMesh
from ..meshing.sketch import Sketch
from ..method.cutoff import PAPER_REACH, PAPER_TAU, Corners
from ..method.discretisation import Discretisation, bytes_per_unknown, needs_correction
from ..method.singular import LinearCutoff
from ..options import Settings
from ..parallel import on_first_rank
from . import memory
from .domain import Domain, chosen_sizing

# The paper asks for a < λ in κ = 2^(-1/a). This much less reaches the optimal rate early.
GRADING_MARGIN = 0.85
# Cells any smaller, beside the plate, are lost in the round-off of their coordinates.
SMALLEST_CELL = 1e-12
# Without `levels`, a polygon is refined until it has this many cells.
DEFAULT_CELLS = 15_000


class GradedMeshes:
    """Everything here is collective."""

    def __init__(self, domain: Domain, settings: Settings, marks: Marks) -> None:
        self.domain, self.settings = domain, settings
        self.degree = settings.degree or (2 if settings.method == "c0ip" else 1)
        self._has_layers = settings.method == "c0ip" and settings.levels is None and not domain.mesh
        self._paper_cutoff = self._checked_cutoff()
        self._initial = domain.mesh or self._generated(marks)
        on_one_rank = isinstance(self._initial, LabelledMesh)
        self._cells = self._initial.cell_count
        if settings.levels is not None:
            self.levels = settings.levels
        elif not on_one_rank or (domain.mesh and settings.degree and settings.method != "c0ip"):
            self.levels = 0
        else:
            self.levels = max(0, math.ceil(math.log(DEFAULT_CELLS / self._cells, 4)))
        if reason := self.shortfall(self.levels):
            raise InputError(f"levels = {self.levels} would need {reason}. Ask for fewer levels.")

    def shortfall(self, levels: int) -> str | None:
        each = bytes_per_unknown(self.domain.boundary, self.settings, self.degree)
        return memory.shortfall(self._cells * 4.0**levels, self.degree, each, self.domain.comm)

    def _generated(self, marks: Marks) -> LabelledMesh:
        boundary = self.domain.boundary
        sizing = chosen_sizing(self.domain, self.settings, 0.75 * math.sqrt(boundary.area))

        def work() -> LabelledMesh:
            exponents = corner_exponents(boundary)
            sketch = Sketch(boundary, exponents, marks)
            layers = np.full(len(sketch.nodes), NO_FAN)
            if self._has_layers:
                # Its error falls only like h^(2 power - 2) in the size of a corner's cells.
                slow = exponents.power < 2
                depths = (3e-2 / exponents.amplitude[slow]) ** (0.5 / (exponents.power[slow] - 1))
                layers[sketch.corner_nodes[slow]] = sizing.layers_to_reach(np.maximum(depths, 1e-9))
            return generate(sketch, sizing, layers)

        return on_first_rank(self.domain.comm, work)

    def grading(self, levels: int) -> Grading:
        boundary, settings = self.domain.boundary, self.settings
        exponents = corner_exponents(boundary)
        if settings.method == "c0ip":
            # Thin cells need a larger penalty, so this is graded only mildly.
            kappa = np.where((exponents.power < 2) & (not self._has_layers), 0.3, MIDPOINT)
        else:
            λ = np.where(
                boundary.clamped_sides_met > 0, exponents.rate / 2, np.pi / boundary.angles
            )
            needed = (λ < self.degree) & (exponents.power < self.degree + 1)
            kappa = np.where(needed, 2 ** (-self.degree / (GRADING_MARGIN * λ)), MIDPOINT)
        least = (SMALLEST_CELL * boundary.size / boundary.clearances) ** (1 / max(levels, 1))
        kappa = np.minimum(np.maximum(kappa, least), MIDPOINT)
        if settings.kappa is not None:
            if np.ndim(settings.kappa) == 0:
                kappa[kappa < MIDPOINT] = settings.kappa
            elif len(settings.kappa) != len(boundary.reentrant):
                raise InputError(
                    f"kappa has {len(settings.kappa)} values, for {len(boundary.reentrant)} "
                    "reentrant corners. Give one number, or one for each in the order of `corners`."
                )
            kappa[boundary.reentrant] = settings.kappa
            if (kappa < np.minimum(least, MIDPOINT)).any():
                raise InputError(
                    f"kappa = {kappa.min():g} over {levels} levels makes cells too small for "
                    "double precision. Raise kappa, or ask for fewer levels."
                )
        return Grading(boundary.points, kappa)

    def coarsest(self) -> PlateMesh:
        if isinstance(self._initial, LabelledMesh):
            return distribute(self._initial, self.domain.comm)
        return self._initial

    def mesh(self, levels: int) -> PlateMesh:
        grading = self.grading(levels)
        if isinstance(self._initial, LabelledMesh):
            return grading.distributed(self._initial, levels, self.domain.comm)
        return grading.refined(self._initial, levels)

    def discretise(self, mesh: PlateMesh) -> Discretisation:
        cutoff: Corners | LinearCutoff | None = self._paper_cutoff
        if self._paper_cutoff is not None and self.degree > 1 and not self.settings.cutoff_radius:
            linear = LinearCutoff(mesh, self._apart(self._paper_cutoff))
            cutoff = cutoff if linear.overlaps else linear
        return Discretisation(self.domain.boundary, mesh, self.degree, cutoff, self.settings)

    def _apart(self, corners: Corners) -> Corners:
        gaps: Floats = KDTree(corners.centres).query(corners.centres, k=2)[0][:, 1]
        return Corners.of(self.domain.boundary, np.minimum(corners.R, 0.45 * gaps), corners.τ)

    def _checked_cutoff(self) -> Corners | None:
        boundary, radius = self.domain.boundary, self.settings.cutoff_radius
        if not needs_correction(boundary, self.settings):
            return None
        room = boundary.clearances[boundary.corrected]
        if radius is not None and radius > room.min():
            corner = boundary.points[boundary.corrected[room.argmin()]]
            raise InputError(
                f"A cut-off of radius {radius:g} leaves the plate at the corner "
                f"{boundary.place(corner)}. Make cutoff_radius at most {room.min():.6g}."
            )
        radii = PAPER_REACH * room if radius is None else np.full(len(room), float(radius))
        return Corners.of(boundary, radii, self.settings.cutoff_tau or PAPER_TAU)
