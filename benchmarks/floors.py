"""How long building floors take to solve: against release 0.2, and with looser tolerances.

The floors are meshes/office.toml and some of tests/validation/random_floors.py. Each version of the
package times them in a process of its own, which runs `floor_timer`. The two processes take turns,
floor by floor, so that the noise of a shared machine hits both alike.

    python -m benchmarks.floors FILE

prints the first table for the floors of another Python file, whose function `floor(seed)` returns
the text of a case file.
"""

import argparse
import contextlib
import io
import json
import os
import runpy
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from tests.validation.random_floors import floor

from .ours import ROOT
from .processes import BIHARM, Finished, run
from .tables import table

RELEASE_COMMIT = "cc53ffb"
RANDOM_FLOORS = 10
ROUNDS = 3
PROCESS_ROUNDS = 4
OFFICE = "meshes/office.toml"
# Each floor's tolerances, from the tightest to the loosest.
TOLERANCES = ((1e-6, 1e-3), (1e-4, 1e-3), (1e-3, 1e-3), (1e-2, 1e-3), (1e-2, 1e-2), (1e-2, 1e-1))

# Solves a case file, given the flags of `biharm solve`, and returns the figures of `floor_timer`.
type Timer = Callable[..., dict[str, Any]]
# Returns the case file of the floor that has a seed.
type Generator = Callable[[int], str]


@contextlib.contextmanager
def _release_checkout() -> Iterator[Path]:
    """Unpack release 0.2 from the repository's history into a temporary folder."""
    archive = subprocess.run(
        ["git", "archive", RELEASE_COMMIT], cwd=ROOT, capture_output=True, check=False
    )
    if archive.returncode:
        raise SystemExit(f"This table needs a clone with the commit {RELEASE_COMMIT} in it.")
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        yield Path(folder)


