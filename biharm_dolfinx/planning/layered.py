"""Meshes for high polynomial degrees, with geometric layers at every singular point.

Away from singular points the deflection is analytic, so a few large cells of a high degree
resolve it. Each singular point gets a *fan* of cells that shrink geometrically towards it, as in
any hp method. Each ring of the fan is a *mesh layer*, and the innermost cells are the *tip cells*.
Fans stand at the *nodes* of the planar arrangement, which is the graph of all points and lines that
the mesh must follow. `LayeredMeshes` chooses the number of layers from the `SingularErrorModel`,
generates the mesh, and sets up the method on it. The adaptive loop uses it at every step, and the
engine uses it directly when the user gives `degree`, `layers` or `mesh_size`.

The numbers here only steer: they change the cost of a mesh, and no error estimate rests on them.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..geometry.mesh_constraints import MeshConstraints
from ..mesh.arrangement import PlanarArrangement
from ..mesh.distributed import distribute
from ..mesh.generation import generate_mesh
from ..mesh.labelled import LabelledMesh
from ..mesh.sizing import BARE, NO_FAN, Sizing
from ..methods.choice import Method
from ..methods.discretisation import Discretisation
from ..methods.split.cutoff import CorrectedCorners, LinearCutoff
from ..model.structure import Structure
from ..options import Settings
from ..parallel import on_first_rank, progress
from ..singularities.structural import singular_points
from ..theory.singular_terms import SMOOTH_EXPONENT
from . import memory
from .boundary_layers import BoundaryLayers
from .domain import Domain, chosen_sizing
from .singular_error_model import SingularErrorModel

# Derived: about 100 machine epsilons. A cell this small, relative to its coordinates, still has
# two digits of shape.
SMALLEST_CELL = 2e-14
# Derived: a fan takes about a third of the room at its node, so without a fan the cells there are
# about this many fan radii across.
TIP_WITHOUT_FAN = 3.0
# Chosen by trial: beyond so many corners of patch loads, small cells all over cost less than
# following them.
MOST_PATCH_CORNERS = 120
# Chosen by trial: the largest cell over the square root of the area, with and without following
# patches.
CELL_SIZE = 0.5
CELL_SIZE_ACROSS_PATCHES = 0.12
# Chosen by trial: on a foundation, cells span this many radii of relative stiffness, but shrink by
# no more than this factor.
STIFFNESS_RADII_PER_CELL = 4
MOST_SHRINKING_ON_FOUNDATION = 10
# Chosen by trial, for a mesh that the user chooses: the default degree, and the digits of accuracy
# that the default layers allow for each degree.
DEFAULT_DEGREE = 6
DIGITS_PER_DEGREE = 0.8


@dataclass(frozen=True, eq=False)
class LayeredMesh:
    """A generated mesh, with what the error model needs to know about its fans.

    Attributes:
        mesh: The whole mesh, before it is distributed.
        corners: The corrected corners, if the method has any. Their cut-off functions fall to
            zero across their outermost mesh layers.
        fan_radii: Shape (num_nodes,), at each node of the planar arrangement.
        tip_sizes: Shape (num_nodes,), the radius of the tip cells at each node.
    """

    mesh: LabelledMesh
    corners: CorrectedCorners | None
    fan_radii: Floats
    tip_sizes: Floats


class LayeredMeshes:
    """The family of layered meshes for one structure and its loads. All methods are collective.

    Args:
        domain: The region to be meshed.
        structure: The plate and its supports.
        settings: The user's options.
        method: The finite element method.
        load_constraints: The points and lines of the loads.

    Attributes:
        arrangement: The points and lines that every mesh follows. Fans stand at its nodes.
        follows_loads: Whether the edges of all loads are among those lines.
        error_model: The error that the tip cells at each node are expected to cause.
        usual_size: The size of the largest cells, unless a tolerance needs smaller ones.
        boundary_layers: Those of a thick plate, or None for a thin one.
    """

    def __init__(
        self,
        domain: Domain,
        structure: Structure,
        settings: Settings,
        method: Method,
        load_constraints: MeshConstraints,
    ) -> None:
        self.domain = domain
        self.structure = structure
        self.settings = settings
        self.method = method

        boundary = domain.boundary
        followed = _worth_following(load_constraints) if settings.tol else load_constraints
        keeps_patches = followed is load_constraints
        inner_points = singular_points(structure).points[len(boundary.points) :]
        junctions = MeshConstraints(inner_points, np.full(len(inner_points), SMOOTH_EXPONENT))
        constraints = MeshConstraints.concatenate(structure.mesh_constraints, junctions, followed)
        self.arrangement = PlanarArrangement(boundary, constraints)
        self.follows_loads = keeps_patches and self.arrangement.follows_all_lines
        self.error_model = SingularErrorModel(structure, method, self.arrangement, followed)
        self.usual_size = _usual_cell_size(structure, keeps_patches=keeps_patches)
        self.boundary_layers = None
        if structure.is_thick:
            self.boundary_layers = BoundaryLayers(structure, followed, settings.tol)

    def tip_sizes_for(
        self, local_error: float, pollution_error: float, degree: int, sizing: Sizing
    ) -> Floats:
        """Find how small the tip cells must be.

        Args:
            local_error: The relative error allowed beside each singular point.
            pollution_error: The relative error that all of them may cause far away.
            degree: The polynomial degree.
            sizing: The sizes of the other cells.

        Returns:
            Shape (num_nodes,), the radius of the tip cells at each node of the arrangement.
        """
        fan_radii = sizing.fan_radii(self.arrangement)
        ratios = self.error_model.tip_ratios_for(local_error, pollution_error, degree, fan_radii)
        return fan_radii * ratios

    def layers_for(self, tip_sizes: Floats, sizing: Sizing) -> Ints:
        """Count the mesh layers that make the tip cells small enough.

        Args:
            tip_sizes: Shape (num_nodes,), the radius wanted of the tip cells at each node.
            sizing: The sizes of the other cells.

        Returns:
            Shape (num_nodes,): a number of layers, or NO_FAN or BARE where none is needed.
        """
        layers = _layers_or_no_fan(tip_sizes / sizing.fan_radii(self.arrangement), sizing)
        natural_sizes = TIP_WITHOUT_FAN * self.arrangement.feature_sizes
        is_weak = tip_sizes > np.maximum(natural_sizes, sizing.largest / 2)
        return np.where(is_weak, BARE, layers)

    def cells_in_fans(self, sizing: Sizing, layers: Ints) -> float:
        """Estimate the number of cells in all fans, given the layers at each node."""
        # A sector has two triangles in each layer, and one tip cell. A negative count means no fan.
        cells_per_sector = np.maximum(2 * layers + 1, 0)
        return float(self.arrangement.angles @ cells_per_sector / sizing.widest_sector)

    def pollution_error(self, layered: LayeredMesh, degree: int) -> float:
        """Predict the relative error that a mesh's tip cells cause all over the plate."""
        tip_ratios = layered.tip_sizes / layered.fan_radii
        return self.error_model.pollution_error(tip_ratios, degree, layered.fan_radii)

    def generate(self, sizing: Sizing, layers: Ints, *, quick: bool = True) -> LayeredMesh:
        """Generate a mesh on the first rank.

        Args:
            sizing: The sizes of the cells, and the thickness of the layers.
            layers: Shape (num_nodes,), the layers wanted at each node. A node gets fewer if its
                tip cells would be lost in round-off, and a corrected corner gets at least one.
            quick: Passed on to `generate_mesh`.

        Returns:
            The mesh, with the sizes of its fans and tip cells.
        """
        boundary = self.domain.boundary
        arrangement = self.arrangement
        progress(self.domain.comm, "Meshing")
        fan_radii = sizing.fan_radii(arrangement)
        least_ratios = SMALLEST_CELL * np.abs(boundary.points).max() / fan_radii
        layers = np.minimum(layers, sizing.layers_to_reach(least_ratios) - 1)
        layers = np.minimum(layers, sizing.most_layers(arrangement, self.error_model.is_mild))

        corners = None
        if self.method.corrects_corners_of(self.structure):
            nodes = arrangement.corner_nodes[boundary.corrected]
            layers[nodes] = np.maximum(layers[nodes], 1)
            # The cut-offs end inside the fan's rim, so they stay apart even if it is bisected.
            outer_ratio = 0.99 * math.cos(sizing.widest_sector / 2)
            τ = 1.01 * sizing.layer_radii[1] / outer_ratio
            corners = CorrectedCorners.of(boundary, outer_ratio * fan_radii[nodes], τ)

        mesh = on_first_rank(
            self.domain.comm, lambda: generate_mesh(arrangement, sizing, layers, quick=quick)
        )
        tip_ratios = np.where(
            layers < 0, TIP_WITHOUT_FAN, sizing.layer_radii[np.maximum(layers, 0)]
        )
        return LayeredMesh(mesh, corners, fan_radii, fan_radii * tip_ratios)

    def memory_shortage(self, cells: float, degree: int) -> str | None:
        """Say what so many cells of a degree would need, or return None if they fit in memory."""
        return memory.memory_shortage(
            cells, degree, self._bytes_per_unknown(degree), self.domain.comm
        )

    def discretise(
        self,
        layered: LayeredMesh,
        *degrees: int,
        has_fine_rows: bool = False,
        is_lean: bool = False,
    ) -> list[Discretisation]:
        """Finish and distribute a mesh, and set up the method on it once for each degree.

        Args:
            layered: The mesh. A thick plate's rows are cut only now, after all bisection.
            *degrees: The polynomial degrees.
            has_fine_rows: Whether moments or shear are wanted inside a thick plate's layers.
            is_lean: Whether the mesh has no reserves, which those layers must make up for.
        """
        whole = layered.mesh
        layers = self.boundary_layers
        if layers is not None:
            whole = on_first_rank(
                self.domain.comm,
                lambda: layers.with_rows(
                    layered.mesh, max(degrees), is_fine=has_fine_rows, is_lean=is_lean
                ),
            )
        mesh = distribute(whole, self.domain.comm)
        cutoff = None if layered.corners is None else LinearCutoff(mesh, layered.corners)
        return [
            Discretisation(self.structure, mesh, degree, cutoff, self.settings, self.method)
            for degree in degrees
        ]

    def discretise_as_chosen(self) -> Discretisation:
        """Set up the method with the user's `degree`, `layers` and `mesh_size`.

        Any of the three that is left out is chosen to suit the others.

        Raises:
            InputError: If the mesh would not fit in memory.
        """
        degree = self.settings.degree or DEFAULT_DEGREE
        # Degrees below 4 make up for it with smaller cells.
        default_size = self.usual_size * min(1, degree / 4) ** 2
        sizing = chosen_sizing(self.domain, self.settings, default_size)
        if self.settings.layers is None:
            layers = self._layers_to_suit(degree, sizing)
        else:
            layers = self._layers_in_proportion(self.settings.layers)
        layered = self.generate(sizing, layers, quick=False)
        memory.require(
            len(layered.mesh.cells),
            degree,
            self._bytes_per_unknown(degree),
            self.domain.comm,
            f"degree = {degree}",
        )
        return self.discretise(layered, degree)[0]

    def _bytes_per_unknown(self, degree: int) -> int:
        return self.method.bytes_per_unknown(max(degree, 2))

    def _layers_to_suit(self, degree: int, sizing: Sizing) -> Ints:
        error = 10.0 ** -(1 + DIGITS_PER_DEGREE * degree)
        # No estimate checks this mesh, so no fan is taken to be too small to matter.
        fan_radii = np.full(len(self.arrangement.nodes), np.inf)
        tip_ratios = self.error_model.tip_ratios_for(error / 2, error / 3, degree, fan_radii)
        return _layers_or_no_fan(tip_ratios, sizing)

    def _layers_in_proportion(self, most_layers: int) -> Ints:
        """Give the worst singular point `most_layers`, and milder ones fewer."""
        rates = self.error_model.least_rates
        shares = (rates.min() / rates) ** 2
        return np.floor(shares * (most_layers + 1) + 1e-9).astype(int) - 1


