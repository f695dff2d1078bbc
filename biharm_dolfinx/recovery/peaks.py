"""The largest sagging moment, hogging moment and stress of a plate, with their errors.

Near a point of unbounded moments, a peak would only measure the mesh. So a disc of radius
`answer.peak_radius` about each such point is excluded. The search is ours, in three steps:

1. Survey: sample every cell, for an upper bound on each quantity in it and for its error. The
   largest sample is a lower bound on the peak.
2. Search the cells whose upper bound, with its error, reaches that lower bound
   (`fem.maximisation`). This finds the peak, and tightens those cells' bounds.
3. The peak's error is the most by which any cell's bound, with its error, exceeds it.

With *bays*, which are regions that may be loaded or not, the quantity at each point is its worst
over all their patterns (`peak_measures`), and the bays' errors add to that of the fully loaded
plate.

An `answer` is one solved load case, with a solution of a lower degree that gives the errors. A *tip
cell* is one that touches a singular point. `results` reports the peaks, and `adaptivity` refines
the cells that contribute to their errors.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Bools, Floats, Ints, chunks, norm
from ..fem import reference
from ..fem.extrema import pick_largest
from ..fem.maximisation import MaximumSearch, chebyshev_grid
from ..geometry.triangulation import diameters
from ..mesh.distributed import PlateMesh, cached_on_mesh
from ..parallel import collective_errors, global_max
from ..planning.singular_vertices import SingularVertices
from ..singularities.table import is_at
from ..theory.singular_terms import MOMENTS, SHEAR, SMOOTH_EXPONENT
from . import oscillation, support_conditions
from .answer import Answer, cached_on_answer
from .peak_measures import (
    HOGGING,
    MEMBRANE_CHANNELS,
    SAGGING,
    STRESS,
    STRESS_CHANNEL,
    Bays,
    PeakMeasure,
)
from .point_errors import SAFETY_FACTORS, cell_errors, magnitude, sample_rule, tip_factors
from .unfitted_loads import unfitted_load_errors

# Derived: the von Mises norm of a tensor is at most this times its largest principal value.
VON_MISES_BOUND = np.sqrt(3)
TINY = float(np.finfo(float).tiny)

# The remaining constants were chosen by trial.
# The most cells that a rank searches for one kind of peak. A ridge or a constant field has more
# candidates, which are then all alike.
MAX_SEARCHED_CELLS = 3000
# Between its samples, a cell may exceed the largest of them by this fraction of their range.
OVERSHOOT = 0.2
# A curved cell may reach beyond its vertices by this fraction of its diameter.
CURVED_CELL_BULGE = 0.2
# A search stops within the larger of these fractions, of the cell's error and of `moment_tol`.
SEARCH_SLACK_OVER_ERROR = 0.05
SEARCH_SLACK_OVER_TOLERANCE = 0.01
# Peaks that differ by less than the first fraction tie, as in a symmetric plate. Within the
# second, they are the same peak seen from two cells.
TIE_TOLERANCE = 1e-6
SAME_PEAK_TOLERANCE = 1e-9
# A peak is at a vertex if it is within this fraction of the cell's diameter from it.
AT_VERTEX = 1e-3
# A sample inside a disc counts for the error by its squared distance from the centre, in radii, but
# for at least the first number. All samples of a cell that a disc reaches count for the second.
MIN_IMPORTANCE_IN_DISC = 0.2
IMPORTANCE_BESIDE_DISC = 0.55
# Where the moments are bounded at a singular point but its exponent is below the first number, they
# only creep towards their value there. The point then adds to a tip cell's error at most the second
# number times the cell's change between the degrees.
SLOW_EXPONENT = 2.6
MAX_TIP_FACTOR_IF_BOUNDED = 3.0


@dataclass(frozen=True, eq=False)
class Extreme:
    """One peak.

    Attributes:
        at: Shape (2,), in the boundary's coordinates.
        value: The moment or the stress, with its sign.
        error: An estimate of the value's error, or NaN if there is none.
        loaded_bays: The numbers of the bays that are loaded to give it.
    """

    at: Floats
    value: float
    error: float
    loaded_bays: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Peaks:
    """All the peaks of one answer. A peak that does not exist is None.

    Attributes:
        moment: The principal moment of largest magnitude, if the moments are bounded.
        stress: The largest von Mises stress, if the moments are bounded and there is a thickness.
        sagging: The greatest principal moment outside the excluded discs.
        hogging: The least principal moment outside the excluded discs.
        cells: This rank's cells that contribute to the errors. A cell may occur twice.
        indicators: The contribution of each of the `cells`, in the units of a moment.
    """

    moment: Extreme | None = None
    stress: Extreme | None = None
    sagging: Extreme | None = None
    hogging: Extreme | None = None
    cells: Ints = field(default_factory=lambda: np.empty(0, int))
    indicators: Floats = field(default_factory=lambda: np.empty(0))


class SearchedRegion(NamedTuple):
    """The part of this rank's mesh that is searched. A *row* is a position in `cells`.

    Attributes:
        cells: Shape (num_cells,). The cells that are not wholly excluded.
        discs: Shape (num_cells, max_discs, 2). The centres of the discs near each, padded with NaN.
    """

    cells: Ints
    discs: Floats


class _Survey(NamedTuple):
    """What the samples show of each kind of peak.

    Attributes:
        lower_bounds: Shape (num_kinds,). The largest sample.
        upper_bounds: Shape (num_kinds, num_cells). A value that the cell does not reach.
        errors: Shape (num_kinds, num_cells). The discretisation error in the cell.
    """

    lower_bounds: Floats
    upper_bounds: Floats
    errors: Floats


class _Candidates(NamedTuple):
    """Points that may be peaks: the row, kind and reference coordinates of each."""

    rows: Ints
    kinds: Ints
    reference_points: Floats


class _TipCells(NamedTuple):
    """What singular points mean for the searched cells.

    Attributes:
        factors: Shape (num_cells,). The error that they add, over the cell's largest change.
        fixed_rows: The rows of cells at corners where the supports and forces fix the moments.
        fixed_corners: The number of that corner, for each of the `fixed_rows`.
        fixed_vertices: Which vertex of its cell that corner is.
    """

    factors: Floats
    fixed_rows: Ints
    fixed_corners: Ints
    fixed_vertices: Ints


class _SearchResult(NamedTuple):
    """The peaks of one search by their kind, and its `cells` and `indicators` as in `Peaks`."""

    extremes: dict[int, Extreme]
    cells: Ints
    indicators: Floats


def find_peaks(answer: Answer, bays: Bays = ()) -> Peaks:
    """Find the peaks of the moments and the stress. Collective.

    Args:
        answer: The solution, with all its bays loaded.
        bays: The bays over whose patterns to search.

    Returns:
        The peaks, which are the same on every rank, and this rank's error indicators. Below degree
        3 there are no peaks.
    """
    return _cached_peaks(answer, bays)


@cached_on_answer
def _cached_peaks(answer: Answer, bays: Bays) -> Peaks:
    if answer.response.fields.space.degree < 3:
        return Peaks()
    structure = answer.problem.structure
    unbounded = answer.unbounded_points()
    # An oscillatory corner counts only for the sign of its outermost crest.
    oscillatory = answer.singular_points.oscillatory_points
    sags = oscillation.outer_crest_sags(answer, oscillatory)
    excluded_corners = {SAGGING: ~sags, HOGGING: sags}
    if not len(unbounded) and structure.material.thickness is not None:
        excluded_corners[STRESS] = np.zeros(len(sags), bool)

    # Kinds that exclude the same corners share a search. Mostly that is all of them.
    groups: dict[bytes, list[int]] = {}
    for kind, is_excluded in excluded_corners.items():
        groups.setdefault(is_excluded.tobytes(), []).append(kind)
    extremes: dict[int, Extreme] = {}
    results = []
    for kinds in groups.values():
        centres = np.concatenate([unbounded, oscillatory[excluded_corners[kinds[0]]]])
        measure = PeakMeasure(answer, bays, has_stress=STRESS in kinds)
        result = _find_outside_discs(measure, centres, kinds)
        extremes |= result.extremes
        results.append(result)

    sagging = extremes.get(SAGGING)
    hogging = extremes.get(HOGGING)
    return Peaks(
        moment=None if len(unbounded) else _larger_in_magnitude(sagging, hogging),
        stress=extremes.get(STRESS),
        sagging=sagging,
        hogging=hogging,
        cells=np.concatenate([result.cells for result in results]),
        indicators=np.concatenate([result.indicators for result in results]),
    )


def in_discs(points: Floats, centres: Floats, radius: float) -> Bools:
    """Tell which points are within a radius of any centre.

    Args:
        points: Shape (num_points, 2).
        centres: Shape (num_discs, 2).
        radius: The radius of every disc.

    Returns:
        Shape (num_points,).
    """
    is_inside = np.zeros(len(points), bool)
    if len(points) and len(centres):
        tree = shapely.STRtree(shapely.points(centres))
        is_inside[tree.query(shapely.points(points), "dwithin", radius)[0]] = True
    return is_inside


def _find_outside_discs(measure: PeakMeasure, centres: Floats, kinds: list[int]) -> _SearchResult:
    """Find some kinds of peak outside the discs about the centres. Collective."""
    answer = measure.answer
    fields = answer.response.fields
    comm = fields.space.mesh.comm
    region = _searched_region(answer, centres)
    tips = _tip_cells(answer, region.cells, centres)
    floors = _floors(measure)
    # The stress calls for the thickness, and a user's callable may fail on one rank alone.
    with collective_errors(comm):
        survey = _survey(measure, region, tips.factors, floors)
    survey = survey._replace(lower_bounds=global_max(comm, survey.lower_bounds))
    with collective_errors(comm):
        candidates = _search(measure, region, survey, kinds)
        # The search interpolates, so evaluate the solution itself at the points that it found.
        cells = region.cells[candidates.rows]
        channels = measure.at(cells, candidates.reference_points)
        corner_channels = measure.at(
            region.cells[tips.fixed_rows], reference.VERTICES[tips.fixed_vertices]
        )
    points = fields.space.mesh.push_forward(cells, candidates.reference_points)

    # Corners at which the moments are known exactly compete with those points.
    under_forces = support_conditions.moments_under_corner_forces(answer)
    corner_points = answer.problem.boundary.points[tips.fixed_corners]
    corner_channels[:, :3] = under_forces.values[tips.fixed_corners]
    # A bay has no force on a corner, and so no moments there.
    corner_channels[:, measure.bay_channels] = 0
    values = measure(channels[:, None], candidates.kinds)[:, 0]

    extremes = {}
    indicators = np.zeros(len(region.cells))
    most_candidates = global_max(comm, np.bincount(candidates.kinds, minlength=3).astype(float))
    for kind in np.flatnonzero(most_candidates).tolist():
        of_kind = candidates.kinds == kind
        corner_values = measure(corner_channels[:, None], np.full(len(corner_points), kind))[:, 0]
        corner_errors = under_forces.errors[tips.fixed_corners]
        if kind == STRESS:
            corner_errors = corner_errors * (VON_MISES_BOUND * corner_channels[:, STRESS_CHANNEL])
        rivals = np.concatenate([points[of_kind], corner_points])
        at, peak = pick_largest(
            comm, rivals, np.append(values[of_kind], corner_values), signed=True
        )
        at_peak = np.concatenate([channels[of_kind], corner_channels])[(rivals == at).all(axis=1)]

        # The true peak may be higher in any cell or corner, or lower where this one was found.
        errors = survey.errors[kind]
        excess = np.maximum(survey.upper_bounds[kind] + errors - peak, 0)
        is_at_peak = values[of_kind] >= peak - SAME_PEAK_TOLERANCE * abs(peak)
        peak_rows = np.append(
            candidates.rows[of_kind][is_at_peak], _tip_cells_at(answer, region, tips, at)
        )
        excess[peak_rows] = np.maximum(excess[peak_rows], errors[peak_rows])
        np.maximum.at(excess, tips.fixed_rows, corner_values + corner_errors - peak)
        error = float(global_max(comm, excess.max(initial=0))) if answer.has_errors else np.nan
        # Adding 0.0 turns -0.0 into 0.0.
        value = -peak + 0.0 if kind == HOGGING else peak
        extremes[kind] = Extreme(at, value, error, _loaded_bays(measure, at_peak, kind))

        # An excess of stress is weighed as the moment that would give it.
        as_moment = excess * survey.errors[SAGGING] / np.maximum(errors, TINY)
        indicators = np.maximum(indicators, as_moment)
    contributes = indicators > 0
    return _SearchResult(extremes, region.cells[contributes], indicators[contributes])


def _tip_cells_at(answer: Answer, region: SearchedRegion, tips: _TipCells, point: Floats) -> Ints:
    """Find the rows of the tip cells that have a vertex at a `point`.

    At a singular point, one cell's change between the degrees may be small by chance. So a peak
    there takes the largest error of them all, as a probe does.
    """
    rows = np.flatnonzero(tips.factors)
    vertices = answer.response.fields.space.mesh.cell_vertices(region.cells[rows])
    return rows[(norm(vertices - point) <= AT_VERTEX * diameters(vertices)[:, None]).any(axis=1)]


def _loaded_bays(measure: PeakMeasure, channels: Floats, kind: int) -> tuple[int, ...]:
    """Find the worst pattern at a peak, given its channels on the ranks that have it."""
    if not measure.bays:
        return ()
    comm = measure.answer.response.fields.space.comm
    is_unloaded = measure.unloaded_bays(np.concatenate(comm.allgather(channels))[0], kind)
    numbers = np.array([bay.number for bay in measure.bays])
    return tuple(numbers[~is_unloaded].tolist())


def _searched_region(answer: Answer, centres: Floats) -> SearchedRegion:
    """Leave out the cells that one disc covers, and those in the inner crests of a corner."""
    mesh = answer.response.fields.space.mesh
    cells, discs = cells_outside_discs(mesh, centres, answer.peak_radius)
    is_kept = ~oscillation.in_inner_crests(answer, cells)
    return SearchedRegion(cells[is_kept], discs[is_kept])


@cached_on_mesh
def cells_outside_discs(mesh: PlateMesh, centres: Floats, radius: float) -> SearchedRegion:
    """Find this rank's cells of a `mesh` that no disc of a `radius` about `centres` covers."""
    cell_count = len(mesh.cells)
    if not len(centres):
        return SearchedRegion(np.arange(cell_count), np.empty((cell_count, 0, 2)))
    vertices = mesh.cell_vertices()
    bulges = np.zeros(cell_count)
    bulges[mesh.curved] = CURVED_CELL_BULGE * diameters(vertices[mesh.curved])
    lower_left = vertices.min(axis=1) - (radius + bulges)[:, None]
    upper_right = vertices.max(axis=1) + (radius + bulges)[:, None]
    boxes = shapely.box(*lower_left.T, *upper_right.T)
    # Pairs of a cell and a disc that may reach it, sorted by cell.
    cells, disc_numbers = shapely.STRtree(shapely.points(centres)).query(boxes)
    furthest = norm(vertices[cells] - centres[disc_numbers, None]).max(axis=1) + bulges[cells]
    is_kept = np.bincount(cells[furthest < radius], minlength=cell_count) == 0
    disc_numbers = disc_numbers[is_kept[cells]]
    cells = cells[is_kept[cells]]
    slots = np.arange(len(cells)) - np.searchsorted(cells, cells)
    discs = np.full((cell_count, slots.max(initial=-1) + 1, 2), np.nan)
    discs[cells, slots] = centres[disc_numbers]
    return SearchedRegion(np.flatnonzero(is_kept), discs[is_kept])


