"""The interfaces that every method implements, and the records that it gives back.

A method on a mesh is an `Operator`. It solves load cases into `Fields`, from which the rest of the
package reads deflections, moments, shear forces and `SupportForces`, without knowing the method.

A *load* here is a rank's share of a linear form at the nodes of the Lagrange space, not yet summed
over the ranks. A *resultant* is the work of some forces on the three shapes 1, x and y, in the
boundary's coordinates: their sum, and their two first moments.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol, Self

import numpy as np

from ..arrays import Bools, Floats, Ints, norm
from ..fem.space import Space
from ..model.problem import Problem
from ..parallel import global_sum


@dataclass(frozen=True, eq=False)
class SupportForces:
    """What the supports exert, by virtual work, in the user's units and positive against a load.

    Attributes:
        forces: A load, with the force of the supported sides and the walls at each of their nodes.
        couples: The work on the slopes in x and y along this rank's boundary facets, shape
            (num_facets, 2).
        wall_couples: The same along the facets of `find_wall_facets`. The two entries of an inner
            facet add up.
        columns: The force of each column and its two moments about its own position, shape
            (num_columns, 3).
        foundation: The resultant of the foundations.
        applied: The resultant of the loads, with edge moments and the membrane forces' overturning.
        has_twist: Whether `forces` include the twisting moment's share, and so the corner forces.
            Without it they are the shear Q·n alone, which has the same resultant round any loop.
    """

    forces: Floats
    couples: Floats
    columns: Floats
    foundation: Floats
    applied: Floats
    has_twist: bool
    wall_couples: Floats = field(default_factory=lambda: np.empty((0, 2)))

    @classmethod
    def combined(cls, parts: Sequence[Self], factors: Floats) -> Self:
        """Superpose the `parts`, each times its entry of `factors`."""
        return cls(
            forces=linear_combination([part.forces for part in parts], factors),
            couples=linear_combination([part.couples for part in parts], factors),
            columns=linear_combination([part.columns for part in parts], factors),
            foundation=linear_combination([part.foundation for part in parts], factors),
            applied=linear_combination([part.applied for part in parts], factors),
            has_twist=parts[0].has_twist,
            wall_couples=linear_combination([part.wall_couples for part in parts], factors),
        )


@dataclass(frozen=True, eq=False)
class BeamFacets:
    """The facets of all the beams, known to every rank, in their order along each beam.

    They are the same at every degree. Each runs the way of its beam, with a parameter from -1 to 1.

    Attributes:
        beams: The number of each facet's beam, in rising order.
        ends: The vertices at each facet's start and end, shape (num_facets, 2, 2).
        curves: Legendre series for x and y along each, shape (num_facets, 2, degree + 1).
        lengths: The length of each.
    """

    beams: Ints
    ends: Floats
    curves: Floats
    lengths: Floats


@dataclass(frozen=True, eq=False)
class BeamForces:
    """The forces in the beams, in the user's units, known to every rank.

    Attributes:
        facets: Where they act.
        series: Legendre series for the bending moment, the shear and the torque on each facet,
            shape (num_facets, 3, degree + 1).
    """

    facets: BeamFacets
    series: Floats


class Fields(ABC):
    """The discrete solution of one load case. Forces and moments are in the user's units.

    Attributes:
        space: The Lagrange space of the deflection.
        u: The deflection at its nodes.
        c: The coefficients of the corrected corners, or None if there are none.
        round_off: How far round-off may have moved u.
        unrefined_round_off: The share of u by which it would have, if solved `roughly`.
        contact_ends: Discs that hold the points where the plate leaves a rigid wall, as rows
            (x, y, radius) that every rank knows. The mesh does not follow those singular points.
    """

    space: Space
    u: Floats
    c: Floats | None = None
    round_off: float = 0.0
    unrefined_round_off: float = 0.0
    contact_ends: Floats = np.empty((0, 3))

    def are_near_contact_ends(self, points: Floats, reach: Floats | float = 0.0) -> Bools:
        """Tell which `points`, shape (n, 2), are within a `reach` of any of the `contact_ends`."""
        gaps = norm(points[:, None] - self.contact_ends[:, :2]) - self.contact_ends[:, 2]
        return gaps.min(axis=1, initial=np.inf) <= reach

    @abstractmethod
    def moments(self, cells: Ints, reference_points: Floats) -> Floats:
        """Evaluate the bending moments, by each cell's own section.

        Args:
            cells: The local cell of each point.
            reference_points: One point in each of those cells, shape (num_points, 2).

        Returns:
            M_xx, M_yy and M_xy, shape (num_points, 3).
        """

    def moments_across(self, cells: Ints, points: Floats) -> Floats:
        """Evaluate the bending moments at the same reference points in several cells.

        Args:
            cells: Local cells.
            points: Reference points, shape (num_points, 2).

        Returns:
            M_xx, M_yy and M_xy, shape (num_cells, num_points, 3).
        """
        moments = self.moments(np.repeat(cells, len(points)), np.tile(points, (len(cells), 1)))
        return moments.reshape(len(cells), len(points), 3)

    @abstractmethod
    def shear(self, cells: Ints, reference_points: Floats) -> Floats:
        """Evaluate the shear force Q = div M.

        Args:
            cells: The local cell of each point.
            reference_points: One point in each of those cells, shape (num_points, 2).

        Returns:
            Q_x and Q_y, shape (num_points, 2). They are NaN if the method has no shear force.
        """

    def membrane_forces(self, cells: Ints, reference_points: Floats) -> Floats:
        """Evaluate the membrane forces, which are the same under any load.

        Args:
            cells: The local cell of each point.
            reference_points: One point in each of those cells, shape (num_points, 2).

        Returns:
            N_xx, N_yy and N_xy with compression positive, shape (num_points, 3).
        """
        return np.zeros((len(cells), 3))

    @classmethod
    def sample(cls, parts: Sequence[Self], cells: Ints, reference_points: Floats) -> Floats:
        """Evaluate everything for several solutions at once.

        Args:
            parts: Solutions on the same space.
            cells: The local cell of each point.
            reference_points: One point in each of those cells, shape (num_points, 2).

        Returns:
            u, M_xx, M_yy, M_xy, Q_x and Q_y, shape (num_parts, num_points, 6).
        """
        deflections = parts[0].space.values([part.u for part in parts], cells, reference_points).T
        forces = [
            np.c_[part.moments(cells, reference_points), part.shear(cells, reference_points)]
            for part in parts
        ]
        return np.concatenate([deflections[..., None], forces], axis=2)

    @abstractmethod
    def compute_w(self) -> Floats:
        """Return the paper's w at the nodes, or for other methods -Δu averaged. Collective."""

    @abstractmethod
    def support_forces(self) -> SupportForces:
        """Compute the reactions of all the supports. Collective."""

    def beam_forces(self) -> BeamForces:
        """Compute the forces in the beams of a plate that has some. Collective."""
        raise NotImplementedError("This method takes no beams.")

    @classmethod
    @abstractmethod
    def combined(cls, parts: Sequence[Self], factors: Floats) -> Self:
        """Superpose the solutions `parts` on one space, each times its entry of `factors`."""


