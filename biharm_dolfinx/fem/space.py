"""Continuous Lagrange functions as NumPy arrays over a rank's own and ghost nodes.

A *function* has the same value at a node on every rank that shares it. A *load* holds ∫ f φ over
the rank's own cells only, so that (load, function) is a plain dot product summed over ranks.
"""

import functools
from functools import cached_property
from typing import Any

import dolfinx
import numpy as np
import ufl
from dolfinx import cpp, fem

from ..arrays import Bools, Floats, Ints, chunks
from ..meshing.distributed import PlateMesh
from ..parallel import total
from . import reference
from .compiling import CompiledTemplate, Inputs, assemble_into

ALL = slice(None)


def load_form(V: ufl.FunctionSpace) -> tuple[ufl.Form, Inputs]:
    """(f, φ) of the paper's step 1, and (w - cζ, ψ) of its step 4."""
    f, φ = ufl.Coefficient(V), ufl.TestFunction(V)
    return f * φ * ufl.dx, {"f": f}


class Space:
    """Creating one is collective, as are the methods that say so."""

    def __init__(self, mesh: PlateMesh, degree: int) -> None:
        self.mesh, self.degree, self.comm = mesh, degree, mesh.comm
        self.element = reference.element(degree)
        self._cpp_element, layout = _dolfinx_element(degree)
        # On the user's own mesh, nodes are numbered as in the user's own spaces.
        if degree == 1 and mesh.user_mesh is None:
            self._dofmap = cpp.fem.DofMap(
                layout, mesh.vertex_map, 1, mesh.topology.connectivity(2, 0), 1
            )
        else:
            mesh.topology.create_entities(1, 0)
            self._dofmap = cpp.fem.create_dofmap(self.comm, mesh.topology, self._cpp_element)
        self.index_map = self._dofmap.index_map
        self.dofs: Ints = self._dofmap.map()[: len(mesh.cells)]
        self.owned: int = self.index_map.size_local
        self.size: int = self.owned + self.index_map.num_ghosts
        self.unknowns: int = self.index_map.size_global

    def on(self, mesh: dolfinx.mesh.Mesh) -> fem.FunctionSpace:
        """This space on a DOLFINx mesh with the same topology."""
        space = cpp.fem.FunctionSpace_float64(mesh._cpp_object, self._cpp_element, self._dofmap)
        return fem.FunctionSpace(mesh, self.element.ufl, space)

    @cached_property
    def dolfinx_space(self) -> fem.FunctionSpace:
        return self.on(self.mesh.dolfinx_mesh)

    @cached_property
    def _exchange(self) -> dolfinx.la.Vector:
        return dolfinx.la.vector(self.index_map)

    def summed(self, load: Floats) -> Floats:
        """Add up what the ranks hold for each node, and give it to all of them. Collective."""
        if self.comm.size == 1:
            return load
        self._exchange.array[:] = load
        self._exchange.scatter_reverse(dolfinx.la.InsertMode.add)
        self._exchange.scatter_forward()
        return self._exchange.array.copy()

    def share(self, function: Floats) -> None:
        """Copy owned values to their ghosts. Collective."""
        if self.comm.size > 1:
            self._exchange.array[:] = function
            self._exchange.scatter_forward()
            function[self.owned :] = self._exchange.array[self.owned :]

    def add_up(self, cell_values: Floats, cells: Ints | slice = ALL) -> Floats:
        """The load with these (cell, node) contributions."""
        return self.add_at(self.dofs[cells], cell_values)

    def add_at(self, dofs: Ints, values: Floats) -> Floats:
        return np.bincount(dofs.ravel(), values.ravel(), self.size).astype(float, copy=False)

    def averaged(self, dofs: Ints, values: Floats) -> Floats:
        """The function with the mean of the values given for each node, or 0. Collective."""
        counts = self.summed(self.add_at(dofs, np.ones(dofs.shape)))
        return self.summed(self.add_at(dofs, values)) / np.maximum(counts, 1)

    def pairing(self, load: Floats, function: Floats) -> float:
        """Collective."""
        return float(total(self.comm, load @ function))

    def nodes_on(self, sides: Bools | None = None) -> Bools:
        """The nodes on the chosen sides of the boundary, or on all. Collective."""
        cells, facets = self.mesh.boundary_facets
        chosen = ALL if sides is None else sides[self.mesh.sides[cells, facets]]
        marks = np.zeros(self.size)
        marks[self.dofs[cells[chosen, None], self.element.facet_nodes[facets[chosen]]]] = 1
        return self.summed(marks) > 0

    @cached_property
    def boundary_nodes(self) -> Bools:
        return self.nodes_on()

    def metrics(self, cells: Ints | slice = ALL) -> Floats:
        """The three numbers that turn the reference stiffness matrices into a cell's."""
        inverse = self.mesh.inverse_jacobians(cells)
        products = (inverse[:, [0, 0, 1]] * inverse[:, [0, 1, 1]]).sum(axis=2)
        return products * self.mesh.determinants[cells, None]

    def cell_stiffness(self, cells: slice) -> Floats:
        return np.tensordot(self.metrics(cells), self.element.stiffness, 1)

    def mass(self, function: Floats) -> Floats:
        """The load (function, φ). Collective."""
        if self.degree == 1:
            coefficient, form = self._load_form
            coefficient.x.array[:] = function
            load = np.zeros(self.size)
            assemble_into(load, form)
            return load
        values = function.take(self.dofs) @ self.element.mass
        return self.add_up(values * self.mesh.determinants[:, None])

    @cached_property
    def _load_form(self) -> tuple[fem.Function, fem.Form]:
        f = fem.Function(self.dolfinx_space)
        return f, CompiledTemplate(load_form, 1, self.comm).on(self.dolfinx_space, {"f": f})

    def stiffness(self, function: Floats) -> Floats:
        """The load A(function, φ)."""
        return self.add_up(self.cell_forces(function.take(self.dofs)))

    def cell_forces(self, cell_values: Floats) -> Floats:
        """Each cell's stiffness matrix times its values."""
        # A constant gives no force, but its round-off would, which tiny cells amplify.
        cell_values = cell_values - cell_values[:, :1]
        forces = np.empty_like(cell_values)
        for part in chunks(len(forces), forces.shape[1]):
            products = cell_values[part] @ self.element.stiffness
            forces[part] = np.einsum("ck,kcn->cn", self.metrics(part), products)
        return forces

    def places(self, cells: Ints, points: Floats) -> Floats:
        """Coordinates of one reference point in each cell."""
        return np.einsum("pv,pvx->px", reference.vertex_weights(points), self.mesh.corners(cells))

    def basis_at(self, cells: Ints, points: Floats, order: int) -> list[Floats]:
        """φ, ∇φ and ∇²φ up to `order`, at one reference point in each cell: (point, ..., node)."""
        table = self.element.tabulate(points, order).transpose(1, 0, 2)
        return _to_physical(table, self.mesh.inverse_jacobians(cells), order)

    def values(self, functions: list[Floats], cells: Ints, points: Floats) -> Floats:
        """A column for each function, at one reference point in each cell."""
        values = np.empty((len(cells), len(functions)))
        for part in chunks(len(cells), len(self.element.nodes)):
            table, dofs = self.element.tabulate(points[part])[0], self.dofs[cells[part]]
            for column, function in enumerate(functions):
                values[part, column] = np.einsum("pn,pn->p", table, function[dofs])
        return values

    def derivatives(
        self, function: Floats, cells: Ints, points: Floats, order: int
    ) -> list[Floats]:
        """The function and its derivatives up to `order`, at one reference point in each cell."""
        values = np.empty((len(cells), (order + 1) * (order + 2) // 2, 1))
        for part in chunks(len(cells), len(self.element.nodes)):
            table = self.element.tabulate(points[part], order)
            values[part, :, 0] = np.einsum("dpn,pn->pd", table, function[self.dofs[cells[part]]])
        physical = _to_physical(values, self.mesh.inverse_jacobians(cells), order)
        return [each[..., 0] for each in physical]


def _to_physical(table: Floats, inverse: Floats, order: int) -> list[Floats]:
    result = [table[:, 0]]
    if order > 0:
        result.append(np.einsum("pij,pin->pjn", inverse, table[:, 1:3]))
    if order > 1:
        half = np.einsum("pkl,pikn->piln", inverse, table[:, [[3, 4], [4, 5]]])
        result.append(np.einsum("pij,piln->pjln", inverse, half))
    return result


@functools.cache
def _dolfinx_element(degree: int) -> tuple[Any, Any]:
    lagrange = reference.element(degree).ufl
    element = fem.finiteelement(dolfinx.mesh.CellType.triangle, lagrange, np.float64)._cpp_object
    return element, cpp.fem.create_element_dof_layout(element, [])
