"""The error from loads and edge data that polynomials do not match.

A force that the quadrature gets wrong deflects the plate by at most that force times the plate's
*flexibility*, the largest deflection under a unit force. The part of a pressure that is orthogonal
to a cell's polynomials has no resultant, and bends only its own cell. Edge data is treated alike:
a misfit of the deflection counts as it is, and one of the slope or the moment acts through a lever
arm. These bounds are ours. Where the first of them matters, it is replaced by a measurement
(`quadrature_effect`).

All loads here are divided by the rigidity D, as in `Problem`.
"""

import functools
from typing import NamedTuple

import numpy as np
import shapely

from ...arrays import Floats, Ints, norm
from ...fem import reference
from ...geometry.triangulation import FACETS, diameters, doubled_areas
from ...mesh.labelled import INTERIOR, LabelledMesh
from ...methods.discretisation import Discretisation
from ...methods.load_quadrature import load_divisions, load_exactness
from ...model.edge_values import acts_on, sides_taking
from ...model.fields import PlacedField
from ...model.formula.parser import Formula
from ...model.primitives import LineForce
from ...model.problem import Problem
from ...parallel import global_max_abs, on_first_rank
from ...planning.layered import LayeredMeshes
from ...planning.length_scales import bending_length
from ...planning.saturation import DEGREE_GAP
from ..step import DegreePair, MeshRefiner
from . import polynomial_fit
from .comparison import Comparison
from .data_oscillation import SAMPLE_SPACING, CachedMisfits, refine_for_data_oscillation
from .polynomial_fit import Misfits
from .protocol import ErrorSource, Remedy, Share
from .quadrature_effect import measure_quadrature_effect

# The error estimate rests on these numbers.

# Safety factor: a plate that is held all round has at most this flexibility, over its span times
# the distance from its edge.
FLEXIBILITY_NEAR_EDGE = 0.15
# Safety factor: any other plate has at most this flexibility, over the deflection under a unit
# pressure divided by the area that bends.
FLEXIBILITY_PER_PRESSURE = 8
# Chosen by trial: the deflection of a cell under a force with no resultant, over force × (h /
# degree)².
CELL_FLEXIBILITY = 0.1
# Derived: (1 - ν) / 2 at ν = 0.3, the least eigenvalue of an isotropic section's stiffness over D.
ISOTROPIC_LEAST_STIFFNESS = 0.35
# Safety factor: errors that each stay near their own cell add up to this many times the largest.
LOCAL_OVERLAP = 2
# Chosen by trial: the lever arm of edge data grows by this times the root of the flexibility, over
# the root of the area.
LEVER_PER_FLEXIBILITY = 4
# Safety factor: on a foundation, the influence of a force is taken to fall by e over this many
# radii of relative stiffness. On an infinite plate the true figure is √2.
DECAY_RADII = 2
# Safety factor: however the cells' quadrature errors cancel, this share of the largest cell's bound
# is taken to be left. That bound has safety factors of 3 and 8 of its own.
UNCANCELLED_SHARE = 0.1
# The features of a structure that leave it uniform and held all round.
HELD_ALL_ROUND = {"clamped sides", "curved sides"}

# These numbers were chosen by trial, and only steer.

# Bisection aims for this share of the tolerance.
AIMED_SHARE = 0.25
# The quadrature error is measured if its bound exceeds the aim, or this share of the deflection,
# which would begin to show in the errors of the moments.
NOTICEABLE_ERROR = 3e-5
# Errors on a foundation are gathered in at most so many bins across the plate.
MOST_BINS = 100
# If the error exceeds the deflection, whose size is then unknown, it aims for this reduction.
BLIND_REDUCTION = 1e-4


