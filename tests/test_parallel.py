"""The answer is the same on any number of ranks, and an error on one rank reaches them all.

These tests compare two runs of our own: one shared among all ranks, and one on a single rank. They
show agreement, not accuracy, which tests/validation checks. Run them with `make pytest-parallel`.
"""

import json

from mpi4py import MPI

import meshio
import numpy as np
import pytest
from plates import MESHES, polygon, relative_error

import biharm_dolfinx as bd

pytestmark = [pytest.mark.parallel, pytest.mark.filterwarnings("ignore:The naive split")]
COMM = MPI.COMM_WORLD
FAN = MESHES / "l_shape.msh"
PROBES = [(-1, 1), (1, 1), (-0.25, 0.25), (0.01, 0.02)]
TOP = [[(2, 2), (-2, 2)]]
LOADS = [
    bd.Pressure("2 + sin(x)", region=[(-1.5, 0.2), (1.1, 0.4), (-1, 1.7)]),
    bd.PointLoad(1, (-1, -1)),
    bd.LineLoad(1, [(-2, 0), (-0.5, 0), (0.5, 1.5)]),
]
EDGES = bd.EdgeData(deflection="0.1 * x * y", moment="y")

# The options, the loads and the edge data of each run.
RUNS = {
    "tol": ({"tol": 1e-5}, 1, None),
    "tol, all loads": ({"tol": 1e-4}, LOADS, EDGES),
    "tol, a peak": ({"tol": 1e-4}, "exp(-300 * ((x + 1)^2 + y^2))", None),
    "clamped": ({"tol": 1e-4, "clamped": TOP}, 1, EDGES),
    "multigrid": ({"levels": 7, "kappa": 0.2}, LOADS, EDGES),
    "algebraic multigrid": ({"levels": 5, "petsc_options": {"pc_type": "gamg"}}, 1, None),
    "degree 1, clamped": ({"levels": 4, "clamped": TOP}, 1, None),
    "degree 3": ({"levels": 3, "degree": 3}, "x", None),
    "naive": ({"levels": 4, "method": "naive"}, 1, None),
    "c0ip": ({"levels": 4, "method": "c0ip", "clamped": TOP}, LOADS, EDGES),
}


def on_both(work):
    """Return the results of `work(comm)` on all ranks together, and on this rank alone."""
    return work(COMM), work(MPI.COMM_SELF)


@pytest.mark.parametrize("name", RUNS)
def test_bending(name):
    options, loads, edges = RUNS[name]
    shared, alone = on_both(
        lambda comm: bd.Plate(FAN, comm=comm, **options).bend(loads, edge_data=edges)
    )
    assert shared.solution.unknowns == alone.solution.unknowns
    assert relative_error(shared.deflection(PROBES), alone.deflection(PROBES)) < 1e-8
    assert relative_error(shared.moments(PROBES), alone.moments(PROBES)) < 1e-8
    assert shared.compliance == pytest.approx(alone.compliance, rel=1e-8)
    assert shared.max_deflection.value == pytest.approx(alone.max_deflection.value, rel=1e-8)
    assert shared.max_deflection.at == pytest.approx(alone.max_deflection.at, abs=1e-8)
    assert (shared.corners[0].coefficient or 0) == pytest.approx(
        alone.corners[0].coefficient or 0, rel=1e-8
    )
    assert (shared.error_estimate or 0) == pytest.approx(alone.error_estimate or 0, abs=1e-8)


def test_many_corners():
    holes = [np.array([(1, 1), (2, 1.1), (1.4, 2)]) + 3 * np.array(divmod(i, 3)) for i in range(9)]
    plate = bd.Polygon([(0, 0), (9, 0), (9, 9), (0, 9)], holes)
    shared, alone = on_both(lambda comm: bd.solve(plate, degree=3, layers=2, comm=comm).corners)
    shared_coefficients = [corner.coefficient for corner in shared]
    alone_coefficients = [corner.coefficient for corner in alone]
    assert relative_error(shared_coefficients, alone_coefficients) < 1e-8


def test_overlapping_cut_offs():
    shared, alone = on_both(
        lambda comm: bd.solve(polygon("t_shape"), levels=3, comm=comm).compliance
    )
    assert shared == pytest.approx(alone, rel=1e-8)


