"""The probes, cuts and peak radius that the user asks for, checked before anything is solved.

A *probe* is a point at which results are wanted, and a *cut* is a line across which they are
integrated. Both are *healed*: moved onto any point or line of the plate that they nearly meet.
`Plate` builds an `OutputRequest` from the arguments of `bend`, so that a mistake in them costs no
solve. The mesh is then refined for them, and the results report them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Self

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import InputError, finite_number, finite_points
from ..geometry.boundary import Boundary
from ..geometry.healing.figures import Figure, HealedPath, Role
from ..geometry.healing.layout import Layout
from ..geometry.paths import Circle, Path, PathLike, as_path
from .frame import off_the_plate

# The forms in which a user may give cuts: by name, in a list with or without names, or one alone.
type Sections = Mapping[str, PathLike] | Sequence[PathLike | tuple[str, PathLike]] | PathLike

# Chosen by trial: a cut is off the plate if its length on the plate is below the first number of
# tolerances, and the outline of the plate's part next to it is below the second.
MIN_LENGTH_ON_PLATE = 10
MIN_OUTLINE_BESIDE_PLATE = 1000


@dataclass(frozen=True, eq=False)
class CutLine:
    """The line of a cut.

    Attributes:
        name: The user's name for it, if any.
        along: Shape (num_points, 2). Its points as the user gave them. A closed path repeats its
            first point.
        path: The healed line, in the boundary's coordinates.
        slack: How far healing may have bent a line that was meant to be straight.
    """

    name: str | None
    along: Floats
    path: Path
    slack: float = 0.0

    @classmethod
    def checked(cls, boundary: Boundary, along: PathLike, name: str | None = None) -> "CutLine":
        """Heal a user's cut against the plate's structure, and check it.

        Args:
            boundary: The plate's boundary.
            along: The path, in the user's coordinates. It may pass over holes and beyond the
                outline.
            name: The cut's name, if it has one.

        Raises:
            InputError: If the path is malformed, crosses itself or misses the plate.
        """
        _, (cut,) = _heal_cuts(boundary, boundary.layout or Layout.of(boundary), [(name, along)])
        return cut

    @cached_property
    def line(self) -> shapely.LineString:
        """The path as a polyline, in the boundary's coordinates."""
        return shapely.LineString(end_to_end(self.path.traced(), self.path.closed))


@dataclass(frozen=True, eq=False)
class OutputRequest:
    """Where results are wanted.

    Attributes:
        layout: The healed points and lines of the model, with its loads and these cuts.
        probes: Shape (num_probes, 2), healed, in the user's coordinates.
        cuts: The lines across which to integrate the moments and the shear.
        peak_radius: How far from points of unbounded moments to seek peaks. None is the default.
    """

    layout: Layout
    probes: Floats = field(default_factory=lambda: np.empty((0, 2)))
    cuts: tuple[CutLine, ...] = ()
    peak_radius: float | None = None

    @classmethod
    def checked(
        cls,
        boundary: Boundary,
        layout: Layout,
        probes: ArrayLike | None,
        sections: Sections | None,
        peak_radius: float | None = None,
    ) -> Self:
        """Heal a user's probes and cuts, and check them against the plate.

        Args:
            boundary: The plate's boundary.
            layout: The healed points and lines of the structure and its loads.
            probes: Points in the user's coordinates, or None.
            sections: The cuts, or None. Those without names become "section 1" and so on.
            peak_radius: A positive length, or None.

        Raises:
            InputError: If an argument is malformed, or a probe or a cut is off the plate.
        """
        points = finite_points(() if probes is None else probes, "probes")
        layout, points = layout.heal_probes(points)
        outside = points[~boundary.contains(points - boundary.origin)]
        if len(outside):
            raise off_the_plate(outside[0])
        if peak_radius is not None:
            peak_radius = finite_number(peak_radius, "peak_radius")
            if peak_radius <= 0:
                raise InputError(f"peak_radius must be positive, not {peak_radius:g}.")
        layout, cuts = _heal_cuts(boundary, layout, _named_paths(sections))
        return cls(layout, points, tuple(cuts), peak_radius)


