"""The walls on each facet of a mesh: how stiff they are, and which one takes the reaction.

Walls that run along each other are one wall there, with the greater of each stiffness. The methods
and `recovery` list the facets in one order.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..mesh.distributed import PlateMesh
from ..model.coincident_supports import in_order_of_precedence
from ..model.structure import Structure


class WallFacets(NamedTuple):
    """The cell, the local facet and the wall of each facet. An inner one is in both its cells."""

    cells: Ints
    facets: Ints
    walls: Ints


class WallStiffnesses(NamedTuple):
    """The walls' stiffnesses over D on each facet of each cell. Each has the shape (num_cells, 3).

    Attributes:
        bonded: Against deflection either way.
        pressed: What walls that cannot pull add to that, where the plate presses on them.
        rotational: Against the slope across the facet.
    """

    bonded: Floats
    pressed: Floats
    rotational: Floats


def find_wall_stiffnesses(mesh: PlateMesh, structure: Structure) -> WallStiffnesses:
    """Put the stiffnesses of a `structure`'s walls on the facets of this rank's `mesh`."""
    bonded, lifting, rotational = np.zeros((3, *mesh.cells.shape))
    for number, wall in enumerate(structure.line_supports):
        on_wall = mesh.is_on_lines(number)
        vertical = lifting if wall.can_lift else bonded
        vertical[on_wall] = np.maximum(vertical[on_wall], wall.stiffness)
        rotational[on_wall] = np.maximum(rotational[on_wall], wall.rotational_stiffness)
    pressed = np.subtract(lifting, bonded, out=np.zeros_like(bonded), where=lifting > bonded)
    D = structure.rigidity
    return WallStiffnesses(bonded / D, pressed / D, rotational / D)


def find_wall_facets(mesh: PlateMesh, structure: Structure) -> WallFacets:
    """List the facets of this rank's `mesh` that are on the walls of a `structure`.

    Where a wall lies along a held side, the side takes the reaction. Where walls coincide, the one
    with precedence takes it.
    """
    walls = np.full(mesh.cells.shape, -1)
    for number in in_order_of_precedence(structure.line_supports):
        walls[mesh.is_on_lines(number)] = number
    # Facets on no side have the number -1, and so take the appended entry.
    on_held_side = np.append(structure.boundary.holds_deflection, False)[mesh.sides]
    cells, facets = np.nonzero((walls >= 0) & ~on_held_side)
    return WallFacets(cells, facets, walls[cells, facets])
