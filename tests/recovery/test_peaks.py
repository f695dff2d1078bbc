"""The largest sagging and hogging moments are found, within their stated errors.

Expected values come from Lévy's series, and from beams: with ν = 0 a strip bends as a beam does.
"""

import numpy as np
import pytest
from closed_forms import Levy, forces
from plates import rectangle

import biharm_dolfinx as bd


@pytest.mark.parallel
def test_peaks_beside_a_point_load_lie_on_the_rim_of_its_disc():
    at = (0.3, 0.45)
    radius = 0.04
    bending = bd.Plate(rectangle(1, 1)).bend(bd.PointLoad(1, at), peak_radius=radius)
    θ = np.linspace(0, 2 * np.pi, 360)
    exact = Levy(1, 1, ["hinged"] * 2, [(1, *at)], 0.3, terms=3000)
    rim = at + radius * np.c_[np.cos(θ), np.sin(θ)]
    xx, yy, xy = forces(exact.derivatives(rim), 0.3)[0].T
    largest = ((xx + yy) / 2 + np.hypot((xx - yy) / 2, xy)).max()
    peak = bending.max_sagging
    assert bending.max_moment is None
    assert np.hypot(*np.subtract(peak.at, at)) == pytest.approx(radius, rel=1e-5)
    assert abs(peak.value - largest) <= peak.error <= 1e-3 * largest


def test_a_peak_along_a_ridge_needs_no_finer_mesh():
    ends = [[(0, 0), (0, 1)], [(2, 0), (2, 1)]]
    strip = rectangle(2, 1, free="all", hinged=ends)
    bending = bd.Plate(strip, poisson_ratio=0, supports=[bd.Wall([(1, 0), (1, 1)])]).bend(1)
    for peak, exact in ((bending.max_hogging, -1 / 8), (bending.max_sagging, 9 / 128)):
        assert abs(peak.value - exact) <= peak.error + 1e-12 < 1e-4
    assert bending.solution.unknowns < 8000


@pytest.mark.parametrize(("length", "sign"), [(2, 1), (100, 1), (100, -1)])
@pytest.mark.parametrize("options", [{}, {"peak_radius": 0.6}])
def test_a_cantilevers_peak_is_at_its_root(length, sign, options):
    strip = rectangle(length, 1, free="all", clamped=[[(0, 0), (0, 1)]])
    bending = bd.Plate(strip, poisson_ratio=0).bend(sign, **options)
    peak = bending.max_hogging if sign > 0 else bending.max_sagging
    exact = length**2 / 2
    assert abs(peak.value + sign * exact) <= peak.error + 1e-9 * exact < 1e-3 * exact


def test_a_peak_beside_a_clamped_and_free_corner_is_found_despite_a_point_load():
    """This compares the search with our own moments, sampled along the root."""
    strip = rectangle(2, 1, free="all", clamped=[[(0, 0), (0, 1)]])
    bending = bd.Plate(strip).bend(bd.PointLoad(1, (1.5, 0.9)), peak_radius=0.3)
    root = np.linspace((0, 0.5), (0, 0.99), 200)
    least = bending.moments(root)[:, 0].min()
    assert bending.max_hogging.value == pytest.approx(least, rel=1e-3)


@pytest.mark.parametrize("radius", np.linspace(0.02, 0.2, 7))
def test_a_peak_where_a_rim_leaves_the_plate(radius):
    """This compares the search with our own moment at that point."""
    span = rectangle(2, 1, free="all", hinged=[[(0, 0), (0, 1)], [(2, 0), (2, 1)]])
    bending = bd.Plate(span, tol=1e-3).bend(bd.PointLoad(1, (0.7, 0)), peak_radius=radius)
    on_edge = bending.moments([(0.7 + radius, 0)])[0, 0]
    assert bending.max_sagging.value + bending.max_sagging.error >= on_edge


@pytest.mark.parametrize("ν", [0.3, 0.49])
def test_two_spans_sag_most_in_a_span_and_not_where_the_wall_meets_the_edge(ν):
    strip = rectangle(10, 4, free="all", hinged=[[(0, 0), (0, 4)], [(10, 0), (10, 4)]])
    wall = bd.Wall([(5, 0), (5, 4)])
    peak = bd.Plate(strip, poisson_ratio=ν, supports=[wall], tol=1e-4).bend(1).max_sagging
    assert abs(peak.at[0] - 5) == pytest.approx(5 * 5 / 8, rel=0.02)
    assert peak.value == pytest.approx(9 / 128 * 25, rel=0.05)


def test_both_faces_of_a_slit_are_refined_for_a_force_on_it():
    slit = bd.read_domain("meshes/slit.msh")
    plate = bd.Plate(slit, free="all", clamped=[[(-1, -1), (-1, 1)]], tol=1e-4)
    bending = plate.bend(bd.PointLoad(1, (0.5, 0)))
    assert bending.max_sagging.error < 1e-3 * -bending.max_hogging.value


def test_a_long_ridge_of_moments_meets_moment_tol():
    """Along the border between two soils, a raft bends as a beam on springs does.

    A beam with the moduli k and 1.5 k on its two halves has its largest sagging moment on the
    softer one. It is found here from the beam's four decaying solutions.
    """
    rigidity = 30e9 * 0.3**3 / 12 / (1 - 0.3**2)
    moduli = np.array([4e7, 6e7])
    roots = (moduli / rigidity / 4) ** 0.25 * np.array([1 + 1j, -1 + 1j])
    # The deflection is q / k + Re(c exp(root x)) on each half, with three continuous derivatives.
    powers = roots ** np.arange(4)[:, None] * [1, -1]
    jump = [6e4 / moduli[1] - 6e4 / moduli[0], 0, 0, 0]
    parts = np.linalg.solve(np.c_[powers.real, -powers.imag], jump)
    curvatures = (
        (parts[0] + 1j * parts[2]) * roots[0] ** 2 * np.exp(roots[0] * np.linspace(-6, 0, 6001))
    )
    expected = (-rigidity * curvatures.real).max()

    raft = bd.Polygon([(0, 0), (40, 0), (40, 40), (0, 40)], free="all")
    middle = [(5, 5), (35, 5), (35, 35), (5, 35)]
    soils = [bd.Foundation(4e7), bd.Foundation(2e7, middle)]
    bending = bd.Plate(raft, 0.3, 30e9, supports=soils).bend(6e4)
    assert bending.max_sagging.error < 1e-3 * abs(bending.max_hogging.value)
    # The raft's edge and the border's corners are near enough to change it a little.
    assert bending.max_sagging.value == pytest.approx(expected, rel=0.05)
