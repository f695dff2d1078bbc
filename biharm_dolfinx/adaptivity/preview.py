"""Predict from one cheap solve where the moments will miss `moment_tol`.

The moments must be accurate only at the peaks, probes and cuts. Nothing but a solution can say
where the peaks are, and to refine wherever they might be takes far too many cells. So a large
plate is first solved at a low degree, at about a tenth of the cost of a step of the adaptive loop.

The method is ours. Expand that solution's moments in each cell in orthonormal polynomials, and
call the norm of the terms of the highest degree the cell's *tail*. The error that `recovery` will
later state for the cell is nearly a fixed multiple of its tail. The multiple depends on the
degree of that later solve, and on the exponent λ of the term r^λ at any singular vertex of the
cell. On building floors it is within a factor of three in about four cells of five.

The predicted errors are held to the same limits as in `moment_tolerance`, and give refinement
*targets*: places where the next mesh must have smaller cells. They only steer: a poor prediction
costs time, and no stated error rests on it.
"""

import functools
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..fem import reference
from ..fem.location import PointLocations
from ..geometry.spatial_index import PointIndex
from ..geometry.triangulation import diameters
from ..mesh.distributed import PlateMesh, cached_on_mesh
from ..options import DEFAULT_MOMENT_TOL
from ..parallel import global_max
from ..planning.refinement_targets import RefinementTargets
from ..recovery.answer import Answer, cached_on_answer
from ..recovery.peak_measures import Bays
from ..theory.singular_terms import MOMENTS, SHEAR
from .moment_tolerance import (
    CUT_ALLOWANCES,
    PEAK_MARKING,
    marked_along_cuts,
    rarely_exceeded,
    targets_within_inner_crests,
)
from .targets import targets_for_cells

# Chosen by trial: the lowest degree whose tails say enough.
PREVIEW_DEGREE = 4
# The degree of the later solve for which the multiples below were measured.
MEASURED_DEGREE = 8
# Chosen by trial: a cell's tail may be small by chance, so it counts as at least this share of each
# neighbour's.
NEIGHBOUR_SHARE = 0.7
# Chosen by trial: a `moment_tol` above the default saves few cells, and would make a second step
# more likely. So the predicted errors grow with their ratio, to this power.
CAUTION = 0.3


class _Multiples(NamedTuple):
    """What turns the tail of one kind of cell into its predicted errors.

    Attributes:
        largest_exponent: The kind takes the cells whose least exponent is at most this.
        moments: The error of the moments, over the tail.
        shear: The error of the shear times the cell's height, over the tail.
        gain_per_degree: The factor by which both fall with each further degree.
    """

    largest_exponent: float
    moments: float
    shear: float
    gain_per_degree: float


# Chosen by trial on building floors, mostly between the median and the upper quartile over their
# cells. The four kinds of cell have a vertex whose moments are unbounded or nearly so, one with
# unbounded shear, one that is milder still, and no singular vertex.
MULTIPLES = (
    _Multiples(MOMENTS + 0.3, moments=60, shear=2000, gain_per_degree=1.0),
    _Multiples(SHEAR, moments=12, shear=400, gain_per_degree=1.2),
    _Multiples(np.finfo(float).max, moments=0.5, shear=110, gain_per_degree=1.5),
    _Multiples(np.inf, moments=0.7, shear=35, gain_per_degree=2.7),
)
# Chosen by trial: the errors fall more slowly with the degree in a curved cell, by this factor.
CURVED_CELL_FACTOR = 2
# Chosen by trial: the previewed moments are taken to be off by so many tails, plus this share of
# the largest peak. A cell that comes that close to a peak may turn out to hold it.
TAILS_OF_DOUBT = 1.2
SHARE_OF_DOUBT = 0.01
# Chosen by trial: `recovery.peaks` counts no more than about this share of the error in a cell that
# reaches into the disc about a point of unbounded moments.
IMPORTANCE_AT_DISC = 0.7
# Chosen by trial: where a cut crosses a tip cell, which is one at a singular point, its error is
# taken to fall like this power of the cell size. The cells there shrink to no less than the second
# number times their size.
RATE_ALONG_CUT = 2.5
LEAST_SHRINKING_ALONG_CUT = 0.15
# Chosen by trial: only the mean error along a cut counts, and most of its cells are far within what
# is allowed. So a single cell may keep this many times the allowed error.
EXCESS_KEPT_ALONG_CUT = 4


