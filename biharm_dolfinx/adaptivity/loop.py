"""The adaptive loop: solve, estimate, plan a finer mesh, and repeat until the tolerance is met.

The loop knows nothing of plates. It gets each mesh from a `MeshPlanner`, hands it to an estimator,
and reads the `Step` that comes back. The strategy, which is ours, tries these remedies in order:

    1. If round-off exceeds the tolerance, use a coarser mesh.
    2. If unresolved data is the main error, keep the mesh and bisect it for the data.
    3. If only a few cells are at fault, add their refinement targets to the plan.
    4. Otherwise lower the plan's aim as well, which raises the degree or shrinks all cells.

A mesh is made from a *plan*. Its *aim* is the relative error that the degree and the cell sizes are
chosen for, and its *targets* are places that need smaller cells than that. A *pair* is one mesh
with a high and a low degree, whose difference gives the estimate. *Secondary* errors are those of
results with a tolerance of their own, such as the moments.

The numbers here were chosen by trial, and only steer: no error estimate rests on them.
"""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

from ..errors import InputError, NotDefinite
from ..mesh.labelled import LabelledMesh
from ..parallel import on_first_rank, progress
from ..planning.layered import LayeredMesh
from ..planning.refinement_targets import RefinementTargets, refine_to_targets
from .planner import MOST_ADDED_CELLS, MeshPlanner
from .step import DegreePair, MeshPlan, Preview, Step

# The most steps after the first.
MOST_REFINEMENTS = 7
# A step stalls unless it brings the best error so far down by this factor. So many stalls end the
# loop.
WORTHWHILE_GAIN = 0.7
MOST_STALLS = 2
# Secondary errors that grow by this factor on a finer mesh are down to round-off.
ROUND_OFF_GROWTH = 3
# Bisection for data goes on past its limit for one step, if it has come within this factor.
WITHIN_REACH = 3

# The range of a plan's aim.
LOWEST_AIM = 1e-11
HIGHEST_AIM = 1e-2
# Below this, the aim is not lowered merely to make the mesh change.
LOWEST_FORCED_AIM = 1e-9
# An aim below this can hardly fall any further.
NEARLY_LOWEST_AIM = 30 * LOWEST_AIM
# A lower aim is chosen to bring the error down to this share of the tolerance, and the error from
# the cells at singular points down to the second share.
AIMED_SHARE = 0.4
AIMED_TIP_SHARE = 0.1
# An error within this factor of what is allowed first gets only its targets and more mesh layers.
# A higher degree would double the unknowns.
NEAR_MISS = 1.25
# In one step the aim falls by a factor between these two.
MILDEST_REDUCTION = 0.25
STEEPEST_REDUCTION = 1e-3
# The aim is divided by this for as long as the mesh stays the same.
FORCED_REDUCTION = 5
# Against round-off, the aim rises by at least this factor.
COARSENING = 10
# Cells must shrink by the first factor to count as smaller. They are made to shrink by the second.
NOTICEABLE_SHRINKING = 0.9
FORCED_SHRINKING = 0.75


class Stop(Enum):
    """Why the loop ended."""

    # Nothing that refinement could mend is left.
    FINISHED = auto()
    # The last steps gained too little, or their number ran out.
    STALLED = auto()
    # The error has used up its remedy.
    NO_REMEDY = auto()
    # The next mesh would not fit in memory.
    MEMORY = auto()
    # The next mesh is too fine for floating-point numbers.
    PRECISION = auto()


@dataclass(frozen=True, eq=False)
class Outcome[T]:
    """What the loop ended with.

    Attributes:
        best: The first step within the tolerances, or else the best one.
        stop: Why the loop ended.
        shortage: What the next mesh would have needed, if it ended for lack of memory.
    """

    best: Step[T]
    stop: Stop
    shortage: str | None = None


class _NextMesh(NamedTuple):
    layered: LayeredMesh
    plan: MeshPlan
    # Whether bisection for the data added all the cells that it may.
    is_full: bool


def _for_preview(plan: MeshPlan) -> MeshPlan:
    """Leave out a provisional plan's bisection, which tells its preview nothing."""
    if not plan.is_provisional:
        return plan
    return replace(plan, targets=plan.targets.select(plan.targets.wants_layers))