def _tip_cells(answer: Answer, cells: Ints, centres: Floats) -> _TipCells:
    """Find what singular points add to the cells' errors, and where the moments are fixed.

    At a singular point, bounded moments tend to a value that the supports fix, or to a mean of
    their values around it. However slowly they get there, they reach no new extreme on the way,
    other than the fixed value.
    """
    boundary = answer.problem.boundary
    cell_vertices = answer.response.fields.space.mesh.cell_vertices(cells)
    exponents = answer.singular_vertices.exponents_at(cell_vertices)
    rows, vertices = np.nonzero(exponents < SMOOTH_EXPONENT)
    # The arrays below have an entry for each pair of a cell and such a vertex of it.
    no_entries = np.empty(0, int)
    if not len(rows):
        return _TipCells(np.zeros(len(cells)), no_entries, no_entries, no_entries)
    points = cell_vertices[rows, vertices]
    is_centre = is_at(points, centres, boundary)
    # About the centre of a disc, the nearest points that count are on its rim.
    nearest = points + np.outer(is_centre, [answer.peak_radius, 0])
    factors = tip_factors(answer, cells[rows], nearest, MOMENTS)[np.arange(len(rows)), vertices]
    is_slow = (exponents[rows, vertices] < SLOW_EXPONENT) & ~is_centre
    factors[is_slow] = np.minimum(factors[is_slow], MAX_TIP_FACTOR_IF_BOUNDED)

    # The moments in a cusp are fitted at a lower degree, so most of their change is not the
    # singular point's. At a mild point, the cells beside the cusp speak for it.
    mesh = answer.response.fields.space.mesh
    if len(mesh.curved):
        in_cusp = np.isin(cells[rows], mesh.curved[mesh.cusp_vertices >= 0])
        factors[in_cusp & (exponents[rows, vertices] >= SHEAR)] = 0

    corners = SingularVertices(boundary.points, boundary.angles).numbers_at(points)
    at_corner = np.flatnonzero((corners >= 0) & ~is_centre)
    fixed = no_entries
    if len(at_corner):
        conditions = support_conditions.at_corners(answer, corners[at_corner])
        fixed = at_corner[~support_conditions.projectors(conditions).any(axis=(1, 2))]
        factors[fixed] = 0
    cell_factors = np.zeros(len(cells))
    np.maximum.at(cell_factors, rows, factors)
    fixed = fixed[~in_discs(points[fixed], centres, answer.peak_radius)]
    return _TipCells(cell_factors, rows[fixed], corners[fixed], vertices[fixed])