def predict_targets(
    answer: Answer, degree: int, stations: PointLocations | None, bays: Bays = ()
) -> RefinementTargets:
    """Find where one loading will need smaller cells for its peaks and cuts. Collective.

    Args:
        answer: Its solution at PREVIEW_DEGREE.
        degree: The high degree of the solve to come.
        stations: The points of `stations_along`, located in the mesh, or None if there is no cut.
        bays: The loading's bays, whose errors add to its own.

    Returns:
        This rank's targets.
    """
    tails = _tails(answer)
    for bay in bays:
        tails = tails + abs(bay.factor) * _tails(bay.answer)
    tails = np.maximum(tails, NEIGHBOUR_SHARE * _largest_of_neighbours(answer, tails))
    tails *= max(answer.moment_tol / DEFAULT_MOMENT_TOL, 1) ** CAUTION
    errors = _predicted_errors(answer, tails, degree)
    scale, cells, excess = _doubtful_peak_cells(answer, errors[MOMENTS])
    if not scale > 0:
        return RefinementTargets()
    allowed = answer.moment_tol * scale
    targets = [
        targets_for_cells(answer, cells, excess, MOMENTS, allowed, degree=degree),
        targets_within_inner_crests(answer, cells),
    ]
    if stations is not None:
        for order, allowance in CUT_ALLOWANCES.items():
            allowed_on_cut = allowance * answer.moment_tol * rarely_exceeded(answer, order)
            if allowed_on_cut > 0:
                at_stations = errors[order][stations.cells] / allowed_on_cut
                targets += _targets_along_cuts(
                    answer, stations, at_stations, order, allowed, degree
                )
    return RefinementTargets.concatenate(*targets)


def _targets_along_cuts(
    answer: Answer,
    stations: PointLocations,
    at_stations: Floats,
    order: int,
    allowed_moment_error: float,
    degree: int,
) -> list[RefinementTargets]:
    """Refine the worst cells of each cut whose mean error is too large. Collective.

    `at_stations` is the error over what is allowed, with an entry for each of `stations.cells`.
    """
    _, cells, excess = marked_along_cuts(answer, stations, at_stations)
    is_marked = excess > EXCESS_KEPT_ALONG_CUT
    cells = cells[is_marked]
    excess = excess[is_marked] / EXCESS_KEPT_ALONG_CUT
    return [
        targets_for_cells(answer, cells, excess, order, allowed_moment_error, degree=degree),
        _targets_across_tip_cells(answer, stations, cells, at_stations / EXCESS_KEPT_ALONG_CUT),
    ]


def _targets_across_tip_cells(
    answer: Answer, stations: PointLocations, marked_cells: Ints, excess: Floats
) -> RefinementTargets:
    """Ask for small cells where a cut crosses the marked tip cells of mild singular points.

    Mesh layers mend only the part of such a cell that is near its tip, and a cut along a column's
    face runs through all of it. `excess` has an entry for each of `stations.cells`.
    """
    mesh = answer.response.fields.space.mesh
    vertices = mesh.cell_vertices(stations.cells)
    exponents = answer.singular_vertices.exponents_at(vertices).min(axis=1)
    is_mild_tip = np.isfinite(exponents) & (exponents > SHEAR)
    is_wanted = is_mild_tip & np.isin(stations.cells, marked_cells) & (excess > 1)
    shrinking = np.maximum(excess[is_wanted] ** (-1 / RATE_ALONG_CUT), LEAST_SHRINKING_ALONG_CUT)
    sizes = shrinking * diameters(vertices[is_wanted])
    points = mesh.push_forward(stations.cells[is_wanted], stations.reference_points[is_wanted])
    return RefinementTargets.at_points(points, sizes)


@functools.cache
def _to_highest_terms(degree: int) -> Floats:
    """Make the matrix from the moments at a cell's nodes to their highest orthonormal terms."""
    to_series = np.linalg.inv(reference.orthonormal(degree, reference.element(degree).nodes))
    # The moments are one degree lower than the deflection, and have `degree` terms of that degree.
    first = degree * (degree - 1) // 2
    return to_series[:, first : first + degree]


