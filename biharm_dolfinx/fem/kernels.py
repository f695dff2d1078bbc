"""A compiled form's element tensors, for cells given by their nodes alone.

No DOLFINx mesh is involved, so nothing here is collective.
"""

import contextlib
import functools
import importlib.machinery
import importlib.util
import io
import math
import tempfile
import zlib
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any

import cffi
import numpy as np
import ufl
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints
from ..forms import Inputs
from .cache import compiling_in
from .compiling import compiled

type Shape = tuple[int, ...]

CELL, EXTERIOR_FACET = 0, 1

# Calling a kernel from Python would cost ten times what a small one does.
DECLARATION = "void tabulate(uintptr_t, int64_t, uintptr_t[5], int64_t[5])"
LOOP = """
#include <stdint.h>
typedef void Kernel(void*, void*, void*, void*, void*, void*, void*);
void tabulate(uintptr_t kernel, int64_t count, uintptr_t start[5], int64_t step[5]) {
    #define ROW(k) (void*)(start[k] + i * step[k])
    uint8_t unpermuted[2] = {0, 0};
    for (int64_t i = 0; i < count; i++)
        ((Kernel*)kernel)(ROW(0), ROW(1), ROW(2), ROW(3), ROW(4), unpermuted, 0);
}
"""


@functools.cache
def kernel(template: Callable[..., tuple[ufl.Form, Inputs]], *arguments: Hashable) -> "Kernel":
    """The kernel of `template(*arguments)`, compiled once."""
    return Kernel(*template(*arguments))


class Kernel:
    """Tensors are (cell, test, trial), in the reference cell's own order of basis functions.

    `nodes` is (cell, node, 2 or 3), in the order of the form's coordinate element. Cells may have
    several axes. Each of the form's inputs is given by name: a Constant's value or a Coefficient's
    degrees of freedom, with leading axes that broadcast to the cells' if they differ among them.
    """

    def __init__(self, form: ufl.Form, inputs: Inputs) -> None:
        code = compiled(form)
        ufcx, ffi = code.ufcx_form, code.module.ffi
        self.shape = tuple(each.ufl_element().dim for each in form.arguments())
        self._loop = _loop()
        self._node_count = form.ufl_domain().ufl_coordinate_element().dim // 2
        names = {value: name for name, value in inputs.items()}
        used = [ufcx.original_coefficient_positions[i] for i in range(ufcx.num_coefficients)]
        coefficients = [form.coefficients()[i] for i in used]
        self.coefficients = {names[each]: (each.ufl_element().dim,) for each in coefficients}
        self._constants = {names[each]: each.ufl_shape for each in form.constants()}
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


@functools.cache
def _loop() -> Any:
    name, suffix = f"loop_{zlib.crc32(LOOP.encode()):x}", importlib.machinery.EXTENSION_SUFFIXES[0]
    with compiling_in(name) as folder:
        library = folder / f"{name}{suffix}"
        if not library.exists():
            builder = cffi.FFI()
            builder.cdef(f"{DECLARATION};")
            builder.set_source(name, LOOP)
            with (
                tempfile.TemporaryDirectory(dir=folder) as draft,
                contextlib.redirect_stdout(io.StringIO()),
            ):
                Path(builder.compile(draft)).replace(library)
            (folder / f"{name}.c.cached").touch()
    specification = importlib.util.spec_from_file_location(name, library)
    assert specification is not None
    return importlib.util.module_from_spec(specification).lib
