"""What is set up once stays set up, and borrowed tools are given back."""

import threading

import ffcx.codegeneration.jit
import gmsh
import pytest
from plates import L_SHAPE, MESHES, polygon, random_polygon, relative_error

import biharm_dolfinx as bd
from biharm_dolfinx.fem.linear import LinearSolver


@pytest.fixture
def calls(monkeypatch):
    log = []
    for owner, name in (
        (LinearSolver, "set_up"),
        (LinearSolver, "solve"),
        (ffcx.codegeneration.jit, "compile_forms"),
    ):

        def logged(*args, name=name, original=getattr(owner, name), **options):  # noqa: B008
            log.append(name)
            return original(*args, **options)

        monkeypatch.setattr(owner, name, logged)
    return log


@pytest.mark.parametrize(
    ("options", "solves"), [({"levels": 5}, 2), ({"degree": 6}, 2), ({"tol": 1e-4}, 4)]
)
def test_second_load_costs_two_solves_for_each_degree(calls, options, solves):
    solver = bd.Solver(polygon("frame"), **options)
    first = solver.solve(1)
    assert calls.count("set_up") == solves // 2
    calls.clear()
    assert solver.solve(3).compliance == pytest.approx(9 * first.compliance)
    assert calls == ["solve"] * solves


@pytest.mark.filterwarnings("ignore:The cells near")
def test_new_polygon_compiles_nothing(calls):
    bd.solve(polygon("t_shape"), levels=2)
    calls.clear()
    bd.solve(random_polygon(2), 2.5, levels=1)
    bd.solve(random_polygon(2), 2.5, tol=1e-3)
    bd.solve(polygon("l_clamped"), degree=7).summary([(1, 1)])
    assert "compile_forms" not in calls


@pytest.mark.parametrize(
    "options", [{"pc_type": "gamg"}, {"pc_type": "lu"}, {"-ksp_type": "gmres"}]
)
def test_petsc_options(options):
    plain, custom = (
        bd.solve(MESHES / "l_shape.msh", levels=6, petsc_options=each) for each in ({}, options)
    )
    assert custom.compliance == pytest.approx(plain.compliance, rel=1e-8)


def test_users_gmsh_session_is_left_alone():
    gmsh.initialize(interruptible=False)
    try:
        gmsh.model.add("mine")
        gmsh.model.geo.addPoint(0, 0, 0)
        gmsh.model.geo.synchronize()
        gmsh.option.setNumber("Mesh.RecombineAll", 1)
        solution = bd.solve(polygon("l_shape"))
        assert (gmsh.model.getCurrent(), gmsh.model.getEntities()) == ("mine", [(0, 1)])
        assert gmsh.option.getNumber("Mesh.RecombineAll") == 1
    finally:
        gmsh.finalize()
    assert relative_error(solution(L_SHAPE["probes"]), L_SHAPE["deflection"]) < 1e-6


def test_solving_in_another_thread():
    found = []
    thread = threading.Thread(target=lambda: found.append(bd.solve(polygon("l_shape")).compliance))
    thread.start()
    thread.join()
    assert found == [pytest.approx(L_SHAPE["compliance"])]


def test_public_names():
    assert all(getattr(bd, name) for name in bd.__all__)
    assert issubclass(bd.InputError, ValueError)
    assert not hasattr(bd, "Engine")
