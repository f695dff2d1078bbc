"""A load that is interpolated from a grid, against Navier's series with its exact coefficients."""

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

import biharm_dolfinx as bd


@pytest.mark.parallel
def test_a_load_that_kinks_in_every_cell_meets_a_tight_tolerance():
    intervals = 30
    grid = np.linspace(0, 1, intervals + 1)
    heights = np.pad(np.random.default_rng(1).random((intervals - 1, intervals - 1)), 1)
    load = RegularGridInterpolator((grid, grid), heights, bounds_error=False, fill_value=None)
    square = bd.Polygon([(0, 0), (1, 0), (1, 1), (0, 1)])
    solution = bd.solve(square, lambda x: load((x[0], x[1])), tol=1e-5)

    # The sine coefficient of a hat function is its sample times sinc² of half a wavenumber's step.
    numbers = np.arange(1, 200)
    k = np.pi * numbers
    of_hats = (
        2 / intervals * np.sinc(numbers / intervals / 2)[:, None] ** 2 * np.sin(np.outer(k, grid))
    )
    series = of_hats @ heights @ of_hats.T / (k[:, None] ** 2 + k**2) ** 2
    stations = np.linspace(0, 1, 21)
    sines = np.sin(np.outer(stations, k))
    exact = (sines @ series @ sines.T).ravel()
    computed = solution([(x, y) for x in stations for y in stations])
    assert np.abs(computed - exact).max() / exact.max() <= solution.error_estimate <= 1e-5