@contextlib.contextmanager
def _timer(checkout: Path) -> Iterator[Timer]:
    """Start a process that solves case files with the package in a checkout, and warm it up."""
    with subprocess.Popen(
        [sys.executable, "-P", str(Path(__file__).with_name("floor_timer.py"))],
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": str(checkout)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:

        def solve(*arguments: str) -> dict[str, Any]:
            assert process.stdin is not None
            assert process.stdout is not None
            print(json.dumps(arguments), file=process.stdin, flush=True)
            return dict(json.loads(process.stdout.readline()))

        solve(OFFICE, "--degree", "3", "--layers", "0")
        yield solve


def _write_floor(folder: str, seed: int, draw: Generator = floor) -> str:
    path = Path(folder, f"floor_{seed}.toml")
    path.write_text(draw(seed))
    return str(path)


def _quickest(runs: list[dict[str, Any]]) -> dict[str, Any]:
    return min(runs, key=lambda figures: figures.get("seconds", 0))


def _cells(figures: dict[str, Any]) -> list[str]:
    if "seconds" not in figures:
        return ["", "refused"]
    missed = " (missed)" if figures["missed"] else ""
    return [f"{figures['unknowns']:,}", f"{figures['seconds']:.2f} s{missed}"]


def against_release(quick: bool, draw: Generator = floor) -> str:
    """Tabulate the time of each floor's solve, in release 0.2 and today."""
    rows = []
    gains = []
    with (
        _release_checkout() as release,
        _timer(release) as solve_in_release,
        _timer(ROOT) as solve_today,
        tempfile.TemporaryDirectory() as folder,
    ):
        files = {} if quick else {"The office": OFFICE}
        for seed in range(1 if quick else RANDOM_FLOORS):
            files[f"Random floor {seed}"] = _write_floor(folder, seed, draw)
        for title, file in files.items():
            runs = [(solve_in_release(file), solve_today(file)) for _ in range(ROUNDS)]
            before = _quickest([old for old, _ in runs])
            today = _quickest([new for _, new in runs])
            gain = ""
            if "seconds" in before and "seconds" in today:
                gains.append(before["seconds"] / today["seconds"])
                gain = f"{gains[-1]:.1f}"
            rows.append([title, *_cells(before), *_cells(today), gain])
    header = ["Floor", "Unknowns in 0.2", "Time in 0.2", "Unknowns", "Time", "Gain"]
    return (
        f"{table(header, rows)}\n\nThe gain is **{statistics.geometric_mean(gains):.1f} times** in "
        f"the geometric mean, and {min(gains):.1f} at the least."
    )


def looser_tolerances(quick: bool) -> str:
    """Tabulate each floor's time as its tolerances are loosened, and the worst rise on the way."""
    rows = []
    tolerances = TOLERANCES[-2:] if quick else TOLERANCES
    with _timer(ROOT) as solve, tempfile.TemporaryDirectory() as folder:
        columns = Path(folder, "columns.toml")
        columns.write_text(_grid_of_columns())
        files = {"A grid of 25 point columns": str(columns)}
        if not quick:
            files |= {"The office": OFFICE, "Random floor 0": _write_floor(folder, 0)}
        for title, file in files.items():
            seconds = [float("inf")] * len(tolerances)
            for _ in range(ROUNDS):
                for number, (tol, moment_tol) in enumerate(tolerances):
                    figures = solve(file, "--tol", str(tol), "--moment-tol", str(moment_tol))
                    seconds[number] = min(seconds[number], figures["seconds"])
            rise = max(seconds[number] / min(seconds[:number]) for number in range(1, len(seconds)))
            rows.append([title, *(f"{time:.2f} s" for time in seconds), f"{rise:.2f}"])
    titles = [f"{tol:.0e}, {moment_tol:.0e}" for tol, moment_tol in tolerances]
    return table(["`tol`, `moment_tol`", *titles, "Worst ratio to a tighter one"], rows)


def _grid_of_columns() -> str:
    """Write the case file of a flat slab on five rows of five point columns, 6 m apart."""
    lines = [
        "[domain]",
        "outline = [[-1, -1], [25, -1], [25, 25], [-1, 25]]",
        'free = "all"',
        "[material]",
        "thickness = 0.25",
        "youngs_modulus = 30e9",
        "poisson_ratio = 0.2",
        "[[load]]",
        "pressure = 1e4",
    ]
    for x in range(0, 25, 6):
        for y in range(0, 25, 6):
            lines += ["[[column]]", f"at = [{x}, {y}]"]
    return "\n".join(lines) + "\n"


def drawing_to_report(quick: bool) -> str:
    """Tabulate the whole process for the office floor, in release 0.2 and today."""
    rows = []
    with _release_checkout() as release, tempfile.TemporaryDirectory() as outputs:
        checkouts = {"Today": ROOT} if quick else {"Release 0.2": release, "Today": ROOT}
        runs: dict[str, list[Finished]] = {title: [] for title in checkouts}
        for checkout in checkouts.values():
            # An installed package has its bytecode, even where Python is told to write none.
            run(sys.executable, "-m", "compileall", "-q", "biharm_dolfinx", folder=checkout)
        for _ in range(1 if quick else PROCESS_ROUNDS):
            for title, checkout in checkouts.items():
                command = (*BIHARM, "solve", OFFICE, "--output", str(Path(outputs, title)))
                runs[title].append(run(*command, folder=checkout, PYTHONPATH=str(checkout)))
        for title in checkouts:
            best = min(runs[title], key=lambda finished: finished.seconds)
            summary = json.loads(Path(outputs, title, "summary.json").read_text())
            size = Path(outputs, title, "report.html").stat().st_size
            row = [title, f"{summary['unknowns']:,}", f"{summary['error_estimate']:.0e}"]
            row += [f"{best.seconds:.1f} s", f"{best.peak_bytes / 1e9:.2f} GB"]
            rows.append([*row, f"{size / 1e6:.1f} MB"])
    return table(["Version", "Unknowns", "Estimate", "Time", "Memory", "Report"], rows)


def main() -> None:
    """Print the table of solves for the floors of another generator."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.floors", description=__doc__)
    parser.add_argument("generator", type=Path, help="a Python file that draws the floors")
    draw = runpy.run_path(str(parser.parse_args().generator))["floor"]
    print(against_release(quick=False, draw=draw))


if __name__ == "__main__":
    main()