class AdaptiveLoop:
    """Refines until a tolerance is met. Creating it and running it are collective.

    The pair of degrees that met the tolerance is kept, so that the next run starts from its
    factorised matrices.

    Args:
        planner: Makes the meshes, and holds the tolerance.
        first_plan: The plan of the first mesh.
        explain_shortage: Words the error message, given what the first mesh would need.

    Raises:
        InputError: If the first mesh does not fit in memory.
    """

    def __init__(
        self, planner: MeshPlanner, first_plan: MeshPlan, explain_shortage: Callable[[str], str]
    ) -> None:
        self.planner = planner
        self.first_plan = first_plan
        self._tol = planner.tol
        layered = planner.mesh_or_shortage(_for_preview(first_plan))
        if isinstance(layered, str):
            raise InputError(explain_shortage(layered))
        self._first_mesh = layered
        self._kept_pair: DegreePair | None = None
        if not first_plan.is_provisional:
            self._kept_pair = planner.pair(layered, first_plan)

    def run[T](
        self, estimator: Callable[[DegreePair], Step[T]], preview: Preview | None = None
    ) -> Outcome[T]:
        """Take steps until the tolerances are met, or until that is out of reach.

        Args:
            estimator: Solves on a pair of degrees, and estimates the error.
            preview: Adds targets to a first plan that is provisional.

        Returns:
            The best step, and why no more were taken.
        """
        planner = self.planner
        pair = self._kept_pair or self._first_pair(preview)
        self._kept_pair = None
        last = estimator(pair)
        best = last
        stalls = 0
        is_full = False
        for _ in range(MOST_REFINEMENTS):
            if self._is_finished(last) or stalls >= MOST_STALLS:
                break
            if self._has_no_remedy(pair, last, is_full=is_full):
                return Outcome(best, Stop.NO_REMEDY)
            progress(planner.comm, self._progress_message(last))
            try:
                layered, plan, is_full = self._next_mesh(pair, last, is_stalled=stalls > 0)
            except InputError:  # The mesher cannot go any finer.
                return Outcome(best, Stop.PRECISION)
            shortage = planner.memory_shortage(layered.mesh.cell_count, plan)
            if shortage:
                return Outcome(best, Stop.MEMORY, shortage)

            # Free the old pair's factorised matrices before the new pair needs the memory.
            del pair
            pair = planner.pair(layered, plan)
            previous = last
            try:
                last = estimator(pair)
            except NotDefinite:  # Round-off in the finer mesh's worst cells.
                return Outcome(best, Stop.PRECISION)
            stalls += self._count_stalls(last, previous, best, layered.mesh.cell_count)
            best = min(best, last, key=self._rank)

        if not self._is_finished(last):
            return Outcome(best, Stop.STALLED)
        self._kept_pair = pair
        return Outcome(best, Stop.FINISHED)

    def _first_pair(self, preview: Preview | None) -> DegreePair:
        """Set up the first mesh, with any targets of the preview if they can be afforded."""
        planner = self.planner
        plan = self.first_plan
        if not plan.is_provisional:
            return planner.pair(self._first_mesh, plan)
        predicted = RefinementTargets()
        if preview is not None:
            predicted = preview(self._first_mesh, planner.degree(plan))
        finer_plan = replace(plan, targets=RefinementTargets.concatenate(plan.targets, predicted))
        if finer_plan != _for_preview(plan):
            # If the mesher cannot go that fine, the steps will find out how far it can.
            with contextlib.suppress(InputError):
                finer = planner.mesh_or_shortage(finer_plan)
                if isinstance(finer, LayeredMesh):
                    return planner.pair(finer, finer_plan)
        return planner.pair(self._first_mesh, _for_preview(plan))

    def _excess[T](self, step: Step[T]) -> float:
        """The worst error over its tolerance, but at least 1."""
        return max(step.estimate / self._tol, step.secondary_excess, 1)

    def _is_finished[T](self, step: Step[T]) -> bool:
        return self._excess(step) <= 1

    def _rank[T](self, step: Step[T]) -> tuple[float, float]:
        """Order steps by the main error first, and by the secondary errors once it is met."""
        secondary = max(step.secondary_excess, 1, step.secondary_round_off)
        return max(step.estimate / self._tol, 1), secondary

    def _has_no_remedy[T](self, pair: DegreePair, last: Step[T], *, is_full: bool) -> bool:
        data_is_too_rough = last.data_error > WITHIN_REACH * self._tol and is_full
        cannot_coarsen = last.limited_by_round_off and pair.plan.tip_aim >= HIGHEST_AIM
        return pair.foreseen_error > self._tol or data_is_too_rough or cannot_coarsen

    def _count_stalls[T](self, last: Step[T], previous: Step[T], best: Step[T], cells: int) -> int:
        """Count the last step as no stall, as one, or as two if another try is pointless."""
        if self._excess(last) < WORTHWHILE_GAIN * self._excess(best):
            return 0
        stalls = 0
        # Resolving data that was missed may raise the estimate. That is no stall.
        if previous.data_error <= self._tol:
            stalls += 1
        if best.estimate <= self._tol:
            is_round_off = last.secondary_excess > ROUND_OFF_GROWTH * best.secondary_excess
            is_large = cells > MOST_ADDED_CELLS / 2
            if is_round_off or is_large:
                stalls += 1
        return stalls

    def _progress_message[T](self, last: Step[T]) -> str:
        if last.estimate > self._tol:
            return f"Error estimate {last.estimate:.1e}, refining"
        return f"{last.secondary_status}, refining"

    def _next_mesh[T](self, pair: DegreePair, last: Step[T], *, is_stalled: bool) -> _NextMesh:
        planner = self.planner
        plan = self._next_plan(pair.plan, last, is_stalled=is_stalled)
        layered = pair.layered
        if plan is not pair.plan:
            layered = planner.mesh(plan)
            # Sides are halved and layers are whole, so a finer plan need not give a finer mesh.
            while (
                plan.aim > LOWEST_FORCED_AIM
                and not last.limited_by_round_off
                and layered.mesh.cell_count == pair.layered.mesh.cell_count
                and planner.degree(plan) == pair.high.space.degree
            ):
                plan = replace(
                    plan, aim=plan.aim / FORCED_REDUCTION, tip_aim=plan.tip_aim / FORCED_REDUCTION
                )
                layered = planner.mesh(plan)
        if not last.data_refiners:
            return _NextMesh(layered, plan, is_full=False)
        return self._resolve_data(layered, plan, pair, last)

    def _resolve_data[T](
        self, layered: LayeredMesh, plan: MeshPlan, pair: DegreePair, last: Step[T]
    ) -> _NextMesh:
        most_cells = layered.mesh.cell_count + MOST_ADDED_CELLS
        degree = self.planner.degree(plan)
        # Cells that the data made small were not at fault, and might be if they grew again.
        keeps_cell_sizes = layered is not pair.layered and degree == pair.high.space.degree

        def refine() -> LabelledMesh:
            mesh = layered.mesh
            if keeps_cell_sizes:
                targets = RefinementTargets.imitating(pair.layered.mesh)
                mesh = refine_to_targets(mesh, targets, most_cells)
            for refiner in last.data_refiners:
                mesh = refiner(mesh, degree, most_cells)
            return mesh

        mesh = on_first_rank(self.planner.comm, refine)
        return _NextMesh(replace(layered, mesh=mesh), plan, is_full=mesh.cell_count >= most_cells)

    def _next_plan[T](self, plan: MeshPlan, last: Step[T], *, is_stalled: bool) -> MeshPlan:
        """Apply the first remedy that suits. The same plan means: keep the mesh."""
        if last.limited_by_round_off:
            # Fewer and larger cells, of a lower degree, have less round-off.
            balanced_aim = (self._tol * last.solution_error) ** 0.5
            aim = min(max(COARSENING * plan.tip_aim, balanced_aim), HIGHEST_AIM)
            return MeshPlan(aim, aim)
        if last.data_error > max(self._tol / 2, last.solution_error):
            return plan

        if last.targets is not None:
            targets = RefinementTargets.concatenate(plan.targets, last.targets)
            # The moments that missed their tolerance may lie in a thick plate's boundary layer.
            plan = replace(plan, targets=targets, has_fine_rows=True)
            if len(last.targets) and not is_stalled:
                if last.excess_everywhere <= 1:
                    return plan
                if max(last.excess_everywhere, last.estimate / self._tol) <= NEAR_MISS:
                    return replace(plan, tip_aim=MILDEST_REDUCTION * plan.tip_aim)
        finer = self._lower_aim(plan, max(last.excess_everywhere, 1))
        if last.targets is None and plan.aim < NEARLY_LOWEST_AIM and not is_stalled:
            # With no targets and no lower aim to give, only smaller cells are left.
            _, growth = self.planner.degree_and_growth(plan.aim)
            finer = replace(finer, most_growth=FORCED_SHRINKING * min(growth, plan.most_growth))
        return finer

    def _lower_aim(self, plan: MeshPlan, excess: float) -> MeshPlan:
        """Lower the aim for errors that are `excess` times too large, until the mesh changes."""
        reduction = min(MILDEST_REDUCTION, max(STEEPEST_REDUCTION, AIMED_SHARE / excess))
        aim = max(plan.aim * reduction, LOWEST_AIM)
        old_degree = self.planner.degree(plan)
        _, old_growth = self.planner.degree_and_growth(plan.aim)
        while aim > LOWEST_FORCED_AIM:
            degree, growth = self.planner.degree_and_growth(aim)
            if degree > old_degree or growth < NOTICEABLE_SHRINKING * old_growth:
                break
            aim /= 2
        tip_reduction = max(aim / plan.aim, AIMED_TIP_SHARE / excess)
        return replace(plan, aim=aim, tip_aim=plan.tip_aim * tip_reduction, is_lean=False)
