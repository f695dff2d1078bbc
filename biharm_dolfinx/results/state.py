"""One solved load case, with everything that is derived from it on demand.

The public result classes are thin views of a `SolvedState`. It joins an `Answer` to the functions
of `recovery`, caches what they give, and converts it to the user's coordinates. The load cases of
one solve share a mesh, so what depends only on the mesh is kept once, in `SharedByCases`.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints
from ..errors import finite_points
from ..fem.extrema import find_peak
from ..fem.location import PointLocations
from ..fem.space import Space
from ..methods.response import Fields
from ..model.structure import Structure
from ..parallel import collective_errors
from ..recovery import point_values
from ..recovery.answer import Answer
from ..recovery.beams import BeamRecovery
from ..recovery.contact import (
    ContactArea,
    LiftOff,
    find_lift_off,
    find_max_pressure,
    measure_contact_area,
)
from ..recovery.deflections import extreme_deflection
from ..recovery.frame import UserFrame
from ..recovery.output_request import CutLine, OutputRequest
from ..recovery.peaks import Extreme, find_peaks
from ..recovery.punching import PunchingShear
from ..recovery.reactions import ReactionRecovery, SupportRuns
from ..recovery.records import Corner, EstimatedPeak, Peak, Reactions, Statics, Unbounded
from ..recovery.strips import StripForces
from ..recovery.support_facets import SupportFacets
from ..recovery.wall_reactions import WallReaction, WallStretches
from ..singularities.table import is_at
from ..theory.singular_terms import MOMENTS
from .context import Context
from .design import DesignCuts, DesignRequest, integrate_cuts

if TYPE_CHECKING:
    from ..recovery.cuts.section import Cut, Section

# Chosen to bound the memory: the nodal reactions of so many answers are kept. Each set is as large
# as a deflection.
RECENT_BALANCES = 4


class SharedByCases:
    """What all the load cases on one mesh have in common. Every method is collective.

    Attributes:
        space: The finite element space of the deflection.
        structure: The plate and its supports.
        request: The probes, cuts and peak radius that were given before the solve.
        frame: Converts between the user's coordinates and those of the mesh.
        design: The design strips and the punching rings.
    """

    def __init__(
        self,
        space: Space,
        structure: Structure,
        request: OutputRequest,
        design: DesignRequest | None = None,
    ) -> None:
        self.space = space
        self.structure = structure
        self.request = request
        self.frame = UserFrame(space, structure.boundary)
        self.design = DesignCuts(design or DesignRequest(), self.cut)
        self._balances: dict[Answer, ReactionRecovery] = {}
        self._wall_stretches: WallStretches | None = None
        self._support_facets_by_degree: dict[int, SupportFacets] = {}
        self._last_points = b""
        self._last_locations: PointLocations | None = None

    def locate(self, points: Floats) -> PointLocations:
        """Find the cells that contain each point.

        Every load case is asked about the same points, so the last result is kept.

        Args:
            points: Shape (num_points, 2), in the user's coordinates, the same on all ranks.

        Raises:
            InputError: If a point is off the plate, or the ranks gave different points.
        """
        is_repeated = self._last_points == points.tobytes()
        if self._last_locations is None or not all(self.space.comm.allgather(is_repeated)):
            self._last_locations = self.frame.locate(points)
            self._last_points = points.tobytes()
        return self._last_locations

    def support_facets(self, space: Space) -> SupportFacets:
        """Return the facets on the supports, for a space of any degree on the shared mesh."""
        if space.degree not in self._support_facets_by_degree:
            self._support_facets_by_degree[space.degree] = SupportFacets(space, self.structure)
        return self._support_facets_by_degree[space.degree]

    @cached_property
    def support_runs(self) -> SupportRuns:
        """Where the connected runs of supported sides and walls lie."""
        return SupportRuns(self.structure, self.support_facets(self.space), self.frame)

    def balance(self, answer: Answer) -> ReactionRecovery:
        """Return the reactions of an answer on this mesh."""
        if answer not in self._balances:
            if len(self._balances) == RECENT_BALANCES:
                del self._balances[next(iter(self._balances))]
            self._balances[answer] = ReactionRecovery(
                answer, self.support_facets, self.support_runs, self.frame
            )
        return self._balances[answer]

    def wall_reactions(self, answer: Answer) -> list[WallReaction]:
        """Return an answer's reactions per length, along the walls and the held sides."""
        if self._wall_stretches is None:
            self._wall_stretches = WallStretches(self.structure, self.frame, answer.peak_radius)
        return self._wall_stretches.reactions(answer, self.balance(answer))

    def cut(self, line: CutLine) -> "Cut":
        """Return the cut along a line, which can integrate any load case on this mesh."""
        # Most solves have no cuts, and need not pay for the import.
        from ..recovery.cuts.section import Cut

        return Cut(line, self.structure, self.support_facets(self.space))

    @cached_property
    def cuts(self) -> list["Cut"]:
        """The cuts that were given before the solve."""
        return [self.cut(line) for line in self.request.cuts]


