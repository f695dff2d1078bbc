"""Forms with at most first derivatives, at any degree and by any rule, from one small kernel.

At a point, such an integrand sees only a function's *jet*: its value and its two derivatives in
the reference cell. A linear function can have any jet. So the form is compiled once, for linear
elements and one point, and Basix's tables carry the result to any degree. Nothing is collective.
"""

from collections.abc import Hashable

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, chunks
from . import reference
from .kernels import kernel
from .library import Template, at_first_vertex

# A linear function's values at the vertices, from its jet at the first.
FROM_JET = np.array([[1.0, 0, 0], [1, 1, 0], [1, 0, 1]])
FROM_FIRST = np.eye(3) - [1, 0, 0]
TO_JETS = (np.ones((1, 1)), FROM_JET, np.kron(FROM_JET, FROM_JET))


def integrand(
    template: Template, places: Floats, jacobians: Floats, *arguments: Hashable, **inputs: ArrayLike
) -> Floats:
    """|J| × the integrand, as factors of the test and trial jets: (..., 3, 3), (..., 3) or (...).

    The form is `template(V, *arguments)`.
    `places` is (..., 2), and `jacobians` ∂x_i/∂X_j broadcasts to (..., 2, 2). An input is one
    value for all, or has axes that broadcast to (...). A Coefficient is given by its jets.
    """
    nodes = np.zeros((*places.shape[:-1], 3, 3))
    for x in range(2):
        nodes[..., 0, x] = places[..., x]
        for vertex in range(2):
            np.add(places[..., x], jacobians[..., x, vertex], out=nodes[..., vertex + 1, x])
    return integrand_on(template, nodes, *arguments, **inputs)


def moved_cells(corners: Floats, points: Floats) -> Floats:
    """Affine cells (cell, 3, 2), moved to start at each of some reference points in them.

    Gives (cell, point, 3, 3), for `integrand_on`. `points` is (point, 2) or (cell, point, 2).
    """
    weights = reference.vertex_weights(points)[..., None, :] + FROM_FIRST
    if points.ndim == 2:
        return _combined(corners, weights)
    return weights @ np.pad(corners, ((0, 0), (0, 0), (0, 1)))[:, None]


def _combined(corners: Floats, weights: Floats) -> Floats:
    """weights @ corners with z = 0, as one large product, which is far quicker than many small."""
    mixing = weights.reshape(-1, 3).T[:, None, :, None] * np.eye(2, 3)[:, None]
    nodes = corners.reshape(-1, 6) @ mixing.reshape(6, -1)
    return nodes.reshape(len(corners), *weights.shape[:-1], 3)


def integrand_on(
    template: Template, nodes: Floats, *arguments: Hashable, **inputs: ArrayLike
) -> Floats:
    """As `integrand`, at the first vertex of cells (..., 3, 3)."""
    compiled = kernel(at_first_vertex, template, *arguments)
    given = {name: np.asarray(value) for name, value in inputs.items()}
    given |= {name: given[name] @ FROM_JET.T for name in compiled.coefficients}
    tensors = compiled.cells(nodes, **given)
    to_jets = TO_JETS[len(compiled.shape)]
    return (tensors.reshape(-1, len(to_jets)) @ to_jets).reshape(tensors.shape)


def loads(factors: Floats, degree: int, exactness: int) -> Floats:
    """(cell, node), from a linear form's `integrand` at the rule's points, (cell, point, 3)."""
    table = reference.table_at_rule(degree, exactness)
    flat = table.transpose(1, 0, 2).reshape(-1, table.shape[-1])
    return factors.reshape(-1, len(flat)) @ flat


def matrices(factors: Floats, degree: int, exactness: int) -> Floats:
    """(cell, test, trial), from a bilinear form's `integrand`, (cell, point, 3, 3)."""
    weighted = reference.table_at_rule(degree, exactness).transpose(1, 0, 2)
    count = weighted.shape[-1]
    tests = (weighted / reference.rule(exactness)[1][:, None, None]).reshape(-1, count).T
    result = np.empty((len(factors), count, count))
    for part in chunks(len(factors), tests.size):
        result[part] = tests @ (factors[part] @ weighted).reshape(-1, *tests.T.shape)
    return result


class AffineMatrices:
    """A symmetric form's matrices on affine cells, for data that is constant on each.

    Each is a sum of at most six reference matrices, with weights from the form's kernel.
    """

    def __init__(
        self, template: Template, degree: int, points: Floats, cells: Ints, **inputs: ArrayLike
    ) -> None:
        upper = np.eye(9).reshape(9, 3, 3)[:, *np.triu_indices(3)]
        parts: list[tuple[slice, Ints, Floats]] = []
        for part in chunks(len(cells), 30) or [slice(0)]:
            mine = {
                name: np.asarray(value)[part] if np.shape(value)[:1] == (len(cells),) else value
                for name, value in inputs.items()
            }
            # At the origin, a cell of any size keeps all its digits.
            nodes = _combined(points.take(cells[part], axis=0), FROM_FIRST)
            factors = integrand_on(template, nodes, **mine).reshape(-1, 9) @ upper
            sizes = np.abs(factors)
            used = np.flatnonzero(np.ones(len(sizes)) @ (sizes > sizes @ np.full((6, 6), 1e-14)))
            parts.append((part, used, factors[:, used]))
        terms = np.unique(np.concatenate([used for _, used, _ in parts]))
        self.weights = np.zeros((len(cells), len(terms)))
        for part, used, factors in parts:
            self.weights[part, np.searchsorted(terms, used)] = factors
        self.references = reference.element(degree).products[terms]

    def __getitem__(self, cells: Ints | slice) -> Floats:
        return np.tensordot(self.weights[cells], self.references, 1)

    def times(self, values: Floats, cells: Ints | slice = slice(None)) -> Floats:
        """Each cell's matrix times its values, (..., cell, node)."""
        if len(self.references) == 1:
            return values @ self.references[0] * self.weights[cells]
        result = np.zeros(values.shape)
        for weights, matrix in zip(self.weights[cells].T, self.references, strict=True):
            result += values @ matrix * weights[:, None]
        return result
