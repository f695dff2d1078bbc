"""The paper's s⁻ = η(r) r^(-λ) sin λθ as a UFL expression, evaluated at quadrature points.

Corner data enters as Constants, so that a new polygon compiles nothing.
"""

from typing import Any

import numpy as np
import scipy.sparse
import ufl
from dolfinx import fem
from scipy.spatial import KDTree

from ..arrays import Floats, Ints, chunks, norm
from ..errors import place, warn
from ..fem import reference
from ..fem.compiling import CompiledTemplate, Inputs, Regions, assemble_into
from ..fem.space import Space
from ..parallel import greatest, total
from .cutoff import Corners, ramp, ramp_coordinate
from .singular import SingularFunctions, Sparse, support_of

# Cells that are small beside their distance from the corner need few quadrature points.
NEAR, MIDDLE, FAR = 0, 1, 2
SIZES_OVER_DISTANCE = (0.25, 0.025)


def _factors(V: ufl.FunctionSpace, corner: ufl.Constant) -> tuple[Any, Any]:
    """η and S, for corner = (Q, bisector, λ, R, τ)."""
    qx, qy, bx, by, λ, R, τ = (corner[i] for i in range(7))
    x, y = ufl.SpatialCoordinate(V.ufl_domain()) - ufl.as_vector([qx, qy])
    r, θ = ufl.sqrt(x * x + y * y), ufl.atan2(bx * y - by * x, bx * x + by * y)
    η = ramp(ufl.max_value(-1, ufl.min_value(1, ramp_coordinate(r, R, τ))))
    return η, ufl.conditional(abs(λ * θ) < np.pi / 2, ufl.exp(-λ * ufl.ln(r)) * ufl.cos(λ * θ), 0)


def _integral(integrand: Any, V: ufl.FunctionSpace) -> ufl.Form:
    dx, degree = ufl.dx(V.ufl_domain()), V.ufl_element().degree
    rules = {NEAR: 2 * degree + 18, MIDDLE: 2 * degree + 2, FAR: 2 * degree - 1}
    return integrand * sum(
        (dx(zone, degree=rules[zone]) for zone in (MIDDLE, FAR)), dx(NEAR, degree=rules[NEAR])
    )


def laplacian_form(V: ufl.FunctionSpace) -> tuple[ufl.Form, Inputs]:
    """(Δs⁻, φ) of step 2, integrated by parts."""
    corner, φ = ufl.Constant(V.ufl_domain(), (7,)), ufl.TestFunction(V)
    η, S = _factors(V, corner)
    return _integral(ufl.dot(φ * ufl.grad(S) - S * ufl.grad(φ), ufl.grad(η)), V), {"corner": corner}


def moment_form(V: ufl.FunctionSpace) -> tuple[ufl.Form, Inputs]:
    """(s⁻, φ) of steps 3 and 4."""
    corner, φ = ufl.Constant(V.ufl_domain(), (7,)), ufl.TestFunction(V)
    η, S = _factors(V, corner)
    return _integral(η * S * φ, V), {"corner": corner}


def product_form(V: ufl.FunctionSpace) -> tuple[ufl.Form, Inputs]:
    """(s⁻, s⁻) for two corners. Each function vanishes near the other's corner."""
    corner, other = (ufl.Constant(V.ufl_domain(), (7,)) for _ in range(2))
    (η, S), (other_η, other_S) = _factors(V, corner), _factors(V, other)
    return _integral(η * S * other_η * other_S, V), {"corner": corner, "other": other}


