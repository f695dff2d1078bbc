"""Plates with clamped sides: Ciarlet and Raviart's mixed method, with the paper's correction.

σ = -Δu is free on clamped sides, so the two Poisson problems couple:

    A(σ, ψ) = (f, ψ),    A(u, τ) - (σ, τ) = ∫ τ ∂u/∂n over the clamped sides,

and σ's space gains s⁻ at each reentrant corner between two hinged sides.
"""

import functools

import numpy as np

from ..arrays import Floats
from ..fem.condensed import CondensedSystem
from ..fem.linear import Options
from ..fem.poisson import poisson_solver
from ..fem.space import Space
from ..geometry.boundary import Boundary
from ..parallel import total
from .edges import EdgeValues
from .fields import Fields
from .gram import Gram
from .singular import SingularFunctions


class MixedSystem:
    """Everything here is collective."""

    def __init__(
        self, space: Space, boundary: Boundary, singular: SingularFunctions | None, options: Options
    ) -> None:
        self.space, self.singular = space, singular
        free = ~np.array([space.nodes_on(~boundary.clamped), space.boundary_nodes])
        sizes = np.broadcast_to(np.sqrt(space.mesh.determinants)[:, None], space.dofs.shape)
        h = space.averaged(space.dofs, sizes) / space.degree**2
        matrices = functools.partial(_cell_matrices, space)
        # σ h and u / h are of one size in every cell, however small, which keeps pivoting sound.
        self.system = CondensedSystem(space, matrices, free, options, np.array([1 / h, h]))
        if singular is not None:
            product = functools.partial(_gram_product, self.system, singular)
            self.gram = Gram(product, singular.products.diagonal(), space.comm)

    def solve(self, f: Floats, edges: EdgeValues | None) -> Fields:
        space, singular = self.space, self.singular
        if edges is None:
            pair = self.system.solve(np.array([np.zeros(space.size), f]))
        else:
            bending = edges.slope_load() - space.mass(edges.h) - space.stiffness(edges.g)
            pair = self.system.solve(np.array([bending, f + space.stiffness(edges.h)]))
            pair += np.array([-edges.h, edges.g])
        if singular is None:
            return Fields(space, pair[1], pair[0], lambda: pair[0])
        products = _against_corners(singular, pair)
        c = self.gram.solve(products if edges is None else products - edges.flux_moments(singular))
        regular, u = pair - _response(self.system, singular, c)

        def find_w() -> Floats:
            return regular + poisson_solver(space, {})(singular.laplacian @ c)

        return Fields(space, u, regular, find_w, singular, c)


def _cell_matrices(space: Space, cells: slice) -> Floats:
    """[[-M, K], [K, 0]], with σ and u side by side at each node."""
    stiffness = space.cell_stiffness[cells]
    matrices = np.zeros((len(stiffness), *2 * [2 * stiffness.shape[1]]))
    matrices[:, ::2, ::2] = -space.cell_mass[cells]
    matrices[:, ::2, 1::2] = matrices[:, 1::2, ::2] = stiffness
    return matrices


def _response(system: CondensedSystem, singular: SingularFunctions, c: Floats) -> Floats:
    """The σ and u that go with Σ c s⁻."""
    return system.solve(np.array([singular.moments @ c, singular.laplacian @ c]))


def _against_corners(singular: SingularFunctions, pair: Floats) -> Floats:
    """(σ, s⁻) + (u, Δs⁻) for each corner."""
    return total(singular.space.comm, singular.moments.T @ pair[0] + singular.laplacian.T @ pair[1])


def _gram_product(system: CondensedSystem, singular: SingularFunctions, c: Floats) -> Floats:
    return _against_corners(singular, _response(system, singular, c)) + singular.products @ c
