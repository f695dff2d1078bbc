"""The rows for terminals and notebooks.

Expected values come from the statics of the beam in tests/beam.py.
"""

import beam
import pytest

import biharm_dolfinx as bd
from biharm_dolfinx.output import text


def test_text_has_reactions_cuts_and_combinations(beam_cases):
    rows = text.bending_rows(beam_cases.summary())
    shown = text.format_plain(rows)
    assert float(dict(rows)["Reactions"]) == pytest.approx(1.5 * 8000 + 2 * 6000)
    assert dict(rows)["Loads"] == "the governing combination, down"
    for words in ("balance the load", "Largest sagging", "design moments", beam.CUT, "Envelope"):
        assert words in shown
    assert f"up = 1 {beam.DEAD} + -1 {beam.LIVE}" in shown
    assert "<b id" not in beam_cases._repr_html_()


def test_what_symmetry_makes_zero_is_printed_as_zero():
    slab = bd.Polygon([(-3.3, -2.1), (4.1, -2.1), (4.1, 2.1), (-3.3, 2.1)])
    column = bd.Column(region=bd.Circle((0, 0), 0.2), rotational_stiffness=1.0)
    summary = bd.Plate(slab, supports=column, tol=1e-6).bend(1).summary()
    (row,) = [value for label, value in text.bending_rows(summary) if label == "  columns"]
    assert row.startswith("1 at (0, 0): ")
    assert row.endswith(", y 0")
