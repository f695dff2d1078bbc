"""Rounded input is solved as it was meant, and exact input as it is.

Expected values come from statics and from beam theory, for strips with ν = 0. Where a test says so,
they come from our own run on the same plate square to the axes, whose coordinates are exact.
"""

import numpy as np
import pytest
from strips import CANTILEVER, LEFT, SPAN, band, beam

import biharm_dolfinx as bd
from biharm_dolfinx.geometry.paths import Path
from biharm_dolfinx.mesh.arrangement import PlanarArrangement

SURVEY = (412_733.208, 5_630_118.774)
SLAB = {"thickness": 0.2, "youngs_modulus": 3e7, "poisson_ratio": 0.0, "tol": 1e-4}
RIGIDITY = 3e7 * 0.2**3 / 12
PLACINGS = pytest.mark.parametrize(("degrees", "shift"), [(13, (0, 0)), (131, SURVEY)])


def box(x0, y0, x1, y1):
    return [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]


def placing(degrees, shift=(0, 0)):
    """Return the function that turns and moves points, and rounds them to the millimetre."""
    c = np.cos(np.radians(degrees))
    s = np.sin(np.radians(degrees))
    return lambda points: (np.array(points, float) @ [[c, s], [-s, c]] + shift).round(3)


def healing_notes(notes):
    return [note for note in notes if "snap" in note]


@PLACINGS
def test_a_column_on_a_hinged_edge_does_not_clamp_it(degrees, shift):
    put = placing(degrees, shift)
    ends = [put([(0, 0), (0, 3)]), put([(7, 0), (7, 3)])]
    span = bd.Polygon(put(box(0, 0, 7, 3)), free="all", hinged=ends)
    columns = [bd.Column(put((0, y))) for y in (0.7, 1.3, 2.2)]
    bending = bd.Plate(span, supports=columns, **SLAB).bend(10)
    assert [column.force for column in bending.reactions.columns] == [0, 0, 0]
    assert bending.max_deflection.value == pytest.approx(5 * 10 * 7**4 / 384 / RIGIDITY, rel=2e-3)
    assert len(healing_notes(bending.notes)) == 1
    assert bending.summary()["snap"] == 0.002


@PLACINGS
@pytest.mark.parametrize("pieces", [[(0, 1.9), (1.2, 3)], [(0, 1.1), (1.1, 3)], [(0, 3), (1, 2)]])
def test_a_wall_in_pieces_is_one_wall(degrees, shift, pieces):
    """Two equal spans: the middle support takes 5/8 of the load, under a moment of q L² / 8."""
    put = placing(degrees, shift)
    ends = [put([(0, 0), (0, 3)]), put([(8, 0), (8, 3)])]
    span = bd.Polygon(put(box(0, 0, 8, 3)), free="all", hinged=ends)
    walls = [bd.Wall(put([(4, first), (4, last)])) for first, last in pieces]
    bending = bd.Plate(span, supports=walls, **SLAB).bend(10)
    forces = sorted(line.force for line in bending.reactions.lines)
    assert forces == pytest.approx([45, 45, 150], rel=2e-3)
    assert bending.max_hogging.value == pytest.approx(-10 * 4**2 / 8, rel=1e-2)


@pytest.mark.parametrize("stem_first", [False, True])
def test_the_stem_of_a_t_moves_to_its_wall(stem_first):
    walls = [bd.Wall([(2, 0.5), (3, 6.5)]), bd.Wall([(2.333, 2.5), (6, 2.5)])]
    slab = bd.Polygon(box(0, 0, 8, 7), free="all")
    plate = bd.Plate(slab, supports=walls[::-1] if stem_first else walls, **SLAB)
    (line,) = plate.bend(10).reactions.lines
    assert line.force == pytest.approx(560)
    assert [[2, 0.5], [3, 6.5]] in [wall["along"] for wall in plate.inspect()["walls"]]


def test_a_column_a_hair_inside_the_edge_balances_the_load():
    corners = [bd.Column(corner) for corner in box(0, 0, 18, 9)]
    slab = bd.Polygon(box(0, 0, 18, 9), free="all")
    bending = bd.Plate(slab, supports=[*corners, bd.Column((9, 8e-6))], **SLAB).bend(1)
    assert bending.statics.imbalance < 1e-9


