"""Plates in which a circle touches another line, so that the mesh has cusps.

The frequency is Navier's exact one. The column is compared with runs of our own that have no
column, combined by superposition. Other plates are compared with themselves, without the circle or
turned.
"""

from functools import partial

import numpy as np
import pytest
from plates import turned

import biharm_dolfinx as bd

SQUARE = [(-1, -1), (1, -1), (1, 1), (-1, 1)]


@pytest.mark.parametrize(("radius", "degrees"), [(0.2, 0), (0.1, 8), (0.01, 20)])
def test_a_round_column_may_touch_a_free_edge(radius, degrees):
    """Compare with our own solves of the plate without the column.

    The column's force is the one that takes away the mean deflection of its footprint.
    """
    corners = turned(SQUARE, degrees)
    plate = bd.Polygon(corners, free="all", clamped=[corners[[0, 3]]])
    footprint = bd.Circle(turned((0.7, 1 - radius), degrees), radius)
    tip = corners[1:2]
    unit = bd.Pressure(1 / (np.pi * radius**2), footprint)
    free = bd.Plate(plate, degree=7)
    plain = free.bend(1)
    pushed = free.bend(unit)
    both = free.bend([bd.Pressure(1), unit])
    # By reciprocity, the cross term of the compliance is twice the footprint's mean deflection.
    force = (both.compliance - plain.compliance - pushed.compliance) / (2 * pushed.compliance)
    expected = plain.deflection(tip) - force * pushed.deflection(tip)
    for degree in (8, 10):
        held = bd.Plate(plate, supports=[bd.Column(region=footprint)], degree=degree).bend(1)
        assert held.deflection(tip) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    "regions",
    [
        [[(0.2, 0.2), (0.5, 0.2), (0.5, 0.8), (0.2, 0.8)], bd.Circle((0.6, 0.5), 0.1)],
        [[(0.2, 0.2), (0.5, 0.2), (0.5, 0.8), (0.2, 0.8)], bd.Circle((0.5125, 0.5), 0.0125)],
        [[(0.2, 0.2), (0.5, 0.2), (0.5, 0.5125), (0.2, 0.5125)], bd.Circle((0.7, 0.5), 0.2)],
        [bd.Circle((0.5, 0.5), 0.25), bd.Circle((0.53, 0.54), 0.2)],
    ],
)
def test_zones_that_touch_leave_naviers_frequency(regions):
    zones = [bd.Zone(region, rigidity=1) for region in regions]
    modes = bd.Plate(bd.Polygon(SQUARE), rigidity=1, zones=zones, tol=1e-7).modes(1)
    assert modes.eigenvalues[0] == pytest.approx(np.pi**4 / 4, rel=2e-9)
    assert modes.summary()["unknowns"] < 50_000


def slab_with(degrees, items, **options):
    """Return a slab of 8 by 5, turned and rounded. `items` takes a function to place points."""

    def placed(points):
        return np.round(turned(points, degrees), 3)

    outline = placed([(0, 0), (8, 0), (8, 5), (0, 5)])
    domain = bd.Polygon(outline, clamped=[outline[:2]], hinged="all")
    return bd.Plate(domain, 0.24, 32e6, **items(placed), **options)


@pytest.mark.parametrize("degrees", [0, 33])
@pytest.mark.parametrize(
    ("group", "make"), [("supports", bd.Wall), ("beams", partial(bd.Beam, bending_stiffness=2e5))]
)
def test_a_circle_may_touch_the_end_of_a_member(degrees, group, make):
    """The load on the circle is so slight that it only changes the mesh."""
    line = [(2.5, 2), (5.5, 2)]
    plate = slab_with(degrees, lambda placed: {group: [make(placed(line))]}, tol=1e-5)
    circle = bd.Circle(np.round(turned((5.5, 2.4), degrees), 3), 0.4)
    plain = plate.bend(7)
    touched = plate.bend([bd.Pressure(7), bd.Pressure(1e-9, circle)])
    points = turned([(5.6, 2.1), (6, 1), (4, 3.5)], degrees)
    allowed = (touched.error_estimate + plain.error_estimate) * plain.max_deflection.value
    assert touched.deflection(points) == pytest.approx(plain.deflection(points), abs=allowed)
    assert touched.max_hogging.value == pytest.approx(plain.max_hogging.value, rel=2e-3)


def test_a_peak_in_a_cusp_is_refined_and_does_not_depend_on_the_turn():
    def zone(placed):
        return {"zones": [bd.Zone(bd.Circle(placed((4, 0.4)), 0.4), 0.35)]}

    square, skew = (
        slab_with(degrees, zone, tol=1e-3, moment_tol=1e-2).bend(7).max_hogging
        for degrees in (0, 33)
    )
    assert square.at == pytest.approx((4, 0), abs=0.01)
    assert skew.value == pytest.approx(square.value, rel=0.01)


@pytest.mark.parametrize("degrees", [0, 33])
def test_walls_that_touch_have_only_a_joint_reaction(degrees):
    def walls(placed):
        ring = bd.Circle(placed((4, 2.4)), 0.4)
        return {"supports": [bd.Wall(placed([(2.5, 2), (5.5, 2)])), bd.Wall(ring)]}

    bending = slab_with(degrees, walls, tol=1e-3, moment_tol=1e-2).bend(7)
    assert [wall.force for wall in bending.reactions.sides[-2:]] == [None, None]
    assert bending.reactions.total == pytest.approx(7 * 40, rel=1e-3)
    assert "members that touch" in [point.cause for point in bending.unbounded_moments]


def test_a_round_hole_may_touch_a_joint():
    """By statics, a hinged span of a strip puts half of its load on its far end."""
    hole = bd.Circle((1.8, 0.5), 0.2)
    ends = {"clamped": [[(0, 0), (0, 1)]], "hinged": [[(4, 0), (4, 1)]]}
    strip = bd.Polygon([(0, 0), (4, 0), (4, 1), (0, 1)], holes=[hole], free="all", **ends)
    plate = bd.Plate(strip, joints=[bd.Joint([(2, 0), (2, 1)])], tol=1e-3, moment_tol=1e-2)
    assert min(run.force for run in plate.bend(1).reactions.lines) == pytest.approx(1, rel=1e-6)


def test_a_hole_at_the_end_of_an_elastic_wall_has_no_wild_peak():
    """The moments are bounded there, so the cusp's own count. A warning would fail the test."""

    def stress(degrees):
        points = np.round(
            turned([(0, 0), (8, 0), (8, 5), (0, 5), (3, 3.5), (3, 3), (6, 3)], degrees), 3
        )
        holes = [bd.Circle(points[4], 0.5)]
        slab = bd.Polygon(points[:4], holes=holes, free="holes")
        plate = bd.Plate(slab, 0.22, 3e7, supports=bd.Wall(points[5:], 4e5), moment_tol=1e-2)
        return plate.bend(8).max_stress.value

    assert stress(33) == pytest.approx(stress(0), rel=0.01)
