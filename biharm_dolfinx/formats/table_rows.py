"""The rows and cells of a table, whatever separates them."""

import csv
import re
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

from .. import limits
from ..errors import InputError
from .source import parsing, read_text

# In order of preference: a comma may also be a decimal mark, and a space only padding.
_DELIMITERS = (";", "\t", "|", " ", ",")
_NUMBER = re.compile(r"[-+]?((\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?|nan|inf|infinity)", re.IGNORECASE)
_MARKED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+")
# A spreadsheet's #N/A, #DIV/0! or ##### stands for a number, so it starts no comment.
_HASH = r"#(?![A-Z/0]+[!?]|N/?[AV]\b|#+[,;\t ]+[-+.\d]+$)"


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]
    after_blank: bool

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def has_numbers(self) -> bool:
        return sum(is_number(cell) for cell in self.cells) >= 2

    @property
    def label(self) -> str:
        """The words before its first number."""
        return " ".join(takewhile(lambda cell: not is_number(cell), self.cells)).strip()

    def fault(self, advice: str) -> InputError:
        return InputError(f"Line {self.line}, {self.cells!r:.80}, {advice}")


def read_rows(path: Path) -> tuple[list[Row], str]:
    """Also gives the delimiter."""
    lines = read_text(path, limits.DRAWING_BYTES).replace("−", "-").split("\n")
    # Blank rows and doubled vertices aside, so many lines are too many vertices.
    if len(lines) > 5 * limits.VERTICES:
        raise InputError(
            f"The table has {len(lines):,} lines, and a plate's limit is {limits.VERTICES:,} "
            "vertices. Simplify its outline."
        )
    with parsing("a table"):
        delimiter = max(_DELIMITERS, key=lambda each: _score(lines[:200], each))
        rows = _rows(lines, delimiter)
    return _ungrouped(rows, delimiter), delimiter


def is_number(cell: str) -> bool:
    return len(cell) < 400 and _NUMBER.fullmatch(cell) is not None


def _cells(line: str, delimiter: str) -> list[str]:
    line = re.sub(r"^\s*[(\[](.*)[)\]],?\s*$", r"\1", line)
    if delimiter == " ":
        line = re.sub(r" (?=[(\[])", "", " ".join(line.split()))
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _ungrouped(rows: list[Row], delimiter: str) -> list[Row]:
    """A point or a comma groups thousands only if some number has the other after it."""
    marks = {found[1] for row in rows for cell in row.cells if (found := _MARKED.fullmatch(cell))}
    mark = "'’\xa0\u202f" + " " * (delimiter != ",") + (marks.pop() if len(marks) == 1 else "")
    grouped = re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}])\d{{3}}(\1\d{{3}})*((?!\1)[.,]\d+)?")

    def plain(cell: str) -> str:
        return cell.replace(parts[1], "") if (parts := grouped.fullmatch(cell)) else cell

    return [replace(row, cells=list(map(plain, row.cells))) for row in rows]


def _score(lines: list[str], delimiter: str) -> int:
    """How many lines this delimiter cuts into numbers. "1, 2" has a comma between, not in them."""
    tables = (_cells(line, delimiter) for line in lines)
    return sum(sum(is_number(c) and c.strip(",") == c for c in row) >= 2 for row in tables)


def _rows(lines: list[str], delimiter: str) -> list[Row]:
    rows, after_blank = [], False
    for number, written in enumerate(lines, 1):
        # numpy writes the header as a comment.
        line = re.sub(rf"^\s*#\s*(?=[xX]\b)|(?<=\d)\s+{_HASH}.*", "", written)
        is_comment = re.match(rf"\s*({_HASH}|//|%)", line)
        cells = [] if is_comment else _cells(line, delimiter)
        if cells:
            rows.append(Row(number, cells, after_blank))
        after_blank = not cells
    return rows
