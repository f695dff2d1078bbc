"""Carry out each command that needs DOLFINx, through the package's Python interface.

A command reads its input on the first rank, builds a `Plate`, calls one of its methods, and writes
any files. It returns a summary, which `main` prints as JSON or as text. All of this is collective.
"""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mpi4py import MPI

from ..errors import InputError
from ..io.case.drawing_survey import read_to_inspect
from ..io.case.reader import DEFAULT_CASE, read_case
from ..output import text
from ..output.summaries import Summary, to_strict_json
from ..output.text import Rows
from ..parallel import on_first_rank
from .arguments import READING_FLAGS, given_flags
from .run import Run, split_edge_data


def carry_out(flags: Namespace, warned: list[str]) -> tuple[Summary, Callable[[Summary], Rows]]:
    """Run the command that the flags name, on all ranks. Collective.

    Args:
        flags: The parsed command line.
        warned: The warnings given so far. The caller adds to this list as the run goes on.

    Returns:
        The summary, and the function that turns it into rows of text.

    Raises:
        InputError: If the input or the flags cannot be used.
    """
    comm = MPI.COMM_WORLD
    reading_options = given_flags(flags, READING_FLAGS)
    if flags.command == "inspect":
        path = Path(flags.input)
        inspected, layers = on_first_rank(comm, lambda: read_to_inspect(path, reading_options))
        if inspected is None:
            return _list_layers(layers, flags), text.inspection_rows
        return _inspect(Run(inspected, flags, comm, warned), layers), text.inspection_rows
    analyse, to_rows = _ANALYSES[flags.command]
    case = on_first_rank(comm, lambda: read_case(flags.input, **reading_options))
    return analyse(Run(case, flags, comm, warned)), to_rows


def _solve(run: Run) -> Summary:
    case = run.case
    flags = run.flags
    plate = run.build_plate()
    load_cases, combinations = run.choose_loading()
    if flags.probe and len(case.probes):
        run.notes.append("--probe stands in place of the case's probes.")
    requests: dict[str, Any] = {
        "probes": flags.probe or case.probes,
        "sections": case.sections,
        "strips": case.strips,
        "punching": case.punching,
        "peak_radius": case.peak_radius,
    }
    if flags.output is not None:
        # A folder that cannot be written is refused before the solve, not after it.
        plate.check_output(flags.output, has_probes=len(requests["probes"]) > 0)

    if flags.case is None and flags.load is None and case.envelopes:
        requests["envelopes"] = case.envelopes
    elif case.envelopes:
        run.notes.append("--case and --load solve one loading, so [envelopes] was not used.")

    # Only the results of load cases have an envelope, which patterns need.
    has_pattern = any(
        getattr(load, "pattern", None) for loads in load_cases.values() for load in loads
    )
    has_cases = combinations or list(load_cases) != [DEFAULT_CASE]
    if flags.case is None and (has_cases or has_pattern or "envelopes" in requests):
        return _report(run, plate.bend_cases(load_cases, combinations, **requests))
    if combinations:
        factors = combinations[flags.case]
        solution = plate.bend_combination(load_cases, factors, name=flags.case, **requests)
    else:
        loads, edge_data = split_edge_data(load_cases)
        solution = plate.bend(loads, edge_data=edge_data, **requests)
    return _report(run, solution, case_name=flags.case)


def _find_spectrum(run: Run) -> Summary:
    flags = run.flags
    plate = run.build_plate()
    run.note_unused(solves_loads=False)
    if flags.output is not None:
        plate.check_output(flags.output, flags.command, has_probes=False)
    if flags.command == "buckling":
        return _report(run, plate.buckling(flags.n))
    modes = plate.modes(flags.n)
    material = run.case.material
    has_ply_density = any(ply.density for ply in material.get("plies", ()))
    if not material.keys() & {"density", "mass_per_area"} and not has_ply_density:
        run.notes.append("no density given, so there are no frequencies")
    return _report(run, modes)


def _converge(run: Run) -> Summary:
    if "levels" not in run.solver_options():
        raise InputError("converge needs to know the finest level. Give --levels J.")
    plate = run.build_plate()
    load_cases, _ = run.choose_loading()
    loads, edge_data = split_edge_data(load_cases)
    run.note_unused(solves_loads=True)
    return _report(run, plate.converge(loads, edge_data=edge_data))


def _report(run: Run, result: Any, case_name: str | None = None) -> Summary:
    """Write a result's files if --output asks for them, and return its completed summary."""
    summary = result.summary()
    extra = run.extra_summary(summary)
    if case_name is not None:
        extra["case"] = case_name
    if getattr(run.flags, "output", None) is not None:
        result.write(run.flags.output, extra=extra)
    return summary | extra


def _inspect(run: Run, layers: list[Summary]) -> Summary:
    case = run.case
    plate = run.build_plate()
    summary = plate.inspect(case.loads, probes=case.probes, sections=case.sections)
    extra = run.extra_summary(summary) | {"layers": layers}
    if run.flags.output is not None:
        plate.write(
            run.flags.output, case.loads, probes=case.probes, sections=case.sections, extra=extra
        )
    return summary | extra


def _list_layers(layers: list[Summary], flags: Namespace) -> Summary:
    """Summarise a drawing from which no plate could be read. Only its layers are known."""
    notes = ["No one layer makes a plate. Name those that do with --layer A,B."]
    if flags.output is not None:
        notes.append("There is no model to draw, so --output wrote nothing.")
    unknown = ("extent", "area", "sides", "holes", "cells", "corners", "supports", "units")
    return to_strict_json(
        dict.fromkeys(unknown) | {"layers": layers, "notes": notes, "warnings": []}
    )


# For each command, the function that runs it and the one that lays out its summary as text.
_ANALYSES: dict[str, tuple[Callable[[Run], Summary], Callable[[Summary], Rows]]] = {
    "solve": (_solve, text.bending_rows),
    "converge": (_converge, text.convergence_rows),
    "modes": (_find_spectrum, text.spectrum_rows),
    "buckling": (_find_spectrum, text.spectrum_rows),
}
