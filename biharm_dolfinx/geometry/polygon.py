"""`Polygon`, the public description of a plate's shape and of the supports on its edges.

The constructor checks the outline and the holes once (see `rings`). The supports are only stored,
as the user named them. `side_assignment.boundary_of` later turns a polygon into the solver's
`Boundary`.

A *ring* is the closed path of the outline or of one hole. A *stretch* is a path along the boundary
by which the user says where a support applies, and a *claim* is such a request.
"""

import copy
from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..dimensioned import holds_quantity, in_own_unit
from ..errors import InputError
from .edge_supports import SideSelection, SideSelections, Stretches, Word, check_selections
from .mesh_boundary import facet_boundary
from .paths import Circle, Path, PathLike
from .rings import (
    anticlockwise_ring,
    as_ring,
    check_holes,
    check_vertex_count,
    corners_of,
    with_arcs,
)
from .simplification import merge_collinear_sides
from .triangulation import Triangulation


class _SupportAttribute:
    """The descriptor behind `polygon.clamped` and the attributes of the other edge supports.

    Reading gives a word, or the ends of the stretches. Writing replaces the selection.
    """

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, polygon: "Polygon", owner: type | None = None) -> Word | Floats:
        # The polygon is None when the attribute is read from the class, as `help` does.
        for selections in reversed(polygon.claims if polygon else ()):
            if self._name in selections:
                return selections[self._name].plain
        return SideSelection().plain

    def __set__(self, polygon: "Polygon", value: Stretches) -> None:
        selection = SideSelection.of(value, self._name)
        polygon.claims = polygon.with_supports(**{self._name: selection}).claims


