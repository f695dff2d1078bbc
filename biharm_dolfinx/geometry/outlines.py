"""The boundary of a mesh, with a side for each of its facets."""

import numpy as np

from ..arrays import Floats, Ints
from .boundary import Boundary
from .fitting import fitted_ring
from .paths import Path
from .rounding import mesh_noise
from .triangulation import chain_loops


def facet_boundary(
    edges: Ints, points: Floats, nodes: Floats | None = None, t: Floats | None = None
) -> tuple[Boundary, Ints, float]:
    """Also the edge that each side is, and how far rounding may have moved the points.

    Edges have the plate on their left. Curved ones have `nodes`, (edge, node, 2), from end to
    end, which are evenly spaced unless `t` is given.
    """
    loops = chain_loops(edges, points)
    if nodes is None:
        noise = mesh_noise(points[edges[:, 0]])
        rings = [Path(points[edges[loop, 0]], closed=True) for loop in loops]
    else:
        noise = mesh_noise(nodes.reshape(-1, 2))
        t = np.linspace(0, 1, nodes.shape[1]) if t is None else t
        rings = [fitted_ring(nodes[loop], t, noise) for loop in loops]
    return Boundary.of_rings(rings), np.concatenate(loops), noise
