"""Supports, zones and materials that make no sense are refused by name."""

import pytest
from strips import SPAN, band, beam

import biharm_dolfinx as bd


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: {"supports": [bd.Column((5, 0))]}, r"column 1: at = \(5, 0\) is off the plate"),
        (lambda: {"supports": [bd.Column((1, 1), rotational_stiffness=1)]}, "needs a region"),
        (lambda: {"supports": [bd.Wall([(5, 0), (6, 0)])]}, "wall 1: along is off the plate"),
        (lambda: {"supports": [bd.Foundation(-1)]}, "modulus must be positive"),
        (
            lambda: {"supports": [bd.PointLoad(1, (1, 1))]},
            "no Column, Wall, Foundation, Beam, Joint or Mass",
        ),
        (lambda: {"zones": [bd.Zone(band(0, 1), 0.1)]}, "zone 1: .* no youngs_modulus"),
        (lambda: {"zones": [bd.Zone(band(5, 6), rigidity=2)]}, "zone 1: region is off the plate"),
        (lambda: {"thickness": "0.1 - 0.1 * x", "youngs_modulus": 1}, "is not positive at"),
        (lambda: {"rigidity": bd.Rigidity(1, 1, 1, 1)}, "d12 must be smaller"),
        (lambda: {"rigidity": 2, "thickness": 0.1}, "cannot go with thickness"),
        (lambda: {"in_plane": ("x", 0, 0)}, "not in equilibrium"),
        (lambda: {"in_plane": ("x > 1.3", 0, 0)}, "not in equilibrium"),
        (lambda: {"in_plane": (1, 0)}, "three numbers or formulas"),
    ],
)
def test_bad_structures(make, message):
    with pytest.raises(bd.InputError, match=message):
        bd.Plate(SPAN, **make()).bend(1)


def test_a_settled_side_must_not_tear_from_a_wall():
    with pytest.raises(bd.InputError, match=r"jumps at \(0, 0.5\)"):
        beam(SPAN, 1, bd.EdgeData(deflection=1), supports=[bd.Wall([(0, 0.5), (1, 0.5)])])
