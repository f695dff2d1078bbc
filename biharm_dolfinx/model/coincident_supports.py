"""Supports that coincide with each other, or with a side of the plate, and so act as one.

Statics does not say how two rigid supports in one place share the load, so one of them is chosen to
carry it all, and a note names it. A wall that is drawn in overlapping pieces is still one wall, so
the stiffnesses of walls never add up.

`Structure` calls this module. A support that is left with no force is *idle*. A side is *held* if
it is hinged or clamped. `footprints` has the columns that a line runs through.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely

from ..errors import warn
from ..geometry.boundary import Boundary
from ..geometry.overlap import find_shared_point
from .primitives import BeamLine, LineSupport, PointSupport
from .regions import PlacedLine
from .site import Site

# Chosen by trial: a footprint is within another if that covers this share of it.
COVERED_SHARE = 0.75


def in_order_of_precedence(walls: Sequence[LineSupport]) -> list[int]:
    """Order the numbers of `walls` so that, of those that coincide, the last carries the force.

    That is the stiffest, then one that can pull, and then the one that was given last.
    """
    return sorted(range(len(walls)), key=lambda k: (walls[k].stiffness, not walls[k].can_lift))


def note_shared_lines(walls: list[LineSupport], site: Site) -> None:
    """Tell the user which support carries the force, where `walls` run along others or held sides.

    An elastic wall on a held side gets a warning: sides are hinged by default, so it is likely that
    the wall was meant to act.
    """
    boundary = site.boundary
    if not walls:
        return
    held_sides = boundary.sides.take(np.flatnonzero(boundary.holds_deflection))
    for wall in walls:
        point = find_shared_point(wall.line.pieces, held_sides, boundary.tolerance)
        if point is None:
            continue
        place = boundary.format_point(point)
        if wall.is_rigid:
            site.notes.append(
                f"{wall.title} runs along a held side near {place}, which takes its load there"
            )
        else:
            kind = "wall that cannot pull" if wall.can_lift else "elastic wall"
            warn(
                f"The {kind} at {place} runs along a held side, which is rigid and takes its load. "
                "For the wall to act, make that side free."
            )

    ranks = np.argsort(in_order_of_precedence(walls))
    for first, second, place in _overlaps([wall.line for wall in walls], boundary):
        other, carrier = sorted([first, second], key=lambda number: ranks[number])
        site.notes.append(_describe_overlap(walls[other], walls[carrier], place))


def note_shared_beams(beams: list[BeamLine], site: Site) -> None:
    """Give the `site` a note for each two of the `beams` that run along each other."""
    for first, second, place in _overlaps([beam.line for beam in beams], site.boundary):
        site.notes.append(
            f"{beams[first].title} and {beams[second].title} run along each other near {place}, "
            "and there their stiffnesses add up"
        )


def _overlaps(lines: list[PlacedLine], boundary: Boundary) -> Iterator[tuple[int, int, str]]:
    """Yield the numbers of each two lines that run along each other, and a place where they do."""
    if len(lines) < 2:
        return
    shapes = [line.shape for line in lines]
    pairs = shapely.STRtree(shapes).query(shapes, "dwithin", boundary.tolerance).T
    for first, second in sorted(pairs[pairs[:, 0] < pairs[:, 1]].tolist()):
        point = find_shared_point(lines[first].pieces, lines[second].pieces, boundary.tolerance)
        if point is not None:
            yield first, second, boundary.format_point(point)


def _describe_overlap(other: LineSupport, carrier: LineSupport, place: str) -> str:
    note = (
        f"{other.title} and {carrier.title} run along each other near {place}, and act as one "
        f"there: {carrier.title} carries the force"
    )
    has_two_springs = min(other.rotational_stiffness, carrier.rotational_stiffness) > 0
    if carrier.stiffness < math.inf or has_two_springs:
        note += ". The greater of each stiffness counts, and they do not add up"
    if carrier.can_lift and not other.can_lift:
        note += f". Where the plate lifts, {other.title} holds it"
    return note


def mark_idle(
    columns: list[PointSupport], walls: list[LineSupport], site: Site
) -> list[PointSupport]:
    """Find the point supports that stand on a held side or on a rigid line support.

    Args:
        columns: The point supports.
        walls: The line supports.
        site: The plate, which gets a note for each one that is found.

    Returns:
        The point supports, with `is_idle` set on those.
    """
    boundary = site.boundary
    rigid_lines = [wall.line.shape for wall in walls if wall.is_rigid]
    lifting_lines = [
        wall.line.shape for wall in walls if wall.can_lift and wall.stiffness == math.inf
    ]
    marked = []
    for column in columns:
        is_idle = False
        if column.region is None:
            near_sides = boundary.sides.near(column.at[None], boundary.tolerance)[1]
            # A column that can pull still has work to do on a wall that cannot.
            lines = rigid_lines + lifting_lines if column.can_lift else rigid_lines
            on_rigid_line = shapely.dwithin(lines, shapely.Point(column.at), boundary.tolerance)
            is_idle = bool(boundary.holds_deflection[near_sides].any() or on_rigid_line.any())
        if is_idle:
            site.notes.append(
                f"{column.title}, at {boundary.format_point(column.at)}, stands on a held side "
                "or a rigid wall, which takes its load"
            )
        marked.append(replace(column, is_idle=is_idle))
    return marked


def merge_columns(columns: list[PointSupport], site: Site) -> list[PointSupport]:
    """Let one of the rigid `columns` that share a centre carry their force.

    That is one that can pull, then the one with the largest footprint, and then the first. Elastic
    columns in one place are springs side by side, whose shares statics does give.

    Returns:
        The columns in the same order, with `is_idle` set on the others. The `site` gets the notes.
    """
    boundary = site.boundary
    if len(columns) < 2:
        return columns
    # The areas are rounded so that round-off does not choose between equal footprints.
    areas = [float(f"{_footprint(column).area:.3g}") for column in columns]
    order = sorted(range(len(columns)), key=lambda k: (columns[k].can_lift, -areas[k]))
    centres = shapely.points([columns[number].at for number in order])
    # Healing moves a footprint's vertices, and leaves its centre off by their rounding.
    pairs = shapely.STRtree(centres).query(centres, "dwithin", boundary.snap).T
    merged = list(columns)
    for first, second in sorted(pairs[pairs[:, 0] < pairs[:, 1]].tolist()):
        carrier = merged[order[first]]
        other = merged[order[second]]
        if carrier.is_idle or other.is_idle or not _are_nested(carrier, other):
            continue
        both = f"{carrier.title} and {other.title} are both at {boundary.format_point(other.at)}"
        if min(carrier.stiffness, other.stiffness) < math.inf:
            site.notes.append(f"{both}, and their stiffnesses add up")
            continue
        site.notes.append(f"{both}, and act as one: {carrier.title} carries the force")
        springs = () if carrier.rotational_springs else other.rotational_springs
        merged[order[second]] = replace(other, is_idle=True, rotational_springs=springs)
    return merged


def _footprint(column: PointSupport) -> shapely.Geometry:
    return column.region.shape if column.region else shapely.Point(column.at)


def _are_nested(first: PointSupport, second: PointSupport) -> bool:
    """Tell two columns with one centre from a ring-shaped one with another in its middle."""
    inner, outer = sorted(map(_footprint, (first, second)), key=shapely.area)
    if not inner.area:
        return not outer.area or bool(outer.intersects(inner))
    return bool((inner & outer).area > COVERED_SHARE * inner.area)
