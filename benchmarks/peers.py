"""NGSolve's solver for Δ²u = 1, set up to be as fast as we can make it.

It takes a case as in tests/reference and returns the deflection at its first probe. Meshing is
part of the call, and the peer is imported on first use.
"""

from typing import Any

import numpy as np

from .peer_mesh import Case, layered_mesh, rings
from .tuning import Tuned, fastest

POISSON_RATIO = 0.3
# Cell sizes to try, beside the narrowest part of the plate.
SIZES = (1, 4, 2, 1.4, 0.7, 0.5, 0.35)


def ngsolve_hhj(
    case: Case,
    *,
    order: int,
    layers: int,
    ratio: float,
    size: float,
    tip_order: int | None = None,
    descent: float = 1.0,
    mild_layers: int = 0,
    sector: float = 70.0,
    quadrilaterals: bool = True,
) -> float:
    """NGSolve's Hellan-Herrmann-Johnson method: hybridised, condensed, with sparse Cholesky.

    Columns, corners over 90° and those between a clamped and a free side get `layers` layers of
    cells, each `ratio` times the size of the last, and the others `mild_layers`. A layer's cells
    span at most `sector` degrees, and other cells have about the given `size`. The order of the
    deflection falls from `order` to `tip_order` over the first `descent * layers` layers.
    """
    import ngsolve as ng

    ng.SetNumThreads(1)
    layout = layered_mesh(case, layers, mild_layers, ratio, size, sector)
    mesh = ng.Mesh(layout.to_netgen(quadrilaterals))
    variable = {"order_policy": ng.ORDER_POLICY.VARIABLE}
    moments = ng.HDivDiv(mesh, order=order - 1, discontinuous=True, **variable)
    deflections = ng.H1(mesh, order=order, dirichlet="hinged|clamped", **variable)
    slopes = ng.NormalFacetFESpace(mesh, order=order - 1, dirichlet="clamped", **variable)
    if tip_order is not None:
        orders = np.interp(layout.depths, [0, descent * layers], [order, min(order, tip_order)])
        _set_orders(mesh, [round(value) for value in orders], moments, deflections, slopes)
    # Hidden unknowns are eliminated cell by cell, and nothing is stored to recover them.
    space = ng.Compress(ng.Hidden(moments)) * ng.Periodic(deflections) * ng.Periodic(slopes)

    (σ, u, α), (τ, v, β) = space.TnT()
    n, t = ng.specialcf.normal(2), ng.specialcf.tangential(2)
    # Integrated by parts, this assembles twice as fast as with the Hessian of u.
    compliance = ng.InnerProduct(σ, τ)
    if "free" in case:  # Otherwise the deflection does not depend on ν.
        ν = POISSON_RATIO
        compliance = (compliance - ν / (1 + ν) * ng.Trace(σ) * ng.Trace(τ)) / (1 - ν)
    inside = -compliance - ng.div(σ) * ng.grad(v) - ng.div(τ) * ng.grad(u)
    twisting = (σ * n * t) * (ng.grad(v) * t) + (τ * n * t) * (ng.grad(u) * t)
    bending = (σ * n * n) * (β * n) + (τ * n * n) * (α * n)
    a = ng.BilinearForm(space, condense=True, symmetric=True)
    a += inside.Compile() * ng.dx + (twisting + bending).Compile() * ng.dx(element_boundary=True)
    a.Assemble()
    load = ng.LinearForm(v * ng.dx).Assemble().vec

    solution, free = ng.GridFunction(space), space.FreeDofs(True)
    for vertex in layout.columns:
        free[space.Range(1).start + vertex] = False
    load.data += a.harmonic_extension_trans * load
    solution.vec.data = a.mat.Inverse(free, inverse="sparsecholesky") * load
    solution.vec.data += a.harmonic_extension * solution.vec
    solution.vec.data += a.inner_solve * load
    return float(solution.components[1](mesh(*case["probes"][0])))


def tune_ngsolve(case: Case, exact: float, target: float, **search: Any) -> Tuned:
    """Search for the settings of `ngsolve_hhj` that settings.json stores. See `fastest`."""
    from netgen.meshing import NgException

    def run(**settings: Any) -> float:
        try:
            return ngsolve_hhj(case, **settings)
        except NgException:  # the cell matrices of very deep layers are singular in floating point
            return np.nan

    ladders = {
        "order": range(3, 14),
        "layers": [*range(1, 24), *range(24, 60, 2), *range(60, 164, 4)],
        "tip_order": range(2, 10),
        "mild_layers": range(8),
    }
    narrowest = min(corner.clearance for ring in rings(case) for corner in ring)
    choices = {
        "descent": (1.0, 0.7, 0.45, 0.25),
        "sector": (70.0, 90.0, 55.0, 45.0),
        "size": [round(factor * float(narrowest), 2) for factor in SIZES],
        "ratio": (0.25, 0.2, 0.15, 0.1, 0.3, 0.35, 0.42),
        "quadrilaterals": (True, False),
    }
    if "free" in case:
        # Deep layers at a corner that is not held lose the answer to round-off.
        ladders["layers"] = range(1, 8)
        choices["mild_layers"] = ladders.pop("mild_layers")[:3]
    return fastest(run, ladders, choices, exact=exact, target=target, **search)


def _set_orders(mesh: Any, orders: list[int], moments: Any, deflections: Any, slopes: Any) -> None:
    """Give each cell and edge the highest of the orders at its vertices."""
    import ngsolve as ng

    for cell in mesh.Elements():
        order = max(orders[vertex.nr] for vertex in cell.vertices)
        deflections.SetOrder(ng.NodeId(ng.ELEMENT, cell.nr), order)
        moments.SetOrder(ng.NodeId(ng.ELEMENT, cell.nr), order - 1)
    for edge in mesh.edges:
        order = max(orders[vertex.nr] for vertex in edge.vertices)
        deflections.SetOrder(edge, order)
        moments.SetOrder(edge, order - 1)
        slopes.SetOrder(edge, order - 1)
    for space in (moments, deflections, slopes):
        space.Update()
