"""Deflection, moments, shear and stress under load."""

import os
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints
from ..errors import InputError, finite_points
from ..fem import reference
from ..fem.extremes import sampled_peak
from ..method.fields import Fields
from ..method.recovery import fitted_hessian
from ..output import folder as folders
from ..output import report
from ..output.view import Label, Panel, View
from ..problem.singularities import is_at, singularities
from .solution import Corner, Peak, Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOMENTS, SHEAR = 2, 3


@dataclass(frozen=True)
class Unbounded:
    """A point where the moments have no finite value, and why."""

    at: tuple[float, float]
    cause: str


class Bending:
    """What `Plate.bend` gives. Everything here is collective.

    Methods take points (n, 2) and give a row for each, with NaN where the value is unbounded.
    Deflection is positive along a positive load, and sagging moments are positive.
    `error_estimate` is about deflection; `moment_error` is about moments.
    """

    def __init__(self, solution: Solution) -> None:
        self.solution = solution
        self.error_estimate, self.converged = solution.error_estimate, solution.converged
        self._fields, self._frame = solution._fields, solution._frame
        self._material = solution._problem.material
        self._singularities = singularities(solution._problem)
        space, rigidity = self._fields.space, self._material.rigidity
        self.total_load: float = rigidity * space.pairing(
            solution._response.load, np.ones(space.size)
        )
        self.compliance: float = rigidity * solution.compliance

    @property
    def corners(self) -> list[Corner]:
        return self.solution.corners

    @property
    def max_deflection(self) -> Peak:
        return self.solution.max_deflection

    @property
    def unbounded_moments(self) -> list[Unbounded]:
        worst = [each for each in self._singularities if each.order <= MOMENTS]
        return [Unbounded(self._frame.point(each.at), each.cause) for each in worst]

    def deflection(self, points: ArrayLike) -> Floats:
        return self.solution(points)

    def slope(self, points: ArrayLike) -> Floats:
        """Columns ∂u/∂x and ∂u/∂y."""
        space, u, problem = self._fields.space, self._fields.u, self.solution._problem
        slopes = self._at(points, lambda cells, at: space.derivatives(u, cells, at, 1)[1], 1)
        if "deflection" not in problem.edge_data and self.solution.method != "naive":
            # Two sides hold a corner level, which polynomials only creep towards.
            boundary = problem.boundary
            places = finite_points(points, "points") - boundary.origin
            slopes[is_at(places, list(boundary.points[boundary.angles != np.pi]), boundary)] = 0
        return slopes

    def moments(self, points: ArrayLike) -> Floats:
        """Columns xx, yy and xy of M = -D ((1 - ν) ∇²u + ν Δu I), per unit length."""
        if self.solution.degree > 1:
            return self._at(points, self._moments, MOMENTS)
        fields, found = self._fields, self._frame.locate(points)
        spots = self._spots(MOMENTS)
        xx, yy, xy = fitted_hessian(fields.space, fields.u, self._frame.boundary, found, spots).T
        mean = -self._at(points, lambda *where: fields.curvature_sum(*where)[0], MOMENTS) / 2
        return self._from_hessian(np.c_[mean + (xx - yy) / 2, mean - (xx - yy) / 2, xy + 0 * mean])

    def shear(self, points: ArrayLike) -> Floats:
        """Columns x and y of Q = -D ∇Δu, per unit length. Method c0ip has none, and gives NaN."""
        scale = np.nan if self.solution.method == "c0ip" else self._material.rigidity
        return scale * self._at(points, lambda *where: self._fields.curvature_sum(*where)[1], SHEAR)

    def principal_stress(self, points: ArrayLike) -> Floats:
        """Columns max and min, on the face that sagging stretches."""
        return self._stress_per_moment * _principal(self.moments(points))

    def von_mises_stress(self, points: ArrayLike) -> Floats:
        """On either face."""
        return self._stress_per_moment * _von_mises(self.moments(points))

    def moment_error(self, points: ArrayLike) -> Floats:
        """An estimate of the largest error among the three moments. It is NaN without `tol`.

        It is the largest change in the point's cell from two degrees lower, so it errs high.
        """
        nearby = 1 / 3 + 0.7 * (reference.lattice(3) - 1 / 3)

        def change(cells: Ints, within: Floats) -> Floats:
            coarse = self.solution._coarse
            if coarse is None or self.error_estimate is None:
                return np.full(len(cells), np.nan)
            samples = np.concatenate([within[:, None], np.tile(nearby, (len(cells), 1, 1))], axis=1)
            where = np.repeat(cells, samples.shape[1]), samples.reshape(-1, 2)
            gaps = np.abs(self._moments(*where) - self._moments(*where, coarse))
            return gaps.reshape(len(cells), 3 * samples.shape[1]).max(axis=1)

        return self._at(points, change, MOMENTS)

    @cached_property
    def max_moment(self) -> Peak | None:
        """The principal moment of largest magnitude, or None as for `max_stress`."""

        def dominant(moments: Floats) -> Floats:
            larger, smaller = _principal(moments).T
            return np.where(larger + smaller >= -1e-6 * larger, larger, smaller)

        return self._peak(dominant)

    @cached_property
    def max_stress(self) -> Peak | None:
        """The largest von Mises stress.

        None where a peak would measure the mesh: if moments are unbounded, or below degree 3.
        """
        scale = self._stress_per_moment
        return self._peak(lambda moments: scale * _von_mises(moments))

    def _peak(self, measure: Callable[[Floats], Floats]) -> Peak | None:
        if self.unbounded_moments or self.solution.degree <= 2:
            return None
        at, value = sampled_peak(self._fields.space, lambda *where: measure(self._moments(*where)))
        return Peak(self._frame.point(at), value)

    @property
    def _stress_per_moment(self) -> float:
        if self._material.thickness is None:
            raise InputError("Stress needs the plate's thickness and youngs_modulus. Give them.")
        return 6 / self._material.thickness**2

    def _moments(self, cells: Ints, within: Floats, fields: Fields | None = None) -> Floats:
        return self._from_hessian((fields or self._fields).hessian(cells, within))

    def _from_hessian(self, hessian: Floats) -> Floats:
        xx, yy, xy = hessian.T
        ν = self._material.poisson_ratio
        return -self._material.rigidity * np.c_[xx + ν * yy, yy + ν * xx, (1 - ν) * xy]

    def _spots(self, order: int) -> list[Floats]:
        """Where derivatives of this order are unbounded."""
        return [each.at for each in self._singularities if each.order <= order]

    def _bounded(self, values: Floats, cells: Ints, within: Floats, order: int) -> Floats:
        spots = self._spots(order)
        values[is_at(self._fields.space.places(cells, within), spots, self._frame.boundary)] = (
            np.nan
        )
        return values

    def _at(
        self, points: ArrayLike, measure: Callable[[Ints, Floats], Floats], order: int
    ) -> Floats:
        found = self._frame.locate(points)
        values = measure(found.cells, found.within)
        return found.mean(self._bounded(values, found.cells, found.within, order))

    def summary(self, probes: ArrayLike = ()) -> dict[str, Any]:
        """What `biharm solve --json` prints."""
        solution, has_stress = self.solution, self._material.thickness is not None
        stress = self.max_stress if has_stress else None
        return report.strict(
            {
                "method": solution.method,
                "degree": solution.degree,
                "unknowns": solution.unknowns,
                "tol": solution.tol,
                "error_estimate": self.error_estimate,
                "converged": self.converged,
                "rigidity": self._material.rigidity,
                "poisson_ratio": self._material.poisson_ratio,
                "total_load": self.total_load,
                "compliance": self.compliance,
                "max_deflection": asdict(self.max_deflection),
                "max_moment": self.max_moment and asdict(self.max_moment),
                "max_stress": stress and asdict(stress),
                "unbounded_moments": [asdict(each) for each in self.unbounded_moments],
                "corners": [asdict(each) for each in self.corners],
                "probes": self._probes(finite_points(probes, "probes"), has_stress),
                "seconds": solution.seconds,
            }
        )

    def _probes(self, points: Floats, has_stress: bool) -> list[dict[str, Any]]:
        if not len(points):
            return []
        moments = self.moments(points)
        scale = self._stress_per_moment if has_stress else np.nan
        columns = {
            "at": points,
            "deflection": self.deflection(points),
            "slope": [dict(zip("xy", row, strict=True)) for row in self.slope(points)],
            "moments": [dict(zip(("xx", "yy", "xy"), row, strict=True)) for row in moments],
            "moment_error": self.moment_error(points),
            "shear": [dict(zip("xy", row, strict=True)) for row in self.shear(points)],
            "principal_stress": scale * _principal(moments) if has_stress else [None] * len(points),
            "von_mises_stress": scale * _von_mises(moments),
        }
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    @property
    def _view(self) -> View:
        space, u = self._fields.space, self._fields.u

        def moments(cells: Ints, within: Floats) -> Floats:
            return self._bounded(self._moments(cells, within), cells, within, MOMENTS)

        kinds = {"xx": "bending", "yy": "bending", "xy": "twisting"}
        labels = [
            Label(f"moment_{part}", f"{kind} moment $M_{{{part}}}$", "moment per length")
            for part, kind in kinds.items()
        ]
        spots = self._spots(MOMENTS)
        pictures = {
            "deflection": Panel.of_functions(space, [u], [Label("deflection", "", "deflection")]),
            "moments": Panel(labels, moments, spots),
        }
        return View(space, self._frame.boundary, pictures)

    def plot(self, quantity: str = "deflection") -> "Figure | None":
        """A picture of "deflection", "moments" or "mesh", on rank 0. Other ranks get None."""
        return self._view.plot(quantity)

    def write(self, folder: str | os.PathLike[str], probes: ArrayLike = ()) -> None:
        """Write summary.json, probes.csv, pictures, and fields for ParaView."""
        folders.write_results(folder, self.summary(probes), self._view)

    def __repr__(self) -> str:
        return f"<Bending: total load {self.total_load:.6g}, {self.solution._described()}>"

    def _repr_html_(self) -> str | None:
        # A notebook may show a value on one rank only, where a collective call would hang.
        serial = self._fields.space.comm.size == 1
        return report.html(report.bending_rows(self.summary())) if serial else None


def _principal(moments: Floats) -> Floats:
    xx, yy, xy = moments.T
    radius = np.hypot((xx - yy) / 2, xy)
    return np.c_[(xx + yy) / 2 + radius, (xx + yy) / 2 - radius]


def _von_mises(moments: Floats) -> Floats:
    xx, yy, xy = moments.T
    return np.sqrt(xx**2 - xx * yy + yy**2 + 3 * xy**2)
