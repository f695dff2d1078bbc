"""Turn cells with too large an error into refinement targets.

A *target* is a place where the next mesh must have smaller cells, with their size. `bending`,
`moment_tolerance` and `preview` make theirs here. If a cell's error falls like h^rate with its size
h, and is `excess` times too large, then the next mesh needs cells of the size h (AIMED_SHARE /
excess)^(1 / rate) there. The rate comes from the degree in a smooth cell, and in a *tip cell*,
which touches a singular point, from the exponent λ of the term r^λ there.

Nothing here is collective. The numbers were chosen by trial, and only steer.
"""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..geometry.triangulation import diameters
from ..planning.refinement_targets import RefinementTargets
from ..recovery.answer import Answer
from ..recovery.unfitted_loads import unfitted_load_errors
from ..theory.singular_terms import SHEAR, SMOOTH_EXPONENT

# The order of the deflection among its derivatives, as MOMENTS and SHEAR are theirs.
DEFLECTION = 0

# A finer mesh aims for this share of what is allowed, so that it is the last one.
AIMED_SHARE = 0.4
# No target asks for smaller cells than this, relative to the plate.
SMALLEST_TARGET = 1e-8
# The deflection's error is taken to fall with the cell size at a rate this far below the degree,
# and at the second rate where the edge of a load crosses the cell.
RATE_BELOW_DEGREE = 1.5
UNFITTED_LOAD_RATE = 3.5
# The range of the factor by which one step shrinks a whole cell, the cell at a point, and a tip.
CELL_SHRINKING = (0.3, 0.75)
POINT_SHRINKING = (0.01, 0.75)
TIP_SHRINKING = (0.01, 0.4)
# A target's half width, over the height of its cell, and over the size wanted at a point.
HALF_WIDTH_IN_CELL = 0.3
HALF_WIDTH_AT_POINT = 0.7
# Around a target for moments or shear, cells may be this many times larger than at the target.
NEIGHBOUR_SIZE = 2.2
# Round-off in the moments is taken to be this many machine epsilons of D u (degree² / h)².
ROUND_OFF_EPSILONS = 1e3


def targets_for_cells(
    answer: Answer,
    cells: Ints,
    excess: Floats,
    order: int,
    allowed_moment_error: float = np.inf,
    points: Floats | None = None,
    *,
    degree: int | None = None,
) -> RefinementTargets:
    """Find the cell sizes that would bring errors within their tolerance.

    Args:
        answer: The solution whose errors are too large.
        cells: Shape (num_cells,), on this rank.
        excess: Shape (num_cells,), the error in each over what is allowed.
        order: The derivative that the errors are in: DEFLECTION, MOMENTS or SHEAR.
        allowed_moment_error: No cell is made so small that round-off in its moments exceeds this.
        points: Shape (num_cells, 2), if the error matters only at one point of each cell.
        degree: The degree that the errors are of, if it is not the answer's.

    Returns:
        Targets for mesh layers at the tip cells, and for bisection at the others.
    """
    space = answer.response.fields.space
    vertices = space.mesh.cell_vertices(cells)
    sizes = diameters(vertices)
    degree = degree or space.degree
    least_sizes = least_cell_sizes(answer, cells, allowed_moment_error, degree)
    reductions = AIMED_SHARE / np.minimum(excess, 1e12)

    # A tip cell belongs to its vertex with the lowest exponent, or to several if they tie, as the
    # corners of a column's footprint do.
    vertex_exponents = answer.singular_vertices.exponents_at(vertices)
    exponents = vertex_exponents.min(axis=1)
    is_tip_cell = exponents <= SMOOTH_EXPONENT
    rows, tips = np.nonzero((vertex_exponents == exponents[:, None]) & is_tip_cell[:, None])
    tip_rates = np.clip(exponents - order, 1, SMOOTH_EXPONENT)
    tip_sizes = sizes * np.clip(reductions ** (1 / tip_rates), *TIP_SHRINKING)
    tip_sizes = np.maximum(tip_sizes, least_sizes)
    at_tips = RefinementTargets.at_singular_points(vertices[rows, tips], tip_sizes[rows])

    rates = np.full(len(cells), max(degree - RATE_BELOW_DEGREE - order, 1))
    rates[unfitted_load_errors(answer, cells, order) > 0] = max(UNFITTED_LOAD_RATE - order, 1)
    shrinking = CELL_SHRINKING if points is None else POINT_SHRINKING
    new_sizes = np.maximum(sizes * np.clip(reductions ** (1 / rates), *shrinking), least_sizes)
    if points is None:
        centres = vertices.mean(axis=1)
        half_widths = HALF_WIDTH_IN_CELL * space.mesh.determinants[cells] / sizes
    else:
        centres = points
        half_widths = HALF_WIDTH_AT_POINT * new_sizes

    # Where the singular point is mild, a cell may owe much of its error to a curve or to a beam.
    has_other_cause = np.isin(cells, space.mesh.curved) | _touch_beams(answer, cells)
    is_bisected = ~is_tip_cell | (has_other_cause & (exponents > SHEAR))
    targets = [
        at_tips,
        RefinementTargets(centres, half_widths, new_sizes).select(is_bisected),
    ]
    if order != DEFLECTION:
        # The error of the moments in a large cell reaches well into its small neighbours.
        around = RefinementTargets(centres, half_widths + new_sizes, NEIGHBOUR_SIZE * new_sizes)
        targets.append(around.select(is_bisected))
    return RefinementTargets.concatenate(*targets)


def _touch_beams(answer: Answer, cells: Ints) -> Bools:
    """Tell which of the `cells` have a vertex on a beam."""
    structure = answer.problem.structure
    vertices = answer.response.fields.space.mesh.cell_vertices(cells).reshape(-1, 2)
    is_on_beam = np.zeros(len(vertices), bool)
    for beam in structure.beams:
        is_on_beam[beam.line.pieces.near(vertices, structure.boundary.tolerance)[0]] = True
    return is_on_beam.reshape(-1, 3).any(axis=1)


def least_cell_sizes(
    answer: Answer, cells: Ints, allowed_moment_error: float, degree: int | None = None
) -> Floats:
    """Find the cell sizes below which round-off would spoil the moments.

    Args:
        answer: The solution.
        cells: Shape (num_cells,), on this rank.
        allowed_moment_error: In the units of a moment.
        degree: The degree of the next solve, if it is not the answer's.

    Returns:
        Shape (num_cells,).
    """
    fields = answer.response.fields
    structure = answer.problem.structure
    deflections = np.abs(fields.u[fields.space.dofs[cells]]).max(axis=1, initial=0)
    round_off = ROUND_OFF_EPSILONS * np.finfo(float).eps * structure.rigidity * deflections
    sizes = (degree or fields.space.degree) ** 2 * np.sqrt(round_off / allowed_moment_error)
    return np.maximum(sizes, SMALLEST_TARGET * structure.boundary.size)
