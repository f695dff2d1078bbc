"""A floor that is turned, mirrored, moved and rounded to the millimetre gives the same results.

Each test compares two runs of our own. The floor that is square to the axes has exact coordinates,
and statics checks its cuts. `python -m benchmarks.invariance` runs many more seeds.
"""

import random

import pytest
from invariance import faults, measure, plate_of
from random_floors import floor

from benchmarks.invariance import TOLERANCES, floor_with_extras, generated_pairs
from biharm_dolfinx.geometry.mesh_constraints import MeshConstraints
from biharm_dolfinx.io.case.reader import read_case
from biharm_dolfinx.mesh.arrangement import PlanarArrangement


def square_floor(seed):
    return floor(seed, extras=True)


def turned_floor(seed):
    chance = random.Random(seed)
    shift = (chance.uniform(2e5, 7e5), chance.uniform(1e6, 6e6)) if seed % 2 else (0, 0)
    return floor(seed, chance.uniform(0, 360), shift, mirror=chance.random() < 0.5, extras=True)


# The seeds that are solved, each with some of what its case file must have.
FEATURES = {
    3: ["tension = false", "[[joint]]"],
    6: ["[[beam]]", "[[joint]]", "shear_modulus", "rotational_stiffness"],
    10: ["[[beam]]", "height_above", "moment = "],
    17: ["[[strip]]", "[punching]"],
    20: ["[[beam]]", "[[mass]]"],
}


@pytest.mark.parametrize("seed", FEATURES)
def test_the_results_are_those_of_the_square_floor(seed):
    assert all(feature in square_floor(seed) for feature in FEATURES[seed])
    square = measure(square_floor(seed), moment_tol=1e-2)
    turned = measure(turned_floor(seed), moment_tol=1e-2)
    assert faults(square, turned) == []
    whole, *strips = turned["cut moments"]
    assert sum(strips) == pytest.approx(whole, rel=5e-3)


@pytest.mark.parametrize("seed", range(20))
def test_the_lines_to_mesh_are_those_of_the_square_floor(seed, tmp_path):
    """This needs no solve, so it can try more floors."""

    def arrangement_of(text):
        path = tmp_path / "floor.toml"
        path.write_text(text)
        case = read_case(path)
        model = plate_of(case)._model
        problem = model.problem(case.loads["default"], None)
        parts = (model.structure.mesh_constraints, problem.mesh_constraints)
        return PlanarArrangement(model.structure.boundary, MeshConstraints.concatenate(*parts))

    square = arrangement_of(square_floor(seed))
    turned = arrangement_of(turned_floor(seed))
    assert turned.follows_all_lines
    assert len(turned.boundary.points) == len(square.boundary.points)
    assert turned.cusps.sum() == square.cusps.sum()
    # The joints of circles turn with the axes, and not with the floor.
    assert turned.feature_sizes.min() > 0.2 * square.feature_sizes.min()


def test_a_station_that_misses_its_point_column_by_a_hair_has_a_moment():
    """At this angle, two stations have quadrature points that count as the column itself."""
    turned = floor(96, angle=314.89638083474296, mirror=False, extras=True)
    square = floor(96, angle=0, mirror=False, extras=True)
    moments = [measure(text, tol=1e-3, moment_tol=1e-2) for text in (square, turned)]
    assert faults(*moments) == []


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(56, id="elastic walls overlap"),
        pytest.param(91, id="a wall ends on a free edge, where the moments oscillate"),
        pytest.param(135, id="the first mesh meets tol narrowly, or misses it narrowly"),
        pytest.param(140, id="a bent line load touches a column where a beam crosses it"),
    ],
)
def test_floors_of_the_benchmark(seed):
    (pair,) = generated_pairs(floor_with_extras, [seed])
    assert faults(*(measure(text, **TOLERANCES) for text in (pair.square, pair.turned))) == []
