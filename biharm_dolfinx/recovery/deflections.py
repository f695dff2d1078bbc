"""The greatest and the least deflection of a plate, under one loading or over its patterns.

`fem.extrema` finds a function's largest magnitude. Adding a constant that makes the function
positive everywhere turns that into its greatest value.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, chunks
from ..fem import reference
from ..fem.extrema import find_peak, pick_largest
from ..fem.maximisation import MaximumSearch, chebyshev_grid
from ..parallel import global_max, global_max_abs
from .answer import Answer
from .peak_measures import Bays
from .peaks import cells_outside_discs, in_discs

# Chosen by trial: between its nodes, a cell may exceed the largest of them by this fraction of
# their range.
OVERSHOOT = 0.2
# The most cells that a rank searches. Only a ridge or a plateau has more candidates.
MAX_SEARCHED_CELLS = 300
# The search stops within this fraction of the largest deflection.
SEARCH_SLACK = 1e-9
# Adding a constant leaves round-off of up to this fraction of it.
SHIFT_ROUND_OFF = 1e-12


class ExtremeDeflection(NamedTuple):
    """A greatest or a least deflection.

    Attributes:
        at: Shape (2,), in the boundary's coordinates.
        value: The deflection, with its sign.
        loaded_bays: The numbers of the bays that are loaded to give it.
    """

    at: Floats
    value: float
    loaded_bays: tuple[int, ...] = ()


def extreme_deflection(answer: Answer, sign: int, bays: Bays = ()) -> ExtremeDeflection:
    """Find the greatest or the least deflection. Collective.

    Where a thick plate's deflection is unbounded, the discs of `peak_radius` are left out.

    Args:
        answer: The solution, with all its bays loaded.
        sign: 1 for the greatest deflection, and -1 for the least.
        bays: The bays over whose patterns to search.
    """
    if bays or len(answer.singular_points.unbounded_deflections):
        return _search_cells(answer, sign, bays)
    fields = answer.response.fields
    shift = 2 * float(global_max_abs(fields.space.comm, fields.u))
    at, shifted = find_peak(fields.space, sign * fields.u + shift)
    value = shifted - shift
    # On a support, the shift leaves round-off in place of an exact 0.
    is_round_off = abs(value) <= SHIFT_ROUND_OFF * shift
    return ExtremeDeflection(at, 0.0 if is_round_off else sign * value)


def _worst_pattern(channels: Floats, kinds: Ints | None = None) -> Floats:
    """Add each positive change, in the channels after the first, to the deflection in the first."""
    return channels[..., 0] + np.maximum(channels[..., 1:], 0).sum(axis=-1)


def _search_cells(answer: Answer, sign: int, bays: Bays) -> ExtremeDeflection:
    fields = answer.response.fields
    space = fields.space
    changes = [-bay.factor * bay.answer.response.fields.u for bay in bays]
    nodal = sign * np.stack([fields.u, *changes], axis=1)
    worst = _worst_pattern(nodal)
    centres = answer.singular_points.unbounded_deflections
    region = cells_outside_discs(answer.response.fields.space.mesh, centres, answer.peak_radius)
    nodes = space.dofs[region.cells].ravel()
    nodes = nodes[~in_discs(space.node_coordinates[nodes], centres, answer.peak_radius)]
    floor = float(global_max(space.comm, worst[nodes].max(initial=-np.inf)))
    if floor == -np.inf:
        return ExtremeDeflection(centres[0], np.nan)
    slack = SEARCH_SLACK * float(global_max_abs(space.comm, nodal))

    in_cells = worst[space.dofs[region.cells]]
    upper_bounds = in_cells.max(axis=1) + OVERSHOOT * np.ptp(in_cells, axis=1)
    ranking = np.argsort(-upper_bounds)[:MAX_SEARCHED_CELLS]
    rows = ranking[upper_bounds[ranking] >= floor]
    cells = region.cells[rows]
    basis = reference.element(space.degree).tabulate(chebyshev_grid(space.degree + 1)[0])[0]
    best_points = np.empty((len(cells), 2))
    is_found = np.empty(len(cells), bool)
    for chunk in chunks(len(cells), len(basis) * nodal.shape[1]):
        count = len(cells[chunk])
        values = basis @ nodal[space.dofs[cells[chunk]]]
        discs = region.discs[rows[chunk]]
        search = MaximumSearch(space.mesh, cells[chunk], values, discs, answer.peak_radius)
        tasks = np.arange(count)
        floors = np.full(count, floor - slack)
        maxima = search.largest(_worst_pattern, tasks, 0 * tasks, floors, np.full(count, slack))
        best_points[chunk] = maxima.reference_points
        is_found[chunk] = np.isfinite(maxima.best)
    cells = cells[is_found]
    best_points = best_points[is_found]

    channels = space.values(list(nodal.T), cells, best_points)
    # The channels travel with their point, so that every rank learns the pattern.
    points = np.c_[space.push_forward(cells, best_points), channels]
    at, value = pick_largest(space.comm, points[:, :2], _worst_pattern(channels), signed=True)
    candidates = np.concatenate(space.comm.allgather(points[(points[:, :2] == at).all(axis=1)]))
    is_loaded = candidates[0, 3:] <= slack
    numbers = tuple(bay.number for bay, loaded in zip(bays, is_loaded, strict=True) if loaded)
    return ExtremeDeflection(at, sign * value + 0.0, numbers)
