"""Heal the geometry of a plate's outline, supports, zones and loads, before any of it is placed.

Each function here takes the user's objects, and returns copies whose points and lines coincide
exactly where rounding alone kept them apart. An object that needs no healing is returned itself.
Items are known only by their fields `at`, `along`, `region` and `pattern`.
`geometry.healing` does the work.

`api.model` calls these functions. A *figure* is the geometry of one item, a *layout* holds the
figures that are healed so far, and `snap` is the distance within which they are made to coincide.
"""

import copy
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..errors import InputError
from ..geometry.boundary import Boundary
from ..geometry.curve_set import CurveSet
from ..geometry.edge_supports import GUIDED, SideSelection
from ..geometry.healing.figures import Figure, HealedPath, Role
from ..geometry.healing.layout import Layout
from ..geometry.paths import Path, as_path
from ..geometry.polygon import Polygon
from .description import Description
from .items.base import Accepts, Item

# Chosen by trial: a `snap` above this share of the plate's size is a mistake, probably of units.
GREATEST_GIVEN_SNAP = 0.02

type _HealedFigures = Sequence[list[HealedPath]]


class _Subject(NamedTuple):
    """Something to heal: its `figures`, and a function that makes it anew from the healed ones."""

    figures: list[Figure]
    remake: Callable[[_HealedFigures], Any]


def empty_layout(boundary: Boundary, snap: float | None, thickness: object) -> Layout:
    """Start the layout of a plate, with nothing healed yet.

    Args:
        boundary: The plate's boundary, which gives the layout its size and its origin.
        snap: The user's option, or None.
        thickness: The plate's thickness. It bounds `snap` if it is a number.

    Raises:
        InputError: If `snap` is not small beside the plate.
    """
    if snap is not None and snap > GREATEST_GIVEN_SNAP * boundary.size:
        raise InputError(
            f"snap = {snap:g} would change the shape of a plate of size {boundary.size:.3g}. Give "
            f"at most {GREATEST_GIVEN_SNAP * boundary.size:.2g}, in the unit of the coordinates."
        )
    bound = thickness if isinstance(thickness, int | float) else np.inf
    return replace(Layout.of(boundary), given_snap=snap, thickness=bound)


def heal_plate[T](
    polygon: Polygon, items: Sequence[T], snap: float | None, thickness: object
) -> tuple[Layout, Polygon, list[T]]:
    """Heal a polygon, the stretches of its edge supports, and the items of the structure.

    Args:
        polygon: The plate's shape, with all its edge supports.
        items: The supports, the zones and whatever else belongs to the structure.
        snap: The user's option, or None.
        thickness: The plate's thickness.

    Returns:
        The healed layout, polygon and items.
    """
    layout = empty_layout(Boundary.of_rings(polygon.rings), snap, thickness)
    has_curves = any(ring.curves for ring in polygon.rings)
    subjects = [
        _selection_subject(selection, has_curves)
        for selections in polygon.claims
        for selection in selections.values()
    ]
    subjects += [_item_subject(item, has_curves) for item in items]
    outline = _outline_subject(polygon)
    layout = replace(layout, figures=(), file_rounding=polygon.rounding)
    layout = layout.reading(outline.figures).reading(_figures_of(subjects))

    # The outline is made straight and smooth alone, where nothing else can stand in the way.
    layout, (polygon,) = _heal(layout, [outline])
    if subjects:
        layout = replace(layout, figures=())
        # A line that is not quite square to a line of symmetry has a kink in the mirrored plate,
        # where the moments are unbounded. Elsewhere a slight skew does no harm, and is left.
        has_mirror = any(GUIDED.name in group for group in polygon.claims)
        subjects = [_outline_subject(polygon), *subjects]
        layout, (polygon, *healed) = _heal(layout, subjects, squares=has_mirror)
        remaining = iter(healed)
        polygon = copy.copy(polygon)
        polygon.claims = tuple(
            {name: next(remaining) for name in group} for group in polygon.claims
        )
        items = list(remaining)
    return layout, polygon, list(items)


def heal_items[T](layout: Layout, items: Sequence[T]) -> tuple[Layout, list[T]]:
    """Heal `items` against each other and against a `layout`. Return it with them, and them."""
    has_curves = layout.has_curved_outline
    subjects = [_item_subject(item, has_curves) for item in items]
    return _heal(layout.reading(_figures_of(subjects)), subjects)


def describe_moves(layout: Layout, boundary: Boundary) -> Description | None:
    """Describe where a `layout` moved something, for a plan of `boundary`. None if nowhere."""
    if not len(layout.moves.distances):
        return None
    places = layout.moved_places + (layout.origin - boundary.origin)
    return Description("moved by snap", shapely.MultiPoint(places), ())


