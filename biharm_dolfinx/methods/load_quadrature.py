"""The quadrature rule for each pressure, which the assembly uses and the error estimate checks.

A callable may be interpolated from a table or a grid, and so kink in every cell. More quadrature
points then cost far less than smaller cells of a high degree, so its rule is *composite*: the cell
is cut into equal triangles, and the rule is repeated on each.
"""

import functools

import numpy as np

from ..arrays import Floats
from ..fem import reference
from ..model.fields import PlacedField
from ..model.formula.parser import Formula

# Chosen by trial: for a callable, each side of a cell is divided into so many parts, from this
# degree on. Meshes of a lower degree have small cells anyway.
CALLABLE_DIVISIONS = 3
LEAST_COMPOSITE_DEGREE = 4


def load_exactness(degree: int) -> int:
    """Return the degree of the quadrature rule for pressures, in a space of the given `degree`.

    The excess over the test functions' own degree allows for pressures that vary.
    """
    return 4 if degree == 1 else 2 * degree + 6


def load_divisions(pressure: PlacedField, degree: int) -> int:
    """Return the parts into which the rule for a `pressure` cuts a facet, at a `degree`."""
    is_opaque = not (pressure.is_constant or isinstance(pressure.field, Formula))
    return CALLABLE_DIVISIONS if is_opaque and degree >= LEAST_COMPOSITE_DEGREE else 1


def finer_divisions(divisions: int) -> tuple[int, int]:
    """Return the divisions of two rules against which one with these `divisions` is checked.

    The first has parts of at most 0.6 times the size, so that it shows the error even at a jump.
    """
    return (2, 3) if divisions == 1 else (2 * divisions - 1, divisions + 1)


@functools.cache
def composite_rule(exactness: int, divisions: int) -> tuple[Floats, Floats]:
    """Repeat a rule of some `exactness` on the `divisions`² equal parts of the reference cell.

    Returns:
        The points, shape (num_points, 2), and their weights, which sum to 1/2.
    """
    points, weights = reference.rule(exactness)
    corners = [(i, j) for i in range(divisions) for j in range(divisions - i)]
    upright = [np.add(corner, points) for corner in corners]
    inverted = [np.add(corner, 1 - points) for corner in corners if sum(corner) < divisions - 1]
    all_points = np.concatenate(upright + inverted) / divisions
    return all_points, np.tile(weights, divisions**2) / divisions**2


@functools.cache
def weighted_basis(degree: int, divisions: int) -> Floats:
    """Tabulate the basis of a `degree` at the rule with these `divisions`, times its weights.

    Returns:
        Shape (num_points, num_nodes).
    """
    points, weights = composite_rule(load_exactness(degree), divisions)
    return weights[:, None] * reference.element(degree).tabulate(points)[0]
