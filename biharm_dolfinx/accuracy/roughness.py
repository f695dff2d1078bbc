"""Bound the error from data that polynomials do not match, and refine the mesh where it is.

Two degrees can agree on a load that both integrate wrongly, so this is measured apart from them.
"""

import functools

import basix
import numpy as np
from numpy.polynomial import legendre

from ..arrays import Floats, Ints, chunks, norm
from ..fem import reference
from ..geometry.triangulation import FACETS, barycentric, diameters, doubled_areas
from ..meshing.bisection import bisect
from ..meshing.grading import CHILDREN
from ..meshing.labelled import INTERIOR, LabelledMesh
from ..method.loading import cells_in, load_exactness
from ..problem.data import Datum, Problem

# Loads are sampled at least this finely, beside the square root of the plate's area.
SAMPLE_SPACING = 1 / 400
MOST_ADDED_CELLS = 5_000
SMALLEST_CELL = 1e-9


class Roughness:
    """For one problem and degree, on one rank."""

    def __init__(self, problem: Problem, degree: int) -> None:
        self._problem, self._degree = problem, degree
        self._scale = np.sqrt(problem.boundary.area)
        self._known: dict[bytes, Floats] = {}

    def errors(self, mesh: LabelledMesh) -> Floats:
        """What each cell may add to the error in u."""
        corners = mesh.points[mesh.cells]
        keys = [each.tobytes() for each in np.sort(corners.view(complex)[..., 0], axis=1)]
        if new := [i for i, key in enumerate(keys) if key not in self._known]:
            found = self._pressure_errors(corners[new])
            self._known.update(zip([keys[i] for i in new], found, strict=True))
        spreading, local = np.array([self._known[key] for key in keys]).T
        errors = spreading + _not_adding_up(local)

        cells, facets = np.nonzero(mesh.sides != INTERIOR)
        starts, ends = corners[cells[:, None], FACETS[facets]].transpose(1, 0, 2)
        clamped = self._problem.boundary.clamped[mesh.sides[cells, facets]]
        for kind, data in self._problem.edge_data.items():
            for datum in (each for each in data if not each.is_constant):
                acts = self._problem.acts_on(datum, starts, ends)
                if kind != "deflection":
                    acts &= clamped == (kind == "slope")
                np.add.at(
                    errors, cells[acts], self._edge_errors(kind, datum, starts[acts], ends[acts])
                )
        return errors

    def _pressure_errors(self, corners: Floats) -> Floats:
        """Two columns: from force that the quadrature misses, and from detail within the cell."""
        areas = np.abs(doubled_areas(corners)) / 2
        sizes = diameters(corners)
        # What a unit force in the cell can deflect the plate by: less near the supports, and
        # never more than area / 8π².
        boundary = self._problem.boundary
        depths = boundary.segments.distances(corners.mean(axis=1)) + sizes / 2
        flexibility = np.minimum(0.15 * boundary.span * depths, boundary.area / (8 * np.pi**2))
        errors = np.zeros((len(corners), 2))
        for pressure in self._problem.varying_pressures:
            cells = np.flatnonzero(cells_in(corners, pressure.region))
            errors[cells] += self._misfits(pressure, corners[cells], areas[cells])
        return errors * areas[:, None] * np.c_[flexibility, 0.1 * (sizes / self._degree) ** 2]

    def _misfits(self, pressure: Datum, corners: Floats, areas: Floats) -> Floats:
        """The mean pressure that the load's rule gets wrong, and that its polynomial leaves out."""
        degree = self._degree
        (used_hats, used), (hats, table, weights) = _load_rule(degree), _finer_rule(degree)
        # High modes of a cell's load hardly move the plate.
        damping = np.repeat(np.arange(1.0, degree + 2), np.arange(1, degree + 2)) ** -3
        series, (wrong, left_out) = (
            np.empty((len(corners), len(table))),
            np.empty((2, len(corners))),
        )
        for part in chunks(len(corners), len(hats)):
            values = pressure(hats @ corners[part])
            series[part] = values @ (table * weights).T
            change = series[part] - pressure(used_hats @ corners[part]) @ used
            wrong[part] = 3 * np.linalg.norm(change * damping, axis=1)
            left_out[part] = 2 * np.abs(values - series[part] @ table) @ weights
        seen = self._seen_elsewhere(pressure, corners, areas, series)
        # Both rules miss a jump that runs close along an edge, and a narrow peak.
        return np.c_[np.maximum(wrong, seen * (seen > 20 * left_out)), left_out]

    def _seen_elsewhere(
        self, pressure: Datum, corners: Floats, areas: Floats, series: Floats
    ) -> Floats:
        """How far the load is from its series, on a dense lattice and at a formula's suspects."""
        wanted = np.sqrt(2 * areas) / (SAMPLE_SPACING * self._scale)
        divisions = 16 * 2 ** np.clip(np.ceil(np.log2(wanted / 16)), 0, 4).astype(int)
        misfits = np.empty(len(corners))
        for count in np.unique(divisions):
            hats, table = _samples(self._degree, int(count))
            cells = np.flatnonzero(divisions == count)
            for part in (cells[each] for each in chunks(len(cells), len(hats))):
                misfits[part] = np.abs(pressure(hats @ corners[part]) - series[part] @ table).mean(
                    axis=1
                )

        points = self._problem.suspects[pressure]
        which, cells = _containing(corners, points)
        table = _orthonormal(self._degree, barycentric(corners[cells], points[which])[:, 1:])
        gaps = pressure(points[which]) - np.einsum("pk,kp->p", series[cells], table)
        np.maximum.at(misfits, cells, np.abs(gaps) / 20)
        return misfits

    def _edge_errors(self, kind: str, datum: Datum, starts: Floats, ends: Floats) -> Floats:
        t, weights = reference.line_rule(self._degree + 4)
        samples = np.linspace(1e-6, 1 - 1e-6, 400)
        fit = np.linalg.pinv(
            legendre.legvander(2 * t - 1, self._degree) * np.sqrt(weights)[:, None]
        )
        to_samples = legendre.legvander(2 * samples - 1, self._degree) @ (fit * np.sqrt(weights))
        fitted, true = (
            datum(starts[:, None] + s[:, None] * (ends - starts)[:, None]) for s in (t, samples)
        )
        gaps = np.abs(true - fitted @ to_samples.T)
        if kind == "deflection":
            return _not_adding_up(gaps.max(axis=1))
        return gaps.mean(axis=1) * norm(ends - starts) * (2 if kind == "slope" else self._scale / 2)

    def resolved(self, mesh: LabelledMesh, target: float, most_cells: int) -> LabelledMesh:
        """Bisect the worst cells until the error is below `target`, or the cells run out."""
        while len(mesh.cells) < most_cells and (errors := self.errors(mesh)).sum() > target:
            areas = np.abs(doubled_areas(mesh.points[mesh.cells]))
            tiny = areas < (SMALLEST_CELL * self._scale) ** 2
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


