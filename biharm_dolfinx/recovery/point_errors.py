"""The error of the moments and the shear in each cell, from the change between two degrees.

The estimate is ours. With d the difference between the solutions of the high and the low degree
on one mesh, the error in a cell is the sum of

    a safety factor times max|d|        the cell's own approximation error
    a safety factor times |mean of d|   pollution from singular points elsewhere
    a tip factor times max|d|           if a vertex of the cell is a singular point
    round-off, and the error of loads whose edges run through the cell.

A cell with a singular point for a vertex is a *tip cell*, and an `answer` is one load case, solved
in both degrees. `point_values` and `peaks` report these errors, and `adaptivity` refines by them.
An `order` is that of a derivative of the deflection: `MOMENTS` or `SHEAR`. Nothing here is
collective.
"""

import functools
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, chunks, norm
from ..fem import reference
from ..geometry.triangulation import diameters
from ..methods.response import Fields
from ..planning.saturation import saturation_factor
from ..theory.singular_terms import EXPONENT_SLACK, MOMENTS, SHEAR
from .answer import Answer
from .layer_errors import boundary_layers, layer_errors
from .superelement_errors import superelement_factors
from .unfitted_loads import unfitted_load_errors

EPSILON = float(np.finfo(float).eps)

# Safety factor: on the largest change in a cell. That change is about the low degree's error, which
# is typically five times the high degree's.
SAFETY_FACTORS: dict[int, float] = {MOMENTS: 1.5, SHEAR: 3.5}
# Safety factor: on the error that a singular point adds in its tip cells.
TIP_SAFETY_FACTOR = 3.0
# Safety factor: the moments at a singular point are taken to converge no faster than if δ were
# this. A mild term is small, and the low degree's other errors can cancel much of its change. The
# shear's own safety factor already covers that.
FASTEST_TIP_RATES: dict[int, float] = {MOMENTS: 0.6, SHEAR: np.inf}
# Safety factor: the vertices of a cell are taken to be known to this many rounding errors.
VERTEX_ROUNDING_ERRORS = 20
# Chosen by trial: a derivative like r^δ is smooth enough to need no tip factor from this δ on.
SMOOTH_EXPONENT = 2
# Stands in for δ = 0, where the tip factor has a finite limit but its formula divides by zero.
NEARLY_ZERO_EXPONENT = 1e-6
# Chosen by trial: a bounded derivative is taken to get no worse nearer to a singular point than
# this fraction of the length that the polynomials resolve.
MIN_DISTANCE_IF_BOUNDED = 0.1
# Safety factor, chosen by trial: on a cell's own error beside a point where the plate leaves a
# rigid wall. The moments vary like √r there, and the two degrees miss much the same.
CONTACT_END_FACTOR = 3


class SampleRule(NamedTuple):
    """Reference points (num_samples, 2), and weights (num_samples,) that give a cell's mean."""

    points: Floats
    weights: Floats


class CellErrors(NamedTuple):
    """Two estimates for each cell, each of shape (num_cells,).

    Attributes:
        errors: The error, without what singular points and unfitted loads add to it.
        largest_changes: The largest change between the degrees, which `tip_factors` multiply.
    """

    errors: Floats
    largest_changes: Floats


@functools.cache
def sample_rule() -> SampleRule:
    """Return the points at which each cell is sampled.

    They are a quadrature rule, and then points of zero weight just inside the cell's edges, where
    the errors are largest.
    """
    points, weights = reference.rule(6)
    lattice = reference.lattice(3)
    # The lattice's barycentric coordinates are thirds, so this leaves out only the centroid.
    on_edges = lattice[reference.vertex_weights(lattice).min(axis=1) < 0.1]
    just_inside = 1 / 3 + 0.999 * (on_edges - 1 / 3)
    # The reference triangle has an area of 1/2.
    mean_weights = np.append(2 * weights, np.zeros(len(just_inside)))
    return SampleRule(np.concatenate([points, just_inside]), mean_weights)


