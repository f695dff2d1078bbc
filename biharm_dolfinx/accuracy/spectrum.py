"""Eigenvalues, on the user's own mesh or to a tolerance."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .. import limits
from ..eigen import krylov as eigen
from ..errors import whole_number
from ..geometry.marks import Marks
from ..method.choice import choose
from ..options import Settings
from ..planning.layered import LayeredMeshes
from .ladder import Attempt, Ladder, Pair

if TYPE_CHECKING:
    from .engine import Engine


def spectrum(
    engine: "Engine", count: int, *, buckling: bool
) -> tuple[eigen.Spectrum, float | None]:
    """Collective."""
    whole_number(count, "The number of modes", 1, limits.MODES)
    structure, settings, found = engine.structure, engine.settings, None
    method = choose(structure, settings, spectrum=True)
    if settings.tol is None or engine.is_graded:
        found = eigen.lowest(engine.ready(method, Marks()), count, buckling=buckling)
        if settings.tol is None:
            return found, None
    # For c0ip, the default method is the yardstick.
    usual = Settings(tol=settings.tol) if engine.is_graded else settings
    yardstick = choose(structure, usual, spectrum=True)
    meshes = LayeredMeshes(engine.domain, structure, usual, yardstick, Marks())
    best = spectrum_within_tolerance(meshes, settings.tol, count, buckling=buckling)
    found = found or best.result
    gap = float(np.abs(found.eigenvalues / best.result.eigenvalues - 1).max())
    engine.warn_if_short(gap + best.estimate)
    return found, None if method.is_wrong_for(structure) else gap + best.estimate


def spectrum_within_tolerance(
    meshes: LayeredMeshes, tol: float, count: int, *, buckling: bool
) -> Attempt[eigen.Spectrum]:
    """Collective."""

    def attempt(pair: Pair) -> Attempt[eigen.Spectrum]:
        fine = eigen.lowest(pair.fine, count, buckling=buckling)
        coarse = eigen.lowest(pair.coarse, count, buckling=buckling)
        change = float(np.abs(coarse.eigenvalues / fine.eigenvalues - 1).max())
        unresolved = eigen.unresolved_energy(fine, coarse.space.degree)
        return Attempt(fine, pair.error_from(max(change, unresolved)))

    # Weyl's law: mode n has about √(n / π) wavelengths across the plate.
    wavelengths = math.sqrt(count / math.pi) + 1
    return Ladder(meshes, tol, wavelengths, doubled=True).climb(attempt)
