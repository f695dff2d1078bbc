"""Which peaks and probes are short of `moment_tol`, and what would mend that. All collective."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, chunks
from ..errors import AccuracyWarning, warn
from ..fem import reference
from ..fem.location import Located
from ..geometry.terms import MOMENTS, SHEAR
from ..parallel import largest_magnitude
from . import readings
from .answer import Answer
from .foci import foci_for
from .local import errors_in, magnitude
from .peaks import peaks

# The typical largest value is exceeded on this share of the plate, by singular points and the like.
EXCEEDED_ON = 0.005


@dataclass(frozen=True, eq=False)
class Shortfall:
    """`what` is off at `at` by up to `share` of its typical largest value."""

    what: str
    at: Floats
    share: float


def typical(answer: Answer, order: int) -> float:
    """The plate's typical largest moment or shear. It is infinite if the plate does not bend."""
    if order not in answer.known_typical:
        answer.known_typical[order] = _typical(answer, order)
    return answer.known_typical[order]


def _typical(answer: Answer, order: int) -> float:
    fields, structure = answer.response.fields, answer.problem.structure
    space, size = fields.space, structure.boundary.size
    points = 1 / 3 + 0.75 * (reference.VERTICES - 1 / 3)
    cells, values = np.arange(len(space.dofs)), np.empty((len(space.dofs), len(points)))
    for part in chunks(len(cells), 200):
        own = cells[part]
        if order == MOMENTS:
            found = fields.moments_across(own, points)
        else:
            found = fields.shear(np.repeat(own, len(points)), np.tile(points, (len(own), 1)))
        values[part] = magnitude(found).reshape(len(own), len(points))
    rows = np.c_[np.nan_to_num(values).max(axis=1), space.mesh.determinants]
    values, areas = np.concatenate(space.comm.allgather(rows)).T
    ranks = np.argsort(-values)
    found = values[ranks[np.searchsorted(np.cumsum(areas[ranks]), EXCEEDED_ON * areas.sum())]]
    if order == SHEAR:
        # Pure bending has none.
        return max(found, 0.1 * typical(answer, MOMENTS) / size)
    rigid = 1e-7 * structure.rigidity * largest_magnitude(space.comm, fields.u) / size**2
    if answer.is_negligible or found <= rigid:
        return np.inf
    # On a raft, a load may bend only its own small neighbourhood.
    extremes = peaks(answer).sagging, peaks(answer).hogging
    return max([found, *(0.25 * abs(each.value) for each in extremes if each is not None)])


def shortfalls(answer: Answer, found: Located | None) -> tuple[list[Shortfall], list[Floats]]:
    """Among the peaks and these probes, with this rank's foci for a finer mesh."""
    if answer.coarse is None or answer.error_estimate is None:
        return [], []
    short, foci = _of_peaks(answer)
    if found is not None and len(found.counts):
        for order, read, what in (
            (MOMENTS, readings.moments, "the moments"),
            (SHEAR, readings.shear, "the shear"),
        ):
            errors, places = read(answer, found).errors, readings.places(found)
            own = errors_in(answer, found.cells, found.within, order)
            if order == SHEAR:
                # No mesh takes away a jump.
                jumps = readings.on_lines(answer, places) & np.isfinite(errors)
                errors = np.where(jumps, found.mean(own), errors)
            allowed = answer.moment_tol * typical(answer, order)
            bad = errors > allowed
            short += [
                Shortfall(f"{what} at the probe", at, answer.moment_tol * error / allowed)
                for at, error in zip(places[bad], errors[bad], strict=True)
            ]
            rows = bad[found.which] & (own > 0.3 * allowed)
            at = places[found.which[rows]]
            foci += [foci_for(answer, found.cells[rows], own[rows] / allowed, order, at)]
            foci += [answer.tips.clear_of(places[bad], SHEAR + 0.5, 0.03, answer.problem.boundary)]
    return short, foci


def _of_peaks(answer: Answer) -> tuple[list[Shortfall], list[Floats]]:
    found, scale = peaks(answer), typical(answer, MOMENTS)
    allowed = answer.moment_tol * scale
    named = {"the largest sagging moment, at": found.sagging}
    named["the largest hogging moment, at"] = found.hogging
    short = [
        Shortfall(what, each.at, each.error / scale)
        for what, each in named.items()
        if each is not None and each.error > allowed
    ]
    stress = found.stress
    if stress is not None and stress.error > answer.moment_tol * stress.value and scale < np.inf:
        short.append(Shortfall("the largest stress, at", stress.at, stress.error / stress.value))
        allowed = min(allowed, 0.55 * answer.moment_tol * scale)
    if not short:
        return [], []
    bad = found.doubts > 0.5 * allowed
    return short, [foci_for(answer, found.cells[bad], found.doubts[bad] / allowed, MOMENTS)]


def warn_if_short(answer: Answer, found: Located | None, case: str | None = None) -> None:
    """Name the peaks, and those of these probes, that are not good to `moment_tol`."""
    short = sorted(shortfalls(answer, found)[0], key=lambda each: -each.share)
    if not short:
        return
    place = answer.problem.boundary.place
    named = [f"{each.what} {place(each.at)} by {100 * each.share:.2g} %" for each in short]
    advice = (
        "Refining further does not help, or does not fit in memory. Keep further from singular "
        "points, or ask for a larger moment_tol."
        if answer.is_checked
        else "Give the probes to Plate.bend before the solve, or give moment_tol."
    )
    warn(
        f"moment_tol = {answer.moment_tol:g} was not reached{f' in {case}' if case else ''}. "
        f"These may be off, beside the plate's typical largest value: {'; '.join(named)}. {advice}",
        AccuracyWarning,
    )
