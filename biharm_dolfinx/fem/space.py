"""A continuous Lagrange space whose vectors are NumPy arrays over a rank's owned and ghost nodes.

`Space` does the job of DOLFINx's `FunctionSpace`, but holds no communicator of its own, so an
adaptive run can make and drop many. `Space.on` gives the DOLFINx space when one is needed.

There are two kinds of vector. A *function* has the same value at a node on every rank that shares
the node. A *load* holds ∫ f φ over the rank's own cells only, so the pairing of a load with a
function is a plain dot product, summed over ranks.
"""

from functools import cached_property

import dolfinx
import numpy as np
from dolfinx import fem

from .. import dolfinx_private, forms
from ..arrays import Bools, Floats, Ints, chunks
from ..mesh.distributed import PlateMesh
from ..mesh.numbering import Numbering
from ..parallel import global_sum
from . import reference
from .pointwise import AffineMatrices

ALL = slice(None)
# The positions of [[φ_ss, φ_st], [φ_st, φ_tt]] among Basix's derivatives.
HESSIAN_ENTRIES = [[3, 4], [4, 5]]


class Space:
    """The continuous piecewise polynomials of one degree. Creating a space is collective.

    Args:
        mesh: This rank's part of the mesh.
        degree: The polynomial degree.

    Attributes:
        comm: The mesh's communicator.
        element: The reference element.
        index_map: The parallel layout of the nodes.
        dofs: The nodes of each owned cell, shape (cells, nodes per cell).
        owned: The number of nodes that this rank owns. They come first in a vector.
        size: The length of a vector: the owned nodes and the ghosts.
        unknowns: The number of nodes on all ranks together.
    """

    def __init__(self, mesh: PlateMesh, degree: int) -> None:
        self.mesh = mesh
        self.degree = degree
        self.comm = mesh.comm
        self.element = reference.element(degree)
        if degree == 1 and mesh.user_mesh is None:
            self.index_map = mesh.vertex_map
            self._dofs_with_ghost_cells = mesh.cells
        else:
            # On the user's own mesh, this numbers the nodes as the user's own spaces do.
            node_map, dofs = dolfinx_private.number_nodes(mesh.topology(), self.element.ufl)
            self.index_map = Numbering.of(node_map)
            self._dofs_with_ghost_cells = dofs
        self.dofs: Ints = self._dofs_with_ghost_cells[: len(mesh.cells)]
        self.owned: int = self.index_map.size_local
        self.size: int = self.owned + self.index_map.num_ghosts
        self.unknowns: int = self.index_map.size_global

    def on(self, mesh: dolfinx.mesh.Mesh) -> fem.FunctionSpace:
        """Build the DOLFINx space with this space's numbering. Collective.

        Args:
            mesh: A DOLFINx mesh of the same cells, in the same order.

        Returns:
            A new space. It holds communicators, of which MPI has few, so do not keep many.
        """
        node_map = self.index_map.to_dolfinx()
        dofs = self._dofs_with_ghost_cells
        return dolfinx_private.new_space(mesh, self.element.ufl, node_map, dofs)

    def accumulate(self, load: Floats) -> Floats:
        """Return the sum over ranks of a load (size, ...), at owned and ghost nodes. Collective."""
        return self.index_map.accumulate(load)

    def scatter_forward(self, function: Floats) -> None:
        """Copy the owned values of a function (size, ...) to their ghosts, in place. Collective."""
        self.index_map.scatter_forward(function)

    def add_up(self, cell_values: Floats, cells: Ints | slice = ALL) -> Floats:
        """Assemble element vectors into a load.

        Args:
            cell_values: Shape (cells, nodes per cell).
            cells: The cells to which they belong, by default all.

        Returns:
            This rank's part of the load, shape (size,).
        """
        return self.add_at(self.dofs[cells], cell_values)

    def add_at(self, dofs: Ints, values: Floats) -> Floats:
        """Return the load with the sum of `values` at `dofs`, two arrays of the same shape."""
        return np.bincount(dofs.ravel(), values.ravel(), self.size).astype(float, copy=False)

    def averaged(self, dofs: Ints, values: Floats) -> Floats:
        """Average the values that all ranks give for each node. Collective.

        Args:
            dofs: Nodes, in any shape. They may repeat.
            values: A value for each entry of `dofs`.

        Returns:
            The function with these means, and zero at the nodes that have no value.
        """
        counts = self.accumulate(self.add_at(dofs, np.ones(dofs.shape)))
        return self.accumulate(self.add_at(dofs, values)) / np.maximum(counts, 1)

    def pairing(self, load: Floats, function: Floats) -> float:
        """Return ∫ f u over the whole mesh, from the load of f and the function u. Collective."""
        return float(global_sum(self.comm, load @ function))

    def nodes_on(self, sides: Bools | None = None) -> Bools:
        """Find the nodes on some sides of the boundary. Collective.

        Args:
            sides: Whether each side of the plate is wanted. By default all are.

        Returns:
            A mask of shape (size,).
        """
        cells, facets = self.mesh.boundary_facets
        chosen = ALL if sides is None else sides[self.mesh.sides[cells, facets]]
        indicator = np.zeros(self.size)
        indicator[self.dofs[cells[chosen, None], self.element.facet_nodes[facets[chosen]]]] = 1
        return self.accumulate(indicator) > 0

    @cached_property
    def boundary_nodes(self) -> Bools:
        """Whether each node is on the boundary. The first use is collective."""
        return self.nodes_on()

    @cached_property
    def cell_mass(self) -> AffineMatrices:
        """The element matrices of ∫ u φ, with every cell taken as straight."""
        return AffineMatrices(forms.mass, self.degree, self.mesh.points, self.mesh.cells)

    @cached_property
    def cell_stiffness(self) -> AffineMatrices:
        """The element matrices of ∫ ∇u·∇φ, with every cell taken as straight."""
        return AffineMatrices(forms.stiffness, self.degree, self.mesh.points, self.mesh.cells)

    def mass(self, function: Floats) -> Floats:
        """Return the load ∫ u φ of a function u, or of each row of an array (..., size)."""
        load = np.zeros(function.shape)
        for chunk in chunks(*self.dofs.shape):
            dofs = self.dofs[chunk]
            cell_loads = self.cell_mass.times(function.take(dofs, axis=-1), chunk)
            # Counting from the chunk's first dof keeps the temporary arrays short.
            first = dofs.min()
            shifted_dofs = (dofs - first).ravel().astype(np.intp)
            for row in np.ndindex(load.shape[:-1]):
                sums = np.bincount(shifted_dofs, cell_loads[row].ravel())
                load[row][first : first + len(sums)] += sums
        return load

    def stiffness(self, function: Floats) -> Floats:
        """Return the load ∫ ∇u·∇φ of a function u."""
        return self.add_up(self.cell_forces(function.take(self.dofs)))

    def cell_forces(self, cell_values: Floats) -> Floats:
        """Return each cell's stiffness matrix times its values, shape (cells, nodes per cell)."""
        # A constant gives no force, but its round-off would, which tiny cells amplify.
        forces = cell_values - cell_values[:, :1]
        for chunk in chunks(*forces.shape):
            forces[chunk] = self.cell_stiffness.times(forces[chunk], chunk)
        return forces

    def push_forward(self, cells: Ints, points: Floats) -> Floats:
        """Map one reference point in each of `cells` to physical coordinates, shape (cells, 2)."""
        return self.mesh.push_forward(cells, points)

    def node_points(self, cells: Ints | slice = ALL, *, relative: bool = False) -> Floats:
        """Compute the physical coordinates of the nodes, cell by cell.

        Args:
            cells: The cells to use, by default all.
            relative: Whether to measure from each cell's first vertex, which keeps the shape of
                tiny cells from being lost to round-off.

        Returns:
            Shape (cells, nodes per cell, 2).
        """
        cells = np.arange(len(self.dofs))[cells]
        to_physical = self.mesh.offsets_across if relative else self.mesh.push_across
        return to_physical(cells, self.element.nodes)

    @cached_property
    def node_coordinates(self) -> Floats:
        """The nodes' coordinates, shape (size, 2). A node in none of the owned cells has zeros."""
        mesh = self.mesh
        coordinates = np.zeros((self.size, 2))
        weights = reference.vertex_weights(self.element.nodes)
        for chunk in chunks(*self.dofs.shape):
            coordinates[self.dofs[chunk]] = weights @ mesh.cell_vertices(chunk)
        coordinates[self.dofs[mesh.curved]] = self.node_points(mesh.curved)
        return coordinates

    def dolfinx_mesh(self, origin: Floats | float = 0.0) -> dolfinx.mesh.Mesh:
        """Build a DOLFINx mesh of the same cells. Collective.

        Args:
            origin: A shift that is added to all coordinates.

        Returns:
            A new mesh. If any cell is curved, its geometry has the degree of this space.
        """
        if self.degree == 1 or not self.mesh.is_curved:
            return self.mesh.to_dolfinx(origin)
        points = np.zeros((self.size, 2))
        points_by_cell = self.node_points()
        for axis in (0, 1):
            points[:, axis] = self.averaged(self.dofs, points_by_cell[..., axis])
        node_map = self.index_map.to_dolfinx()
        dofs = self._dofs_with_ghost_cells
        return dolfinx_private.new_mesh(
            self.mesh.topology(), node_map, dofs, points + origin, self.degree
        )

    def basis_at(self, cells: Ints, points: Floats, order: int) -> list[Floats]:
        """Evaluate the basis functions and their physical derivatives.

        Args:
            cells: A cell for each point.
            points: Reference points, shape (points, 2).
            order: The highest derivative, at most 2.

        Returns:
            The first `order + 1` of φ (points, nodes), its gradient (points, 2, nodes) and its
            Hessian (points, 2, 2, nodes).
        """
        table = self.element.tabulate(points, order).transpose(1, 0, 2)
        return self._to_physical(table, cells, points, order)

    def values(self, functions: list[Floats], cells: Ints, points: Floats) -> Floats:
        """Evaluate several functions.

        Args:
            functions: Each has the shape (size,).
            cells: A cell for each point.
            points: Reference points, shape (points, 2).

        Returns:
            Shape (points, functions).
        """
        values = np.empty((len(cells), len(functions)))
        for chunk in chunks(len(cells), len(self.element.nodes)):
            table = self.element.tabulate(points[chunk])[0]
            dofs = self.dofs[cells[chunk]]
            for column, function in enumerate(functions):
                values[chunk, column] = np.einsum("pn,pn->p", table, function[dofs])
        return values

    def derivatives(
        self, function: Floats, cells: Ints, points: Floats, order: int
    ) -> list[Floats]:
        """Evaluate a function and its physical derivatives.

        Args:
            function: Shape (size,).
            cells: A cell for each point.
            points: Reference points, shape (points, 2).
            order: The highest derivative, at most 2.

        Returns:
            The first `order + 1` of the value (points,), the gradient (points, 2) and the Hessian
            (points, 2, 2).
        """
        num_derivatives = (order + 1) * (order + 2) // 2
        in_reference = np.empty((len(cells), num_derivatives, 1))
        for chunk in chunks(len(cells), len(self.element.nodes)):
            table = self.element.tabulate(points[chunk], order)
            coefficients = function[self.dofs[cells[chunk]]]
            in_reference[chunk, :, 0] = np.einsum("dpn,pn->pd", table, coefficients)
        physical = self._to_physical(in_reference, cells, points, order)
        return [derivative[..., 0] for derivative in physical]

    def _to_physical(self, table: Floats, cells: Ints, points: Floats, order: int) -> list[Floats]:
        """Apply the chain rule to reference derivatives, shape (points, derivatives, functions)."""
        values = table[:, 0]
        if order == 0:
            return [values]
        mesh = self.mesh
        inverse_jacobians = mesh.inverse_jacobians(cells)
        curved = mesh.details.rows(cells)[0]
        if len(curved):
            inverse_jacobians[curved] = np.linalg.inv(mesh.jacobians(cells[curved], points[curved]))
        gradients = inverse_jacobians.mT @ table[:, 1:3]
        if order == 1:
            return [values, gradients]

        # The Hessian is J⁻ᵀ (H - Σ_x ∂u/∂x H(x)) J⁻¹, where H is the Hessian in the reference cell.
        reference_hessians = table[:, HESSIAN_ENTRIES]
        if len(curved):
            map_hessians = mesh.hessians(cells[curved], points[curved])
            from_map = np.einsum("pxik,pxn->pikn", map_hessians, gradients[curved])
            reference_hessians[curved] -= from_map
        half_mapped = np.einsum("pkl,pikn->piln", inverse_jacobians, reference_hessians)
        return [values, gradients, np.einsum("pij,piln->pjln", inverse_jacobians, half_mapped)]