def magnitude(values: Floats) -> Floats:
    """Return one size for each shear vector or moment tensor, which bounds all its components.

    Args:
        values: Shape (..., 2) for shear, or (..., 3) for the moments xx, yy and xy.

    Returns:
        Shape (...): the length of the shear, or the largest absolute principal moment.
    """
    if values.shape[-1] == 2:
        return norm(values)
    xx = values[..., 0]
    yy = values[..., 1]
    xy = values[..., 2]
    return np.abs(xx + yy) / 2 + np.sqrt((xx - yy) ** 2 / 4 + xy**2)


def sample_cells(fields: Fields, cells: Ints, order: int) -> Floats:
    """Evaluate the moments or the shear at the points of `sample_rule` in each cell.

    Args:
        fields: The solution.
        cells: Shape (num_cells,).
        order: `MOMENTS` or `SHEAR`.

    Returns:
        Shape (num_cells, num_samples, 3) for moments, or (num_cells, num_samples, 2) for shear.
    """
    points = sample_rule().points
    if order == MOMENTS:
        return fields.moments_across(cells, points)
    shear = fields.shear(np.repeat(cells, len(points)), np.tile(points, (len(cells), 1)))
    return shear.reshape(len(cells), len(points), 2)


def cell_errors(
    answer: Answer, cells: Ints, order: int, samples: Floats, importance: Floats | float = 1.0
) -> CellErrors:
    """Estimate the error of the moments or the shear in each cell.

    Args:
        answer: A solution that has a `low_degree`.
        cells: Shape (num_cells,).
        order: `MOMENTS` or `SHEAR`.
        samples: What `sample_cells` gives for the high degree.
        importance: Shape (num_cells, num_samples). A factor on the change at each sample.
    """
    assert answer.low_degree is not None
    changes = samples - sample_cells(answer.low_degree.fields, cells, order)
    change_sizes = magnitude(changes)
    local_errors = SAFETY_FACTORS[order] * (importance * change_sizes).max(axis=1)
    pollution = answer.integral_safety_factor * magnitude(sample_rule().weights @ changes)

    # A tiny cell far from the origin has a shape that is known to only a few digits.
    mesh = answer.response.fields.space.mesh
    vertices = mesh.cell_vertices(cells)
    heights = mesh.determinants[cells] / diameters(vertices)
    shape_errors = VERTEX_ROUNDING_ERRORS * EPSILON * np.abs(vertices).max(axis=(1, 2)) / heights
    relative_errors = shape_errors + (answer.error_estimate or 0)

    fields = answer.response.fields
    if len(fields.contact_ends):
        is_rough = fields.are_near_contact_ends(vertices.mean(axis=1), diameters(vertices))
        local_errors[is_rough] *= CONTACT_END_FACTOR

    errors = local_errors + pollution + round_off_errors(answer, cells, order)
    errors += relative_errors * magnitude(samples[:, 0])
    structure = answer.problem.structure
    is_anisotropic = any(section.material.is_orthotropic for section in structure.sections)
    if structure.is_thick and is_anisotropic and not boundary_layers(answer).has_rows:
        # Then the largest moment may be in a layer that the mesh misses.
        at_vertices = layer_errors(answer, cells.repeat(3), vertices.reshape(-1, 2), order)
        errors += at_vertices.reshape(-1, 3).max(axis=1)
    return CellErrors(errors, change_sizes.max(axis=1))


def round_off_errors(answer: Answer, cells: Ints, order: int) -> Floats:
    """Estimate what an error in the last digit of the deflection does to its derivatives.

    Args:
        answer: The solution.
        cells: Shape (num_cells,).
        order: `MOMENTS` or `SHEAR`.

    Returns:
        Shape (num_cells,), in the units of the moments or the shear.
    """
    fields = answer.response.fields
    problem = answer.problem
    space = fields.space
    heights = space.mesh.determinants[cells] / diameters(space.mesh.cell_vertices(cells))
    # A solve smooths its own round-off, but must follow that of a prescribed deflection.
    if problem.has_varying_settlement:
        noise = 2 * EPSILON
        gain_per_derivative = space.degree**2 / heights
    else:
        noise = EPSILON
        gain_per_derivative = space.degree / heights
    deflections = np.abs(fields.u[space.dofs[cells]]).max(axis=1)
    gains = gain_per_derivative**order
    if problem.structure.is_thick:
        # In a small cell the moments and the shear are first derivatives, of θ and of u.
        of_strain = np.minimum(gain_per_derivative, 1 / problem.structure.shear_length)
        gains = gain_per_derivative * of_strain ** (order - 1)
    return noise * problem.structure.rigidity * deflections * gains


