"""The tables of docs/validation.md."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

import biharm_dolfinx as bd
from tests.published import PUBLISHED

from .ours import CASES, loads, plate
from .peer_mesh import Case
from .tables import table

TOLERANCES = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7)


def published(quick: bool) -> str:
    rows = []
    for source, figures in PUBLISHED.items():
        for number, each in enumerate(figures[:1] if quick else figures):
            ours = ", ".join(f"{value:.6g}" for value in np.ravel(each.ours()))
            allowed = "last digit" if each.tolerance is None else f"{100 * each.tolerance:g} %"
            rows.append([source * (number == 0), each.quantity, each.published, ours, allowed])
    return table(["Source", "Quantity", "Published", "Ours", "Tested to"], rows)


def _cases(quick: bool) -> Iterator[tuple[str, Case]]:
    with warnings.catch_warnings():
        # A unit load bends these plates too far, and lifts the raft.
        warnings.simplefilter("ignore", bd.PlateWarning)
        yield from list(CASES.items())[:: 5 if quick else 1]


def _eigenvalue_error(found: Any, expected: Any) -> float:
    return float(np.abs(found.eigenvalues[-len(expected) :] / expected - 1).max())


def _modes(case: Case, tol: float) -> Any:
    # Only the free square has no probes, and its three zeros are left out.
    return plate(case, tol=tol).modes(len(case["eigenvalues"]) + 3 * (not case["probes"]))


def references(quick: bool) -> str:
    rows = []
    for name, case in _cases(quick):
        cells: dict[str, tuple[float, float]] = {}
        for key in case.keys() & {"deflection", "point_load_deflection"}:
            load = loads(case) if key == "deflection" else bd.PointLoad(1, case["probes"][0])
            bending = plate(case).bend(load)
            gap = np.abs(bending.deflection(case["probes"]) - case[key]).max()
            cells[key] = gap / abs(bending.max_deflection.value), bending.error_estimate
        spectra = {"eigenvalues": _modes(case, 1e-6)}
        if "buckling" in case:
            pressed = plate(case, in_plane=case.get("in_plane"))
            spectra["buckling"] = pressed.buckling(len(case["buckling"]))
        for key, found in spectra.items():
            cells[key] = _eigenvalue_error(found, case[key]), found.error_estimate
        keys = ("deflection", "point_load_deflection", "eigenvalues", "buckling")
        texts = ["{:.0e} ({:.0e})".format(*cells[key]) if key in cells else "" for key in keys]
        rows.append([f"`{name}`", *texts, f"{_uncertainty(case):.0e}"])
    return table(["Plate", "Load", "Point load", "Modes", "Buckling", "Uncertainty"], rows)


def _uncertainty(case: Case) -> float:
    stated = case["uncertainty"]
    if isinstance(stated, dict):
        return max(value for key, value in stated.items() if key != "moments")
    return stated


def _points(case: Case) -> Any:
    """All over the plate, and ever closer to each vertex. A curved plate keeps to its chords."""
    rng = np.random.default_rng(0)
    rings = [each for each in case["holes"] if not isinstance(each, dict)]
    outline = [point for arc in case.get("arcs", []) for point in arc[:2]]
    shape = shapely.Polygon(outline if len(case["outline"]) < 3 else case["outline"], rings)
    for circle in (each for each in case["holes"] if isinstance(each, dict)):
        shape -= shapely.Point(circle["centre"]).buffer(1.01 * circle["radius"])
    low, high = np.reshape(shape.bounds, (2, 2))
    places = [*case["outline"], *(point for ring in rings for point in ring)]
    places += [each["at"] for each in case.get("columns", []) + case.get("load", [])]
    offsets = rng.normal(size=(60, 1, 2)) * np.logspace(-5, -1, 60)[:, None, None] * (high - low)
    points = np.concatenate([rng.uniform(low, high, (2000, 2)), *(places + offsets)])
    return np.concatenate([points[shapely.contains_xy(shape, *points.T)], case["probes"]])


def sharpness(quick: bool) -> str:
    ratios: dict[str, list[float]] = {}
    for _, case in _cases(quick):
        finest = _modes(case, 1e-9).eigenvalues[-len(case["eigenvalues"]) :]
        for tol in TOLERANCES:
            found = _modes(case, tol)
            ratio = found.error_estimate / max(_eigenvalue_error(found, finest), 1e-16)
            ratios.setdefault(f"Eigenvalues, `{found.summary()['method']}`", []).append(ratio)
        if not case["probes"]:
            continue
        points = _points(case)
        finest = plate(case, tol=1e-9).bend(loads(case)).deflection(points)
        for tol in TOLERANCES:
            bending = plate(case, tol=tol).bend(loads(case))
            gap = np.abs(bending.deflection(points) - finest).max() / np.abs(finest).max()
            ratio = bending.error_estimate / max(gap, 1e-16)
            ratios.setdefault(f"Deflection, `{bending.solution.method}`", []).append(ratio)
    rows = [
        [kind, str(len(each)), *(f"{x:,.1f}" for x in np.percentile(each, [0, 50, 90]))]
        for kind, each in sorted(ratios.items())
    ]
    return table(["Estimate over error", "Runs", "Least", "Median", "Ninth decile"], rows)
