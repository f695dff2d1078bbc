"""The reference triangle: elements, rules and tables from Basix, each made once."""

import functools
from dataclasses import dataclass

import basix
import basix.ufl
import numpy as np

from ..arrays import Floats, Ints
from ..geometry.curves import line_rule as line_rule
from ..geometry.triangulation import VERTICES as VERTICES
from ..geometry.triangulation import vertex_weights as vertex_weights


@dataclass(frozen=True, eq=False)
class Element:
    """Lagrange basis functions φ. The first 3 × degree nodes are on the cell's edge."""

    degree: int
    ufl: basix.ufl._ElementBase
    nodes: Floats
    facet_nodes: Ints

    def tabulate(self, points: Floats, order: int = 0) -> Floats:
        """(derivative, point, φ), with derivatives in the order 1, s, t, ss, st, tt."""
        return self.ufl.basix_element.tabulate(order, np.ascontiguousarray(points))[..., 0]

    @functools.cached_property
    def products(self) -> Floats:
        """∫ a b for each pair of φ, ∂ₛφ and ∂ₜφ, both ways round, in `triu_indices` order."""
        points, weights = rule(2 * self.degree)
        jets = self.tabulate(points, 1) * np.sqrt(weights)[:, None]
        pairs = zip(*np.triu_indices(3), strict=True)
        return np.array([jets[i].T @ jets[j] + (i != j) * jets[j].T @ jets[i] for i, j in pairs])


@functools.cache
def element(degree: int) -> Element:
    lagrange = basix.ufl.element("Lagrange", "triangle", degree)
    return Element(
        degree,
        lagrange,
        lagrange.basix_element.points,
        np.array(lagrange.basix_element.entity_closure_dofs[1]),
    )


@functools.cache
def rule(exactness: int) -> tuple[Floats, Floats]:
    points, weights = basix.make_quadrature(basix.CellType.triangle, exactness)
    return np.asarray(points, float), np.asarray(weights, float)


@functools.cache
def table_at_rule(degree: int, exactness: int) -> Floats:
    """Weight × (φ, ∂ₛφ, ∂ₜφ) at the rule's points."""
    points, weights = rule(exactness)
    return element(degree).tabulate(points, 1) * weights[:, None]


@functools.cache
def lattice(divisions: int) -> Floats:
    i, j = np.triu_indices(divisions + 1)
    return np.c_[i, divisions - j] / divisions


@functools.cache
def table_at_lattice(degree: int, divisions: int) -> Floats:
    return element(degree).tabulate(lattice(divisions))[0]


def orthonormal(degree: int, points: Floats) -> Floats:
    """The orthonormal polynomials, (polynomial, point)."""
    kind, cell = basix.PolynomialType.legendre, basix.CellType.triangle
    table = basix.tabulate_polynomials(kind, cell, degree, np.ascontiguousarray(points))
    return np.asarray(table).astype(float, copy=False)
