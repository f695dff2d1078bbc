"""Corners with an oscillatory singularity, which the search for peaks must allow for.

Where the deflection at a corner goes like r^λ with a complex λ, as between a clamped and a free
side, the moments behave like r^a cos(b log r). They change from hogging to sagging and back without
end as the distance r from the corner falls. Only the outermost crest matters to a design, so
`peaks` asks for its sign and ignores the inner ones.
"""

import numpy as np

from ..arrays import Bools, Floats, Ints, in_discs, norm
from ..parallel import global_max
from .answer import Answer

# Chosen by trial: the inner crests are taken to lie within the smaller of these two fractions, of
# the peak radius and of the plate's size. The outermost crest is at some 5 % of the side's length
# from the corner, and the next of its sign is within 1e-5 of that length.
INNER_CRESTS_OVER_PEAK_RADIUS = 0.02
INNER_CRESTS_OVER_PLATE_SIZE = 5e-4


def outer_crest_sags(answer: Answer, corners: Floats) -> Bools:
    """Tell whether the largest moment within the peak radius of each corner sags. Collective.

    Args:
        answer: The solution.
        corners: Shape (num_corners, 2), the same on all ranks.

    Returns:
        Shape (num_corners,).
    """
    if not len(corners):
        return np.empty(0, bool)
    fields = answer.response.fields
    vertices = fields.space.mesh.cell_vertices().reshape(-1, 2)
    radii = np.full(len(corners), answer.peak_radius)
    vertex_numbers, corner_numbers = in_discs(vertices, corners, radii)
    cells = vertex_numbers // 3
    centroids = np.full((len(cells), 2), 1 / 3)
    moments = fields.moments(cells, centroids)
    traces = moments[:, 0] + moments[:, 1]
    largest = np.zeros((len(corners), 2))
    np.maximum.at(largest, corner_numbers, np.outer(traces, [1, -1]))
    sagging, hogging = global_max(fields.space.comm, largest).T
    return sagging > hogging


def inner_crests_radius(answer: Answer) -> float:
    """Return the distance from a corner within which the inner crests of an `answer` lie."""
    return min(
        INNER_CRESTS_OVER_PEAK_RADIUS * answer.peak_radius,
        INNER_CRESTS_OVER_PLATE_SIZE * answer.problem.boundary.size,
    )


def in_inner_crests(answer: Answer, cells: Ints) -> Bools:
    """Tell which cells lie wholly among the inner crests, which die down and so hold no peak.

    Args:
        answer: The solution.
        cells: Shape (num_cells,), on this rank.

    Returns:
        Shape (num_cells,).
    """
    is_inside = np.zeros(len(cells), bool)
    corners = answer.singular_points.oscillatory_points
    if not len(corners):
        return is_inside
    radius = inner_crests_radius(answer)
    vertices = answer.response.fields.space.mesh.cell_vertices(cells)
    rows, corner_numbers = in_discs(vertices[:, 0], corners, np.full(len(corners), radius))
    furthest = norm(vertices[rows] - corners[corner_numbers, None]).max(axis=1)
    is_inside[rows] = furthest <= radius
    return is_inside