def _survey(
    measure: PeakMeasure, region: SearchedRegion, tip_cell_factors: Floats, floors: Floats
) -> _Survey:
    """Sample every cell of the region, to bound each kind of peak on this rank."""
    answer = measure.answer
    reference_points = sample_rule().points
    kind_count = 3 if measure.has_stress else 2
    cell_count = len(region.cells)
    lower_bounds = np.full(kind_count, -np.inf)
    upper_bounds = np.zeros((kind_count, cell_count))
    errors = np.zeros((kind_count, cell_count))
    values_per_sample = max(4, region.discs.shape[1], measure.channel_count)
    for chunk in chunks(cell_count, len(reference_points) * values_per_sample):
        cells = region.cells[chunk]
        channels = measure.across(cells, reference_points)
        clearances = _sample_clearances(answer, cells, region.discs[chunk])
        if answer.has_errors:
            # The error is largest at a mesh layer's inner vertices, which may be deep inside a
            # disc. A peak on the disc's rim is at none of them.
            cell_importance = np.where(clearances.min(axis=1) < 1, IMPORTANCE_BESIDE_DISC, 1)
            importance = np.maximum(clearances, MIN_IMPORTANCE_IN_DISC) * cell_importance[:, None]
            errors[:, chunk] = _errors_by_kind(
                measure, cells, channels, importance, tip_cell_factors[chunk]
            )
        for kind in range(kind_count):
            values = measure.above(channels, kind, floors[kind])
            largest_outside = values[clearances == 1].max(initial=-np.inf)
            lower_bounds[kind] = max(lower_bounds[kind], largest_outside)
            largest = values.max(axis=1)
            upper_bounds[kind, chunk] = (1 + OVERSHOOT) * largest - OVERSHOOT * values.min(axis=1)
    return _Survey(lower_bounds, upper_bounds, errors)


