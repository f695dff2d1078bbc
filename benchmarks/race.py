"""Our automatic `tol` against the tuned peer. All in this process, warm, meshing included."""

import json
import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from .ours import CASES, biharm
from .peers import ngsolve_hhj, tune_ngsolve
from .tables import table

SETTINGS = Path(__file__).with_name("settings.json")
HINGED = [
    (name, target)
    for target in (1e-6, 1e-8)
    for name in ("l_shape", "frame", "kink_200", "rhombus_30")
]
CLAMPED_OR_FREE = [
    *((name, 1e-6) for name in ("l_clamped", "cantilever", "free_opening", "flat_slab")),
    *((name, 1e-8) for name in ("l_clamped", "cantilever")),
]
# The reference has too few digits for 1e-8. The peer's orders 11 and 12 agree on these.
DEFLECTIONS = {"l_clamped": 0.05006627148889}

type Run = Callable[[], float]


def _exact(name: str) -> float:
    return DEFLECTIONS.get(name, CASES[name]["deflection"][0])


def retune() -> None:
    settings = json.loads(SETTINGS.read_text())
    for name, target in HINGED + CLAMPED_OR_FREE:
        found = settings.setdefault(name, {})
        tuned = tune_ngsolve(CASES[name], _exact(name), target, start=found.get(f"{target:.0e}"))
        print(name, target, tuned, flush=True)
        found[f"{target:.0e}"] = tuned.settings
    SETTINGS.write_text(json.dumps(settings, indent=1) + "\n")


def tuned(name: str, target: float) -> dict[str, float]:
    return json.loads(SETTINGS.read_text())[name][f"{target:.0e}"]


def _measure(name: str, runs: list[Run], rounds: int) -> list[tuple[float, float]]:
    """Each run's least time and its error. They take turns, so that noise hits all alike."""
    errors = [abs(run() / _exact(name) - 1) for run in runs]
    times: list[list[float]] = [[] for _ in runs]
    for _ in range(rounds):
        for run, each in zip(runs, times, strict=True):
            started = time.perf_counter()
            run()
            each.append(time.perf_counter() - started)
    return list(zip(map(min, times), errors, strict=True))


def race(races: list[tuple[str, float]], quick: bool) -> str:
    rows, leads = [], []
    for name, target in races:
        case = CASES[name]
        runs: list[Run] = [
            partial(ngsolve_hhj, case, **tuned(name, target)),
            partial(biharm, case, target),
        ]
        peer, ours = results = _measure(name, runs, rounds=2 if quick else 7)
        cells = [
            f"{1e3 * seconds:.0f} ms, {error:.0e}" + (" (missed)" if error > target else "")
            for seconds, error in results
        ]
        leads.append(peer[0] / ours[0])
        rows.append([f"`{name}`", f"{target:.0e}", *cells, f"{leads[-1]:.1f}"])
    return (
        f"{table(['Plate', 'Error', 'NGSolve, tuned', 'Ours, `tol`', 'Lead'], rows)}\n\n"
        f"The lead is **{statistics.geometric_mean(leads):.1f} times** in the geometric mean, and "
        f"{min(leads):.1f} at the least."
    )
