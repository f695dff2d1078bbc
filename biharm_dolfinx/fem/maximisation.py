"""Maximise a nonlinear measure of cell-wise polynomials, outside some discs.

The peak moments and stresses of a plate are such maxima, and `recovery.peaks` asks for them. The
polynomials are called *channels*, and a *measure* is a function of them, such as a principal
moment. A principal moment is not smooth, and the discs round singular points are excluded, so the
maximum may lie on a kink or on a disc's rim. Newton's method would not do. The search is ours, a
branch and bound by sampling:

1. Each cell is mapped to the square [-1, 1]², where its fields are tensor-product polynomials.
2. A *window* is a part of that square, or an arc of a rim. It is sampled at 49 points, and the
   samples' differences estimate how far the measure can rise between them.
3. Every sample that could rise to the best value so far gets a smaller window of its own, so a
   ridge or a second summit is not lost. Step 2 is then repeated.

Nothing here is collective.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Bools, Floats, Ints, cross, dot, norm
from ..mesh.cell_geometry import CellGeometry

# The samples of a window of half-width 1: 49 along an arc, or 7 × 7 in a square.
NUM_SAMPLES = 49
ARC_SAMPLES = np.linspace(-1, 1, NUM_SAMPLES)
SQUARE_SAMPLES = np.stack(np.meshgrid(ARC_SAMPLES[::8], ARC_SAMPLES[::8]), axis=-1).reshape(-1, 2)
# The factors by which a window shrinks. A new square reaches a little more than halfway to the
# neighbouring samples, which would be 6. A new arc reaches to them.
SQUARE_NARROWING = 5.0
ARC_NARROWING = 24.0
# Caps on the windows of each kind after each step. Only a ridge has more, of nearly equal values.
# A window that is dropped after the first step leaves a wide bound, which would pass for an error.
MOST_WINDOWS = (20_000, 200, 40, 20, 10, 10, 0)
# So many windows are evaluated at once, which bounds the memory.
WINDOWS_AT_ONCE = 2000
# The remaining numbers were chosen by trial.
# Values that differ relatively by less than this are tied.
TIE = 1e-7
# A point that is outside a cell by this, in reference coordinates, counts as inside.
CELL_TOLERANCE = 1e-9
# A point whose squared distance is within this fraction of the squared radius is on the rim.
RIM_TOLERANCE = 1e-7
# A circle that encloses a cell's vertices is widened by this factor, for curved facets.
BULGE_MARGIN = 1.2
# Newton's method in a curved cell: its steps, and the last step that counts as converged.
NEWTON_STEPS = 5
NEWTON_TOLERANCE = 1e-6

# From fields (windows, samples, channels) and each window's kind, to values (windows, samples).
type Measure = Callable[[Floats, Ints], Floats]


@functools.cache
def chebyshev_grid(count: int) -> tuple[Floats, Floats]:
    """Return the points at which `MaximumSearch` needs the fields, and their interpolation matrix.

    They are Chebyshev's points on the square [-1, 1]², one side of which collapses to a vertex.

    Args:
        count: The number of points in each direction, one more than the degree to be fitted.

    Returns:
        Reference points of shape (count², 2), and the matrix of shape (count, count) that turns
        values along one direction into the coefficients of rising powers.
    """
    line = np.cos(np.pi * (np.arange(count) + 0.5) / count)
    square = np.stack(np.meshgrid(line, line, indexing="ij"), axis=-1).reshape(-1, 2)
    return _square_to_triangle(square), np.linalg.inv(np.vander(line, increasing=True))


def _square_to_triangle(square_points: Floats) -> Floats:
    a = (square_points[..., 0] + 1) / 2
    b = (square_points[..., 1] + 1) / 2
    return np.stack([a * (1 - b), b], axis=-1)


def _triangle_to_square(reference_points: Floats) -> Floats:
    b = reference_points[..., 1]
    a = reference_points[..., 0] / np.maximum(1 - b, 1e-300)
    return np.clip(2 * np.stack([a, b], axis=-1) - 1, -1, 1)


@dataclass(frozen=True, eq=False)
class _Windows:
    """The squares and arcs that one step samples. Each array has an entry for each window.

    Attributes:
        tasks: The task that the window serves. A task is one cell and one kind of measure.
        rows: The task's position among the search's cells.
        kinds: The task's kind of measure.
        rims: For an arc, the number of its disc among the cell's. For a square, -1.
        centres: A square's centre, or an arc's middle angle twice, shape (windows, 2).
        half_widths: Half of the square's side, or of the arc's angle.
    """

    tasks: Ints
    rows: Ints
    kinds: Ints
    rims: Ints
    centres: Floats
    half_widths: Floats

    def take(self, chosen: Ints) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def narrow(self, parents: Ints, centres: Floats) -> Self:
        """Return a smaller window about each new centre, for the task of its parent window."""
        narrowing = np.where(self.rims[parents] >= 0, ARC_NARROWING, SQUARE_NARROWING)
        half_widths = self.half_widths[parents] / narrowing
        return replace(self.take(parents), centres=centres, half_widths=half_widths)


class _Samples(NamedTuple):
    """The samples of all windows. Each array starts with the axes (windows, samples).

    Attributes:
        centres: The samples in the coordinates of `_Windows.centres`.
        square_points: The samples in the cell's square.
        is_allowed: Whether a sample is in its cell and outside all discs.
    """

    centres: Floats
    square_points: Floats
    is_allowed: Bools


class Maxima(NamedTuple):
    """The result of a search, with an entry for each task.

    Attributes:
        reference_points: The reference point of the best value, shape (tasks, 2).
        best: The best value, or -inf if the discs cover the cell.
        bounds: An estimated upper bound on the measure in the task's cell.
    """

    reference_points: Floats
    best: Floats
    bounds: Floats


class MaximumSearch:
    """Polynomial fields on some cells, over which measures can be maximised.

    Args:
        mesh: The cells' geometry.
        cells: The cells to search.
        values: The fields at the points of `chebyshev_grid`, shape (cells, points, channels).
        discs: The centres of the discs near each cell, shape (cells, discs, 2), padded with NaN.
        radius: The radius of all the discs.
    """

    def __init__(
        self, mesh: CellGeometry, cells: Ints, values: Floats, discs: Floats, radius: float
    ) -> None:
        self._mesh = mesh
        self._cells = cells
        self._discs = discs
        self._radius = radius
        count = round(np.sqrt(values.shape[1]))
        num_channels = values.shape[2]
        _, fit = chebyshev_grid(count)
        half_fitted = fit @ values.reshape(len(cells), count, count, num_channels)
        # The axes are (cells, powers of the first coordinate, powers of the second × channels).
        self._coefficients = fit @ half_fitted.reshape(len(cells), count, count * num_channels)

    def largest(
        self, measure: Measure, rows: Ints, kinds: Ints, floors: Floats, slack: Floats
    ) -> Maxima:
        """Carry out some tasks, each of which maximises one kind of measure in one cell.

        Tasks of the same kind compete: a task is dropped once it cannot beat the best of them.

        Args:
            measure: Computes every kind of measure from the fields.
            rows: Each task's position among the search's cells.
            kinds: Each task's kind of measure, numbered from 0.
            floors: For each task, a value below which its maximum is of no interest.
            slack: For each task, how far its bound may lie above its best value.

        Returns:
            Each task's best point and value, and its bound.
        """
        windows = self._first_windows(rows, kinds)
        best_points = np.zeros((len(rows), 2))
        best = np.full(len(rows), -np.inf)
        bounds = np.full(len(rows), -np.inf)
        best_of_kind = np.full(kinds.max(initial=0) + 1, -np.inf)
        for step, most_windows in enumerate(MOST_WINDOWS):
            tasks = windows.tasks
            centres, square_points, is_allowed = self._sample(windows)
            values = np.empty(is_allowed.shape)
            for start in range(0, len(tasks), WINDOWS_AT_ONCE):
                batch = slice(start, start + WINDOWS_AT_ONCE)
                channels = self._evaluate(windows.rows[batch], square_points[batch])
                values[batch] = measure(channels, windows.kinds[batch])
            rises = _estimate_rises(values, is_allowed, windows.rims >= 0)
            values = np.where(is_allowed, values, -np.inf)

            # In rising order, so that the best of a task's windows is written last.
            top_samples = values.argmax(axis=1)
            tops = values[np.arange(len(values)), top_samples]
            improved = np.flatnonzero(tops > best[tasks])
            improved = improved[np.argsort(tops[improved])]
            best[tasks[improved]] = tops[improved]
            best_points[tasks[improved]] = square_points[improved, top_samples[improved]]
            np.maximum.at(best_of_kind, windows.kinds, tops)

            # The first samples are too coarse to let one task rule out another.
            to_beat = floors[tasks]
            if step > 0:
                to_beat = np.maximum(best_of_kind[windows.kinds], to_beat)
            is_promising = (values + rises[:, None] >= to_beat[:, None]) & is_allowed
            if most_windows == 0:
                is_promising[:] = False
            # Within the slack, only the very best sample is followed, to fix its position.
            settled = np.flatnonzero(rises <= slack[tasks])
            is_leading = tops >= to_beat - TIE * np.abs(to_beat)
            is_promising[settled] &= np.arange(NUM_SAMPLES) == top_samples[settled, None]
            is_promising[settled] &= is_leading[settled, None]

            # The samples that are not followed leave their bound behind.
            abandoned_tops = np.where(is_promising, -np.inf, values).max(axis=1)
            np.maximum.at(bounds, tasks, abandoned_tops + rises)
            parents, samples = np.nonzero(is_promising)
            kept = _select_largest(windows.kinds[parents], values[parents, samples], most_windows)
            if step == 0:
                dropped = np.delete(parents, kept)
                np.maximum.at(bounds, tasks[dropped], (tops + rises)[dropped])
            if not len(kept):
                break
            windows = windows.narrow(parents[kept], centres[parents[kept], samples[kept]])
        return Maxima(_square_to_triangle(best_points), best, np.maximum(bounds, best))

    def _first_windows(self, rows: Ints, kinds: Ints) -> _Windows:
        """Give each task its whole square, and an arc of each rim that may cross its cell."""
        vertices = self._mesh.cell_vertices(self._cells[rows])
        centroids = vertices.mean(axis=1)
        cell_radii = BULGE_MARGIN * norm(vertices - centroids[:, None]).max(axis=1, keepdims=True)
        from_discs = centroids[:, None] - self._discs[rows]
        distances = norm(from_discs)
        arc_tasks, rims = np.nonzero(np.abs(distances - self._radius) < cell_radii)

        # An arc spans the angle under which the circle round the cell is seen from the disc.
        directions = from_discs[arc_tasks, rims]
        sines = cell_radii[arc_tasks, 0] / np.maximum(distances[arc_tasks, rims], 1e-300)
        half_widths = np.where(sines < 1, np.arcsin(np.minimum(sines, 1)), np.pi)
        angles = np.arctan2(directions[:, 1], directions[:, 0])

        # A peak is often where a rim leaves the plate or a zone, so in a straight cell the arc
        # is cut to end exactly on the facets.
        arc_rows = rows[arc_tasks]
        relative_vertices = vertices[arc_tasks] - self._discs[arc_rows, rims, None]
        first, last = _find_crossing_angles(relative_vertices, self._radius)
        is_cut = last >= first
        is_cut[self._mesh.details.rows(self._cells[arc_rows])[0]] = False
        angles[is_cut] += (first + last)[is_cut] / 2
        half_widths[is_cut] = (last - first)[is_cut] / 2
        return _Windows(
            tasks=np.append(np.arange(len(rows)), arc_tasks),
            rows=np.append(rows, arc_rows),
            kinds=np.append(kinds, kinds[arc_tasks]),
            rims=np.append(np.full(len(rows), -1), rims),
            centres=np.concatenate([np.zeros((len(rows), 2)), np.c_[angles, angles]]),
            half_widths=np.append(np.ones(len(rows)), half_widths),
        )

    def _sample(self, windows: _Windows) -> _Samples:
        half_widths = windows.half_widths[:, None, None]
        centres = windows.centres[:, None]
        # A square is moved, if need be, to lie inside its cell's square.
        samples = np.clip(centres, half_widths - 1, 1 - half_widths) + half_widths * SQUARE_SAMPLES
        is_allowed = np.ones(samples.shape[:2], bool)
        near_discs = np.flatnonzero(np.isfinite(self._discs[windows.rows, :1, 0]).any(axis=1))
        if not len(near_discs):
            return _Samples(samples, samples, is_allowed)

        square_points = samples.copy()
        cells = self._cells[windows.rows]
        arcs = np.flatnonzero(windows.rims >= 0)
        samples[arcs] = centres[arcs] + half_widths[arcs] * ARC_SAMPLES[:, None]
        angles = samples[arcs, :, 0]
        directions = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
        disc_centres = self._discs[windows.rows[arcs], windows.rims[arcs], None]
        on_rims = self._pull_back(cells[arcs], disc_centres + self._radius * directions)
        is_allowed[arcs] = on_rims.min(axis=2) > -CELL_TOLERANCE
        is_allowed[arcs] &= on_rims.sum(axis=2) < 1 + CELL_TOLERANCE
        square_points[arcs] = _triangle_to_square(on_rims)

        reference_points = _square_to_triangle(square_points[near_discs])
        points = self._push_forward(cells[near_discs], reference_points)
        offsets = points[:, :, None] - self._discs[windows.rows[near_discs], None]
        in_disc = dot(offsets, offsets) < (1 - RIM_TOLERANCE) * self._radius**2
        is_allowed[near_discs] &= ~in_disc.any(axis=2)
        return _Samples(samples, square_points, is_allowed)

    def _push_forward(self, cells: Ints, reference_points: Floats) -> Floats:
        """Map reference points of shape (cells, samples, 2) to physical points."""
        vertices = self._mesh.cell_vertices(cells)
        points = vertices[:, :1] + reference_points @ (vertices[:, 1:] - vertices[:, :1])
        curved = self._mesh.details.rows(cells)[0]
        if len(curved):
            point_cells = np.repeat(cells[curved], NUM_SAMPLES)
            mapped = self._mesh.push_forward(point_cells, reference_points[curved].reshape(-1, 2))
            points[curved] = mapped.reshape(len(curved), -1, 2)
        return points

    def _pull_back(self, cells: Ints, points: Floats) -> Floats:
        """Map physical points of shape (cells, samples, 2) to reference points."""
        vertices = self._mesh.cell_vertices(cells)
        edges = vertices[:, None, 1:] - vertices[:, None, :1]
        reference_points = _components_along(edges, points - vertices[:, :1])
        curved = self._mesh.details.rows(cells)[0]
        if len(curved):
            point_cells = np.repeat(cells[curved], NUM_SAMPLES)
            targets = points[curved].reshape(-1, 2)
            guesses = reference_points[curved].reshape(-1, 2)
            for _ in range(NEWTON_STEPS):
                # Far outside its cell, the map need not be invertible.
                guesses = np.clip(guesses, -0.1, 1.1)
                residuals = targets - self._mesh.push_forward(point_cells, guesses)
                steps = _components_along(self._mesh.jacobians(point_cells, guesses).mT, residuals)
                guesses += steps
            has_converged = norm(steps) < NEWTON_TOLERANCE
            guesses[~has_converged] = -1  # Such a point is outside the cell.
            reference_points[curved] = guesses.reshape(len(curved), -1, 2)
        return reference_points

    def _evaluate(self, rows: Ints, square_points: Floats) -> Floats:
        """Return the fields at points (windows, samples, 2), as (windows, samples, channels)."""
        count = self._coefficients.shape[1]
        powers = np.ones((count, *square_points.shape))
        for exponent in range(1, count):
            powers[exponent] = powers[exponent - 1] * square_points
        first_powers, second_powers = powers.transpose(3, 1, 2, 0)
        half_summed = np.ascontiguousarray(first_powers) @ self._coefficients[rows]
        half_summed = half_summed.reshape(*second_powers.shape, -1)
        return np.einsum("wpk,wpkc->wpc", second_powers, half_summed)


def _find_crossing_angles(vertices: Floats, radius: float) -> tuple[Floats, Floats]:
    """Return the first and last angles at which each triangle's edges cross a circle about (0, 0).

    Angles are measured from the direction of the centroid. The first exceeds the last if there is
    no crossing, or if the circle's centre is inside the triangle.
    """
    edges = np.roll(vertices, -1, axis=1) - vertices
    squared_lengths = dot(edges, edges)
    areas = cross(vertices, edges)
    # The two roots t of |vertex + t edge| = radius, in the shape (2, triangles, 3).
    nearest_t = -dot(vertices, edges) / squared_lengths
    discriminants = radius**2 / squared_lengths - (areas / squared_lengths) ** 2
    t = nearest_t + np.sqrt(np.abs(discriminants)) * np.reshape([-1, 1], (2, 1, 1))

    orientations = np.sign(areas.sum(axis=1, keepdims=True))
    holds_centre = (areas * orientations > CELL_TOLERANCE * squared_lengths).all(axis=1)
    is_on_edge = np.abs(t - 0.5) <= 0.5 + CELL_TOLERANCE
    is_crossing = (discriminants >= 0) & is_on_edge & ~holds_centre[:, None]

    crossings = vertices + t[..., None] * edges
    centroids = vertices.mean(axis=1, keepdims=True)
    angles = np.arctan2(cross(centroids, crossings), dot(centroids, crossings))
    beyond_pi = 4
    first = angles.min(axis=(0, 2), where=is_crossing, initial=beyond_pi)
    last = angles.max(axis=(0, 2), where=is_crossing, initial=-beyond_pi)
    return first, last


def _components_along(bases: Floats, vectors: Floats) -> Floats:
    """Write vectors (..., 2) in the bases that are the rows of arrays (..., 2, 2)."""
    first = bases[..., 0, :]
    second = bases[..., 1, :]
    numerators = np.stack([cross(vectors, second), cross(first, vectors)], axis=-1)
    return numerators / cross(first, second)[..., None]


def _estimate_rises(values: Floats, is_allowed: Bools, is_arc: Bools) -> Floats:
    """Estimate how far the measure may rise above its samples, in each window."""
    # A parabola rises by at most an eighth of its second difference. We take twice that.
    square = values.reshape(len(values), 7, 7)
    across = 2 * square[:, 1:-1] - square[:, 2:] - square[:, :-2]
    along = 2 * square[:, :, 1:-1] - square[:, :, 2:] - square[:, :, :-2]
    rises = (across.max(axis=(1, 2), initial=0) + along.max(axis=(1, 2), initial=0)) / 4
    if is_arc.any():
        # The allowed part of an arc may end between two samples, so first differences count.
        touches_allowed = is_allowed[is_arc, 1:] | is_allowed[is_arc, :-1]
        rises[is_arc] = np.abs(np.diff(values[is_arc]) * touches_allowed).max(axis=1)
    return rises


def _select_largest(kinds: Ints, values: Floats, most: int) -> Ints:
    """Return the positions of the `most` largest values of each kind."""
    if len(kinds) <= most:
        return np.arange(len(kinds))
    order = np.lexsort([-values, kinds])
    rank_in_kind = np.arange(len(order)) - np.searchsorted(kinds[order], kinds[order])
    return order[rank_in_kind < most]
