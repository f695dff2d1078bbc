"""Find the largest magnitude of a finite element function, between its nodes too.

The function is first sampled on a lattice in every cell. In the cells that come near the largest
sample, Newton's method then seeks a stationary point inside the cell and one on each facet.
This gives a result's largest deflection. For a nonlinear measure of several fields, such as a
principal moment, see `maximisation`.
"""

from mpi4py import MPI

import numpy as np

from ..arrays import Floats, Ints, chunks
from ..geometry.triangulation import FACETS
from ..parallel import global_max, global_max_abs
from . import reference
from .space import Space

# Chosen by trial: relative differences below this are ties. It is above an iterative solve's error.
TIE = 1e-9
# Safety factor: how far a cell's maximum may lie above its largest sample, as a share of the range
# of its nodal values.
SAMPLING_MARGIN = 0.04
# A cap on the cells that a rank searches. Only a ridge or a plateau has more candidates.
MOST_CELLS = 2000
# Chosen by trial: the most steps of Newton's method, and the step in reference coordinates at which
# it stops.
NEWTON_STEPS = 8
NEWTON_TOLERANCE = 1e-7


def find_peak(space: Space, function: Floats) -> tuple[Floats, float]:
    """Find where a function's magnitude is largest. Collective.

    Args:
        space: The function's space.
        function: Its values at the owned and ghost nodes.

    Returns:
        The point, shape (2,), and the signed value there. Both are the same on all ranks.
    """
    sampled_peaks = _sample_cell_peaks(space, function)
    highest = global_max_abs(space.comm, sampled_peaks)
    cells = np.flatnonzero(sampled_peaks + _margins(space, function) >= (1 - TIE) * highest)
    cells = cells[np.argsort(-sampled_peaks[cells])[:MOST_CELLS]]
    cells, reference_points = _find_candidates(space, function, cells)
    values = space.values([function], cells, reference_points)[:, 0]
    return pick_largest(space.comm, space.push_forward(cells, reference_points), values)


def find_greatest(
    space: Space, function: Floats, cells: Ints, factors: Floats
) -> tuple[Floats, float]:
    """Find the greatest value, with its sign, of a function times a factor by cell. Collective.

    Args:
        space: The function's space.
        function: Its values at the owned and ghost nodes.
        cells: This rank's cells in which to search. Some rank has at least one.
        factors: The factor in each of them, which is not negative.

    Returns:
        The point, shape (2,), and the product there. Both are the same on all ranks.
    """
    # The search is for a magnitude, so it is given a function that is positive everywhere.
    shift = 2 * global_max_abs(space.comm, function)
    sampled = factors * (_sample_cell_peaks(space, function + shift)[cells] - shift)
    highest = float(global_max(space.comm, sampled.max(initial=-np.inf)))
    margins = _margins(space, function)[cells] + TIE * shift
    rows = np.flatnonzero(sampled + factors * margins >= highest)
    rows = rows[np.argsort(-sampled[rows])[:MOST_CELLS]]
    candidates, reference_points = _find_candidates(space, function + shift, cells[rows])
    values = space.values([function], candidates, reference_points)[:, 0]
    values *= np.resize(factors[rows], len(values))
    points = space.push_forward(candidates, reference_points)
    return pick_largest(space.comm, points, values, signed=True)


def pick_largest(
    comm: MPI.Comm, points: Floats, values: Floats, *, signed: bool = False
) -> tuple[Floats, float]:
    """Pick the largest of all ranks' values, in a way that no partition changes. Collective.

    A symmetric plate has several equal peaks. Of values that tie, the leftmost is taken.

    Args:
        comm: The ranks that have candidates.
        points: This rank's candidates, shape (points, 2).
        values: The value at each point.
        signed: Whether to compare the values themselves, and not their magnitudes.

    Returns:
        The chosen point, shape (2,), and its signed value.
    """
    scores = values if signed else np.abs(values)
    highest = float(global_max(comm, scores.max(initial=-np.inf)))
    is_tied = scores >= highest - TIE * abs(highest)
    tied = np.concatenate(comm.allgather(np.c_[points[is_tied], values[is_tied]]))
    x, y, tied_values = tied.T
    # The slight tilt picks the lowest of points that lie above one another.
    chosen = np.argmin(x + 1e-3 * y)
    return tied[chosen, :2], float(tied_values[chosen])


