"""The supports of the hybrid method: rigid ones fix dofs, and elastic ones add stiffness.

A hinged side or a rigid wall fixes u, a guided side or a wall that cannot turn fixes the normal
slope α, and a clamped side fixes both. An elastic wall adds ∫ k u φ and ∫ k_r α β along its line. A
foundation adds ∫ k u φ + G ∇u·∇φ over its area. Columns are in `columns`, and the walls and
foundations that cannot pull are in `contact`.
"""

import math

import numpy as np

from ... import forms
from ...arrays import Floats, Ints
from ...fem.library import Template
from ...model.structure import Structure
from ..cellwise import NodalTerm
from ..wall_facets import find_wall_stiffnesses
from .columns import DiscreteColumns
from .dof_layout import DofLayout
from .facets import add_line_springs
from .line_terms import wall_springs
from .thick.layout import ThickLayout


class DiscreteSupports:
    """All the supports of a plate on one mesh. Creating it is collective.

    Args:
        layout: The numbering of the dofs.
        structure: The plate.

    Attributes:
        holds_deflection: Whether u is fixed on each facet of each cell, shape (num_cells, 3).
        holds_slope: Whether α is fixed on each facet of each cell, shape (num_cells, 3).
        holds_twist: Whether the turn along each facet is fixed too, as on all but soft sides.
        fixed: Whether a support fixes each entry of the rank's vector, apart from the beams' θ.
        on_lines: Whether each node lies on a supported side or a rigid wall.
        walls: The stiffness of the elastic walls against deflection, divided by D.
        wall_springs: Their stiffness against turning, divided by D.
        has_spring: Whether each facet of each cell has an element of `wall_springs`.
        foundation: The stiffness of the foundations, divided by D.
        columns: The point supports.
    """

    def __init__(self, layout: DofLayout, structure: Structure) -> None:
        space = layout.space
        mesh = space.mesh
        self._space = space
        self._structure = structure
        stiffnesses, _, rotational_stiffnesses = find_wall_stiffnesses(mesh, structure)

        # Facets on no side have the number -1, and so take the appended entry.
        self.holds_deflection = np.append(structure.boundary.holds_deflection, False)[mesh.sides]
        self.holds_deflection |= stiffnesses == math.inf
        self.holds_slope = np.append(structure.boundary.holds_slope, False)[mesh.sides]
        self.holds_slope |= rotational_stiffnesses == math.inf
        stiffnesses[self.holds_deflection] = 0
        rotational_stiffnesses[self.holds_slope] = 0

        self.walls = NodalTerm(space)
        add_line_springs(self.walls, space, stiffnesses)
        self.wall_springs = wall_springs(layout, rotational_stiffnesses)
        self.has_spring = rotational_stiffnesses > 0
        self.foundation = NodalTerm(space)
        foundations = structure.area_supports
        moduli = [0.0 if bed.can_lift else bed.modulus for bed in foundations]
        self._add_foundations(forms.weighted_mass, moduli)
        self._add_foundations(forms.shear_layer, [bed.shear_modulus for bed in foundations])

        # A dof is fixed if a facet of any rank fixes it.
        flags = np.zeros(layout.size)
        cells, facets = np.nonzero(self.holds_deflection)
        flags[space.dofs[cells[:, None], space.element.facet_nodes[facets]]] = 1
        flags[layout.slopes[self.holds_slope]] = 1
        self.holds_twist = self.holds_deflection
        if isinstance(layout, ThickLayout):
            self.holds_twist = self.holds_deflection & layout.holds_strain
            flags[layout.tangents[layout.holds_strain]] = 1
        self.fixed = layout.summed(flags) > 0
        self.on_lines = self.fixed[: space.size].copy()

        self.columns = DiscreteColumns(layout, structure)
        self.fixed[self.columns.nodes[self.columns.nodes >= 0]] = True

    def _add_foundations(self, template: Template, moduli: list[float]) -> None:
        """Add a form whose weight in each cell is the sum of the moduli of its foundations."""
        if not any(moduli):
            return
        mesh = self._space.mesh
        weights = np.zeros(len(mesh.cells))
        for foundation, modulus in zip(self._structure.area_supports, moduli, strict=True):
            region = foundation.region
            covered = slice(None) if region is None else mesh.cells_in(region.shape)
            weights[covered] += modulus / self._structure.rigidity

        def weights_at(cells: Ints, reference_points: Floats) -> Floats:
            return np.repeat(weights[cells, None], len(reference_points), axis=1)

        self.foundation.add_form(template, "weight", weights_at, np.flatnonzero(weights))
