"""High degrees on meshes with geometric layers at every singular point."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gamma

from ..arrays import Floats, Ints
from ..geometry.exponents import SMOOTH, SMOOTH_AMPLITUDE, corner_exponents
from ..geometry.marks import Marks
from ..meshing.distributed import distribute
from ..meshing.generation import NO_FAN, Sizing, generate
from ..meshing.labelled import LabelledMesh
from ..meshing.sketch import Sketch
from ..method.cutoff import Corners
from ..method.discretisation import Discretisation, bytes_per_unknown, needs_correction
from ..method.singular import LinearCutoff
from ..options import Settings
from ..parallel import on_first_rank, progress
from . import memory
from .domain import Domain, chosen_sizing

# The smallest cell beside its corner's coordinates: it then still has two digits of shape.
SMALLEST_CELL = 2e-14


@dataclass(frozen=True, eq=False)
class Layout:
    """A mesh, and the corners' cut-offs, which fall to 0 across their outermost layers."""

    mesh: LabelledMesh
    corners: Corners | None
    tip_radii: Floats
    out_of_cells: bool = False


class LayeredMeshes:
    """Everything here is collective."""

    def __init__(self, domain: Domain, settings: Settings, marks: Marks) -> None:
        self.domain, self.settings = domain, settings
        self._exponents = corner_exponents(domain.boundary, naive=settings.method == "naive")
        self.sketch = Sketch(domain.boundary, self._exponents, marks)
        self.usual_size = 0.5 * math.sqrt(domain.boundary.area)

    @property
    def slowest_rate(self) -> float:
        return float(min(self.sketch.rate.min(), self.sketch.marked_rate.min()))

    def layers_for(self, error: float, degree: int, sizing: Sizing) -> Ints:
        """Enough layers at each node to bring its tip cells' error down to `error`."""
        rates, constants = self._tip_model(degree)
        with np.errstate(divide="ignore"):
            radii = ((error / constants) ** (1 / rates)).min(axis=0)
        # Without a fan, the cell at a node is a few times larger.
        return np.where(radii > 3, NO_FAN, sizing.layers_to_reach(radii))

    def _tip_model(self, degree: int) -> tuple[Floats, Floats]:
        """A tip cell's error is about constant × radius^rate, as for x^rate on an interval.

        The rows are for the corner's own singularity, for the load's r⁴ there, and for marks.
        """
        sketch = self.sketch
        rates = np.minimum([sketch.rate, np.inf + sketch.rate, sketch.marked_rate], SMOOTH)
        is_corner, is_marked = sketch.amplitude > 0, np.isfinite(sketch.marked_rate)
        amplitudes = np.array([sketch.amplitude, SMOOTH_AMPLITUDE * is_corner, 0.3 * is_marked])
        constants = np.maximum(0.2, gamma(2 * rates) / 4**rates) * degree ** (-2.0 * rates)
        return rates, amplitudes * constants

    def tip_error(self, layout: Layout, degree: int) -> float:
        """What that model expects of the worst tip cells."""
        rates, constants = self._tip_model(degree)
        return float((constants * layout.tip_radii**rates).max())

    def noise_gain(self, layout: Layout) -> float:
        """How much the tip cells amplify round-off in a prescribed deflection."""
        nodes, boundary = self.sketch.corner_nodes, self.domain.boundary
        sizes = (layout.tip_radii * self.sketch.feature_sizes)[nodes] / boundary.size
        return float(20 * (sizes ** np.minimum(self._exponents.power - 2, 0)).max())

    def layers_in_proportion(self, most: int) -> Ints:
        """`most` layers at the worst corner, and fewer at milder ones."""
        rates = np.minimum(self.sketch.rate, self.sketch.marked_rate)
        shares = (rates.min() / rates) ** 2
        return np.floor(shares * (most + 1) + 1e-9).astype(int) - 1

    def cells_in_fans(self, sizing: Sizing, layers: Ints) -> float:
        return float(self.sketch.angles @ np.maximum(2 * layers + 1, 0) / sizing.widest_sector)

    def layout(self, sizing: Sizing, layers: Ints) -> Layout:
        boundary, sketch, comm = self.domain.boundary, self.sketch, self.domain.comm
        progress(comm, "Meshing")
        radii = sizing.fan_radii(sketch)
        smallest = SMALLEST_CELL * np.abs(boundary.points).max() / radii
        layers = np.minimum(layers, sizing.layers_to_reach(smallest) - 1)
        corners = None
        if needs_correction(boundary, self.settings):
            nodes = sketch.corner_nodes[boundary.corrected]
            layers[nodes] = np.maximum(layers[nodes], 1)
            # Inside the fan's rim, so that cut-offs stay apart even if its cells are bisected.
            reach = 0.99 * math.cos(sizing.widest_sector / 2)
            corners = Corners.of(
                boundary, reach * radii[nodes], 1.01 * sizing.layer_radii[1] / reach
            )
        mesh = on_first_rank(comm, lambda: generate(sketch, sizing, layers))
        return Layout(mesh, corners, sizing.layer_radii[np.maximum(layers, 0)])

    def shortfall(self, cells: float, degree: int) -> str | None:
        each = bytes_per_unknown(self.domain.boundary, self.settings, max(degree, 2))
        return memory.shortfall(cells, degree, each, self.domain.comm)

    def discretise(self, layout: Layout, *degrees: int) -> list[Discretisation]:
        mesh = distribute(layout.mesh, self.domain.comm)
        cutoff = None if layout.corners is None else LinearCutoff(mesh, layout.corners)
        boundary = self.domain.boundary
        return [Discretisation(boundary, mesh, each, cutoff, self.settings) for each in degrees]

    def as_chosen(self) -> Discretisation:
        """For the user's own degree, layers and mesh_size. Those left out suit the others."""
        settings, boundary = self.settings, self.domain.boundary
        degree = settings.degree or 6
        sizing = chosen_sizing(self.domain, settings, self.usual_size * min(1, degree / 4) ** 2)
        each = bytes_per_unknown(boundary, settings, max(degree, 2))
        if settings.layers is None:
            layers = self.layers_for(10.0 ** -(1 + 0.8 * degree), degree, sizing)
        else:
            layers = self.layers_in_proportion(settings.layers)
        layout = self.layout(sizing, layers)
        memory.require(len(layout.mesh.cells), degree, each, self.domain.comm, f"degree = {degree}")
        return self.discretise(layout, degree)[0]
