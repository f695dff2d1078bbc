"""Turn a mesh plan into a layered mesh, and that mesh into a pair of degrees.

The adaptive loop says only what error to aim for, and where cells were too large. The planner
finds the degree, the cell sizes and the mesh layers for that aim. It also refines for the sources
of error that can be foreseen without a solve.

Each singular point gets a *fan*: rings of cells, the *mesh layers*, that shrink towards the *tip
cells* at the point. The *growth* is a factor on all cell sizes. A *target* is a place where cells
must be smaller. A *pair* is a high and a low degree on one mesh, whose difference gives the
estimate.

The numbers here were chosen by trial, and only steer: no error estimate rests on them.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Floats, Ints
from ..mesh.labelled import LabelledMesh
from ..mesh.sizing import Sizing
from ..parallel import on_first_rank
from ..planning.layered import LayeredMesh, LayeredMeshes
from ..planning.prediction import Prediction
from ..planning.refinement_targets import RefinementTargets, refine_to_targets
from ..planning.saturation import DEGREE_GAP
from ..planning.singular_vertices import SingularVertices
from . import sources
from .sources.data_oscillation import refine_for_data_oscillation
from .sources.pollution import pollution_saturation
from .sources.protocol import ForeseenSource
from .step import TIP_MODEL_MARGIN, DegreePair, MeshPlan, Shares

# The most cells that bisection for rough data may add in one step.
MOST_ADDED_CELLS = 5_000
# Bisection towards targets may multiply the number of cells by this, and add those too.
MOST_TARGET_GROWTH = 3
# A pair of degrees needs the memory of its high degree on this many times the cells.
PAIR_MEMORY = 1.6
# With more nodes, a trial mesh takes seconds, so its fans alone say whether it would fit.
MOST_NODES_FOR_TRIAL = 2_000
# The change between the degrees that is aimed for, over the error that is aimed for. The error is
# typically estimated at 0.3 to 0.5 of the change, and should be well within the aim.
CHANGE_PER_AIM = 1.2
# The share of the aim that is left to the local error of a tip cell, and the share of the tolerance
# that is left to each foreseen source.
LOCAL_TIP_SHARE = 1 / 8
FORESEEN_SHARE = 0.2
# How fast mesh layers thicken towards a tip, and the least ratio of two layers' radii.
LAYER_THICKENING = 0.15
LEAST_LAYER_RATIO = 0.12
# Chosen by trial: where a thick plate's layers are to be thin, they thicken at this rate all the
# same, once they are within so many times the smallest tip cell that any target asks for.
INNER_THICKENING = 0.3
THIN_LAYERS_PER_TIP = 3
# Chosen by trial on building floors. A lean plan has this growth, if the moments have raised the
# degree to what the deflection needs or above. Its tip cells may pollute so many times more.
LEAN_GROWTH = 1.2
LEAN_POLLUTION_FACTOR = 8


class Resolution(Protocol):
    """What an analysis needs of the mesh, away from the singular points."""

    def degree_and_growth(self, prediction: Prediction, aim: float) -> tuple[int, float]:
        """Choose the high degree, and the factor on all cell sizes, for a relative error."""

    def largest_cell(self, degree: int, aim: float) -> float:
        """Limit the size of the cells, for a degree and a relative error."""


class DeflectionResolution:
    """The `Resolution` for a deflection under load, which is what `Prediction` models."""

    def degree_and_growth(self, prediction: Prediction, aim: float) -> tuple[int, float]:
        """Take the degree and the growth from the prediction."""
        return prediction.degree_and_growth(CHANGE_PER_AIM * aim)

    def largest_cell(self, degree: int, aim: float) -> float:
        """Set no limit beyond the usual size."""
        return np.inf


class _Fans(NamedTuple):
    """The input of the mesh generator, and the targets that are left for bisection."""

    sizing: Sizing
    layers: Ints
    other_targets: RefinementTargets


class MeshPlanner:
    """Makes meshes and pairs of degrees for one tolerance. All methods are collective.

    Args:
        meshes: The family of meshes for the structure and its loads.
        tol: The relative error that is to be reached in the end.
        resolution: What the analysis needs of the mesh. The default is for a deflection.
        ignoring: Foreseen sources of error that do not apply to the analysis.
    """

    def __init__(
        self,
        meshes: LayeredMeshes,
        tol: float,
        resolution: Resolution | None = None,
        ignoring: Sequence[type[ForeseenSource]] = (),
    ) -> None:
        self.meshes = meshes
        self.tol = tol
        self.comm = meshes.domain.comm
        self._resolution = resolution or DeflectionResolution()
        self._prediction = Prediction.of(meshes.structure, meshes.error_model, meshes.usual_size)
        self._foreseen = [
            source(meshes, tol)
            for source in sources.ERROR_SOURCES
            if issubclass(source, ForeseenSource) and source not in ignoring
        ]

    def degree_and_growth(self, aim: float) -> tuple[int, float]:
        """Predict the high degree, and the factor on all cell sizes, for a relative error."""
        return self._resolution.degree_and_growth(self._prediction, aim)

    def degree(self, plan: MeshPlan) -> int:
        """Choose the high degree for a plan."""
        predicted, _ = self.degree_and_growth(plan.aim)
        return max(predicted, plan.least_degree)

    def memory_shortage(self, cells: float, plan: MeshPlan) -> str | None:
        """Say what a plan would need on so many cells, or return None if it fits in memory."""
        return self.meshes.memory_shortage(PAIR_MEMORY * cells, self.degree(plan))

    def mesh_or_shortage(self, plan: MeshPlan) -> LayeredMesh | str:
        """Make the mesh for a plan, or say what it would need if it does not fit in memory."""
        # The fans alone may be too many, and that is known before meshing.
        shortage = self._shortage_of_fans(plan)
        if shortage:
            return shortage
        layered = self.mesh(plan)
        return self.memory_shortage(layered.mesh.cell_count, plan) or layered

    def fits(self, plan: MeshPlan) -> bool:
        """Say whether the mesh for a plan fits in memory, quickly enough for an error message."""
        if len(self.meshes.arrangement.nodes) > MOST_NODES_FOR_TRIAL:
            return not self._shortage_of_fans(plan)
        return isinstance(self.mesh_or_shortage(plan), LayeredMesh)

    def mesh(self, plan: MeshPlan) -> LayeredMesh:
        """Generate the mesh for a plan, and bisect it for the targets and the foreseen sources."""
        degree = self.degree(plan)
        fans = self._fans(plan)
        foreseen_targets = [source.targets(degree) for source in self._foreseen]
        targets = RefinementTargets.concatenate(fans.other_targets, *foreseen_targets)
        offered = [source.error_indicators(degree) for source in self._foreseen]
        indicators = [function for function in offered if function is not None]
        layered = self.meshes.generate(fans.sizing, fans.layers)
        if not len(targets) and not indicators:
            return layered

        def refine() -> LabelledMesh:
            mesh = layered.mesh
            most_cells = MOST_TARGET_GROWTH * mesh.cell_count + MOST_ADDED_CELLS
            mesh = refine_to_targets(mesh, targets, most_cells, sparingly=plan.is_lean)
            for function in indicators:
                most_cells = mesh.cell_count + MOST_ADDED_CELLS
                mesh = refine_for_data_oscillation(
                    mesh, function, FORESEEN_SHARE * self.tol, most_cells
                )
            return mesh

        return replace(layered, mesh=on_first_rank(self.comm, refine))

    def pair(self, layered: LayeredMesh, plan: MeshPlan) -> DegreePair:
        """Set up both degrees of a plan on a mesh."""
        high_degree = self.degree(plan)
        low_degree = high_degree - DEGREE_GAP
        foreseen: Shares = {
            type(source): source.foreseen_error(layered.mesh, high_degree)
            for source in self._foreseen
        }
        high, low = self.meshes.discretise(
            layered, high_degree, low_degree, has_fine_rows=plan.has_fine_rows, is_lean=plan.is_lean
        )
        return DegreePair(
            high,
            low,
            layered,
            plan,
            saturation=pollution_saturation(self.meshes, high_degree),
            pollution=self.meshes.pollution_error(layered, high_degree),
            low_degree_pollution=self.meshes.pollution_error(layered, low_degree),
            foreseen=foreseen,
        )

    def _shortage_of_fans(self, plan: MeshPlan) -> str | None:
        fans = self._fans(plan)
        return self.memory_shortage(self.meshes.cells_in_fans(fans.sizing, fans.layers), plan)

    def _fans(self, plan: MeshPlan) -> _Fans:
        meshes = self.meshes
        degree = self.degree(plan)
        sizing = self._sizing(plan, degree)
        # The pollution enters the estimate through its model, and again through the difference.
        pollution_weight = 2 + TIP_MODEL_MARGIN * pollution_saturation(meshes, degree)
        if plan.is_lean:
            pollution_weight /= LEAN_POLLUTION_FACTOR
        tip_sizes = meshes.tip_sizes_for(
            LOCAL_TIP_SHARE * plan.tip_aim,
            plan.tip_aim / pollution_weight,
            degree - DEGREE_GAP,
            sizing,
        )
        targeted_sizes, other_targets = self._split_targets(plan.targets)
        if plan.has_thin_layers and meshes.structure.is_thick:
            sizing = self._thickened_within_targets(sizing, targeted_sizes)
        layers = meshes.layers_for(np.minimum(tip_sizes, targeted_sizes), sizing)
        # A node that gets no fan may have cells of any size, so bisection must meet its target.
        is_unmet = (layers < 0) & np.isfinite(targeted_sizes)
        nodes = meshes.arrangement.nodes
        at_nodes = RefinementTargets.at_points(nodes[is_unmet], targeted_sizes[is_unmet])
        return _Fans(sizing, layers, RefinementTargets.concatenate(other_targets, at_nodes))

    def _sizing(self, plan: MeshPlan, degree: int) -> Sizing:
        predicted_degree, growth = self.degree_and_growth(plan.aim)
        growth = min(growth, plan.most_growth)
        largest = self._resolution.largest_cell(degree, plan.aim)
        is_degree_to_spare = plan.least_degree >= predicted_degree and growth == 1
        return Sizing(
            min(self.meshes.usual_size * growth, largest),
            LEAN_GROWTH if plan.is_lean and is_degree_to_spare else growth,
            thickening=0 if plan.has_thin_layers else LAYER_THICKENING,
            least_ratio=LEAST_LAYER_RATIO,
        )

    def _thickened_within_targets(self, sizing: Sizing, targeted_sizes: Floats) -> Sizing:
        """Let the mesh layers thicken where they serve the deflection alone.

        A thick plate's deflection goes like r^(1/2) at the end of a wall. So its tip cells are
        thousands of times smaller than those that the moments ask for.
        """
        tip_ratios = targeted_sizes / sizing.fan_radii(self.meshes.arrangement)
        start = min(THIN_LAYERS_PER_TIP * float(tip_ratios.min()), 1.0)
        return replace(sizing, thickening=INNER_THICKENING, thickens_below=start)

    def _split_targets(self, targets: RefinementTargets) -> tuple[Floats, RefinementTargets]:
        """Find the tip size that targets ask for at each node, and the targets at no node."""
        nodes = self.meshes.arrangement.nodes
        if not len(targets):
            return np.full(len(nodes), np.inf), targets
        lookup = SingularVertices(nodes, self.meshes.error_model.least_rates)
        node_of_target = lookup.numbers_at(targets.centres)
        is_at_node = (node_of_target >= 0) & targets.wants_layers
        # Each face of a slit has a node of its own at the same point, and both need the layers.
        _, point_of_node = np.unique(nodes, axis=0, return_inverse=True)
        size_at_point = np.full(len(nodes), np.inf)
        targeted_points = point_of_node[node_of_target[is_at_node]]
        np.minimum.at(size_at_point, targeted_points, targets.cell_sizes[is_at_node])
        return size_at_point[point_of_node], targets.select(~is_at_node)