@dataclass(frozen=True, eq=False)
class Response:
    """The answer to one load case on one mesh.

    Attributes:
        fields: The solution.
        load: The load (q / D, φ), as the mesh saw it.
    """

    fields: Fields
    load: Floats

    @classmethod
    def combined(cls, parts: Sequence[Self], factors: Floats) -> Self:
        """Superpose the responses `parts` on one space, each times its entry of `factors`."""
        solutions = [part.fields for part in parts]
        load = linear_combination([part.load for part in parts], factors)
        return cls(type(solutions[0]).combined(solutions, factors), load)


@dataclass(frozen=True, eq=False)
class Fallen(Response):
    """Stands for a loading with no equilibrium on supports that lift. Its fields are zero.

    Attributes:
        failure: What the plate does under it, such as "floats".
    """

    failure: str


class Operator(Protocol):
    """A method that is set up on one mesh. Every method here is collective.

    Attributes:
        space: The Lagrange space of the deflection. Loads and deflections have its `size`.
        free: Whether the deflection of each node is held by no support.
    """

    space: Space
    free: Bools

    def solve_problems(
        self, problems: Sequence[Problem], loads: Sequence[Floats], *, roughly: bool = False
    ) -> list[Fields]:
        """Solve several load cases.

        Args:
            problems: The load cases, which give the edge data.
            loads: The assembled load (q / D, φ) of each.
            roughly: Whether the method may skip its correction for round-off.

        Returns:
            The solution of each load case.
        """

    def deflect(self, load: Floats) -> Floats:
        """Return the deflection under one `load`, with no edge data."""

    def deflect_all(self, loads: Floats) -> Floats:
        """Return the deflection under each row of `loads`, with no edge data."""

    def mass(self, u: Floats) -> Floats:
        """Return the load (m u, φ) of a deflection `u`, with m relative to the plate's mass."""

    def membrane(self, u: Floats) -> Floats:
        """Return the load (N ∇u, ∇φ) / D of a deflection `u`, with compression positive."""


def linear_combination(arrays: Sequence[Floats], factors: Floats) -> Floats:
    """Return the sum of the `arrays` times their `factors`, skipping factors of 0."""
    total = 0 * arrays[0]
    for factor, array in zip(factors, arrays, strict=True):
        if factor:
            total += factor * array
    return total


def resultant(space: Space, load: Floats) -> Floats:
    """Return the work of a `load` at the nodes of `space` on the shapes 1, x and y. Collective."""
    return global_sum(space.comm, np.append(load.sum(), load @ space.node_coordinates))
