"""A user's arguments, checked and put together: the structure, and the engine that solves it.

`Solver`, `Plate` and `converge` are thin fronts for one `PlateModel`.

The geometry is *healed* on the way: points and lines that nearly coincide are moved until they do.
A `Layout` records the healed points and lines, so that loads and cuts can be healed against them
later. The `Structure` is the plate with its supports, and a `Problem` is that under one load case.
"""

import copy
import time
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from ..adaptivity.engine import Engine
from ..adaptivity.patterns import Patterns
from ..dimensioned import to_numbers
from ..errors import InputError, recording
from ..geometry.edge_supports import EDGE_SUPPORTS
from ..geometry.healing.layout import Layout
from ..geometry.polygon import Polygon
from ..methods.choice import METHODS, choose_method
from ..model.design import Punching
from ..model.healing import empty_layout, heal_items, heal_plate
from ..model.items import Wall, Zone, as_loads
from ..model.items.base import Load, Support
from ..model.material import USUAL_POISSON_RATIO, Material
from ..model.membrane_forces import InPlane
from ..model.problem import Problem
from ..model.structure import Structure, listed
from ..options import DEFAULT_TOL, Settings, overridden
from ..parallel import collective_errors
from ..planning.domain import prepare_domain
from ..recovery.output_request import OutputRequest, Sections
from ..results.context import Context
from ..results.design import DesignRequest, Strips
from ..results.solution import Solution
from ..results.state import SharedByCases, SolvedState
from ..spelling import nearest
from ..theory.plate_theory import theory_named
from ..units import Units
from . import quantities
from .arguments import DomainLike, Edges, Loads, Options
from .reading import as_shape

# Arguments of `Plate` itself, which users may try as options of one call.
PLATE_ARGUMENTS = (
    "units",
    "supports",
    "zones",
    "in_plane",
    "thickness",
    "rigidity",
    "poisson_ratio",
)
# The options that the text of a model shows.
SHOWN_OPTIONS = ("method", "tol", "degree", "levels", "kappa", "layers", "mesh_size")


class PlacedLoads(NamedTuple):
    """One set of loads: their `problem`, their healed `items`, and the `layout` with them added."""

    problem: Problem
    items: list[Load]
    layout: Layout


