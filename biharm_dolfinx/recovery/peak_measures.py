"""The quantities whose peaks are sought, as functions of fields that are smooth in each cell.

`peaks` interpolates some *channels* in each cell, and maximises a *measure* of them. The channels
are, in order:

    M_xx, M_yy and M_xy                       always
    6 / t², and N t / 6 in xx, yy and xy      if stress is sought; N only with membrane forces
    three changes of the moments for each bay if the worst pattern of the bays is sought

The moment N t / 6 stresses a face as much as the membrane force N does.

A *bay* is a region that may be loaded or not, and a *pattern* is a choice of loaded bays. A
*loading* is a load case or a combination, and its `Answer` is its solution.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..methods.response import Fields
from ..theory import patterns
from .answer import Answer
from .point_values import cell_sections

# The kinds of peak, which also number the rows of arrays of shape (num_kinds, num_cells).
SAGGING = 0
HOGGING = 1
STRESS = 2

STRESS_CHANNEL = 3
MEMBRANE_CHANNELS = slice(4, 7)


class Bay(NamedTuple):
    """A part of a loading that may be taken off it.

    Attributes:
        answer: The solution under the bay's load alone.
        factor: The factor that the loading has on that load.
        number: The bay's number among those of all patterns, from 1.
    """

    answer: Answer
    factor: float
    number: int


type Bays = tuple[Bay, ...]


class PeakMeasure:
    """The channels and the measures of one loading. Nothing here is collective.

    Args:
        answer: The solution, with all its bays loaded.
        bays: The bays over whose patterns the measures are maximised.
        has_stress: Whether stress is among the measures.

    Attributes:
        has_membrane: Whether the stress includes membrane forces.
        channel_count: The number of channels.
        bay_channels: Those that hold the bays' changes.
    """

    def __init__(self, answer: Answer, bays: Bays, *, has_stress: bool) -> None:
        self.answer = answer
        self.bays = bays
        self.has_stress = has_stress
        self.has_membrane = has_stress and answer.problem.structure.in_plane is not None
        first_bay_channel = STRESS_CHANNEL
        if self.has_membrane:
            first_bay_channel = MEMBRANE_CHANNELS.stop
        elif has_stress:
            first_bay_channel = STRESS_CHANNEL + 1
        self.channel_count = first_bay_channel + 3 * len(bays)
        self.bay_channels = slice(first_bay_channel, self.channel_count)

    def across(self, cells: Ints, reference_points: Floats) -> Floats:
        """Evaluate the channels at the same reference points in several cells.

        Returns:
            Shape (num_cells, num_points, num_channels).
        """
        fields = self.answer.response.fields
        parts = [fields.moments_across(cells, reference_points)]
        if self.has_stress:
            parts.append(self.stress_channels_across(cells, reference_points, fields))
        for bay in self.bays:
            moments = bay.answer.response.fields.moments_across(cells, reference_points)
            parts.append(-bay.factor * moments)
        return np.concatenate(parts, axis=2) if len(parts) > 1 else parts[0]

    def at(self, cells: Ints, reference_points: Floats) -> Floats:
        """Evaluate the channels at one point in each cell: shape (num_points, num_channels)."""
        fields = self.answer.response.fields
        parts = [fields.moments(cells, reference_points)]
        if self.has_stress:
            points = fields.space.mesh.push_forward(cells, reference_points)
            channels = self._stress_channels(
                cells, points[:, None], reference_points[:, None], fields
            )
            parts.append(channels[:, 0])
        for bay in self.bays:
            parts.append(-bay.factor * bay.answer.response.fields.moments(cells, reference_points))
        return np.concatenate(parts, axis=1)

    def stress_channels_across(
        self, cells: Ints, reference_points: Floats, fields: Fields
    ) -> Floats:
        """Evaluate 6 / t² and any N t / 6. They are 0 where there is no thickness t.

        Args:
            cells: Local cells.
            reference_points: Shape (num_points, 2), the same in each cell.
            fields: The solution that gives N, of either degree.

        Returns:
            Shape (num_cells, num_points, 1), or (num_cells, num_points, 4) with membrane forces.
        """
        points = fields.space.mesh.push_across(cells, reference_points)
        in_each_cell = np.broadcast_to(reference_points, points.shape)
        return self._stress_channels(cells, points, in_each_cell, fields)

    def _stress_channels(
        self, cells: Ints, points: Floats, reference_points: Floats, fields: Fields
    ) -> Floats:
        """Both kinds of points have the shape (num_cells, num_points, 2)."""
        structure = self.answer.problem.structure
        sections = cell_sections(self.answer, cells)
        thickness = np.empty((*points.shape[:2], 1))
        for number in np.unique(sections):
            in_section = sections == number
            thickness[in_section, :, 0] = structure.sections[number].thickness(points[in_section])
        channels = 6 / thickness**2
        if self.has_membrane:
            point_cells = np.repeat(cells, points.shape[1])
            forces = fields.membrane_forces(point_cells, reference_points.reshape(-1, 2))
            as_moments = forces.reshape(*points.shape[:2], 3) * thickness / 6
            channels = np.concatenate([channels, as_moments], axis=2)
        return np.nan_to_num(channels)

    def __call__(self, channels: Floats, kinds: Ints) -> Floats:
        """Compute the quantity to maximise: a principal moment, or the von Mises stress.

        Args:
            channels: Shape (num_rows, num_points, num_channels).
            kinds: Shape (num_rows,).

        Returns:
            Shape (num_rows, num_points). Hogging moments have their sign changed.
        """
        values = np.empty(channels.shape[:2])
        for kind in np.unique(kinds).tolist():
            of_kind = kinds == kind
            values[of_kind] = self._worst(channels[of_kind], kind).values
        return values

    def above(self, channels: Floats, kind: int, floor: float) -> Floats:
        """Compute one kind of measure, or only an upper bound in rows that stay below a floor.

        Args:
            channels: Shape (num_rows, num_points, num_channels).
            kind: The kind of measure.
            floor: The value below which the measure is of no interest.

        Returns:
            Shape (num_rows, num_points).
        """
        if not self.bays:
            return self._worst(channels, kind).values
        # Every pattern is within half of each change from the one with all bays half loaded.
        changes = channels[..., self.bay_channels].reshape(*channels.shape[:2], -1, 3)
        half_loaded = channels[..., : self.bay_channels.start].copy()
        half_loaded[..., :3] += np.ones(len(self.bays)) @ changes / 2
        centres, radii_squared = _mohr_circle(changes)
        if kind == STRESS:
            sizes = channels[..., STRESS_CHANNEL, None] * np.sqrt(centres**2 + 3 * radii_squared)
        else:
            sizes = np.abs(centres) + np.sqrt(radii_squared)
        values = self._worst(half_loaded, kind).values + sizes.sum(axis=2) / 2
        may_reach = values.max(axis=1) >= floor
        values[may_reach] = self._worst(channels[may_reach], kind).values
        return values

    def unloaded_bays(self, channels: Floats, kind: int) -> Bools:
        """Tell which bays the worst pattern leaves off, given one point's channels."""
        return self._worst(channels, kind).is_unloaded

    def _worst(self, channels: Floats, kind: int) -> patterns.Worst:
        moments = channels[..., :3]
        changes = channels[..., self.bay_channels]
        changes = changes.reshape(*channels.shape[:-1], changes.shape[-1] // 3, 3)
        if kind == SAGGING:
            return _greatest_principal(moments, changes)
        if kind == HOGGING:
            return _greatest_principal(-moments, -changes)

        if self.has_membrane:
            membrane = channels[..., MEMBRANE_CHANNELS]
            bottom = _greatest_von_mises(moments - membrane, changes)
            top = _greatest_von_mises(moments + membrane, changes)
            top_governs = top.values > bottom.values
            worst = patterns.Worst(
                np.where(top_governs, top.values, bottom.values),
                np.where(top_governs[..., None], top.is_unloaded, bottom.is_unloaded),
            )
        else:
            worst = _greatest_von_mises(moments, changes)
        return worst._replace(values=channels[..., STRESS_CHANNEL] * worst.values)


def _mohr_circle(moments: Floats) -> tuple[Floats, Floats]:
    """Return the centre and the squared radius."""
    xx = moments[..., 0]
    yy = moments[..., 1]
    xy = moments[..., 2]
    return (xx + yy) / 2, (xx - yy) ** 2 / 4 + xy**2


def _greatest_principal(moments: Floats, changes: Floats) -> patterns.Worst:
    if changes.shape[-2]:
        return patterns.greatest_principal(moments, changes)
    centre, radius_squared = _mohr_circle(moments)
    return patterns.Worst(np.sqrt(radius_squared) + centre, np.empty(changes.shape[:-1], bool))


def _greatest_von_mises(moments: Floats, changes: Floats) -> patterns.Worst:
    if changes.shape[-2]:
        return patterns.greatest_von_mises(moments, changes)
    centre, radius_squared = _mohr_circle(moments)
    values = np.sqrt(centre**2 + 3 * radius_squared)
    return patterns.Worst(values, np.empty(changes.shape[:-1], bool))