@pytest.mark.parametrize("degrees", [7, 29, 58, 204])
def test_a_cut_and_a_probe_that_end_on_a_free_edge(degrees):
    put = placing(degrees)
    balcony = bd.Polygon(put(box(0, 0, 2.5, 5)), free="all", clamped=[put([(0, 0), (0, 5)])])
    bending = bd.Plate(balcony, **SLAB).bend(
        [bd.Pressure(4), bd.PointLoad(12, put((2.5, 5)))],
        sections=[put([(1, 0), (1, 5)])],
        probes=put([(2.5, y) for y in (0.9, 2.1, 3.3)]),
    )
    (cut,) = bending.sections
    assert cut.shear == pytest.approx(4 * 1.5 * 5 + 12, rel=1e-3)
    assert cut.moment == pytest.approx(-4 * 5 * 1.5**2 / 2 - 12 * 1.5, rel=2e-3)
    assert bending.section(put([(1, 0), (1, 5)])).shear == pytest.approx(cut.shear)
    assert np.isfinite(bending.deflection(put([(x, 5) for x in (0.4, 1.1, 1.9)]))).all()


@pytest.mark.parametrize("degrees", [0, 23])
def test_strips_that_end_on_a_band_add_up_to_the_whole_cut(degrees):
    put = placing(degrees)
    ends = [put([(0, 0), (0, 5)]), put([(7, 0), (7, 5)])]
    span = bd.Polygon(put(box(0, 0, 7, 5)), free="all", hinged=ends)
    stations = put([(1.5, y) for y in (0, 1.4, 2.6, 5)])
    wider_than_band = put([(1.5, 1.39), (1.5, 2.61)])
    plate = bd.Plate(span, zones=[bd.Zone(put(box(0, 1.4, 7, 2.6)), 0.45)], **SLAB)
    cuts = [stations[0:2], stations[1:3], stations[2:4], wider_than_band]
    *strips, wider = plate.bend(8, sections=cuts).sections
    assert sum(strip.shear for strip in strips) == pytest.approx(8 * 5 * 2, rel=2e-3)
    assert sum(strip.moment for strip in strips) == pytest.approx(8 * 5 * 1.5 * 5.5 / 2, rel=2e-3)
    # The band has the forces in its borders.
    assert strips[1].shear == pytest.approx(wider.shear, rel=5e-3)


def bay_beside_wall(put):
    domain = bd.Polygon(put(box(0, 0, 13, 11)))
    return domain, [bd.Wall(put([(6, 3.1), (6, 5.5)]))], [bd.Pressure(3, put(box(6, 0, 13, 5.5)))]


def patch_past_balcony(put):
    outline = [(0, 0), (14, 0), (14, 9), (6, 9), (6, 10.5), (2, 10.5), (2, 9), (0, 9)]
    return bd.Polygon(put(outline)), [], [bd.Pressure(3, put(box(0, 4, 9, 9)))]


def load_along_column_faces(put):
    columns = [bd.Column(region=put(box(x, 1, x + 0.4, 1.6))) for x in (2, 7, 12)]
    return bd.Polygon(put(box(0, 0, 15, 8))), columns, [bd.LineLoad([4, 9], put([(1, 1), (14, 1)]))]


def bay_on_flush_round_column(put):
    column = bd.Column(region=bd.Circle(put((5, 0.3)), 0.3))
    domain = bd.Polygon(put(box(0, 0, 12, 8)), free=[put([(0, 0), (12, 0)])])
    return domain, [column], [bd.Pressure(3, put(box(5, 0, 12, 4)))]


def wall_along_part_of_an_arc(put):
    arc = 5 * np.array([(np.cos(angle), np.sin(angle)) for angle in np.linspace(0, 1.2, 7)])
    outline = bd.Polygon(put([(0, 0), arc[0], arc[6]]), arcs=[put(arc[::3])], free="all")
    inner = bd.Polygon(put([(1, 0.5), arc[1], arc[5]]), arcs=[put(arc[1::2])])
    wall = bd.Wall(Path(inner.outline[1:], {0: inner.rings[0].curves[1]}))
    return outline, [wall, bd.Column(put((0, 0)))], [bd.Pressure(2), bd.Pressure(3, inner)]


