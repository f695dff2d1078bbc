"""A bending task, and the plan of the first mesh to try for it.

A *task* is the loads to solve for, and the places at which moments are wanted. `engine` asks
`first_plan` where the adaptive loop should start. The deflection alone needs nothing but the
tolerance in its plan. The moments converge more slowly, and are wanted at particular places, so the
first plan for them already has a higher degree and small cells at those places. That usually saves
a second step.

On a large plate, such as a building's floor, it would cost too much to be that careful everywhere.
Its first plan is leaner, and is provisional: `preview` then finds the few places that need more.

A *strong point* is a singular point beside which a peak of the moments is likely. The *tip cells*
are those that touch a singular point, and a *fan* is the rings of cells that shrink towards them. A
*target* is a place where the mesh must have smaller cells.

The numbers here were chosen by trial, and only steer: no error estimate rests on them.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from .. import limits
from ..arrays import Floats
from ..geometry.paths import Path
from ..geometry.spatial_index import PointIndex
from ..methods.choice import HHJ, THICK_HHJ
from ..options import DEFAULT_MOMENT_TOL
from ..planning.layered import LayeredMeshes
from ..planning.refinement_targets import RefinementTargets
from ..planning.singular_vertices import load_constraints
from ..singularities.loaded import singular_points_under
from ..singularities.structural import singular_points
from ..theory.singular_terms import MOMENTS, SHEAR
from .patterns import Patterns
from .step import MeshPlan
from .superposition import Loadings
from .targets import SMALLEST_TARGET

# The plan aims for a deflection this many times more accurate than the moments, down to a limit.
DEFLECTION_GAIN = 20
LOWEST_FIRST_AIM = 1e-9
# Whatever the deflection needs, the moments take this degree and two more for each digit.
BASE_DEGREE = 3
DEGREES_PER_DIGIT = 2

# A point load with this share of its load case is likely to have a peak beside it.
HEAVY_LOAD = 0.05
# The size of tip cells, over the radius that peaks keep from them, and over a probe's distance.
TIP_PER_PEAK_RADIUS = 0.2
TIP_PER_PROBE_DISTANCE = 0.1
# A load's singular point disturbs the shear at a probe if its exponent is below this.
DISTURBING_LOAD_EXPONENT = SHEAR + 0.5

# Above this degree, all cells shrink by the second number if the deflection has a term r^λ with λ
# below the third. With more than a few strong points, a second step at the worst of them costs
# less.
HIGH_DEGREE = 7
CAREFUL_GROWTH = 0.68
STRONG_EXPONENT = 1.6
FEW_STRONG_POINTS = 8

# A probe is inside a thick plate's boundary layer up to this depth, for each degree.
LAYER_DEPTH_PER_DEGREE = 1.5

# A plate is large if its mesh must follow so many points. Its plan then has one degree less, and
# its own values of two of the numbers above.
MANY_POINTS = 20
LARGE_PLATE_DEFLECTION_GAIN = 3
LARGE_PLATE_TIP_PER_PEAK_RADIUS = 0.6
# A large plate takes at least this degree, and one more for each digit of its moments. A lower one
# needs so many more cells that it saves no time.
LARGE_PLATE_BASE_DEGREE = 5
# However loose `moment_tol` is, it also takes this degree and one more for each digit of its
# deflection, up to the second number. With less, a floor on footprints needs 60 % more cells.
FANLESS_BASE_DEGREE = 4
HIGHEST_FANLESS_DEGREE = 8

# So many probes get small cells at once. With more, that is left until they need them.
FEW_PROBES = 20
# The cell at a probe is at most these shares of its distance from a node, and of the usual size.
PROBE_CELL_PER_DISTANCE = 0.4
PROBE_CELL_PER_USUAL_SIZE = 0.35
# On a large plate it may be larger by this factor, since the shear at the supports sets the scale.
LARGE_PLATE_PROBE_CELL_FACTOR = 1.3


@dataclass(frozen=True, eq=False)
class BendingTask:
    """The loads to solve for, and what is wanted of their moments.

    Attributes:
        loadings: The load cases and their combinations.
        probes: Shape (num_probes, 2), in the boundary's coordinates.
        cuts: The lines along which moments and shear are integrated.
        peak_radius: The distance that peaks keep from points where the moments are unbounded.
        moment_tol: The tolerance of moments and shear, or None if the mesh is not refined for them.
        patterns: Which loadings are bays, and which may have bays taken off.
    """

    loadings: Loadings
    probes: Floats
    cuts: list[Path]
    peak_radius: float
    moment_tol: float | None
    patterns: Patterns = field(default_factory=Patterns)


def first_plan(task: BendingTask, meshes: LayeredMeshes, tol: float) -> MeshPlan:
    """Plan the first mesh for a task.

    Args:
        task: What is to be solved.
        meshes: The family of meshes for its structure and loads.
        tol: The tolerance of the deflection.

    Returns:
        The plan. For moments, its tip cells lie well inside the discs that peaks leave out, and
        far from the probes.
    """
    if task.moment_tol is None:
        return MeshPlan(tol, tol, _targets_at_unbounded_deflections(task, meshes))

    strong_points = _strong_points(task, meshes)
    has_preview = _gains_by_preview(task, meshes, strong_points)
    tip_share = LARGE_PLATE_TIP_PER_PEAK_RADIUS if has_preview else TIP_PER_PEAK_RADIUS
    tip_sizes = np.full(len(strong_points), tip_share * task.peak_radius)
    targets = RefinementTargets.concatenate(
        RefinementTargets.at_singular_points(strong_points, tip_sizes),
        *_targets_for_probes(task, meshes, LARGE_PLATE_PROBE_CELL_FACTOR if has_preview else 1),
        _targets_at_unbounded_deflections(task, meshes),
    )
    targets = targets.unique().no_smaller_than(SMALLEST_TARGET * meshes.domain.boundary.size)

    gain = LARGE_PLATE_DEFLECTION_GAIN if has_preview else DEFLECTION_GAIN
    aim = max(min(tol, task.moment_tol / gain), LOWEST_FIRST_AIM)
    digits = -math.log10(task.moment_tol)
    degree = min(round(BASE_DEGREE + DEGREES_PER_DIGIT * digits), limits.DEGREE)
    if has_preview:
        lean_degree = degree if _has_peaks_on_beam_crossings(meshes) else degree - 1
        return MeshPlan(
            aim,
            aim,
            targets,
            max(
                lean_degree, round(LARGE_PLATE_BASE_DEGREE + digits), _degree_that_spares_fans(aim)
            ),
            has_thin_layers=True,
            has_fine_rows=_looks_into_layers(task, meshes, degree),
            is_lean=True,
            is_provisional=True,
        )
    least_exponent = meshes.error_model.singular_vertices(None).exponents.min(initial=2)
    needs_care = (
        degree > HIGH_DEGREE
        and least_exponent < STRONG_EXPONENT
        and len(strong_points) <= FEW_STRONG_POINTS
    )
    growth = CAREFUL_GROWTH if needs_care else 1.0
    return MeshPlan(
        aim,
        aim,
        targets,
        degree,
        growth,
        has_thin_layers=True,
        has_fine_rows=_looks_into_layers(task, meshes, degree),
    )


def _degree_that_spares_fans(aim: float) -> int:
    """Find the degree at which mild singular points, such as a footprint's corners, need no fan."""
    # The small addend keeps round-off from losing a digit at an exact power of ten.
    digits = math.floor(1e-9 - math.log10(aim))
    return min(FANLESS_BASE_DEGREE + digits, HIGHEST_FANLESS_DEGREE)


