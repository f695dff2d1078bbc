"""`Plate`: a plate with a material and supports, for bending, vibration and buckling."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, recording, warn
from ..model.design import Punching
from ..model.fields import Field
from ..model.healing import describe_moves
from ..model.items import Zone
from ..model.items.base import Load, Support
from ..model.laminate import Ply
from ..model.material import USUAL_POISSON_RATIO, Material, Rigidity, ShearStiffness
from ..model.membrane_forces import InPlane
from ..model.problem import Problem
from ..model.structure import listed
from ..output import text
from ..output.folder import check_writable
from ..output.summaries import Summary, add_extra_entries
from ..output.view import Analysis, View
from ..parallel import collective_errors
from ..recovery.output_request import Sections
from ..results import inspection, validity
from ..results.bending import Bending
from ..results.case_plan import CasePlan, Envelopes
from ..results.cases import Cases
from ..results.context import Extra
from ..results.design import Strips
from ..results.modes import Buckling, Modes
from ..units import Units
from . import quantities
from .arguments import DomainLike, Edges, Loads, Options
from .convergence import Levels, measure_rates
from .load_cases import check_cases, check_combinations, loads_of_case, place_case
from .model import PlateModel
from .quantities import UnitsLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Plate:
    """A flat, elastic plate, in any consistent units. Everything here is collective.

    Args:
        domain: A `Polygon`, a `Circle`, the path of a geometry file, or a DOLFINx mesh.
        thickness: A number, a formula in x and y, or a callable. With neither this nor
            `rigidity`, the flexural rigidity D is 1.
        youngs_modulus: Young's modulus E, which goes with the thickness.
        poisson_ratio: Poisson's ratio ν.
        density: Mass per volume, for self-weight and frequencies.
        rigidity: D, or an orthotropic `Rigidity`, in place of the thickness and the modulus.
        mass_per_area: In place of the density.
        thermal_expansion: Strain per degree, for a `TemperatureDifference`.
        shear_factor: With `theory="thick"`, the κ in the shear stiffness κ G t. The default is 5/6.
        shear_stiffness: That stiffness itself, as a force per length: one number, or one for each
            axis of the `rigidity`.
        plies: A laminate from the top down, which gives the rigidity, the shear stiffness and the
            mass.
        supports: The supports inside the plate, such as `Column`, `Wall` and `Foundation`.
        beams: The beams, which stiffen the plate along lines.
        joints: The lines that pass shear, and little or no moment.
        masses: The masses that are added to the plate's own.
        zones: The parts that have a section of their own.
        in_plane: The membrane forces (xx, yy, xy) per length, with compression positive.
        units: What bare numbers and results mean, such as `Units("m", "kN")` or `("m", "kN")`.
            Any value with a dimension, here or in a later call, may then be a Pint quantity or
            text such as "225 mm". If this is left out and an argument holds a Pint quantity, the
            units are newtons and the domain's own unit of length, or else metres.
        **options: The keywords of `Solver`, such as `free` and `tol`. Each method takes them too,
            for that call alone.

    Raises:
        InputError: If an argument cannot be used. The message names it.
    """

    def __init__(
        self,
        domain: DomainLike,
        thickness: Field | None = None,
        youngs_modulus: float | None = None,
        poisson_ratio: float = USUAL_POISSON_RATIO,
        density: float | None = None,
        *,
        rigidity: Rigidity | float | None = None,
        mass_per_area: float | None = None,
        thermal_expansion: float | None = None,
        shear_factor: float | None = None,
        shear_stiffness: ShearStiffness | None = None,
        plies: Sequence[Ply] | None = None,
        supports: Sequence[Support] | Support = (),
        beams: Sequence[Support] | Support = (),
        joints: Sequence[Support] | Support = (),
        masses: Sequence[Support] | Support = (),
        zones: Sequence[Zone] | Zone = (),
        in_plane: InPlane | None = None,
        units: UnitsLike | None = None,
        **options: Unpack[Options],
    ) -> None:
        section = {
            "thickness": thickness,
            "youngs_modulus": youngs_modulus,
            "poisson_ratio": poisson_ratio,
            "density": density,
            "rigidity": rigidity,
            "mass_per_area": mass_per_area,
            "thermal_expansion": thermal_expansion,
            "shear_factor": shear_factor,
            "shear_stiffness": shear_stiffness,
            "plies": plies,
        }
        parts: list[Support] = [*listed(supports), *listed(beams), *listed(joints), *listed(masses)]
        zones = listed(zones)
        others = [*section.values(), parts, zones, in_plane, *options.values()]
        with recording() as warnings:
            shape, units, notes = quantities.settle_units(
                domain, units, others, options.get("comm")
            )
            material = Material(**quantities.convert_section(section, units))
            self._model = PlateModel(shape, options, material, zones, parts, in_plane, units)
            with collective_errors(self._model.comm):
                validity.warn_if_thick(self._model.structure)
        self._model.remark(notes, warnings)

    @property
    def units(self) -> Units | None:
        """The units of bare numbers and of results, or None if the plate has none."""
        return self._model.units

    @property
    def rigidity(self) -> float:
        """D = E t³ / 12 (1 - ν²), or NaN if the thickness varies or the plate is orthotropic."""
        return self._model.structure.material.rigidity or math.nan

    def bend(
        self,
        loads: Loads = (),
        *,
        edge_data: Edges = None,
        probes: ArrayLike = (),
        sections: Sections = (),
        strips: Strips = (),
        punching: Punching | None = None,
        peak_radius: float | None = None,
        **options: Unpack[Options],
    ) -> Bending:
        """Solve for one set of loads.

        Args:
            loads: One load or a list of them. A bare number, formula or callable is a pressure.
            edge_data: An `EdgeData` with prescribed values on the boundary, or a list of them.
            probes: Points, of shape (n, 2). The mesh is refined for the moments and shear there,
                and summaries report them.
            sections: Section cuts, likewise: paths, or names with paths.
            strips: A `Strip` or a list of them, along which moment and shear are totalled.
            punching: A `Punching`, for the shear across a ring round each column.
            peak_radius: How far from singular points the largest sagging and hogging moments are
                sought. The default is the thickness.
            **options: The keywords of `Solver`, for this call alone.

        Returns:
            The deflection, moments, shear, stress and reactions.
        """
        if isinstance(loads, Mapping):
            raise InputError("bend takes one load or a list. For named cases, use bend_cases.")
        model = self._model.with_options(options)
        placed = model.place_loads(loads, edge_data)
        model = model.warned_of(placed.items)
        request = model.request(placed.layout, probes, sections, peak_radius)
        design = model.design_request(strips, punching)
        (state,) = model.bend([placed.problem], request, design=design)
        return Bending(validity.checked(state), placed.items)

    def bend_cases(
        self,
        cases: Mapping[str, Loads],
        combinations: Mapping[str, Mapping[str, float]] | None = None,
        *,
        envelopes: Envelopes | None = None,
        edge_data: Edges = None,
        probes: ArrayLike = (),
        sections: Sections = (),
        strips: Strips = (),
        punching: Punching | None = None,
        peak_radius: float | None = None,
        **options: Unpack[Options],
    ) -> Cases:
        """Solve named load cases and their combinations, on one mesh and one factorisation.

        Args:
            cases: The loads of each case, by its name. They may include `EdgeData`.
            combinations: For each combination, by its name, the factor on each of its cases.
            envelopes: For each further envelope, by its name, its combinations or cases.
            edge_data: Prescribed values on the boundary, which join the case "default".
            probes: Points at which results are wanted, as for `bend`.
            sections: Section cuts, as for `bend`.
            strips: Design strips, as for `bend`.
            punching: The rings round the columns, as for `bend`.
            peak_radius: How far from singular points peaks are sought, as for `bend`.
            **options: The keywords of `Solver`, for this call alone.

        Returns:
            A `Bending` for each case and each combination, their total, and the envelopes.
        """
        model = self._model.with_options(options)
        layout, loads = model.heal_cases(check_cases(cases, edge_data))
        model = model.warned_of(chain.from_iterable(loads.values()))
        request = model.request(layout, probes, sections, peak_radius)
        design = model.design_request(strips, punching)
        factors = check_combinations(combinations, loads)
        problems = [place_case(model.structure, loads[case], case) for case in loads]
        plan = CasePlan(model.structure, loads, factors, envelopes)
        problems += [bay.problem for bay in plan.bays]
        states = model.bend(
            problems,
            request,
            plan.rows,
            names=plan.names,
            patterns=plan.patterns,
            design=design,
            optional=plan.optional,
        )
        return Cases(plan, states)

    def bend_combination(
        self,
        cases: Mapping[str, Loads],
        factors: Mapping[str, float],
        *,
        name: str = "combination",
        probes: ArrayLike = (),
        sections: Sections = (),
        strips: Strips = (),
        punching: Punching | None = None,
        peak_radius: float | None = None,
        **options: Unpack[Options],
    ) -> Bending:
        """Solve one combination alone. The mesh and the warnings are for it, not for its cases.

        Args:
            cases: The loads of each case, by its name.
            factors: The factor on each case that takes part.
            name: What results and warnings call the combination.
            probes: Points at which results are wanted, as for `bend`.
            sections: Section cuts, as for `bend`.
            strips: Design strips, as for `bend`.
            punching: The rings round the columns, as for `bend`.
            peak_radius: How far from singular points peaks are sought, as for `bend`.
            **options: The keywords of `Solver`, for this call alone.

        Returns:
            The deflection, moments, shear, stress and reactions under the combination.
        """
        model = self._model.with_options(options)
        layout, loads = model.heal_cases(check_cases(cases))
        model = model.warned_of(chain.from_iterable(loads.values()))
        request = model.request(layout, probes, sections, peak_radius)
        design = model.design_request(strips, punching)
        factors = check_combinations({name: factors}, loads)[name]
        problems = [place_case(model.structure, loads[case], case) for case in factors]
        combination = Problem.combined(problems, np.array(list(factors.values())))
        (state,) = model.bend([combination], request, names=[name], design=design)
        parts = {case: (factor, loads[case]) for case, factor in factors.items()}
        return Bending(validity.checked(state, name), (), parts, name)

    def modes(self, n: int = 6, **options: Unpack[Options]) -> Modes:
        """Find the lowest natural modes of vibration.

        Args:
            n: How many, up to 200. Rigid motions count among them.
            **options: The keywords of `Solver`, for this call alone.

        Returns:
            Their frequencies and shapes.
        """
        model = self._model.with_options(options)
        return Modes(model.engine, n, model.context_of_spectrum)

    def buckling(self, n: int = 3, **options: Unpack[Options]) -> Buckling:
        """Find the lowest factors on `in_plane` at which the plate buckles.

        Without `in_plane`, the forces are equal compression in every direction.

        Args:
            n: How many, up to 200.
            **options: The keywords of `Solver`, for this call alone.

        Returns:
            The buckling loads and their shapes.
        """
        model = self._model.with_options(options)
        model.structure.require_held()
        return Buckling(model.engine, n, model.context_of_spectrum)

    def converge(
        self, loads: Loads = 1.0, *, edge_data: Edges = None, **options: Unpack[Options]
    ) -> Levels:
        """Measure the paper's convergence rates, as the function `converge` does.

        Args:
            loads: One load or a list of them.
            edge_data: An `EdgeData` with prescribed values on the boundary, or a list of them.
            **options: The keywords of `Solver`. `levels` must be among them, or the plate's own.

        Returns:
            A row for each level, from 0.
        """
        return measure_rates(self._model.with_options(options), loads, edge_data)

    def inspect(
        self,
        loads: Loads | Mapping[str, Loads] = (),
        *,
        probes: ArrayLike = (),
        sections: Sections = (),
    ) -> Summary:
        """Return the plate as it was understood: what `biharm inspect --json` prints.

        Args:
            loads: Loads, or load cases by name. The note on healing then counts their moves too.
            probes: Points, whose moves it counts likewise.
            sections: Section cuts, whose moves it counts likewise. A probe or a cut that a solve
                would refuse gets a warning.
        """
        model = self._model
        layout = model.layout
        if not isinstance(loads, Mapping):
            layout, _ = model.heal_loads(loads_of_case(loads))
        elif loads:
            layout, _ = model.heal_cases(check_cases(loads))
        with recording() as warnings:
            try:
                layout = model.request(layout, probes, sections).layout
            except InputError as error:
                # The plate can still be described, which helps to find where the point belongs.
                warn(str(error))
        context = model.context_after(layout).adding(warnings=warnings)
        return inspection.summary(model.structure, model.shape, context)

    def plot(
        self,
        loads: Loads | Mapping[str, Loads] = (),
        *,
        probes: ArrayLike = (),
        sections: Sections = (),
    ) -> "Figure | None":
        """Draw the plate with its supports, without solving it.

        Args:
            loads: Loads to draw too, or load cases by name.
            probes: Points to mark.
            sections: Section cuts to mark.

        Returns:
            A Matplotlib figure on rank 0, and None on the other ranks.
        """
        from ..output import show

        return show.plot(self._view(loads, probes, sections, None), "model", self._model.comm)

    def write(
        self,
        folder: str | os.PathLike[str],
        loads: Loads | Mapping[str, Loads] = (),
        *,
        probes: ArrayLike = (),
        sections: Sections = (),
        extra: Extra = None,
    ) -> None:
        """Write the picture of `plot`, the summary of `inspect` and a report, without solving.

        Args:
            folder: Where to write. Files of an earlier run in it are replaced.
            loads: Loads to show too, or load cases by name.
            probes: Points to mark.
            sections: Section cuts to mark.
            extra: Keys to lay over the summary, such as a title.
        """
        from ..output import show

        show.write(self._view(loads, probes, sections, extra), folder, self._model.comm)

    def check_output(
        self,
        folder: str | os.PathLike[str],
        analysis: Analysis = "solve",
        *,
        has_probes: bool = True,
    ) -> None:
        """Refuse, before a long run, a folder that its results could not be written to.

        Args:
            folder: The folder.
            analysis: "solve", "modes", "buckling" or "inspect", which says what will be written.
            has_probes: Whether a table of probes will be written.

        Raises:
            InputError: If the folder is not writable, or holds others' files of the same names.
        """
        check_writable(folder, self._model.comm, analysis, has_probes=has_probes)

    def _view(
        self,
        loads: Loads | Mapping[str, Loads],
        probes: ArrayLike,
        sections: Sections,
        extra: Extra,
    ) -> View:
        structure = self._model.structure
        layout = self._model.layout
        cases: dict[str, list[Load]] = {}
        unnamed: list[Load] = []
        # Placing the loads checks them, with the same messages as a solve would give.
        if not isinstance(loads, Mapping):
            layout, unnamed = self._model.heal_loads(loads_of_case(loads))
            place_case(structure, unnamed)
        elif loads:
            layout, cases = self._model.heal_cases(check_cases(loads))
            for name, case_loads in cases.items():
                place_case(structure, case_loads, name)
        request = self._model.request(layout, probes, sections)
        context = self._model.context_after(request.layout)
        summary = add_extra_entries(
            inspection.summary(structure, self._model.shape, context), extra
        )
        view = inspection.view(structure, summary, request, unnamed, cases)
        return replace(view, moved=describe_moves(request.layout, structure.boundary))

    def __repr__(self) -> str:
        rigidity = "" if math.isnan(self.rigidity) else f"D={self.rigidity:.6g}, "
        return f"<Plate: {rigidity}{self._model}>"

    def _repr_html_(self) -> str:
        return text.format_html(text.inspection_rows(self.inspect()))
