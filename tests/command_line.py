"""Fixtures that run the `biharm` command in this process."""

import json

import pytest

from biharm_dolfinx.cli.main import main


@pytest.fixture
def biharm(capfd):
    def run(*arguments):
        try:
            status = main([str(each) for each in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capfd.readouterr()

    return run


@pytest.fixture
def result(biharm):
    def run(*arguments):
        status, out, err = biharm(*arguments, "--json")
        assert status == 0, err
        summary = json.loads(out, parse_constant=pytest.fail)
        assert summary["format"] == 1
        return summary

    return run


@pytest.fixture
def case(tmp_path):
    def write(text):
        (tmp_path / "case.toml").write_text(text, "utf-8")
        return tmp_path / "case.toml"

    return write