class RadiallyCutOff(SingularFunctions):
    """Creating it is collective."""

    def __init__(self, space: Space, corners: Corners, origin: Floats) -> None:
        self.space, self.corners = space, corners
        self._data = np.c_[corners.centres, corners.bisectors, corners.λ, corners.R]
        self._data = np.c_[self._data, np.full(len(corners), corners.τ)]
        self._V = space.on(space.mesh.shifted())
        cells, zones = self._reached_cells(origin)
        numbers = np.repeat(np.arange(len(corners)), [len(each) for each in cells])
        self.support = support_of(space.mesh, corners, np.concatenate(cells), numbers)
        regions = [_regions(*each) for each in zip(cells, zones, strict=True)]
        self.laplacian = self._loads(laplacian_form, regions)
        self.moments = self._loads(moment_form, regions)
        norms = scipy.sparse.diags_array(_squared_norms(corners), format="csc")
        self.products = norms + self._cross_products(cells, zones)

    def _reached_cells(self, origin: Floats) -> tuple[list[Ints], list[Ints]]:
        """For each corner, the cells that its disc may reach, and the zone of each."""
        mesh, corners = self.space.mesh, self.corners
        places = mesh.points.view(complex)[:, 0]
        firsts, sizes = places.take(mesh.cells[:, 0]), np.empty(len(mesh.cells))
        for part in chunks(len(sizes), 6):
            reaches = np.abs(places.take(mesh.cells[part, 1:].T) - firsts[part])
            sizes[part] = np.maximum(*reaches)
        cells, zones, coarseness = [], [], np.zeros(len(corners))
        for number, (centre, R) in enumerate(zip(corners.centres, corners.R, strict=True)):
            distances = np.abs(firsts - complex(*centre))
            reached = np.flatnonzero(distances < R + sizes).astype(np.int32)
            cells.append(reached)
            scales = np.minimum(distances[reached], R * (1 - corners.τ))
            zones.append(sum(sizes[reached] < ratio * scales for ratio in SIZES_OVER_DISTANCE))
            coarseness[number] = sizes[reached[distances[reached] < R]].max(initial=0) / R
        coarseness = greatest(mesh.comm, coarseness)
        if coarseness.max() > 1:
            where = place(corners.centres[coarseness.argmax()] + origin)
            warn(
                f"The cells near the corner at {where} are larger than its cut-off, so the "
                "correction is rough. Refine the mesh, or give tol."
            )
        return cells, zones

    def _loads(self, template: Any, regions: list[Regions]) -> Sparse:
        space = self.space
        compiled = CompiledTemplate(template, space.degree, space.comm)
        columns = []
        for data, region in zip(self._data, regions, strict=True):
            load = np.zeros(space.size)
            assemble_into(load, compiled.on(self._V, {"corner": data}, region))
            rows = np.flatnonzero(load).astype(np.int32)
            columns.append(
                scipy.sparse.csc_array((load[rows], rows, [0, len(rows)]), (space.size, 1))
            )
        return scipy.sparse.hstack(columns, format="csc")

    def _cross_products(self, cells: list[Ints], zones: list[Ints]) -> Sparse:
        space, corners = self.space, self.corners
        pairs = KDTree(corners.centres).query_pairs(2 * corners.R.max(), output_type="ndarray")
        apart = norm(corners.centres[pairs[:, 0]] - corners.centres[pairs[:, 1]])
        pairs = pairs[apart < corners.R[pairs].sum(axis=1)]
        products = np.zeros(len(pairs))
        if len(pairs):
            compiled = CompiledTemplate(product_form, space.degree, space.comm)
            for number, (m, n) in enumerate(pairs):
                both, i, j = np.intersect1d(cells[m], cells[n], True, return_indices=True)
                inputs = {"corner": self._data[m], "other": self._data[n]}
                form = compiled.on(
                    self._V,
                    inputs,
                    _regions(both, np.minimum(zones[m][i], zones[n][j])),
                )
                products[number] = fem.assemble_scalar(form)
        shape = (len(corners), len(corners))
        upper = scipy.sparse.csc_array((total(space.comm, products), pairs.T), shape)
        return upper + upper.T

    def χ(self, corner: Ints, cells: Ints, within: Floats) -> tuple[Floats, Floats]:
        corners, offsets = self.corners, self.offsets(corner, cells, within)
        r = np.maximum(norm(offsets), corners.τ * corners.R[corner])
        inside = np.abs(corners.θ(corner, offsets)) * corners.λ[corner] < np.pi / 2 + 1e-6
        slopes = inside * corners.η_slope(corner, r) / r
        return inside * corners.η(corner, r), slopes[:, None] * offsets


def _regions(cells: Ints, zones: Ints) -> Regions:
    return {fem.IntegralType.cell: [(zone, cells[zones == zone]) for zone in (NEAR, MIDDLE, FAR)]}


def _squared_norms(corners: Corners) -> Floats:
    """‖s⁻‖² = ω/2 ∫ η² r^(1 - 2λ) dr: in closed form up to τR, and smooth in log r beyond."""
    λ, numbers = corners.λ, np.arange(len(corners))
    t, weights = reference.line_rule(60)
    r = corners.R[:, None] * corners.τ**t
    ramped = (corners.η(numbers[:, None], r) ** 2 * r ** (2 - 2 * λ[:, None])) @ weights
    core = (corners.τ * corners.R) ** (2 - 2 * λ) / (2 - 2 * λ)
    return np.pi / (2 * λ) * (core - np.log(corners.τ) * ramped)
