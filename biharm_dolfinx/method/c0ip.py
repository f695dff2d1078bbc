"""The P2 C0 interior penalty method: an independent check on the split."""

import dolfinx.fem.petsc
import numpy as np
import ufl
from dolfinx import fem
from ufl import avg, div, dot, dS, ds, dx, grad, jump

from ..arrays import Floats
from ..errors import InputError
from ..fem.compiling import CompiledTemplate, Inputs
from ..fem.linear import LinearSolver, Options, direct
from ..fem.poisson import fixed_on_boundary
from ..fem.space import Space
from ..geometry.boundary import Boundary
from ..geometry.triangulation import diameters
from ..meshing.distributed import with_ghost_cells
from .edges import EdgeValues
from .fields import Fields

CLAMPED = 1
# A boundary facet has one cell to lean on instead of two.
BOUNDARY_PENALTY = 2


def interior_penalty_form(V: ufl.FunctionSpace) -> tuple[ufl.Form, Inputs]:
    u, v, mesh = ufl.TrialFunction(V), ufl.TestFunction(V), V.ufl_domain()
    n, h, penalty = ufl.FacetNormal(mesh), ufl.CellDiameter(mesh), ufl.Constant(mesh)
    Δu, Δv = div(grad(u)), div(grad(v))
    kink_u, kink_v = jump(grad(u), n), jump(grad(v), n)
    u_n, v_n = dot(grad(u), n), dot(grad(v), n)
    form = (
        Δu * Δv * dx
        + (penalty / avg(h) * kink_u * kink_v - avg(Δu) * kink_v - kink_u * avg(Δv)) * dS
        + (BOUNDARY_PENALTY * penalty / h * u_n * v_n - Δu * v_n - u_n * Δv) * ds(CLAMPED)
    )
    return form, {"penalty": penalty}


class InteriorPenalty:
    """Everything here is collective."""

    def __init__(self, space: Space, boundary: Boundary, penalty: float, options: Options) -> None:
        self.space, self._penalty = space, penalty
        mesh, source_cells = with_ghost_cells(space.mesh)
        self._V = fem.functionspace(mesh, space.element.ufl)
        self._dofs = self._V.dofmap.list[np.argsort(source_cells)]
        cells, facets = space.mesh.boundary_facets
        clamped = boundary.clamped[space.mesh.sides[cells, facets]]
        entities = np.c_[np.argsort(source_cells)[cells[clamped]], facets[clamped]]
        regions = {fem.IntegralType.exterior_facet: [(CLAMPED, entities.astype(np.int32).ravel())]}
        compiled = CompiledTemplate(interior_penalty_form, 2, space.comm)
        self._form = compiled.on(self._V, {"penalty": penalty}, regions)

        self._fixed = self._carried(space.boundary_nodes.astype(float)).x.array > 0
        matrix = dolfinx.fem.petsc.assemble_matrix(
            self._form, [fixed_on_boundary(self._V, self._fixed)]
        )
        matrix.assemble()
        self._solver = LinearSolver(matrix)
        self._solver.set_up(direct(matrix, definite=False), options)
        if self._solver.negative_pivots:
            raise InputError(
                f"A penalty of {penalty:g} is too small for this mesh's thinnest cells: the matrix "
                "is not positive definite. Raise penalty, or grade less with a larger kappa."
            )

    def _carried(self, function: Floats) -> fem.Function:
        """A function of `space` on the mesh with ghost cells."""
        carried = fem.Function(self._V)
        carried.x.array[self._dofs] = function[self.space.dofs]
        carried.x.scatter_forward()
        return carried

    def solve(self, f: Floats, edges: EdgeValues | None) -> Fields:
        space, owned = self.space, self._V.dofmap.index_map.size_local
        load = f if edges is None else f + self._edge_load(edges)
        right = self._carried(space.summed(load)).x
        if edges is not None:
            right.array[owned:] = 0
            g = fem.dirichletbc(
                self._carried(edges.g), np.flatnonzero(self._fixed).astype(np.int32)
            )
            fem.apply_lifting(right.array, [self._form], [[g]])
            right.scatter_reverse(dolfinx.la.InsertMode.add)
        right.array[self._fixed] = 0
        right.array[:owned] = self._solver.solve(right.array[:owned])
        right.scatter_forward()
        u = np.zeros(space.size)
        u[space.dofs] = right.array[self._dofs]
        space.share(u)
        if edges is not None:
            u += edges.g * space.boundary_nodes
        cells = np.arange(len(space.dofs))
        second = space.derivatives(u, cells, np.zeros((len(cells), 2)), 2)[2]
        σ = space.averaged(space.dofs, np.repeat(-np.trace(second, axis1=1, axis2=2), 6))
        return Fields(space, u, σ, lambda: σ)

    def _edge_load(self, edges: EdgeValues) -> Floats:
        facets = edges.facets
        _, gradients, seconds = facets.basis(2)
        v_n = np.einsum("fpxn,fx->fpn", gradients, facets.normals)
        corners = self.space.mesh.corners(facets.cells)
        h = diameters(corners)[:, None, None]
        nitsche = BOUNDARY_PENALTY * self._penalty / h * v_n - np.trace(seconds, axis1=2, axis2=3)
        return facets.load(edges.laplacian, v_n) + facets.load(edges.slope, nitsche)