def tip_factors(answer: Answer, cells: Ints, points: Floats, order: int) -> Floats:
    """Estimate what singular points add to the error at a point in each cell.

    Near a singular point the derivative behaves like r^δ, where δ is the point's exponent less the
    order. Polynomials of degree p follow that only down to r = h / p in a cell of diameter h. What
    they miss at a distance r is about |1 - (r p / h)^δ| of the singular term there.

    Args:
        answer: The solution.
        cells: Shape (num_cells,).
        points: Shape (num_cells, 2). The point at which each cell's error is wanted.
        order: `MOMENTS` or `SHEAR`.

    Returns:
        Shape (num_cells, 3). For each vertex, the added error over the cell's largest change
        between the degrees. It is 0 at a vertex where the solution is smooth.
    """
    space = answer.response.fields.space
    cell_vertices = space.mesh.cell_vertices(cells)
    vertex_exponents = answer.singular_vertices.exponents_at(cell_vertices) - order
    factors = np.zeros(vertex_exponents.shape)
    rows, vertices = np.nonzero(vertex_exponents < SMOOTH_EXPONENT)
    if not len(rows):
        return factors
    exponents = vertex_exponents[rows, vertices]
    singular_points = cell_vertices[rows, vertices]
    resolved_lengths = diameters(cell_vertices[rows]) / space.degree
    distances = np.clip(norm(points[rows] - singular_points) / resolved_lengths, 1e-30, 1)

    # A derivative that is known to be bounded at worst depends on the direction, as if δ were 0.
    is_bounded = (exponents <= EXPONENT_SLACK) & ~answer.is_unbounded_at(singular_points, order)
    is_zero = is_bounded | (np.abs(exponents) < NEARLY_ZERO_EXPONENT)
    exponents = np.where(is_zero, NEARLY_ZERO_EXPONENT, exponents)
    distances = np.where(is_bounded, np.maximum(distances, MIN_DISTANCE_IF_BOUNDED), distances)
    # Coordinates cannot tell a point from the singular point within their last digit.
    last_digit = 1e-16 * answer.problem.boundary.size / resolved_lengths
    distances = np.where(exponents < 0, np.maximum(distances, last_digit), distances)

    unresolved = np.maximum(np.abs(1 - distances**exponents), np.minimum(np.abs(exponents), 1))
    rates = np.minimum(exponents, FASTEST_TIP_RATES[order])
    saturation = np.abs(saturation_factor(space.degree, rates))
    factors[rows, vertices] = TIP_SAFETY_FACTOR * (saturation * unresolved)
    return factors


def errors_at_points(answer: Answer, cells: Ints, reference_points: Floats, order: int) -> Floats:
    """Estimate the whole error of the moments or the shear at one point in each cell.

    Args:
        answer: The solution.
        cells: Shape (num_points,). A cell may occur many times.
        reference_points: Shape (num_points, 2).
        order: `MOMENTS` or `SHEAR`.

    Returns:
        Shape (num_points,). It bounds the error of each component, and of each principal moment.
        It is NaN if the answer has no estimate.
    """
    if not answer.has_errors:
        return np.full(len(cells), np.nan)
    fields = answer.response.fields
    distinct_cells, rows = np.unique(cells, return_inverse=True)
    errors = np.empty(len(distinct_cells))
    changes = np.empty(len(distinct_cells))
    # Sampling a cell takes a couple of hundred numbers, which sizes the chunks.
    for chunk in chunks(len(distinct_cells), 200):
        batch = distinct_cells[chunk]
        samples = sample_cells(fields, batch, order)
        errors[chunk], changes[chunk] = cell_errors(answer, batch, order, samples)
    points = fields.space.push_forward(cells, reference_points)
    factors = tip_factors(answer, cells, points, order).max(axis=1)
    tip_errors = changes[rows] * (factors + superelement_factors(answer, points))
    errors = errors[rows] + tip_errors + unfitted_load_errors(answer, cells, order)
    return errors + layer_errors(answer, cells, points, order)