def _has_peaks_on_beam_crossings(meshes: LayeredMeshes) -> bool:
    """Tell whether beams may cross over a column that is a point.

    The moments there are bounded, and are likely to be the peak. They have a term r² θ, which looks
    the same in every mesh layer, so only a higher degree lowers their error.
    """
    structure = meshes.structure
    has_point_columns = any(column.region is None for column in structure.point_supports)
    return len(structure.beams) > 1 and has_point_columns


def _gains_by_preview(task: BendingTask, meshes: LayeredMeshes, strong_points: Floats) -> bool:
    """Tell whether a plate is large, and of a kind whose errors `preview` can predict cheaply."""
    structure = meshes.structure
    # The split into Poisson problems is so quick that a preview would cost as much as a step.
    if meshes.method not in (HHJ, THICK_HHJ) or not meshes.follows_loads:
        return False
    if structure.can_lift or structure.in_plane is not None:
        return False
    # The usual plan foresees neither cuts nor the peaks over footprints. Without those it is
    # mostly right, and a preview gains only if it can leave most of many strong points lean.
    if task.cuts or any(column.region for column in structure.point_supports):
        return len(meshes.arrangement.nodes) >= MANY_POINTS
    return len(np.unique(strong_points, axis=0)) >= MANY_POINTS