def _containing(corners: Floats, points: Floats) -> tuple[Ints, Ints]:
    boxes = (corners.min(axis=1) <= points[:, None]) & (points[:, None] <= corners.max(axis=1))
    which, cells = np.nonzero(boxes.all(axis=2))
    inside = barycentric(corners[cells], points[which]).min(axis=1) > 0
    return which[inside], cells[inside]


def _orthonormal(degree: int, points: Floats) -> Floats:
    kind, cell = basix.PolynomialType.legendre, basix.CellType.triangle
    return np.asarray(
        basix.tabulate_polynomials(kind, cell, degree, np.ascontiguousarray(points)), float
    )


@functools.cache
def _load_rule(degree: int) -> tuple[Floats, Floats]:
    points, weights = reference.rule(load_exactness(degree))
    return reference.vertex_weights(points), (_orthonormal(degree, points) * weights).T


@functools.cache
def _finer_rule(degree: int) -> tuple[Floats, Floats, Floats]:
    """The load's rule on each quarter of the cell."""
    points, weights = reference.rule(load_exactness(degree))
    nodes = np.concatenate([reference.VERTICES, reference.VERTICES[FACETS].mean(axis=1)])
    points = (reference.vertex_weights(points) @ nodes[CHILDREN]).reshape(-1, 2)
    return reference.vertex_weights(points), _orthonormal(degree, points), np.tile(weights, 4) / 4


@functools.cache
def _samples(degree: int, divisions: int) -> tuple[Floats, Floats]:
    """A lattice that stops just short of the cell's edges, along which a load may well jump."""
    points = 1 / 3 + (1 - 1e-7) * (reference.lattice(divisions) - 1 / 3)
    return reference.vertex_weights(points), _orthonormal(degree, points)
