"""What holds the edge of a uniform plate, by virtual work with ∫ Δu Δv.

With σ = -Δu, the supports' work on a shape v is ∮ σ ∂v/∂n - v ∂σ/∂n.
"""

import numpy as np

from ..arrays import Floats, Ints, in_discs, norm
from ..fem.facets import BoundaryFacets
from ..fem.space import Space
from ..geometry.boundary import Boundary
from ..parallel import total
from ..problem.structure import Structure
from .flux import CornerFluxes
from .response import Held, resultant
from .singular import SingularFunctions

# Within this share of the plate's size from a corner where σ is unbounded, nodal forces are so
# large that their sum would be lost in round-off. They are taken together.
LUMPED = 1e-5
# Within this share of any corner, inner nodes are left with round-off that tiny cells amplified.
NOISY = 1e-2
# A corner between a clamped and a hinged side has unbounded moments from this angle on.
MIXED_LIMIT = np.radians(128.73)


def nodal_reactions(
    facets: BoundaryFacets,
    boundary: Boundary,
    load: Floats,
    regular: Floats,
    singular: SingularFunctions | None,
    c: Floats | None,
) -> tuple[Floats, Floats]:
    """-∮ φ ∂σ/∂n for σ = regular - Σ c s⁻, and couples on the facets. Collective.

    The couples make up for the forces that were moved to a corner.
    """
    space = facets.space
    lumps = Lumps(facets, boundary, noisy=boundary.holds_slope.any())
    values = regular.take(space.dofs)
    lumps.add_balanced(space.dofs, -space.cell_forces(values))
    lumps.add(load)
    if singular is not None and c is not None:
        lumps.add(-singular.laplacian.combination(c))
        fluxes = CornerFluxes(singular, facets, boundary)
        numbers = boundary.corrected
        rises = lumps.add_about(
            numbers[fluxes.corner], fluxes.dofs, c[fluxes.corner, None] * fluxes.values
        )
        # By Green's formula the flux has the resultant of Δs⁻, whose quadrature then cancels.
        laplacian, centres = singular.laplacian, singular.corners.centres
        ones = laplacian.products(np.ones(space.size))
        lumps.forces[numbers] += c * ones
        lumps.moments[numbers] += c[:, None] * (
            laplacian.products(lumps.places.T).T - ones[:, None] * centres
        )
        lumps.moments -= rises
    return lumps.on_boundary()


class Lumps:
    """Sums nodal forces, with those very near corners taken as a force and a moment there.

    `forces` and `moments` are this rank's share, with a row for each corner. `lump_of` is
    each node's corner, or -1. Fourth-order systems are `noisy` near any corner.
    """

    def __init__(self, facets: BoundaryFacets, boundary: Boundary, *, noisy: bool) -> None:
        self._facets, self._centres, space = facets, boundary.points, facets.space
        self.places, self.lump_of = node_places(space), np.full(space.size, -1)
        clamped = boundary.holds_slope
        is_mixed = clamped != clamped[boundary.preceding]
        is_unbounded = boundary.angles > np.where(is_mixed, MIXED_LIMIT, np.pi)
        corners = np.flatnonzero(is_unbounded | noisy)
        radii = np.minimum(NOISY * boundary.size, 0.3 * boundary.clearances[corners])
        nodes, which = in_discs(self.places, self._centres[corners], radii)
        numbers = corners[which]
        is_close = norm(self.places[nodes] - self._centres[numbers]) < LUMPED * boundary.size
        taken = ~space.boundary_nodes[nodes] | (is_unbounded[numbers] & is_close)
        self.lump_of[nodes[taken]] = numbers[taken]
        self._load = np.zeros(space.size)
        self.forces, self.moments = np.zeros(len(clamped)), np.zeros((len(clamped), 2))

    def add(self, load: Floats) -> None:
        self._load += load

    def add_balanced(self, dofs: Ints, values: Floats) -> None:
        """Rows that each sum to zero, as they do exactly if they lie wholly in a lump."""
        lump = self.lump_of[dofs[:, 0]]
        within = np.flatnonzero(lump >= 0)
        within = within[(self.lump_of[dofs[within]] == lump[within, None]).all(axis=1)]
        self.moments += self._moments(lump[within], dofs[within], values[within])
        values[within] = 0
        self.add(self._facets.space.add_at(dofs, values))

    def add_inner(self, load: Floats) -> None:
        """Forces that pass between the nodes of a lump, and so have only a moment."""
        near = np.flatnonzero(self.lump_of >= 0)
        self.moments += self._moments(self.lump_of[near], near[:, None], load[near, None])

    def add_about(self, lump: Ints, dofs: Ints, values: Floats) -> Floats:
        """Rows that act on a shape less its value at their corner. Gives their moments."""
        is_near = self.lump_of[dofs] == lump[:, None]
        self.moments += self._moments(lump, dofs, values * is_near)
        self.add(self._facets.space.add_at(dofs, values * ~is_near))
        self.forces -= np.bincount(lump, (values * ~is_near).sum(axis=1), len(self.forces))
        return self._moments(lump, dofs, values)

    def _moments(self, lump: Ints, dofs: Ints, values: Floats) -> Floats:
        moments = np.zeros(self.moments.shape)
        arms = self.places[dofs] - self._centres[lump, None]
        np.add.at(moments, lump, np.einsum("rn,rnx->rx", values, arms))
        return moments

    def on_boundary(self) -> tuple[Floats, Floats]:
        """A load on the boundary's nodes, and a couple on each facet. Collective."""
        facets, space = self._facets, self._facets.space
        load = space.summed(self._load).copy()
        load[space.owned :] = 0
        near = np.flatnonzero(self.lump_of >= 0)
        lump = self.lump_of[near]
        forces = total(space.comm, self.forces + np.bincount(lump, load[near], len(self.forces)))
        moments = total(
            space.comm, self.moments + self._moments(lump, near[:, None], load[near, None])
        )
        load[near] = load[~space.boundary_nodes] = 0
        couples = np.zeros((len(facets.cells), 2))
        # Side k starts at corner k, so just one facet of all ranks' has that corner and that side.
        for end, tips in enumerate((facets.starts, facets.ends)):
            first = (tips == self._centres[facets.sides]).all(axis=1)
            load[facets.vertex_dofs[first, end]] += forces[facets.sides[first]]
            couples[first] = moments[facets.sides[first]]
        return load, couples


def node_places(space: Space) -> Floats:
    """Nodes that only ghost cells have are left at the origin, and carry no load."""
    places = np.zeros((space.size, 2))
    if space.degree == 1:
        places[space.dofs] = space.mesh.corners()
    else:
        hats = np.c_[1 - space.element.nodes.sum(axis=1), space.element.nodes]
        places[space.dofs] = hats @ space.mesh.corners()
    space.share(places)
    return places


def held_by(
    structure: Structure,
    facets: BoundaryFacets,
    load: Floats,
    forces: Floats,
    couples: Floats,
    σ: Floats,
    curling: Floats | None,
) -> Held:
    """From values for D = 1, with σ and the curling summed along each facet. Collective."""
    space, rigidity = facets.space, structure.rigidity
    # On a hinged side the moment is a load, and the twisting moment's forces supply the rest of σ.
    given = ~structure.boundary.holds_slope[facets.sides] * (σ if curling is None else σ + curling)
    applied = resultant(space, load)
    applied[1:] -= total(space.comm, given @ facets.normals)
    couples = couples + (σ - given)[:, None] * facets.normals
    return Held(
        rigidity * forces,
        rigidity * couples,
        np.empty((0, 3)),
        np.zeros(3),
        rigidity * applied,
        has_twist=False,
    )
