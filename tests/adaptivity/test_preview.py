"""A large plate is previewed, takes one step, and keeps honest errors on its leaner mesh.

The expected values of the flat slab are those of tests/reference. The floor with footprints has no
reference, so it is compared with a tighter run of our own that has no preview.
"""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from validation.invariance import measure
from validation.random_floors import floor

import biharm_dolfinx as bd
from biharm_dolfinx.adaptivity import bending, task
from biharm_dolfinx.planning.refinement_targets import RefinementTargets

REFERENCE = Path(__file__).parents[1] / "reference" / "general.json"
CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])


@pytest.fixture
def steps(monkeypatch):
    """Record the plan of every step that the adaptive loop takes."""
    plans = []
    take_step = bending.BendingEstimator.__call__

    def recording(estimator, pair):
        plans.append(pair.plan)
        return take_step(estimator, pair)

    monkeypatch.setattr(bending.BendingEstimator, "__call__", recording)
    return plans


def bend_floor(**tolerances):
    """Solve a slab on six square columns, with a cut along the face of one."""
    columns = [bd.Column(region=0.2 * CORNERS + centre) for centre in product((1, 7, 12), (1, 6))]
    slab = bd.Polygon([(0, 0), (13.5, 0), (13.5, 7), (0, 7)], free="all")
    plate = bd.Plate(slab, thickness=0.25, youngs_modulus=3e7, supports=columns, **tolerances)
    return plate.bend(10, sections=[[(7.2, 0), (7.2, 2.5)]], probes=[(4, 3.5)])


@pytest.mark.parallel
def test_floor_takes_one_step(steps):
    floor = bend_floor(tol=1e-3)
    assert [plan.is_provisional for plan in steps] == [True]
    assert floor.max_hogging.error < 1e-3 * abs(floor.max_hogging.value)


def test_a_target_at_a_node_with_no_fan_is_met(steps, monkeypatch):
    """The sagging peak lies in a long cell at a zone's corner, which is too mild to get a fan."""
    monkeypatch.setattr(bending, "predict_targets", lambda *_: RefinementTargets())
    figures = measure(floor(14), tol=1e-3)
    assert figures["warnings"] == []
    assert len(steps) <= 3


def test_floor_takes_more_steps_without_the_predicted_targets(steps, monkeypatch):
    monkeypatch.setattr(bending, "predict_targets", lambda *_: RefinementTargets())
    floor = bend_floor(tol=1e-3)
    assert len(steps) > 1
    assert floor.max_hogging.error < 1e-3 * abs(floor.max_hogging.value)


def test_floor_is_within_its_errors_of_a_tighter_run(monkeypatch):
    floor = bend_floor(tol=1e-3)
    monkeypatch.setattr(task, "MANY_POINTS", np.inf)
    tight = bend_floor(tol=1e-6, moment_tol=1e-4)
    points = np.random.default_rng(0).uniform((0, 0), (13.5, 7), (500, 2))
    gaps = np.abs(floor.deflection(points) - tight.deflection(points))
    assert gaps.max() < floor.error_estimate * abs(tight.max_deflection.value)
    gaps = np.abs(floor.moments(points) - tight.moments(points)).max(axis=1)
    assert (gaps < floor.moment_error(points)).all()
    assert abs(floor.max_hogging.value - tight.max_hogging.value) < floor.max_hogging.error
    assert abs(floor.max_sagging.value - tight.max_sagging.value) < floor.max_sagging.error


def test_previewed_flat_slab_meets_its_reference(steps, monkeypatch):
    monkeypatch.setattr(task, "MANY_POINTS", 0)
    case = json.loads(REFERENCE.read_text())["flat_slab"]
    columns = [bd.Column(**column) for column in case["columns"]]
    plate = bd.Plate(bd.Polygon(case["outline"], free="all"), supports=columns, tol=1e-4)
    slab = plate.bend(1)
    assert steps[0].is_provisional
    gaps = np.abs(slab.deflection(case["probes"]) - case["deflection"])
    assert gaps.max() < slab.error_estimate * abs(slab.max_deflection.value)
    middle = case["probes"][:1]
    assert np.abs(slab.moments(middle) - case["moments"]).max() < slab.moment_error(middle)
