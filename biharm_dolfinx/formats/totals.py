"""Rows of a table that sum up the others, and are not vertices."""

import re

import numpy as np

from ..arrays import Floats
from ..errors import warn
from ..geometry.rounding import extent, round_off
from .table_rows import Row

_TOTAL = re.compile(
    r"(grand |sub-?)?(totals?|sums?|summe|gesamt\w*|totale?s?|totaal|somme|somma|summa|soma|suma"
    r"|razem|celkem|toplam|итого|всего|сумма|合計|合计|总计|總計|합계|[σ∑])\b.*|∑.*"
)
_STATISTIC = re.compile(
    r"(mean|average|avg|median|min(imum)?|max(imum)?|range|count|st\.? ?dev|centroid|area|perimeter"
    r"|mittel(wert)?|anzahl|fläche|umfang|schwerpunkt|moyenne|promedio|média|среднее|平均)"
    r"\s*([(\[].*)?[.:=]?"
)


def labelled_summaries(labels: list[str]) -> list[int]:
    """The rows whose label says so. A label that three rows in turn share names a ring."""
    words = [label.strip().lower() for label in labels]
    rings = {a for a, b, c in zip(words, words[1:], words[2:], strict=False) if a == b == c}
    found, at_the_end = [], True
    for row, word in reversed(list(enumerate(words))):
        is_summary = _TOTAL.fullmatch(word) or (at_the_end and _STATISTIC.fullmatch(word))
        if is_summary and word not in rings:
            found.append(row)
        else:
            at_the_end = False
    return found[::-1]


def ends_in_a_summary(body: list[Row], columns: list[int], points: Floats) -> bool:
    """Whether the last row is the sum or the mean of the others, and is set apart from them.

    The numbers alone prove nothing: a parallelogram's fourth vertex may be the sum of three, and
    the corner of an L is the mean of the rest.
    """
    others, last = points[:-1, :2], points[-1, :2]
    if len(others) < 4 or (others == last).all(axis=1).any():
        return False
    slack = 1e-6 * extent(others) + len(others) * round_off(others)
    is_sum = np.abs(last - others.sum(axis=0)).max() <= slack < np.abs(last).max()
    if not is_sum and np.abs(last - others.mean(axis=0)).max() > slack:
        return False
    labels = (
        [row[i] for row in body] for i in range(max(len(r.cells) for r in body)) if i not in columns
    )
    after_a_gap = body[-1].after_blank and not any(row.after_blank for row in body[1:-1])
    if any(map(_last_stands_out, labels)) or after_a_gap or (others[-1] == others[0]).all():
        return True
    if is_sum:
        warn(
            f"Line {body[-1].line} is the sum of the lines above it. It was read as a vertex; if "
            "it is not one, remove it."
        )
    return False


def _last_stands_out(labels: list[str]) -> bool:
    """Whether the others all have one form, such as P1, P2, ..., and the last has not."""
    forms = [re.sub(r"\d+", "0", re.sub(r"[^\W\d]", "a", label)) for label in labels]
    if not any(forms[:-1]):
        return bool(_TOTAL.fullmatch(labels[-1].lower()))
    return len(set(forms[:-1])) == 1 and forms[-1] != forms[0]