class RoughLoads(ErrorSource):
    """The data oscillation of pressures, line loads and edge data."""

    name = "the variation of the load or the edge data within cells"
    advice = (
        "That data is too rough. Give a jump as a patch with a region, and a narrow peak as a "
        "point load."
    )
    remedy = Remedy.RESOLVE_DATA

    def __init__(self, meshes: LayeredMeshes, tol: float) -> None:
        super().__init__(meshes, tol)
        self._flexibility: float | None = None
        self._indicators: dict[tuple[Problem, int], LoadIndicators] = {}
        # For each problem, the share of the bound on its quadrature error that was last measured.
        self._uncancelled: dict[Problem, float] = {}

    def share(self, comparison: Comparison) -> Share:
        """Add up the errors of all cells. Collective."""
        pair = comparison.pair
        problems = comparison.loadings.solved_problems
        if not any(problem.has_varying_data for problem in problems):
            return Share()
        if self._flexibility is None and set(self.structure.features) - HELD_ALL_ROUND:
            self._flexibility = _measure_flexibility(pair.low)

        if self.meshes.follows_loads:
            for problem, size in zip(problems, comparison.changes.sizes, strict=False):
                if problem.varying_pressures:
                    self._uncancelled[problem] = self._measure_cancellation(pair, problem, size)

        def add_up() -> Floats:
            mesh = pair.layered.mesh
            degree = pair.high.space.degree
            return np.array([self._errors(problem, mesh, degree).sum() for problem in problems])

        errors = comparison.loadings.bound(on_first_rank(self.meshes.domain.comm, add_up))
        # A combination that cancels has no error. A load case may only seem to bend nothing,
        # because the quadrature missed its load.
        is_combined = np.arange(len(errors)) >= len(problems)
        errors[comparison.is_negligible & is_combined] = 0
        return Share(absolute=errors)

    def data_refiner(self, comparison: Comparison, share: Share) -> MeshRefiner | None:
        """Offer the bisection that brings every loading's error well within the tolerance."""
        errors = np.asarray(share.absolute)
        is_rough = errors > 0
        if not is_rough.any():
            return None
        sizes = comparison.changes.sizes
        aims = np.where(errors < sizes, AIMED_SHARE * self.tol * sizes, BLIND_REDUCTION * errors)
        aims = np.maximum(aims[is_rough], 1e-300)

        # Weigh each solved problem by the loading in which its error counts most.
        loadings = comparison.loadings
        unit_errors = np.eye(len(loadings.solved_problems))
        weights = {
            problem: (loadings.bound(unit_error)[is_rough] / aims).max()
            for problem, unit_error in zip(loadings.solved_problems, unit_errors, strict=True)
        }

        def refine(mesh: LabelledMesh, degree: int, most_cells: int) -> LabelledMesh:
            def indicators(mesh: LabelledMesh) -> Floats:
                weighted = [
                    weight * self._errors(problem, mesh, degree)
                    for problem, weight in weights.items()
                ]
                return np.sum(weighted, axis=0)

            return refine_for_data_oscillation(mesh, indicators, 1, most_cells)

        return refine

    def _measure_cancellation(self, pair: DegreePair, problem: Problem, size: float) -> float:
        """Find the true share of the bound on the quadrature error, or 1. Collective."""

        def bounds() -> tuple[float, float]:
            indicators = self._indicators_for(problem, pair.high.space.degree)
            by_cell = indicators.quadrature_errors(pair.layered.mesh)
            return float(by_cell.together.sum()), float(by_cell.alone.max())

        bound, largest = on_first_rank(self.meshes.domain.comm, bounds)
        if bound <= min(AIMED_SHARE * self.tol, NOTICEABLE_ERROR) * size:
            return 1.0
        measured = measure_quadrature_effect(pair.high, problem)
        return min(1.0, (measured + UNCANCELLED_SHARE * largest) / bound)

    def _errors(self, problem: Problem, mesh: LabelledMesh, degree: int) -> Floats:
        if not problem.has_varying_data:
            return np.zeros(len(mesh.cells))
        return self._indicators_for(problem, degree)(mesh, self._uncancelled.get(problem, 1.0))

    def _indicators_for(self, problem: Problem, degree: int) -> "LoadIndicators":
        if (problem, degree) not in self._indicators:
            self._indicators[problem, degree] = LoadIndicators(problem, degree, self._flexibility)
        return self._indicators[problem, degree]


