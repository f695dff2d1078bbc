"""Compile UFL forms once, say so, and survive a compile that was killed."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from mpi4py import MPI

import ffcx
import numpy as np
import ufl
from dolfinx import fem

from ..arrays import Floats, Ints
from ..meshing.distributed import coordinate_element
from ..parallel import together
from . import reference
from .cache import LONGEST_COMPILE, compiling_in

type Inputs = dict[str, Any]
type Template = Callable[[ufl.FunctionSpace], tuple[ufl.Form, Inputs]]
type Regions = dict[fem.IntegralType, list[tuple[int, Ints]]]

# By default FFCx rounds basis values that are within 1e-6 of 0 or 1.
EXACT_TABLES = {"table_rtol": 1e-14, "table_atol": 1e-14}


class CompiledTemplate:
    """A form compiled for one degree and no mesh in particular. Creating it is collective."""

    def __init__(self, template: Template, degree: int, comm: MPI.Comm) -> None:
        self._form, self._inputs = _first_rank_first(comm, lambda: _compiled(template, degree))

    def on(
        self,
        space: fem.FunctionSpace,
        inputs: Mapping[str, Any] | None = None,
        regions: Regions | None = None,
    ) -> fem.Form:
        """`inputs` are Functions, or the values of Constants, by the template's names."""
        functions, constants = {}, {}
        for name, value in (inputs or {}).items():
            if isinstance(value, fem.Function):
                functions[self._inputs[name]] = value
            else:
                constants[self._inputs[name]] = fem.Constant(space.mesh, np.array(value, float))
        spaces = [space] * len(self._form.ufl_form.arguments())
        return fem.create_form(self._form, spaces, space.mesh, regions or {}, functions, constants)


def assemble_into(load: Floats, form: fem.Form) -> None:
    """Add this rank's cells' share of a linear form."""
    fem.assemble_vector(load, form)  # type: ignore[arg-type]


def compile_user_form(form: ufl.Form, comm: MPI.Comm) -> fem.Form:
    """Collective."""

    def compile_it() -> fem.Form:
        with _cache_for(form) as options:
            return fem.form(form, jit_options=options, jit_comm=MPI.COMM_SELF)

    return _first_rank_first(comm, compile_it)


def _first_rank_first[T](comm: MPI.Comm, work: Callable[[], T]) -> T:
    """The other ranks then find the result in the cache, if they share it."""
    with together(comm):
        first = [work()] if comm.rank == 0 else []
    with together(comm):
        return first[0] if first else work()


@functools.cache
def _compiled(template: Template, degree: int) -> tuple[Any, Inputs]:
    space = ufl.FunctionSpace(ufl.Mesh(coordinate_element()), reference.element(degree).ufl)
    form, inputs = template(space)
    return compiled(form), inputs


def compiled(form: ufl.Form) -> Any:
    """Not collective."""
    with _cache_for(form) as options:
        return fem.compile_form(MPI.COMM_SELF, form, dict(EXACT_TABLES), options)


@contextlib.contextmanager
def _cache_for(form: ufl.Form) -> Iterator[dict[str, Any]]:
    with compiling_in(f"{ffcx.__version__}-{form.signature()[:32]}") as folder:
        yield {"cache_dir": folder, "timeout": LONGEST_COMPILE}
