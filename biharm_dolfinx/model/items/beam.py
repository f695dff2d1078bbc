"""A beam: stiffness and mass along a line of the plate."""

from dataclasses import KW_ONLY, dataclass, replace

from ...errors import InputError
from ...geometry.paths import PathLike
from ..description import Description, Property
from ..downstand import Downstand, find_flange_width, slab_along
from ..primitives import BeamLine, SupportPrimitive
from ..site import Site
from .arguments import check_name, check_optional_size, check_path, check_size_or_zero
from .base import Accepts, CaseEntry, Key, PlacedSupport, Support

_DOWNSTAND_ARGUMENTS = ("width", "depth", "flange_width", "youngs_modulus", "density")

_NO_AXIAL_FORCE = (
    "beams bend and twist with the plate, and carry no axial force: in buckling they only "
    "stiffen it"
)
_T_SECTION = (
    "a downstand adds the EI of its T-section, less the flange's own, and the GJ and the mass of "
    "its web below the slab. Unless flange_width is given, the flange has Eurocode 2's effective "
    "width. Deflections are then within about 2 % on a single span, and up to 8 % too small on a "
    "continuous beam"
)


@dataclass(frozen=True, eq=False)
class Beam(Support):
    """A beam that deflects and turns with the plate. Beams that meet are rigidly joined.

    Give either `bending_stiffness`, or the `width` and `depth` of a rectangular downstand.

    Args:
        along: The beam's centre line: two or more points, or a `Circle`. Any part of it that is
            off the plate is left out.
        bending_stiffness: EI, which is added to the plate's own stiffness.
        torsional_stiffness: GJ. The default is 0, or for a downstand that of its web.
        mass_per_length: For modes and self-weight. The default is 0, or for a downstand that of
            its web.
        width: The width of a downstand's web.
        depth: A downstand's overall depth, with the slab.
        flange_width: The width of slab that acts with a downstand, with the web's own width. The
            default is Eurocode 2's effective width.
        youngs_modulus: That of a downstand's web, if it differs from the slab's.
        density: That of a downstand's web, if it differs from the slab's.
        name: What results call the beam. The default is its number.
    """

    along: PathLike
    bending_stiffness: float | None = None
    torsional_stiffness: float | None = None
    mass_per_length: float | None = None
    _: KW_ONLY
    width: float | None = None
    depth: float | None = None
    flange_width: float | None = None
    youngs_modulus: float | None = None
    density: float | None = None
    name: str | None = None

    kind = "beam"
    case_entry = CaseEntry(
        "beam",
        {
            "name": Key(Accepts.NAME),
            "bending_stiffness": Key(Accepts.NUMBER, "force times area"),
            "torsional_stiffness": Key(Accepts.NUMBER, "force times area"),
            "mass_per_length": Key(Accepts.NUMBER, "mass per length"),
            "width": Key(Accepts.NUMBER, "length"),
            "depth": Key(Accepts.NUMBER, "length"),
            "flange_width": Key(Accepts.NUMBER, "length"),
            "youngs_modulus": Key(Accepts.NUMBER, "pressure"),
            "density": Key(Accepts.NUMBER, "density"),
        },
        places=("along",),
        needs_place=True,
        is_centre_line=True,
    )

    def __post_init__(self) -> None:
        check_name(self.name)
        self._store(along=check_path(self.along))
        for name in ("bending_stiffness", *_DOWNSTAND_ARGUMENTS):
            self._store(**{name: check_optional_size(getattr(self, name), name)})
        for name in ("torsional_stiffness", "mass_per_length"):
            self._store(**{name: check_size_or_zero(getattr(self, name), name)})

        of_downstand = [name for name in _DOWNSTAND_ARGUMENTS if getattr(self, name) is not None]
        if self.bending_stiffness is not None and of_downstand:
            raise InputError(
                f"{of_downstand[0]} describes a downstand, whose bending_stiffness follows from "
                "its section. Give bending_stiffness, or width and depth, and not both."
            )
        if self.bending_stiffness is None and (self.width is None or self.depth is None):
            raise InputError("A beam needs its bending_stiffness, or both its width and its depth.")
        if self.flange_width and self.width and self.flange_width < self.width:
            raise InputError("flange_width includes the web, so it must be at least the width.")

    def place(self, site: Site, number: int) -> PlacedSupport:
        title = f"beam {number}" if self.name is None else f"beam {self.name!r:.60}"
        line = site.place_line(check_path(self.along), title, may_pass=True)
        if line.clipped:
            site.notes.append(f"{title} is partly off the plate, and that part is left out")
        site.note_once(_NO_AXIAL_FORCE)
        # A downstand gets its section in `complete`, once its neighbours are known.
        beam = BeamLine(
            name=self.name or str(number),
            title=title,
            line=line,
            bending_stiffness=self.bending_stiffness or 0.0,
            torsional_stiffness=self.torsional_stiffness or 0.0,
            mass_per_length=self.mass_per_length or 0.0,
        )
        return PlacedSupport([beam], self._description(beam, site))

    def complete(
        self, placed: PlacedSupport, site: Site, neighbours: list[SupportPrimitive]
    ) -> PlacedSupport:
        if self.width is None or self.depth is None:
            return placed
        (beam,) = placed.primitives
        assert isinstance(beam, BeamLine)
        slab = slab_along(beam, site)
        if self.depth <= slab.thickness:
            raise InputError(
                f"{beam.title}: depth is the overall depth, so it must exceed the slab's thickness "
                f"of {slab.thickness:g}. It is {self.depth:g}."
            )
        section = Downstand(
            slab=slab,
            width=self.width,
            depth=self.depth,
            flange_width=self.flange_width or find_flange_width(beam, self.width, site, neighbours),
            youngs_modulus=self.youngs_modulus or slab.youngs_modulus,
            density=self.density or slab.density,
        )
        beam = replace(beam, bending_stiffness=section.bending_stiffness)
        if self.torsional_stiffness is None:
            beam = replace(beam, torsional_stiffness=section.torsional_stiffness)
        if self.mass_per_length is None:
            beam = replace(beam, mass_per_length=section.mass_per_length)
        site.note_once(_T_SECTION)
        return PlacedSupport([beam], self._description(beam, site, section))

    def _description(
        self, beam: BeamLine, site: Site, section: Downstand | None = None
    ) -> Description:
        properties = [
            Property("EI", beam.bending_stiffness, "bending stiffness"),
            Property("GJ", beam.torsional_stiffness, "bending stiffness"),
            Property("Mass", beam.mass_per_length, "mass per length"),
        ]
        record = {
            "name": beam.name,
            "along": beam.line.vertices + site.boundary.origin,
            "bending_stiffness": beam.bending_stiffness,
            "torsional_stiffness": beam.torsional_stiffness,
            "mass_per_length": beam.mass_per_length,
        }
        if section is not None:
            properties += [
                Property("Width", section.width, "length"),
                Property("Depth", section.depth, "length"),
                Property("Flange", section.flange_width, "length"),
            ]
            record |= {
                "width": section.width,
                "depth": section.depth,
                "flange_width": section.flange_width,
            }
        return Description(
            self.kind, beam.line.shape, tuple(properties), name=beam.name, record=record
        )
