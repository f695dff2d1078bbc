"""Measure how far a function is from a polynomial, in each cell or along each segment of a line.

`rough_loads` and `varying_thickness` turn these *misfits* into errors of the deflection. In a cell,
the function is projected onto orthonormal polynomials twice: with the quadrature rule that the
assembly uses, and with that rule on smaller parts of the cell. The difference of the two series is
the quadrature error, and what the finer series leaves of the function is the remainder. Both rules
can miss a narrow peak, or a jump that runs close along an edge, so the function is also sampled on
a fine lattice, and at points that the caller suspects.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely
from numpy.polynomial import legendre

from ...arrays import Floats, Ints, chunks
from ...fem import reference
from ...geometry.triangulation import barycentric, doubled_areas
from ...mesh.labelled import LabelledMesh
from ...methods.load_quadrature import composite_rule, finer_divisions

type Function = Callable[[Floats], Floats]

# The error estimate rests on these numbers.

# Safety factors: on the quadrature error, and on the remainder.
QUADRATURE_MARGIN = 3
REMAINDER_MARGIN = 2
# The others were chosen by trial.
# A term of degree k in a cell's load moves the plate less than its mean does, by (k + 1) to this.
DAMPING_EXPONENT = -3
# Both rules have missed something if the samples show this many times the remainder.
MISSED_FEATURE_RATIO = 20
# A peak at a suspected point is taken to cover one part in so many of its cell.
CELL_PER_PEAK = 20
# A cell's lattice has this many divisions along an edge, doubled up to so many times.
LEAST_DIVISIONS = 16
MOST_DOUBLINGS = 4
# The points at which a function is compared with its fit, along each segment of a line.
SAMPLES_PER_SEGMENT = 400


class Misfits(NamedTuple):
    """Three mean values over each cell, in the units of the function, with shape (num_cells,).

    Attributes:
        quadrature: What the assembly's quadrature rule gets wrong.
        remainder: What the best polynomial leaves out.
        missed: The part of `quadrature` that a finer rule would get wrong too.
    """

    quadrature: Floats
    remainder: Floats
    missed: Floats


def misfits_in_cells(
    function: Function,
    mesh: LabelledMesh,
    cells: Ints,
    *,
    degree: int,
    exactness: int,
    spacing: float,
    suspects: Floats,
    divisions: int = 1,
) -> Misfits:
    """Measure a function's misfits in some cells.

    Args:
        function: Maps points of shape (..., 2) to values of shape (...).
        mesh: A whole mesh, on one rank.
        cells: Shape (num_cells,).
        degree: The degree of the polynomials.
        exactness: The degree that the assembly's quadrature rule integrates exactly.
        spacing: The function is also sampled about this far apart.
        suspects: Shape (num_suspects, 2), where it may have a narrower peak than that.
        divisions: Those of the assembly's rule, if it is composite.

    Returns:
        The misfits, with their safety factors.
    """
    used_points, used_projection = _used_rule(degree, exactness, divisions)
    points, basis, weights = _finer_rule(degree, exactness, divisions)
    # The series has k + 1 terms of degree k.
    damping = np.repeat(np.arange(1.0, degree + 2), np.arange(1, degree + 2)) ** DAMPING_EXPONENT

    series = np.empty((len(cells), len(basis)))
    quadrature = np.empty(len(cells))
    remainder = np.empty(len(cells))
    for chunk in chunks(len(cells), len(points)):
        values = function(mesh.push_across(cells[chunk], points))
        series[chunk] = values @ (basis * weights).T
        used_series = function(mesh.push_across(cells[chunk], used_points)) @ used_projection
        change = (series[chunk] - used_series) * damping
        quadrature[chunk] = QUADRATURE_MARGIN * np.linalg.norm(change, axis=1)
        remainder[chunk] = REMAINDER_MARGIN * np.abs(values - series[chunk] @ basis) @ weights

    sampled = _misfits_on_lattice(function, mesh, cells, series, degree, spacing)
    if len(suspects) and len(cells):
        rows, at_suspects = _misfits_at_suspects(function, mesh, cells, series, degree, suspects)
        np.maximum.at(sampled, rows, at_suspects / CELL_PER_PEAK)
    missed = np.where(sampled > MISSED_FEATURE_RATIO * remainder, sampled, 0)
    return Misfits(np.maximum(quadrature, missed), remainder, missed)


def misfits_along(function: Function, degree: int, num_points: int) -> Floats:
    """Measure how far a function is from its fit along each of some segments.

    Args:
        function: Maps fractions in [0, 1], of shape (n,), to values of shape (num_segments, n).
        degree: The degree of the fit.
        num_points: The number of Gauss points at which it is fitted, by least squares.

    Returns:
        Shape (num_segments, SAMPLES_PER_SEGMENT), the absolute difference at even steps.
    """
    t, weights = reference.line_rule(num_points)
    samples = np.linspace(1e-6, 1 - 1e-6, SAMPLES_PER_SEGMENT)
    root_weights = np.sqrt(weights)
    fit = np.linalg.pinv(legendre.legvander(2 * t - 1, degree) * root_weights[:, None])
    to_samples = legendre.legvander(2 * samples - 1, degree) @ (fit * root_weights)
    return np.abs(function(samples) - function(t) @ to_samples.T)


def _misfits_on_lattice(
    function: Function, mesh: LabelledMesh, cells: Ints, series: Floats, degree: int, spacing: float
) -> Floats:
    """Find the mean distance of the function from its series, on a lattice in each cell."""
    wanted = np.sqrt(np.abs(doubled_areas(mesh.cell_vertices(cells)))) / spacing
    doublings = np.clip(np.ceil(np.log2(wanted / LEAST_DIVISIONS)), 0, MOST_DOUBLINGS).astype(int)
    divisions = LEAST_DIVISIONS * 2**doublings
    misfits = np.empty(len(cells))
    for count in np.unique(divisions):
        points, basis = _lattice(degree, int(count))
        alike = np.flatnonzero(divisions == count)
        for chunk in chunks(len(alike), len(points)):
            rows = alike[chunk]
            values = function(mesh.push_across(cells[rows], points))
            misfits[rows] = np.abs(values - series[rows] @ basis).mean(axis=1)
    return misfits


def _misfits_at_suspects(
    function: Function,
    mesh: LabelledMesh,
    cells: Ints,
    series: Floats,
    degree: int,
    suspects: Floats,
) -> tuple[Ints, Floats]:
    """Find the rows of `cells` that hold a suspect, and the distance from the series there."""
    vertices = mesh.cell_vertices(cells)
    tree = shapely.STRtree(shapely.polygons(vertices))
    suspect_numbers, rows = tree.query(shapely.points(suspects), "intersects")
    points = suspects[suspect_numbers]
    reference_points = barycentric(vertices[rows], points)[:, 1:]
    fitted = np.einsum("pk,kp->p", series[rows], reference.orthonormal(degree, reference_points))
    # A curved cell maps those reference points a little way off the suspects. The value at the
    # suspect itself then counts only if it stands out as a peak.
    at_mapped_point = function(mesh.push_forward(cells[rows], reference_points)) - fitted
    at_suspect = function(points) - fitted
    is_peak = np.abs(at_suspect) > np.abs(fitted)
    return rows, np.abs(np.where(is_peak, at_suspect, at_mapped_point))


@functools.cache
def _used_rule(degree: int, exactness: int, divisions: int) -> tuple[Floats, Floats]:
    """Return the assembly's points, and the matrix from values there to the series."""
    points, weights = composite_rule(exactness, divisions)
    return points, (reference.orthonormal(degree, points) * weights).T


@functools.cache
def _finer_rule(degree: int, exactness: int, divisions: int) -> tuple[Floats, Floats, Floats]:
    """Return the points, the basis there and the weights of that rule on smaller parts."""
    points, weights = composite_rule(exactness, finer_divisions(divisions)[0])
    return points, reference.orthonormal(degree, points), weights


@functools.cache
def _lattice(degree: int, divisions: int) -> tuple[Floats, Floats]:
    """Return points that stop just short of the edges, where a load may jump, and the basis."""
    points = 1 / 3 + (1 - 1e-7) * (reference.lattice(divisions) - 1 / 3)
    return points, reference.orthonormal(degree, points)