@PLACINGS
@pytest.mark.parametrize(
    "floor",
    [
        bay_beside_wall,
        patch_past_balcony,
        load_along_column_faces,
        bay_on_flush_round_column,
        wall_along_part_of_an_arc,
    ],
)
def test_borders_that_run_together_leave_no_hairlines(floor, degrees, shift):
    """Compares two runs of our own: one turned and rounded, and one exact."""

    def solved(put):
        domain, supports, loads = floor(put)
        return bd.Plate(domain, supports=supports, **SLAB).bend(loads, moment_tol=1e-2)

    exact = solved(np.array)
    rounded = solved(placing(degrees, shift))
    assert rounded.max_deflection.value == pytest.approx(exact.max_deflection.value, rel=5e-3)
    assert rounded.total_load == pytest.approx(exact.total_load, rel=1e-3)
    for found, expected in zip(rounded.reactions.columns, exact.reactions.columns, strict=True):
        assert found.force == pytest.approx(expected.force, rel=5e-3)
    assert rounded.solution.unknowns < 1.5 * exact.solution.unknowns
    assert not healing_notes(exact.notes)


@pytest.mark.parametrize("degrees", [0.4, 2, 37, 91, 271.3])
def test_circles_that_touch_or_run_together_mesh_as_exact_ones_do(degrees):
    """Compares two meshes of our own. At a small angle, each touch is beside a joint of arcs."""

    def arrangement_of(put):
        hole = bd.Circle(put((3, 3)), 1)
        slab = bd.Polygon(put(box(0, 0, 9, 6)), [hole], free="holes")
        supports = [
            bd.Wall(hole),
            bd.Wall(put([(1, 2), (5, 2)])),
            bd.Column(region=bd.Circle(put((4.3, 3)), 0.3)),
        ]
        zone = bd.Zone(bd.Circle(put((8, 5)), 1), 0.3)
        structure = bd.Plate(slab, supports=supports, zones=[zone], **SLAB)._model.structure
        return PlanarArrangement(structure.boundary, structure.mesh_constraints)

    rounded = arrangement_of(placing(degrees))
    assert rounded.cusps.sum() == 4
    assert rounded.feature_sizes.min() > 0.3 * arrangement_of(np.array).feature_sizes.min()


@pytest.mark.parallel
def test_a_zone_and_a_load_meet_at_a_crossing_of_walls():
    put = placing(33, SURVEY)
    walls = [bd.Wall(put([(4, 0), (4, 6)])), bd.Wall(put([(0, 3), (8, 3)]))]
    zone = bd.Zone(put(box(0, 0, 4, 3)), 0.3)
    plate = bd.Plate(bd.Polygon(put(box(0, 0, 8, 6))), supports=walls, zones=[zone], **SLAB)
    bending = plate.bend(bd.LineLoad(5, put([(0, 0), (8, 6)])), moment_tol=0.1)
    (line,) = bending.reactions.lines
    assert line.force == pytest.approx(5 * 10, rel=1e-3)


@PLACINGS
def test_an_outline_is_made_straight_smooth_and_closed(degrees, shift):
    put = placing(degrees, shift)
    points = put([(0, 0), (2.3, 0), (5.1, 0), (9, 0), (9, 4), (7, 6), (0, 6), (0, 0.001)])
    fillet = put([(9, 4), (7 + 2**0.5, 4 + 2**0.5), (7, 6)])
    plate = bd.Plate(bd.Polygon(points, arcs=[fillet]))
    angles = np.degrees(plate._model.structure.boundary.angles)
    assert sorted(angles)[:3] == pytest.approx([90] * 3, abs=0.03)
    assert sorted(angles)[3:] == [180, 180]
    assert plate.inspect()["area"] == pytest.approx(54 - (4 - np.pi), rel=1e-3)


@pytest.mark.parametrize(("left", "right"), [(5, 5.001), (3.276, 3.277), (4.9995, 5.0005)])
@pytest.mark.parametrize("depth", [0.001, 2.5])
def test_a_slit_or_a_tiny_notch_is_left_as_it_is(left, right, depth):
    notch = [(left, 0), (left, depth), (right, depth), (right, 0)]
    outline = [(0, 0), *notch, (10, 0), (10, 6), (0, 6)]
    shape = bd.Polygon(outline, free=[notch])
    found = bd.Plate(shape, supports=[bd.Column((right, depth))], **SLAB).inspect()
    assert [corner["at"] for corner in found["corners"]] == [[left, depth], [right, depth]]
    assert found["area"] == pytest.approx(60 - (right - left) * depth, rel=1e-13)
    assert not healing_notes(found["notes"])


