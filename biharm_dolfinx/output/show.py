"""A view as one picture, or as a whole folder. Everything here is collective."""

import os
from typing import TYPE_CHECKING

from mpi4py import MPI

from . import folder as folders
from . import view as released
from .records import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _panels(view: View) -> released.View:
    assert view.space is not None
    names = [f"mode_{number + 1}" for number in range(len(view.shapes))]
    labels = [released.Label(name, name, "") for name in names]
    panels = {view.analysis: released.Panel.of_functions(view.space, list(view.shapes), labels)}
    if (fields := view.total.fields) is not None:
        label = released.Label("deflection", "", "deflection")
        labels = [released.Label(f"moment_{part}", part, "") for part in ("xx", "yy", "xy")]
        panels = {
            "deflection": released.Panel.of_functions(view.space, [fields.u], [label]),
            "moments": released.Panel(labels, fields.moments),
        }
    return released.View(view.space, view.structure.boundary, panels)


def plot(view: View, quantity: str, comm: MPI.Comm) -> "Figure | None":
    return _panels(view).plot(quantity)


def write(view: View, folder: str | os.PathLike[str], comm: MPI.Comm) -> None:
    folders.write_results(folder, view.summary, _panels(view))
