"""Turns settings into meshes and methods, and keeps them for the next load."""

import time
from collections.abc import Iterable
from dataclasses import fields, replace
from typing import Any, Self

from mpi4py import MPI

import numpy as np

from .. import limits
from ..eigen import krylov as eigen
from ..errors import AccuracyWarning, InputError, warn, whole_number
from ..geometry.marks import Marks
from ..geometry.polygon import FREE_EDGES, Polygon
from ..method.discretisation import Discretisation
from ..options import DEFAULT_TOL, Settings
from ..parallel import largest_magnitude, single_threaded
from ..planning.domain import as_shape, prepare
from ..planning.graded import GradedMeshes
from ..planning.layered import LayeredMeshes
from ..problem.data import Problem
from ..problem.material import Material
from ..results.solution import Solution
from ..spelling import nearest
from .crosscheck import against_reference
from .estimates import bend_within_tolerance, spectrum_within_tolerance
from .ladder import Ladder


class Engine:
    """Everything here is collective."""

    def __init__(
        self, domain: Any, clamped: Any, settings: Settings, comm: MPI.Comm | None
    ) -> None:
        shape = as_shape(domain, comm)
        if isinstance(shape, Polygon) and settings.chooses_nothing and settings.method != "c0ip":
            settings = replace(settings, tol=DEFAULT_TOL)
        self.settings = settings
        has_mesh = not isinstance(shape, Polygon) or shape._mesh is not None
        self._graded = settings.is_graded(has_mesh=has_mesh)
        self.domain = prepare(
            shape, clamped, comm, keep_mesh=self._graded and not settings.mesh_size
        )
        self._ready: tuple[Marks, Discretisation | Ladder] | None = None
        corners = self.domain.boundary.corrected
        self._is_wrong = settings.method == "naive" and len(corners) > 0
        if self._is_wrong:
            where = self.domain.boundary.place(self.domain.boundary.points[corners[0]])
            warn(
                f"The naive split converges to a wrong answer on this non-convex plate, which has "
                f"a reentrant corner at {where}. Use the default method, corrected."
            )

    @classmethod
    def from_options(cls, domain: Any, options: dict[str, Any]) -> Self:
        known = [each.name for each in fields(Settings)] + ["clamped", "comm"]
        for name in options.keys() - known:
            if name == "free":
                raise InputError(FREE_EDGES)
            meant = nearest(name, known)
            advice = f"Did you mean {meant}?" if meant else f"Options: {', '.join(known)}."
            raise InputError(f"There is no option {name}. {advice}")
        given = {name: value for name, value in options.items() if value is not None}
        clamped, comm = given.pop("clamped", None), given.pop("comm", None)
        return cls(domain, clamped, Settings(**given), comm)

    @single_threaded
    def set_up(self, marks: Marks) -> Discretisation | Ladder:
        if self.domain.mesh is not None:
            marks = Marks()
        if self._ready is None or self._ready[0] != marks:
            self._ready = None
            ready: Discretisation | Ladder
            if self._graded:
                meshes = GradedMeshes(self.domain, self.settings, marks)
                ready = meshes.discretise(meshes.mesh(meshes.levels))
            elif self.settings.tol is None:
                ready = LayeredMeshes(self.domain, self.settings, marks).as_chosen()
            else:
                ready = Ladder(LayeredMeshes(self.domain, self.settings, marks), self.settings.tol)
            self._ready = marks, ready
        return self._ready[1]

    @single_threaded
    def bend(self, loads: Iterable[Any], edge_data: Any, material: Material | None) -> Solution:
        started = time.perf_counter()
        problem = Problem(self.domain.boundary, loads, edge_data, material)
        ready, tol = self.set_up(problem.marks), self.settings.tol
        coarse, estimate = None, None
        if isinstance(ready, Ladder):
            best = bend_within_tolerance(ready, problem)
            (response, coarse), estimate = best.result, best.estimate
            self._warn_if_short(estimate, rough=best.data_error > best.shape_error)
        elif tol is not None:
            meshes = GradedMeshes(self.domain, self.settings, problem.marks)
            response, estimate = against_reference(meshes, ready, problem, tol)
            self._warn_if_short(estimate)
        else:
            response = ready.solve(problem)
        if (
            not largest_magnitude(self.domain.comm, np.nan_to_num(response.fields.u, nan=np.inf))
            < 1e140
        ):
            raise InputError("The deflection is too large to compute with. Change the units.")
        estimate = None if self._is_wrong else estimate
        seconds = time.perf_counter() - started
        return Solution(problem, response, coarse, self.settings, estimate, seconds)

    @single_threaded
    def spectrum(self, count: int, *, buckling: bool) -> tuple[eigen.Spectrum, float | None]:
        """The lowest eigenvalues, and an estimate of the largest relative error among them."""
        whole_number(count, "The number of modes", 1, limits.MODES)
        tol, spectrum = self.settings.tol, None
        if tol is None or self._graded:
            ready = self.set_up(Marks())
            assert isinstance(ready, Discretisation)
            spectrum = eigen.lowest(ready, count, buckling=buckling)
            if tol is None:
                return spectrum, None
        # For c0ip, the corrected split is the yardstick.
        meshes = LayeredMeshes(self.domain, Settings() if self._graded else self.settings, Marks())
        best = spectrum_within_tolerance(meshes, tol, count, buckling=buckling)
        spectrum = spectrum or best.result
        gap = float(np.abs(spectrum.eigenvalues / best.result.eigenvalues - 1).max())
        self._warn_if_short(gap + best.estimate)
        return spectrum, None if self._is_wrong else gap + best.estimate

    def _warn_if_short(self, estimate: float, *, rough: bool = False) -> None:
        tol = self.settings.tol
        if tol is None or estimate <= tol:
            return
        if rough:
            advice = (
                "The load or the edge data is too rough. Give a jump as a patch with a region, "
                "and a narrow peak as a point load, or ask for a larger tol."
            )
        elif self.settings.method == "c0ip":
            advice = "Method c0ip converges slowly. Use the default method, or a larger tol."
        else:
            advice = (
                "Refining further does not help, or does not fit in memory. Ask for a larger tol."
            )
        warn(
            f"tol = {tol:g} was not reached: the error estimate is {estimate:.2g}. {advice}",
            AccuracyWarning,
        )

    def __str__(self) -> str:
        chosen = {each.name: getattr(self.settings, each.name) for each in fields(Settings)[:7]}
        options = ", ".join(
            f"{name}={value}" for name, value in chosen.items() if value is not None
        )
        return f"{options}, {len(self.domain.boundary.reentrant)} reentrant corners"
