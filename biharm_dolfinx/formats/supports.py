"""Supports from the names of gmsh's physical groups."""

import re

import numpy as np
import shapely

from ..arrays import Floats
from ..errors import InputError, warn
from ..geometry.polygon import FREE_EDGES, mesh_noise, straight_vertices

SUPPORT_WORDS = re.compile("clamp|free|fixed|encastr", re.IGNORECASE)


def is_clamped(name: str, dimension: int) -> bool:
    """Whether a group clamps its sides. One that only seems to is not passed over in silence."""
    word = name.strip().lower()
    if dimension == 1 and word == "free":
        raise InputError(f"It has a physical group named {name!r}. {FREE_EDGES}")
    if dimension == 1 and word == "clamped":
        return True
    if word == "clamped" or (dimension == 1 and SUPPORT_WORDS.search(word)):
        warn(
            f"The physical group {name!r:.60} sets no support. Only a group of curves named "
            "'clamped' does, and every other side is hinged."
        )
    return False


def joined(segments: Floats) -> Floats:
    """Segments (n, 2, 2), with each straight run as one."""
    if not len(segments):
        return segments
    noise = mesh_noise(segments.reshape(-1, 2))
    runs = []
    for line in shapely.get_parts(shapely.line_merge(shapely.multilinestrings(segments))):
        path = shapely.get_coordinates(line)
        turns = ~straight_vertices(path, noise)
        turns[[0, -1]] = True
        runs.append(np.stack([path[turns][:-1], path[turns][1:]], axis=1))
    return np.concatenate([np.empty((0, 2, 2)), *runs])
