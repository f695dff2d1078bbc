"""Each command, from its case file and flags to its summary."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from mpi4py import MPI

import numpy as np

from ..accuracy.engine import Engine
from ..api.convergence import rates
from ..api.plate import Plate
from ..arrays import norm
from ..casefile.case import read_case
from ..errors import InputError, finite_points
from ..geometry.boundary import Boundary
from ..options import overridden
from ..output import folder, report
from ..output.report import Rows, Summary
from ..output.view import View
from ..parallel import on_first_rank
from ..planning.domain import prepare
from ..problem.loads import Pressure, checked_field
from ..problem.material import Material
from ..results.solution import off_the_plate
from .arguments import SOLVER_FLAGS


class Run:
    """A case with the flags laid over it. Everything here is collective."""

    def __init__(self, flags: Namespace, comm: MPI.Comm, warned: list[str]) -> None:
        self.flags, self.comm, self._warned = flags, comm, warned
        self.notes: list[str] = []
        reading = {name: getattr(flags, name) for name in ("layer", "part", "arc_segments")}
        self.case = on_first_rank(comm, lambda: read_case(flags.input, **reading))

    def options(self) -> dict[str, Any]:
        given = {name: getattr(self.flags, name, None) for name in SOLVER_FLAGS}
        options = overridden(self.case.settings, {k: v for k, v in given.items() if v is not None})
        pairs = (option.partition("=") for option in self.flags.petsc or [])
        petsc_options = {name: value or None for name, _, value in pairs}
        return {**options, "petsc_options": petsc_options, "comm": self.comm}

    def material(self) -> Material:
        material = self.case.material or Material()
        if material.thickness is None:
            self.notes.append(f"no material given, so D = 1 and ν = {material.poisson_ratio:g}")
        return material

    def loads(self) -> list[Any]:
        if self.flags.load is not None:
            return [Pressure(checked_field(self.flags.load, "--load"))]
        if not self.case.loads and not self.case.edges:
            self.notes.append("no load given, so the pressure is f = 1")
            return [Pressure(1.0)]
        return list(self.case.loads)

    def plate(self) -> Plate:
        return Plate(self.case.domain, **asdict(self.material()), **self.options())

    def check_output(self) -> None:
        if self.flags.output is not None:
            folder.check_writable(self.flags.output, self.comm)

    def finished(self, summary: Summary, view: View | None = None) -> Summary:
        summary = {**summary, "units": self.case.domain.units, "notes": self.notes}
        summary["warnings"] = list(self._warned)
        if view is not None and self.flags.output is not None:
            folder.write_results(self.flags.output, summary, view)
        return summary


def solve(run: Run) -> tuple[Summary, Rows]:
    plate, loads = run.plate(), run.loads()
    probes = finite_points(run.flags.probe or run.case.probes, "--probe")
    boundary = plate._engine.domain.boundary
    for probe in probes[~boundary.holds(probes - boundary.origin)]:
        raise off_the_plate(probe)
    run.check_output()
    bending = plate.bend(loads, edge_data=run.case.edges)
    summary = run.finished(bending.summary(probes), bending._view)
    return summary, report.bending_rows(summary)


def spectrum(run: Run) -> tuple[Summary, Rows]:
    plate, vibrates = run.plate(), run.flags.command == "modes"
    run.check_output()
    result = plate.modes(run.flags.n) if vibrates else plate.buckling(run.flags.n)
    summary = result.summary()
    if vibrates and summary["frequencies"] is None:
        run.notes.append("no density given, so there are no frequencies")
    summary = run.finished(summary, result._view)
    return summary, report.spectrum_rows(summary)


def converge(run: Run) -> tuple[Summary, Rows]:
    options = run.options()
    if "levels" not in options:
        raise InputError("converge needs to know the finest level. Give --levels J.")
    engine = Engine.from_options(run.case.domain, options)
    levels = rates(engine, run.loads(), run.case.edges, run.material())
    summary = report.strict(
        {"method": engine.settings.method, "levels": [asdict(x) for x in levels]}
    )
    summary = run.finished(summary)
    return summary, report.convergence_rows(summary)


def inspect(run: Run) -> tuple[Summary, Rows]:
    polygon = run.case.domain
    boundary: Boundary = prepare(polygon, None, run.comm, keep_mesh=False).boundary
    sides = np.stack([boundary.points, boundary.ends], axis=1) + boundary.origin
    corners = [
        {"at": sides[i, 0], "angle": np.degrees(boundary.angles[i])} for i in boundary.reentrant
    ]
    found = {
        "extent": [polygon.outline.min(axis=0), polygon.outline.max(axis=0)],
        "area": polygon.area,
        "sides": len(sides),
        "holes": len(polygon.holes),
        "cells": polygon._mesh and len(polygon._mesh.cells),
        "corners": corners,
        "supports": {
            "hinged_length": norm(boundary.steps[~boundary.clamped]).sum(),
            "clamped": sides[boundary.clamped],
        },
    }
    summary = run.finished(report.strict(found))
    return summary, report.inspection_rows(summary)


COMMANDS: dict[str, Callable[[Run], tuple[Summary, Rows]]] = {
    "solve": solve,
    "converge": converge,
    "modes": spectrum,
    "buckling": spectrum,
    "inspect": inspect,
}
