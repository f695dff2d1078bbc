"""The summary's lists as CSV files. A value that does not exist or is unbounded is an empty cell."""

import csv
import io
from collections.abc import Iterator, Sequence

from ..problem.moments import DESIGN_MOMENTS
from .report import Summary

type Table = list[list[object]]
type Columns = dict[str, list[str]]

RELEASED_PROBE_COLUMNS = {
    "at": ["x", "y"],
    "deflection": ["deflection"],
    "slope": ["slope_x", "slope_y"],
    "moments": ["moment_xx", "moment_yy", "moment_xy"],
    "moment_error": ["moment_error"],
    "shear": ["shear_x", "shear_y"],
    "principal_stress": ["stress_max", "stress_min"],
    "von_mises_stress": ["von_mises_stress"],
}
PROBE_COLUMNS = RELEASED_PROBE_COLUMNS | {
    "shear_error": ["shear_error"],
    "design_moments": [f"design_{name}" for name in DESIGN_MOMENTS],
}


def csv_text(table: Table) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([_as_text(cell) for cell in row] for row in table)
    return text.getvalue()


def _as_text(cell: object) -> object:
    """A spreadsheet would run a name that starts like a formula, unless an apostrophe leads."""
    if isinstance(cell, str) and (cell[:1] in "\t\r\n" or cell.lstrip()[:1] in "=+-@＝＋－＠"):
        return cell and f"'{cell}"
    return cell


def probe_table(probes: Sequence[Summary], columns: Columns = PROBE_COLUMNS) -> Table:
    header: list[object] = [name for names in columns.values() for name in names]
    return [header, *(list(_cells(probe, columns)) for probe in probes)]


def _cells(entry: Summary, columns: Columns) -> Iterator[object]:
    for key, names in columns.items():
        value = entry.get(key)
        if isinstance(value, dict):
            value = list(value.values())
        yield from value if isinstance(value, list) else [value] * len(names)
