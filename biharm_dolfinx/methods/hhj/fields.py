"""The `Fields` of the hybrid method: moments, shear forces and reactions of a solution.

The moments are polynomials in each cell, stored by their values at the cell's Lagrange nodes. The
shear force is their divergence. The reactions are the residual at the dofs that supports fix, so
they balance the load to round-off.
"""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, chunks
from ...parallel import collective_errors, global_sum
from ..response import BeamForces, Fields, SupportForces, linear_combination, resultant
from ..wall_facets import find_wall_facets
from .dof_layout import State
from .equations import HybridEquations
from .stiffness import divergence
from .thick.stiffness import ThickStiffness

# Chosen by trial: at a cusp, where two sides of a cell touch, the shear is extrapolated over this
# share of the cell's length.
CUSP_CLEARANCE = 0.03


class HybridFields(Fields):
    """Everything that follows from the nodal moments. `Fields` gives the arguments and shapes."""

    _equations: HybridEquations

    @property
    @abstractmethod
    def nodal_moments(self) -> Floats:
        """M_xx, M_yy and M_xy at each cell's nodes, shape (num_cells, 3, num_nodes)."""

    @property
    @abstractmethod
    def nodal_shear(self) -> Floats:
        """A thick plate's Q_x and Q_y at each cell's nodes, shape (num_cells, 2, num_nodes)."""

    @abstractmethod
    def elastic_moments(self) -> Floats:
        """Return the part of `nodal_moments` that the deflection's own curvature causes."""

    @classmethod
    def combined(cls, parts: Sequence["HybridFields"], factors: Floats) -> "HybridFields":
        """Superpose the solutions `parts`, each times its entry of `factors`."""
        return CombinedFields(parts, factors)

    def moments(self, cells: Ints, reference_points: Floats) -> Floats:
        """Evaluate the moments at one of the `reference_points` in each of the `cells`."""
        return self._moment_derivatives(cells, reference_points, 0)[..., 0]

    def moments_across(self, cells: Ints, points: Floats) -> Floats:
        """Evaluate the moments at all the reference `points` in each of the `cells`."""
        φ = self.space.element.tabulate(points)[0]
        moments = self.nodal_moments[cells].reshape(-1, φ.shape[1]) @ φ.T
        return moments.reshape(len(cells), 3, len(points)).mT

    def shear(self, cells: Ints, reference_points: Floats) -> Floats:
        """Evaluate the shear at one of the `reference_points` in each of the `cells`."""
        if self._equations.structure.is_thick:
            φ = self.space.element.tabulate(reference_points)[0]
            return np.einsum("pcn,pn->pc", self.nodal_shear[cells], φ)
        mesh = self.space.mesh
        return mesh.evaluate_clear_of_cusps(self._shear, cells, reference_points, CUSP_CLEARANCE)

    def _shear(self, cells: Ints, reference_points: Floats) -> Floats:
        inverse_jacobians = np.linalg.inv(self.space.mesh.jacobians(cells, reference_points))
        reference_gradients = self._moment_derivatives(cells, reference_points, 1)[..., 1:]
        return self._divergence(reference_gradients @ inverse_jacobians)

    def membrane_forces(self, cells: Ints, reference_points: Floats) -> Floats:
        """Evaluate N at one of the `reference_points` in each of the `cells`."""
        forces = np.zeros((len(cells), 3))
        if self._equations.structure.in_plane is None:
            return forces
        nodal_forces = self._equations.membrane.nodal_forces
        if nodal_forces.shape[2] == 1:
            return forces + nodal_forces[0, :, 0]
        for rows in chunks(len(cells), 3 * nodal_forces.shape[2]):
            φ = self.space.element.tabulate(reference_points[rows])[0]
            forces[rows] = np.einsum("pcn,pn->pc", nodal_forces[cells[rows]], φ)
        return forces

    @classmethod
    def sample(
        cls, parts: Sequence["HybridFields"], cells: Ints, reference_points: Floats
    ) -> Floats:
        """Evaluate as `Fields.sample` does, but tabulate the basis only once for all `parts`."""
        space = parts[0].space
        samples = np.empty((len(parts), len(cells), 6))
        # The shear in curved cells is left to `shear`, which allows for cusps.
        inverse_jacobians = space.mesh.inverse_jacobians(cells)
        for rows in chunks(len(cells), 3 * len(space.element.nodes)):
            # Shape (point, node, derivative).
            basis = space.element.tabulate(reference_points[rows], 1).transpose(1, 2, 0)
            nodes = space.dofs[cells[rows]]
            for values, fields in zip(samples[:, rows], parts, strict=True):
                moments = fields.nodal_moments[cells[rows]] @ basis
                values[:, 0] = np.einsum("pn,pn->p", basis[..., 0], fields.u[nodes])
                values[:, 1:4] = moments[..., 0]
                if fields._equations.structure.is_thick:
                    values[:, 4:] = (fields.nodal_shear[cells[rows]] @ basis[..., :1])[..., 0]
                else:
                    values[:, 4:] = fields._divergence(moments[..., 1:] @ inverse_jacobians[rows])
        curved, _ = space.mesh.details.rows(cells)
        if len(curved):
            for values, fields in zip(samples, parts, strict=True):
                values[curved, 4:] = fields.shear(cells[curved], reference_points[curved])
        return samples

    def compute_w(self) -> Floats:
        """Compute -Δu from the moments, averaged at the nodes. Collective."""
        space = self.space
        structure = self._equations.structure
        sections = self._equations.stiffness.sections
        with collective_errors(space.comm):
            stiffness = structure.stiffness_at(space.node_points(), sections)
        moments = self.elastic_moments().mT[..., None]
        curvatures = np.linalg.solve(stiffness, moments) / structure.rigidity
        return space.averaged(space.dofs, curvatures[..., :2, 0].sum(axis=2))

    def _moment_derivatives(self, cells: Ints, reference_points: Floats, order: int) -> Floats:
        """Evaluate the moments, and at `order` 1 their reference gradients: (point, 3, 1 or 3)."""
        values = np.empty((len(cells), 3, 1 + 2 * order))
        for rows in chunks(len(cells), 3 * self.nodal_moments.shape[2]):
            basis = self.space.element.tabulate(reference_points[rows], order)
            values[rows] = self.nodal_moments[cells[rows]] @ basis.transpose(1, 2, 0)
        return values

    def _divergence(self, gradients: Floats) -> Floats:
        shear = divergence(gradients)
        # At degree 1 the moments are constant in each cell, and say nothing of the shear.
        return shear if self.space.degree > 1 else np.full_like(shear, np.nan)


