"""`solve`, and the `Solver` behind it, which sets up once for many loads."""

from typing import Any

from mpi4py import MPI

from ..accuracy.engine import Engine
from ..geometry.marks import Marks
from ..problem.loads import as_loads
from ..results.solution import Solution


class Solver:
    """Δ²u = f on one domain. Creating it and solving are collective.

    domain: a `Polygon`, the path of a geometry file, or a DOLFINx mesh of triangles.
    method: "corrected", "naive" (two Poisson solves) or "c0ip" (P2 interior penalty).
    clamped: "all", stretches [[x0, y0], [x1, y1]], or on a DOLFINx mesh MeshTags or
        (MeshTags, values). It replaces the polygon's own. The rest is hinged.
    tol: bounds max|u - u_h| / max|u|, and chooses everything below. A polygon's default is 1e-6.
    degree: of the Lagrange elements, 1 to 10.
    levels, kappa: the paper's graded refinement. `kappa` is one number, or one for each
        reentrant corner; left out, it gives the optimal rate.
    layers: a layered mesh instead, with so many layers at the worst corner.
    mesh_size: the largest cell of a polygon's initial mesh.
    cutoff_radius, cutoff_tau: the paper's R and τ.
    penalty: of method "c0ip".
    petsc_options: for the linear solver, such as {"pc_type": "gamg"}.
    comm: by default the mesh's communicator, or MPI.COMM_WORLD.
    """

    def __init__(
        self,
        domain: Any,
        *,
        method: str = "corrected",
        clamped: Any = None,
        tol: float | None = None,
        degree: int | None = None,
        levels: int | None = None,
        kappa: Any = None,
        layers: int | None = None,
        mesh_size: float | None = None,
        cutoff_radius: float | None = None,
        cutoff_tau: float | None = None,
        penalty: float = 24.0,
        petsc_options: dict[str, object] | None = None,
        comm: MPI.Comm | None = None,
        **misspelt: Any,
    ) -> None:
        options = {
            "method": method,
            "clamped": clamped,
            "tol": tol,
            "degree": degree,
            "levels": levels,
            "kappa": kappa,
            "layers": layers,
            "mesh_size": mesh_size,
            "cutoff_radius": cutoff_radius,
            "cutoff_tau": cutoff_tau,
            "penalty": penalty,
            "petsc_options": petsc_options,
            "comm": comm,
        }
        self._engine = Engine.from_options(domain, options | misspelt)
        self._engine.set_up(Marks())

    def solve(self, f: Any = 1.0, *, edge_data: Any = None) -> Solution:
        """`f` is a number, a formula, a callable, UFL on the user's mesh, or a list of loads.

        `edge_data` is an `EdgeData` or a list of them. The mesh is set up again only if the load
        has new points or edges to follow, or if `tol` needs a finer one.
        """
        return self._engine.bend(as_loads(f), edge_data, None)

    def __repr__(self) -> str:
        return f"<Solver: {self._engine}>"


def solve(domain: Any, f: Any = 1.0, *, edge_data: Any = None, **options: Any) -> Solution:
    """Solve Δ²u = f once. The arguments are those of `Solver` and its `solve`. Collective.

    >>> from biharm_dolfinx import Polygon
    >>> l_shape = Polygon([(0, 0), (2, 0), (2, 2), (-2, 2), (-2, -2), (0, -2)])
    >>> solve(l_shape, f=1.0, tol=1e-6)([(-1, 1)]).round(6)
    array([0.139828])
    """
    return Engine.from_options(domain, options).bend(as_loads(f), edge_data, None)