def _lattice_divisions(degree: int) -> int:
    return 1 if degree == 1 else 2 * degree


def _sample_cell_peaks(space: Space, function: Floats) -> Floats:
    table = reference.table_at_lattice(space.degree, _lattice_divisions(space.degree))
    peaks = np.empty(len(space.dofs))
    for chunk in chunks(len(peaks), len(table)):
        peaks[chunk] = np.abs(table @ function.take(space.dofs[chunk]).T).max(axis=0)
    return peaks


def _margins(space: Space, function: Floats) -> Floats:
    """Bound how far the function exceeds its samples in each cell."""
    margins = np.zeros(len(space.dofs))
    if space.degree > 1:
        for chunk in chunks(*space.dofs.shape):
            margins[chunk] = SAMPLING_MARGIN * np.ptp(function.take(space.dofs[chunk]), axis=1)
    return margins


def _find_candidates(space: Space, function: Floats, cells: Ints) -> tuple[Ints, Floats]:
    """Return cells and reference points: the vertices, best samples and stationary points."""
    candidates = [np.tile(vertex, (len(cells), 1)) for vertex in reference.VERTICES]
    if space.degree > 1:
        coefficients = function[space.dofs[cells]]
        divisions = _lattice_divisions(space.degree)
        lattice = reference.lattice(divisions)
        samples = np.abs(coefficients @ reference.table_at_lattice(space.degree, divisions).T)

        # Four searches in each cell start from the best sample: of all, and of each facet.
        on_facets = np.abs(reference.vertex_weights(lattice).T) < 1e-12
        subsets = (slice(None), *on_facets)
        starts = [lattice[subset][samples[:, subset].argmax(axis=1)] for subset in subsets]
        tangents = np.diff(reference.VERTICES[FACETS], axis=1)[:, 0]
        directions = np.repeat(np.append([[0, 0]], tangents, axis=0), len(cells), axis=0)
        stationary_points = _find_stationary_points(
            space, np.tile(coefficients, (4, 1)), np.vstack(starts), directions
        )
        candidates += [starts[0], stationary_points]
    reference_points = np.concatenate(candidates)
    return np.resize(cells, len(reference_points)), reference_points


def _find_stationary_points(
    space: Space, coefficients: Floats, points: Floats, directions: Floats
) -> Floats:
    """Run Newton's method from each point: along its direction, or freely if that is zero."""
    points = points.copy()
    moving = np.arange(len(points))
    for _ in range(NEWTON_STEPS):
        if not len(moving):
            break
        steps = _newton_steps(space, coefficients[moving], points[moving], directions[moving])
        # Dropping negative barycentric coordinates brings a point back into its cell.
        barycentric = np.maximum(reference.vertex_weights(points[moving] - steps), 0)
        moved = barycentric[:, 1:] / barycentric.sum(axis=1, keepdims=True)
        has_moved = np.abs(moved - points[moving]).max(axis=1) >= NEWTON_TOLERANCE
        points[moving] = moved
        moving = moving[has_moved]
    return points


def _newton_steps(space: Space, coefficients: Floats, points: Floats, directions: Floats) -> Floats:
    table = space.element.tabulate(points, 2)
    _, u_s, u_t, u_ss, u_st, u_tt = np.einsum("dpn,pn->dp", table, coefficients)
    ds, dt = directions.T
    with np.errstate(all="ignore"):
        determinant = u_ss * u_tt - u_st**2
        adjugate_gradient = np.c_[u_tt * u_s - u_st * u_t, u_ss * u_t - u_st * u_s]
        free_step = adjugate_gradient / determinant[:, None]
        slope = u_s * ds + u_t * dt
        curvature = u_ss * ds**2 + 2 * u_st * ds * dt + u_tt * dt**2
        facet_step = directions * (slope / curvature)[:, None]
    is_free = ~directions.any(axis=1, keepdims=True)
    return np.clip(np.nan_to_num(np.where(is_free, free_step, facet_step)), -1, 1)
