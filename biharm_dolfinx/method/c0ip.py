"""The P2 C0 interior penalty method: an independent check on the split."""

from dataclasses import dataclass, replace

import numpy as np
from dolfinx import fem
from numpy.polynomial import legendre

from .. import forms
from ..arrays import Floats, Ints
from ..errors import InputError
from ..fem import reference
from ..fem.compiling import form_on
from ..fem.facets import BoundaryFacets
from ..fem.kernels import kernel
from ..fem.linear import LinearSolver, Options, assembled, direct
from ..fem.space import Space
from ..geometry.triangulation import FACETS
from ..meshing.distributed import with_ghost_cells
from ..meshing.numbering import Numbering
from ..parallel import together
from ..problem.structure import Structure
from .edges import EdgeRows, EdgeValues
from .fields import SplitFields
from .reactions import held_by
from .response import Held
from .uniform import UniformOperator


@dataclass(frozen=True, eq=False)
class PenaltyFields(SplitFields):
    """`forces` is the residual at the boundary's nodes, and `σ` is -Δu summed along each facet."""

    forces: Floats | None = None
    σ: Floats | None = None

    def shear(self, cells: Ints, within: Floats) -> Floats:
        return np.full((len(cells), 2), np.nan)

    def held(self) -> Held:
        assert self.forces is not None and self.σ is not None  # noqa: PT018
        facets = BoundaryFacets(self.space)
        couples = np.zeros((len(self.σ), 2))
        return held_by(
            self.structure, facets, self.load, self.forces, couples, self.σ, self.curling
        )


class InteriorPenalty(UniformOperator):
    """Everything here is collective."""

    def __init__(
        self, space: Space, structure: Structure, penalty: float, options: Options
    ) -> None:
        super().__init__(space, structure)
        self._penalty, self._facets = penalty, BoundaryFacets(space)
        facets = self._facets
        self._clamped = clamped = structure.boundary.holds_slope[facets.sides]
        mesh, source_cells = with_ghost_cells(space.mesh)
        V, cells = fem.functionspace(mesh, space.element.ufl), np.argsort(source_cells)
        self._dofs, self._nodes = V.dofmap.list[cells], Numbering.of(V.dofmap.index_map)
        entities = np.c_[cells[facets.cells[clamped]], facets.facets[clamped]].astype(np.int32)
        regions = {fem.IntegralType.exterior_facet: [(forms.CLAMPED_FACETS, entities.ravel())]}
        form = form_on(V, forms.interior_penalty, regions, penalty=penalty)
        self._whole = assembled(form, space.comm)
        with together(space.comm):
            self._edge_kernel = kernel(forms.interior_penalty_edge_load)

        self._fixed = self._carried(space.boundary_nodes.astype(float)) > 0
        matrix = self._whole.copy()
        matrix.zeroRowsColumns((np.flatnonzero(self._fixed) + self._nodes.local_range[0]).tolist())
        self._solver = LinearSolver(matrix)
        self._solver.set_up(direct(matrix, definite=False), options)
        if self._solver.negative_pivots:
            raise InputError(
                f"A penalty of {penalty:g} is too small for this mesh's thinnest cells: the matrix "
                "is not positive definite. Raise penalty, or grade less with a larger kappa."
            )

    def _carried(self, function: Floats) -> Floats:
        """A function of `space`, at the owned nodes of the mesh with ghost cells."""
        carried, counts = np.zeros((2, self._nodes.size_local + self._nodes.num_ghosts))
        carried[self._dofs], counts[self._dofs] = function[self.space.dofs], 1
        owned = slice(self._nodes.size_local)
        return self._nodes.summed(carried)[owned] / self._nodes.summed(counts)[owned]

    def _brought_back(self, entries: Floats) -> Floats:
        carried = np.append(entries, np.zeros(self._nodes.num_ghosts))
        self._nodes.share(carried)
        function = np.zeros(self.space.size)
        function[self.space.dofs] = carried[self._dofs]
        self.space.share(function)
        return function

    def _residuals(self, right: Floats, u: Floats) -> Floats:
        function, forces = self._whole.createVecs()
        residuals = right.copy()
        for case, row in enumerate(u):
            function.array[:] = row
            self._whole.mult(function, forces)
            residuals[case] -= forces.array_r
        return residuals

    def solve(self, f: Floats, edges: EdgeRows) -> list[PenaltyFields]:
        space = self.space
        loads = f + edges.rows(self._edge_load)
        right = np.array([self._carried(space.summed(each)) for each in loads])
        u, residuals = np.zeros(right.shape), right
        if any(edges.items):
            u = self._fixed * np.array([self._carried(each) for each in edges.g])
            residuals = self._residuals(right, u)
        u += self._solver.solve(residuals * ~self._fixed)
        held = self._residuals(right, u) * self._fixed
        u = np.array([self._brought_back(each) for each in u])
        regular = np.array([self._curvature_sum(each) for each in u])
        states = PenaltyFields.by_row(self.structure, space, None, edges, f, u, regular)
        is_owned = np.arange(space.size) < space.owned
        return [
            replace(state, forces=self._brought_back(forces) * is_owned, σ=self._σ(state.u, data))
            for state, forces, data in zip(states, held, edges.items, strict=True)
        ]

    def _curvature_sum(self, u: Floats) -> Floats:
        """-Δu, averaged at the nodes."""
        space = self.space
        inverse, table = space.mesh.inverse_jacobians(), space.element.tabulate(np.zeros((1, 2)), 2)
        second = (u[space.dofs] @ table[3:, 0].T)[:, [[0, 1], [1, 2]]]
        laplacians = (second * (inverse @ inverse.mT)).sum(axis=(1, 2))
        return space.averaged(space.dofs, np.repeat(-laplacians, 6))

    def _edge_loads(self, h: Floats | float, slope: Floats | float) -> Floats:
        """(facet, node), for data at the nodes of the facets' cells."""
        corners = self.space.mesh.corners(self._facets.cells)
        return self._edge_kernel.facets(
            corners - corners[:, :1], self._facets.facets, h=h, slope=slope, penalty=self._penalty
        )

    def _edge_load(self, edges: EdgeValues) -> Floats:
        facets = self._facets
        hats = reference.vertex_weights(self.space.element.nodes)
        t = 2 * hats.T[FACETS[facets.facets, 1]] - 1
        h, slope = (
            legendre.legval(t.T, facets.series(each), tensor=False).T
            for each in (edges.laplacian, edges.slope)
        )
        return self.space.add_up(self._edge_loads(h, slope), facets.cells)

    def _σ(self, u: Floats, edges: EdgeValues | None) -> Floats:
        """As the form sees it: given on hinged facets, with the penalty's share on clamped ones."""
        facets, values = self._facets, u[self.space.dofs[self._facets.cells]]
        σ = self._clamped * np.vecdot(self._edge_loads(0, 1), values - values[:, :1])
        if edges is None:
            return σ
        # The slope's load does work on the plane that rises by 1 along the normal.
        places = self.space.node_points(facets.cells, relative=True)
        penalties = np.vecdot(self._edge_loads(0, 1), np.vecdot(places, facets.normals[:, None]))
        slope, h = edges.slope @ facets.weights, edges.laplacian @ facets.weights
        return σ - penalties * slope - facets.lengths * h
