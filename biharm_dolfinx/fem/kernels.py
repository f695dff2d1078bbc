"""A compiled form's element tensors, for cells given by their nodes alone.

No DOLFINx mesh is involved, so nothing here is collective.
"""

import functools
import math
from collections.abc import Hashable

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints
from .library import CATALOGUE, Shape, Template, library

CELL, EXTERIOR_FACET = 0, 1


@functools.cache
def kernel(template: Template, *arguments: Hashable) -> "Kernel":
    """The kernel of `template(*arguments)`, which `library.CATALOGUE` must list."""
    return Kernel(CATALOGUE.index((template, *arguments)))


class Kernel:
    """Tensors are (cell, test, trial), in the reference cell's own order of basis functions.

    `nodes` is (cell, node, 2 or 3), in the order of the form's coordinate element. Cells may have
    several axes. Each of the form's inputs is given by name: a Constant's value or a Coefficient's
    degrees of freedom, with leading axes that broadcast to the cells' if they differ among them.
    """

    def __init__(self, number: int) -> None:
        module, loop, layouts = library()
        symbol, self.shape, self._node_count, self.coefficients, self._constants = layouts[number]
        ufcx, ffi, self._loop = getattr(module.lib, symbol), module.ffi, loop.lib
        offsets = ufcx.form_integral_offsets
        self._addresses = [
            [
                int(ffi.cast("uintptr_t", ufcx.form_integrals[i].tabulate_tensor_float64))
                for i in range(offsets[kind], offsets[kind + 1])
            ]
            for kind in (CELL, EXTERIOR_FACET)
        ]

    def cells(self, nodes: Floats, **inputs: ArrayLike) -> Floats:
        """The form's `dx` integrals over each cell."""
        return self._tabulate(CELL, nodes, 0, inputs)

    def facets(self, nodes: Floats, facet: int | Ints, **inputs: ArrayLike) -> Floats:
        """The form's `ds` integrals over one facet of each cell."""
        return self._tabulate(EXTERIOR_FACET, nodes, facet, inputs)

    def _tabulate(
        self, kind: int, nodes: Floats, facet: int | Ints, inputs: dict[str, ArrayLike]
    ) -> Floats:
        cells, count = nodes.shape[:-2], math.prod(nodes.shape[:-2])
        if nodes.shape[-2] != self._node_count:
            raise ValueError(f"This form's cells have {self._node_count} nodes.")
        if nodes.shape[-1] == 2:
            nodes = np.concatenate([nodes, np.zeros((*nodes.shape[:-1], 1))], axis=-1)
        tensors = np.zeros((count, *self.shape))
        rows = (
            tensors,
            _packed(self.coefficients, inputs, cells),
            _packed(self._constants, inputs, cells),
            np.ascontiguousarray(nodes, float).reshape(count, 3 * self._node_count),
            np.full(cells if np.ndim(facet) else 1, facet, np.intc).ravel(),
        )
        starts = [each.ctypes.data for each in rows]
        steps = [each.strides[0] * (len(each) == count) for each in rows]
        for address in self._addresses[kind]:
            self._loop.tabulate(address, count, starts, steps)
        return tensors.reshape((*cells, *self.shape))


def _packed(shapes: dict[str, Shape], inputs: dict[str, ArrayLike], cells: Shape) -> Floats:
    """A row of all the values for each cell, or one row for all."""
    values = {name: np.asarray(inputs[name]) for name in shapes}
    if all(values[name].ndim <= len(shape) for name, shape in shapes.items()):
        cells = ()
    width, start = sum(map(math.prod, shapes.values())), 0
    packed = np.empty((*cells, width))
    for name, shape in shapes.items():
        place = packed[..., start : start + math.prod(shape)]
        place.reshape((*cells, *shape))[...] = values[name]
        start += math.prod(shape)
    return packed.reshape(math.prod(cells), width)