def _floors(measure: PeakMeasure) -> Floats:
    """Return what each kind of peak surely reaches: that with all bays loaded. Collective."""
    floors = np.full(3, -np.inf)
    if measure.bays:
        loaded = find_peaks(measure.answer)
        by_kind = {SAGGING: loaded.sagging, HOGGING: loaded.hogging, STRESS: loaded.stress}
        for kind, peak in by_kind.items():
            if peak is not None:
                floors[kind] = -peak.value if kind == HOGGING else peak.value
    return floors


def _errors_by_kind(
    measure: PeakMeasure, cells: Ints, channels: Floats, importance: Floats, at_tips: Floats
) -> Floats:
    """Estimate the error of each kind of measure in some cells: shape (num_kinds, num_cells)."""

    def moment_errors(answer: Answer, samples: Floats) -> Floats:
        estimates = cell_errors(answer, cells, MOMENTS, samples, importance)
        load_errors = unfitted_load_errors(answer, cells, MOMENTS)
        return estimates.errors + (estimates.largest_changes * at_tips + load_errors)

    answer = measure.answer
    errors = moment_errors(answer, channels[..., :3])
    changes = channels[..., measure.bay_channels]
    for position, bay in enumerate(measure.bays):
        samples = changes[..., 3 * position : 3 * position + 3] / -bay.factor
        errors += abs(bay.factor) * moment_errors(bay.answer, samples)
    if not measure.has_stress:
        return np.array([errors, errors])

    on_faces = errors
    if measure.has_membrane:
        assert answer.low_degree is not None
        low = measure.stress_channels_across(cells, sample_rule().points, answer.low_degree.fields)
        membrane_changes = magnitude(channels[..., MEMBRANE_CHANNELS] - low[..., 1:]).max(axis=1)
        on_faces = errors + (SAFETY_FACTORS[MOMENTS] + at_tips) * membrane_changes
    stress_errors = channels[..., STRESS_CHANNEL].max(axis=1) * (VON_MISES_BOUND * on_faces)
    return np.array([errors, errors, stress_errors])


