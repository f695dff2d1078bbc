"""How time and memory grow with a job's size, and with the ranks."""

import json
import sys
from typing import Any

from .processes import run
from .tables import table

# Each job's title, its sizes, and the size for a quick check.
type Growth = dict[str, tuple[str, tuple[int, ...], int]]

STRUCTURES: Growth = {
    "columns": ("Columns, with an opening for every ten, `tol=1e-4`", (25, 100), 12),
    "round_holes": ("Free round holes, `tol=1e-4`", (25, 100), 4),
    "corners": ("Reentrant corners of hinged holes, `tol=1e-4`", (75, 300), 12),
    "hinged_polygon": ("Vertices of a hinged regular polygon, `tol=1e-4`", (500, 2000), 50),
    "clamped_polygon": ("Vertices of a clamped one, `tol=1e-4`", (125, 500), 25),
}
LOADS: Growth = {
    "point_loads": ("Point loads", (100, 1000), 10),
    "patches": ("Patch loads", (50, 500), 5),
    "cases": ("Cases that share ten loads, `tol=1e-4`", (1, 10), 10),
}
EIGENPROBLEMS: Growth = {
    "strip_buckling": ("Aspect of a hinged strip, 3 buckling loads", (50, 100, 200), 50),
    "strip_modes": ("Aspect of a hinged strip, 6 modes", (250, 1000), 50),
    "modes": ("Modes of the L-shape", (50, 200), 10),
}


def _job(name: str, size: int, ranks: int = 1, rounds: int = 1) -> dict[str, Any]:
    launcher = ("mpirun", "-bind-to", "core", "-n", str(ranks)) if ranks > 1 else ()
    command = (*launcher, sys.executable, "-m", "benchmarks.jobs", name, str(size))
    results = [json.loads(run(*command).output) for _ in range(rounds)]
    return min(results, key=lambda result: result["seconds"])


def _cost(result: dict[str, Any]) -> list[str]:
    seconds = f"{result['seconds']:.{2 if result['seconds'] < 10 else 1}f} s"
    return [f"{result['unknowns']:,}", seconds, f"{result['bytes'] / 1e9:.2f} GB"]


def growth(jobs: Growth, quick: bool) -> str:
    rows = []
    for name, (title, sizes, small) in jobs.items():
        before = None
        for size in (small,) if quick else sizes:
            result = _job(name, size, rounds=1 if quick else 3)
            ratio = f"{result['seconds'] / before['seconds']:.1f}" if before else ""
            label = "" if before else title
            rows.append([label, f"{size:,}", f"{result['estimate']:.0e}", *_cost(result), ratio])
            before = result
    header = ["Job", "Size", "Estimate", "Unknowns", "Time", "Memory", "Time over the row above"]
    return table(header, rows)


def against_interior_penalty(quick: bool) -> str:
    ours, peer = (_job(name, 5 if quick else 8) for name in ("split", "c0ip"))
    rows = [["P1 split", *_cost(ours)], ["P2 C0-IP", *_cost(peer)]]
    return (
        f"{table(['Method', 'Unknowns', 'Time', 'Memory'], rows)}\n\n"
        f"The split is {peer['seconds'] / ours['seconds']:.0f} times faster."
    )


def on_two_ranks(quick: bool) -> str:
    jobs = {
        "P1 split on the L-shape": ("split", 7 if quick else 10),
        "HHJ of degree 6 on a cantilever": ("hhj", 20 if quick else 120),
    }
    rows = []
    for title, (name, size) in jobs.items():
        one, two = (_job(name, size, ranks, rounds=1 if quick else 2) for ranks in (1, 2))
        for ranks, result in enumerate((one, two), 1):
            each = f"{result['bytes'] / result['unknowns']:,.0f}"
            gain = f"{one['seconds'] / two['seconds']:.2f}" if ranks == 2 else ""
            rows.append([title * (ranks == 1), str(ranks), *_cost(result), each, gain])
    return table(["Job", "Ranks", "Unknowns", "Time", "Memory", "Bytes an unknown", "Gain"], rows)


def long_runs(quick: bool) -> str:
    rows, count = [], 200 if quick else 5000
    for ranks in (1, 2):
        result = _job("sweep", count, ranks)
        memory = [f"{result[key] / 1e6:.0f} MB" for key in ("idle_bytes", "bytes")]
        rows.append(
            [str(ranks), f"{count:,}", f"{1e3 * result['seconds'] / count:.1f} ms", *memory]
        )
    return table(["Ranks", "Solves", "Time a solve", "Memory before", "Memory after"], rows)
