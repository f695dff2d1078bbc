"""A case: the plate, its material and loads, and what to compute."""

import os
import re
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..arrays import Floats
from ..errors import InputError, finite_points
from ..formats.domain import as_path, read_geometry
from ..formats.request import Request
from ..formats.source import naming, read_text
from ..geometry.polygon import Polygon, checked_stretches
from ..problem.loads import EdgeData, LineLoad, Load, PointLoad, Pressure, SelfWeight
from ..problem.material import Material
from .keys import Table, checked_tables

# The key that tells the kind of load, then the load and the key that places it.
_LOADS: dict[str, tuple[Any, str | None]] = {
    "pressure": (Pressure, "region"),
    "force": (PointLoad, "at"),
    "line_force": (LineLoad, "along"),
    "gravity": (SelfWeight, None),
}


@dataclass(frozen=True, eq=False)
class Case:
    """`settings` has only the solver options that the file gives."""

    domain: Polygon
    material: Material | None = None
    loads: tuple[Load, ...] = ()
    edges: tuple[EdgeData, ...] = ()
    probes: Floats = field(default_factory=lambda: np.empty((0, 2)))
    settings: dict[str, Any] = field(default_factory=dict)


def read_case(
    path: str | os.PathLike[str],
    *,
    layer: str | None = None,
    part: int | None = None,
    arc_segments: int | None = None,
) -> Case:
    """Read a case file, or a geometry file alone. The arguments override the file."""
    file = as_path(path)
    given = {"layer": layer, "part": part, "arc_segments": arc_segments}
    reading: Table = {name: value for name, value in given.items() if value is not None}
    if file.suffix.lower() != ".toml":
        return Case(read_geometry(file, **reading))
    with naming(file):
        tables = checked_tables(_document(file))
        with naming("[material]"):
            material = Material(**tables["material"]) if tables["material"] else None
        loads = tuple(_load(n, entry, material) for n, entry in enumerate(tables["load"], 1))
        edges = tuple(_edge(n, entry) for n, entry in enumerate(tables["edge"], 1))
        with naming("[output]"):
            probes = finite_points(tables["output"].get("probes", []), "probes")
        with naming("[domain]"):
            domain = _domain(tables["domain"] | reading, file.parent)
    return Case(domain, material, loads, edges, probes, tables["solver"])


def _document(file: Path) -> Table:
    text = read_text(file, limits.CASE_FILE_BYTES)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("Its brackets nest too deeply for a case file. Check them.") from None
    except ValueError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip() if found else ""
        shown = f", in {line!r:.80}" if line else ""
        raise InputError(f"This is not valid TOML: {error}{shown}. {_advice(line)}") from None


def _advice(line: str) -> str:
    if "\\" in line:
        return "Write paths with forward slashes."
    if re.search("[“”‘’„]", line):
        return 'Use straight quotes: ".'
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write decimals with a point."
    if re.fullmatch(r"\[\s*(load|edge)\s*\]", line):
        return f"Start each entry with [{line}]."
    return "Give each key once, put formulas and names in quotes, and write 0.5, not .5."


def _domain(table: Table, folder: Path) -> Polygon:
    if ("outline" in table) == ("file" in table):
        raise InputError('Give either outline = [[x, y], ...] or file = "...", and not both.')
    reading = {name: table[name] for name in ("layer", "part", "arc_segments") if name in table}
    if "file" in table:
        if "holes" in table:
            raise InputError("holes goes with outline. With a file, draw the holes in that file.")
        polygon = read_geometry(folder / table["file"].replace("\\", "/"), **reading)
    else:
        request = Request(**reading)
        if request.layer is not None or request.part not in (None, 1):
            raise InputError("layer and part choose from a file, and this case has an outline.")
        polygon = Polygon(table["outline"], table.get("holes"))
    if "clamped" in table:
        polygon.clamped = checked_stretches(table["clamped"], "clamped")
    polygon.units = table.get("units", polygon.units)
    return polygon


def _load(number: int, entry: Table, material: Material | None) -> Load:
    with naming(f"load {number}"):
        kinds = [key for key in entry if key in _LOADS]
        if len(kinds) != 1:
            raise InputError(f"Give exactly one of {', '.join(_LOADS)} in each [[load]].")
        kind = kinds[0]
        load, placing = _LOADS[kind]
        for key in set(entry) - {kind, placing}:
            owner = next(name for name, (_, its) in _LOADS.items() if its == key)
            raise InputError(f"{key} goes with {owner}, not with {kind}.")
        if placing not in (*entry, "region", None):
            raise InputError(f"{kind} needs {placing}, to say where it acts.")
        if kind == "gravity" and (material is None or material.density is None):
            raise InputError("Self-weight needs a density. Add it to [material].")
        return load(**entry)


def _edge(number: int, entry: Table) -> EdgeData:
    with naming(f"edge {number}"):
        return EdgeData(**entry)