class QuadratureErrors(NamedTuple):
    """Bounds on the deflection from each cell's quadrature error, of shape (num_cells,).

    Attributes:
        alone: What the cell would cause by itself.
        together: Its part in what all cells cause at any one point.
        missed: The part of `together` that a finer rule would not show.
    """

    alone: Floats
    together: Floats
    missed: Floats


class LoadIndicators:
    """The error that each cell's data oscillation causes in one problem's deflection.

    Args:
        problem: The loads and the edge data.
        degree: The polynomial degree.
        flexibility: The largest deflection under a unit force, times D. None for a uniform plate
            that is held all round, whose flexibility follows from its shape.
    """

    def __init__(self, problem: Problem, degree: int, flexibility: float | None) -> None:
        self._problem = problem
        self._degree = degree
        self._flexibility = flexibility
        self._pressure_misfits = CachedMisfits(self._measure_pressures)
        # How much more the softest section bends than an isotropic one of the rigidity D.
        self._softness = 1.0
        if flexibility is not None:
            sections = problem.structure.sections
            least = min(np.linalg.eigvalsh(section.stiffness)[0] for section in sections)
            self._softness = max(1, ISOTROPIC_LEAST_STIFFNESS / least)

    def quadrature_errors(self, mesh: LabelledMesh) -> QuadratureErrors:
        """Bound the effect of the pressures' quadrature errors in a whole mesh, on one rank."""
        vertices = mesh.cell_vertices()
        misfits = self._pressure_misfits(mesh)
        areas = np.abs(doubled_areas(vertices)) / 2
        flexibilities = self._flexibilities(vertices, diameters(vertices))
        alone = misfits.quadrature * areas * flexibilities
        felt = _share_felt_at_one_point(self._problem, vertices, alone)
        return QuadratureErrors(alone, alone * felt, misfits.missed * areas * flexibilities * felt)

    def __call__(self, mesh: LabelledMesh, uncancelled: float = 1.0) -> Floats:
        """Return an error for each cell of a whole mesh, on one rank. The errors add up.

        Args:
            mesh: The mesh.
            uncancelled: The share of the pressures' quadrature errors that does not cancel.
        """
        problem = self._problem
        vertices = mesh.cell_vertices()
        sizes = diameters(vertices)
        flexibilities = self._flexibilities(vertices, sizes)
        errors = np.zeros(len(vertices))

        if problem.varying_pressures:
            misfits = self._pressure_misfits(mesh)
            areas = np.abs(doubled_areas(vertices)) / 2
            cell_flexibilities = CELL_FLEXIBILITY * self._softness * (sizes / self._degree) ** 2
            of_quadrature = self.quadrature_errors(mesh)
            errors += np.maximum(uncancelled * of_quadrature.together, of_quadrature.missed)
            errors += _as_local_errors(misfits.remainder * areas * cell_flexibilities)

        for load in problem.line_forces:
            if not load.intensity.is_constant:
                cells, forces = self._missed_line_forces(load, mesh)
                np.add.at(errors, cells, forces * flexibilities[cells])

        cells, facets = np.nonzero(mesh.sides != INTERIOR)
        starts, ends = vertices[cells[:, None], FACETS[facets]].transpose(1, 0, 2)
        for kind, data in problem.edge_data.items():
            takes_kind = sides_taking(kind, problem.boundary)[mesh.sides[cells, facets]]
            for datum in data:
                if not datum.is_constant:
                    acts = takes_kind & acts_on(datum, starts, ends, problem.boundary.tolerance)
                    by_facet = self._edge_errors(kind, datum, mesh, cells[acts], facets[acts])
                    np.add.at(errors, cells[acts], by_facet)
        return errors

    def _flexibilities(self, vertices: Floats, sizes: Floats) -> Floats:
        """Bound the deflection that a unit force in each cell causes anywhere."""
        if self._flexibility is not None:
            return np.full(len(sizes), self._flexibility)
        # It is less near the supports, and never more than area / 8π².
        boundary = self._problem.boundary
        depths = boundary.segments.distances(vertices.mean(axis=1)) + sizes / 2
        near_edge = FLEXIBILITY_NEAR_EDGE * boundary.span * depths
        return np.minimum(near_edge, boundary.area / (8 * np.pi**2))

    def _measure_pressures(self, mesh: LabelledMesh, cells: Ints) -> Misfits:
        problem = self._problem
        # Pressures with one region and one rule are taken together, since they may cancel.
        groups: dict[tuple[shapely.Geometry | None, int], list[PlacedField]] = {}
        for pressure in problem.varying_pressures:
            if not _is_polynomial(pressure, self._degree - DEGREE_GAP):
                key = (pressure.region, load_divisions(pressure, self._degree))
                groups.setdefault(key, []).append(pressure)

        misfits = np.zeros((len(Misfits._fields), len(cells)))
        for (region, divisions), pressures in groups.items():
            rows = np.arange(len(cells))
            if region is not None:
                rows = np.flatnonzero(mesh.cells_in(region)[cells])
            misfits[:, rows] += polynomial_fit.misfits_in_cells(
                functools.partial(_net_pressure, pressures),
                mesh,
                cells[rows],
                degree=self._degree,
                exactness=load_exactness(self._degree),
                spacing=SAMPLE_SPACING * np.sqrt(problem.boundary.area),
                suspects=np.concatenate([problem.narrow_features[part] for part in pressures]),
                divisions=divisions,
            )
        return Misfits(*misfits)

    def _missed_line_forces(self, load: LineForce, mesh: LabelledMesh) -> tuple[Ints, Floats]:
        """Find a cell beside each segment of a line load, and the force that it may get wrong."""
        # The mesh's vertices divide each piece of the line into segments, in its parameter t.
        curves = load.line.pieces
        _, pieces, t = curves.near(mesh.points, 2 * self._problem.boundary.tolerance)
        every_piece = np.arange(len(curves))
        pieces = np.concatenate([pieces, every_piece, every_piece])
        t = np.concatenate([t, np.zeros(len(curves)), np.ones(len(curves))])
        order = np.lexsort([t, pieces])
        pieces = pieces[order]
        t = t[order]
        is_segment = (np.diff(pieces) == 0) & (np.diff(t) > 1e-12)
        pieces = pieces[:-1][is_segment]
        starts = t[:-1][is_segment]
        spans = np.diff(t)[is_segment]

        def intensity(fractions: Floats) -> Floats:
            parameters = (starts[:, None] + np.outer(spans, fractions)).ravel()
            points = curves.at(np.repeat(pieces, len(fractions)), parameters)
            return load.intensity(points).reshape(-1, len(fractions))

        # The assembly's Gauss rule for a varying line load has degree + 6 points.
        misfits = polynomial_fit.misfits_along(intensity, self._degree + 5, self._degree + 6)
        midpoints = shapely.points(curves.at(pieces, starts + spans / 2))
        cells = shapely.STRtree(shapely.polygons(mesh.cell_vertices())).nearest(midpoints)
        return cells, misfits.mean(axis=1) * spans * curves.lengths[pieces]

    def _edge_errors(
        self, kind: str, datum: PlacedField, mesh: LabelledMesh, cells: Ints, facets: Ints
    ) -> Floats:
        """Bound the error from one kind of edge data on each of some boundary facets."""
        # Shape (num_facets, 2), in the reference cell.
        starts, ends = reference.VERTICES[FACETS[facets]].transpose(1, 0, 2)

        def values(fractions: Floats) -> Floats:
            reference_points = starts[:, None] + fractions[:, None] * (ends - starts)[:, None]
            points = mesh.push_forward(
                np.repeat(cells, len(fractions)), reference_points.reshape(-1, 2)
            )
            return datum(points).reshape(-1, len(fractions))

        # The methods sample edge data at degree + 4 Gauss points.
        misfits = polynomial_fit.misfits_along(values, self._degree, self._degree + 4)
        if kind == "deflection":
            return _as_local_errors(misfits.max(axis=1))
        lengths = norm(mesh.push_forward(cells, ends) - mesh.push_forward(cells, starts))
        plate_scale = np.sqrt(self._problem.boundary.area)
        lever = max(1, LEVER_PER_FLEXIBILITY * np.sqrt(self._flexibility or 0) / plate_scale)
        # The deflection that a unit of slope, or of moment, causes over a unit of length.
        influence = 2 * lever if kind == "slope" else lever**2 * plate_scale / 2
        return misfits.mean(axis=1) * lengths * influence


