"""Bound the error from data that polynomials do not match, and refine the mesh where it is.

Two degrees can agree on data that both integrate wrongly, so this is measured apart from them.
Everything here is for a whole mesh on one rank.
"""

import functools
from collections.abc import Callable

import numpy as np
import shapely

from ..arrays import Floats, Ints, norm
from ..fem import reference
from ..geometry.triangulation import FACETS, diameters, doubled_areas
from ..meshing.bisection import bisect
from ..meshing.labelled import INTERIOR, LabelledMesh
from ..method.loading import load_exactness
from ..planning.tips import bending_length
from ..problem.data import LineForce, Problem
from ..problem.datum import Datum
from ..problem.edge_data import acts_on, sides_taking
from ..problem.formula import Formula
from ..problem.sections import Section
from ..problem.structure import Structure
from . import misfits
from .slowness import DEGREE_GAP

# Data is sampled at least this finely, beside the square root of the plate's area.
SAMPLE_SPACING = 1 / 400
MOST_ADDED_CELLS = 5_000
SMALLEST_CELL = 1e-9


class _Remembered:
    """Two columns for each cell, found once however often the mesh is bisected elsewhere."""

    def __init__(self, find: Callable[[LabelledMesh, Ints], Floats]) -> None:
        self._find = find
        self._known: dict[bytes, Floats] = {}

    def __call__(self, mesh: LabelledMesh) -> Floats:
        keys = [each.tobytes() for each in np.sort(mesh.corners() @ [1, 1j], axis=1)]
        if new := [i for i, key in enumerate(keys) if key not in self._known]:
            found = self._find(mesh, np.array(new))
            self._known.update(zip([keys[i] for i in new], found, strict=True))
        return np.array([self._known[key] for key in keys])


class LoadRoughness:
    """For one problem and degree. `flexibility` is the most that a unit force deflects by, times D.

    Where that is None, the plate is uniform and held all round, and it follows from the shape.
    """

    def __init__(self, problem: Problem, degree: int, flexibility: float | None) -> None:
        self._problem, self._degree, self._flexibility = problem, degree, flexibility
        self._scale = np.sqrt(problem.boundary.area)
        self._pressures = _Remembered(functools.partial(_pressure_misfits, problem, degree))
        softest = (np.linalg.eigvalsh(each.stiffness)[0] for each in problem.structure.sections)
        self._softness = 1.0 if flexibility is None else max(1, 0.35 / min(softest))

    def errors(self, mesh: LabelledMesh) -> Floats:
        """What each cell may add to the error in u."""
        problem, corners = self._problem, mesh.corners()
        errors, sizes = np.zeros(len(corners)), diameters(corners)
        flexibility = self._flexibility_in(corners, sizes)
        if problem.varying_pressures:
            wrong, left_out = self._pressures(mesh).T * np.abs(doubled_areas(corners)) / 2
            local = 0.1 * self._softness * left_out * (sizes / self._degree) ** 2
            errors += wrong * flexibility + _not_adding_up(local)
        for line in (each for each in problem.lines if not each.intensity.is_constant):
            cells, forces = self._line_misfits(line, mesh)
            np.add.at(errors, cells, forces * flexibility[cells])

        cells, facets = np.nonzero(mesh.sides != INTERIOR)
        starts, ends = corners[cells[:, None], FACETS[facets]].transpose(1, 0, 2)
        for kind, data in problem.edge_data.items():
            taken = sides_taking(kind, problem.boundary)[mesh.sides[cells, facets]]
            for datum in (each for each in data if not each.is_constant):
                acts = taken & acts_on(datum, starts, ends, problem.boundary.snap)
                found = self._edge_errors(kind, datum, mesh, cells[acts], facets[acts])
                np.add.at(errors, cells[acts], found)
        return errors

    def _flexibility_in(self, corners: Floats, sizes: Floats) -> Floats:
        if self._flexibility is not None:
            return np.full(len(sizes), self._flexibility)
        # Less near the supports, and never more than area / 8π².
        boundary = self._problem.boundary
        depths = boundary.segments.distances(corners.mean(axis=1)) + sizes / 2
        return np.minimum(0.15 * boundary.span * depths, boundary.area / (8 * np.pi**2))

    def _line_misfits(self, load: LineForce, mesh: LabelledMesh) -> tuple[Ints, Floats]:
        """A cell beside each piece of the line, and the force that may be missed on it."""
        strokes = load.line.strokes
        _, lines, t = strokes.near(mesh.points, 2 * self._problem.boundary.snap)
        ends = np.arange(len(strokes))
        lines, t = np.append(lines, [ends, ends]), np.append(t, [0 * ends, 0 * ends + 1])
        order = np.lexsort([t, lines])
        lines, t = lines[order], t[order]
        real = (np.diff(lines) == 0) & (np.diff(t) > 1e-12)
        lines, starts, steps = lines[:-1][real], t[:-1][real], np.diff(t)[real]

        def intensity(s: Floats) -> Floats:
            stations = (starts[:, None] + np.outer(steps, s)).ravel()
            return load.intensity(strokes.at(np.repeat(lines, len(s)), stations)).reshape(
                -1, len(s)
            )

        gaps = misfits.along(intensity, self._degree + 5, self._degree + 6).mean(axis=1)
        middles = shapely.points(strokes.at(lines, starts + steps / 2))
        cells = shapely.STRtree(shapely.polygons(mesh.corners())).nearest(middles)
        return cells, gaps * steps * strokes.lengths[lines]

    def _edge_errors(
        self, kind: str, datum: Datum, mesh: LabelledMesh, cells: Ints, facets: Ints
    ) -> Floats:
        starts, ends = reference.VERTICES[FACETS[facets]].transpose(1, 0, 2)

        def values(s: Floats) -> Floats:
            within = (starts[:, None] + s[:, None] * (ends - starts)[:, None]).reshape(-1, 2)
            return datum(mesh.places(np.repeat(cells, len(s)), within)).reshape(-1, len(s))

        gaps = misfits.along(values, self._degree, self._degree + 4)
        if kind == "deflection":
            return _not_adding_up(gaps.max(axis=1))
        lengths = norm(mesh.places(cells, ends) - mesh.places(cells, starts))
        lever = max(1, 4 * np.sqrt(self._flexibility or 0) / self._scale)
        reach = 2 * lever if kind == "slope" else lever**2 * self._scale / 2
        return gaps.mean(axis=1) * lengths * reach


