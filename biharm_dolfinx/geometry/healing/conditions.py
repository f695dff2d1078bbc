"""The conditions that a healed network must meet, and how far it is from meeting them.

There are two kinds. A node within `snap` of a line must lie on it. And where a curve meets another
line at an angle that rounding explains, the two must be parallel. A nearly straight vertex is a
node that must lie on the line between the ends of its run. In a plate with a line of symmetry,
lines that meet at nearly a right angle must meet at exactly that.

Both are stated for *contacts*: pairs of a node p and a line from node a to node b. A line moves
with its ends, as a similar figure, and an arc may also change its sweep. Near the contact the line
is replaced by its osculating circle, with the point x, left normal n and curvature κ. Then

    gap = n · (p - x) - κ |p - x|² / 2

vanishes just when p is on that circle. Points are complex numbers here.

`layout` calls `find_conditions`, and `adjustment` meets them. A *piece* is the line or curve
between two vertices, and an arc's *sweep* is the angle that it turns through. What is *settled* was
healed in an earlier stage, and cannot move. A *follower* is a curve that runs along an earlier,
*senior* one, and will take its shape.
"""

from dataclasses import dataclass, fields
from enum import IntEnum
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bools, Floats, Ints, cross, distance_to_segment, dot, matching_pairs, norm
from ...graph import connected_components
from ..curves import Arc
from .figures import Role
from .network import TOUCH_AT_VERTEX, Network

type Complexes = NDArray[np.complexfloating]

# Chosen by trial: rounding is never taken to explain a greater kink than this, in radians. Below
# that, it explains so many snaps over the length of each line, since an arc through three rounded
# points turns at its end by four times their error over its chord.
GREATEST_KINK = 0.02
KINK_IN_SNAPS = 3
# Derived: rounding turns a straight line by at most 1 / √2 snaps over its length.
TURN_IN_SNAPS = 0.75
# Stands in place of a piece's number for the line between the ends of a straight run.
NO_PIECE = -1


class Firmness(IntEnum):
    """How late a condition is given up, when not all of them can be met.

    Attributes:
        SQUARE: A right angle.
        BORDER: A node on the border of a region, which can be bent to pass through it.
        LINE: A node on a line or a circle, a straight run, or a smooth join.
        FIXED: A node on the outline or on a settled line, neither of which can be bent.
        NEAREST: The nearest such line of each node. That condition alone can always be met.
    """

    SQUARE = 0
    BORDER = 1
    LINE = 2
    FIXED = 3
    NEAREST = 4


