"""Slopes, moments and shear at located points, with their errors. Everything is collective."""

from dataclasses import replace

import numpy as np
import shapely

from ..arrays import Bools, Floats, Ints, norm
from ..fem.location import Located
from ..geometry.terms import MOMENTS, SHEAR
from ..parallel import greatest, total
from ..problem.spots import spots
from . import conditions
from .answer import Answer, Estimated
from .local import errors_in, magnitude


def slopes(answer: Answer, found: Located) -> Floats:
    """∂u/∂x and ∂u/∂y."""
    fields, problem = answer.response.fields, answer.problem
    values = found.mean(fields.space.derivatives(fields.u, found.cells, found.within, 1)[1])
    if "deflection" not in problem.edge_data and not answer.method.is_wrong_for(problem.structure):
        # Two sides hold a corner level, which polynomials only creep towards.
        boundary = problem.boundary
        held = boundary.holds_deflection & boundary.holds_deflection[boundary.preceding]
        points, corners = _corners_at(answer, places(found))
        values[points[held[corners] & (boundary.angles[corners] != np.pi)]] = 0
    return values


def moments(answer: Answer, found: Located) -> Estimated:
    """M_xx, M_yy and M_xy. On a zone's border they are those of the later zone."""
    fields = answer.response.fields
    found = _in_one_section(answer, found)
    cells, within, where = found.cells, found.within, places(found)
    values = fields.moments(cells, within)
    values, errors = _agreed(found, values, errors_in(answer, cells, within, MOMENTS))
    if fields.space.degree == 1 and answer.method.needs_correction:
        values = _fitted(answer, found, values)
    if not answer.method.is_wrong_for(answer.problem.structure):
        products = conditions.on_sides(answer, cells, within, cell_sections(answer, cells))
        products = found.mean(products)
        points, corners = _corners_at(answer, where)
        if len(points):
            products[points] = conditions.at_corners(answer, corners)
        fixed = np.flatnonzero(products.any(axis=(1, 2)))
        allowed = conditions.projectors(products[fixed])
        values[fixed] = np.einsum("pij,pj->pi", allowed, values[fixed]) + 0.0
        errors[fixed] *= allowed.any(axis=(1, 2))
        if len(points):
            points, last = np.unique(points[::-1], return_index=True)
            limits, corners = conditions.under_forces(answer), corners[::-1][last]
            values[points] += limits.values[corners]
            errors[points] += limits.errors[corners]
    return _flagged(values, errors, answer.is_unbounded_at(where, MOMENTS))


def shear(answer: Answer, found: Located) -> Estimated:
    """Q_x and Q_y. On a wall or a line load it is the larger side's, and its error the jump."""
    found = _in_one_section(answer, found)
    where = places(found)
    values = answer.response.fields.shear(found.cells, found.within)
    errors = errors_in(answer, found.cells, found.within, SHEAR)
    sides = found
    if (jumps := on_lines(answer, where)).any():
        # Of two equal sides, take the same one whatever the round-off.
        ranks = norm(values) + 1e-4 * values @ [0.8, 0.6]
        sides = _with_greatest(found, np.where(jumps[found.which], np.nan_to_num(ranks), 0))
    values, errors = _agreed(found, values, errors, sides)
    points, corners = _corners_at(answer, where)
    if len(points) and not answer.method.is_wrong_for(answer.problem.structure):
        points = points[conditions.has_no_shear(answer, corners)]
        values[points], errors[points] = 0 * values[points] + 0.0, 0 * errors[points]
    return _flagged(values, errors, answer.is_unbounded_at(where, SHEAR))


def sections(answer: Answer, found: Located) -> Ints:
    """The section whose moments and shear are given at each point."""
    return _greatest(found, cell_sections(answer, found.cells).astype(float)).astype(int)


def notes_on(answer: Answer, found: Located) -> list[str]:
    """What was chosen at points where the moments or the shear have two values."""
    structure, where = answer.problem.structure, places(found)
    numbers = sections(answer, found)
    on_border = found.mean(cell_sections(answer, found.cells).astype(float)) != numbers
    notes = [
        f"the probe {structure.boundary.place(at)} is on the border of "
        f"{structure.sections[number].name}, and its moments and shear are those inside it"
        for at, number in zip(where[on_border], numbers[on_border], strict=True)
    ]
    jumps = on_lines(answer, where) & ~answer.is_unbounded_at(where, SHEAR)
    return notes + [
        f"the shear jumps at the probe {structure.boundary.place(at)}, on a wall or a line load. "
        "It is that of the larger side, and its error covers the other"
        for at in where[jumps]
    ]


