"""The answer to Δ²u = f."""

import math
import os
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from dolfinx import fem
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..fem.extremes import peak
from ..method.discretisation import Response
from ..method.fields import Fields
from ..options import Settings
from ..problem.data import Problem
from .frame import UserFrame, off_the_plate  # noqa: F401

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .bending import Bending


@dataclass(frozen=True)
class Corner:
    """A reentrant corner, its angle in degrees, and the c of its ξ if it has been corrected."""

    at: tuple[float, float]
    angle: float
    coefficient: float | None


@dataclass(frozen=True)
class Peak:
    """The value of largest magnitude, with its sign, and where it is."""

    at: tuple[float, float]
    value: float


class Solution:
    """Calls and properties are collective, and give every rank the same answer.

    method, degree, unknowns: what was used.
    error_estimate: of max|u - u_h| / max|u|. It is None unless `tol` chose the mesh.
    converged: whether that is within `tol`; None if there is no estimate.
    """

    def __init__(
        self,
        problem: Problem,
        response: Response,
        coarse: Fields | None,
        settings: Settings,
        error_estimate: float | None,
        seconds: float,
    ) -> None:
        self._problem, self._response, self._coarse = problem, response, coarse
        self._fields = response.fields
        self._frame = UserFrame(self._fields.space, problem.boundary)
        self.method: str = settings.method
        self.degree: int = self._fields.space.degree
        self.unknowns: int = self._fields.space.unknowns
        self.tol, self.error_estimate, self.seconds = settings.tol, error_estimate, seconds
        self.converged = within(error_estimate, settings.tol)
        self.compliance: float = self._fields.space.pairing(response.load, self._fields.u)

    def __call__(self, points: ArrayLike) -> Floats:
        """u at points (n, 2)."""
        return self._frame.values([self._fields.u], points)[:, 0]

    @cached_property
    def u(self) -> fem.Function:
        return self._frame.function(self._fields.u, "u")

    @cached_property
    def w(self) -> fem.Function:
        """The paper's auxiliary function. The true -Δu is w - Σ c ξ."""
        return self._frame.function(self._fields.find_w(), "w")

    @cached_property
    def corners(self) -> list[Corner]:
        """From left to right."""
        boundary, c = self._problem.boundary, self._fields.c
        coefficients = {} if c is None else dict(zip(boundary.corrected, c.tolist(), strict=True))
        return [
            Corner(
                self._frame.point(boundary.points[i]),
                math.degrees(boundary.angles[i]),
                coefficients.get(i),
            )
            for i in boundary.reentrant
        ]

    @cached_property
    def max_deflection(self) -> Peak:
        at, value = peak(self._fields.space, self._fields.u)
        return Peak(self._frame.point(at), value)

    @cached_property
    def _bending(self) -> "Bending":
        from .bending import Bending

        return Bending(self)

    def summary(self, probes: ArrayLike = ()) -> dict[str, Any]:
        """What `biharm solve --json` prints, for D = 1 and ν = 0.3."""
        return self._bending.summary(probes)

    def plot(self, quantity: str = "deflection") -> "Figure | None":
        """A picture of "deflection", "moments" or "mesh", on rank 0. Other ranks get None."""
        return self._bending.plot(quantity)

    def write(self, folder: str | os.PathLike[str], probes: ArrayLike = ()) -> None:
        """Write summary.json, pictures, and fields for ParaView."""
        self._bending.write(folder, probes)

    def _described(self) -> str:
        estimate = "none" if self.error_estimate is None else f"{self.error_estimate:.1e}"
        size = f"degree {self.degree}, {self.unknowns:,} unknowns"
        return f"{self.method}, {size}, error estimate {estimate}"

    def __repr__(self) -> str:
        return f"<Solution: {self._described()}>"

    def _repr_html_(self) -> str | None:
        return self._bending._repr_html_()


def within(estimate: float | None, tol: float | None) -> bool | None:
    return None if estimate is None or tol is None else bool(np.less_equal(estimate, tol))
