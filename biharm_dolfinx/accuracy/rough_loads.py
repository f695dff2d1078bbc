"""What rough loads add to the error of each case, and the mesh that resolves them all."""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats
from ..meshing.labelled import LabelledMesh
from ..method.discretisation import Discretisation
from ..parallel import largest_magnitude, on_first_rank
from ..planning.tips import bending_length
from ..problem.data import Problem
from .attempt import Pair
from .roughness import LoadRoughness, resolved

HELD_ALL_ROUND = {"clamped sides", "curved sides"}


class RoughLoads:
    def __init__(self, cases: list[Problem]) -> None:
        self._cases = cases
        self._rough = [k for k, each in enumerate(cases) if each.has_varying_data]
        self._flexibility: float | None = None
        self._known: dict[tuple[int, int], LoadRoughness] = {}

    def errors(self, pair: Pair) -> Floats:
        """In each case's deflection. Collective."""
        errors, degree = np.zeros(len(self._cases)), pair.fine.space.degree
        if not self._rough:
            return errors
        if self._flexibility is None and set(pair.fine.structure.features) - HELD_ALL_ROUND:
            self._flexibility = _flexibility(pair.coarse)
        errors[self._rough] = on_first_rank(
            pair.fine.space.comm,
            lambda: [self._of(k, degree).errors(pair.layout.mesh).sum() for k in self._rough],
        )
        return errors

    def resolver(
        self, rows: Floats, targets: Floats
    ) -> Callable[[LabelledMesh, int, int], LabelledMesh] | None:
        """What brings the error of each row of factors down to its target, on one rank."""
        if not len(rows):
            return None
        weights = (np.abs(rows) / np.maximum(targets, 1e-300)[:, None]).max(axis=0)

        def resolve(mesh: LabelledMesh, degree: int, most_cells: int) -> LabelledMesh:
            def errors(mesh: LabelledMesh) -> Floats:
                return np.sum(
                    [weights[k] * self._of(k, degree).errors(mesh) for k in self._rough], 0
                )

            return resolved(mesh, errors, 1, most_cells)

        return resolve

    def _of(self, case: int, degree: int) -> LoadRoughness:
        if (case, degree) not in self._known:
            self._known[case, degree] = LoadRoughness(self._cases[case], degree, self._flexibility)
        return self._known[case, degree]


def _flexibility(discretisation: Discretisation) -> float:
    """A bound on what a unit force deflects by, from pressures that push and that tilt."""
    space, structure = discretisation.space, discretisation.structure
    boundary, places = structure.boundary, np.zeros((space.size, 2))
    places[space.dofs] = space.node_points(np.arange(len(space.dofs)))
    low, high = np.reshape(boundary.shape.bounds, (2, 2))
    pressures = np.ones(space.size), *((2 * places - low - high) / (high - low)).T
    deflections = [discretisation.operator.deflect(space.mass(each)) for each in pressures]
    largest = largest_magnitude(space.comm, np.array(deflections))
    return 8 * largest / min(boundary.area, bending_length(structure) ** 2)