class PlateModel:
    """A plate that is ready to be solved. Everything here is collective.

    Args:
        domain: The shape, the geometry file or the mesh.
        options: The user's keywords, as `Solver` lists them.
        material: The plate's own section. Without one, the equation is Δ²u = f.
        zones: The parts with another section.
        supports: The supports inside the plate.
        in_plane: The membrane forces, if there are any.
        units: What bare numbers mean. The `domain` and the `material` are in them already. Without
            them, only the geometry may have quantities.

    Attributes:
        units: As given.
        shape: The polygon, or the user's own mesh.
        layout: The healed points and lines of the structure.
        structure: The plate with its sections and supports.
        engine: What meshes and solves it.
        comm: The ranks that take part.
        context: The units, and the notes and warnings that every result starts with.
    """

    def __init__(
        self,
        domain: DomainLike,
        options: Mapping[str, Any],
        material: Material | None = None,
        zones: Sequence[Zone] | Zone = (),
        supports: Sequence[Support] | Support = (),
        in_plane: InPlane | None = None,
        units: Units | None = None,
    ) -> None:
        self.units = units
        options = _check_options(options)
        with recording() as reading_warnings:
            self.shape = as_shape(domain, options.get("comm"))
        place_units = units or quantities.units_of_geometry(self.shape)
        self._options = quantities.convert_options(options, place_units)
        self._material = material
        self._zones: list[Zone] = quantities.convert_items(listed(zones), units)
        self._supports: list[Support] = quantities.convert_items(listed(supports), units)
        in_plane = to_numbers(in_plane, "force per length", "in_plane", units)
        self._in_plane = in_plane

        solver_options = dict(self._options)
        comm = solver_options.pop("comm", None)
        side_selections = {
            support.name: solver_options.pop(support.name)
            for support in EDGE_SUPPORTS
            if support.name in solver_options
        }
        theory = theory_named(solver_options.pop("theory", "thin"))
        settings = Settings(**solver_options)

        with recording() as warnings:
            quantities.warn_of_absurd_items([*self._zones, *self._supports], units)
            polygon = self.shape if isinstance(self.shape, Polygon) else None
            settings = _with_default_tol(settings, polygon)
            keep_mesh = _refines_given_mesh(settings, polygon)
            # A gmsh file may give walls as a physical group.
            walls_of_file = [Wall(path) for path in polygon.walls] if polygon else []
            items: list[Any] = [*self._zones, *self._supports, *walls_of_file]
            thickness = material.thickness if material else None
            if polygon is not None and polygon.mesh is None:
                polygon = polygon.with_supports(**side_selections)
                self.layout, polygon, items = heal_plate(polygon, items, settings.snap, thickness)
                prepared = prepare_domain(polygon, {}, comm, keep_mesh=keep_mesh)
            else:
                # The boundary of a mesh stays where its nodes are.
                prepared = prepare_domain(self.shape, side_selections, comm, keep_mesh=keep_mesh)
                layout = empty_layout(prepared.boundary, settings.snap, thickness)
                self.layout, items = heal_items(layout, items)
            boundary = replace(prepared.boundary, layout=self.layout)
            if not theory.deforms_in_shear:
                boundary = boundary.with_soft_sides_hinged()
            prepared = replace(prepared, boundary=boundary)
            zone_count = len(self._zones)
            # Each rank samples a thickness that varies, and may fail to by itself.
            with collective_errors(prepared.comm):
                self.structure = Structure(
                    prepared.boundary,
                    material,
                    items[:zone_count],
                    items[zone_count:],
                    in_plane,
                    theory.name,
                )
            self.engine = Engine(prepared, self.structure, settings)

        self.comm = prepared.comm
        notes = [
            *prepared.boundary.notes,
            *self.layout.notes,
            *self.structure.notes,
            *_notes_on_unused(self.structure, settings),
        ]
        stated_length = polygon.units if polygon else None
        self.context = Context(
            units.length if units else stated_length,
            snap=self.layout.snap,
            force_units=units.force if units else None,
            place_units=place_units,
        ).adding(notes, [*reading_warnings, *warnings])
        self._notes_on_input: list[str] = []

    def remark(self, notes: Sequence[str] = (), warnings: Sequence[str] = ()) -> None:
        """Add `notes` and `warnings` on the input to every result, whatever its options."""
        self._notes_on_input = [*self._notes_on_input, *notes]
        self.context = self.context.adding(notes, warnings)

    def with_options(self, changes: Mapping[str, Any]) -> "PlateModel":
        """Return the same plate with `changes` to its options, or itself if there are none."""
        if not changes:
            return self
        options = overridden(self._options, changes)
        model = PlateModel(
            self.shape,
            options,
            self._material,
            self._zones,
            self._supports,
            self._in_plane,
            self.units,
        )
        model.remark(self._notes_on_input, self.context.warnings)
        return model

    def warned_of(self, loads: Iterable[Load]) -> "PlateModel":
        """Warn of an absurd gravity among converted `loads`. Return a copy that records it."""
        with recording() as warnings:
            quantities.warn_of_absurd_items(loads, self.units)
        model = copy.copy(self)
        model.remark(warnings=warnings)
        return model

    @property
    def context_of_spectrum(self) -> Context:
        """The context for modes and buckling, which have no use for `moment_tol`."""
        if "moment_tol" not in self._options:
            return self.context
        return self.context.adding(["moment_tol was not used: modes have no moments to report"])

    def context_after(self, layout: Layout) -> Context:
        """Return the context with the note on all that a `layout` moved, loads and cuts too."""
        notes = tuple(note for note in self.context.notes if note not in self.layout.notes)
        return replace(self.context, notes=notes, snap=layout.snap).adding(layout.notes)

    def heal_cases(self, cases: Mapping[str, list[Load]]) -> tuple[Layout, dict[str, list[Load]]]:
        """Heal the loads of all the `cases` together, since they share a mesh.

        Returns:
            The layout with the loads added, and the healed loads of each case.
        """
        all_loads = [
            load
            for name, loads in cases.items()
            for load in quantities.convert_items(loads, self.units, f"case {name!r:.60}: ")
        ]
        layout, healed = heal_items(self.layout, all_loads)
        remaining = iter(healed)
        return layout, {name: [next(remaining) for _ in loads] for name, loads in cases.items()}

    def heal_loads(self, loads: Sequence[Load]) -> tuple[Layout, list[Load]]:
        """Convert and heal `loads`. Return the layout with them added, and the healed loads."""
        return heal_items(self.layout, quantities.convert_items(loads, self.units))

    def request(
        self,
        layout: Layout,
        probes: ArrayLike,
        sections: Sections,
        peak_radius: float | None = None,
    ) -> OutputRequest:
        """Convert and check the user's `probes`, `sections` and `peak_radius` on a `layout`."""
        return OutputRequest.checked(
            self.structure.boundary,
            layout,
            to_numbers(probes, "length", "probes", self.units),
            quantities.convert_sections(sections, self.units),
            to_numbers(peak_radius, "length", "peak_radius", self.units),
        )

    def design_request(self, strips: Strips, punching: Punching | None) -> DesignRequest:
        """Convert the user's `strips` and `punching`, and put them on the plate."""
        converted = [
            to_numbers(strip, "length", f"strip {number}", self.units)
            for number, strip in enumerate(listed(strips), 1)
        ]
        punching = to_numbers(punching, "length", "punching", self.units)
        return DesignRequest.checked(self.structure, converted, punching)

    def problem(self, loads: Loads, edge_data: Edges) -> Problem:
        """Return only the problem that `place_loads` makes of `loads` and `edge_data`."""
        return self.place_loads(loads, edge_data).problem

    def place_loads(self, loads: Loads, edge_data: Edges) -> PlacedLoads:
        """Heal the user's `loads` and `edge_data`, and put them on the plate."""
        forces = as_loads(loads)
        layout, healed = self.heal_loads([*forces, *listed(edge_data)])
        problem = Problem(self.structure, healed[: len(forces)], healed[len(forces) :])
        return PlacedLoads(problem, healed, layout)

    def solve(self, loads: Loads, edge_data: Edges) -> Solution:
        """Solve under `loads` and `edge_data`. Moments count only if `moment_tol` was given."""
        placed = self.place_loads(loads, edge_data)
        wants_moments = self.engine.settings.moment_tol is not None
        (state,) = self.bend([placed.problem], OutputRequest(placed.layout), moments=wants_moments)
        return Solution(state, placed.items)

    def bend(
        self,
        problems: Sequence[Problem],
        request: OutputRequest,
        combinations: Sequence[Sequence[float]] = (),
        *,
        names: Sequence[str] = (),
        moments: bool = True,
        patterns: Patterns | None = None,
        design: DesignRequest | None = None,
        optional: Collection[int] = (),
    ) -> list[SolvedState]:
        """Solve load cases and their combinations on one mesh.

        Args:
            problems: The load cases.
            request: The probes and cuts at which results are wanted.
            combinations: For each combination, a factor on each load case.
            names: What warnings call the cases, and then the combinations.
            moments: Whether the mesh is refined for the moments too.
            patterns: Which of the load cases are bays, and which loadings may lose them.
            design: The design strips and the punching rings.
            optional: The numbers of the loadings under which the plate may float or overturn.

        Returns:
            A state for each case, and then for each combination.
        """
        self.structure.require_held()
        started = time.perf_counter()
        with recording() as warnings:
            answers = self.engine.bend(
                problems,
                combinations,
                probes=request.probes - self.structure.boundary.origin,
                cuts=[cut.path for cut in request.cuts],
                peak_radius=request.peak_radius,
                moments=moments,
                names=names,
                patterns=patterns,
                optional=optional,
            )
        seconds = time.perf_counter() - started

        shared = SharedByCases(answers[0].response.fields.space, self.structure, request, design)
        context = self.context_after(request.layout).adding(warnings=warnings)
        return [
            SolvedState(answer, shared, context.adding(answer.problem.notes), seconds, moments)
            for answer in answers
        ]

    def __str__(self) -> str:
        values = {name: getattr(self.engine.settings, name) for name in SHOWN_OPTIONS}
        parts = [f"{name}={value}" for name, value in values.items() if value is not None]
        parts.append(f"{len(self.structure.boundary.reentrant)} reentrant corners")
        return ", ".join(parts)