def test_the_option_overrides_the_digits():
    slab = bd.Polygon([(0, 0), (9, 1), (9, 7), (0, 6)])

    def column_at(at, **options):
        found = bd.Plate(slab, supports=[bd.Column(at)], **SLAB, **options).inspect()
        assert found["snap"] == options.get("snap", found["snap"])
        return found["columns"][0]["at"]

    assert column_at((3, 0.334), snap=0) == [3, 0.334]
    x, y = column_at((3, 0.334))
    assert y == pytest.approx(x / 9, abs=1e-12)
    assert column_at((3, 0.35)) == [3, 0.35]
    x, y = column_at((3, 0.35), snap=0.03)
    assert y == pytest.approx(x / 9, abs=1e-12)


def test_snap_is_small_beside_a_thin_plate():
    sheet = bd.Polygon(placing(20)(box(0, 0, 8, 5)))
    assert bd.Plate(sheet, 0.004, 2e8).inspect()["snap"] == pytest.approx(1e-4)


@pytest.mark.parametrize(("snap", "message"), [(-1, "or 0"), (2, "at most"), ("fine", "snap")])
def test_bad_values_of_snap(snap, message):
    with pytest.raises(bd.InputError, match=message):
        bd.Plate(SPAN, snap=snap)


def test_the_moved_places_are_given_to_the_picture():
    slab = bd.Polygon([(0, 0), (9, 1), (9, 7), (0, 6)])
    plate = bd.Plate(slab, supports=[bd.Column((3, 0.333))], **SLAB)
    view = plate._view([bd.PointLoad(1, (6, 6.667))], (), (), None)
    marks = [point.coords[0] for point in view.moved.shape.geoms]
    assert np.array(marks) == pytest.approx(np.array([(3, 1 / 3), (6, 20 / 3)]), abs=1e-3)


def test_the_note_of_inspect_counts_the_moves_of_loads():
    plate = bd.Plate(bd.Polygon([(0, 0), (9, 1), (9, 7), (0, 6)]), **SLAB)
    load = bd.PointLoad(1, (6, 6.667))
    assert not healing_notes(plate.inspect()["notes"])
    for loads in (load, {"live": [load]}):
        (note,) = healing_notes(plate.inspect(loads)["notes"])
        # The load is 1/3000 above an edge of slope 1/9.
        assert "up to 0.00033" in note


@pytest.mark.parametrize(("degrees", "shift"), [(58, (0, 0)), (131, SURVEY)])
def test_a_punching_ring_that_reaches_a_free_edge_stays_whole(degrees, shift):
    put = placing(degrees, shift)
    slab = bd.Polygon(put(box(0, 0, 8, 6)), free="all", hinged=[put([(0, 6), (8, 6)])])
    columns = [bd.Column(region=put(box(5.8, 0.5, 6.2, 0.9))), bd.Column(put((2, 0.5)))]
    plate = bd.Plate(slab, supports=columns, **SLAB | {"tol": 1e-2})
    bending = plate.bend(10, punching=bd.Punching(0.5), moment_tol=5e-2)
    lengths = [ring.length for ring in bending.punching]
    assert lengths == pytest.approx([4 * 0.4 + np.pi, np.pi], rel=1e-3)


@pytest.mark.parametrize("degrees", [0, 17, 31, 58, 122])
def test_a_strip_has_a_station_where_a_wall_meets_it_and_none_for_a_wall_along_it(degrees):
    put = placing(degrees)
    walls = [bd.Wall(put([(1.3, 3), (4.4, 3)])), bd.Wall(put([(6.3, 3), (6.3, 5)]))]
    plate = bd.Plate(bd.Polygon(put(box(0, 0, 8, 6))), supports=walls, **SLAB)
    (strip,) = plate._model.design_request(bd.Strip(put([(0, 3), (8, 3)]), 2), None).strips
    distances = [station.distance for station in strip.stations]
    assert distances == pytest.approx(sorted([*np.linspace(0, 8, 13), 6.3]), abs=2e-3)


