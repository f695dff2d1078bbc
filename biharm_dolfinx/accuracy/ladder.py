"""Accuracy on request: solve with two degrees on one layered mesh, and refine until they agree.

The higher degree is the answer. The difference is the error of the lower one, so it bounds the
higher one's as long as that is at most half as large. Layers converge more slowly than that in
the degree, by a known power, and `Pair.error_from` allows for it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from .. import limits
from ..arrays import Ints
from ..errors import InputError
from ..meshing.bisection import bisect
from ..meshing.generation import Sizing
from ..method.discretisation import Discretisation
from ..parallel import on_first_rank, progress
from ..planning.layered import LayeredMeshes, Layout
from .roughness import MOST_ADDED_CELLS, Roughness

DEGREE_GAP = 2
MOST_ATTEMPTS = 6
MARGIN = 1.25
# How far the tip cells' error may exceed what their model expects.
TIP_MODEL_MARGIN = 4
# Round-off in the solves, which both degrees could share.
SMALLEST_ESTIMATE = 2e-12


@dataclass(frozen=True, eq=False)
class Pair:
    """Two degrees on one mesh, which were chosen for an error of `aim`."""

    fine: Discretisation
    coarse: Discretisation
    layout: Layout
    aim: float
    margin: float
    tip_safety: float
    tip_error: float
    fine_tip_error: float

    def error_from(self, difference: float) -> float:
        """The higher degree's relative error, given its relative difference from the lower.

        The tips' error can cancel the rest in that difference, so their model's is added.
        """
        from_tips = self.tip_safety * min(difference, self.tip_error) + self.fine_tip_error
        return self.margin * difference + from_tips


@dataclass(frozen=True, eq=False)
class Attempt[T]:
    """A result, and its relative error from the solution's shape and from rough data.

    `data_target` is the absolute error to which the data should be resolved, and `worst_cells`
    are where bisection might mend the shape's error.
    """

    result: T
    shape_error: float
    data_error: float = 0.0
    data_target: float = 0.0
    worst_cells: Ints = field(default_factory=lambda: np.empty(0, int))
    limited_by_round_off: bool = False

    @property
    def estimate(self) -> float:
        return max(self.shape_error + self.data_error, SMALLEST_ESTIMATE)


class Ladder:
    """Ever finer pairs, for one tolerance. It keeps the last for the next load. Collective.

    `wavelengths` of the solution fit across the plate. Eigenvalues converge at twice the rate of
    deflections, so `doubled` asks fewer digits of the degree.
    """

    def __init__(
        self, meshes: LayeredMeshes, tol: float, wavelengths: float = 0, *, doubled: bool = False
    ) -> None:
        self.meshes, self.tol, self._doubled = meshes, tol, doubled
        self._size = meshes.usual_size / max(1, 0.7 * wavelengths)
        sizing, layers = self._plan(tol)
        # The fans alone may be too many, and that is known before meshing.
        self._require_room(meshes.cells_in_fans(sizing, layers))
        layout = meshes.layout(sizing, layers)
        self._require_room(layout.mesh.cell_count)
        self._last_pair = self._pair(layout, tol)

    def _require_room(self, cells: float) -> None:
        if reason := self._shortfall(cells, self.tol):
            raise InputError(f"tol = {self.tol:g} would need {reason}. Ask for a larger tol.")

    def _plan(self, aim: float) -> tuple[Sizing, Ints]:
        degree, growth = self._degree_and_growth(aim)
        sizing = Sizing(self._size * growth, growth)
        tip_error = aim / (4 + 3 * TIP_MODEL_MARGIN * self._tip_safety(degree))
        return sizing, self.meshes.layers_for(tip_error, degree, sizing)

    def _tip_safety(self, degree: int) -> float:
        # From one degree to the other, a tip cell's error falls only by this factor.
        shrinkage = ((degree + 1) / (degree + 1 + DEGREE_GAP)) ** (2 * self.meshes.slowest_rate)
        return max(0, 2 * MARGIN * shrinkage / (1 - shrinkage) - MARGIN)

    def _shortfall(self, cells: float, aim: float) -> str | None:
        degree = self._degree_and_growth(aim)[0] + DEGREE_GAP
        return self.meshes.shortfall(1.6 * cells, degree)

    def _pair(self, layout: Layout, aim: float) -> Pair:
        meshes, degree = self.meshes, self._degree_and_growth(aim)[0]
        fine, coarse = meshes.discretise(layout, degree + DEGREE_GAP, degree)
        # A load's edge that runs through cells also converges only by a power of the degree.
        margin = MARGIN if meshes.sketch.follows_all_lines else 3 * MARGIN
        tip_error = TIP_MODEL_MARGIN * meshes.tip_error(layout, degree)
        tips = self._tip_safety(degree), tip_error, meshes.tip_error(layout, degree + DEGREE_GAP)
        return Pair(fine, coarse, layout, aim, margin, *tips)

    def _degree_and_growth(self, aim: float) -> tuple[int, float]:
        """Away from the tips, the error is about constant × (growth / 3.2)^(degree + 1)."""
        sketch = self.meshes.sketch
        severe = sketch.angles[sketch.corner_nodes].max() > 0.999 * np.pi
        decades = math.log((1.0 if severe else 0.1) / aim) * (0.62 if self._doubled else 1)
        degree = min(max(4, math.ceil(decades / math.log(3.2) - 1.3)), limits.DEGREE - DEGREE_GAP)
        growth = 3.2 * math.exp(-decades / (degree + 1))
        return degree, 1.0 if growth > 0.93 else max(growth, 0.25)

    def climb[T](
        self,
        attempt: Callable[[Pair], Attempt[T]],
        roughness: Callable[[int], Roughness] | None = None,
    ) -> Attempt[T]:
        """The first attempt within the tolerance, or else the best."""
        tol, pair, stalls = self.tol, self._last_pair, 0
        best = last = attempt(pair)
        for _ in range(MOST_ATTEMPTS):
            hopeless = last.limited_by_round_off or (
                last.data_error > tol and pair.layout.out_of_cells
            )
            if last.estimate <= tol or stalls == 2 or hopeless:
                break
            progress(self.meshes.domain.comm, f"Error estimate {last.estimate:.1e}, refining")
            layout, aim = self._finer(pair, last, roughness)
            if self._shortfall(layout.mesh.cell_count, aim):
                break
            pair, previous = self._pair(layout, aim), last
            last = attempt(pair)
            # Resolving a load that was missed may raise the estimate. That is no stall.
            stalls += last.estimate > 0.7 * best.estimate and previous.data_error <= tol
            best = min(best, last, key=lambda each: each.estimate)
        if last.estimate <= tol:
            self._last_pair = pair
        return best

    def _finer[T](
        self, pair: Pair, last: Attempt[T], roughness: Callable[[int], Roughness] | None
    ) -> tuple[Layout, float]:
        """Bisect for the data, or where few cells are at fault. Otherwise aim lower all over."""
        layout, aim, comm = pair.layout, pair.aim, self.meshes.domain.comm
        mesh = layout.mesh
        if last.shape_error > max(self.tol / 2, last.data_error):
            if 0 < len(last.worst_cells) < 0.4 * mesh.cell_count:
                return replace(
                    layout, mesh=on_first_rank(comm, lambda: bisect(mesh, last.worst_cells))
                ), aim
            aim *= min(0.25, max(1e-3, 0.5 * self.tol / last.shape_error))
            while self._degree_and_growth(aim) == self._degree_and_growth(pair.aim) and aim > 1e-9:
                aim /= 2
            layout = self.meshes.layout(*self._plan(aim))
        if roughness is not None:
            rough = roughness(self._degree_and_growth(aim)[0] + DEGREE_GAP)
            most = layout.mesh.cell_count + MOST_ADDED_CELLS
            mesh = on_first_rank(comm, lambda: rough.resolved(layout.mesh, last.data_target, most))
            return replace(layout, mesh=mesh, out_of_cells=mesh.cell_count >= most), aim
        return layout, aim
