"""The estimated errors of moments and shear hold, and meet `moment_tol` or are named.

Expected values come from the closed forms of `closed_forms.py` (Lévy's series, discs and wedges),
and from the shear 1 / (2π r) about a unit point force.
"""

import numpy as np
import pytest
from closed_forms import Levy, disc, forces, wedge
from plates import rectangle
from survey import QUANTITIES, ratios

import biharm_dolfinx as bd

SEEDS = {"rectangles": 4, "corners": 3, "discs": 1}


@pytest.mark.parametrize(
    ("kind", "seed"), [(kind, seed) for kind, count in SEEDS.items() for seed in range(count)]
)
def test_errors_hold_on_random_plates_and_points(kind, seed):
    error_over_estimate = ratios(kind, seed)
    assert len(error_over_estimate["moments"]) > 20
    for name in QUANTITIES:
        assert error_over_estimate[name].max() <= 1, name


@pytest.mark.parametrize(("kind", "seed"), [("corners", 3), ("corners", 4), ("rectangles", 114)])
def test_errors_hold_down_to_round_off_and_in_slender_cells(kind, seed):
    for name, error_over_estimate in ratios(kind, seed).items():
        assert error_over_estimate.max() <= 1, name


def test_errors_hold_where_the_change_at_a_mild_corner_cancels():
    """At this clamped corner of 127°, two degrees differ by an eighth of the higher one's error."""
    assert ratios("corners", 9051)["moments"].max() <= 1


@pytest.mark.parametrize("seed", [12007, 12039])
def test_errors_hold_for_a_peak_at_a_mild_corner(seed):
    assert ratios("corners", seed)["peaks"].max() <= 1


def test_the_closed_forms_meet_published_values():
    square = Levy(1, 1, ["hinged"] * 2, [(1, (0, 1), (0, 1))], 0.3)
    exact = square.derivatives([(0.5, 0.5), (0, 0.5)])
    moments, shear = forces(exact, 0.3)
    assert (exact[0, 0][0], moments[0, 0]) == pytest.approx((0.00406235, 0.0478864), rel=2e-6)
    assert shear[1, 0] == pytest.approx(0.338, abs=5e-4)
    assert disc("hinged", 0.3).derivatives([(0, 0)])[0, 0] == pytest.approx(5.3 / 64 / 1.3)
    assert wedge(1.5 * np.pi, "clamped").terms[0][1] == pytest.approx(1.5444837, abs=1e-7)


def test_a_tighter_moment_tol_is_met_at_a_probe_near_a_corner():
    probe = [(0.02, 0.03)]
    exact = Levy(1, 1, ["hinged"] * 2, [(1, (0, 1), (0, 1))], 0.3)
    bending = bd.Plate(rectangle(1, 1), tol=1e-3, moment_tol=1e-6).bend(1, probes=probe)
    error = np.abs(bending.moments(probe) - forces(exact.derivatives(probe), 0.3)[0]).max()
    assert error <= bending.moment_error(probe) <= 1e-6 * 0.0479


def test_a_probe_that_cannot_be_resolved_is_named():
    plate = bd.Plate(rectangle(1, 1, free=[[(0, 0), (1, 0)]]), tol=1e-3, snap=0)
    with pytest.warns(bd.AccuracyWarning, match=r"shear at the probe \(0.5000001, 0.5\)"):
        bending = plate.bend(bd.PointLoad(1, (0.5, 0.5)), probes=[(0.5 + 1e-7, 0.5)])
    assert bending.converged
    shear = bending.shear([(0.5 + 1e-7, 0.5)])[0, 0]
    assert abs(shear + 1e7 / (2 * np.pi)) <= bending.shear_error([(0.5 + 1e-7, 0.5)])


def test_moment_errors_hold_in_the_tip_cells_of_a_mild_corner():
    """With a tip safety factor of 2, this plate's error was 1.06 times its estimate."""
    assert ratios("corners", 5037)["moments"].max() <= 1