def _pressure_misfits(problem: Problem, degree: int, mesh: LabelledMesh, cells: Ints) -> Floats:
    """Pressures on one region are taken together, since they may cancel."""
    groups: dict[shapely.Geometry | None, list[Datum]] = {}
    for pressure in problem.varying_pressures:
        known = pressure.field.polynomial_degree if isinstance(pressure.field, Formula) else None
        if known is None or known > degree - DEGREE_GAP:
            groups.setdefault(pressure.region, []).append(pressure)
    found, spacing = np.zeros((2, len(cells))), SAMPLE_SPACING * np.sqrt(problem.boundary.area)
    for region, data in groups.items():
        rows = np.arange(len(cells))
        if region is not None:
            rows = np.flatnonzero(mesh.cells_in(region)[cells])
        suspects = np.concatenate([problem.suspects[each] for each in data])
        whole = functools.partial(_summed, data)
        found[:, rows] += misfits.in_cells(
            whole, mesh, cells[rows], degree, load_exactness(degree), spacing, suspects
        )
    return found.T


def _summed(data: list[Datum], points: Floats) -> Floats:
    values = np.array([each(points) for each in data])
    whole = values.sum(axis=0)
    return whole * (np.abs(whole) > 1e-14 * np.abs(values).max(axis=0))


class SectionRoughness:
    """For a structure whose thickness varies, at one degree."""

    def __init__(self, structure: Structure, degree: int) -> None:
        self._structure, self._degree = structure, degree
        self._misfits = _Remembered(functools.partial(_section_misfits, structure, degree))

    def errors(self, mesh: LabelledMesh) -> Floats:
        """Each cell's relative error in rigidity, times its likely share of the energy."""
        wrong, left_out = self._misfits(mesh).T
        # What polynomials leave out has no mean, so it acts only through its square.
        misfit = wrong + left_out * np.minimum(1, 3 * self._degree * left_out)
        bent = min(self._structure.boundary.area, 6 * bending_length(self._structure) ** 2)
        return 2 * misfit * np.abs(doubled_areas(mesh.corners())) / bent


def _section_misfits(structure: Structure, degree: int, mesh: LabelledMesh, cells: Ints) -> Floats:
    numbers, found = structure.sections_of(mesh)[cells], np.zeros((2, len(cells)))
    spacing = SAMPLE_SPACING * np.sqrt(structure.boundary.area)
    for number, section in enumerate(structure.sections):
        if section.varies and len(rows := np.flatnonzero(numbers == number)):
            logarithm = functools.partial(_log_rigidity, section)
            found[:, rows] = misfits.in_cells(
                logarithm, mesh, cells[rows], degree, 2 * degree + 2, spacing, _suspects(section)
            )
    return found.T


def _log_rigidity(section: Section, points: Floats) -> Floats:
    return 3 * np.log(section.thickness(points))


def _suspects(section: Section) -> Floats:
    if not isinstance(formula := section.material.thickness, Formula):
        return np.empty((0, 2))
    low, high = np.reshape(section.shape.bounds, (2, 2)) + section.origin
    points = formula.suspects(low, high) - section.origin
    return points[shapely.intersects_xy(section.shape, *points.T)]


def resolved(
    mesh: LabelledMesh, errors_on: Callable[[LabelledMesh], Floats], target: float, most_cells: int
) -> LabelledMesh:
    """Bisect the worst cells until the error is below `target`, or the cells run out."""
    while len(mesh.cells) < most_cells and (errors := errors_on(mesh)).sum() > target:
        areas = np.abs(doubled_areas(mesh.corners()))
        tiny = areas < SMALLEST_CELL**2 * areas.sum() / 2
        if errors[tiny].sum() > errors[~tiny].sum():
            break
        order = np.argsort(-np.where(tiny, 0, errors))
        wanted = min(0.9 * errors[~tiny].sum(), errors.sum() - target / 2)
        count = np.searchsorted(np.cumsum(errors[order]), wanted) + 1
        mesh = bisect(mesh, order[: min(count, (most_cells - len(mesh.cells)) // 4 + 1)])
    return mesh


def _not_adding_up(errors: Floats) -> Floats:
    """Errors that each stay near their own cell, scaled so that they sum to twice the largest."""
    return errors * (2 * errors.max(initial=0) / max(errors.sum(), np.finfo(float).tiny))
