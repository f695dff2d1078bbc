"""The program that gmsh_process starts. It opens one file and saves plain arrays."""

import pickle
import resource
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..arrays import Floats, Ints
from ..errors import InputError
from ..gmsh_session import gmsh_model


def _mesh(gmsh: Any) -> tuple[Floats, list[tuple[str, Ints]], list[tuple[str, int, Ints]]]:
    """Points, blocks of cells, and each physical group's name, dimension and edges."""
    mesh = gmsh.model.mesh
    tags, coordinates, _ = mesh.getNodes()
    order = np.argsort(tags)

    def blocks(dimension: int = -1, entity: int = -1) -> list[tuple[str, Ints]]:
        kinds, cells, nodes = mesh.getElements(dimension, entity)
        numbers = [np.searchsorted(tags[order], each) for each in nodes]
        return [
            (mesh.getElementProperties(kind)[0], each.reshape(len(cell_tags), -1))
            for kind, cell_tags, each in zip(kinds, cells, numbers, strict=True)
        ]

    groups = []
    for name, dimension, entities in _groups(gmsh):
        lines = [n[:, :2] for entity in entities if dimension == 1 for _, n in blocks(1, entity)]
        groups.append((name, dimension, np.concatenate([np.empty((0, 2), int), *lines])))
    return coordinates.reshape(-1, 3)[order], blocks(), groups


def _groups(gmsh: Any) -> list[tuple[str, int, list[int]]]:
    model = gmsh.model
    return [
        (
            model.getPhysicalName(*group),
            group[0],
            model.getEntitiesForPhysicalGroup(*group).tolist(),
        )
        for group in model.getPhysicalGroups()
    ]


def _drawing(gmsh: Any, sides_per_arc: int) -> dict[str, Any]:
    model = gmsh.model
    if model.getEntities(3):
        raise InputError("The script builds a 3D volume. Draw only the plate's middle surface.")
    if len(model.getEntities(1)) > limits.VERTICES:
        raise InputError(f"The script draws more than {limits.VERTICES:,} curves. Simplify it.")
    groups = _groups(gmsh)
    # As when gmsh saves a mesh, physical surfaces leave out all others.
    physical = {abs(tag) for _, dimension, tags in groups if dimension == 2 for tag in tags}
    surfaces = sorted(physical) or [tag for _, tag in model.getEntities(2)]
    return {
        "curves": {tag: _traced(model, tag, sides_per_arc) for _, tag in model.getEntities(1)},
        "surfaces": [
            [abs(curve) for _, curve in model.getBoundary([(2, tag)], combined=False)]
            for tag in surfaces
        ],
        "groups": groups,
        "scale": gmsh.option.getNumber("Mesh.ScalingFactor"),
    }


def _traced(model: Any, curve: int, sides_per_arc: int) -> tuple[Floats, bool]:
    """A curve's points, and whether it bends."""
    (start,), (end,) = model.getParametrizationBounds(1, curve)

    def points(sides: int) -> Floats:
        return model.getValue(1, curve, np.linspace(start, end, sides + 1)).reshape(-1, 3)

    samples = points(31)
    chord = samples[-1] - samples[0]
    bulge = np.linalg.norm(np.cross(samples - samples[0], chord), axis=1).max()
    slack = 1e-9 * np.linalg.norm(chord) + 1e-14 * np.abs(samples).max()
    if chord.any() and bulge <= slack * np.linalg.norm(chord):
        ends = [model.getValue(0, abs(tag), []) for _, tag in model.getBoundary([(1, curve)])]
        return np.array(ends), False
    closed = np.linalg.norm(chord) <= 1e-9 * np.ptp(samples, axis=0).max()
    return points(max(sides_per_arc, 3) if closed else sides_per_arc), True


def _answer(name: str, sides_per_arc: int) -> object:
    try:
        with gmsh_model({}) as gmsh:
            # The time limit also ends a worker whose parent was killed.
            for kind, most in (
                (resource.RLIMIT_AS, limits.GMSH_BYTES),
                (resource.RLIMIT_CPU, 2 * limits.GMSH_SECONDS),
                (resource.RLIMIT_CORE, 0),
            ):
                with suppress(ValueError, OSError):
                    resource.setrlimit(kind, (most, most))
            gmsh.merge(name)
            return _mesh(gmsh) if name.endswith(".msh") else _drawing(gmsh, sides_per_arc)
    except (ImportError, InputError) as error:
        return error
    except Exception as error:  # noqa: BLE001 (gmsh raises nothing more specific)
        return str(error)


if __name__ == "__main__":
    Path(sys.argv[2]).write_bytes(pickle.dumps(_answer(sys.argv[1], int(sys.argv[3]))))
