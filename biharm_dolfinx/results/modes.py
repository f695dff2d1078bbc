"""Natural frequencies and buckling loads, with their shapes."""

import os
import time
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from dolfinx import fem
from numpy.typing import ArrayLike

from ..accuracy.engine import Engine
from ..arrays import Floats
from ..errors import InputError
from ..fem.extremes import peak
from ..output import folder as folders
from ..output import report
from ..output.view import Label, Panel, View
from ..problem.material import Material
from .solution import UserFrame, within

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Eigenmodes:
    """Everything here is collective.

    eigenvalues: rising, each as often as it occurs.
    error_estimate: of the largest relative error among them. It is None without `tol`.
    """

    _picture: ClassVar[str]
    _values: ClassVar[str]

    def __init__(self, engine: Engine, count: int, material: Material) -> None:
        started = time.perf_counter()
        self._spectrum, self.error_estimate = engine.spectrum(
            count, buckling=self._picture == "buckling"
        )
        self._seconds = time.perf_counter() - started
        self.eigenvalues: Floats = self._spectrum.eigenvalues
        self.converged = within(self.error_estimate, engine.settings.tol)
        self._settings, self._material = engine.settings, material
        self._frame = UserFrame(self._spectrum.space, engine.domain.boundary)

    @cached_property
    def _unit_shapes(self) -> list[Floats]:
        return [shape / peak(self._spectrum.space, shape)[1] for shape in self._spectrum.shapes]

    @cached_property
    def shapes(self) -> list[fem.Function]:
        """Each scaled so that its largest deflection is +1."""
        return [
            self._frame.function(each, f"mode_{i}") for i, each in enumerate(self._unit_shapes, 1)
        ]

    def deflection(self, points: ArrayLike) -> Floats:
        """The shapes at points (n, 2): a row for each point and a column for each mode."""
        return self._frame.values(self._unit_shapes, points)

    def _physical(self) -> Floats | None:
        raise NotImplementedError

    def summary(self) -> dict[str, Any]:
        """What the command prints with --json."""
        return report.strict(
            {
                "method": self._settings.method,
                "degree": self._spectrum.space.degree,
                "unknowns": self._spectrum.space.unknowns,
                "tol": self._settings.tol,
                "error_estimate": self.error_estimate,
                "converged": self.converged,
                "rigidity": self._material.rigidity,
                "eigenvalues": self.eigenvalues,
                self._values: self._physical(),
                "seconds": self._seconds,
            }
        )

    @property
    def _view(self) -> View:
        physical, space = self._physical(), self._spectrum.space
        word = {"frequencies": "frequency", "loads": "load"}[self._values]
        word, values = ("eigenvalue", self.eigenvalues) if physical is None else (word, physical)
        names = [
            Label(f"mode_{i}", f"mode {i}: {word} {value:.5g}", "relative deflection")
            for i, value in enumerate(values, 1)
        ]
        panel = Panel.of_functions(space, self._unit_shapes, names)
        return View(space, self._frame.boundary, {self._picture: panel})

    def plot(self, quantity: str | None = None) -> "Figure | None":
        """A picture of the shapes, or of the "mesh", on rank 0. Other ranks get None."""
        return self._view.plot(quantity or self._picture)

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write summary.json, pictures, and the shapes for ParaView."""
        folders.write_results(folder, self.summary(), self._view)

    def __repr__(self) -> str:
        values = ", ".join(f"{value:.7g}" for value in self.eigenvalues)
        return f"<{type(self).__name__}: eigenvalues {values}>"

    def _repr_html_(self) -> str:
        return report.html(report.spectrum_rows(self.summary()))


class Modes(_Eigenmodes):
    """What `Plate.modes` gives. `eigenvalues` are λ of Δ²u = λu."""

    _picture, _values = "modes", "frequencies"

    def _physical(self) -> Floats | None:
        if self._material.mass_per_area is None:
            return None
        stiffness = self._material.rigidity / self._material.mass_per_area
        return np.sqrt(self.eigenvalues * stiffness) / (2 * np.pi)

    @property
    def frequencies(self) -> Floats:
        """Cycles per unit of time."""
        if (frequencies := self._physical()) is None:
            raise InputError("Frequencies need the plate's density. Give it, or use eigenvalues.")
        return frequencies


class Buckling(_Eigenmodes):
    """What `Plate.buckling` gives. `eigenvalues` are μ of Δ²u = -μΔu."""

    _picture, _values = "buckling", "loads"

    def _physical(self) -> Floats:
        return self.eigenvalues * self._material.rigidity

    @property
    def loads(self) -> Floats:
        """Compressive force per unit length of edge, μD."""
        return self._physical()
