"""One step of the adaptive loop for a plate under load.

`BendingEstimator` solves each *loading*, a load case or a combination, in a high and a low
polynomial degree on one mesh. The record of both solutions is an `Answer`. It asks each error
source for its share of the estimate, and turns the errors that are too large into *targets*: places
where the next mesh must have smaller cells. If the moments have a tolerance, it checks them too.

The numbers here were chosen by trial, and only steer: no error estimate rests on them.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, in_discs, norm
from ..fem.location import PointLocations, locate_points
from ..methods.discretisation import Discretisation
from ..methods.response import Response
from ..model.loads_on_supports import stands_on_supports
from ..options import Settings
from ..parallel import global_max
from ..planning.layered import LayeredMesh, LayeredMeshes
from ..planning.refinement_targets import RefinementTargets
from ..planning.singular_vertices import SingularVertices, load_constraints
from ..recovery.answer import Answer
from ..singularities.loaded import singular_points_under
from . import sources
from .deflection_preview import predict_deflection_targets
from .estimate import ErrorEstimate
from .moment_tolerance import MissedTolerance, check_cuts, missed_tolerances, stations_along
from .preview import PREVIEW_DEGREE, predict_targets
from .sources.comparison import Changes, Comparison
from .step import DIFFERENCE_MARGIN, SMALLEST_ESTIMATE, DegreePair, Step
from .superposition import shows_in_deflection
from .targets import DEFLECTION, targets_for_cells
from .task import BendingTask

# The low degree is only a yardstick, so it may keep round-off below this share of the tolerances.
UNNOTICED_ROUND_OFF = 0.01
# A deflection is round-off if it is below this share of the largest nodal load times the area.
NEGLIGIBLE_DEFLECTION = 1e-15
# The same for an imposed curvature k, as a share of k times the area. On curved sides it
# must also cover the error of the geometry.
HELD_FLAT = 1e-10
# The share of the tolerance that is reserved for the errors of single cells.
CELL_SHARE = 0.4
# A cell is refined if its error exceeds this share of what is allowed.
MARKING_THRESHOLD = 0.6
# If a larger share of the cells is at fault, a higher degree costs less than bisecting them.
FEW_CELLS = 0.25
# The moments are given up if they exceed their tolerance so many times, while the errors that are
# known before any solve take this share of `tol`. Where a thickness jumps within cells, so do the
# moments, at any size.
HOPELESS_EXCESS = 200
NOTICEABLE_FORESEEN_SHARE = 0.02
# Once so many loadings have missed `moment_tol`, the mesh is refined without a look at the rest.
MANY_LOADINGS = 24


class BendingResult(NamedTuple):
    """What one step found.

    Attributes:
        answers: One for each loading, with its error estimate.
        missed: For each loading, the peaks and probes that miss `moment_tol`. None if the step did
            not check them all.
    """

    answers: list[Answer]
    missed: list[list[MissedTolerance]] | None


class _MomentCheck(NamedTuple):
    """The moments of all loadings. The two excesses are errors over their tolerance."""

    missed: list[list[MissedTolerance]] | None = None
    excess: float = 0.0
    round_off_excess: float = 0.0
    targets: RefinementTargets = RefinementTargets()


class BendingEstimator:
    """The estimator that `AdaptiveLoop.run` calls for a bending task.

    Args:
        task: The loads, and what is wanted of their moments.
        meshes: The family of meshes that the loop draws on.
        settings: The user's options, which the answers keep.
        tol: The relative error allowed in the deflection of each loading.
    """

    def __init__(
        self, task: BendingTask, meshes: LayeredMeshes, settings: Settings, tol: float
    ) -> None:
        self._task = task
        self._meshes = meshes
        self._settings = settings
        self._tol = tol
        self._sources = [source(meshes, tol) for source in sources.ERROR_SOURCES]
        self._singular_vertices = self._singular_vertices_by_loading()
        self._stations = stations_along(task.cuts)
        problems = task.loadings.problems
        self._judged = task.patterns.judged(len(problems))
        self._stands_on_supports = np.array([stands_on_supports(problem) for problem in problems])

    def __call__(self, pair: DegreePair) -> Step[BendingResult]:
        """Solve on a pair of degrees, and judge the result. Collective.

        Args:
            pair: One mesh with two degrees.

        Returns:
            The step, whose errors are those of the worst loading.
        """
        comparison = self._compare(pair)
        shares = {source: source.share(comparison) for source in self._sources}
        estimate = ErrorEstimate(comparison, self._task.patterns.add_bays(comparison, shares))
        judged = self._judged
        answers = [
            replace(answer, error_estimate=max(float(error), SMALLEST_ESTIMATE))
            for answer, error in zip(comparison.answers, estimate.total, strict=True)
        ]
        deflection_targets, excess_everywhere = self._mark(answers, estimate)

        moments = _MomentCheck()
        if self._task.moment_tol is not None and estimate.data[judged].max() <= self._tol:
            moments = self._check_moments(answers, pair, self._task.moment_tol)

        targets = RefinementTargets.concatenate(deflection_targets, moments.targets)
        refiners = [source.data_refiner(comparison, share) for source, share in shares.items()]
        worst = int(judged[estimate.total[judged].argmax()])
        return Step(
            BendingResult(answers, moments.missed),
            solution_error=float(estimate.solution[worst]),
            shares=estimate.shares_of(worst),
            excess_everywhere=excess_everywhere,
            targets=targets.allgather(self._meshes.domain.comm),
            data_error=float(estimate.data[worst]),
            data_refiners=tuple(refiner for refiner in refiners if refiner is not None),
            secondary_excess=moments.excess,
            secondary_round_off=moments.round_off_excess,
            secondary_status=f"Moments are off by {moments.excess:.2g} times moment_tol",
            limited_by_round_off=bool(estimate.round_off[worst] > self._tol),
        )

    def preview(self, layered: LayeredMesh, degree: int) -> RefinementTargets:
        """Solve at a low degree, and predict where the cells must be smaller. Collective.

        Args:
            layered: The mesh of a provisional plan.
            degree: The high degree of the step to come.

        Returns:
            The targets, which are the same on all ranks.
        """
        task = self._task
        comm = self._meshes.domain.comm
        (discretisation,) = self._meshes.discretise(layered, PREVIEW_DEGREE, is_lean=True)
        responses = task.loadings.solve(discretisation, roughly=True).by_loading
        answers = [self._answer(loading, response) for loading, response in enumerate(responses)]
        sizes = np.array([np.abs(response.fields.u).max(initial=0) for response in responses])
        is_negligible = self._negligible(responses, global_max(comm, sizes))
        stations = self._locate(discretisation, self._stations)

        # Load cases come first, and many combinations mostly have their peaks where those have.
        previewed = self._judged[~is_negligible[self._judged]][:MANY_LOADINGS]
        targets = []
        for loading in previewed:
            bays = task.patterns.bays_of(loading, answers)
            targets.append(predict_targets(answers[loading], degree, stations, bays))
            targets.append(predict_deflection_targets(answers[loading], degree, self._tol))
        return RefinementTargets.concatenate(*targets).allgather(comm)

    def _answer(self, loading: int, response: Response) -> Answer:
        """Wrap the response to a loading, as yet with nothing to estimate its errors from."""
        return Answer(
            self._task.loadings.problems[loading],
            response,
            self._settings,
            self._meshes.method,
            self._task.peak_radius,
            singular_vertices=self._singular_vertices[loading],
            follows_loads=self._meshes.follows_loads,
        )

    def _singular_vertices_by_loading(self) -> list[SingularVertices]:
        model = self._meshes.error_model
        structure = self._meshes.structure
        loadings = self._task.loadings
        vertices = [
            model.singular_vertices(load_constraints(problem))
            for problem in loadings.solved_problems
        ]
        if structure.in_plane is not None:
            of_membrane = model.singular_vertices(structure.membrane_mesh_constraints)
            vertices = [of_loads.concatenate(of_membrane) for of_loads in vertices]
        of_structure = model.singular_vertices(None)
        for loading in range(len(loadings.solved_problems), len(loadings.problems)):
            parts = [vertices[part] for part in loadings.parts_of(loading)]
            vertices.append(of_structure.concatenate(*parts))
        return vertices

    def _compare(self, pair: DegreePair) -> Comparison:
        task = self._task
        meshes = self._meshes
        if meshes.structure.in_plane is not None:
            # Imported here, since only membrane forces need the eigensolvers.
            from ..eigen.stability import require_stable

            require_stable(pair.high, self._tol, pair.low)

        high = task.loadings.solve(pair.high)
        tightest_tol = min(self._tol, task.moment_tol or self._tol)
        roughly = high.solved[0].fields.unrefined_round_off < UNNOTICED_ROUND_OFF * tightest_tol
        low = task.loadings.solve(pair.low, roughly=roughly)

        changes = Changes.between(high.by_loading, low.by_loading, self._counted_cells(pair))
        is_negligible = self._negligible(high.by_loading, changes.sizes)
        answers = [
            replace(
                self._answer(loading, response),
                low_degree=low.by_loading[loading],
                integral_safety_factor=max(DIFFERENCE_MARGIN, pair.saturation),
                is_negligible=bool(is_negligible[loading]),
            )
            for loading, response in enumerate(high.by_loading)
        ]
        return Comparison(pair, task.loadings, high, low, answers, changes, is_negligible)

    def _counted_cells(self, pair: DegreePair) -> Bools:
        """Mark, for each loading, all cells but those beside a point of unbounded deflection."""
        mesh = pair.high.space.mesh
        problems = self._task.loadings.problems
        counts = np.ones((len(problems), len(mesh.cells)), bool)
        if not self._meshes.structure.is_thick:
            return counts
        vertices = mesh.cell_vertices()
        for loading, problem in enumerate(problems):
            centres = singular_points_under(problem).unbounded_deflections
            radii = np.full(len(centres), self._task.peak_radius)
            cells, discs = in_discs(vertices[:, 0], centres, radii)
            is_covered = norm(vertices[cells] - centres[discs, None]).max(axis=1) < radii[discs]
            counts[loading, cells[is_covered]] = False
            # Discs that cover the whole plate must not pass for an error of 0.
            if not mesh.comm.allreduce(bool(counts[loading].any())):
                counts[loading] = True
        return counts

    def _negligible(self, responses: list[Response], sizes: Floats) -> Bools:
        """Find the loadings that cancel or stand on the supports, and so bend nothing."""
        domain = self._meshes.domain
        nodal_loads = np.array([np.abs(response.load).max(initial=0) for response in responses])
        round_off = NEGLIGIBLE_DEFLECTION * global_max(domain.comm, nodal_loads)
        is_round_off = sizes <= round_off * domain.boundary.area
        problems = self._task.loadings.problems
        has_only_forces = np.array([problem.has_only_forces for problem in problems])
        is_unmoved = (sizes == 0) & [shows_in_deflection(problem) for problem in problems]
        # A plate that is clamped all round stays flat under an imposed curvature.
        gross_forces = np.array([problem.gross_force for problem in problems])
        is_held_flat = sizes <= HELD_FLAT * gross_forces * domain.boundary.area
        is_unmoved |= is_held_flat & [bool(problem.curvatures) for problem in problems]
        return is_unmoved | (has_only_forces & is_round_off) | self._stands_on_supports

    def _mark(
        self, answers: list[Answer], estimate: ErrorEstimate
    ) -> tuple[RefinementTargets, float]:
        """Find this rank's targets for the deflection, and the excess that they do not mend."""
        tol = self._tol
        judged = self._judged
        if not estimate.total[judged].max() > tol:
            return RefinementTargets(), 0.0
        error_everywhere = float(estimate.everywhere[judged].max())
        other_error = float(estimate.other_results[judged].max())
        excess_everywhere = max(error_everywhere / ((1 - CELL_SHARE) * tol), other_error / tol)

        # Shape (num_judged_loadings, num_local_cells).
        cell_excess = estimate.by_cell[judged] / max(tol - error_everywhere, CELL_SHARE * tol)
        is_marked = cell_excess > MARKING_THRESHOLD
        if len(judged) > MANY_LOADINGS:
            # The loading that is worst in a cell speaks for the others.
            is_marked &= cell_excess == cell_excess.max(axis=0)
        by_loading = [RefinementTargets()]
        for row in np.flatnonzero(is_marked.any(axis=1)):
            cells = np.flatnonzero(is_marked[row])
            answer = answers[judged[row]]
            by_loading.append(targets_for_cells(answer, cells, cell_excess[row, cells], DEFLECTION))
        targets = RefinementTargets.concatenate(*by_loading)

        space = answers[0].response.fields.space
        num_marked = space.comm.allreduce(np.count_nonzero(is_marked.any(axis=0)))
        if num_marked > FEW_CELLS * space.mesh.cell_count and self._meshes.follows_loads:
            # Refine everywhere, and keep only the mesh layers. An excess above 1 asks for that.
            worst_excess = float(global_max(space.comm, cell_excess.max(initial=0)))
            return targets.select(targets.wants_layers), max(excess_everywhere, worst_excess, 1.01)
        return targets, excess_everywhere

    def _check_moments(
        self, answers: list[Answer], pair: DegreePair, moment_tol: float
    ) -> _MomentCheck:
        probes = self._locate(pair.high, self._task.probes)
        stations = self._locate(pair.high, self._stations)
        missed_by_loading: list[list[MissedTolerance]] | None = [[] for _ in answers]
        failures = 0
        targets = []
        excess = 0.0
        round_off_excess = 0.0
        for loading in self._judged:
            if failures == MANY_LOADINGS:
                missed_by_loading = None
                break
            answer = answers[loading]
            bays = self._task.patterns.bays_of(loading, answers)
            missed, at_points = missed_tolerances(answer, probes, bays)
            assert missed_by_loading is not None
            missed_by_loading[loading] = missed
            targets.append(at_points)
            if not all(miss.is_round_off for miss in missed):
                failures += 1
            for miss in missed:
                if miss.is_round_off:
                    round_off_excess = max(round_off_excess, miss.relative_error / moment_tol)
                else:
                    excess = max(excess, miss.relative_error / moment_tol)
            if stations is not None:
                cut_excess, along_cuts = check_cuts(answer, stations, bays)
                excess = max(excess, cut_excess)
                targets.append(along_cuts)
        if excess > HOPELESS_EXCESS and pair.foreseen_error > NOTICEABLE_FORESEEN_SHARE * self._tol:
            excess = 0.0
        return _MomentCheck(
            missed_by_loading, excess, round_off_excess, RefinementTargets.concatenate(*targets)
        )

    def _locate(self, discretisation: Discretisation, points: Floats) -> PointLocations | None:
        if not len(points):
            return None
        return locate_points(
            discretisation.space.mesh, points, self._meshes.domain.boundary.tolerance
        )
