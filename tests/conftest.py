"""One suite for any number of ranks."""

from pathlib import Path

from mpi4py import MPI

import pytest

pytest_plugins = ["command_line"]


@pytest.hookimpl(trylast=True)
def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "error::biharm_dolfinx.errors.PlateWarning")
    if MPI.COMM_WORLD.rank > 0:
        config.pluginmanager.getplugin("terminalreporter")._tw._file = Path("/dev/null").open("w")  # noqa: SIM115


def pytest_runtest_logreport(report):
    # The other ranks would wait for this one for ever.
    if report.failed and MPI.COMM_WORLD.size > 1:
        print(f"\nRank {MPI.COMM_WORLD.rank}: {report.nodeid}\n{report.longreprtext}", flush=True)
        MPI.COMM_WORLD.Abort(1)


@pytest.fixture
def shared_folder(tmp_path):
    """The same folder on every rank."""
    return MPI.COMM_WORLD.bcast(tmp_path)
