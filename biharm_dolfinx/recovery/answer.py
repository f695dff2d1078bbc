"""The record of one solved load case, which the adaptive loop builds and the results read.

An `Answer` holds the finite element solution, and one of a lower degree on the same mesh, from
which its errors are estimated. It never changes. Moments, peaks and reactions are functions of it,
and live in the other modules of this folder. A costly function can keep its result with the
`cached_on_answer` decorator.
"""

import functools
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Concatenate, NamedTuple

from ..arrays import Bools, Floats
from ..methods.choice import Method
from ..methods.response import Response
from ..model.problem import Problem
from ..options import DEFAULT_MOMENT_TOL, Settings
from ..planning.singular_vertices import SingularVertices
from ..singularities.loaded import singular_points_under
from ..singularities.table import SingularPoints
from ..theory.singular_terms import MOMENTS


class Estimated(NamedTuple):
    """Values at points, with an estimate of their error.

    Attributes:
        values: Shape (num_points, num_components).
        errors: Shape (num_points,). One error holds for all the components at a point.
    """

    values: Floats
    errors: Floats


@dataclass(frozen=True, eq=False)
class Answer:
    """The solution for one load case or combination on one mesh.

    Use `dataclasses.replace` for a changed copy, which starts with empty caches. An answer holds
    nothing that needs a communicator of its own, so any number of them may be kept.

    Attributes:
        problem: The structure and the loads that were solved for.
        response: The solution, with its load vector.
        settings: The options of the solve.
        method: The discretisation that was used.
        peak_radius: Peaks are sought at least this far from points of unbounded moments.
        low_degree: The solution of a lower degree on the same mesh. Its difference from
            `response` gives the errors of moments and reactions. It is None unless `tol` chose
            the mesh.
        error_estimate: An estimate of max|u - u_h| / max|u|, or None if there is none.
        integral_safety_factor: The error of an integral, such as a reaction, is this factor times
            its difference between the two degrees.
        singular_vertices: The mesh vertices at which this deflection is not smooth.
        follows_loads: Whether the mesh follows the edge of every load.
        is_negligible: Whether the loads cancel or stand on supports, so that all bending is
            round-off.
    """

    problem: Problem
    response: Response
    settings: Settings
    method: Method
    peak_radius: float
    low_degree: Response | None = None
    error_estimate: float | None = None
    integral_safety_factor: float = 1.0
    singular_vertices: SingularVertices = field(default_factory=SingularVertices)
    follows_loads: bool = True
    is_negligible: bool = False

    @property
    def moment_tol(self) -> float:
        """The relative tolerance for moments: the user's, or else the default."""
        return self.settings.moment_tol or DEFAULT_MOMENT_TOL

    @property
    def has_errors(self) -> bool:
        """Whether the errors of the moments and the shear can be estimated."""
        return self.low_degree is not None and self.error_estimate is not None

    @cached_property
    def singular_points(self) -> SingularPoints:
        """The table of the singular points of the structure and of these loads."""
        return singular_points_under(self.problem)

    def unbounded_points(self, order: int = MOMENTS) -> Floats:
        """Return the points at which a derivative of the deflection is unbounded.

        Args:
            order: The order of the derivative: `MOMENTS` or `SHEAR`.

        Returns:
            Shape (num_points, 2), in the boundary's coordinates.
        """
        return self.singular_points.unbounded_points(order)

    def is_unbounded_at(self, points: Floats, order: int) -> Bools:
        """Tell at which points a derivative of the deflection is unbounded.

        Args:
            points: Shape (num_points, 2), in the boundary's coordinates.
            order: The order of the derivative: `MOMENTS` or `SHEAR`.

        Returns:
            Shape (num_points,).
        """
        return self.singular_points.is_unbounded_at(points, order)

    @cached_property
    def _cache(self) -> dict[Hashable, Any]:
        return {}


def cached_on_answer[**P, T](
    function: Callable[Concatenate[Answer, P], T],
) -> Callable[Concatenate[Answer, P], T]:
    """Decorate a pure function of an answer, so that it is computed once for each answer.

    Unlike `functools.cache`, this keeps the result only as long as the answer lives. A collective
    function stays safe, because every rank makes the same calls and so has the same entries.

    Args:
        function: Its first argument is the answer, and its other arguments are hashable.

    Returns:
        The function with a cache. Callers must not modify what it returns.
    """

    @functools.wraps(function)
    def cached(answer: Answer, /, *args: P.args, **kwargs: P.kwargs) -> T:
        key = (function, args, tuple(kwargs.items()))
        if key not in answer._cache:
            answer._cache[key] = function(answer, *args, **kwargs)
        result: T = answer._cache[key]
        return result

    return cached
