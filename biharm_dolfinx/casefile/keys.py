"""The tables and keys of a case file, and the type of value that each key takes."""

from collections.abc import Callable
from typing import Any

from ..errors import InputError, finite_number
from ..formats.source import naming
from ..geometry.polygon import FREE_EDGES
from ..spelling import nearest, suggestion

FORMAT = 1

type Table = dict[str, Any]
type Check = Callable[[Any, str], object]


def _text(value: object, key: str) -> None:
    if not isinstance(value, str):
        raise InputError(f"{key} must be text in quotes, not {value!r:.60}.")


def _whole(value: object, key: str) -> None:
    if not isinstance(value, int) or isinstance(value, bool):
        raise InputError(f"{key} must be a whole number, not {value!r:.60}.")


def _field(value: object, key: str) -> None:
    if not isinstance(value, str):
        finite_number(value, key)


def _coordinates(value: object, key: str) -> None:
    """Lists of numbers: numpy would take true, or text, for a number too."""
    if not isinstance(value, list):
        raise InputError(f"{key} must be a list of coordinates in brackets, not {value!r:.60}.")
    pending = list(value)
    while pending:
        item = pending.pop()
        if isinstance(item, list):
            pending += item
        else:
            finite_number(item, f"Each coordinate in {key}")


def _stretches(value: object, key: str) -> None:
    if not isinstance(value, str):
        _coordinates(value, key)


_KEYS: dict[str, dict[str, Check]] = {
    "domain": {
        **dict.fromkeys(("outline", "holes"), _coordinates),
        **dict.fromkeys(("file", "layer", "units"), _text),
        **dict.fromkeys(("part", "arc_segments"), _whole),
        "clamped": _stretches,
    },
    "material": dict.fromkeys(
        ("thickness", "youngs_modulus", "poisson_ratio", "density"), finite_number
    ),
    "load": {
        "pressure": _field,
        **dict.fromkeys(("force", "line_force", "gravity"), finite_number),
        **dict.fromkeys(("region", "at", "along"), _coordinates),
    },
    "edge": {
        **dict.fromkeys(("deflection", "laplacian", "moment", "slope"), _field),
        "along": _stretches,
    },
    "solver": {
        "method": _text,
        **dict.fromkeys(("degree", "levels", "layers"), _whole),
        **dict.fromkeys(
            ("tol", "kappa", "mesh_size", "penalty", "cutoff_radius", "cutoff_tau"), finite_number
        ),
    },
    "output": {"probes": _coordinates},
}
_REPEATED = ("load", "edge")
_HEADINGS = {name: f"[[{name}]]" if name in _REPEATED else f"[{name}]" for name in _KEYS}
# What engineers write, too unlike the key for spelling to find it.
_SYNONYMS = {
    "e": "youngs_modulus",
    "nu": "poisson_ratio",
    "rho": "density",
    "t": "thickness",
    "h": "thickness",
    "f": "pressure",
    "q": "pressure",
    "tolerance": "tol",
    "fixed": "clamped",
    "vertices": "outline",
}


def checked_tables(document: Table) -> Table:
    """Every table, empty if the file lacks it. Loads and edges are lists of tables."""
    version = document.get("format", FORMAT)
    _whole(version, "format")
    if version != FORMAT:
        raise InputError(
            f"The case file has format = {version}, and this version reads format {FORMAT}. "
            + ("Upgrade biharm-dolfinx to a newer one." if version > FORMAT else "Correct it.")
        )
    for name in document:
        if name not in (*_KEYS, "format"):
            raise _unknown(name, None)
    if "domain" not in document:
        raise InputError("There is no [domain]. Add one, with an outline or a file.")
    tables: Table = {}
    for name in _KEYS:
        value = document.get(name, [] if name in _REPEATED else {})
        entries = value if isinstance(value, list) and name in _REPEATED else [value]
        for number, entry in enumerate(entries, 1):
            if not isinstance(entry, dict):
                raise InputError(f"{name} must be a table. Put its keys under {_HEADINGS[name]}.")
            with naming(f"{name} {number}" if name in _REPEATED else _HEADINGS[name]):
                _check_entry(entry, name)
        tables[name] = entries if name in _REPEATED else value
    return tables


def _check_entry(entry: Table, table: str) -> None:
    for key, value in entry.items():
        if key not in _KEYS[table]:
            raise _unknown(key, table)
        _KEYS[table][key](value, key)


def _unknown(key: str, table: str | None) -> InputError:
    """For a key under `table`, or at the top of the file."""
    if key.lower().startswith("free"):
        return InputError(FREE_EDGES)
    here = [*_KEYS, "format"] if table is None else list(_KEYS[table])
    homes = {each: f"under {_HEADINGS[name]}" for name in reversed(_KEYS) for each in _KEYS[name]}
    homes["format"] = "at the top of the file"
    meant = _SYNONYMS.get(key.lower()) or nearest(key, [*here, *homes])
    if meant is None or meant in here:
        advice = suggestion(meant or key, here)
    elif meant == key:
        advice = f"It belongs {homes[meant]}."
    else:
        advice = f"Did you mean {meant!r}, {homes[meant]}?"
    return InputError(f"Unknown key {key!r:.60}. {advice}")
