"""How true errors compare with their estimates, on many random plates with known answers."""

import numpy as np

from tests.survey import KINDS, QUANTITIES, ratios

PLATES = {"rectangles": 150, "corners": 80, "discs": 20}


def table() -> str:
    """The worst true error over its estimate, in Markdown."""
    lines = ["| Plates | Points | Deflection | Moments | Shear | Peaks |", "| --- " * 6 + "|"]
    for kind in KINDS:
        found = [ratios(kind, seed) for seed in range(PLATES[kind])]
        joined = {name: np.concatenate([each[name] for each in found]) for name in QUANTITIES}
        worst = " | ".join(f"{joined[name].max():.2f}" for name in QUANTITIES)
        lines.append(f"| {PLATES[kind]} {kind} | {len(joined['moments']):,} | {worst} |")
    return "\n".join(lines)


if __name__ == "__main__":
    print(table())
