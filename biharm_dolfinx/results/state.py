"""What follows from one answer, worked out when it is first asked for."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..accuracy import readings
from ..accuracy.answer import Answer, Extreme
from ..accuracy.peaks import peaks
from ..arrays import Floats, Ints
from ..errors import finite_points
from ..fem.extremes import peak
from ..fem.location import Located
from ..fem.space import Space
from ..geometry.terms import MOMENTS
from ..problem.structure import Structure
from .bearings import Bearings
from .context import Context
from .frame import UserFrame
from .reactions import Balance, Outline
from .records import Corner, EstimatedPeak, Peak, Unbounded
from .request import CutLine, Request

if TYPE_CHECKING:
    from .cuts.section import Cut, Section


class Shared:
    """What all the cases on one mesh have in common. Everything here is collective."""

    def __init__(self, space: Space, structure: Structure, request: Request) -> None:
        self.space, self.structure, self.request = space, structure, request
        self.frame = UserFrame(space, structure.boundary)
        self._bearings: dict[int, Bearings] = {}
        self._last: tuple[bytes, Located] | None = None

    def locate(self, points: Floats) -> Located:
        """Every case is asked about the same points, so the last ones are kept."""
        known = self._last is not None and self._last[0] == points.tobytes()
        if self._last is None or not all(self.space.comm.allgather(known)):
            self._last = points.tobytes(), self.frame.locate(points)
        return self._last[1]

    def bearings_on(self, space: Space) -> Bearings:
        if space.degree not in self._bearings:
            self._bearings[space.degree] = Bearings(space, self.structure)
        return self._bearings[space.degree]

    @property
    def bearings(self) -> Bearings:
        return self.bearings_on(self.space)

    @cached_property
    def outline(self) -> Outline:
        return Outline(self.structure, self.bearings, self.frame)

    def cut(self, line: CutLine) -> "Cut":
        from .cuts.section import Cut

        return Cut(line, self.structure, self.bearings)

    @cached_property
    def cuts(self) -> list["Cut"]:
        return [self.cut(line) for line in self.request.cuts]


class State:
    """Everything here is collective."""

    def __init__(self, answer: Answer, shared: Shared, context: Context) -> None:
        self.answer, self.shared, self.context = answer, shared, context
        self.fields, self.structure, self.frame = (
            answer.response.fields,
            shared.structure,
            shared.frame,
        )
        estimate, tol = answer.error_estimate, answer.settings.tol
        self.converged = None if estimate is None or tol is None else bool(estimate <= tol)
        space, load = shared.space, answer.response.load
        self.total_load = self.structure.rigidity * space.pairing(load, np.ones(space.size))
        self.compliance = self.structure.rigidity * space.pairing(load, self.fields.u)

    def locate(self, points: ArrayLike) -> Located:
        return self.shared.locate(finite_points(points, "points"))

    def deflection(self, found: Located) -> Floats:
        return found.mean(self.shared.space.values([self.fields.u], found.cells, found.within))[
            :, 0
        ]

    @property
    def has_stress(self) -> bool:
        return any(each.material.thickness is not None for each in self.structure.sections)

    def stress_per_moment(self, found: Located) -> Floats:
        """6 / t², by the section that the moments at each point are of."""
        places = readings.places(found)
        return 6 / thickness(self.structure, places, readings.sections(self.answer, found)) ** 2

    @cached_property
    def corners(self) -> list[Corner]:
        boundary, c = self.structure.boundary, self.fields.c
        coefficients = {} if c is None else dict(zip(boundary.corrected, c.tolist(), strict=True))
        return [
            Corner(
                self.frame.point(boundary.points[i]),
                math.degrees(boundary.angles[i]),
                coefficients.get(i),
            )
            for i in boundary.reentrant
        ]

    @cached_property
    def max_deflection(self) -> Peak:
        at, value = peak(self.shared.space, self.fields.u)
        return Peak(self.frame.point(at), value)

    @cached_property
    def peaks(self) -> dict[str, EstimatedPeak | None]:
        """By their keys in a summary."""

        def placed(each: Extreme | None) -> EstimatedPeak | None:
            if each is None:
                return None
            return EstimatedPeak(self.frame.point(each.at), float(each.value), float(each.error))

        found = peaks(self.answer)
        kinds = ("moment", "stress", "sagging", "hogging")
        return {f"max_{kind}": placed(getattr(found, kind)) for kind in kinds}

    @property
    def unbounded_moments(self) -> list[Unbounded]:
        worst = [each for each in self.answer.singularities if each.order <= MOMENTS]
        return [Unbounded(self.frame.point(each.at), each.cause) for each in worst]

    @cached_property
    def balance(self) -> Balance:
        return Balance(self.answer, self.shared.bearings_on, self.shared.outline, self.frame)

    @cached_property
    def sections(self) -> list["Section"]:
        return [cut.section(self.answer, self.balance) for cut in self.shared.cuts]

    def __str__(self) -> str:
        answer, space = self.answer, self.shared.space
        estimate = "none" if answer.error_estimate is None else f"{answer.error_estimate:.1e}"
        size = f"degree {space.degree}, {space.unknowns:,} unknowns"
        return f"{answer.method.name}, {size}, error estimate {estimate}"


def thickness(structure: Structure, places: Floats, sections: Ints) -> Floats:
    """NaN where the section has none."""
    found = np.empty(len(places))
    for number in np.unique(sections):
        found[sections == number] = structure.sections[number].thickness(places[sections == number])
    return found