class Polygon:
    """The shape of a plate, with the supports on its edges.

    Each support takes "all", "outline", "holes", or a list of stretches [[x0, y0], [x1, y1]] of the
    boundary. Stretches override "outline" and "holes", which override "all". Edges are hinged
    unless you say otherwise. That includes the edges of holes.

    Args:
        outline: The vertices in either direction, or a `Circle` or a `Path`.
        holes: The holes, each given like the outline.
        arcs: Triples of points [start, through, end]. Each bends the side from start to end.
        clamped: The edges with no deflection and no slope.
        hinged: The edges with no deflection, which may rotate.
        free: The edges with no support.
        guided: The edges with no slope, which may deflect.
        soft: The edges that hold only the deflection of a thick plate. In a thin one they are
            hinged.
        units: The name of the unit of length, if it is known. Coordinates that are quantities are
            converted to it. If it is left out, they give it.

    Attributes:
        is_from_quantities: Whether any coordinate was given with a unit.
        outline: The vertices, anticlockwise and without repeats, shape (num_vertices, 2).
        holes: The vertices of each hole, clockwise.
        rings: The outline and then the holes, as closed paths with their curves.
        claims: The selections of sides by support, one mapping for each time that some were given.
        mesh: The triangulation that the polygon was made from, or None.
        rounding: How far the digits of the polygon's file may have moved a point.
        walls: The lines that the polygon's file marks as walls.
        notes: Sentences that tell the user what was assumed in reading the file.

    Raises:
        InputError: If a ring has no area or crosses itself, if a hole touches another ring or lies
            outside, or if an arc or a support is malformed.

    >>> Polygon([(0, 0), (0, 1), (2, 1), (2, 0), (0, 0)]).area
    2.0
    """

    is_from_quantities = False
    hinged = _SupportAttribute()
    clamped = _SupportAttribute()
    free = _SupportAttribute()
    guided = _SupportAttribute()
    soft = _SupportAttribute()

    def __init__(
        self,
        outline: PathLike,
        holes: Iterable[PathLike] | None = (),
        *,
        arcs: ArrayLike | None = None,
        clamped: Stretches = None,
        hinged: Stretches = None,
        free: Stretches = None,
        guided: Stretches = None,
        soft: Stretches = None,
        units: str | None = None,
    ) -> None:
        if isinstance(holes, Circle | Path):
            holes = [holes]
        if holes is not None and not np.iterable(holes):
            raise InputError("holes must be a list of polygons, each a list of [x, y] pairs.")
        given = [outline, *(() if holes is None else holes)]
        claims = {
            "clamped": clamped,
            "hinged": hinged,
            "free": free,
            "guided": guided,
            "soft": soft,
        }
        lengths = [given, arcs, list(claims.values())]
        if holds_quantity(lengths):
            (given, arcs, stretches), units = in_own_unit(lengths, units)
            claims = dict(zip(claims, stretches, strict=True))
            self.is_from_quantities = True
        names = ["The outline", *(f"Hole {number}" for number in range(1, len(given)))]
        rings = with_arcs(list(map(as_ring, given, names)), arcs)
        first, *others = map(anticlockwise_ring, rings, names)
        rings = [first, *(ring.reversed() for ring in others)]
        check_vertex_count([ring.points for ring in rings])
        check_holes(rings)
        self._store(rings, check_selections(claims), units, None)

    @classmethod
    def of_mesh(
        cls,
        mesh: Triangulation,
        *,
        units: str | None = None,
        **claims: Stretches,
    ) -> Self:
        """Make the polygon that a mesh covers. It keeps the mesh, which `levels` then refines.

        Args:
            mesh: A connected triangulation, which may have slits.
            units: The name of the unit of length, if it is known.
            **claims: The edge supports, such as `clamped` and `free`, as in the constructor.

        Raises:
            InputError: If the mesh's boundary touches itself, or has too many vertices.
        """
        edges = mesh.boundary_edges()
        faceted, _, noise = facet_boundary(edges, mesh.points, mesh.nodes_along(edges))
        if faceted.curves:
            merged, _ = merge_collinear_sides(faceted, noise)
            rings = [ring.shifted(faceted.origin) for ring in merged.paths]
        else:
            loops = (ring.points + faceted.origin for ring in faceted.paths)
            rings = [Path(corners_of(loop, noise), closed=True) for loop in loops]
        check_vertex_count([ring.points for ring in rings])
        polygon = cls.__new__(cls)
        rings = sorted(rings, key=lambda ring: -ring.area)
        polygon._store(rings, check_selections(claims), units, mesh)
        return polygon

    _of_mesh = of_mesh

    def _store(
        self,
        rings: list[Path],
        claims: SideSelections,
        units: str | None,
        mesh: Triangulation | None,
    ) -> None:
        for ring in rings:
            ring.points.flags.writeable = False
        self.rings: tuple[Path, ...] = tuple(rings)
        self.outline: Floats = rings[0].points
        self.holes: tuple[Floats, ...] = tuple(ring.points for ring in rings[1:])
        self.claims: tuple[SideSelections, ...] = (claims,)
        self.units = units
        self.mesh = mesh
        # How far the digits of its file may have moved a point.
        self.rounding = 0.0
        self.walls: list[Path] = []
        self.notes: list[str] = []

    def with_rings(self, rings: Sequence[Path]) -> Self:
        """Return a copy of the polygon whose `rings` have moved a little, and keep their sense.

        Raises:
            InputError: If a ring now crosses itself or another.
        """
        moved = Polygon(rings[0], rings[1:])
        polygon = copy.copy(self)
        polygon.rings = moved.rings
        polygon.outline = moved.outline
        polygon.holes = moved.holes
        return polygon

    def with_supports(self, **claims: Stretches | SideSelection) -> Self:
        """Return a copy of the polygon with other edge supports.

        Args:
            **claims: The edge supports, such as `clamped` and `free`, as in the constructor. Each
                replaces the polygon's selection of the same name. It also overrides the
                polygon's other selections, unless they name their sides more narrowly.
        """
        polygon = copy.copy(self)
        given = check_selections(claims)
        if given:
            kept = [
                {name: selection for name, selection in earlier.items() if name not in given}
                for earlier in self.claims
            ]
            polygon.claims = (*filter(None, kept), given)
        return polygon

    def shape(self, origin: Floats) -> shapely.Polygon:
        """Return a shapely polygon relative to the point `origin`, with its curves traced."""
        outline, *holes = (ring.shifted(-origin).traced() for ring in self.rings)
        return shapely.Polygon(outline, holes)

    @property
    def area(self) -> float:
        """The area of the plate, without its holes."""
        return sum(ring.area for ring in self.rings)

    def __repr__(self) -> str:
        counts = f"{len(self.outline)} vertices, {len(self.holes)} holes"
        curves = sum(len(ring.curves) for ring in self.rings)
        if curves:
            counts += f", {curves} curved sides"
        return f"<Polygon: {counts}, area {self.area:.6g}>"