def test_lines_too_close_to_mesh_are_refused_with_their_place():
    walls = [bd.Wall([(1, 2), (9, 2)]), bd.Wall([(1, 2), (9, 2.001)])]
    plate = bd.Plate(bd.Polygon(box(0, 0, 10, 5)), supports=walls, snap=0, **SLAB)
    with (
        pytest.warns(bd.PlateWarning, match="larger snap"),
        pytest.raises(bd.InputError, match=r"could not be meshed.*\(1, 2\)"),
    ):
        plate.bend(1)


@pytest.mark.parametrize("radius", [0.15, 0.3])
def test_no_value_is_wild_where_a_round_column_touches_the_edge(radius):
    """By symmetry there is no shear across the axis, and the slope along it is smooth."""
    slab = bd.Polygon(box(0, 0, 10, 5), free=[[(0, 0), (10, 0)]])
    column = bd.Column(region=bd.Circle((5, radius), radius))
    bending = bd.Plate(slab, supports=[column], **SLAB).bend(10)
    points = [(5, 0), (5 + 1e-6, 0), (5, 1e-4)]
    slopes = bending.slope(points)
    assert slopes[:2, 1] == pytest.approx(slopes[2, 1], rel=1e-3)
    shear = bending.shear(points)
    assert np.abs(shear - shear[2]).max() < 0.2 * abs(shear[2, 1])
    assert np.abs(bending.diagram([(5, 0), (5, 5)]).shear).max() < 0.02 * abs(shear[2, 1])


def test_a_footprint_that_fills_a_round_hole_is_in_the_hole():
    screw = bd.Circle((15, 20), 2.5)
    sheet = bd.Polygon(box(0, 0, 80, 40), [screw], free="holes")
    with pytest.raises(bd.InputError, match="lies in a hole"):
        bd.Plate(sheet, supports=[bd.Column(region=screw)])


@pytest.mark.parametrize("degrees", [17, 40, 112])
def test_what_is_typed_to_three_decimals_along_a_skew_side_is_on_it(degrees):
    """Compares two runs of our own: one with rounded coordinates, and one with exact ones."""
    c = np.cos(np.radians(degrees))
    s = np.sin(np.radians(degrees))

    def exact(points):
        return np.array(points) @ [[c, s], [-s, c]] * 3

    def solved(typed):
        deck = bd.Polygon(exact(band(0, 4)), free="all", clamped=[exact(LEFT)])
        zone = bd.Zone(typed(exact([(1, 0), (2, 0), (2, 0.5), (1, 0.5)])), rigidity=3)
        wall = bd.Wall(typed(exact([(2.5, 1), (3.5, 1)])))
        edge = typed(exact([(2.3, 0), (3.7, 0)]))
        loads = [bd.LineLoad([1, 2], edge), bd.LineMoment(1, edge), bd.PointLoad(1, edge[0])]
        return bd.Plate(deck, rigidity=1, zones=[zone], supports=[wall], tol=1e-4).bend(loads)

    rounded = solved(lambda points: points.round(3))
    true = solved(lambda points: points)
    assert rounded.max_deflection.value == pytest.approx(true.max_deflection.value, rel=2e-3)
    assert rounded.solution.unknowns < 1.5 * true.solution.unknowns
    assert sum("snap" in note for note in rounded.notes) == 1
    assert not true.notes


def test_a_gap_that_the_digits_can_tell_is_kept():
    with pytest.raises(bd.InputError, match="off the plate"):
        beam(CANTILEVER, bd.PointLoad(1, (4.0001, 0.5)))


@pytest.mark.parametrize("gap", [1e-10, 1e-6])
def test_loads_that_all_but_stand_on_supports_go_into_them(gap):
    supports = [bd.Wall([(2, 0), (2, 1)]), bd.Column((3, 0.5))]
    loads = [bd.PointLoad(1, (gap, 0.3)), bd.PointLoad(2, (3 + gap, 0.5))]
    loads.append(bd.LineLoad(4, [(2 + gap, 0), (2 + gap, 1)]))
    bending = beam(SPAN, loads, supports=supports)
    assert bending.converged
    assert bending.solution.unknowns < 30_000
    assert bending.reactions.columns[0].force == pytest.approx(2, abs=1e-4)


