"""The package builds, installs away from the checkout, and solves a plate there."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import biharm_dolfinx

CHECKOUT = Path(__file__).parents[1]
SQUARE = json.loads((CHECKOUT / "tests/reference/hinged.json").read_text())["square"]


def run(*command, cwd, env=None):
    done = subprocess.run(
        command, cwd=cwd, env=env, capture_output=True, text=True, timeout=300, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy of what a build reads, since building litters the folder that it runs in."""
    folder = tmp_path_factory.mktemp("source")
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(CHECKOUT / name, folder)
    shutil.copytree(
        CHECKOUT / "biharm_dolfinx",
        folder / "biharm_dolfinx",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    return folder


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    """Built from the source distribution, so that a file missing from either one shows."""
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, source, cwd=folder)
    (built,) = folder.glob("*.whl")
    return built


@pytest.fixture(scope="module")
def git_url(source, tmp_path_factory):
    if shutil.which("git") is None:
        pytest.skip("git is not installed")
    folder = tmp_path_factory.mktemp("repository")
    shutil.copytree(source, folder, dirs_exist_ok=True)
    # With it, a module that the project's git ignores by mistake is missed here too.
    shutil.copy(CHECKOUT / ".gitignore", folder)
    author = ("-c", "user.name=Test", "-c", "user.email=test@example.invalid")
    # Under a git hook, the inherited GIT_DIR would point these commands at the real repository.
    env = {"PATH": os.environ["PATH"]}
    for command in (("init",), ("add", "."), (*author, "commit", "--message", "Test")):
        run("git", *command, cwd=folder, env=env)
    return f"git+{folder.as_uri()}"


def test_the_citation_names_this_version():
    assert f"\nversion: {biharm_dolfinx.__version__}\n" in (CHECKOUT / "CITATION.cff").read_text()


def test_wheel_holds_every_file_and_is_typed(wheel):
    files = {
        path.relative_to(CHECKOUT).as_posix()
        for path in CHECKOUT.glob("biharm_dolfinx/**/*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert packed == files | {"biharm_dolfinx/py.typed"}
    assert wheel.name == f"biharm_dolfinx-{biharm_dolfinx.__version__}-py3-none-any.whl"


@pytest.mark.parametrize("origin", ["wheel", "git_url"])
def test_installed_command_solves_a_plate(origin, request, tmp_path):
    site = tmp_path / "site"
    offline = ("--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir")
    package = request.getfixturevalue(origin)
    run(sys.executable, "-m", "pip", "install", *offline, "--target", site, package, cwd=tmp_path)
    # The rest of PYTHONPATH stays: in Docker, DOLFINx is there.
    paths = filter(None, [str(site), *os.getenv("PYTHONPATH", "").split(os.pathsep)])
    env = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}

    where = "import biharm_dolfinx; print(biharm_dolfinx.__file__)"
    assert run(sys.executable, "-c", where, cwd=tmp_path, env=env).startswith(str(site))

    def biharm(*arguments):
        return run(site / "bin/biharm", *arguments, cwd=tmp_path, env=env)

    assert biharm_dolfinx.__version__ in biharm("--version")

    (tmp_path / "starter.toml").write_text(biharm("init"))
    assert json.loads(biharm("inspect", "starter.toml", "--json"))["area"] > 0

    (tmp_path / "square.toml").write_text(
        f"[domain]\noutline = {SQUARE['outline']}\n[output]\nprobes = {SQUARE['probes']}\n"
    )
    summary = json.loads(biharm("solve", "square.toml", "--json"))
    assert summary["probes"][0]["deflection"] == pytest.approx(SQUARE["deflection"][0], rel=1e-6)
