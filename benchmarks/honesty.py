"""How true errors compare with their estimates, on many random plates with known answers."""

import numpy as np

from biharm_dolfinx.arrays import Floats
from tests.survey import QUANTITIES, ratios

from .tables import table

PLATES = {"rectangles": 150, "corners": 80, "discs": 20}
# The tests use other seeds, and no number in the package was tuned on these.
FIRST_SEED = 15_000
# Within 1e-4 of a corner or a force, Lévy's series may need this many terms. It is then slow.
MANY_SERIES_TERMS = 128_000


def _checked_ratios(kind: str, seed: int) -> dict[str, Floats]:
    """Survey one plate. If a rectangle's estimate seems to fail, ask a longer series."""
    by_quantity = ratios(kind, seed)
    seems_to_fail = any(np.max(values, initial=0) > 1 for values in by_quantity.values())
    if kind == "rectangles" and seems_to_fail:
        return dict(ratios(kind, seed, series_terms=MANY_SERIES_TERMS))
    return dict(by_quantity)


def worst_ratios(quick: bool) -> str:
    rows = []
    for kind, count in PLATES.items():
        seeds = range(FIRST_SEED, FIRST_SEED + (2 if quick else count))
        found = [_checked_ratios(kind, seed) for seed in seeds]
        joined = {name: np.concatenate([each[name] for each in found]) for name in QUANTITIES}
        worst = [f"{joined[name].max():.2f}" for name in QUANTITIES]
        rows.append([f"{len(found)} {kind}", f"{len(joined['moments']):,}", *worst])
    return table(["Plates", "Points", "Deflection", "Moments", "Shear", "Peaks"], rows)