def places(found: Located) -> Floats:
    return found.mean(found.mesh.places(found.cells, found.within))


def cell_sections(answer: Answer, cells: Ints) -> Ints:
    structure = answer.problem.structure
    if len(structure.sections) == 1:
        return np.zeros(len(cells), int)
    return structure.sections_at(answer.response.fields.space.mesh.anchors[cells])


def on_lines(answer: Answer, points: Floats) -> Bools:
    """Which points are on a wall or a line load that has plate on both sides."""
    problem, found = answer.problem, np.zeros(len(points), bool)
    reach = max(1e-9 * problem.boundary.size, problem.boundary.noise)
    walls = [each.line for each in problem.structure.walls]
    for line in walls + [each.line for each in problem.lines]:
        found[line.strokes.near(points, reach)[0]] = True
    if found.any():
        found[problem.boundary.strokes.near(points, reach)[0]] = False
    return found


def _corners_at(answer: Answer, points: Floats) -> tuple[Ints, Ints]:
    boundary = answer.problem.boundary
    reach = max(1e-14 * boundary.size, boundary.noise)
    tree = shapely.STRtree(shapely.points(boundary.points))
    which, corners = tree.query(shapely.points(points), "dwithin", reach)
    # Where a slit opens, the worse of its two corners speaks last.
    order = np.argsort(-spots(answer.problem.structure).power[corners], kind="stable")
    return which[order], corners[order]


def _greatest(found: Located, values: Floats) -> Floats:
    largest = np.full(len(found.counts), -np.inf)
    np.maximum.at(largest, found.which, values)
    return greatest(found.mesh.comm, largest)


def _with_greatest(found: Located, ranks: Floats) -> Located:
    """The same points, each only in those of its cells that rank highest."""
    kept = ranks == _greatest(found, ranks)[found.which]
    counts = np.bincount(found.which[kept], minlength=len(found.counts)).astype(float)
    which, cells, within = found.which[kept], found.cells[kept], found.within[kept]
    counts = total(found.mesh.comm, counts)
    return replace(found, which=which, cells=cells, within=within, counts=counts)


def _in_one_section(answer: Answer, found: Located) -> Located:
    if len(answer.problem.structure.sections) == 1:
        return found
    return _with_greatest(found, cell_sections(answer, found.cells).astype(float))


def _agreed(
    found: Located, values: Floats, errors: Floats, chosen: Located | None = None
) -> Estimated:
    """The mean over each point's `chosen` cells, with an error that covers all of its cells."""
    means = found.mean(values)
    if chosen is not None and chosen is not found:
        count = len(found.mesh.cells)
        kept = np.isin(found.which * count + found.cells, chosen.which * count + chosen.cells)
        means = chosen.mean(values[kept])
    with np.errstate(invalid="ignore"):
        spread = _greatest(found, np.nan_to_num(magnitude(values - means[found.which])))
    return Estimated(means, found.mean(errors) + spread)


def _flagged(values: Floats, errors: Floats, unbounded: Bools) -> Estimated:
    values[unbounded], errors[unbounded] = np.nan, np.nan
    return Estimated(values, errors)


def _fitted(answer: Answer, found: Located, moments: Floats) -> Floats:
    """Degree 1 has a good sum of the curvatures. The rest comes from a fit about each point."""
    from ..method.recovery import fitted_hessian

    fields, structure = answer.response.fields, answer.problem.structure
    clear_of = list(answer.unbounded())
    xx, yy, xy = fitted_hessian(fields.space, fields.u, structure.boundary, found, clear_of).T
    factor = -structure.rigidity * (1 - structure.material.poisson_ratio)
    mean, split = (moments[:, 0] + moments[:, 1]) / 2, factor * (xx - yy) / 2
    return np.c_[mean + split, mean - split, factor * xy + 0 * mean]
