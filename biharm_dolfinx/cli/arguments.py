"""The commands and their flags."""

import argparse
import os
import re
from collections.abc import Iterable
from typing import Any, NoReturn

from .. import __version__

# Flags that go to the solver under the same name: type, placeholder and help.
SOLVER_FLAGS: dict[str, tuple[type, str, str]] = {
    "tol": (
        float,
        "T",
        "relative accuracy, 1e-2 to 1e-9; it chooses mesh and degree (default 1e-6)",
    ),
    "moment_tol": (float, "T", "accuracy of moments and shear at probes and peaks (default 1e-3)"),
    "method": (str, "M", "corrected, hhj, naive or c0ip (default: chosen for the plate)"),
    "degree": (int, "P", "degree of the elements, 1 to 10"),
    "levels": (int, "J", "graded refinements of the initial mesh, as in the paper"),
    "kappa": (float, "K", "grading parameter in (0, 0.5] (default: optimal for each corner)"),
    "layers": (int, "L", "geometric layers at the worst corner, in place of --levels"),
    "mesh_size": (float, "H", "largest cell of the initial mesh"),
    "cutoff_radius": (float, "R", "the paper's R (default: 0.9 of the room at each corner)"),
    "cutoff_tau": (float, "TAU", "the paper's tau (default 0.125)"),
    "penalty": (float, "ETA", "penalty of method c0ip (default 24)"),
}

SUPPORT_FLAGS = {
    "hinged": "sides that are held but may turn (default: all)",
    "clamped": "sides that neither move nor turn",
    "free": "sides with no support",
    "guided": "sides that move but do not turn, as on a line of symmetry",
}
READING_FLAGS = ("layer", "part", "arc_segments")


class Parser(argparse.ArgumentParser):
    """Prints once under mpirun, and takes -1e-3 and -x*y for values."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"^-(?!-|[hnq]$|n\d+$)")

    def _print_message(self, message: str, file: Any = None) -> None:
        if launcher_rank() == 0:
            super()._print_message(message, file)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message}. See {self.prog} --help.\n")


def launcher_rank() -> int:
    """This process's rank as mpirun or srun announced it, known without starting MPI."""
    names = ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")
    return next((int(os.environ[name]) for name in names if name in os.environ), 0)


def parser() -> Parser:
    top = Parser(
        prog="biharm",
        description="Thin plates: deflection, moments, vibration and buckling.",
        epilog="Exit status: 0 done, 2 bad input, 3 tolerance not reached.",
    )
    top.add_argument("--version", action="version", version=f"biharm {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, *leave_out: str) -> argparse.ArgumentParser:
        each = commands.add_parser(name, help=purpose, description=purpose)
        each.add_argument("input", metavar="INPUT", help="a case file (.toml) or a geometry file")
        each.add_argument("--json", action="store_true", help="print one JSON object")
        each.add_argument("-q", "--quiet", action="store_true", help="show no progress")
        _add_reading_flags(each)
        _add_plate_flags(each)
        if name != "inspect":
            _add_solver_flags(each, leave_out)
        if name in ("solve", "converge"):
            each.add_argument(
                "--load", metavar="F", help="pressure: a number, or a formula in x and y"
            )
        if name != "converge":
            written = "the model" if name == "inspect" else "a report, pictures and fields"
            each.add_argument("--output", metavar="DIR", help=f"write a summary and {written}")
        return each

    solve = command("solve", "deflection, moments, stress and reactions under load")
    solve.add_argument(
        "--probe",
        nargs=2,
        type=float,
        action="append",
        metavar=("X", "Y"),
        help="report this point",
    )
    solve.add_argument("--case", metavar="NAME", help="solve one load case or combination alone")
    command("converge", "convergence rates over graded refinements", "tol", "moment_tol", "layers")
    for name, purpose, count in (
        ("modes", "natural frequencies and mode shapes", 6),
        ("buckling", "buckling loads under forces in the plate's plane", 3),
    ):
        command(name, purpose, "moment_tol").add_argument(
            "-n", type=int, default=count, help=f"how many (default {count})"
        )
    command("inspect", "what was read: extent, units, layers, holes, corners and supports")
    purpose = "print a case file to start from: biharm init > slab.toml"
    init = commands.add_parser("init", help=purpose, description=purpose)
    init.add_argument(
        "input", nargs="?", metavar="DRAWING", help="a geometry file, whose layers it will offer"
    )
    _add_reading_flags(init)
    return top


def given(flags: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(flags, name, None)) is not None}


def _add_reading_flags(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("reading the geometry")
    group.add_argument(
        "--layer", metavar="NAME", help="the DXF layer of the plate, or several: A,B"
    )
    group.add_argument(
        "--part", type=int, metavar="N", help="which of several plates; 1 is the largest"
    )
    group.add_argument("--arc-segments", type=int, metavar="N", help="replace each arc by N sides")


def _add_plate_flags(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("supports and membrane forces")
    for name, meaning in SUPPORT_FLAGS.items():
        group.add_argument(
            f"--{name}",
            type=str.lower,
            choices=("all", "outline", "holes"),
            action="append",
            help=meaning,
        )
    group.add_argument(
        "--in-plane",
        nargs=3,
        metavar=("NXX", "NYY", "NXY"),
        help="force per length, compression positive: numbers or formulas",
    )


def _add_solver_flags(command: argparse.ArgumentParser, leave_out: tuple[str, ...]) -> None:
    group = command.add_argument_group("accuracy and method")
    for name, (kind, placeholder, meaning) in SOLVER_FLAGS.items():
        if name not in leave_out:
            group.add_argument(
                f"--{name.replace('_', '-')}", type=kind, metavar=placeholder, help=meaning
            )
    group.add_argument(
        "--petsc",
        action="append",
        metavar="NAME=VALUE",
        help="a PETSc option, such as pc_type=gamg",
    )