def _check_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Refuse unknown options, and drop those that are None."""
    known = list(Options.__annotations__)
    for name in options:
        if name in known:
            continue
        meant = nearest(name, known)
        if name in PLATE_ARGUMENTS:
            advice = f"Give {name} to Plate, as it is created."
        elif meant:
            advice = f"Did you mean {meant}?"
        else:
            advice = f"Options: {', '.join(known)}."
        raise InputError(f"There is no option {name}. {advice}")
    return {name: value for name, value in options.items() if value is not None}


def _is_cross_check(settings: Settings) -> bool:
    return any(method.is_cross_check for method in METHODS if method.name == settings.method)


def _with_default_tol(settings: Settings, polygon: Polygon | None) -> Settings:
    """Solve to a tolerance, unless the user chose a mesh or brought one."""
    wants_tol = polygon is not None or settings.moment_tol is not None
    if wants_tol and settings.chooses_nothing and not _is_cross_check(settings):
        return replace(settings, tol=DEFAULT_TOL)
    return settings


def _refines_given_mesh(settings: Settings, polygon: Polygon | None) -> bool:
    """Tell whether a mesh that came with the domain is used, or only its boundary."""
    has_mesh = polygon is None or polygon.mesh is not None
    is_graded = settings.is_graded(has_mesh=has_mesh) or _is_cross_check(settings)
    return is_graded and not settings.mesh_size


def _notes_on_unused(structure: Structure, settings: Settings) -> list[str]:
    """Name what was given and has no effect."""
    material = structure.material
    method = choose_method(structure, settings)
    notes = []
    if material.is_orthotropic and material.poisson_ratio != USUAL_POISSON_RATIO:
        notes.append("poisson_ratio was not used: the rigidity's d12 stands for it")
    if settings.penalty != Settings.penalty and not method.is_cross_check:
        notes.append("penalty was not used: only the interior penalty method has one")
    if settings.moment_tol and method.is_cross_check:
        notes.append(f"moment_tol was not used: method {method.name} does not estimate moments")
    has_cutoff = settings.cutoff_radius or settings.cutoff_tau
    if has_cutoff and not method.corrects_corners_of(structure):
        notes.append("the cut-off was not used: no corner is corrected")
    return notes