@dataclass(frozen=True, eq=False)
class Contacts:
    """Pairs of a node and a line that passes through it or near it. Arrays have an entry for each.

    Attributes:
        nodes: The node.
        pieces: The line's piece, or NO_PIECE.
        ends: The nodes a and b at the line's ends, shape (num_contacts, 2).
        t: The line's parameter at the contact.
        sweeps: The line's given sweep if it is an arc, and otherwise 0.
        places: The line's point at the contact, as (x - a) / (b - a).
        headings: The line's direction there, as an angle from its chord.
        bends: The line's curvature there, times its chord's length.
    """

    nodes: Ints
    pieces: Ints
    ends: Ints
    t: Floats
    sweeps: Floats
    places: Complexes
    headings: Floats
    bends: Floats

    @classmethod
    def on_pieces(cls, network: Network, nodes: Ints, pieces: Ints, t: Floats) -> Self:
        """Make the contacts of some `nodes` with some `pieces` of a `network`, at given `t`."""
        curves = network.pieces
        chords = as_complex(curves.ends[pieces] - curves.starts[pieces])
        return cls(
            nodes,
            pieces,
            network.piece_nodes[pieces],
            t,
            sweeps_of(network)[pieces],
            places=as_complex(curves.at(pieces, t) - curves.starts[pieces]) / chords,
            headings=np.angle(as_complex(curves.at(pieces, t, 1)) / chords),
            bends=curves.curvatures(pieces, t) * np.abs(chords),
        )

    @classmethod
    def on_chords(cls, nodes: Ints, ends: Ints) -> Self:
        """Make the contacts of some `nodes` with the straight lines between pairs of `ends`."""
        zeros = np.zeros(len(nodes))
        return cls(
            nodes, np.full(len(nodes), NO_PIECE), ends, zeros, zeros, zeros + 0j, zeros, zeros
        )

    @classmethod
    def concatenate(cls, *parts: "Contacts") -> Self:
        """Join the contacts `parts` into one, keeping their order."""
        names = [field.name for field in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    def __len__(self) -> int:
        return len(self.nodes)

    def take(self, rows: Ints | Bools) -> Self:
        """Return the contacts with the numbers `rows`, or those that `rows` marks."""
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def measure(self, arguments: Floats) -> tuple[Floats, Floats]:
        """Find each node's gap from its line, and the line's direction beside the node.

        Args:
            arguments: Shape (..., num_contacts, 7): the coordinates of p, a and b, and the change
                of the line's sweep.

        Returns:
            The gaps, and the angles from the x axis. Both have the shape (..., num_contacts).
        """
        node = as_complex(arguments[..., 0:2])
        start = as_complex(arguments[..., 2:4])
        chord = as_complex(arguments[..., 4:6]) - start
        sweeps = self.sweeps + arguments[..., 6]
        places = self.places + _place_on_arc(self.t, sweeps) - _place_on_arc(self.t, self.sweeps)
        headings = np.angle(chord) + self.headings + (sweeps - self.sweeps) * (self.t - 0.5)
        bends = self.bends + 2 * (np.sin(sweeps / 2) - np.sin(self.sweeps / 2))
        κ = bends / np.maximum(np.abs(chord), np.finfo(float).tiny)
        # The real part is along the line, and the imaginary part along its left normal.
        offsets = (node - start - places * chord) * np.exp(-1j * headings)
        gaps = offsets.imag - κ * np.abs(offsets) ** 2 / 2
        return gaps, headings + np.arctan2(κ * offsets.real, 1 - κ * offsets.imag)


class Conditions(NamedTuple):
    """All that a network must meet.

    Attributes:
        on_lines: The contacts whose gaps must vanish.
        firmness: How late each of those is given up.
        first_tangents: One contact of each pair that must be parallel.
        second_tangents: The other contact of each pair.
        tangent_scales: A length for each pair, which turns its angle into a distance.
        is_square: Whether each pair must be at a right angle instead.
        all_contacts: Every node with every piece that it is on or near, a piece's own ends too.
    """

    on_lines: Contacts
    firmness: Ints
    first_tangents: Contacts
    second_tangents: Contacts
    tangent_scales: Floats
    is_square: Bools
    all_contacts: Contacts


def find_conditions(network: Network, rounding: float, *, squares: bool) -> Conditions:
    """Find what must coincide in a network.

    Args:
        network: The figures, with their close vertices merged.
        rounding: The distance that rounding explains, which bounds the kinks that are taken out. It
            is `snap`, except in exact input: the mesh can follow a corner of 180.0001°.
        squares: Whether to restore right angles.
    """
    beside = _find_nodes_beside_pieces(network)
    beside = beside.take(~_are_across_cusps(network, beside))
    all_pieces = np.repeat(np.arange(len(network.pieces)), 2)
    end_t = np.tile([0.0, 1.0], len(network.pieces))
    at_ends = Contacts.on_pieces(network, network.piece_nodes.ravel(), all_pieces, end_t)
    all_contacts = Contacts.concatenate(beside, at_ends)

    # A curve that runs along a senior one is not solved for: `rebuilding` gives it that shape.
    on_lines = beside.take(~network.is_follower[beside.pieces])
    firmness = _firmness_of(network, on_lines)
    if rounding:
        in_runs = _find_straight_runs(network, rounding)
        on_lines = Contacts.concatenate(on_lines, in_runs)
        firmness = np.append(firmness, np.full(len(in_runs), Firmness.LINE))
    may_be_tangent = ~network.is_follower[all_contacts.pieces]
    may_be_tangent &= ~(network.in_detail | network.is_joint)[all_contacts.nodes]
    tangents = _find_tangents(network, all_contacts.take(may_be_tangent), rounding, squares=squares)
    return Conditions(on_lines, firmness, *tangents, all_contacts)


def as_complex(points: Floats) -> Complexes:
    """Turn `points`, shape (..., 2), into complex numbers x + iy."""
    return points[..., 0] + 1j * points[..., 1]


def sweeps_of(network: Network) -> Floats:
    """Return the sweep of each piece of a `network` that is an arc, and 0 for the others."""
    sweeps = np.zeros(len(network.pieces))
    for piece, curve in network.pieces.curves.items():
        if isinstance(curve, Arc):
            sweeps[piece] = curve.sweep
    return sweeps


def _place_on_arc(t: Floats, sweeps: Floats) -> Complexes:
    """Return (exp(iφt) - 1) / (exp(iφ) - 1), in a form that holds for φ = 0 too."""
    turns = sweeps / (2 * np.pi)
    lengths = t * np.sinc(turns * t) / np.sinc(turns)
    return np.asarray(np.exp(0.5j * sweeps * (t - 1)) * lengths, complex)


def _find_nodes_beside_pieces(network: Network) -> Contacts:
    """Pair each node with the pieces that pass within `snap` of it, and do not end there."""
    curves = network.pieces
    nodes, pieces, t = curves.near(network.nodes, network.snap)
    paths = network.piece_paths[pieces]
    on_circle = network.is_rigid[paths]
    is_own_end = (network.piece_nodes[pieces] == nodes[:, None]).any(axis=1)
    # A node may be just opposite the joint of a circle, which attracts no point of touching.
    is_beside = ~is_own_end & (on_circle | ((t > 0) & (t < 1)))
    is_beside &= ~network.in_detail[nodes]
    is_beside &= ~network.is_joint[nodes] | network.is_follower[pieces]

    # Of the arcs of one circle, only the nearest counts.
    distances = np.where(is_own_end, -1, norm(network.nodes[nodes] - curves.at(pieces, t)))
    by_distance = np.argsort(distances, kind="stable")
    _, nearest = np.unique(np.c_[nodes, paths][by_distance], axis=0, return_index=True)
    is_beside &= ~on_circle | np.isin(np.arange(len(nodes)), by_distance[nearest])
    return Contacts.on_pieces(network, nodes[is_beside], pieces[is_beside], t[is_beside])


def _are_across_cusps(network: Network, contacts: Contacts) -> Bools:
    """Mark the further line of each node that lies in a cusp, but not at its tip.

    A curve stays within `snap` of a line that it touches for some √(2 R snap) each way. A node
    there cannot be on both.
    """
    curves = network.pieces
    tangents = curves.at(contacts.pieces, contacts.t, 1)
    tangents /= norm(tangents)[:, None]
    curvatures = curves.curvatures(contacts.pieces, contacts.t)
    distances = norm(network.nodes[contacts.nodes] - curves.at(contacts.pieces, contacts.t))
    first, second = _pair_equal_keys(contacts.nodes)
    sines = np.abs(cross(tangents[first], tangents[second]))
    orientations = np.sign(dot(tangents[first], tangents[second]))
    curvature_gaps = np.abs(curvatures[first] - orientations * curvatures[second])
    # The lines are parallel at the distance sin θ / Δκ from the node, and part by sin² θ / 2 Δκ.
    is_in_cusp = sines**2 < 4 * network.snap * curvature_gaps
    is_in_cusp &= sines > TOUCH_AT_VERTEX * network.snap * curvature_gaps
    # Curves that run together are also nearly parallel, but make no cusp.
    is_follower = network.is_follower[contacts.pieces]
    is_in_cusp &= ~is_follower[first] & ~is_follower[second]
    further = np.where(distances[first] > distances[second], first, second)
    return np.isin(np.arange(len(contacts)), further[is_in_cusp])


def _firmness_of(network: Network, contacts: Contacts) -> Ints:
    pieces = contacts.pieces
    roles = network.piece_roles[pieces]
    firmness = np.full(len(contacts), Firmness.LINE)
    firmness[(roles == Role.BORDER) & ~network.pieces.is_curved[pieces]] = Firmness.BORDER
    fixed = np.flatnonzero(network.piece_is_settled[pieces] | (roles == Role.OUTLINE))
    firmness[fixed] = Firmness.FIXED
    feet = network.pieces.at(pieces[fixed], contacts.t[fixed])
    by_distance = fixed[np.argsort(norm(network.nodes[contacts.nodes[fixed]] - feet))]
    _, nearest = np.unique(contacts.nodes[by_distance], return_index=True)
    firmness[by_distance[nearest]] = Firmness.NEAREST
    return firmness


def _find_straight_runs(network: Network, rounding: float) -> Contacts:
    """Put the inner nodes of each nearly straight run of pieces on the line between its ends."""
    links = _find_straight_joins(network, rounding)
    runs = connected_components(len(network.pieces), links)
    pieces = np.unique(links)
    # The next arrays have an entry for each node of each run.
    run_and_node = np.c_[np.repeat(runs[pieces], 2), network.piece_nodes[pieces].ravel()]
    run_numbers, nodes = np.unique(run_and_node, axis=0).T
    chords = network.pieces.ends - network.pieces.starts
    directions = np.zeros((len(runs), 2))
    directions[runs[pieces]] = chords[pieces]
    order = np.lexsort([dot(network.nodes[nodes], directions[run_numbers]), run_numbers])
    nodes = nodes[order]
    first_rows = np.searchsorted(run_numbers, run_numbers, "left")
    last_rows = np.searchsorted(run_numbers, run_numbers, "right") - 1
    ends = np.c_[nodes[first_rows], nodes[last_rows]]

    # Each vertex of a finely faceted curve looks straight, but they stray from their chord.
    deviations = distance_to_segment(network.nodes[nodes], *network.nodes[ends.T])
    is_curve = np.isin(run_numbers, run_numbers[deviations > rounding])
    is_inner = (nodes[:, None] != ends).all(axis=1) & ~is_curve
    return Contacts.on_chords(nodes[is_inner], ends[is_inner])


def _find_straight_joins(network: Network, rounding: float) -> Ints:
    """Return the pairs of new straight pieces that run on from each other, shape (n, 2)."""
    is_candidate = ~network.pieces.is_curved & ~network.piece_is_settled
    pieces = np.repeat(np.flatnonzero(is_candidate), 2)
    nodes = network.piece_nodes[is_candidate].ravel()
    far_nodes = network.piece_nodes[is_candidate, ::-1].ravel()
    # Walls and sides run on from each other, but the border of a region only from itself.
    is_border = network.piece_roles[pieces] == Role.BORDER
    families = np.where(is_border, network.piece_paths[pieces] + 1, 0)
    # One integer stands for each pair of a family and a node.
    first, second = _pair_equal_keys(families * len(network.nodes) + nodes)

    node = network.nodes[nodes[first]]
    before = network.nodes[far_nodes[first]]
    after = network.nodes[far_nodes[second]]
    arriving = node - before
    leaving = after - node
    bend = np.abs(cross(arriving, leaving))
    is_straight = bend < GREATEST_KINK * dot(arriving, leaving)
    is_straight &= bend <= rounding * norm(after - before)
    is_straight &= ~network.in_detail[nodes[first]]
    return np.c_[pieces[first], pieces[second]][is_straight]


def _find_tangents(
    network: Network, contacts: Contacts, rounding: float, *, squares: bool
) -> tuple[Contacts, Contacts, Floats, Bools]:
    """Pair the contacts at each node where a curve is nearly parallel to another line.

    With `squares`, also pair those of any lines that are nearly at a right angle, and mark them.
    """
    curves = network.pieces
    has_curve = np.isin(contacts.nodes, contacts.nodes[curves.is_curved[contacts.pieces]])
    # Only an arc can be turned at its end. The file readers smooth the joins of other curves.
    is_at_end = (contacts.ends == contacts.nodes[:, None]).any(axis=1)
    is_spline_end = is_at_end & curves.is_curved[contacts.pieces] & (contacts.sweeps == 0)
    contacts = contacts.take((has_curve | squares) & ~is_spline_end)
    first_rows, second_rows = _pair_equal_keys(contacts.nodes)
    first = contacts.take(first_rows)
    second = contacts.take(second_rows)
    pieces = np.c_[first.pieces, second.pieces]

    first_tangents = curves.at(first.pieces, first.t, 1)
    second_tangents = curves.at(second.pieces, second.t, 1)
    speeds = norm(first_tangents) * norm(second_tangents)
    sines = cross(first_tangents, second_tangents) / speeds
    lengths = curves.lengths[pieces]
    reach = np.where(network.is_touch[first.nodes], network.snap, rounding)
    explained = KINK_IN_SNAPS * reach * (1 / lengths).sum(axis=1)
    is_tangent = np.abs(sines) <= np.minimum(explained, GREATEST_KINK)
    is_tangent &= curves.is_curved[pieces].any(axis=1)

    cosines = dot(first_tangents, second_tangents) / speeds
    turns = rounding * np.where(curves.is_curved[pieces], KINK_IN_SNAPS, TURN_IN_SNAPS) / lengths
    is_square = squares & (np.abs(cosines) < np.minimum(turns.sum(axis=1), GREATEST_KINK))
    is_pair = is_tangent | is_square
    return (
        first.take(is_pair),
        second.take(is_pair),
        lengths.min(axis=1)[is_pair],
        is_square[is_pair],
    )


def _pair_equal_keys(keys: Ints) -> tuple[Ints, Ints]:
    """Return the two positions of every pair of equal `keys`, each pair once."""
    order = np.argsort(keys, kind="stable")
    first, second = matching_pairs(keys[order], keys[order])
    return order[first[first < second]], order[second[first < second]]
