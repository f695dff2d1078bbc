"""Predict from one cheap solve where the deflection needs smaller cells.

Where a pressure or a support's reaction jumps at a corner, as at a patch or a column's footprint,
the deflection has a term r⁴ log r. That of a thick plate also has r² log r, from its shear. A lean
mesh has no layers at such *mild* singular points, and only the few cells that are large there
exceed `tol`. The preview's solution shows which they are.

The method is ours, and is that of `preview`: a cell's error is taken to be a fixed multiple of its
*tail*, the norm of the terms of the highest degree in its series. The predictions only steer.
"""

import numpy as np

from ..arrays import Floats
from ..fem import reference
from ..geometry.triangulation import diameters
from ..parallel import global_max
from ..planning.refinement_targets import RefinementTargets
from ..recovery.answer import Answer
from ..theory.singular_terms import SHEAR
from .preview import MEASURED_DEGREE

# Chosen by trial on building floors: the error that will be stated for a cell at a mild singular
# point, over its tail.
ERROR_PER_TAIL = 0.3
# Derived: the error of a term r^λ log r falls like the cell size to the power λ, and like the
# degree to the power 2λ.
THIN_RATE = 4.0
THICK_RATE = 2.0
# Chosen by trial: the share of `tol` that is left to such a cell.
ALLOWED_SHARE = 0.5


def predict_deflection_targets(answer: Answer, degree: int, tol: float) -> RefinementTargets:
    """Find where one loading's deflection will need smaller cells. Collective.

    Args:
        answer: Its solution at PREVIEW_DEGREE.
        degree: The high degree of the solve to come.
        tol: The relative error allowed in the deflection.

    Returns:
        This rank's targets, all at singular points where the shear is bounded.
    """
    fields = answer.response.fields
    mesh = fields.space.mesh
    largest = float(global_max(mesh.comm, np.abs(fields.u).max(initial=0)))
    rate = THICK_RATE if answer.problem.structure.is_thick else THIN_RATE
    errors = ERROR_PER_TAIL * _tails(answer) * (MEASURED_DEGREE / degree) ** (2 * rate)
    excess = errors / (ALLOWED_SHARE * tol * largest)

    exponents = answer.singular_vertices.exponents_at(mesh.points)[mesh.cells]
    is_mild = np.isfinite(exponents) & (exponents.min(axis=1, keepdims=True) > SHEAR)
    cells, corners = np.nonzero(is_mild & (excess[:, None] > 1))
    vertices = mesh.cell_vertices(cells)
    sizes = diameters(vertices) * excess[cells] ** (-1 / rate)
    return RefinementTargets.at_points(vertices[np.arange(len(cells)), corners], sizes)


def _tails(answer: Answer) -> Floats:
    """Find the norm of the terms of the highest degree in each cell's series of the deflection."""
    fields = answer.response.fields
    space = fields.space
    to_series = np.linalg.inv(reference.orthonormal(space.degree, space.element.nodes))
    highest_terms = fields.u[space.dofs] @ to_series[:, -(space.degree + 1) :]
    return np.nan_to_num(np.linalg.norm(highest_terms, axis=1))