class CombinedFields(HybridFields):
    """A superposition of solutions, whose moments and reactions are summed when first needed.

    Args:
        parts: Solutions on the same mesh.
        factors: The multiple of each.
    """

    def __init__(self, parts: Sequence[HybridFields], factors: Floats) -> None:
        self._parts = parts
        self._factors = factors
        self._equations = parts[0]._equations
        self.space = parts[0].space
        self.u = linear_combination([part.u for part in parts], factors)
        self.round_off = float(np.abs(factors) @ [part.round_off for part in parts])

    @cached_property
    def nodal_moments(self) -> Floats:
        """The superposed moments at each cell's nodes."""
        return linear_combination([part.nodal_moments for part in self._parts], self._factors)

    @cached_property
    def nodal_shear(self) -> Floats:
        """The superposed shear at each cell's nodes."""
        return linear_combination([part.nodal_shear for part in self._parts], self._factors)

    def elastic_moments(self) -> Floats:
        """Superpose the moments that the parts' deflections cause."""
        return linear_combination([part.elastic_moments() for part in self._parts], self._factors)

    def support_forces(self) -> SupportForces:
        """Superpose the reactions of the parts. Collective."""
        forces = [part.support_forces() for part in self._parts]
        return SupportForces.combined(forces, self._factors)

    def beam_forces(self) -> BeamForces:
        """Superpose the forces in the beams. Collective."""
        parts = [part.beam_forces() for part in self._parts]
        series = linear_combination([part.series for part in parts], self._factors)
        return BeamForces(parts[0].facets, series)


class AppliedLoad(NamedTuple):
    """What acts in one load case.

    Attributes:
        forces: This rank's share of the forces and edge moments, shape (layout.size,).
        restraint_moments: What an imposed curvature adds to the nodal moments, or 0.
    """

    forces: Floats
    restraint_moments: Floats | float = 0.0