def _figures_of(subjects: Iterable[_Subject]) -> list[Figure]:
    return [figure for subject in subjects for figure in subject.figures]


def _joined(subjects: Sequence[_Subject]) -> _Subject:
    """Make one subject of several. It is remade as a tuple of them."""

    def remake(healed: _HealedFigures) -> tuple[Any, ...]:
        remaining = iter(healed)
        return tuple(
            subject.remake([next(remaining) for _ in subject.figures]) for subject in subjects
        )

    return _Subject(_figures_of(subjects), remake)


def _heal(
    layout: Layout, subjects: Sequence[_Subject], *, squares: bool = False
) -> tuple[Layout, list[Any]]:
    whole = _joined(subjects)
    layout, healed = layout.heal(whole.figures, squares=squares)
    return layout, list(whole.remake(healed))


def _is_changed(healed: _HealedFigures) -> bool:
    return any(entry.is_changed for figure in healed for entry in figure)


def _outline_subject(polygon: Polygon) -> _Subject:
    def remake(healed: _HealedFigures) -> Polygon:
        if not _is_changed(healed):
            return polygon
        return polygon.with_rings([entry.path for entry in healed[0]])

    return _Subject([Figure(Role.OUTLINE, polygon.rings)], remake)


def _selection_subject(selection: SideSelection, has_curves: bool) -> _Subject:
    """Make each piece of a selection's stretches a figure."""
    figures = []
    for piece, ends in enumerate(selection.pieces.chords):
        if has_curves and selection.typed[piece]:
            # Two typed points may stand for the curved side between them.
            figures.append(Figure(Role.POINT, (Path(ends[0]), Path(ends[1]))))
        else:
            curves = selection.pieces.take(np.array([piece])).curves
            figures.append(Figure(Role.LINE, (Path(ends, curves),)))

    def remake(healed: _HealedFigures) -> SideSelection:
        if not _is_changed(healed):
            return selection
        parts = []
        for entries in healed:
            points = np.concatenate([entry.path.points for entry in entries])
            parts.append(Path(points, entries[0].path.curves).pieces)
        typed = np.repeat(selection.typed, [len(part) for part in parts])
        return SideSelection(selection.words, CurveSet.concatenate(*parts), typed)

    return _Subject(figures, remake)


def _item_subject(item: object, has_curves: bool) -> _Subject:
    """Gather the figures of an item's fields. What is no item is refused later, by name."""
    if not isinstance(item, Item):
        return _Subject([], lambda _: item)
    subjects = {
        name: _field_subject(item, name, has_curves)
        for name in ("at", "along", "region", "pattern")
        if getattr(item, name, None) is not None
    }

    def remake(healed: _HealedFigures) -> Item:
        if not _is_changed(healed):
            return item
        # A plain copy is not checked again, so the item's other arguments stay as they were stored.
        healed_item = copy.copy(item)
        remaining = iter(healed)
        for name, subject in subjects.items():
            own = [next(remaining) for _ in subject.figures]
            vars(healed_item)[name] = subject.remake(own)
            if name == "along" and own:
                vars(healed_item).update(_values_at_vertices(item, own[0][0]))
        return healed_item

    return _Subject(_figures_of(subjects.values()), remake)


def _field_subject(item: Item, name: str, has_curves: bool) -> _Subject:
    given = getattr(item, name)
    if name == "at":
        return _Subject([Figure(Role.POINT, (Path(given),))], lambda own: own[0][0].path.points[0])
    if name == "region":
        return _region_subject(given)
    if name == "pattern":
        return _joined([_region_subject(region) for region in given])
    if "sides" in item.case_entry.places:
        return _selection_subject(SideSelection.of(given, name), has_curves)

    def remake(healed: _HealedFigures) -> Any:
        path = healed[0][0].path
        return path.points if isinstance(given, np.ndarray) else path

    return _Subject([Figure(Role.LINE, (as_path(given, name),))], remake)


def _region_subject(region: Polygon) -> _Subject:
    def remake(healed: _HealedFigures) -> Polygon:
        if not _is_changed(healed):
            return region
        try:
            return region.with_rings([entry.path for entry in healed[0]])
        except InputError:
            # A sliver that is thinner than snap all over has collapsed. It is a real detail.
            return region

    return _Subject([Figure(Role.BORDER, region.rings)], remake)


def _values_at_vertices(item: Item, healed: HealedPath) -> dict[str, Any]:
    """Interpolate an item's lists of values by vertex, to any vertices that its path has gained."""
    interpolated = {}
    for name, key in item.case_entry.keys.items():
        values = getattr(item, name, None)
        if key.accepts is Accepts.FIELD_ALONG_PATH and isinstance(values, np.ndarray):
            closed_values = np.append(values, values[0])
            interpolated[name] = np.interp(
                healed.stations, range(len(closed_values)), closed_values
            )
    return interpolated
