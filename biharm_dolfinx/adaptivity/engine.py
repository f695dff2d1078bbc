"""Solve a structure as its settings ask, and keep the factorised matrices for the next load.

The public classes own one `Engine` each. It chooses the method, and then one of four routes:

    `tol`, with the default method       the adaptive loop, on layered meshes
    `tol`, with the interior penalty     graded meshes, measured against the default method
    `levels`, `kappa` or a user's mesh   one graded mesh, with no estimate
    `degree`, `layers` or `mesh_size`    one layered mesh, with no estimate

A *layered* mesh has large cells of a high degree, with rings of ever smaller ones round each
singular point. A *graded* mesh is the paper's: it is refined uniformly, and graded towards corners.
The result for each load case or combination is an `Answer`.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..errors import InputError, warn
from ..fem.location import locate_points
from ..geometry.mesh_constraints import MeshConstraints
from ..geometry.paths import Path
from ..methods.choice import Method, choose_method
from ..methods.discretisation import Discretisation
from ..model.lifting import require_solvable
from ..model.problem import Problem
from ..model.shapes import sample_points
from ..model.structure import Structure
from ..options import DEFAULT_MOMENT_TOL, Settings
from ..parallel import collective_errors, global_max_abs, single_threaded
from ..planning.domain import Domain
from ..planning.graded import GradedMeshes
from ..planning.layered import LayeredMeshes
from ..planning.length_scales import bending_length
from ..planning.singular_vertices import load_constraints
from ..recovery.answer import Answer
from ..singularities.loaded import singular_points_under
from ..theory.singular_terms import MOMENTS
from . import advice
from .bending import UNNOTICED_ROUND_OFF, BendingEstimator, BendingResult
from .crosscheck import solve_against_reference
from .loop import AdaptiveLoop, Outcome
from .moment_tolerance import MissedTolerance, missed_tolerances, warn_of
from .patterns import Patterns
from .planner import MeshPlanner
from .superposition import Loadings, Superposition
from .task import BendingTask, first_plan

# Chosen by trial: a plate with no thickness is taken to have this share of its span, and the span
# of a strip is at most so many widths.
USUAL_THICKNESS = 1 / 40
WIDTHS_PER_SPAN = 5
# Derived: the squares of larger deflections come close to the largest double, 1.8e308.
LARGEST_DEFLECTION = 1e140


class _ChosenMesh(NamedTuple):
    """A method on a mesh that the settings chose, and what it was set up for."""

    method: Method
    constraints: MeshConstraints
    graded_meshes: GradedMeshes | None
    discretisation: Discretisation


class _KeptLoop(NamedTuple):
    """An adaptive loop, and the points and lines of the loads that its meshes follow."""

    constraints: MeshConstraints
    loop: AdaptiveLoop


class Engine:
    """The solver for one structure. All methods are collective.

    Args:
        domain: The region, with the user's mesh if that is to be used.
        structure: The plate and its supports.
        settings: The user's options.

    Attributes:
        is_graded: Whether the meshes are the paper's graded ones, and not layered ones.
    """

    def __init__(self, domain: Domain, structure: Structure, settings: Settings) -> None:
        self.domain = domain
        self.structure = structure
        self.settings = settings
        method = choose_method(structure, settings)
        has_mesh = domain.mesh is not None
        self.is_graded = settings.is_graded(has_mesh=has_mesh) or method.is_cross_check
        self._chosen: _ChosenMesh | None = None
        self._kept: _KeptLoop | None = None
        if method.is_wrong_for(structure):
            boundary = structure.boundary
            corner = boundary.format_point(boundary.points[boundary.corrected[0]])
            warn(
                f"The naive split converges to a wrong answer on this non-convex plate, which has "
                f"a reentrant corner at {corner}. Use the default method, corrected."
            )

    @single_threaded
    def set_up(self) -> None:
        """Mesh and factorise in advance, for loads that have no points or lines of their own."""
        method = choose_method(self.structure, self.settings)
        constraints = self._mesh_constraints([])
        if self.is_graded or self.settings.tol is None:
            self.chosen_discretisation(method, constraints)
        else:
            peak_radius = usual_peak_radius(self.structure)
            task = BendingTask(Superposition([]), np.empty((0, 2)), [], peak_radius, None)
            self._loop_for(task, method, constraints, self.settings.tol)

    def in_full_contact(self) -> "Engine":
        """Return the engine of the same plate with no support lifting, which may be this one."""
        if not self.structure.can_lift:
            return self
        return Engine(self.domain, self.structure.in_full_contact(), self.settings)

    def graded_meshes(self, problem: Problem) -> GradedMeshes:
        """Make the sequence of graded meshes for a problem, for a study of convergence."""
        method = choose_method(self.structure, self.settings, [problem])
        constraints = self._mesh_constraints([problem])
        return GradedMeshes(self.domain, self.structure, self.settings, method, constraints)

    def chosen_discretisation(self, method: Method, constraints: MeshConstraints) -> Discretisation:
        """Set up a method on the mesh that the settings ask for, or reuse the last one.

        Args:
            method: The finite element method.
            constraints: The points and lines of the loads, which a generated mesh follows.
        """
        return self._chosen_mesh(method, constraints).discretisation

    @single_threaded
    def bend(
        self,
        problems: Sequence[Problem],
        combinations: Sequence[Sequence[float]] | Floats = (),
        *,
        probes: Floats | None = None,
        cuts: Sequence[Path] = (),
        peak_radius: float | None = None,
        moments: bool = False,
        names: Sequence[str] = (),
        patterns: Patterns | None = None,
        optional: Collection[int] = (),
    ) -> list[Answer]:
        """Solve for load cases and their combinations, all on one mesh.

        A tolerance that is missed gives an `AccuracyWarning`.

        Args:
            problems: The load cases.
            combinations: Shape (num_combinations, num_cases), the factor on each load case.
            probes: Shape (num_probes, 2), in the boundary's coordinates.
            cuts: The lines along which moments and shear will be integrated.
            peak_radius: The distance that peaks keep from points where the moments are unbounded.
                The default is `usual_peak_radius`.
            moments: Whether to refine for the moments at the peaks, probes and cuts.
            names: The name of each answer, for warnings.
            patterns: Which of the load cases are bays, and which loadings may lose them.
            optional: The numbers of the answers under which a plate on supports that lift need not
                stand. If it does not, their response is a `Fallen`.

        Returns:
            An answer for each load case, and then one for each combination.

        Raises:
            InputError: If the mesh does not fit in memory, the deflection overflows, or the plate
                floats or overturns.
        """
        # Each rank samples the user's callables for these, most of which are kept for later. If a
        # callable fails on one rank, it must do so here, where the others hear of it.
        with collective_errors(self.domain.comm):
            for problem in problems:
                _ = problem.gross_force
                singular_points_under(problem)
            constraints = self._mesh_constraints(problems)
            peak_radius = peak_radius or usual_peak_radius(self.structure)

        patterns = patterns or Patterns()
        moment_tol = self.settings.moment_tol or DEFAULT_MOMENT_TOL
        loadings: Loadings
        if self.structure.can_lift:
            # Imported here, since most plates have no such supports.
            from .separate_loadings import SeparateLoadings

            require_solvable(self.structure)
            loadings = SeparateLoadings(problems, combinations, self.settings, names, optional)
        else:
            loadings = Superposition(
                problems,
                combinations,
                bay_count=len(patterns.bays),
                allowed_round_off=UNNOTICED_ROUND_OFF * min(self.settings.tol or 0, moment_tol),
            )
        task = BendingTask(
            loadings,
            probes=np.empty((0, 2)) if probes is None else probes,
            cuts=list(cuts),
            peak_radius=peak_radius,
            moment_tol=moment_tol if moments else None,
            patterns=patterns,
        )
        method = choose_method(self.structure, self.settings, problems)
        tol = self.settings.tol
        if self.is_graded or tol is None:
            return self._checked(self._bend_on_chosen_mesh(task, method, constraints), method)

        loop = self._loop_for(task, method, constraints, tol)
        estimator = BendingEstimator(task, loop.planner.meshes, self.settings, tol)
        outcome = loop.run(estimator, estimator.preview)
        advice.warn_of_missed_tol(tol, outcome)
        answers = self._checked(outcome.best.result.answers, method)
        if moments and answers[0].has_errors:
            self._warn_of_moments(outcome, task, names, tol)
        return answers

    def _checked(self, answers: list[Answer], method: Method) -> list[Answer]:
        """Refuse an overflow, and withhold the estimates of a method that converges wrongly."""
        for answer in answers:
            u = np.nan_to_num(answer.response.fields.u, nan=np.inf)
            if not global_max_abs(self.domain.comm, u) < LARGEST_DEFLECTION:
                raise InputError("The deflection is too large to compute with. Change the units.")
        if method.is_wrong_for(self.structure):
            return [replace(answer, error_estimate=None) for answer in answers]
        return answers

    def _mesh_constraints(self, problems: Sequence[Problem]) -> MeshConstraints:
        """Gather the points and lines of all loads, and those of the membrane forces."""
        parts = [load_constraints(problem) for problem in problems]
        if len(parts) > 1:
            # Start spread loads as shares of the sum. Few need the layers that they would alone.
            joined = MeshConstraints.concatenate(*parts)
            joined.weights[joined.exponents > MOMENTS] /= len(problems)
            parts = [joined]
        if self.structure.in_plane is not None:
            parts.append(self.structure.membrane_mesh_constraints)
        return parts[0] if len(parts) == 1 else MeshConstraints.concatenate(*parts)

    def _loop_for(
        self, task: BendingTask, method: Method, constraints: MeshConstraints, tol: float
    ) -> AdaptiveLoop:
        """Reuse the last loop if it would start from the same mesh, or else make a new one."""
        meshes = self._kept_meshes(method, constraints)
        if meshes is None:
            self._kept = None
            meshes = LayeredMeshes(self.domain, self.structure, self.settings, method, constraints)
        plan = first_plan(task, meshes, tol)
        if self._kept is not None and self._kept.loop.first_plan == plan:
            return self._kept.loop

        def fits(other_tol: float, moment_tol: float | None) -> bool:
            other_plan = first_plan(replace(task, moment_tol=moment_tol), meshes, other_tol)
            return MeshPlanner(meshes, other_tol).fits(other_plan)

        def explain_shortage(shortage: str) -> str:
            return advice.explain_shortage(shortage, tol, task.moment_tol, fits)

        # Free the old loop's factorised matrices before the new loop needs the memory.
        self._kept = None
        loop = AdaptiveLoop(MeshPlanner(meshes, tol), plan, explain_shortage)
        self._kept = _KeptLoop(constraints, loop)
        return loop

    def _kept_meshes(self, method: Method, constraints: MeshConstraints) -> LayeredMeshes | None:
        if self._kept is None or self._kept.constraints != constraints:
            return None
        meshes = self._kept.loop.planner.meshes
        return meshes if meshes.method is method else None

    def _chosen_mesh(self, method: Method, constraints: MeshConstraints) -> _ChosenMesh:
        if self.domain.mesh is not None:
            # The user's mesh is the same whatever the loads are.
            constraints = MeshConstraints()
        if (
            self._chosen is not None
            and self._chosen.method == method
            and self._chosen.constraints == constraints
        ):
            return self._chosen

        # Free the old factorised matrices before the new ones need the memory.
        self._chosen = None
        if self.is_graded:
            graded = GradedMeshes(self.domain, self.structure, self.settings, method, constraints)
            discretisation = graded.discretise(graded.mesh(graded.levels))
            self._chosen = _ChosenMesh(method, constraints, graded, discretisation)
        else:
            layered = LayeredMeshes(self.domain, self.structure, self.settings, method, constraints)
            self._chosen = _ChosenMesh(method, constraints, None, layered.discretise_as_chosen())
        return self._chosen

    def _bend_on_chosen_mesh(
        self, task: BendingTask, method: Method, constraints: MeshConstraints
    ) -> list[Answer]:
        chosen = self._chosen_mesh(method, constraints)
        if self.structure.in_plane is not None:
            # Imported here, since only membrane forces need the eigensolvers.
            from ..eigen.stability import require_stable

            require_stable(chosen.discretisation, None)

        problems = task.loadings.problems
        estimates: Sequence[float | None]
        if chosen.graded_meshes is not None and self.settings.tol is not None:
            responses, estimates = solve_against_reference(
                chosen.graded_meshes, chosen.discretisation, task, constraints
            )
            advice.warn_of_slow_method(self.settings.tol, max(estimates), method.name)
        else:
            responses = task.loadings.solve(chosen.discretisation).by_loading
            estimates = [None] * len(problems)
        return [
            Answer(problem, response, self.settings, method, task.peak_radius, None, estimate)
            for problem, response, estimate in zip(problems, responses, estimates, strict=True)
        ]

    def _warn_of_moments(
        self, outcome: Outcome[BendingResult], task: BendingTask, names: Sequence[str], tol: float
    ) -> None:
        answers, missed_by_loading = outcome.best.result
        if missed_by_loading is None:
            mesh = answers[0].response.fields.space.mesh
            probes = locate_points(mesh, task.probes, self.domain.boundary.tolerance)
            missed_by_loading = [[] for _ in answers]
            for loading in task.patterns.judged(len(answers)):
                bays = task.patterns.bays_of(loading, answers)
                missed_by_loading[loading] = missed_tolerances(answers[loading], probes, bays)[0]

        missed: list[MissedTolerance] = []
        for loading, of_loading in enumerate(missed_by_loading):
            name = names[loading] if loading < len(names) else None
            missed += [replace(miss, case=name) for miss in of_loading]
        is_round_off = all(miss.is_round_off for miss in missed)
        next_steps = advice.advice_for_moments(
            outcome, tol, answers[0].moment_tol, is_round_off=is_round_off
        )
        warn_of(missed, answers[0], next_steps)


def usual_peak_radius(structure: Structure) -> float:
    """Choose how far peaks keep from the points where the moments are unbounded.

    Args:
        structure: The plate and its supports.

    Returns:
        The thickness, within which thin-plate theory says little of a singular point anyway. For
        a plate with no thickness it is a usual one for the span.
    """
    boundary = structure.boundary
    section = structure.sections[0]
    if section.material.laminate is not None:
        return section.material.laminate.thickness
    if section.material.thickness is None:
        width = 2 * boundary.area / boundary.sides.lengths[~boundary.on_holes].sum()
        span = min(2 * bending_length(structure), boundary.size, WIDTHS_PER_SPAN * width)
        return USUAL_THICKNESS * span
    if not section.varies:
        return float(section.material.thickness)
    shape = boundary.shape if section.shape.is_empty else section.shape
    return float(np.median(section.thickness(sample_points(shape))))
