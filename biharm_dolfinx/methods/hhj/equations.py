"""The discrete equations of the hybrid method on one mesh, in plain arrays.

`operator` factorises and solves them. The unknowns are a `State`: the vector x of deflections and
slopes, the rigid-body offsets a, and the columns' Lagrange multipliers μ. With u = x + Ψa, they
solve

    (K + T) u + Lᵀμ = f,    L u - F μ = 0,

where the first equation is tested with the basis of x and with the offsets' functions Ψ. K is the
bending stiffness with its superelements, the beams and the rotational springs. T is the sum of the
nodal terms: springs, less multiples of the mass and of the membrane forces. L and F are the
columns' functionals and flexibilities.

The equations are given twice, and the two must agree. `matrices` and `border` go to the
factorisation. `residual` has far less round-off, and goes to the iterative refinement.

An *offset* is one unknown for the common deflection of a cluster of tiny cells, which keeps their
round-off harmless (`offsets`). A *superelement* stands for infinitely many rings of ever smaller
cells round a singular point (`superelement`). The offsets and the multipliers belong to no cell:
they are the *extras*, and their rows and columns are the matrix's *border*.
"""

from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints
from ...fem.condensation import Border, gather, scatter_add
from ...fem.linear import PetscOptions
from ...fem.similar_cells import SimilarCells
from ...fem.space import Space
from ...fem.symmetric import Block
from ...model.structure import Structure
from ...parallel import collective_errors
from ..cellwise import NodalTerm
from ..membrane import Membrane
from .beams import DiscreteBeams
from .dof_layout import DofLayout, State
from .line_terms import LineTerm, joint_springs
from .masses import assemble_mass
from .offsets import OffsetBasis, RigidOffsets
from .singular_patches import SingularPatches
from .stiffness import Stiffness
from .supports import DiscreteSupports
from .thick.layout import ThickLayout
from .thick.stiffness import ThickStiffness

# The summands of T: matrices on the nodes of u, each with its factor.
type Terms = list[tuple[float, NodalTerm]]

# In the border, a cell's first slots are for the offsets of its three vertices.
OFFSET_SLOTS = 3


