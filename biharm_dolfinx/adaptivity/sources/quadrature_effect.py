"""Measure what the quadrature error of the pressures does to the deflection.

`rough_loads` bounds that error by adding up the cells' errors as if they all had one sign. A load
that kinks in every cell, such as one interpolated from a grid, has errors of random signs, and the
bound is then hundreds of times too large. Here the plate is solved for the difference between the
assembly's load vector and those of finer rules, in which the errors cancel as they really do.
"""

import numpy as np

from ...arrays import Floats
from ...fem.space import Space
from ...methods.discretisation import Discretisation
from ...methods.load_assembly import add_on_cells
from ...methods.load_quadrature import finer_divisions, load_divisions
from ...model.fields import PlacedField
from ...model.problem import Problem
from ...parallel import collective_errors, global_max_abs

# The error estimate rests on this number.

# Safety factor: on the measured deflection. At a jump, a finer rule still has about half of the
# error.
MEASUREMENT_MARGIN = 3


def measure_quadrature_effect(discretisation: Discretisation, problem: Problem) -> float:
    """Estimate the largest deflection that the pressures' quadrature errors cause. Collective.

    Args:
        discretisation: The method, on a mesh that follows the edges of the pressures.
        problem: The loads.
    """
    space = discretisation.space
    with collective_errors(space.comm):
        differences = sum(_differences(space, pressure) for pressure in problem.varying_pressures)
    deflections = discretisation.operator.deflect_all(np.asarray(differences))
    return MEASUREMENT_MARGIN * float(global_max_abs(space.comm, deflections))


def _differences(space: Space, pressure: PlacedField) -> Floats:
    """Return this rank's share of what each of two finer rules adds to a pressure's load vector.

    One alone could agree with the assembly's rule by chance.
    """
    cells = np.arange(len(space.dofs))
    if pressure.region is not None:
        cells = cells[space.mesh.cells_in(pressure.region)]
    used = load_divisions(pressure, space.degree)
    loads = np.zeros((3, space.size))
    for load, divisions in zip(loads, (used, *finer_divisions(used)), strict=True):
        add_on_cells(load, space, pressure, cells, divisions)
    return loads[1:] - loads[0]
