"""The largest moments and stress, with their errors. Everything here is collective."""

import numpy as np
import shapely

from ..arrays import Floats, Ints, chunks, norm
from ..fem.extremes import first_of_largest
from ..fem.zoom import Search, grid, places_across
from ..geometry.terms import MOMENTS
from ..geometry.triangulation import diameters
from ..parallel import greatest
from ..planning.tips import Tips
from . import conditions
from .answer import Answer, Extreme, Peaks
from .local import cell_errors, sampled, samples, tip_factors
from .readings import cell_sections
from .strays import stray_errors

SAGGING, HOGGING, STRESS = range(3)
# Of each kind, on one rank. A ridge or a constant field has more, which are then all alike.
MOST_CANDIDATES = 3000


def peaks(answer: Answer) -> Peaks:
    """Below degree 3 there are none, and where moments are unbounded no `moment` or `stress`."""
    if answer.known_peaks is None:
        has_some = answer.response.fields.space.degree > 2
        answer.known_peaks = _found(answer) if has_some else Peaks()
    return answer.known_peaks


def _found(answer: Answer) -> Peaks:
    space, structure = answer.response.fields.space, answer.problem.structure
    mesh, comm, centres = space.mesh, space.comm, answer.unbounded()
    has_stress = not len(centres) and structure.material.thickness is not None
    cells, discs = _outside_discs(answer, centres)
    lowest, tops, errors = _survey(answer, cells, discs, 2 + has_stress)
    lowest = greatest(comm, lowest)

    order = np.argsort(-tops, axis=1)[:, :MOST_CANDIDATES]
    reaching = np.take_along_axis(tops + np.nan_to_num(errors), order, axis=1) >= lowest[:, None]
    kinds, rows = np.nonzero(reaching)[0], order[reaching]
    used, rows = np.unique(rows, return_inverse=True)
    points = grid(space.degree)[0]
    values = _channels(answer, cells[used], points, has_stress)
    search = Search(mesh, cells[used], values, discs[used], answer.peak_radius)
    tops[kinds, used[rows]] = -np.inf
    rows, kinds, within, best, bounds = search.largest(_measure, rows, kinds)
    np.maximum.at(tops, (kinds, used[rows]), bounds)

    leading = np.full(len(tops), -np.inf)
    np.maximum.at(leading, kinds, best)
    close = np.isfinite(best) & (best >= leading[kinds] - 1e-6 * np.abs(leading[kinds]))
    rows, kinds, within = used[rows[close]], kinds[close], within[close]
    places = mesh.places(cells[rows], within)
    exact = answer.response.fields.moments(cells[rows], within)
    if has_stress:
        exact = np.c_[exact, _per_moment(answer, cells[rows], places)]
    best = _measure(exact[:, None], kinds)[:, 0]

    found: list[Extreme | None] = [None] * 3
    doubts = []
    for kind in np.flatnonzero(np.isfinite(greatest(comm, leading))):
        own = kinds == kind
        at, value = first_of_largest(comm, places[own], best[own], signed=True)
        # The true peak may be higher elsewhere, or lower here.
        excess = tops[kind] + errors[kind] - value
        winners = rows[own][best[own] >= value - 1e-9 * abs(value)]
        excess[winners] = np.maximum(excess[winners], errors[kind, winners])
        error = float(greatest(comm, np.nan_to_num(excess, neginf=0).max(initial=0)))
        error = np.nan if answer.coarse is None or answer.error_estimate is None else error
        found[kind] = Extreme(at, -value + 0.0 if kind == HOGGING else value, error)
        # Stress is weighed as the moment that would give it.
        share = np.divide(errors[0], errors[kind], out=0 * excess, where=errors[kind] > 0)
        doubts.append(np.nan_to_num(excess * share, neginf=0))
    sagging, hogging, stress = found
    moment = None if len(centres) else _dominant(sagging, hogging)
    worst = np.max(doubts, axis=0) if doubts else np.zeros(len(cells))
    return Peaks(moment, stress, sagging, hogging, cells[worst > 0], worst[worst > 0])


def _dominant(sagging: Extreme | None, hogging: Extreme | None) -> Extreme | None:
    if sagging is None or hogging is None:
        return None
    one, other = sagging, hogging
    if sagging.value + hogging.value < -1e-6 * sagging.value:
        one, other = other, one
    error = np.maximum(one.error, abs(other.value) + other.error - abs(one.value))
    return Extreme(one.at, one.value, float(error))


def _measure(channels: Floats, kinds: Ints) -> Floats:
    """From (row, point, channel): each row's kind of value, signed so that more is worse."""
    xx, yy, xy = channels[..., 0], channels[..., 1], channels[..., 2]
    mean, squared = (xx + yy) / 2, (xx - yy) ** 2 / 4 + xy**2
    values = np.sqrt(squared) + mean * np.where(kinds == HOGGING, -1, 1)[:, None]
    if channels.shape[-1] > 3:
        stress = channels[..., 3] * np.sqrt(mean**2 + 3 * squared)
        values = np.where((kinds == STRESS)[:, None], stress, values)
    return values