def test_eigenvalues():
    for kind in ("modes", "buckling"):
        shared, alone = on_both(
            lambda comm, kind=kind: getattr(bd.Plate(FAN, tol=1e-3, comm=comm), kind)(2)
        )
        assert shared.eigenvalues == pytest.approx(alone.eigenvalues, rel=1e-8)


def test_rates():
    shared, alone = on_both(lambda comm: bd.converge(FAN, levels=4, comm=comm)[-1])
    assert (shared.rate_u, shared.rate_w) == pytest.approx((alone.rate_u, alone.rate_w), rel=1e-8)


def test_fine_mesh_is_shared_out():
    mesh = bd.solve(FAN, levels=7).u.function_space.mesh
    cells = mesh.topology.index_map(2)
    assert cells.size_global == 6 * 4**7
    assert cells.size_local + cells.num_ghosts < 1.1 * cells.size_global / COMM.size


def test_output(shared_folder):
    solution = bd.solve(FAN, degree=4, layers=3)
    solution.write(shared_folder, PROBES)
    summary = json.loads((shared_folder / "summary.json").read_text())
    assert [probe["deflection"] for probe in summary["probes"]] == pytest.approx(solution(PROBES))
    pieces = [meshio.read(path) for path in shared_folder.glob("*.vtu")]
    assert len(pieces) == COMM.size
    assert (shared_folder / "fields.pvtu").exists() == (COMM.size > 1)
    points = np.concatenate([piece.points[:, :2] for piece in pieces])
    values = np.concatenate([piece.point_data["deflection"] for piece in pieces])
    assert values == pytest.approx(solution(points), abs=1e-10)


def bend_with(role, field):
    """Solve and summarise a square, in which a callable is the thickness or a kind of load."""
    thickness = (lambda x: 0.01 * field(x)) if role == "thickness" else 0.01
    square = bd.Polygon([(0, 0), (1, 0), (1, 1), (0, 1)], free=[[(0, 0), (1, 0)]])
    plate = bd.Plate(square, thickness, 1e9, tol=1e-2, moment_tol=0.1)
    load = {"pressure": field, "line load": bd.LineLoad(field, [(0.2, 0.2), (0.8, 0.7)])}
    edge_data = None
    if role == "edge data":
        edge_data = bd.EdgeData(
            deflection=lambda x: 1e-3 * x[0] * (1 - x[0]) * field(x), along=[[(0, 1), (1, 1)]]
        )
    plate.bend(load.get(role, 1), edge_data=edge_data, probes=[(0.5, 0.7)]).summary()


@pytest.mark.parametrize("role", ["thickness", "pressure", "line load", "edge data"])
def test_a_callable_may_fail_on_one_rank_at_any_call(role):
    calls = 0
    failing_call = 0

    def field(x):
        nonlocal calls
        calls += 1
        if calls == failing_call and COMM.rank == COMM.size - 1:
            raise ZeroDivisionError("the user's own")
        return 1 + 0.1 * x[0]

    bend_with(role, field)
    call_count = COMM.bcast(calls, COMM.size - 1)
    assert call_count
    while failing_call < call_count:
        calls = 0
        failing_call += 1
        with pytest.raises(ZeroDivisionError, match="user's own"):
            bend_with(role, field)


def test_an_error_on_one_rank_reaches_all():
    def load(x):
        if COMM.rank == COMM.size - 1:
            raise ZeroDivisionError("the user's own")
        return x[0]

    with pytest.raises(ZeroDivisionError, match="user's own"):
        bd.solve(FAN, load, levels=4)
    with pytest.raises(bd.InputError, match="not finite"):
        bd.solve(FAN, lambda x: np.sqrt(3.9 - x[0] - x[1]), levels=4)
    with pytest.raises(bd.InputError, match="outside"):
        bd.solve(FAN, levels=3)([(1, -1)])
    with pytest.raises(bd.InputError, match=r"missing\.dxf"):
        bd.read_domain("missing.dxf")
    with pytest.raises(bd.InputError, match="did not converge"):
        bd.solve(FAN, levels=6, petsc_options={"ksp_max_it": 1})
    with pytest.raises(bd.InputError, match="cannot be written"):
        bd.solve(FAN, levels=3).write(FAN / "out")
