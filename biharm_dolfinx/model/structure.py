"""A plate with its sections and supports: all that does not depend on the loads."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np
import shapely

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from ..geometry.boundary import Boundary
from ..geometry.edge_supports import EDGE_SUPPORTS, HINGED
from ..geometry.mesh_constraints import MeshConstraints
from ..theory.plate_theory import PlateTheory, theory_named
from ..theory.singular_terms import SMOOTH_EXPONENT
from . import coincident_supports, footprints, hinges, lifting, thick_checks
from .description import Description
from .items import SUPPORTS, names_of
from .items.base import Item, Support
from .items.zone import Zone
from .material import Material
from .membrane_forces import InPlane, MembraneForces, traction_free_sides
from .primitives import (
    AreaMass,
    AreaSupport,
    BeamLine,
    HingeLine,
    LineMass,
    LineSupport,
    MassPrimitive,
    PointMass,
    PointSupport,
    SupportPrimitive,
)
from .regions import PlacedLine, PlacedRegion
from .rigid_motions import describe, find_rigid_motions
from .sections import describe_zone, place_sections
from .shapes import sample_points
from .site import Site

# Chosen by trial, and only steers the mesh: the exponent that the corner of a zone is given for
# what its singular membrane forces do to the bending.
ZONE_MEMBRANE_EXPONENT = 1.4
# A zone with less than this share of the plate left is wholly covered by later ones.
LEAST_VISIBLE_AREA = 1e-9


class MeshWithRegions(Protocol):
    """What `Structure` needs of a mesh, which this layer may not import."""

    @property
    def sides(self) -> Ints: ...

    def cells_in(self, region: shapely.Geometry) -> Bools: ...


class Structure:
    """A plate, ready for loads. Positions are in the solver's coordinates.

    Args:
        boundary: The plate's edge, with the support of each side.
        material: The plate's own section. Without one, D = 1.
        zones: The parts that have another section.
        supports: The supports inside the plate, and its beams, joints and masses.
        in_plane: The membrane forces (xx, yy, xy), if there are any.
        theory: The name of the plate theory: "thin" or "thick".
        is_bonded: Whether even the supports that cannot pull are to hold the plate both ways.

    Attributes:
        theory: The plate theory.
        sections: The plate's own section, and then each zone's.
        rigidity: The D that the equations are divided by.
        mass: The mass per area that all others are relative to.
        point_supports: The primitives that hold a point or a footprint, in the order given.
        line_supports: The primitives that hold a line.
        area_supports: The primitives that hold an area.
        beams: The primitives that stiffen a line.
        joints: The primitives that let the slope jump across a line.
        masses: The masses that are added to the plate's own, with those of the beams.
        in_plane: The membrane forces that were given, or None.
        descriptions: Each support and zone, for tables and plans.
        notes: What was assumed.
    """

    def __init__(
        self,
        boundary: Boundary,
        material: Material | None = None,
        zones: Iterable[Zone] = (),
        supports: Iterable[Support] = (),
        in_plane: InPlane | None = None,
        theory: str = "thin",
        *,
        is_bonded: bool = False,
    ) -> None:
        self.boundary = boundary
        self.material = material or Material()
        self.has_material = material is not None
        self.theory: PlateTheory = theory_named(theory)
        self.notes: list[str] = []

        self._zones: list[Zone] = listed(zones)
        self._supports: list[Support] = listed(supports)
        self._in_plane = in_plane
        self._theory_name = theory
        self._is_bonded = is_bonded

        self.sections = place_sections(Site(boundary, notes=self.notes), self.material, self._zones)
        self.rigidity = self.sections[0].rigidity
        self.mass = self.sections[0].mass

        self.point_supports: list[PointSupport] = []
        self.line_supports: list[LineSupport] = []
        self.area_supports: list[AreaSupport] = []
        self.beams: list[BeamLine] = []
        self.joints: list[HingeLine] = []
        self.masses: list[MassPrimitive] = []
        self.descriptions: list[Description] = []
        site = self.site(self.notes)
        self._place_supports(self._supports, site)
        self.in_plane = None if in_plane is None else MembraneForces(boundary, in_plane)

        for zone in self.sections[1:]:
            self.descriptions.append(describe_zone(zone, site))
            if zone.shape.area < LEAST_VISIBLE_AREA * boundary.area:
                self.notes.append(f"{zone.name} is wholly covered by later zones")
        thick_checks.check_theory(self)

    def site(self, notes: list[str] | None = None) -> Site:
        """Return the plate as items see it. What they assume is added to `notes`, if given."""
        return Site(self.boundary, self.sections, [] if notes is None else notes)

    def _place_supports(self, supports: list[Support], site: Site) -> None:
        counts: Counter[str] = Counter()
        drafts = []
        for number, support in enumerate(supports, 1):
            if not isinstance(support, SUPPORTS):
                raise InputError(f"support {number} is no {names_of(SUPPORTS)}: {support!r:.40}.")
            counts[support.kind] += 1
            drafts.append(support.place(site, counts[support.kind]))

        neighbours = [primitive for draft in drafts for primitive in draft.primitives]
        for support, draft in zip(supports, drafts, strict=True):
            placed = support.complete(draft, site, neighbours)
            self.descriptions.append(placed.description)
            for primitive in placed.primitives:
                self._add(primitive)

        walls = self.line_supports
        coincident_supports.note_shared_lines(walls, site)
        coincident_supports.note_shared_beams(self.beams, site)
        columns = coincident_supports.mark_idle(self.point_supports, walls, site)
        columns = coincident_supports.merge_columns(columns, site)
        self.point_supports = footprints.merge_with_lines(columns, walls, site)
        hinges.check_joints(self)
        if self.masses and not self.material.has_mass:
            self.notes.append(
                "the plate has no density, so beside the added masses its modes take its own mass "
                "per area as 1"
            )

    def _add(self, primitive: SupportPrimitive) -> None:
        if self._is_bonded and isinstance(primitive, PointSupport | LineSupport | AreaSupport):
            primitive = replace(primitive, can_lift=False)
        match primitive:
            case PointSupport():
                self.point_supports.append(primitive)
            case LineSupport():
                self.line_supports.append(primitive)
            case AreaSupport():
                self.area_supports.append(primitive)
            case BeamLine():
                self.beams.append(primitive)
                if primitive.mass_per_length:
                    self.masses.append(LineMass(primitive.mass_per_length, primitive.line))
            case HingeLine():
                self.joints.append(primitive)
            case PointMass() | LineMass() | AreaMass():
                self.masses.append(primitive)
            case _:
                raise TypeError(f"The solver knows no {type(primitive).__name__}.")

    def inventory(self) -> dict[str, list[dict[str, object]]]:
        """List the supports and zones by kind, as the JSON of `biharm inspect` has them."""
        classes: list[type[Item]] = [*SUPPORTS, Zone]
        plurals = {item_class.kind: item_class.plural() for item_class in classes}
        records: dict[str, list[dict[str, object]]] = {plural: [] for plural in plurals.values()}
        for description in self.descriptions:
            records[plurals[description.kind]].append(description.record)
        return records

    @cached_property
    def features(self) -> list[str]:
        """What it has beyond a uniform, isotropic polygon on hinged sides, in words.

        Each method lists the features that it supports, and is refused for the others by name.
        """
        boundary = self.boundary
        materials = [section.material for section in self.sections]
        features = [
            f"{support.name} sides"
            for support in EDGE_SUPPORTS
            if support != HINGED and boundary.sides_with(support).any()
        ]
        if boundary.curves:
            features.append("curved sides")
        for kind, records in self.inventory().items():
            if records:
                features.append(kind)
        if any(material.varies for material in materials):
            features.append("a varying thickness")
        if any(material.is_orthotropic for material in materials):
            features.append("an orthotropic section")
        if self.in_plane is not None:
            features.append("membrane forces")
        if self.is_thick:
            features.append("thick-plate theory")
        if self.can_lift:
            features.append(lifting.FEATURE)
        return features

    @cached_property
    def can_lift(self) -> bool:
        """Whether any support cannot pull, so that the responses to loads do not add up."""
        supports: list[PointSupport | LineSupport | AreaSupport] = [
            *self.point_supports,
            *self.line_supports,
            *self.area_supports,
        ]
        return any(support.can_lift for support in supports)

    def in_full_contact(self) -> "Structure":
        """Make the same plate with every support holding it both ways. It is linear."""
        material = self.material if self.has_material else None
        return Structure(
            self.boundary,
            material,
            self._zones,
            self._supports,
            self._in_plane,
            self._theory_name,
            is_bonded=True,
        )

    @property
    def is_thick(self) -> bool:
        """Whether the plate deforms in shear, by Reissner and Mindlin's theory."""
        return self.theory.deforms_in_shear

    @cached_property
    def shear_length(self) -> float:
        """A thick plate's typical √(D / s): on this scale, shear matters as much as bending."""
        section = self.sections[0]
        points = sample_points(self.boundary.shape if section.shape.is_empty else section.shape)
        thickness = np.median(section.thickness(points)) if section.varies else 1.0
        return float((thickness * np.sqrt(np.linalg.det(section.shear_stiffness))) ** -0.5)

    @property
    def zone_regions(self) -> list[PlacedRegion]:
        """The region of each zone, whose border is a line between two sections."""
        return [section.region for section in self.sections if section.region]

    @property
    def member_lines(self) -> list[PlacedLine]:
        """The lines of the walls, and then those of the beams and the joints."""
        lines = [wall.line for wall in self.line_supports]
        lines += [beam.line for beam in self.beams]
        return lines + [joint.line for joint in self.joints]

    @cached_property
    def tags(self) -> dict[PlacedLine, int]:
        """The tag of the mesh's facets on each line. Line support k has the tag k."""
        of_masses = [mass.line for mass in self.masses if isinstance(mass, LineMass)]
        # A beam's mass lies on the beam's own line, which is listed once.
        lines = dict.fromkeys([*self.member_lines, *of_masses])
        return {line: tag for tag, line in enumerate(lines)}

    @cached_property
    def membrane_forces(self) -> MembraneForces:
        """The forces that were given, or for buckling equal compression in every direction."""
        return self.in_plane or MembraneForces(self.boundary, (1, 1, 0))

    @cached_property
    def needs_plane_stress(self) -> bool:
        """Whether the given membrane forces act only on the edge, and those inside are unknown."""
        is_uneven = len(self.sections) > 1 or self.material.varies
        return is_uneven or bool(traction_free_sides(self.boundary).any())

    def sections_of(self, mesh: MeshWithRegions) -> Ints:
        """Return the section of each cell of a `mesh` that follows the zones' borders."""
        numbers = np.zeros(len(mesh.sides), int)
        for number, region in enumerate(self.zone_regions, 1):
            numbers[mesh.cells_in(region.shape)] = number
        return numbers

    def sections_at(self, points: Floats) -> Ints:
        """Return the section at `points`, of shape (n, 2). On a zone's border it may be either."""
        numbers = np.zeros(len(points), int)
        for number, region in enumerate(self.zone_regions, 1):
            numbers[shapely.intersects_xy(region.shape, *points.T)] = number
        return numbers

    def stiffness_at(self, points: Floats, sections: Ints) -> Floats:
        """Evaluate the bending stiffness C / D.

        Args:
            points: Of shape (n, ..., 2).
            sections: The section of each of the n rows of points.

        Returns:
            An array of shape (n, ..., 3, 3).
        """
        stiffness = np.empty((*points.shape[:-1], 3, 3))
        for number in np.unique(sections):
            section = self.sections[number]
            rows = sections == number
            factors = section.rigidity_factor(points[rows])
            stiffness[rows] = factors[..., None, None] * section.stiffness
        return stiffness

    def shear_stiffness_at(self, points: Floats, sections: Ints) -> Floats:
        """Evaluate a thick plate's shear stiffness S / D.

        Args:
            points: Of shape (n, ..., 2).
            sections: The section of each of the n rows of points.

        Returns:
            An array of shape (n, ..., 2, 2).
        """
        stiffness = np.empty((*points.shape[:-1], 2, 2))
        for number in np.unique(sections):
            section = self.sections[number]
            rows = sections == number
            stiffness[rows] = section.shear_stiffness
            if section.varies:
                stiffness[rows] *= section.thickness(points[rows])[..., None, None]
        return stiffness

    @cached_property
    def mesh_constraints(self) -> MeshConstraints:
        """The lines and points that the mesh must follow. The lines have their `tags`.

        The exponents here are rough. The table of singular points has the true ones.
        """
        point_exponent = self.theory.point_force.exponent
        parts = [
            line.mesh_constraints(self.theory.line_force_end.exponent, tag=tag)
            for line, tag in self.tags.items()
        ]
        parts += [region.mesh_constraints(point_exponent) for region in self.zone_regions]
        regions = [support.region for support in self.area_supports]
        regions += [support.region for support in self.point_supports]
        regions += [mass.region for mass in self.masses if isinstance(mass, AreaMass)]
        parts += [region.mesh_constraints(SMOOTH_EXPONENT) for region in regions if region]

        true_points = [support.at for support in self.point_supports if support.region is None]
        true_points += [mass.at for mass in self.masses if isinstance(mass, PointMass)]
        points = np.reshape(true_points, (-1, 2))
        parts.append(MeshConstraints(points, np.full(len(points), point_exponent)))
        return MeshConstraints.concatenate(*parts)

    @cached_property
    def membrane_mesh_constraints(self) -> MeshConstraints:
        """The points where plane stress is singular, with the exponents that the bending gets."""
        if not self.needs_plane_stress:
            return MeshConstraints()
        corners = self.boundary.reentrant
        # A curve through the roots for a wedge with no traction: 1 at 180°, and 1/2 at 360°.
        exponents = 0.5 + 0.5 * (2 - self.boundary.angles[corners] / np.pi) ** 3.5
        parts = [MeshConstraints(self.boundary.points[corners], 2 * exponents)]
        for region in self.zone_regions:
            border = region.mesh_constraints(ZONE_MEMBRANE_EXPONENT)
            parts.append(MeshConstraints(border.points, border.exponents))
        return MeshConstraints.concatenate(*parts)

    @cached_property
    def rigid_motions(self) -> Floats:
        """Rows (a, b, c) of the planes u = a + bx + cy that no support resists.

        Raises:
            InputError: If the joints also let the plate fold.
        """
        hinges.require_no_mechanism(self)
        return find_rigid_motions(
            self.boundary, self.point_supports, self.line_supports, self.area_supports
        )

    def require_held(self) -> None:
        """Refuse a plate that can move without bending, and say how it can."""
        if len(self.rigid_motions):
            raise InputError(
                f"The plate is not held: {describe(self.rigid_motions, self.boundary)}. Add a "
                "support that stops that motion."
            )


def listed[T](items: Iterable[T] | T | None) -> list[T]:
    """Make a list from several `items`, from one, or from None."""
    if items is None:
        return []
    # A scalar quantity or array claims to be an `Iterable`, and is none.
    if isinstance(items, Iterable) and np.iterable(items) and not isinstance(items, str):
        return list(items)
    return [items]