def _targets_at_unbounded_deflections(
    task: BendingTask, meshes: LayeredMeshes
) -> RefinementTargets:
    """Keep the tip cells under a thick plate's point forces inside the discs that `tol` omits."""
    if not meshes.structure.is_thick:
        return RefinementTargets()
    tables = [singular_points_under(problem) for problem in task.loadings.solved_problems]
    points = np.concatenate([np.empty((0, 2)), *(table.unbounded_deflections for table in tables)])
    _, nodes = meshes.arrangement.nodes_at(points)
    tip_sizes = np.full(len(nodes), TIP_PER_PEAK_RADIUS * task.peak_radius)
    return RefinementTargets.at_singular_points(meshes.arrangement.nodes[nodes], tip_sizes)


def _looks_into_layers(task: BendingTask, meshes: LayeredMeshes, degree: int) -> bool:
    """Tell whether accurate values are wanted inside a thick plate's boundary layers."""
    layers = meshes.boundary_layers
    if layers is None:
        return False
    if task.cuts or (task.moment_tol or 1) < DEFAULT_MOMENT_TOL:
        return True
    reach = LAYER_DEPTH_PER_DEGREE * degree
    return bool((layers.depths(task.probes, reach) < reach).any())


def _strong_points(task: BendingTask, meshes: LayeredMeshes) -> Floats:
    """Find the singular points beside which a peak of the moments is likely."""
    structural = meshes.error_model.singular_vertices(None)
    # The moments are second derivatives, so they are unbounded up to the exponent 2.
    points = [
        structural.points[structural.exponents <= MOMENTS],
        singular_points(meshes.structure).oscillatory_points,
    ]
    for problem in task.loadings.solved_problems:
        constraints = load_constraints(problem)
        is_heavy = (constraints.exponents <= MOMENTS) & (constraints.weights >= HEAVY_LOAD)
        _, nodes = meshes.arrangement.nodes_at(constraints.points[is_heavy])
        points.append(meshes.arrangement.nodes[nodes])
    return np.concatenate(points)


def _targets_for_probes(
    task: BendingTask, meshes: LayeredMeshes, cell_factor: float
) -> list[RefinementTargets]:
    model = meshes.error_model
    disturbances = [(model.singular_vertices(None), float(SHEAR))]
    for problem in task.loadings.solved_problems:
        constraints = load_constraints(problem)
        if len(constraints.points):
            disturbances.append((model.singular_vertices(constraints), DISTURBING_LOAD_EXPONENT))

    targets = []
    for vertices, exponent_limit in disturbances:
        at_tips, _ = vertices.targets_to_clear(
            task.probes, exponent_limit, TIP_PER_PROBE_DISTANCE, meshes.domain.boundary
        )
        targets.append(at_tips)
    if len(task.probes) <= FEW_PROBES:
        targets.append(_small_cells_at(task.probes, meshes, cell_factor))
    return targets


def _small_cells_at(probes: Floats, meshes: LayeredMeshes, factor: float) -> RefinementTargets:
    """The shear needs smaller cells than the deflection does, beside whatever is nearest."""
    distances, _ = PointIndex(meshes.arrangement.nodes).query(probes)
    largest = PROBE_CELL_PER_USUAL_SIZE * min(meshes.usual_size, meshes.error_model.length)
    sizes = factor * np.minimum(PROBE_CELL_PER_DISTANCE * distances, largest)
    # A probe that is all but on a node would ask for vanishing cells.
    is_off_node = distances > 1e-3 * meshes.usual_size
    return RefinementTargets(probes, 0.5 * sizes, sizes).select(is_off_node)
