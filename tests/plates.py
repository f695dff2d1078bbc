"""The reference plates, and seeded random ones."""

import json
from pathlib import Path

import numpy as np
import shapely

import biharm_dolfinx as bd

ROOT = Path(__file__).parent.parent
MESHES = ROOT / "meshes"
HINGED = json.loads((ROOT / "tests/reference/hinged.json").read_text())
CLAMPED = json.loads((ROOT / "tests/reference/clamped.json").read_text())
CASES = HINGED | CLAMPED
GENERAL = json.loads((ROOT / "tests/reference/general.json").read_text())
L_SHAPE = HINGED["l_shape"]


def polygon(name, move=lambda points: points):
    case = CASES[name]
    holes = [move(np.array(hole, float)) for hole in case["holes"]]
    clamped = [move(np.array(stretch, float)) for stretch in case.get("clamped", [])]
    return bd.Polygon(move(np.array(case["outline"], float)), holes, clamped=clamped)


def general_plate(name, degrees=0, scale=1.0, shift=(0, 0), in_plane=False, **options):
    """A plate of general.json, its loads and its probes. Moved, it deflects scale⁴ times as far."""
    case = GENERAL[name]

    def move(points):
        if isinstance(points, dict):
            return bd.Circle(move(points["centre"]), scale * points["radius"])
        return points if isinstance(points, str) else scale * turned(points, degrees) + shift

    sides = {key: move(case[key]) for key in ("clamped", "free", "guided", "arcs") if key in case}
    supports = [
        bd.Column(move(each["at"]), stiffness=each.get("stiffness", np.inf) / scale**2)
        for each in case.get("columns", [])
    ]
    supports += [bd.Wall(move(each["along"])) for each in case.get("walls", [])]
    supports += [bd.Foundation(each["modulus"] / scale**4) for each in case.get("foundation", [])]
    zones = [
        bd.Zone(move(z["region"]), rigidity=z["rigidity_factor"], mass_per_area=z["mass_factor"])
        for z in case.get("zones", [])
    ]
    if "rigidity" in case:
        options["rigidity"] = bd.Rigidity(**case["rigidity"], angle=degrees)
    if in_plane:
        xx, yy, xy = case["in_plane"]
        forces = turned(turned([(xx, xy), (xy, yy)], degrees).T, degrees) / scale**2
        options["in_plane"] = forces[0, 0], forces[1, 1], forces[0, 1]
    domain = bd.Polygon(move(case["outline"]), [move(each) for each in case["holes"]], **sides)
    loads = [bd.PointLoad(x["force"] * scale**2, move(x["at"])) for x in case.get("load", [])]
    plate = bd.Plate(domain, supports=supports, zones=zones, **options)
    return plate, loads or [bd.Pressure(1)], move(np.reshape(case["probes"], (-1, 2)))


def rectangle(a, b, **supports):
    return bd.Polygon([(0, 0), (a, 0), (a, b), (0, b)], **supports)


def turned(points, degrees):
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.asarray(points, float) @ np.array([[c, s], [-s, c]])


def relative_error(values, exact):
    return np.abs(np.asarray(values) - exact).max() / np.abs(exact).max()


def random_polygon(seed):
    """A star with a sharp tip, a thin arm, a nearly flat corner and a hole."""
    rng = np.random.default_rng(seed)
    count = rng.integers(6, 11)
    angles = 2 * np.pi * (np.arange(count) + rng.uniform(0.15, 0.85, count)) / count
    ring = rng.uniform(0.6, 1.4, (count, 1)) * np.c_[np.cos(angles), np.sin(angles)]

    def beside(side, *stations):
        start, step = ring[side], ring[(side + 1) % count] - ring[side]
        return [start + t * step + out * np.array([step[1], -step[0]]) for t, out in stations]

    half = rng.uniform(0.01, 0.04)
    extras = {
        0: beside(0, (0.45, 0), (0.5, rng.uniform(0.6, 1.2)), (0.55, 0)),
        2: beside(2, (0.5, rng.choice([-1, 1]) * 10 ** rng.uniform(-5, -2))),
        4: beside(4, (0.5 - half, 0), (0.5 - half, 0.8), (0.5 + half, 0.8), (0.5 + half, 0)),
    }
    outline = [point for side in range(count) for point in [ring[side], *extras.get(side, [])]]
    hole = turned([(1, 0), (-0.5, 0.8), (-0.6, -0.7)], rng.uniform(0, 360)) * rng.uniform(0.02, 0.2)
    if not shapely.Polygon(outline).is_valid:
        return random_polygon(seed + 1000)
    return bd.Polygon(outline, [hole + rng.uniform(-0.1, 0.1, 2)])


def sample_points(plate, count=1500):
    """Seeded points all over the plate, and ever closer to each vertex."""
    rng = np.random.default_rng(0)
    shape = shapely.Polygon(plate.outline, plate.holes)
    low, high = np.reshape(shape.bounds, (2, 2))
    vertices = np.concatenate([plate.outline, *plate.holes])
    offsets = rng.normal(size=(40, 1, 2)) * np.logspace(-5, -1, 40)[:, None, None] * (high - low)
    points = np.concatenate([rng.uniform(low, high, (count, 2)), *(vertices + offsets)])
    return points[shapely.contains_xy(shape, *points.T)]