@PLACINGS
def test_a_half_model_stays_square_to_its_line_of_symmetry(degrees, shift):
    """A guided side halves a span of 10, which has the reaction qL / 2 and the moment qL² / 8."""
    put = placing(degrees, shift)
    sides = {"guided": [put([(0, 0), (0, 3)]), put([(0, 0), (5, 0)])], "free": "all"}
    half = bd.Polygon(put(box(0, 0, 5, 3)), hinged=[put([(5, 0), (5, 3)])], **sides)
    bending = bd.Plate(half, **SLAB).bend(10)
    assert bending.unbounded_moments == []
    assert bending.max_moment.value == pytest.approx(10 * 10**2 / 8, rel=2e-3)
    assert bending.reactions.sides[0].force == pytest.approx(10 * 5 * 3, rel=2e-3)


@PLACINGS
def test_a_wall_that_meets_hinged_sides_squarely_has_a_reaction(degrees, shift):
    """By symmetry, the two sides that it meets carry the same force."""
    put = placing(degrees, shift)
    wall = bd.Wall(put([(3, 0), (3, 5)]))
    bending = bd.Plate(bd.Polygon(put(box(0, 0, 8, 5))), supports=wall, **SLAB).bend(10)
    assert bending.unbounded_moments == []
    forces = [side.force for side in bending.reactions.sides]
    assert None not in forces
    assert forces[0] == pytest.approx(forces[2], rel=2e-3)


def test_inspect_has_the_note_of_a_solve_on_probes_and_cuts():
    put = placing(13)
    plate = bd.Plate(bd.Polygon(put(box(0, 0, 7, 3))), **SLAB)
    wanted = {"probes": put([(2.2, 0)]), "sections": [put([(3.3, 0), (3.3, 3)])]}
    assert healing_notes(plate.inspect()["notes"]) == []
    (note,) = healing_notes(plate.inspect(**wanted)["notes"])
    assert note in plate.bend(10, **wanted).notes


@PLACINGS
def test_the_joints_of_a_circle_turn_with_the_line_that_it_touches(degrees, shift):
    def room_at_nodes(put):
        hole = bd.Circle(put((3.7, 1.5)), 0.5)
        supports = [bd.Wall(put([(2, 1), (6, 1)])), bd.Column(region=bd.Circle(put((1, 2.7)), 0.3))]
        plate = bd.Plate(bd.Polygon(put(box(0, 0, 7, 3)), holes=[hole]), supports=supports, **SLAB)
        structure = plate._model.structure
        return np.sort(
            PlanarArrangement(structure.boundary, structure.mesh_constraints).feature_sizes
        )

    square = room_at_nodes(placing(0))
    assert room_at_nodes(placing(degrees, shift)) == pytest.approx(square, abs=5e-3)


@pytest.mark.parametrize("seed", range(40))
def test_the_quick_test_passes_only_what_healing_leaves_alone(seed, monkeypatch):
    """Walls on a coarse grid, some of them a millimetre off, often meet and often just miss."""
    rng = np.random.default_rng(seed)
    ends = 2.0 * rng.integers(0, 5, (2, 2, 2)) + 0.001 * (rng.random((2, 2, 2)) < 0.2)
    walls = [bd.Wall(np.minimum(line, 8)) for line in ends if np.ptp(line, axis=0).max() > 1]

    def healed_walls():
        plate = bd.Plate(bd.Polygon([(0, 0), (8, 0), (8, 8), (0, 8)]), supports=walls)
        return [wall.line.shape for wall in plate._model.structure.line_supports]

    quickly = healed_walls()
    monkeypatch.setattr("biharm_dolfinx.geometry.healing.layout.are_clear", lambda *_: False)
    assert quickly == healed_walls()


def test_inspect_warns_of_a_probe_off_the_plate_and_still_describes_it():
    plate = bd.Plate(bd.Polygon([(0, 0), (4, 0), (4, 3), (0, 3)]))
    with pytest.warns(bd.PlateWarning, match="outside the plate"):
        summary = plate.inspect(probes=[(9, 9)])
    assert summary["area"] == pytest.approx(12)
    assert len(summary["warnings"]) == 1
