"""What the cells of a refined mesh inherit from their parents: labels, anchors and curves.

`grading`, `bisection` and `rows` use this module. They describe each child by `in_parent`, the
barycentric coordinates of its three vertices in its parent, shape (num_children, 3, 3). A child's
curved facet is the image of a straight segment under its parent's map, so that refinement never
changes the shape of the plate.

A facet's *labels* say which side of the boundary and which inner lines it lies on. A cell's
*anchor* is a point that tells which zone it is in. A curved facet's *bulge* is the Chebyshev series
of its offset from its chord, and its *sag* is the largest such offset.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints, norm
from ..geometry import bulges
from ..geometry.triangulation import FACETS, doubled_areas
from .cell_geometry import CUSP_SINE, CellData, CellGeometry, blend_bulges

# Chosen by trial: past this sag over its height, a cell's children need curved facets between them
# not to fold.
TIGHT = 0.15
# Stands in place of a parent's facet number for a facet that runs through the parent.
NO_PARENT_FACET = 3


def find_parent_facets(in_parent: Floats) -> Ints:
    """Return the parent's facet under each facet of each child, or NO_PARENT_FACET.

    Args:
        in_parent: The children's vertices in barycentric coordinates, (num_children, 3, 3).

    Returns:
        Shape (num_children, 3).
    """
    # A facet lies on the parent's facet i if coordinate i vanishes at both of its ends.
    lies_on = (in_parent[:, FACETS] == 0).all(axis=2)
    return np.where(lies_on.any(axis=2), lies_on.argmax(axis=2), NO_PARENT_FACET)


def inherit_labels(labels: Ints, parent_facets: Ints) -> Ints:
    """Return the sides or tags of the children's facets, shape (num_children, 3).

    A facet that runs through its parent gets -1, which is both INTERIOR and NO_TAG.

    Args:
        labels: The labels of the facets of each child's parent, shape (num_children, 3).
        parent_facets: The result of `find_parent_facets`.
    """
    padded = np.pad(labels, ((0, 0), (0, 1)), constant_values=-1)
    return np.take_along_axis(padded, parent_facets, axis=1)


def inherit_cell_data(
    mesh: CellGeometry, parents: Ints, in_parent: Floats, *, curves_all_facets: bool = False
) -> tuple[CellData, Floats]:
    """Find the tags, anchors and curved facets of the children of some cells.

    Args:
        mesh: The mesh before refinement.
        parents: The parent of each child.
        in_parent: The children's vertices in barycentric coordinates, (num_children, 3, 3).
        curves_all_facets: Whether facets through a curved parent follow its map even where a
            straight one would do.

    Returns:
        The children's data, and how far each of their vertices must move from its place in the
        straight parent to its place in the curved parent, shape (num_children, 3, 2).
    """
    data = replace(mesh.details.take(parents), inner=None, geometry=None)
    parent_facets = find_parent_facets(in_parent)
    if data.tag_set_numbers is not None:
        data = replace(data, tag_set_numbers=inherit_labels(data.tag_set_numbers, parent_facets))

    # The rest concerns only the children of curved cells.
    reference_vertices = in_parent[data.curved, :, 1:]
    moves = np.zeros((len(parents), 3, 2))
    for vertex in range(3):
        moves[data.curved, vertex] = blend_bulges(data.bulges, reference_vertices[:, vertex], 0)

    corners = mesh.cell_vertices(parents[data.curved])
    facet_lengths = norm(np.diff(corners[:, FACETS], axis=2))[..., 0]
    heights = np.abs(doubled_areas(corners))[:, None] / facet_lengths
    # This is a bound, since t (1 - t) ≤ 1/4 and no Chebyshev polynomial exceeds 1.
    sags = norm(data.bulges).sum(axis=2) / 4
    # Column i is for facets on the parent's facet i, and the last for those through the parent.
    is_tight = (sags > TIGHT * heights).any(axis=1) | curves_all_facets
    # The methods take special care of a slender cell only if it is curved.
    is_tight |= heights.min(axis=1) < CUSP_SINE * facet_lengths.max(axis=1)
    is_curved = np.column_stack([sags > 0, is_tight])
    rows, facets = np.nonzero(np.take_along_axis(is_curved, parent_facets[data.curved], axis=1))

    starts, ends = reference_vertices[rows, FACETS[facets].T]
    child_bulges = np.zeros_like(data.bulges)
    child_bulges[rows, facets] = _bulges_of_segments(data.bulges[rows], starts, ends)
    still_curved = np.unique(rows)
    children = replace(data, curved=data.curved[still_curved], bulges=child_bulges[still_curved])
    return children, moves


def _bulges_of_segments(cell_bulges: Floats, starts: Floats, ends: Floats) -> Floats:
    """Return the bulge of the image of one reference segment in each of some curved cells."""
    stations = bulges.stations(cell_bulges.shape[2])
    steps = ends - starts
    points = starts[:, None] + stations[:, None] * steps[:, None]
    hessians = blend_bulges(cell_bulges.repeat(len(stations), axis=0), points.reshape(-1, 2), 2)
    hessians = hessians.reshape(len(steps), len(stations), 2, 2, 2)
    return bulges.with_second_derivatives(np.einsum("psxjk,pj,pk->psx", hessians, steps, steps))