def _per_moment(answer: Answer, cells: Ints, places: Floats) -> Floats:
    """Stress over moment at places (cell, ..., 2), or 0 in a section with no thickness."""
    numbers, found = cell_sections(answer, cells), np.empty(places.shape[:-1])
    for number in np.unique(numbers):
        thickness = answer.problem.structure.sections[number].thickness(places[numbers == number])
        found[numbers == number] = np.nan_to_num(6 / thickness**2)
    return found


def _channels(answer: Answer, cells: Ints, points: Floats, has_stress: bool) -> Floats:
    """The moments at the same points of each cell, and what turns them into stress."""
    fields = answer.response.fields
    mesh, moments = fields.space.mesh, fields.moments_across(cells, points)
    if not has_stress:
        return moments
    factors = _per_moment(answer, cells, places_across(mesh, cells, points))
    return np.concatenate([moments, factors[..., None]], axis=2)


def _outside_discs(answer: Answer, centres: Floats) -> tuple[Ints, Floats]:
    """The cells that no one disc covers, and the centres of those that reach each, then NaN."""
    mesh, radius = answer.response.fields.space.mesh, answer.peak_radius
    count = len(mesh.cells)
    if not len(centres):
        return np.arange(count), np.empty((count, 0, 2))
    corners = mesh.corners()
    bulge = np.zeros(count)
    bulge[mesh.curved] = 0.2 * diameters(corners[mesh.curved])
    low = corners.min(axis=1) - (radius + bulge)[:, None]
    high = corners.max(axis=1) + (radius + bulge)[:, None]
    cells, near = shapely.STRtree(shapely.points(centres)).query(shapely.box(*low.T, *high.T))
    furthest = norm(corners[cells] - centres[near, None]).max(axis=1) + bulge[cells]
    kept = np.bincount(cells[furthest < radius], minlength=count) == 0
    cells, near = cells[kept[cells]], near[kept[cells]]
    slots = np.arange(len(cells)) - np.searchsorted(cells, cells)
    discs = np.full((count, slots.max(initial=-1) + 1, 2), np.nan)
    discs[cells, slots] = centres[near]
    return np.flatnonzero(kept), discs[kept]


def _survey(
    answer: Answer, cells: Ints, discs: Floats, count: int
) -> tuple[Floats, Floats, Floats]:
    """For each kind: a value that is reached, and by cell one that is not, and its error."""
    points, has_stress = samples()[0], count > STRESS
    lowest, (tops, errors) = np.full(count, -np.inf), np.empty((2, count, len(cells)))
    mesh, changes = answer.response.fields.space.mesh, np.empty(len(cells))
    for part in chunks(len(cells), len(points) * max(4, discs.shape[1])):
        own = cells[part]
        channels = sampled(answer.response.fields, own, MOMENTS)
        errors[:, part], changes[part] = cell_errors(answer, own, MOMENTS, channels)
        allowed = np.ones(channels.shape[:2], bool)
        if len(near := np.flatnonzero(np.isfinite(discs[part, :1, 0]).any(axis=1))):
            gaps = places_across(mesh, own[near], points)[:, :, None] - discs[part][near, None]
            allowed[near] = ~(np.square(gaps) @ [1, 1] < answer.peak_radius**2).any(axis=2)
        if has_stress:
            factors = _per_moment(answer, own, places_across(mesh, own, points))
            channels = np.concatenate([channels, factors[..., None]], axis=2)
            errors[STRESS, part] = factors.max(axis=1)
        for kind in range(count):
            values = _measure(channels, np.full(len(own), kind))
            lowest[kind] = max(lowest[kind], values[allowed].max(initial=-np.inf))
            tops[kind, part] = values.max(axis=1) + 0.2 * np.ptp(values, axis=1)
    if answer.coarse is not None:
        errors[:STRESS] += changes * _tip_factors(answer, cells) + stray_errors(answer, cells, 2)
    errors[STRESS:] *= np.sqrt(3) * errors[0]
    return lowest, tops, errors


def _tip_factors(answer: Answer, cells: Ints) -> Floats:
    """Moments that fall to 0 at a corner have their peak elsewhere, however slowly they fall."""
    corners = answer.response.fields.space.mesh.corners(cells)
    factors = tip_factors(answer, cells, None, MOMENTS)
    rows, vertices = np.nonzero(factors)
    if not len(rows):
        return np.zeros(len(cells))
    tips, boundary = corners[rows, vertices], answer.problem.boundary
    hidden = answer.is_unbounded_at(tips, MOMENTS)
    outside = tips[hidden] + [answer.peak_radius, 0]
    at_rim = tip_factors(answer, cells[rows[hidden]], outside, MOMENTS)
    factors[rows[hidden], vertices[hidden]] = at_rim[np.arange(len(outside)), vertices[hidden]]
    numbers = Tips(boundary.points, boundary.angles).numbers_at(tips)
    if len(some := np.flatnonzero((numbers >= 0) & ~hidden)):
        allowed = conditions.projectors(conditions.at_corners(answer, numbers[some]))
        vanish = some[~allowed.any(axis=(1, 2))]
        factors[rows[vanish], vertices[vanish]] = 0
    return factors.max(axis=1)
