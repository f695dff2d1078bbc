"""Exact shapes for the tests of the readers."""

import numpy as np
import pytest
import shapely
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from biharm_dolfinx.errors import InputError
from biharm_dolfinx.formats.domain import read_geometry

L_SHAPE = [(0, 0), (4.5, 0), (4.5, 2), (2, 2), (2, 3.25), (0, 3.25)]
OPENING = [(0.5, 0.5), (1.5, 0.5), (1.5, 1.5), (0.5, 1.5)]
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]


def quick(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


@st.composite
def stars(draw):
    """Simple polygons, anticlockwise, that hold the disc of radius 0.3 about the origin."""
    radii = np.array(draw(st.lists(st.integers(10, 40), min_size=4, max_size=12))) / 10
    angles = 2 * np.pi * (np.arange(len(radii)) + draw(st.integers(0, 9)) / 10) / len(radii)
    return radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])


def assert_plate(polygon, outline, holes=(), within=1e-9):
    found, exact = shapely.Polygon(polygon.outline, polygon.holes), shapely.Polygon(outline, holes)
    assert len(polygon.holes) == len(holes)
    assert polygon.area == pytest.approx(exact.area, abs=within * exact.length)
    assert found.boundary.hausdorff_distance(exact.boundary) <= within


def saved(folder, name, content, encoding="utf-8"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def refusal(path, **options):
    """The one line of the message, without the path, which holds the test's name."""
    with pytest.raises(InputError) as caught:
        read_geometry(path, **options)
    assert str(caught.value).startswith(f"{path}: ")
    assert str(caught.value).isprintable()
    return str(caught.value).removeprefix(f"{path}: ")
