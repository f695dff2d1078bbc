"""Whatever worked in release 0.1 still works, and still means the same."""

import csv
import inspect
import json
import shutil
from pathlib import Path

from mpi4py import MPI

import meshio
import pytest
from processes import process, status_of

import biharm_dolfinx as bd
from biharm_dolfinx.cli.main import main

RELEASE = Path(__file__).parent / "release"
INTERFACE, RUNS, FOLDERS = (
    json.loads((RELEASE / f"{name}.json").read_text()) for name in ("interface", "runs", "folders")
)
# Other values tell how the answer was reached, or were not held to a tolerance.
ANSWERS = {
    *("format", "units", "tol", "converged", "rigidity", "poisson_ratio", "total_load"),
    *("compliance", "deflection", "eigenvalues", "frequencies", "loads", "level", "rate_u"),
    *("rate_w", "extent", "area", "sides", "holes", "cells", "angle", "hinged_length", "clamped"),
}
SQUARE = [(0, 0), (2, 0), (2, 2), (0, 2)]
# Between them, these hold every option. Most of them exclude some others.
OPTIONS = [
    {"tol": 1e-2, "clamped": "all", "comm": MPI.COMM_SELF},
    {"degree": 3, "layers": 1, "mesh_size": 1.0},
    {"levels": 2, "kappa": 0.3, "cutoff_radius": 0.5, "cutoff_tau": 0.2, "method": "corrected"},
    {"levels": 2, "method": "c0ip", "penalty": 30.0, "petsc_options": {"pc_type": "lu"}},
]


@pytest.fixture(autouse=True)
def _beside_the_released_files(tmp_path, monkeypatch):
    for name in ("cases", "meshes"):
        (tmp_path / name).symlink_to(RELEASE / name)
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def objects():
    plate = bd.Plate(RELEASE / "meshes/l_shape.msh", 0.02, 2e11, density=8000, tol=1e-2)
    bending, square = plate.bend(bd.Pressure(1.0)), bd.Polygon(SQUARE)
    loads = bd.Pressure(1), bd.PointLoad(1, (0, 0)), bd.LineLoad(1, SQUARE), bd.SelfWeight()
    results = bending, bending.solution, plate.modes(1), plate.buckling(1)
    public = *loads, *results, plate, square, bd.EdgeData(deflection=0), bd.Solver(square, levels=2)
    return {type(each).__name__: each for each in public} | {
        "corner": bending.corners[0],
        "peak": bending.max_deflection,
        "unbounded": bending.unbounded_moments[0],
        "level": bd.converge(square, levels=2)[0],
    }


def test_names_and_members(objects):
    assert set(INTERFACE["names"]) <= set(bd.__all__)
    assert [name for name in INTERFACE["names"] if not hasattr(bd, name)] == []
    for name, members in INTERFACE["members"].items():
        assert set(members) <= set(dir(objects[name])), name
        assert name.islower() or isinstance(objects[name], getattr(bd, name))
    assert issubclass(bd.InputError, ValueError)
    assert issubclass(bd.AccuracyWarning, bd.PlateWarning)
    assert issubclass(bd.PlateWarning, UserWarning)


@pytest.mark.parametrize("name", INTERFACE["calls"])
def test_arguments(name, objects):
    owner, _, member = name.partition(".")
    today = inspect.signature(getattr(objects[owner], member) if member else getattr(bd, owner))
    released = INTERFACE["calls"][name]
    in_order = [each["name"] for each in released if each["positional"]]
    assert list(today.bind_partial(*in_order).arguments) == in_order
    today.bind(**{each["name"]: None for each in released if each["required"]})
    # The next test shows that options are taken, which a signature with **options cannot.
    for each in released:
        if name != "Solver" or each["name"] not in INTERFACE["options"]:
            parameter = today.parameters[each["name"]]
            assert parameter.kind != parameter.POSITIONAL_ONLY
            assert parameter.default == each.get("default", parameter.default)


@pytest.mark.parametrize("options", OPTIONS, ids="-".join)
def test_options_are_taken_wherever_they_were(options):
    assert {name for each in OPTIONS for name in each} == set(INTERFACE["options"])
    square, centre = bd.Polygon(SQUARE), [(1, 1)]
    expected = pytest.approx(bd.solve(square, **options)(centre), rel=1e-2)
    plate = bd.Plate(square)
    assert bd.Solver(square, **options).solve()(centre) == expected
    assert bd.Plate(square, **options).bend(1.0).deflection(centre) == expected
    assert plate.bend(1.0, **options).deflection(centre) == expected
    assert len(plate.modes(1, **options).eigenvalues) == 1
    assert len(plate.buckling(1, **options).eigenvalues) == 1
    if "levels" in options:
        assert len(bd.converge(square, **options)) == 3


@pytest.mark.parametrize("command", INTERFACE["flags"])
def test_flags(command, capfd):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(INTERFACE["flags"][command]) <= set(capfd.readouterr().out.replace(",", " ").split())


def assert_kept(today, released, rel, key=""):
    """Keys may be added, and a value may stand where there was none."""
    if isinstance(released, dict):
        assert released.keys() <= today.keys(), key
        for name, value in released.items():
            assert_kept(today[name], value, rel, name)
    elif key in ANSWERS and isinstance(released, list):
        for new, old in zip(today, released, strict=True):
            assert_kept(new, old, rel, key)
    elif key in ANSWERS and released is not None:
        exact = isinstance(released, str | bool)
        assert today == (released if exact else pytest.approx(released, rel=rel)), key
    elif isinstance(released, list):
        assert isinstance(today, list), key
        assert len(today) == len(released) or key in ("notes", "unbounded_moments"), key
        for new, old in zip(today, released, strict=False):
            assert_kept(new, old, rel, key)
    elif released is not None:
        assert isinstance(today, str if isinstance(released, str) else int | float), key


@pytest.mark.parametrize("command", RUNS)
def test_json_keys_and_answers(command, capfd):
    assert main([*command.split(), "--json"]) == 0
    released = RUNS[command]
    assert_kept(json.loads(capfd.readouterr().out), released, 10 * (released.get("tol") or 1e-4))


@pytest.mark.parametrize("command", FOLDERS)
def test_result_folders_replace_a_released_one(command):
    folder = shutil.copytree(RELEASE / "folder", Path("out"))
    assert main([*command.split(), "--output", "out"]) == 0
    files = {path.name for path in folder.iterdir()}
    assert set(FOLDERS[command]["files"]) <= files
    assert set(FOLDERS[command]["fields"]) <= set(meshio.read("out/fields.vtu").point_data)
    if command.startswith("solve"):
        old, new = (
            next(csv.reader((each / "probes.csv").read_text().splitlines()))
            for each in (RELEASE / "folder", folder)
        )
        assert new[: len(old)] == old
    else:
        assert not files & {"probes.csv", "deflection.png", "moments.png"}


@pytest.mark.parametrize("name", ["readme", "manual"])
def test_python_examples(name):
    done = process(RELEASE / f"examples/{name}.py")
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr


@pytest.mark.parametrize("name", ["readme", "manual"])
def test_commands(name):
    for line in (RELEASE / f"examples/{name}.sh").read_text().splitlines():
        assert status_of(line) == 0, line
