"""The five edge conditions of a plate, and the user's way of saying where each applies.

A user names sides by a word ("all", "outline" or "holes") or by *stretches*, which are paths along
the boundary. This module checks that input without looking at the plate. `side_assignment` then
finds the sides that are meant.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats, norm
from ..errors import InputError
from .curve_set import CurveSet
from .paths import Circle, Path, PathLike, as_path


@dataclass(frozen=True)
class EdgeSupport:
    """An edge condition, described by its essential constraints.

    Attributes:
        name: The keyword by which users ask for the support.
        holds_deflection: Whether u = 0 on the edge.
        holds_slope: Whether ∂u/∂n = 0 on the edge.
        holds_twist: Whether the edge's normals cannot lean along it. Only a thick plate tells this
            apart from `holds_deflection`.
        is_default: Whether the edge has this support only because it was given none.
    """

    name: str
    holds_deflection: bool
    holds_slope: bool
    holds_twist: bool = False
    is_default: bool = field(default=False, compare=False)


HINGED = EdgeSupport("hinged", holds_deflection=True, holds_slope=False, holds_twist=True)
HINGED_BY_DEFAULT = replace(HINGED, is_default=True)
CLAMPED = EdgeSupport("clamped", holds_deflection=True, holds_slope=True, holds_twist=True)
FREE = EdgeSupport("free", holds_deflection=False, holds_slope=False)
GUIDED = EdgeSupport("guided", holds_deflection=False, holds_slope=True)
SOFT = EdgeSupport("soft", holds_deflection=True, holds_slope=False)
EDGE_SUPPORTS = (HINGED, CLAMPED, FREE, GUIDED, SOFT)


type Word = Literal["all", "outline", "holes"]
type Stretches = Word | ArrayLike | Circle | Path | Iterable[Word | PathLike] | None

WORDS: tuple[Word, ...] = ("all", "outline", "holes")


@dataclass(frozen=True, eq=False)
class SideSelection:
    """The parts of the boundary that a user named for one support or edge load.

    Attributes:
        words: The words among the input.
        pieces: The pieces of all the stretches, in the user's coordinates.
        typed: Whether each piece was given as bare points, and not as a `Path` or `Circle`. Such a
            piece may stand for the curved side between its ends.
    """

    words: tuple[Word, ...] = ()
    pieces: CurveSet = field(default_factory=CurveSet.concatenate)
    typed: Bools = field(default_factory=lambda: np.empty(0, bool))

    @classmethod
    def of(cls, value: object, name: str) -> "SideSelection":
        """Check a user's input and make a selection from it.

        Args:
            value: None, a word, a path, or a list of words and stretches.
            name: What to call the input in messages, such as "clamped".

        Raises:
            InputError: If the input has none of these forms, or a stretch has no length.
        """
        if isinstance(value, SideSelection):
            return value
        if value is None:
            return cls()
        items = [value] if isinstance(value, str | Circle | Path) else value
        if not np.iterable(items) or isinstance(items, Mapping):
            raise _selection_error(value, name)
        words = []
        paths = []
        typed = []
        for number, item in enumerate(items, 1):
            if isinstance(item, str):
                known = [word for word in WORDS if word == item.strip().lower()]
                if not known:
                    raise _selection_error(item, name)
                words += known
            else:
                paths.append(as_path(item, f"{name} stretch {number}"))
                typed.append(not isinstance(item, Circle | Path))
        # A flat list of points is one stretch, and not many stretches of one point each.
        if len(paths) > 1 and all(len(path.points) == 1 for path in paths):
            paths = [Path([path.points for path in paths])]
            typed = [True]
        parts = [path.pieces for path in paths]
        for number, part in enumerate(parts, 1):
            if not len(part) or not norm(part.ends - part.starts).all():
                raise InputError(f"{name} stretch {number} needs two different ends.")
        counts = [len(part) for part in parts]
        return cls(
            tuple(words), CurveSet.concatenate(*parts), np.repeat(np.array(typed, bool), counts)
        )

    def __bool__(self) -> bool:
        return bool(self.words) or len(self.pieces) > 0

    @property
    def plain(self) -> Word | Floats:
        """The selection as `Polygon` shows it: a word, or the pieces' ends, shape (n, 2, 2)."""
        return self.words[0] if self.words and not len(self.pieces) else self.pieces.chords


type SideSelections = Mapping[str, SideSelection]


def check_selections(given: Mapping[str, object]) -> dict[str, SideSelection]:
    """Check the user's input for each edge support.

    Args:
        given: The input, by the name of the support.

    Returns:
        A selection for each support whose input is not None.

    Raises:
        InputError: If a support does not exist, or its input is not a selection.
    """
    names = [support.name for support in EDGE_SUPPORTS]
    unknown = given.keys() - names
    if unknown:
        raise InputError(f"There is no support {min(unknown)}. Supports: {', '.join(names)}.")
    return {
        name: SideSelection.of(given[name], name) for name in names if given.get(name) is not None
    }


def _selection_error(value: object, name: str) -> InputError:
    advice = (
        ' Free edges have their own key: use free="all".'
        if "free" in str(value)[:60].lower()
        else ""
    )
    return InputError(
        f'{name} must be "all", "outline", "holes" or a list of stretches [[x0, y0], [x1, y1]], '
        f"not {value!r:.60}.{advice}"
    )