class HybridEquations:
    """The matrix and the residual of a plate. Creating it is collective.

    Args:
        space: The Lagrange space of the deflection.
        structure: The plate.
        superelement_below: Points where u ~ r^λ with a lower λ get a superelement.
        options: PETSc options for the plane-stress solve, if the membrane forces need one.

    Attributes:
        layout: The numbering of the dofs.
        stiffness: The cells' bending stiffness.
        supports: The fixed dofs and the springs.
        columns: The point supports.
        beams: The beams, or None if the plate has none.
        beam_term: Their stiffness, or None.
        patches: The superelements.
        num_offsets: The number of rigid-body offsets, which come first among a state's extras.
        num_extras: The number of offsets and multipliers together.
        supported: Whether a support holds each entry of the vector.
        fixed: Whether each entry is held so, or to define an offset, or because it is unused.
    """

    def __init__(
        self, space: Space, structure: Structure, superelement_below: float, options: PetscOptions
    ) -> None:
        self.space = space
        self.structure = structure
        self._options = options
        self.stiffness = _cell_stiffness(space, structure)
        self.layout = self.stiffness.layout
        self.supports = DiscreteSupports(self.layout, structure)
        self.columns = self.supports.columns
        self.beams = None
        if structure.beams:
            self.beams = DiscreteBeams(
                self.stiffness, structure, self.supports.holds_twist, self.supports.holds_slope
            )

        # The offsets must not cut through a superelement, and those that they do cut are dropped.
        self.patches = SingularPatches(self.stiffness, self.supports, structure, superelement_below)
        offsets = RigidOffsets(
            self.layout, self.supports.fixed, structure.boundary.size, self.patches.vertices
        )
        self.patches.build_superelements(offsets)
        self._offsets = OffsetBasis(self.layout, offsets)

        self.num_offsets = offsets.count
        self.num_extras = offsets.count + len(self.columns.flexibilities)
        self.supported = self.supports.fixed.copy()
        self.fixed = self.supports.fixed.copy()
        self.fixed[offsets.pinned_nodes] = True

        line_terms = [self.supports.wall_springs, self._joint_springs()]
        self.beam_term = None
        if self.beams is not None:
            rotations = self.beams.rotations
            self.supported[self.layout.rotations] = rotations.is_held
            self.fixed[self.layout.rotations] = rotations.is_held | rotations.is_left_out
            self.beam_term = self.beams.term(offsets)
            line_terms.append(self.beam_term)
        self._line_terms = [term for term in line_terms if len(term.dofs)]

    def _joint_springs(self) -> LineTerm:
        structure = self.structure
        stiffnesses = np.zeros(self.space.mesh.cells.shape)
        for joint in structure.joints:
            on_joint = self.space.mesh.is_on_lines(structure.tags[joint.line])
            stiffnesses[on_joint] += joint.rotational_stiffness / structure.rigidity
        return joint_springs(self.layout, stiffnesses)

    @cached_property
    def mass(self) -> NodalTerm:
        """The mass matrix, relative to the plate's mass per area. The first use is collective."""
        return assemble_mass(self.stiffness, self.structure)

    @cached_property
    def membrane(self) -> Membrane:
        """The geometric stiffness of the membrane forces. The first use is collective."""
        return Membrane(self.space, self.structure, self.stiffness.sections, self._options)

    def terms(self, mass: float, membrane: float) -> Terms:
        """List the nodal terms T. Collective.

        Args:
            mass: The multiple of the mass matrix to subtract.
            membrane: The multiple of the geometric stiffness to subtract.

        Returns:
            The springs and those two, without any term that is empty on this rank.
        """
        terms = [
            (1.0, self.supports.walls),
            (1.0, self.supports.foundation),
            (1.0, self.columns.springs),
        ]
        if mass:
            terms.append((-mass, self.mass))
        if membrane:
            terms.append((-membrane, self.membrane.term))
        return [(factor, term) for factor, term in terms if term]

    def matrices(self, terms: Terms, cells: Ints) -> Floats:
        """Return K + T with these `terms` in some `cells`, (len(cells), num_dofs, num_dofs)."""
        matrices = self.stiffness.matrices(cells)
        if terms:
            nodes = self.layout.cell.nodes
            matrices[:, nodes[:, None], nodes] += _sum_of_terms(terms, cells)
        return matrices

    def blocks(self, global_numbers: Ints) -> list[Block]:
        """List the matrices that belong to no single cell. Collective.

        Args:
            global_numbers: The row of the system for each entry of the vector, or -1 if it is
                fixed, and then for each of the extras.
        """
        on_lines = [term.block(global_numbers) for term in self._line_terms]
        return self.patches.blocks(global_numbers) + on_lines

    def likeness(self, terms: Terms) -> SimilarCells | None:
        """Find the cells whose `matrices` with these `terms` are similar, if there are any.

        A cell that bends with an offset is left out, because its matrix must match its part of the
        `border` to the last digit.
        """
        excluded = [self._offsets.transition_cells, *(term.cells for _, term in terms)]
        return self.stiffness.likeness(np.concatenate(excluded))

    def border(self, terms: Terms) -> Border | None:
        """Form the rows and columns of the extras with these `terms`, or None if there are none."""
        if not self.num_extras:
            return None
        offsets = self._offsets
        columns = self.columns
        nodes = self.layout.cell.nodes
        cells = np.union1d(offsets.cells, columns.cells)
        offset_rows = np.searchsorted(cells, offsets.cells)
        multiplier_rows = np.searchsorted(cells, columns.cells)

        # The extra unknown that each slot of each cell stands for, or -1.
        multiplier_slots = OFFSET_SLOTS + _count_earlier_repeats(multiplier_rows)
        num_slots = multiplier_slots.max(initial=OFFSET_SLOTS - 1) + 1
        slots = np.full((len(cells), num_slots), -1)
        slots[offset_rows, :OFFSET_SLOTS] = offsets.of_cells
        slots[multiplier_rows, multiplier_slots] = self.num_offsets + columns.multipliers

        # Ψ and Lᵀ in each cell, both of shape (cell, node, slot).
        hats = np.zeros((len(cells), len(nodes), num_slots))
        hats[offset_rows, :, :OFFSET_SLOTS] = offsets.hats
        functionals = np.zeros_like(hats)
        functionals[multiplier_rows, :, multiplier_slots] = columns.weights

        # (K + T) Ψ + Lᵀ. Outside the transition cells K Ψ stays exactly zero, which is the purpose.
        coupling = np.zeros((len(cells), self.layout.cell.size, num_slots))
        bent = offset_rows[offsets.is_transition]
        coupling[bent] = self.stiffness.matrices(cells[bent])[:, :, nodes] @ hats[bent]
        if terms:
            springs = _sum_of_terms(terms, offsets.cells)
            coupling[offset_rows[:, None], nodes] += springs @ hats[offset_rows]
        coupling[:, nodes] += functionals

        among_extras = hats.mT @ coupling[:, nodes] + functionals.mT @ hats
        diagonal = -np.append(np.zeros(self.num_offsets), columns.flexibilities)
        return Border(cells, slots, coupling, among_extras, diagonal, len(columns.flexibilities))

    def deflections(self, state: State) -> Floats:
        """Return the whole deflection of a `state` at the nodes, shape (num_cases, space.size)."""
        u = state.vectors[:, : self.space.size].copy()
        if self.num_offsets:
            self._offsets.add_to_nodes(u, state.extras)
        return u

    def cell_values(self, state: State) -> Floats:
        """Return the dofs that bend each cell in a `state`, (num_cells, num_dofs, num_cases).

        An offset that all three vertices of a cell share is left out, since it bends nothing.
        """
        values = gather(state.vectors, self.layout.dofs)
        if len(self._offsets.transition_cells):
            self._offsets.add_to_transition_cells(values, state.extras)
        return values

    def loads_on_extras(self, loads: Floats) -> Floats:
        """Return this rank's share of the work of `loads` on the extras, with a row for each."""
        if not self.num_offsets:
            return np.zeros((len(loads), self.num_extras))
        return self._offsets.work_of_loads(loads, self.num_extras)

    def residual(self, loads: Floats, state: State, terms: Terms) -> State:
        """Subtract a state's internal forces from the loads. Collective.

        Args:
            loads: This rank's share of the loads, shape (num_cases, layout.size).
            state: The values of the unknowns.
            terms: The nodal terms of the system.

        Returns:
            This rank's share of the residual, on the vector and on the extras.
        """
        forces = self.stiffness.forces(self.cell_values(state))
        on_vectors, on_extras = self._residual_without_bending(loads, state, terms)
        if len(self._offsets.transition_cells):
            on_extras -= self._offsets.work_of_cell_forces(forces, self.num_extras)
        bending = scatter_add(forces, self.layout.dofs, self.layout.size)
        on_vectors -= bending + self.patches.forces(state.vectors)
        return State(on_vectors, on_extras)

    def residual_at_supports(self, loads: Floats, state: State, terms: Terms) -> Floats:
        """Compute the `residual` only at the dofs that supports fix, which is quick. Collective.

        Args:
            loads: This rank's share of the loads, shape (num_cases, layout.size).
            state: The values of the unknowns.
            terms: The nodal terms of the system.

        Returns:
            This rank's share of the reactions, in the shape of `loads`. It is 0 at free dofs.
        """
        cells = self._supported_cells
        forces = self.stiffness.forces_in(cells, self.cell_values(state)[cells])
        residual = self._residual_without_bending(loads, state, terms).vectors
        residual -= self.patches.forces(state.vectors)
        residual -= scatter_add(forces, self.layout.dofs[cells], self.layout.size)
        return residual * self.supported

    @cached_property
    def _supported_cells(self) -> Ints:
        return np.flatnonzero(self.supports.fixed[self.layout.dofs].any(axis=1))

    def _residual_without_bending(self, loads: Floats, state: State, terms: Terms) -> State:
        """Compute the residual of all but the cells' bending and the superelements."""
        space = self.space
        columns = self.columns
        u = self.deflections(state)
        on_vectors = loads.copy()
        for factor, term in terms:
            on_vectors[:, : space.size] -= factor * term.times(u)

        multipliers = self.num_offsets + columns.multipliers
        column_nodes = space.dofs[columns.cells]
        if len(multipliers):
            column_forces = columns.weights[..., None] * state.extras.T[multipliers, None]
            on_vectors[:, : space.size] -= scatter_add(column_forces, column_nodes, space.size)

        on_extras = self.loads_on_extras(on_vectors)
        for line_term in self._line_terms:
            forces = line_term.forces(state)
            on_vectors -= forces.vectors
            on_extras -= forces.extras
        if len(multipliers):
            column_motions = columns.weights[:, None] @ gather(u, column_nodes)
            on_extras -= scatter_add(column_motions, multipliers[:, None], self.num_extras)
        # The ranks' shares are summed later, so only one of them adds F μ.
        if space.comm.rank == 0:
            first = self.num_offsets
            on_extras[:, first:] += state.extras[:, first:] * columns.flexibilities
        return State(on_vectors, on_extras)


def _cell_stiffness(space: Space, structure: Structure) -> Stiffness:
    """Number the dofs and set up the cells, as the structure's theory needs them."""
    layout = (ThickLayout if structure.is_thick else DofLayout)(space, structure)
    # A thickness that varies may be invalid in one rank's cells alone.
    with collective_errors(space.comm):
        if isinstance(layout, ThickLayout):
            return ThickStiffness(layout, structure)
        return Stiffness(layout, structure)


def _sum_of_terms(terms: Terms, cells: Ints) -> Floats:
    return np.sum([factor * term.matrices(cells) for factor, term in terms], axis=0)


def _count_earlier_repeats(values: Ints) -> Ints:
    """Count how often each value has occurred before: [5, 2, 5] gives [0, 0, 1]."""
    order = np.argsort(values, kind="stable")
    counts = np.empty(len(values), int)
    counts[order] = np.arange(len(values)) - np.searchsorted(values[order], values[order])
    return counts
