"""The solver's options, checked, and the kind of mesh that they ask for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np

from . import limits
from .arrays import Floats
from .errors import InputError, finite_number, positive_number, whole_number

type MethodName = Literal["corrected", "naive", "c0ip", "hhj"]
type Kappa = float | Sequence[float] | Floats

METHODS: tuple[str, ...] = get_args(MethodName.__value__)
DEFAULT_TOL, LOOSEST_TOL, TIGHTEST_TOL = 1e-6, 1e-2, 1e-9
DEFAULT_MOMENT_TOL, LOOSEST_MOMENT_TOL, TIGHTEST_MOMENT_TOL = 1e-3, 1.0, 1e-8
GRADED_OPTIONS = ("levels", "kappa", "cutoff_radius", "cutoff_tau")


@dataclass(frozen=True)
class Settings:
    """The `Options` that are about the solver. Each is None unless the user chose it."""

    method: MethodName | None = None
    tol: float | None = None
    degree: int | None = None
    levels: int | None = None
    kappa: Kappa | None = None
    layers: int | None = None
    mesh_size: float | None = None
    cutoff_radius: float | None = None
    cutoff_tau: float | None = None
    moment_tol: float | None = None
    penalty: float = 24.0
    petsc_options: dict[str, object] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.method is not None and self.method not in METHODS:
            raise InputError(
                f"method must be one of {', '.join(METHODS)}, not {self.method!r:.60}."
            )
        self._check_ranges()
        chosen = self._given("degree", "layers", "mesh_size", *GRADED_OPTIONS)
        if (asked := self._given("tol", "moment_tol")) and chosen:
            raise InputError(
                f"{asked[0]} chooses the mesh, the degree and the cut-off, so it cannot go with "
                f"{chosen[0]}. Give one or the other."
            )
        if self.layers is not None and (graded := self._given(*GRADED_OPTIONS)):
            raise InputError(f"layers and {graded[0]} ask for different meshes. Give one of them.")

    def _given(self, *names: str) -> list[str]:
        return [name for name in names if getattr(self, name) is not None]

    def _check_ranges(self) -> None:
        for name, low, high in (
            ("tol", TIGHTEST_TOL, LOOSEST_TOL),
            ("moment_tol", TIGHTEST_MOMENT_TOL, LOOSEST_MOMENT_TOL),
        ):
            value = getattr(self, name)
            if value is not None and not low <= finite_number(value, name) <= high:
                raise InputError(f"{name} must be from {low:g} to {high:g}, not {value:g}.")
        for name, least, most in (("degree", 1, limits.DEGREE), ("layers", 0, 60)):
            if self._given(name):
                whole_number(getattr(self, name), name, least, most)
        if self.levels is not None and whole_number(self.levels, "levels", 0, 10**9) > 30:
            raise InputError(
                f"levels = {self.levels} needs more memory than exists. Ask for fewer."
            )
        for name in self._given("mesh_size", "cutoff_radius", "penalty"):
            positive_number(getattr(self, name), name)
        if self.cutoff_tau is not None and not 0 < finite_number(self.cutoff_tau, "cutoff_tau") < 1:
            raise InputError(f"cutoff_tau must lie between 0 and 1, not {self.cutoff_tau:g}.")
        if self.kappa is not None:
            given: Any = self.kappa
            several = isinstance(given, list | tuple) or np.ndim(given) == 1
            for kappa in given if several else [given]:
                if not 0 < finite_number(kappa, "kappa") <= 0.5:
                    raise InputError(f"kappa must be above 0 and at most 0.5, not {kappa:g}.")
        if not isinstance(self.petsc_options, dict) or not all(
            isinstance(name, str) and name.strip("-") for name in self.petsc_options
        ):
            raise InputError('petsc_options must be names and values, such as {"pc_type": "gamg"}.')

    def is_graded(self, *, has_mesh: bool) -> bool:
        """Whether to refine an initial mesh as the paper does, rather than build a layered one."""
        if self._given(*GRADED_OPTIONS):
            return True
        return has_mesh and self.tol is None and self.layers is None and self.mesh_size is None

    @property
    def chooses_nothing(self) -> bool:
        return not self._given("tol", "degree", "layers", "mesh_size", *GRADED_OPTIONS)


def overridden(options: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A new `tol` sets aside an old choice of mesh, and the other way round."""
    mesh_options = {"degree", "layers", "mesh_size", *GRADED_OPTIONS}
    dropped = set()
    for one, other in (({"tol", "moment_tol"}, mesh_options), ({"layers"}, set(GRADED_OPTIONS))):
        dropped |= (other if one & changes.keys() else set()) | (
            one if other & changes.keys() else set()
        )
    return {name: value for name, value in options.items() if name not in dropped} | {**changes}
