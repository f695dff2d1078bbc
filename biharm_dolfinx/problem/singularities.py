"""Where thin-plate theory gives unbounded moments or shear."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Bools, Floats
from ..geometry.boundary import Boundary
from ..geometry.exponents import corner_exponents
from .data import LINE_END_POWER, POINT_POWER, Problem

# r^(-0.001) changes by 1 % over five decades, so a right angle typed to a few digits stays one.
SLACK = 1e-3


@dataclass(frozen=True, eq=False)
class Singularity:
    """A point, in the boundary's coordinates, and the lowest derivative of u unbounded there."""

    at: Floats
    order: int
    cause: str


def singularities(problem: Problem) -> list[Singularity]:
    """From left to right."""
    boundary, found = problem.boundary, []
    powers = corner_exponents(boundary).power
    for corner in np.flatnonzero(powers < 3 - SLACK):
        if boundary.angles[corner] > np.pi:
            cause = "reentrant corner"
        elif boundary.clamped_sides_met[corner] == 1:
            cause = "change of support"
        else:
            cause = "obtuse corner" if boundary.angles[corner] > np.pi / 2 else "acute corner"
        found.append(
            Singularity(boundary.points[corner], 2 if powers[corner] < 2 - SLACK else 3, cause)
        )
    for force, at in problem.forces:
        if force and not len(boundary.segments.near(at[None], boundary.snap)[0]):
            found.append(Singularity(at, int(POINT_POWER), "point load"))
    for _, ends in problem.line_forces:
        found += [Singularity(end, int(LINE_END_POWER), "end of a line load") for end in ends]
    for datum in problem.on_edges:
        if datum.is_constant and (
            datum.field == 0 or datum in problem.edge_data.get("deflection", [])
        ):
            continue
        ends = boundary.points if datum.along is None else datum.along.reshape(-1, 2)
        found += [
            Singularity(end, 2, "edge data, unless it matches across this point") for end in ends
        ]

    worst: dict[tuple[float, ...], Singularity] = {}
    for each in sorted(found, key=lambda each: each.order):
        worst.setdefault(tuple(np.round(each.at / boundary.snap)), each)
    return [worst[key] for key in sorted(worst)]


def is_at(places: Floats, spots: list[Floats], boundary: Boundary) -> Bools:
    """Which places are at one of the spots, to round-off."""
    reach = max(1e-9 * boundary.size, boundary.noise)
    tree = KDTree(np.reshape(spots, (-1, 2)))
    return np.isfinite(tree.query(places, distance_upper_bound=reach)[0])
