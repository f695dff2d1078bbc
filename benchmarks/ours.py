"""The plates of tests/reference, as our solver takes them."""

import json
from pathlib import Path
from typing import Any

import biharm_dolfinx as bd

from .peer_mesh import Case

ROOT = Path(__file__).parent.parent
CASES: dict[str, Case] = {
    name: case
    for kind in ("hinged", "clamped", "general")
    for name, case in json.loads((ROOT / f"tests/reference/{kind}.json").read_text()).items()
}


def polygon(case: Case) -> bd.Polygon:
    holes = [bd.Circle(**hole) if isinstance(hole, dict) else hole for hole in case["holes"]]
    named = {key: case[key] for key in ("arcs", "clamped", "free", "guided") if key in case}
    return bd.Polygon(case["outline"], holes, **named)


def plate(case: Case, **options: Any) -> bd.Plate:
    """With D = 1 and a mass per area of 1."""
    supports = [
        kind(**each)
        for key, kind in (("columns", bd.Column), ("walls", bd.Wall), ("foundation", bd.Foundation))
        for each in case.get(key, [])
    ]
    if "rigidity" in case:
        options["rigidity"] = bd.Rigidity(**case["rigidity"])
    if "zones" in case:
        thickness, modulus = 0.01, 12 * 0.91e6
        options |= {"thickness": thickness, "youngs_modulus": modulus, "density": 1 / thickness}
        options["zones"] = [
            bd.Zone(
                zone["region"],
                youngs_modulus=modulus * zone["rigidity_factor"],
                density=zone["mass_factor"] / thickness,
            )
            for zone in case["zones"]
        ]
    return bd.Plate(polygon(case), supports=supports, **options)


def loads(case: Case) -> Any:
    return [bd.PointLoad(**each) for each in case["load"]] if "load" in case else 1.0


def biharm(case: Case, tol: float) -> float:
    """Called as the peer is: from vertices to one deflection."""
    if "columns" in case:
        return float(plate(case, tol=tol).bend(1.0).deflection(case["probes"][:1])[0])
    return float(bd.solve(polygon(case), 1.0, tol=tol)(case["probes"][:1])[0])