def _moments_at_nodes(answer: Answer) -> Floats:
    """Evaluate the moments at the nodes of all cells: shape (num_cells, num_nodes, 3)."""
    fields = answer.response.fields
    return fields.moments_across(np.arange(len(fields.space.dofs)), fields.space.element.nodes)


@cached_on_answer
def _tails(answer: Answer) -> Floats:
    terms = _moments_at_nodes(answer).mT @ _to_highest_terms(answer.response.fields.space.degree)
    return np.nan_to_num(np.sqrt(np.square(terms).sum(axis=(1, 2))))


def _largest_of_neighbours(answer: Answer, values: Floats) -> Floats:
    """Find the largest of the cells' `values` across each cell's facets. Collective."""
    mesh = answer.response.fields.space.mesh
    num_edges = mesh.edge_map.size_local + mesh.edge_map.num_ghosts
    # An edge has at most two cells, so their sum less this cell's value is the other's.
    sums = np.bincount(mesh.edges.ravel(), values.repeat(3), num_edges).astype(float)
    return mesh.edge_map.accumulate(sums)[mesh.edges].max(axis=1) - values


def _predicted_errors(answer: Answer, tails: Floats, degree: int) -> dict[int, Floats]:
    """Predict the errors of the moments and of the shear in each cell, by their order."""
    mesh = answer.response.fields.space.mesh
    exponents = answer.singular_vertices.exponents_at(mesh.points)[mesh.cells].min(axis=1)
    largest_exponents, of_moments, of_shear, gains = np.transpose(MULTIPLES)
    kinds = np.searchsorted(largest_exponents, exponents)
    scaled_tails = tails * gains[kinds] ** (MEASURED_DEGREE - degree)
    scaled_tails[mesh.curved] *= CURVED_CELL_FACTOR
    heights = mesh.determinants / diameters(mesh.cell_vertices())
    return {
        MOMENTS: of_moments[kinds] * scaled_tails,
        SHEAR: of_shear[kinds] * scaled_tails / heights,
    }


@cached_on_mesh
def _nodes_outside_discs(mesh: PlateMesh, centres: Floats, radius: float) -> Bools:
    """Tell which nodes count for the peaks: shape (num_cells, num_nodes)."""
    nodes = reference.element(PREVIEW_DEGREE).nodes
    index = PointIndex(centres)
    vertices = mesh.cell_vertices()
    distances, _ = index.query(vertices[:, 0])
    near = np.flatnonzero(distances < radius + diameters(vertices))
    distances, _ = index.query(mesh.push_across(near, nodes).reshape(-1, 2))
    is_outside = np.ones((len(vertices), len(nodes)), bool)
    is_outside[near] = distances.reshape(len(near), len(nodes)) >= radius
    return is_outside


def _doubtful_peak_cells(answer: Answer, errors: Floats) -> tuple[float, Ints, Floats]:
    """Find the cells that may hold a peak, and whose error would be too large for that.

    Returns:
        The size of the larger peak, the cells, and the error of each over what is allowed. A cell
        is allowed `moment_tol`, and also as much as its moments fall short of the peak.
    """
    space = answer.response.fields.space
    moments = np.nan_to_num(_moments_at_nodes(answer))
    is_outside = _nodes_outside_discs(space.mesh, answer.unbounded_points(), answer.peak_radius)
    errors = errors * np.where(is_outside.all(axis=1), 1, IMPORTANCE_AT_DISC)

    # The principal moments are the mean plus and minus the radius of Mohr's circle.
    mean = (moments[..., 0] + moments[..., 1]) / 2
    radius = np.hypot((moments[..., 0] - moments[..., 1]) / 2, moments[..., 2])
    # Shape (2, num_cells): the largest sagging and the largest hogging moment in each cell.
    largest = np.max([radius + mean, radius - mean], axis=2, where=is_outside, initial=-np.inf)
    doubts = TAILS_OF_DOUBT * _tails(answer)
    least_peaks = global_max(space.comm, (largest - doubts).max(axis=1, initial=0))
    scale = float(least_peaks.max())
    if not scale > 0:
        return scale, np.empty(0, int), np.empty(0)

    shortfalls = least_peaks[:, None] - (largest + doubts + SHARE_OF_DOUBT * scale)
    excess = errors / (np.maximum(shortfalls.min(axis=0), 0) + answer.moment_tol * scale)
    cells = np.flatnonzero(excess > PEAK_MARKING)
    return scale, cells, excess[cells]