def _heal_cuts(
    boundary: Boundary, layout: Layout, named_paths: Sequence[tuple[str | None, PathLike]]
) -> tuple[Layout, list[CutLine]]:
    """Heal cuts together, so that strips which are drawn end to end meet, and check each."""
    figures = []
    for name, along in named_paths:
        path = as_path(along, f"{_title(name)}: along")
        if len(path.points) < 2 or path.pieces.lengths.min() <= boundary.tolerance:
            raise InputError(
                f"{_title(name)} needs two or more points, each different from the last."
            )
        figures.append(Figure(Role.LINE, (path,)))
    layout, healed = layout.reading(figures).heal(figures)

    cuts = []
    for (name, _), figure, (entry,) in zip(named_paths, figures, healed, strict=True):
        (given,) = figure.paths
        path = entry.path.shifted(-boundary.origin)
        along = end_to_end(given.points, given.closed)
        cuts.append(CutLine(name, along, path, _slack_of(entry, layout)))
        _check_on_plate(boundary, cuts[-1])
    return layout, cuts


def heal_computed_cuts(boundary: Boundary, cuts: Sequence[CutLine]) -> list[CutLine]:
    """Heal `cuts` that we computed, such as punching rings, against the structure on `boundary`.

    A ring that was meant to run along a free edge would otherwise be half off the plate.
    """
    figures = [Figure(Role.LINE, (cut.path.shifted(boundary.origin),)) for cut in cuts]
    layout, healed = (boundary.layout or Layout.of(boundary)).heal(figures)
    return [
        replace(cut, path=entry.path.shifted(-boundary.origin), slack=_slack_of(entry, layout))
        if entry.is_changed
        else cut
        for cut, (entry,) in zip(cuts, healed, strict=True)
    ]


def _slack_of(healed: HealedPath, layout: Layout) -> float:
    """Bound how far a line was bent. Its points may have moved by `snap` to either side."""
    return 2 * layout.snap if healed.is_changed else 0.0


def _title(name: str | None) -> str:
    return "The cut" if name is None else f"The cut {name!r:.60}"


def _check_on_plate(boundary: Boundary, cut: CutLine) -> None:
    tolerance = boundary.tolerance
    line = cut.line
    if not line.is_simple:
        raise InputError(f"{_title(cut.name)} crosses itself. Give its parts as separate sections.")
    crosses_plate = (boundary.shape & line).length >= MIN_LENGTH_ON_PLATE * tolerance
    # A cut along the plate's edge may be just outside it.
    beside = boundary.shape & line.buffer(tolerance)
    follows_edge = beside.length >= MIN_OUTLINE_BESIDE_PLATE * tolerance
    if not crosses_plate and not follows_edge:
        raise InputError(f"{_title(cut.name)} is off the plate. Draw it across the plate.")


def end_to_end(points: Floats, is_closed: bool) -> Floats:
    """Copy the points (num_points, 2) of a path. If it is closed, repeat the first at the end."""
    if is_closed:
        return np.concatenate([points, points[:1]])
    return np.array(points)


def _named_paths(sections: object) -> list[tuple[str, PathLike]]:
    """Turn any of the forms of `Sections` into pairs of a name and a path."""
    if sections is None:
        return []
    if isinstance(sections, Path | Circle):
        sections = [sections]
    if isinstance(sections, str) or not np.iterable(sections):
        raise InputError('sections must be paths, or names with paths: {"A": [[0, 0], [0, 4]]}.')
    if isinstance(sections, Mapping):
        return [(str(name), along) for name, along in sections.items()]
    items = list(sections)
    if items and all(_is_point(item) for item in items):
        # This is the points of one path, and not a list of paths.
        items = [items]
    named = []
    for number, item in enumerate(items, 1):
        has_name = isinstance(item, tuple) and len(item) == 2 and isinstance(item[0], str | None)
        name, along = item if has_name else (None, item)
        named.append((name or f"section {number}", along))
    return named


def _is_point(item: object) -> bool:
    values = item.tolist() if isinstance(item, np.ndarray) else item
    return isinstance(values, list | tuple) and all(isinstance(value, Real) for value in values)