class SolvedFields(HybridFields):
    """The solution of one load case. Creating it is collective.

    Args:
        equations: The equations that were solved.
        load: What acts on the plate.
        residual: What is left of the load vector under all the parts but the last.
        parts: Rows that add up to the solution. The last is the last step of refinement. In tiny
            cells that step is below the last digit of the others, and yet its forces count.
        round_off: How far round-off may have moved u.
        unrefined_round_off: The share of u by which it would have, without refinement.
    """

    def __init__(
        self,
        equations: HybridEquations,
        load: AppliedLoad,
        residual: Floats,
        parts: State,
        round_off: float = 0.0,
        unrefined_round_off: float = 0.0,
    ) -> None:
        self._equations = equations
        self._load = load.forces
        self._restraint_moments = load.restraint_moments
        self._residual = residual
        self._parts = parts
        self.space = equations.space
        self.round_off = round_off
        self.unrefined_round_off = unrefined_round_off
        self.u = equations.deflections(self._total())[0]
        self.space.scatter_forward(self.u)

    @cached_property
    def nodal_moments(self) -> Floats:
        """The moments at each cell's nodes."""
        equations = self._equations
        values = equations.cell_values(self._total())
        moments = equations.stiffness.moments(values, equations.structure.rigidity)
        moments += self._restraint_moments
        return moments

    @cached_property
    def nodal_shear(self) -> Floats:
        """A thick plate's shear at each cell's nodes."""
        stiffness = self._equations.stiffness
        assert isinstance(stiffness, ThickStiffness)
        values = self._equations.cell_values(self._total())
        return stiffness.shear_forces(values, self.nodal_moments)

    def elastic_moments(self) -> Floats:
        """Return the nodal moments without those of an imposed curvature."""
        return self.nodal_moments - self._restraint_moments

    def support_forces(self) -> SupportForces:
        """Return the reactions. The first call is collective."""
        return self._support_forces

    def beam_forces(self) -> BeamForces:
        """Return the forces in the beams. The first call is collective."""
        return self._beam_forces

    @cached_property
    def _beam_forces(self) -> BeamForces:
        equations = self._equations
        assert equations.beams is not None
        assert equations.beam_term is not None
        return equations.beams.forces(equations.beam_term, self._parts)

    def _total(self) -> State:
        vectors, extras = self._parts
        return State(vectors.sum(axis=0, keepdims=True), extras.sum(axis=0, keepdims=True))

    @cached_property
    def _support_forces(self) -> SupportForces:
        equations = self._equations
        supports = equations.supports
        space = self.space
        u = self.u[None]
        has_membrane = equations.structure.in_plane is not None

        terms = equations.terms(mass=0, membrane=1.0 if has_membrane else 0.0)
        last_step = State(self._parts.vectors[-1:], self._parts.extras[-1:])
        residual = equations.residual_at_supports(self._residual[None], last_step, terms)[0]
        on_nodes = residual[: space.size]
        couples = self._couples(residual)
        if isinstance(equations.stiffness, ThickStiffness):
            on_nodes, twists = equations.stiffness.separate_twists(residual, supports.holds_twist)
            couples += twists
        multipliers = self._parts.extras[:, equations.num_offsets :].sum(axis=0)
        columns = equations.columns.reactions(self.u, multipliers, on_nodes)
        line_forces = on_nodes * supports.on_lines + supports.walls.times(u)[0]
        foundation = resultant(space, supports.foundation.times(u)[0])

        cells, facets, _ = find_wall_facets(space.mesh, equations.structure)
        # A wall along a guided side leaves the couple to that side.
        is_guided = np.append(equations.structure.boundary.holds_slope, False)
        wall_couples = couples[cells, facets] * ~is_guided[space.mesh.sides[cells, facets], None]

        cells, facets = space.mesh.boundary_facets
        nodal_load = self._load[: space.size]
        if has_membrane:
            nodal_load = nodal_load + equations.membrane.term.times(u)[0]
        applied = resultant(space, nodal_load)
        on_slopes = self._load[equations.layout.slopes[cells, facets]]
        edge_moments = self._work_in_rotations(cells, facets, on_slopes).sum(axis=0)
        applied[1:] += global_sum(space.comm, edge_moments)

        D = equations.structure.rigidity
        return SupportForces(
            forces=D * line_forces,
            couples=D * couples[cells, facets],
            columns=D * columns,
            foundation=D * foundation,
            applied=D * applied,
            has_twist=True,
            wall_couples=D * wall_couples,
        )

    def _couples(self, residual: Floats) -> Floats:
        """Find the supports' couple on each facet of each cell, shape (num_cells, 3, 2)."""
        equations = self._equations
        supports = equations.supports
        edges = self.space.mesh.edges
        couples = np.zeros((*edges.shape, 2))

        # Where this rank has both cells of a facet, they share its residual.
        cells, facets = np.nonzero(supports.holds_slope)
        counts = np.bincount(edges[cells, facets])[edges[cells, facets]]
        on_slopes = residual[equations.layout.slopes[cells, facets]] / counts[:, None]
        couples[cells, facets] = self._work_in_rotations(cells, facets, on_slopes)

        cells, facets = np.nonzero(supports.has_spring)
        on_slopes = supports.wall_springs.element_forces(self._parts).sum(axis=2)
        couples[cells, facets] = self._work_in_rotations(cells, facets, on_slopes)
        if equations.beams is not None:
            couples += equations.beams.rotations.couples(residual)
        return couples

    def _work_in_rotations(self, cells: Ints, facets: Ints, on_slopes: Floats) -> Floats:
        """Return the work of forces on the α of some facets, in the rotations u = x and u = y."""
        rotations = self._equations.stiffness.planes[cells, self._equations.layout.cell.slopes]
        rotations = rotations.reshape(len(cells), 3, self.space.degree, 2)
        return np.einsum("fk,fkx->fx", on_slopes, rotations[np.arange(len(cells)), facets])
