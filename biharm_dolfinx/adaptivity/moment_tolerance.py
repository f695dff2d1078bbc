"""Find the peaks, probes and cuts that miss `moment_tol`, and the targets that would mend them.

The moments are unbounded at many singular points, so the largest moment is no scale for their
errors. `moment_tol` is relative to the *typical largest value* instead: the one that is exceeded
on only a small share of the plate. The errors themselves come from the package `recovery`, so the
numbers here decide what is refined and warned of, and no stated error rests on them.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints, chunks
from ..errors import AccuracyWarning, warn
from ..fem import reference
from ..fem.location import PointLocations
from ..geometry.paths import Path
from ..methods.response import Fields
from ..parallel import global_max_abs
from ..planning.refinement_targets import RefinementTargets
from ..recovery import point_values
from ..recovery.answer import Answer, cached_on_answer
from ..recovery.oscillation import inner_crests_radius
from ..recovery.peak_measures import Bays
from ..recovery.peaks import find_peaks, in_discs
from ..recovery.point_errors import errors_at_points, magnitude, round_off_errors
from ..singularities.table import is_at
from ..theory.singular_terms import MOMENTS, SHEAR
from .targets import least_cell_sizes, targets_for_cells

# By definition, the typical largest value is exceeded on this share of the plate's area.
EXCEEDED_SHARE = 0.005
# Chosen by trial: the typical shear is at least the first share of the typical moment over the
# plate's size, and the typical moment is at least the second share of the largest peak.
LEAST_SHEAR_SHARE = 0.1
LEAST_PEAK_SHARE = 0.25
# Chosen by trial: moments below this share of D u / size² are the round-off of a rigid motion.
RIGID_MOTION_MOMENT = 1e-7
# The step of a finite difference in the reference cell. Chosen by trial, to leave three digits.
DIFFERENCE_STEP = 1e-4
# Chosen by trial: a cell is refined if it adds more than this share of what is allowed, to the
# error at a probe or to the error of a peak.
PROBE_MARKING = 0.3
PEAK_MARKING = 0.5
# Chosen by trial: the size of a tip cell, over its distance from a value that misses the tolerance.
TIP_PER_DISTANCE = 0.07
# Safety factor: the size of a tip cell, over the radius of an oscillatory corner's inner crests.
TIP_PER_INNER_CRESTS = 0.9
# Chosen by trial: a cut is judged at so many points, and their mean error may be so many times the
# tolerance. Errors mostly cancel along a cut, those of the shear above all.
STATIONS_PER_CUT = 48
CUT_ALLOWANCES = {MOMENTS: 2, SHEAR: 10}


@dataclass(frozen=True, eq=False)
class MissedTolerance:
    """A value whose error exceeds `moment_tol`.

    Attributes:
        what: The value's name in a warning, which its coordinates follow.
        at: Shape (2,), in the boundary's coordinates.
        relative_error: Its error, over the typical largest value.
        is_probe: Whether it is at a probe, and not a peak.
        is_round_off: Whether round-off causes the error, so that smaller cells would add to it.
        case: The name of its load case or combination, if there are several.
    """

    what: str
    at: Floats
    relative_error: float
    is_probe: bool = False
    is_round_off: bool = False
    case: str | None = None


@cached_on_answer
def typical_moment(answer: Answer) -> float:
    """Find the typical largest moment, which is infinite if the plate does not bend. Collective."""
    fields = answer.response.fields
    structure = answer.problem.structure
    moment = rarely_exceeded(answer, MOMENTS)
    deflection = global_max_abs(fields.space.comm, fields.u)
    noise = RIGID_MOTION_MOMENT * structure.rigidity * deflection / structure.boundary.size**2
    if answer.is_negligible or moment <= noise:
        return np.inf
    # On a raft, a load may bend only its own small neighbourhood.
    peaks = find_peaks(answer)
    for peak in (peaks.sagging, peaks.hogging):
        if peak is not None:
            moment = max(moment, LEAST_PEAK_SHARE * abs(peak.value))
    return moment


@cached_on_answer
def typical_shear(answer: Answer) -> float:
    """Find the typical largest shear, which is infinite if the plate does not bend. Collective."""
    shear = rarely_exceeded(answer, SHEAR)
    # Pure bending has no shear, and still needs a scale for its errors.
    return max(shear, LEAST_SHEAR_SHARE * typical_moment(answer) / answer.problem.boundary.size)


def _typical(answer: Answer, order: int) -> float:
    return typical_moment(answer) if order == MOMENTS else typical_shear(answer)


def _allowed_error(answer: Answer, order: int) -> float:
    return answer.moment_tol * _typical(answer, order)


def rarely_exceeded(answer: Answer, order: int) -> float:
    """Find the magnitude that is exceeded on EXCEEDED_SHARE of the area. Collective.

    Args:
        answer: The solution for one loading.
        order: `MOMENTS` or `SHEAR`.
    """
    fields = answer.response.fields
    space = fields.space
    # Three points in each cell, most of the way from its centre to its vertices.
    points = 1 / 3 + 0.75 * (reference.VERTICES - 1 / 3)
    all_cells = np.arange(len(space.dofs))
    magnitudes = np.empty((len(all_cells), len(points)))
    for chunk in chunks(len(all_cells), 200):
        cells = all_cells[chunk]
        if order == MOMENTS:
            values = fields.moments_across(cells, points)
        else:
            values = _rough_shear(fields, cells, points)
        magnitudes[chunk] = magnitude(values)

    local = np.column_stack([np.nan_to_num(magnitudes).max(axis=1), space.mesh.determinants])
    by_cell, areas = np.concatenate(space.comm.allgather(local)).T
    descending = np.argsort(-by_cell)
    position = np.searchsorted(np.cumsum(areas[descending]), EXCEEDED_SHARE * areas.sum())
    return by_cell[descending[position]]


def _rough_shear(fields: Fields, cells: Ints, points: Floats) -> Floats:
    """Find div M at the same reference points in each cell, by finite differences.

    This is many times quicker than `Fields.shear`, and good enough for a scale. Curved cells are
    taken to be straight. The shape is (num_cells, num_points, 2).
    """
    steps = DIFFERENCE_STEP * np.array([[0, 0], [1, 0], [0, 1]])
    moments = fields.moments_across(cells, (steps[:, None] + points).reshape(-1, 2))
    moments = moments.reshape(len(cells), len(steps), 3 * len(points))
    reference_gradients = (moments[:, 1:] - moments[:, :1]) / DIFFERENCE_STEP
    gradients = fields.space.mesh.inverse_jacobians(cells).mT @ reference_gradients
    # Shape (num_cells, num_points, 3) each, for the components xx, yy and xy.
    along_x, along_y = gradients.reshape(len(cells), 2, len(points), 3).swapaxes(0, 1)
    return along_x[..., [0, 2]] + along_y[..., [2, 1]]


def missed_tolerances(
    answer: Answer, probes: PointLocations | None, bays: Bays = ()
) -> tuple[list[MissedTolerance], RefinementTargets]:
    """Check the peaks, and the moments and shear at probes, against `moment_tol`. Collective.

    Args:
        answer: The solution for one loading.
        probes: The probes, located in its mesh, or None to check the peaks alone.
        bays: The loading's bays. The values over all their patterns are checked too.

    Returns:
        The values that miss the tolerance, which are the same on all ranks, and this rank's
        targets for a finer mesh. Both are empty if the answer has no error estimates.
    """
    if not answer.has_errors:
        return [], RefinementTargets()
    missed, targets = _check_peaks(answer, ())
    if bays:
        over_patterns, pattern_targets = _check_peaks(answer, bays)
        missed += over_patterns
        targets = RefinementTargets.concatenate(targets, pattern_targets)
    if probes is not None and len(probes.counts):
        for order in (MOMENTS, SHEAR):
            at_probes, probe_targets = _check_probes(answer, probes, order, bays)
            missed += at_probes
            targets = RefinementTargets.concatenate(targets, probe_targets)
    return missed, targets


def _errors_of_bays(bays: Bays, locations: PointLocations, order: int) -> Floats:
    """Bound what any pattern adds to the error, for each pair of a point and a cell."""
    errors = np.zeros(len(locations.cells))
    for bay in bays:
        of_bay = errors_at_points(bay.answer, locations.cells, locations.reference_points, order)
        errors += abs(bay.factor) * of_bay
    return errors


def _check_probes(
    answer: Answer, probes: PointLocations, order: int, bays: Bays
) -> tuple[list[MissedTolerance], RefinementTargets]:
    evaluate = point_values.moments if order == MOMENTS else point_values.shear
    bay_errors = _errors_of_bays(bays, probes, order)
    errors = evaluate(answer, probes).errors
    if bays:
        # Where a support fixes the moments, it does so under every pattern.
        errors = np.where(errors == 0, 0, errors + probes.mean(bay_errors))
    allowed = _allowed_error(answer, order)
    if not (errors > allowed).any():
        return [], RefinementTargets()

    points = point_values.coordinates(probes)
    # One entry for each pair of a probe and a cell that contains it.
    cell_errors = errors_at_points(answer, probes.cells, probes.reference_points, order)
    cell_errors += bay_errors
    # On a wall, a beam or a line load the stated error covers the jump, which no mesh takes away.
    has_jump = point_values.on_lines(answer, points, order) & np.isfinite(errors)
    errors = np.where(has_jump, probes.mean(cell_errors), errors)
    is_missed = (errors > allowed) & ~point_values.at_beam_junctions(answer, points)
    is_round_off = probes.mean(round_off_errors(answer, probes.cells, order)) > allowed
    missed = [
        MissedTolerance(
            "the moments at the probe" if order == MOMENTS else "the shear at the probe",
            points[probe],
            answer.moment_tol * errors[probe] / allowed,
            is_probe=True,
            is_round_off=bool(is_round_off[probe]),
        )
        for probe in np.flatnonzero(is_missed)
    ]

    can_be_mended = (is_missed & ~is_round_off)[probes.point_numbers]
    is_marked = can_be_mended & (cell_errors > PROBE_MARKING * allowed)
    cells = probes.cells[is_marked]
    marked_points = points[probes.point_numbers[is_marked]]
    excess = cell_errors[is_marked] / allowed
    at_probes = targets_for_cells(
        answer, cells, excess, order, _allowed_error(answer, MOMENTS), marked_points
    )
    at_tips = _targets_at_nearest_tips(answer, cells, marked_points)
    return missed, RefinementTargets.concatenate(at_probes, at_tips)


def _check_peaks(answer: Answer, bays: Bays) -> tuple[list[MissedTolerance], RefinementTargets]:
    peaks = find_peaks(answer, bays)
    signed = {"sagging moment": peaks.sagging, "hogging moment": peaks.hogging}
    by_name = {name: peak for name, peak in signed.items() if peak is not None}
    values = [peak.value for peak in by_name.values()]
    if peaks.moment is not None and peaks.moment.value not in values:
        by_name["moment"] = peaks.moment
    scale = max([typical_moment(answer), *(abs(peak.value) for peak in by_name.values())])
    allowed = answer.moment_tol * scale
    missed = [
        MissedTolerance(f"the largest {name}, at", peak.at, peak.error / scale)
        for name, peak in by_name.items()
        if peak.error > allowed
    ]
    stress = peaks.stress
    if stress is not None and stress.error > answer.moment_tol * stress.value and scale < np.inf:
        missed.append(
            MissedTolerance("the largest stress, at", stress.at, stress.error / stress.value)
        )
        # The largest stress may be in a thin part, where the moments are far below their peaks.
        allowed = min(allowed / 2, _allowed_error(answer, MOMENTS))
    # Where the plate leaves a rigid wall the moments vary like √r, at a point that no mesh follows.
    # A peak there keeps its stated error, which refinement would hardly lower.
    missed = [miss for miss in missed if not is_at_contact_end(answer, miss.at)]
    if not missed:
        return [], RefinementTargets()

    space = answer.response.fields.space
    is_marked = peaks.indicators > PEAK_MARKING * allowed
    cells = peaks.cells[is_marked]
    if global_max_abs(space.comm, round_off_errors(answer, cells, MOMENTS)) > allowed:
        return [replace(miss, is_round_off=True) for miss in missed], RefinementTargets()
    excess = peaks.indicators[is_marked] / allowed
    in_cells = targets_for_cells(answer, cells, excess, MOMENTS, _allowed_error(answer, MOMENTS))
    at_tips = _targets_at_nearest_tips(answer, cells, space.mesh.cell_vertices(cells).mean(axis=1))
    at_crests = targets_within_inner_crests(answer, cells)
    return missed, RefinementTargets.concatenate(in_cells, at_tips, at_crests)


def targets_within_inner_crests(answer: Answer, cells: Ints) -> RefinementTargets:
    """Shrink those `cells` that touch an oscillatory corner, until no peak is sought in them.

    The moments hardly fade towards such a corner, so a smaller tip cell has no less error. The
    `answer` may be that of a preview.
    """
    vertices = answer.response.fields.space.mesh.cell_vertices(cells).reshape(-1, 2)
    corners = answer.singular_points.oscillatory_points
    tips = vertices[is_at(vertices, corners, answer.problem.boundary)]
    sizes = np.full(len(tips), TIP_PER_INNER_CRESTS * inner_crests_radius(answer))
    return RefinementTargets.at_singular_points(tips, sizes)


def is_at_contact_end(answer: Answer, point: Floats) -> bool:
    """Tell whether a `point` is within `peak_radius` of where an `answer` leaves a rigid wall."""
    return bool(answer.response.fields.are_near_contact_ends(point[None], answer.peak_radius)[0])


def _targets_at_nearest_tips(answer: Answer, cells: Ints, points: Floats) -> RefinementTargets:
    """Shrink the tip cells near a point in each cell, since they spoil the layers next to them."""
    targets, point_numbers = answer.singular_vertices.targets_to_clear(
        points, SHEAR, TIP_PER_DISTANCE, answer.problem.boundary
    )
    least_sizes = least_cell_sizes(answer, cells[point_numbers], _allowed_error(answer, MOMENTS))
    return targets.no_smaller_than(least_sizes)


def stations_along(cuts: list[Path]) -> Floats:
    """Space points evenly along each cut, for `check_cuts`.

    Args:
        cuts: In the boundary's coordinates.

    Returns:
        Shape (num_cuts × STATIONS_PER_CUT, 2), cut by cut.
    """
    stations = [np.empty((0, 2))]
    for cut in cuts:
        piece_ends = np.append(0, np.cumsum(cut.pieces.lengths))
        distances = (np.arange(STATIONS_PER_CUT) + 0.5) / STATIONS_PER_CUT * piece_ends[-1]
        positions = np.interp(distances, piece_ends, np.arange(len(piece_ends)))
        pieces, fractions = np.divmod(positions, 1)
        stations.append(cut.pieces.at(pieces.astype(int), fractions))
    return np.concatenate(stations)


def check_cuts(
    answer: Answer, stations: PointLocations, bays: Bays = ()
) -> tuple[float, RefinementTargets]:
    """Check the mean errors of the moments and the shear along each cut. Collective.

    Stations within `peak_radius` of a point where the shear is unbounded do not count.

    Args:
        answer: The solution for one loading.
        stations: The points of `stations_along`, located in its mesh.
        bays: The loading's bays, whose errors add to its own.

    Returns:
        The worst mean error over what is allowed, and this rank's targets for a finer mesh.
    """
    allowed_moment_error = _allowed_error(answer, MOMENTS)
    worst_excess = 0.0
    targets = []
    for order, allowance in CUT_ALLOWANCES.items():
        allowed = allowance * answer.moment_tol * _typical(answer, order)
        errors = errors_at_points(answer, stations.cells, stations.reference_points, order)
        errors += _errors_of_bays(bays, stations, order)
        of_worst_cut, cells, excess = marked_along_cuts(answer, stations, errors / allowed)
        worst_excess = max(worst_excess, of_worst_cut)
        targets.append(targets_for_cells(answer, cells, excess, order, allowed_moment_error))
    return worst_excess, RefinementTargets.concatenate(*targets)


def marked_along_cuts(
    answer: Answer, stations: PointLocations, excess: Floats
) -> tuple[float, Ints, Floats]:
    """Find the cells to refine along the cuts whose mean error is too large. Collective.

    Args:
        answer: The solution for one loading.
        stations: The points of `stations_along`, located in its mesh.
        excess: The error over what is allowed, for each pair of a station and a cell that has it.

    Returns:
        The mean excess of the worst cut, this rank's cells to refine, and the excess in each.
    """
    points = np.nan_to_num(point_values.coordinates(stations))
    is_excluded = in_discs(points, answer.unbounded_points(SHEAR), answer.peak_radius)
    counts = stations.is_found & ~is_excluded
    excess = excess * counts[stations.point_numbers]
    by_station = np.nan_to_num(stations.mean(excess))
    by_cut = by_station.reshape(-1, STATIONS_PER_CUT).mean(axis=1)

    is_marked = (by_cut > 1)[stations.point_numbers // STATIONS_PER_CUT] & (excess > 1)
    cells, first_entries = np.unique(stations.cells[is_marked], return_index=True)
    return float(by_cut.max()), cells, excess[is_marked][first_entries]


def warn_of(missed: list[MissedTolerance], answer: Answer, advice: str) -> None:
    """Give one warning for all values that miss `moment_tol`, if there are any.

    Args:
        missed: The values. Each point is named once, for the loading in which it is worst.
        answer: Any of their answers, for the tolerance and the user's coordinates.
        advice: The closing sentences of the warning.
    """
    if not missed:
        return
    descriptions: dict[str, str] = {}
    for miss in sorted(missed, key=lambda miss: -miss.relative_error):
        subject = f"{miss.what} {answer.problem.boundary.format_point(miss.at)}"
        loading = f" in {miss.case}" if miss.case else ""
        descriptions.setdefault(subject, f"{subject} by {100 * miss.relative_error:.3g} %{loading}")
    warn(
        f"moment_tol = {answer.moment_tol:g} was not reached. Beside the plate's typical "
        f"largest value, these may be off: {'; '.join(descriptions.values())}. {advice}",
        AccuracyWarning,
    )
