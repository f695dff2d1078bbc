"""Supports that coincide act as one. Expected values are from beam theory and from statics."""

import math

import numpy as np
import pytest
from plates import turned
from strips import CANTILEVER, FLOATING, LEFT, MIDDLE, RIGHT, SPAN, TIP, beam

import biharm_dolfinx as bd

PIECES_OF_RIGHT = ([(4, 0), (4, 0.7)], [(4, 1), (4, 0.4)])
# Under a unit load, the cantilever's tip sinks by L⁴ / 8. A unit force there gives L³ / 3.
FREE_TIP = 4**4 / 8
TIP_FLEXIBILITY = 4**3 / 3


def propped_tip(stiffness):
    return FREE_TIP / (1 + stiffness * TIP_FLEXIBILITY)


def wall_forces(bending):
    return [wall.force for wall in bending.wall_reactions if wall.kind == "wall"]


def has_note(bending, words):
    return any(words in note for note in bending.summary()["notes"])


def test_an_elastic_wall_in_overlapping_pieces_is_one_wall():
    bending = beam(CANTILEVER, supports=[bd.Wall(piece, 0.5) for piece in PIECES_OF_RIGHT])
    assert bending.deflection(TIP)[0] == pytest.approx(propped_tip(0.5), rel=1e-6)
    force = 0.5 * propped_tip(0.5)
    assert wall_forces(bending) == pytest.approx([0.4 * force, 0.6 * force], rel=1e-5)
    assert has_note(bending, "wall 2 carries the force. The greater of each stiffness counts")


@pytest.mark.parametrize("stiffer", [2.0, math.inf])
def test_the_stiffer_wall_carries_the_force(stiffer):
    walls = [bd.Wall(RIGHT, stiffer, name="core"), bd.Wall(PIECES_OF_RIGHT[0], 0.5)]
    bending = beam(CANTILEVER, supports=walls)
    force = FREE_TIP / (1 / stiffer + TIP_FLEXIBILITY)
    assert wall_forces(bending) == pytest.approx([force, 0], abs=1e-5)
    assert has_note(bending, "wall 'core' carries the force")


def test_rotational_springs_do_not_add_up():
    """The end moment of a span with springs k at both ends is (L² / 12) / (1 + 2 / kL)."""
    walls = [bd.Wall(line, rotational_stiffness=1.5) for line in (LEFT, *PIECES_OF_RIGHT)]
    end_moment = (4**2 / 12) / (1 + 2 / (1.5 * 4))
    sag = 5 * 4**4 / 384 - end_moment * 4**2 / 8
    assert beam(FLOATING, supports=walls).deflection(MIDDLE)[0] == pytest.approx(sag, rel=1e-6)


@pytest.mark.parametrize(("load", "stiffness"), [(1, 2.0), (-1, 0.5)])
def test_a_soft_wall_holds_the_plate_that_leaves_a_stiff_one(load, stiffness):
    walls = [bd.Wall(RIGHT, 2.0, tension=False), bd.Wall(RIGHT, 0.5)]
    bending = bd.Plate(CANTILEVER, poisson_ratio=0, supports=walls).bend(load)
    tip = load * propped_tip(stiffness)
    assert bending.deflection(TIP)[0] == pytest.approx(tip, rel=1e-4)
    assert wall_forces(bending) == pytest.approx([stiffness * tip, 0], abs=1e-3)


def test_a_rigid_wall_holds_the_plate_on_one_that_cannot_pull():
    walls = [bd.Wall(RIGHT), bd.Wall(RIGHT, tension=False)]
    bending = bd.Plate(CANTILEVER, poisson_ratio=0, supports=walls).bend(-1)
    assert wall_forces(bending) == pytest.approx([-3 * 4 / 8, 0], abs=1e-3)


def test_a_held_side_carries_the_force_of_a_wall_along_it():
    bending = beam(SPAN, supports=bd.Wall(PIECES_OF_RIGHT[0]))
    assert [side.force for side in bending.reactions.sides] == pytest.approx([2, 2, 0], abs=1e-5)
    assert has_note(bending, "wall 1 runs along a held side")


def test_walls_that_only_meet_get_no_note():
    lines = [[(1, 0), (1, 1)], [(1, 0.5), (2, 0.5)], [(2, 0.5), (3, 0.5)], [(2.5, 0), (2.5, 1)]]
    walls = [bd.Wall(line, 1.0) for line in [*lines, bd.Circle((1.5, 0.7), 0.2)]]
    assert bd.Plate(FLOATING, supports=walls).inspect()["notes"] == []


def test_curved_walls_that_overlap_are_one():
    """A disc on a ring of springs k at its rim sinks there by qR / 2k."""
    rim = bd.Circle((0, 0), 2)
    plate = bd.Plate(bd.Polygon(rim, free="all"), supports=[bd.Wall(rim, 5.0), bd.Wall(rim, 3.0)])
    bending = plate.bend(1)
    assert bending.deflection([(0, 2)])[0] == pytest.approx(2 / (2 * 5.0), rel=1e-4)
    assert has_note(bending, "wall 1 carries the force")


FOOTPRINT = [(3.3, 0.3), (3.7, 0.3), (3.7, 0.7), (3.3, 0.7)]


@pytest.mark.parametrize(
    ("idle", "carrier"),
    [
        (bd.Column((3.5, 0.5), tension=False), bd.Column((3.5, 0.5))),
        (bd.Column((3.5, 0.5)), bd.Column(region=FOOTPRINT)),
        (bd.Column(region=bd.Circle((3.5, 0.5), 0.2)), bd.Column(region=FOOTPRINT)),
    ],
)
def test_rigid_columns_in_one_place_are_one(idle, carrier):
    """The strip is a lever on its left end, so the prop takes the load times 2 / 3.5."""
    plate = bd.Plate(FLOATING, supports=[bd.Wall(LEFT), idle, carrier, carrier], tol=1e-3)
    bending = plate.bend(1)
    forces = [column.force for column in bending.reactions.columns]
    assert forces == pytest.approx([0, 4 * 2 / 3.5, 0], abs=1e-6)
    assert has_note(bending, "act as one: column 2 carries the force")


def test_elastic_columns_in_one_place_share_the_force():
    columns = [bd.Column((3.5, 0.5), stiffness=k) for k in (1.0, 3.0)]
    bending = bd.Plate(FLOATING, supports=[bd.Wall(LEFT), *columns], tol=1e-3).bend(1)
    forces = [column.force for column in bending.reactions.columns]
    assert forces == pytest.approx([2 / 3.5, 3 * 2 / 3.5], rel=1e-6)
    assert has_note(bending, "their stiffnesses add up")


def test_columns_whose_centres_differ_by_rounding_are_one():
    def placed(points):
        return np.round(turned(points, 37), 3)

    strip = bd.Polygon(placed([(0, 0), (4, 0), (4, 1), (0, 1)]), free="all")
    columns = [bd.Column(placed((3.5, 0.5))), bd.Column(region=placed(FOOTPRINT))]
    bending = bd.Plate(strip, supports=[bd.Wall(placed(LEFT)), *columns], tol=1e-3).bend(1)
    forces = [column.force for column in bending.reactions.columns]
    assert forces == pytest.approx([0, 4 * 2 / 3.5], rel=2e-3)


def test_beams_that_overlap_get_a_note():
    beams = [bd.Beam([(0, 0.5), (3, 0.5)], 1.0), bd.Beam([(2, 0.5), (4, 0.5)], 1.0)]
    notes = bd.Plate(SPAN, beams=beams).inspect()["notes"]
    assert any("beam 1 and beam 2 run along each other" in note for note in notes)
