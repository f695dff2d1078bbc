"""The lowest eigenvalues of Δ²u = λu and Δ²u = -μΔu, by SLEPc on the solution operator."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

from ..arrays import Floats
from ..errors import InputError
from ..fem import reference
from ..fem.linear import Unknowns
from ..fem.space import Space
from ..method.discretisation import Discretisation
from ..parallel import progress, total


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Rising eigenvalues, and a row of `shapes` for each."""

    space: Space
    eigenvalues: Floats
    shapes: Floats


class _Shell:
    """A map between a rank's entries, as PETSc calls a matrix or a preconditioner."""

    def __init__(self, action: Callable[[Floats], Floats]) -> None:
        self._action = action

    def mult(self, _: Any, x: PETSc.Vec, y: PETSc.Vec) -> None:
        y.array[:] = self._action(x.array_r)

    apply = mult


def lowest(discretisation: Discretisation, count: int, *, buckling: bool) -> Spectrum:
    """Collective."""
    space = discretisation.space
    unknowns = Unknowns(space, ~space.boundary_nodes[None])
    free = space.comm.allreduce(unknowns.count)
    if free < 2 * count + 12:
        raise InputError(f"A mesh with {free} free nodes cannot give {count} modes. Refine it.")
    progress(space.comm, f"Finding {count} eigenvalues with {space.unknowns:,} unknowns")
    weigh = space.stiffness if buckling else space.mass

    def weighted(entries: Floats) -> Floats:
        return unknowns.from_loads(weigh(unknowns.to_functions(entries)[0])[None])

    def deflected(entries: Floats) -> Floats:
        u = discretisation.method.deflect(unknowns.to_loads(entries)[0])
        return unknowns.from_functions(u[None])

    found = _krylov(unknowns, weighted, deflected, count, [])
    # One Krylov space holds one vector of each eigenspace, so search again for any twin.
    while True:
        value, vector = _krylov(unknowns, weighted, deflected, 1, [pair[1] for pair in found])[0]
        if value >= (1 - 1e-10) * found[count - 1][0]:
            break
        found = sorted([*found, (value, vector)], key=lambda pair: pair[0])
    shapes = [unknowns.to_functions(vector.array_r)[0] for _, vector in found[:count]]
    return Spectrum(space, np.array([value for value, _ in found[:count]]), np.array(shapes))


def _krylov(
    unknowns: Unknowns,
    weighted: Callable[[Floats], Floats],
    deflected: Callable[[Floats], Floats],
    count: int,
    known: list[PETSc.Vec],
) -> list[tuple[float, PETSc.Vec]]:
    """Shift-and-invert about 0, where inverting Δ² is our solver."""
    comm, sizes = unknowns.space.comm, ((unknowns.count, None),) * 2
    start = unknowns.vector()
    start.array[:] = np.random.default_rng([comm.rank, len(known)]).standard_normal(unknowns.count)
    # SLEPc has absolute thresholds, so the user's units are scaled away.
    smooth = deflected(weighted(start.array_r))
    image = deflected(load := weighted(smooth))
    weight, overlap = total(comm, np.array([load @ smooth, load @ image]))
    unit, norm = weight / overlap, total(comm, smooth @ smooth) / weight

    solver = SLEPc.EPS().create(comm)
    # SLEPc applies the operator only to see that known vectors are not in its null space.
    operator = PETSc.Mat().createPython(sizes, _Shell(lambda x: x), comm)
    weighting = PETSc.Mat().createPython(sizes, _Shell(lambda x: norm * weighted(x)), comm)
    solver.setOperators(operator, weighting)
    solver.setProblemType(SLEPc.EPS.ProblemType.GHEP)
    solver.setTarget(0)
    solver.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)
    solver.setDimensions(count, max(2 * count, count + 10))
    solver.setTolerances(1e-9, 2000)
    solver.setInitialSpace([start])
    if known:
        solver.setDeflationSpace(known)
    transform = solver.getST()
    transform.setType(SLEPc.ST.Type.SINVERT)
    ksp = transform.getKSP()
    ksp.setType(PETSc.KSP.Type.PREONLY)
    ksp.pc.setType(PETSc.PC.Type.PYTHON)
    ksp.pc.setPythonContext(_Shell(lambda x: unit / norm * deflected(x)))
    solver.solve()
    if solver.getConverged() < count:
        raise RuntimeError(f"SLEPc found {solver.getConverged()} of {count} eigenvalues.")
    vectors = [unknowns.vector() for _ in range(count)]
    pairs = [(unit * solver.getEigenpair(i, each).real, each) for i, each in enumerate(vectors)]
    solver.destroy()
    return sorted(pairs, key=lambda pair: pair[0])


def unresolved_energy(spectrum: Spectrum, degree: int) -> float:
    """The largest share of a shape's ∫ |∇u|² that a lower degree cannot hold. Collective.

    Unlike the change in an eigenvalue, it has no sign, so it cannot vanish by luck.
    """
    space, lower = spectrum.space, reference.element(degree)
    there_and_back = lower.tabulate(space.element.nodes)[0] @ space.element.tabulate(lower.nodes)[0]
    shares = []
    for shape in spectrum.shapes:
        values = shape.take(space.dofs)
        rest = values - values @ there_and_back.T
        energies = [np.vdot(each, space.cell_forces(each)) for each in (rest, values)]
        lost, whole = total(space.comm, np.array(energies))
        shares.append(lost / whole)
    return float(max(shares))