def _is_polynomial(pressure: PlacedField, most_degree: int) -> bool:
    if not isinstance(pressure.field, Formula):
        return False
    degree = pressure.field.polynomial_degree
    return degree is not None and degree <= most_degree


def _net_pressure(pressures: list[PlacedField], points: Floats) -> Floats:
    """Add up pressures. The round-off that is left where they cancel would look rough."""
    values = np.array([pressure(points) for pressure in pressures])
    net = values.sum(axis=0)
    return np.where(np.abs(net) <= 1e-14 * np.abs(values).max(axis=0), 0.0, net)


def _share_felt_at_one_point(problem: Problem, vertices: Floats, errors: Floats) -> float:
    """Bound the share of all cells' errors that reaches any one point of the plate.

    On a foundation of modulus k, the deflection under a force decays like exp(-r / √2 l), where
    l⁴ = D / k. On any other plate, all errors are taken to reach every point.
    """
    structure = problem.structure
    modulus = sum(support.modulus for support in structure.area_supports if support.region is None)
    section = structure.sections[0]
    is_uniform = len(structure.sections) == 1 and not section.varies
    is_plain = is_uniform and not section.material.is_orthotropic and structure.in_plane is None
    if structure.can_lift or not (modulus and is_plain and errors.any()):
        return 1.0
    decay_length = DECAY_RADII * (structure.rigidity / modulus) ** 0.25

    # Gather the errors in square bins, and measure distances between the centres of the bins.
    bin_size = max(decay_length / 4, structure.boundary.size / MOST_BINS)
    centres = vertices.mean(axis=1)
    bins = np.floor((centres - centres.min(axis=0)) / bin_size).astype(int)
    binned = np.zeros(bins.max(axis=0) + 1)
    np.add.at(binned, tuple(bins.T), errors)
    offsets = [np.arange(1 - count, count) * bin_size for count in binned.shape]
    distances = np.hypot(offsets[0][:, None], offsets[1])
    # A force and a point may each be anywhere in their cell, and a cell's centre in its bin.
    slack = np.sqrt(2) * bin_size + 2 * norm(vertices - centres[:, None]).max()
    influence = np.exp(-np.maximum(distances - slack, 0) / decay_length)

    # Imported here, since it is slow to load and few plates need it.
    from scipy.signal import fftconvolve

    felt = fftconvolve(influence, binned, mode="valid")
    return min(1.0, float(felt.max() / errors.sum()))


def _as_local_errors(errors: Floats) -> Floats:
    """Scale errors that each stay near their own cell, so that their sum is their joint effect."""
    joint_effect = LOCAL_OVERLAP * errors.max(initial=0)
    return errors * (joint_effect / max(errors.sum(), np.finfo(float).tiny))


def _measure_flexibility(discretisation: Discretisation) -> float:
    """Bound the flexibility by solving for pressures that push and that tilt. Collective."""
    space = discretisation.space
    structure = discretisation.structure
    nodes = np.zeros((space.size, 2))
    nodes[space.dofs] = space.node_points(np.arange(len(space.dofs)))
    lower_left, upper_right = np.reshape(structure.boundary.shape.bounds, (2, 2))
    tilts = (2 * nodes - lower_left - upper_right) / (upper_right - lower_left)
    pressures = [np.ones(space.size), tilts[:, 0], tilts[:, 1]]
    loads = np.array([space.mass(pressure) for pressure in pressures])
    largest = global_max_abs(space.comm, discretisation.operator.deflect_all(loads))
    bent_area = min(structure.boundary.area, bending_length(structure) ** 2)
    return FLEXIBILITY_PER_PRESSURE * largest / bent_area
