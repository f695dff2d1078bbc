"""Which files in a folder are ours to replace: those that we wrote, and nobody has changed."""

import hashlib
import json
import re
import struct
from collections.abc import Iterable
from pathlib import Path

from .summaries import Summary
from .tables import RELEASED_PROBE_COLUMNS, csv_text, probe_table

MANIFEST = ".biharm-files.json"
FIELD_FILES = r"fields(-\d+)?\.p?vtu"
_SIGNATURE = "written by biharm_dolfinx, with their SHA-256"

# Release 0.1 kept no manifest. These are its summaries' keys, and the pictures that went with each.
_COMMON = {"format", "method", "degree", "unknowns", "tol", "error_estimate", "converged"}
_COMMON |= {"rigidity", "seconds"}
_BENDING = {"poisson_ratio", "total_load", "compliance", "max_deflection", "max_moment"}
_BENDING |= {"max_stress", "unbounded_moments", "corners", "probes"}
_RELEASED = [
    (_BENDING, ["deflection.png", "moments.png", "mesh.png"]),
    ({"eigenvalues", "frequencies"}, ["modes.png", "mesh.png"]),
    ({"eigenvalues", "loads"}, ["buckling.png", "mesh.png"]),
]


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def manifest_text(files: Iterable[tuple[str, str]]) -> str:
    """From names and digests. A name occurs twice while its file is being replaced."""
    return json.dumps({_SIGNATURE: sorted(set(files))}, indent=1) + "\n"


def our_files(folder: Path) -> dict[str, str]:
    """Their names and digests, with the manifest's own."""
    plain = {path.name: path for path in folder.iterdir() if path.is_file()}
    plain = {name: path for name, path in plain.items() if not path.is_symlink()}
    listed = _listed(plain[MANIFEST]) if MANIFEST in plain else None
    names = {name for name, _ in listed or ()} & plain.keys()
    found = {name: digest(plain[name]) for name in names}
    ours = {name: each for name, each in found.items() if (name, each) in (listed or ())}
    unlisted = _of_the_first_release(plain) + ([] if listed is None else [MANIFEST])
    return ours | {name: digest(plain[name]) for name in unlisted}


def _listed(manifest: Path) -> set[tuple[str, str]] | None:
    try:
        return {(name, each) for name, each in json.loads(manifest.read_bytes())[_SIGNATURE]}
    except (ValueError, KeyError, TypeError):
        return None


def _of_the_first_release(files: dict[str, Path]) -> list[str]:
    """The files that its summary implies, if each looks as that release made it."""
    try:
        text = files["summary.json"].read_text(encoding="ascii")
        summary = json.loads(text)
        keys = summary.keys() - {"units", "notes", "warnings"}
        (pictures,) = (names for own, names in _RELEASED if keys == own | _COMMON)
        if summary["format"] != 1 or text != json.dumps(summary, indent=1) + "\n":
            return []
        arrays = _released_arrays(summary)
        probes = summary.get("probes")
        table = probes and csv_text(probe_table(probes, RELEASED_PROBE_COLUMNS)).encode()
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return []

    def is_ours(name: str, path: Path) -> bool:
        if name in pictures:
            return _is_released_picture(path)
        if name == "probes.csv":
            return path.read_bytes() == table
        return bool(re.fullmatch(FIELD_FILES, name)) and _point_arrays(path) == arrays

    return ["summary.json", *(name for name, path in files.items() if is_ours(name, path))]


def _released_arrays(summary: Summary) -> list[str]:
    if "eigenvalues" in summary:
        return [f"mode_{number + 1}" for number in range(len(summary["eigenvalues"]))]
    return ["deflection", "moment_xx", "moment_yy", "moment_xy"]


def _point_arrays(path: Path) -> list[str]:
    """None for a file that ParaView has saved, which names its version otherwise."""
    head, _, data = path.read_bytes().partition(b"PointData>")
    if b'UnstructuredGrid" version="0.1"' not in head[:200]:
        return []
    return [name.decode() for name in re.findall(rb'Name="(\w+)"', data)]


def _is_released_picture(path: Path) -> bool:
    """It drew with Matplotlib at 130 dots an inch: 7.4 inches wide, or 5.5 for each column."""
    with path.open("rb") as file:
        head = file.read(200)
    dots_a_metre = b"pHYs" + struct.pack(">II", 5118, 5118)
    if not (head.startswith(b"\x89PNG") and b"Matplotlib" in head and dots_a_metre in head):
        return False
    width = int.from_bytes(head[16:20])
    return width in (961, 962) or (width > 1400 and (width + 1) % 715 < 2)