@dataclass(frozen=True, eq=False)
class SolvedState:
    """One solved load case or combination. It never changes, and every member is collective.

    Attributes:
        answer: The solution.
        shared: What it has in common with the other load cases of its solve.
        context: Its units, notes and warnings.
        seconds: The time that the solve took, for all its load cases together.
        refined_for_moments: Whether the solve aimed at `moment_tol`, and so has already warned of
            any peak or probe that missed it.
    """

    answer: Answer
    shared: SharedByCases
    context: Context
    seconds: float
    refined_for_moments: bool

    def adding(self, notes: Iterable[str] = (), warnings: Iterable[str] = ()) -> Self:
        """Return a copy whose context also has these notes and warnings."""
        return replace(self, context=self.context.adding(notes, warnings))

    @property
    def fields(self) -> Fields:
        """The deflection and its derivatives."""
        return self.answer.response.fields

    @property
    def structure(self) -> Structure:
        """The plate and its supports."""
        return self.shared.structure

    @property
    def frame(self) -> UserFrame:
        """Converts between the user's coordinates and those of the mesh."""
        return self.shared.frame

    @property
    def converged(self) -> bool | None:
        """Whether the error estimate is within `tol`, or None if either is missing."""
        return is_within(self.answer.error_estimate, self.answer.settings.tol)

    def integrate_load(self, function: Floats) -> float:
        """Return ∫ q v, the work of the loads q on a function v given by its dof values."""
        # The load vector is that of q / D.
        load = self.answer.response.load
        return self.structure.rigidity * self.shared.space.pairing(load, function)

    @cached_property
    def total_load(self) -> float:
        """The sum of all applied forces."""
        return self.integrate_load(np.ones(self.shared.space.size))

    @cached_property
    def compliance(self) -> float:
        """The work of the loads on the deflection, or NaN if that is unbounded."""
        if len(self.answer.singular_points.unbounded_deflections):
            return math.nan
        return self.integrate_load(self.fields.u)

    def locate(self, points: ArrayLike) -> PointLocations:
        """Check a user's points, of shape (num_points, 2), and find the cells that contain them.

        Raises:
            InputError: If the points are malformed, off the plate, or differ between ranks.
        """
        points = self.context.plain_place(points, "points")
        return self.shared.locate(finite_points(points, "points"))

    def deflection(self, locations: PointLocations) -> Floats:
        """Return the deflection at located points, (num_points,). It is NaN if unbounded."""
        space = self.shared.space
        in_cells = space.values([self.fields.u], locations.cells, locations.reference_points)
        values = locations.mean(in_cells)[:, 0]
        if self.structure.is_thick:
            unbounded = self.answer.singular_points.unbounded_deflections
            points = point_values.coordinates(locations)
            values[is_at(points, unbounded, self.structure.boundary)] = np.nan
        return values

    @property
    def has_stress(self) -> bool:
        """Whether any section has a thickness, without which there is no stress."""
        return any(section.material.thickness is not None for section in self.structure.sections)

    def stress_data(self, locations: PointLocations) -> tuple[Floats, Floats]:
        """Evaluate what turns the moments at located points into stresses.

        On a zone's border, the values are those of the section whose moments are reported.

        Returns:
            The thickness, with shape (num_points,), which is NaN in a section that has none; and
            the membrane forces, with shape (num_points, 3).
        """
        points = point_values.coordinates(locations)
        sections = point_values.sections(self.answer, locations)
        forces = np.zeros((len(points), 3))
        if self.structure.in_plane is not None:
            cell_sections = point_values.cell_sections(self.answer, locations.cells)
            counts = (cell_sections == sections[locations.point_numbers]).astype(float)[:, None]
            in_cells = self.fields.membrane_forces(locations.cells, locations.reference_points)
            forces = locations.mean(counts * in_cells) / locations.mean(counts)
        with collective_errors(self.shared.space.comm):
            return thickness_at(self.structure, points, sections), forces

    @cached_property
    def corners(self) -> list[Corner]:
        """The reentrant corners, with the coefficient of each that the method corrected."""
        boundary = self.structure.boundary
        coefficients = {}
        if self.fields.c is not None:
            coefficients = dict(zip(boundary.corrected, self.fields.c.tolist(), strict=True))
        return [
            Corner(
                at=self.frame.point(boundary.points[corner]),
                angle=math.degrees(boundary.angles[corner]),
                coefficient=coefficients.get(corner),
            )
            for corner in boundary.reentrant
        ]

    @cached_property
    def max_deflection(self) -> Peak:
        """The deflection of largest magnitude, beyond `peak_radius` from where it is unbounded."""
        if self.unbounded_deflection:
            extremes = (self.greatest_deflection, self.least_deflection)
            return max(extremes, key=lambda peak: abs(peak.value))
        at, value = find_peak(self.shared.space, self.fields.u)
        return Peak(self.frame.point(at), value)

    @cached_property
    def greatest_deflection(self) -> Peak:
        """The greatest deflection, with its sign."""
        return self._extreme_deflection(1)

    @cached_property
    def least_deflection(self) -> Peak:
        """The least deflection, which is negative if the plate lifts anywhere."""
        return self._extreme_deflection(-1)

    def _extreme_deflection(self, sign: int) -> Peak:
        if not self.unbounded_deflection and sign * self.max_deflection.value >= 0:
            return self.max_deflection
        extreme = extreme_deflection(self.answer, sign)
        return Peak(self.frame.point(extreme.at), extreme.value)

    @cached_property
    def peaks(self) -> dict[str, EstimatedPeak | None]:
        """The peaks of the moments and the stress, by their keys in a summary."""
        peaks = find_peaks(self.answer)
        return {
            "max_moment": self._in_user_frame(peaks.moment),
            "max_stress": self._in_user_frame(peaks.stress),
            "max_sagging": self._in_user_frame(peaks.sagging),
            "max_hogging": self._in_user_frame(peaks.hogging),
        }

    def _in_user_frame(self, extreme: Extreme | None) -> EstimatedPeak | None:
        if extreme is None:
            return None
        at = self.frame.point(extreme.at)
        return EstimatedPeak(at, float(extreme.value), float(extreme.error))

    @cached_property
    def unbounded_deflection(self) -> list[Unbounded]:
        """The points at which a thick plate's deflection is unbounded, with their causes."""
        if not self.structure.is_thick:
            return []
        points = np.unique(self.answer.singular_points.unbounded_deflections, axis=0)
        return [Unbounded(self.frame.point(point), "point load") for point in points]

    @property
    def unbounded_moments(self) -> list[Unbounded]:
        """The points at which the moments are unbounded, with their causes."""
        return [
            Unbounded(self.frame.point(singularity.at), singularity.cause)
            for singularity in self.answer.singular_points.singularities
            if singularity.order <= MOMENTS
        ]

    @property
    def balance(self) -> ReactionRecovery:
        """The nodal reactions, from which the supports' forces and the cuts' statics follow."""
        return self.shared.balance(self.answer)

    @cached_property
    def reactions(self) -> Reactions:
        """The forces and moments of the supports."""
        return self.balance.reactions

    @cached_property
    def statics(self) -> Statics:
        """The check that the reactions balance the loads."""
        return self.balance.statics

    @cached_property
    def contact_area(self) -> ContactArea | None:
        """The area that bears on foundations, or None if there are none."""
        return measure_contact_area(self.answer)

    @cached_property
    def max_foundation_pressure(self) -> EstimatedPeak | None:
        """The greatest bearing pressure, or None if there is no foundation."""
        return self._in_user_frame(find_max_pressure(self.answer))

    @cached_property
    def lift_off(self) -> LiftOff | None:
        """Where the plate has left its supports, or None if it cannot."""
        return find_lift_off(self.answer, self.frame)

    @cached_property
    def wall_reactions(self) -> list[WallReaction]:
        """The reactions per length along the held sides and the walls."""
        return self.shared.wall_reactions(self.answer)

    @cached_property
    def beams(self) -> BeamRecovery:
        """The forces in the beams."""
        return BeamRecovery(self.answer, self.frame)

    @cached_property
    def strips(self) -> list[StripForces]:
        """The forces along the design strips."""
        return self.shared.design.strips(self.answer, self.balance)

    @cached_property
    def punching(self) -> list[PunchingShear]:
        """The shear across the punching rings."""
        return self.shared.design.punching(self.answer, self.balance)

    @cached_property
    def sections(self) -> list["Section"]:
        """The integrals across the cuts that were given before the solve."""
        return integrate_cuts(self.shared.cuts, self.answer, self.balance)

    def __str__(self) -> str:
        answer = self.answer
        space = self.shared.space
        estimate = "none" if answer.error_estimate is None else f"{answer.error_estimate:.1e}"
        size = f"degree {space.degree}, {space.unknowns:,} unknowns"
        return f"{answer.method.name}, {size}, error estimate {estimate}"


def is_within(error_estimate: float | None, tol: float | None) -> bool | None:
    """Tell whether an error estimate meets a tolerance. Return None if either is None."""
    if error_estimate is None or tol is None:
        return None
    return bool(error_estimate <= tol)


def thickness_at(structure: Structure, points: Floats, sections: Ints) -> Floats:
    """Evaluate the plate's thickness.

    Args:
        structure: The plate.
        points: Shape (num_points, 2), in the boundary's coordinates.
        sections: Shape (num_points,). The number of the section to use at each point.

    Returns:
        Shape (num_points,). It is NaN in a section that has no thickness.
    """
    thickness = np.empty(len(points))
    for number in np.unique(sections):
        in_section = sections == number
        thickness[in_section] = structure.sections[number].thickness(points[in_section])
    return thickness
