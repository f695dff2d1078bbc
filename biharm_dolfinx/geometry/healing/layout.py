"""The healed geometry of a model, to which further points and lines are healed in turn.

A plate exists before its loads, and a result before the cuts that are later taken through it. So
the model is healed in stages: the outline, then the structure, then loads, and last cuts and
probes. Within a stage the figures heal against each other, and against all that came before.
A *figure* is the geometry of one thing in the model: a point, a line, or the rings of an area.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import shapely

from ...arrays import Floats
from ...errors import format_point
from ..boundary import RELATIVE_TOLERANCE, Boundary
from ..paths import Path
from .adjustment import adjust
from .circle_joints import find_touches, turn_joint_to_touch, turn_joints_clear
from .clearance import are_clear
from .conditions import find_conditions
from .doubled_vertices import drop_doubled_vertices
from .figures import Figure, HealedPath, Role, is_circle
from .network import Network
from .rebuilding import Moves, Rebuilder
from .snap_distance import Digits, choose_snap, read_digits

# Derived: the least snap, in sizes of the plate. The mesh generator merges what is this close.
LEAST_SNAP = 2 * RELATIVE_TOLERANCE
# Safety factor: a miss below this share of the plate's size is round-off.
NEGLIGIBLE_MISS = 1e-12
# Chosen by trial: a move is reported if it is above the first share of the plate's size, or the
# second share of the distance that rounding explains.
NOTABLE_OVER_SIZE = 1e-7
NOTABLE_OVER_ROUNDING = 1e-3


@dataclass(frozen=True, eq=False)
class Layout:
    """The points and lines of a model that have been healed so far.

    Attributes:
        origin: The user's coordinates of the (0, 0) of `figures` and `moves`.
        size: The size of the plate.
        noise: The round-off in the user's coordinates.
        given_snap: The `snap` that the user asked for, or None to let it follow from the digits.
        thickness: The plate's least thickness, or inf if it has none.
        file_rounding: How far a point may have moved, by what is known of the plate's file.
        digits: How the coordinates of each stage were written.
        figures: What has been healed, and can no longer move.
        snap: The largest distance within which any stage took things to coincide.
        moves: The places at which something was moved.
    """

    origin: Floats
    size: float
    noise: float
    given_snap: float | None = None
    thickness: float = np.inf
    file_rounding: float = 0.0
    digits: tuple[Digits, ...] = ()
    figures: tuple[Figure, ...] = ()
    snap: float = 0.0
    moves: Moves = field(default_factory=Moves.concatenate)

    @classmethod
    def of(cls, boundary: Boundary) -> Self:
        """Return the layout that holds only a `boundary`, as it is."""
        outline = Figure(Role.OUTLINE, tuple(boundary.paths))
        return cls(boundary.origin, boundary.size, boundary.noise, figures=(outline,))

    def reading(self, figures: Sequence[Figure]) -> Self:
        """Return a copy that also knows the digits of `figures`, in the user's coordinates."""
        points = [np.empty((0, 2))]
        for figure in figures:
            # The joints of a circle are computed, but its centre is their mean.
            points += [
                path.points.mean(axis=0, keepdims=True) if is_circle(path) else path.points
                for path in figure.paths
            ]
        return replace(self, digits=(*self.digits, read_digits(np.concatenate(points), self.size)))

    def heal(
        self, figures: Sequence[Figure], *, squares: bool = False
    ) -> tuple[Self, list[list[HealedPath]]]:
        """Heal figures against each other and against the layout.

        Args:
            figures: In the user's coordinates. Pass them to `reading` first, if their digits should
                have a say in `snap`.
            squares: Whether to restore the right angles that rounding has spoilt.

        Returns:
            The layout with the figures added, and the healed paths of each figure, in the user's
            coordinates.
        """
        if self.given_snap is None:
            rounding = choose_snap(self.digits, self.size, self.thickness, self.file_rounding)
            snap = max(rounding, LEAST_SNAP * self.size)
        else:
            rounding = self.given_snap
            snap = self.given_snap
        layout = replace(self, snap=max(self.snap, snap))
        if not snap or not figures:
            return layout, [list(map(HealedPath.unchanged, figure.paths)) for figure in figures]

        # Load cases often share their regions, and each needs healing only once.
        distinct = sorted({figure.key: figure for figure in figures}.values(), key=_role_of)
        shifted = [figure.shifted(-self.origin) for figure in distinct]
        layout, healed = layout._heal_distinct(shifted, snap, rounding, squares=squares)
        healed_by_key = dict(zip((figure.key for figure in distinct), healed, strict=True))
        return layout, [self._for_user(figure, healed_by_key[figure.key]) for figure in figures]

    def _heal_distinct(
        self, figures: list[Figure], snap: float, rounding: float, *, squares: bool
    ) -> tuple[Self, list[list[HealedPath]]]:
        """Heal figures that are relative to `origin`, and in order of their roles."""
        if not squares and are_clear([*self.figures, *figures], snap):
            unchanged = [list(map(HealedPath.unchanged, figure.paths)) for figure in figures]
            return replace(self, figures=(*self.figures, *figures)), unchanged

        cleaned = [
            [drop_doubled_vertices(path, rounding) for path in figure.paths] for figure in figures
        ]
        dropped = Moves.concatenate(*_moves_of_dropped(figures, cleaned))
        if rounding:
            touching = find_touches([*self.figures, *figures], snap)
            cleaned = [
                [
                    entry.followed_by(turn_joints_clear(entry.path, touching, snap))
                    for entry in entries
                ]
                for entries in cleaned
            ]
        network = Network(self.figures, _with_paths(figures, cleaned), snap)
        conditions = find_conditions(network, rounding, squares=squares)
        negligible = NEGLIGIBLE_MISS * self.size + self.noise
        adjusted = adjust(network, conditions, negligible)
        rebuilder = Rebuilder(network, adjusted, conditions.all_contacts, negligible)
        path_numbers = iter(range(network.first_new_path, len(network.paths)))
        healed = [
            [entry.followed_by(rebuilder.rebuild(next(path_numbers))) for entry in entries]
            for entries in cleaned
        ]

        if rounding and len(touching):
            reach = RELATIVE_TOLERANCE * self.size
            touching = find_touches([*self.figures, *_with_paths(figures, healed)], reach)
            healed = [
                [
                    entry.followed_by(turn_joint_to_touch(entry.path, touching, reach, figure.role))
                    for entry in entries
                ]
                for figure, entries in zip(figures, healed, strict=True)
            ]

        # A later figure may have a vertex where a curve touches a line.
        touches = [Figure(Role.POINT, (Path(at),)) for at in adjusted.nodes[network.is_touch]]
        settled = (*self.figures, *_with_paths(figures, healed), *touches)
        moves = Moves.concatenate(rebuilder.moves, dropped)
        is_notable = moves.distances > NOTABLE_OVER_SIZE * self.size
        if rounding:
            is_notable |= moves.distances > NOTABLE_OVER_ROUNDING * rounding
        moves = Moves.concatenate(self.moves, moves.select(is_notable))
        return replace(self, figures=settled, moves=moves), healed

    def heal_probes(self, points: Floats) -> tuple[Self, Floats]:
        """Move probes on to the points and lines that they all but lie on.

        Args:
            points: Shape (num_points, 2), in the user's coordinates.

        Returns:
            The layout with these moves but no new figures, and the healed points.
        """
        figures = [Figure(Role.PROBE, (Path(point),)) for point in points]
        layout, healed = self.reading(figures).heal(figures)
        moved = np.reshape([entry.path.points for (entry,) in healed], (-1, 2))
        return replace(layout, figures=self.figures), moved

    def _for_user(self, figure: Figure, healed: list[HealedPath]) -> list[HealedPath]:
        """Shift healed paths to the user's coordinates. An unchanged one is the given object."""
        return [
            entry._replace(path=entry.path.shifted(self.origin) if entry.is_changed else given)
            for given, entry in zip(figure.paths, healed, strict=True)
        ]

    @property
    def has_curved_outline(self) -> bool:
        """Whether the plate's boundary is in the layout, and has a curved side."""
        outlines = (figure for figure in self.figures if figure.role == Role.OUTLINE)
        return any(path.curves for figure in outlines for path in figure.paths)

    @property
    def moved_places(self) -> Floats:
        """The distinct places at which something was moved, shape (n, 2), relative to `origin`."""
        points = shapely.points(self.moves.points)
        later, earlier = shapely.STRtree(points).query(points, "dwithin", self.snap)
        return np.delete(self.moves.points, later[earlier < later], axis=0)

    @property
    def notes(self) -> list[str]:
        """One note on all that was moved, or none if nothing was."""
        if not len(self.moves.distances):
            return []
        count = len(self.moved_places)
        furthest = self.moves.distances.argmax()
        location = format_point(self.moves.points[furthest] + self.origin)
        where = f"at {location}" if count == 1 else f"at {count} places, and most at {location}"
        return [
            f"Points and lines within snap = {self.snap:.2g} of each other were taken to coincide, "
            f"as if parted by rounding. They moved by up to {self.moves.distances[furthest]:.2g}, "
            f"{where}. For the input as it is, give snap = 0."
        ]


def _role_of(figure: Figure) -> Role:
    return figure.role


def _with_paths(figures: list[Figure], healed: list[list[HealedPath]]) -> list[Figure]:
    return [
        Figure(figure.role, tuple(entry.path for entry in entries))
        for figure, entries in zip(figures, healed, strict=True)
    ]


def _moves_of_dropped(figures: list[Figure], cleaned: list[list[HealedPath]]) -> Iterator[Moves]:
    """Count each doubled vertex that was dropped as having moved to the next."""
    for figure, entries in zip(figures, cleaned, strict=True):
        for path, entry in zip(figure.paths, entries, strict=True):
            if entry.is_changed:
                dropped = np.delete(np.arange(len(path.points)), entry.stations.astype(int))
                yield Moves(path.pieces.ends[dropped], path.pieces.lengths[dropped])