def _layers_or_no_fan(tip_ratios: Floats, sizing: Sizing) -> Ints:
    return np.where(tip_ratios > TIP_WITHOUT_FAN, NO_FAN, sizing.layers_to_reach(tip_ratios))


def _usual_cell_size(structure: Structure, *, keeps_patches: bool) -> float:
    relative_size = CELL_SIZE if keeps_patches else CELL_SIZE_ACROSS_PATCHES
    size = relative_size * math.sqrt(structure.boundary.area)
    if not structure.area_supports:
        return size
    # A plate on springs bends over a length of its own.
    modulus = max(support.modulus for support in structure.area_supports)
    size_on_springs = STIFFNESS_RADII_PER_CELL * (structure.rigidity / modulus) ** 0.25
    return min(size, max(size_on_springs, size / MOST_SHRINKING_ON_FOUNDATION))


def _worth_following(constraints: MeshConstraints) -> MeshConstraints:
    """Leave out the straight edges of patches if there are too many, or else return the input."""
    is_patch_corner = constraints.exponents == SMOOTH_EXPONENT
    # As complex numbers x + iy, points can be compared by `np.unique` and `np.isin`. Patches that
    # tile a floor share their corners.
    patch_corners = np.unique(constraints.points[is_patch_corner] @ [1, 1j])
    if len(patch_corners) <= MOST_PATCH_CORNERS:
        return constraints
    joins_patch_corners = np.isin(constraints.lines @ [1, 1j], patch_corners).all(axis=1)
    is_patch_edge = joins_patch_corners & ~constraints.required
    kept_lines = np.flatnonzero(~is_patch_edge | constraints.pieces.is_curved)
    kept_pieces = constraints.pieces.take(kept_lines)
    return MeshConstraints(
        constraints.points[~is_patch_corner],
        constraints.exponents[~is_patch_corner],
        kept_pieces.chords,
        weights=constraints.weights[~is_patch_corner],
        curves=kept_pieces.curves,
        tags=constraints.tags[kept_lines],
        required=constraints.required[kept_lines],
    )
