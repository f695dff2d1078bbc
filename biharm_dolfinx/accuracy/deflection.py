"""The error of each case's and each combination's deflection, from a pair of degrees."""

import functools
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, chunks
from ..fem import reference
from ..method.response import Response
from ..parallel import greatest
from .answer import Answer
from .ladder import MARGIN, Pair
from .slowness import remainder
from .strays import stray_errors

TIP_MARGIN = 2.5


@dataclass(frozen=True, eq=False)
class Changes:
    """From the lower degree to the higher, for each answer.

    sizes: the largest deflection.
    largest: by cell of this rank, the largest change.
    means: the largest mean change in a cell, which mostly comes from tips elsewhere.
    """

    sizes: Floats
    largest: Floats
    means: Floats

    @classmethod
    def between(cls, fine: list[Response], coarse: list[Response], rows: Floats) -> "Changes":
        """For each row of factors on the responses. Collective."""
        space, lower = fine[0].fields.space, coarse[0].fields.space
        table, lift, weights = _tables(space.degree, lower.degree)
        u, other = (rows @ np.array([one.fields.u for one in each]) for each in (fine, coarse))
        largest, (sizes, means) = np.empty((len(rows), len(space.dofs))), np.zeros((2, len(rows)))
        for part in chunks(len(space.dofs), len(rows) * table.shape[1]):
            values = u[:, space.dofs[part]]
            change = values - other[:, lower.dofs[part]] @ lift
            largest[:, part] = np.abs(change @ table).max(axis=2)
            sizes = np.maximum(sizes, np.abs(values).max(axis=(1, 2)))
            means = np.maximum(means, np.abs(change @ weights).max(axis=1))
        sizes, means = greatest(space.comm, np.nan_to_num([sizes, means], nan=np.inf))
        return cls(sizes, largest, means)


@functools.cache
def _tables(degree: int, lower: int) -> tuple[Floats, Floats, Floats]:
    """From nodal values to a lattice, from the lower degree to the higher, and to the mean."""
    element = reference.element(degree)
    lift = reference.element(lower).tabulate(element.nodes)[0].T
    weights = 2 * reference.table_at_rule(degree, degree)[0].sum(axis=0)
    return reference.table_at_lattice(degree, 2 * degree).T, lift, weights


def local_errors(answer: Answer, largest: Floats) -> Floats:
    """The error that each of this rank's cells causes in itself, given its largest change."""
    space = answer.response.fields.space
    cells: Ints = np.arange(len(largest))
    powers = np.minimum(answer.tips.powers_at(space.mesh.points), 9)[space.mesh.cells].min(axis=1)
    margins = np.maximum(MARGIN, TIP_MARGIN * remainder(space.degree, powers))
    return margins * largest + stray_errors(answer, cells, 0)


def column_errors(pair: Pair, fine: list[Response], coarse: list[Response], rows: Floats) -> Floats:
    """The largest error of a column's force over the total load, for each row. Collective."""
    if not pair.fine.structure.columns:
        return np.zeros(len(rows))
    held = [each.fields.held() for each in fine]
    forces = rows @ np.array([each.columns[:, 0] for each in held])
    others = rows @ np.array([each.fields.held().columns[:, 0] for each in coarse])
    totals = np.abs(rows @ np.array([each.applied[0] for each in held]))
    # Loads may have no total, and then bear on some columns and lift others.
    gross = np.abs(rows) @ np.array([np.abs(each.columns[:, 0]).max() for each in held])
    scales = np.maximum(np.maximum(totals, np.abs(forces).max(axis=1)), 1e-3 * gross)
    changes = np.abs(forces - others).max(axis=1) / np.maximum(scales, np.finfo(float).tiny)
    return np.array([pair.error_from(change) for change in changes.tolist()])