def _sample_clearances(answer: Answer, cells: Ints, discs: Floats) -> Floats:
    """Return each sample's squared distance from a disc's centre, in radii: 1 outside all discs."""
    reference_points = sample_rule().points
    clearances = np.ones((len(cells), len(reference_points)))
    near_disc = np.flatnonzero(np.isfinite(discs[:, :1, 0]).any(axis=1))
    if len(near_disc):
        mesh = answer.response.fields.space.mesh
        points = mesh.push_across(cells[near_disc], reference_points)
        offsets = points[:, :, None] - discs[near_disc, None]  # (cell, sample, disc, 2)
        squares = (offsets[..., 0] ** 2 + offsets[..., 1] ** 2) / answer.peak_radius**2
        clearances[near_disc] = np.fmin.reduce(squares, axis=2, initial=1)
    return clearances


def _search(
    measure: PeakMeasure, region: SearchedRegion, survey: _Survey, wanted: list[int]
) -> _Candidates:
    """Search the cells that may hold a peak, and return this rank's best points of each kind.

    This tightens `survey.upper_bounds` in place.
    """
    answer = measure.answer
    fields = answer.response.fields
    upper_bounds = survey.upper_bounds
    kind_count = len(upper_bounds)
    # A cell that stays below its floor holds no peak, even with its error.
    floors = survey.lower_bounds[:, None] - survey.errors
    scales = np.abs(np.nan_to_num(survey.lower_bounds, neginf=0))
    scales[:STRESS] = scales[:STRESS].max()
    slack = np.maximum(
        SEARCH_SLACK_OVER_ERROR * survey.errors,
        SEARCH_SLACK_OVER_TOLERANCE * answer.moment_tol * scales[:, None],
    )

    # A task is a pair of a kind and a row. The most promising come first.
    ranking = np.argsort(-upper_bounds, axis=1)[:, :MAX_SEARCHED_CELLS]
    is_promising = (upper_bounds >= floors) & np.isin(np.arange(kind_count), wanted)[:, None]
    positions, kinds = np.nonzero(np.take_along_axis(is_promising, ranking, axis=1).T)
    rows = ranking[kinds, positions]

    grid_points = chebyshev_grid(fields.space.degree)[0]
    best_points = np.empty((len(rows), 2))
    best_values = np.empty(len(rows))
    # The second argument is a rough count of the numbers that one task holds. It sizes the chunks.
    for chunk in chunks(len(rows), 5 * (region.discs.shape[1] + 5) ** 2 + 100 * len(measure.bays)):
        tasks = (kinds[chunk], rows[chunk])
        distinct_rows, cell_of_task = np.unique(rows[chunk], return_inverse=True)
        cells = region.cells[distinct_rows]
        channels = measure.across(cells, grid_points)
        discs = region.discs[distinct_rows]
        search = MaximumSearch(fields.space.mesh, cells, channels, discs, answer.peak_radius)
        maxima = search.largest(measure, cell_of_task, kinds[chunk], floors[tasks], slack[tasks])
        best_points[chunk], best_values[chunk], upper_bounds[tasks] = maxima

    leading = np.full(kind_count, -np.inf)
    np.maximum.at(leading, kinds, best_values)
    thresholds = leading[kinds] - TIE_TOLERANCE * np.abs(leading[kinds])
    is_leading = np.isfinite(best_values) & (best_values >= thresholds)
    return _Candidates(rows[is_leading], kinds[is_leading], best_points[is_leading])


def _larger_in_magnitude(sagging: Extreme | None, hogging: Extreme | None) -> Extreme | None:
    """Choose between the two peaks, with an error that allows for the other being the larger."""
    if sagging is None or hogging is None:
        return None
    hogging_governs = sagging.value + hogging.value < -TIE_TOLERANCE * sagging.value
    larger = hogging if hogging_governs else sagging
    smaller = sagging if hogging_governs else hogging
    error = np.maximum(larger.error, abs(smaller.value) + smaller.error - abs(larger.value))
    return replace(larger, error=float(error))
