"""Thin plates on polygons, with FEniCSx.

Only the names in `__all__` are public. They load on first use, so that importing the package,
and `biharm --help`, do not start MPI or DOLFINx.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from .api.convergence import converge
    from .api.plate import Plate
    from .api.solver import Solver, solve
    from .errors import AccuracyWarning, InputError, PlateWarning
    from .geometry.polygon import Polygon
    from .planning.domain import read_domain
    from .problem.loads import EdgeData, LineLoad, PointLoad, Pressure, SelfWeight
    from .results.bending import Bending
    from .results.modes import Buckling, Modes
    from .results.solution import Solution

__all__ = [
    "AccuracyWarning",
    "Bending",
    "Buckling",
    "EdgeData",
    "InputError",
    "LineLoad",
    "Modes",
    "Plate",
    "PlateWarning",
    "PointLoad",
    "Polygon",
    "Pressure",
    "SelfWeight",
    "Solution",
    "Solver",
    "__version__",
    "converge",
    "read_domain",
    "solve",
]

_HOMES = {
    "errors": ("AccuracyWarning", "InputError", "PlateWarning"),
    "geometry.polygon": ("Polygon",),
    "problem.loads": ("EdgeData", "LineLoad", "PointLoad", "Pressure", "SelfWeight"),
    "planning.domain": ("read_domain",),
    "api.solver": ("Solver", "solve"),
    "results.solution": ("Solution",),
    "api.convergence": ("converge",),
    "api.plate": ("Plate",),
    "results.bending": ("Bending",),
    "results.modes": ("Buckling", "Modes"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            if home.startswith(("api", "planning", "results")):
                import_module(".environment", __name__).require_dolfinx()
            globals()[name] = getattr(import_module(f".{home}", __name__), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
