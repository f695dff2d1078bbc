"""Move the nodes of a network as little as will make its conditions hold exactly.

The unknowns are the shift of each node, or of each whole circle, and the change of each arc's sag.
With the conditions' residuals r and their Jacobian J, each step is

    δ = -(JᵀJ + λ² I)⁻¹ Jᵀ r,

which for a small λ is the shortest step that meets the linearised conditions. The damping λ falls
with the residual, so that conditions which repeat each other do no harm.

The true geometry meets all the conditions, so a solution lies within the rounding. But users expect
an end to move to its wall, and not the wall to the end. So the first attempt moves only the nodes
that are off their lines, and later attempts free more. What was healed before cannot move, so some
conditions may be left unmet. `rebuilding` then bends a line through its nodes.

`layout` calls `adjust`. A *piece* is the line or curve between two vertices. An arc's *sweep* is
the angle that it turns through, and its *sag* is its largest distance from its chord. A *contact*
is a node with a line that it must lie on.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats
from ...graph import connected_components
from .conditions import NO_PIECE, Conditions, Contacts, Firmness, sweeps_of
from .figures import Role
from .network import Network

# Chosen by trial: no coordinate moves by more than so many snaps. An end slides further than its
# gap is wide, if it meets its line at a slant.
GREATEST_MOVE = 2
# Chosen by trial: the most steps of one attempt.
MOST_STEPS = 10
# Chosen by trial: the damping while the residual is as large as `snap`, and the least damping.
FIRST_DAMPING = 1e-2
LEAST_DAMPING = 1e-6
# Chosen by trial: the step of the central differences for the Jacobian, in snaps.
DIFFERENCE_STEP = 1e-2
# Chosen by trial: the iteration stops when the residual is this share of a negligible distance.
CONVERGED = 1e-3


class Adjusted(NamedTuple):
    """A network after its nodes were moved.

    Attributes:
        nodes: Shape (num_nodes, 2).
        sweep_changes: The change of each piece's sweep, in radians. It is 0 except on arcs.
    """

    nodes: Floats
    sweep_changes: Floats

    def gaps(self, contacts: Contacts) -> Floats:
        """Return the distance that is left between the node and the piece of each of `contacts`."""
        points = self.nodes[np.c_[contacts.nodes, contacts.ends]].reshape(-1, 6)
        return np.abs(contacts.measure(np.c_[points, self.sweep_changes[contacts.pieces]])[0])


def adjust(network: Network, conditions: Conditions, negligible: float) -> Adjusted:
    """Move the nodes of a network to meet as many of its conditions as can be met.

    Args:
        network: The nodes and the pieces.
        conditions: What they should meet.
        negligible: The distance within which a condition is met.
    """
    system = _System(network, conditions, negligible)
    if system.is_unmet().any():
        is_free = ~system.is_pinned
        is_inner = is_free & ~system.on_outline
        # First try for every condition, and free more each time, the outline last.
        freed = (is_inner & system.is_guest, is_inner, is_free & system.is_guest, is_free)
        for may_move in freed:
            system.attempt(may_move, Firmness.SQUARE)
        if conditions.is_square.any():
            for may_move in freed:
                system.attempt(may_move, Firmness.BORDER)
        # Then give up conditions, the least firm first. An attempt skips the groups that hold.
        system.attempt(is_inner & system.is_guest, Firmness.LINE)
        system.attempt(is_inner, Firmness.LINE)
        system.attempt(is_inner & system.is_guest, Firmness.FIXED)
        system.attempt(is_inner & system.is_guest, Firmness.NEAREST)
    return system.adjusted()


class _System:
    """The conditions as equations in one vector of unknown distances.

    The vector has x and y for each body, which is a node or a circle, and then the sag of each
    piece. Its last entry is a pinned zero, for the sag of lines that are not pieces.

    Attributes:
        is_pinned: Whether each unknown must stay zero.
        on_outline: Whether each unknown moves the plate's boundary.
        is_guest: Whether each unknown moves a node that must lie on a line, or a curve that must
            touch one.
    """

    def __init__(self, network: Network, conditions: Conditions, negligible: float) -> None:
        self._network = network
        self._negligible = negligible
        self._scales = conditions.tangent_scales
        self._line_count = len(conditions.on_lines)
        self._angles = np.where(conditions.is_square, np.pi / 2, 0.0)
        of_tangents = np.where(conditions.is_square, Firmness.SQUARE, Firmness.LINE)
        self._firmness = np.append(conditions.firmness, of_tangents)
        contacts = Contacts.concatenate(
            conditions.on_lines, conditions.first_tangents, conditions.second_tangents
        )
        self._contacts = contacts

        on_circle = network.is_rigid[network.piece_paths]
        bodies = connected_components(len(network.nodes), network.piece_nodes[on_circle])
        self._node_unknowns = 2 * bodies[:, None] + [0, 1]
        first_sag = 2 * (bodies.max() + 1)
        self._sag_unknowns = first_sag + np.arange(len(network.pieces))
        count = first_sag + len(network.pieces) + 1
        self._unknowns = np.zeros(count)
        # Derived: a shallow arc of length L and sweep φ has the sag L φ / 8.
        self._sweeps_per_sag = 8 / network.pieces.lengths

        # The seven arguments of `Contacts.measure` are `given + factors * unknowns[columns]`.
        contact_nodes = np.c_[contacts.nodes, contacts.ends]
        sag_columns = np.where(contacts.pieces == NO_PIECE, count - 1, first_sag + contacts.pieces)
        self._columns = np.c_[self._node_unknowns[contact_nodes].reshape(-1, 6), sag_columns]
        self._given = np.c_[network.nodes[contact_nodes].reshape(-1, 6), np.zeros(len(contacts))]
        self._factors = np.ones((len(contacts), 7))
        self._factors[:, 6] = self._sweeps_per_sag[contacts.pieces]
        # The equation that each contact is part of. A tangent's equation has two contacts.
        equations = np.arange(len(self._firmness))
        self._equations = np.append(equations, equations[self._line_count :])

        has_fixed_sweep = (sweeps_of(network) == 0) | on_circle | network.piece_is_settled
        self.is_pinned = self._mark(network.is_pinned, has_fixed_sweep)
        self.is_pinned[-1] = True
        self.on_outline = self._mark(network.on_outline, network.piece_roles == Role.OUTLINE)
        must_touch = np.isin(np.arange(len(network.pieces)), contacts.pieces[self._line_count :])
        guests = np.append(contacts.nodes, network.piece_nodes[must_touch & on_circle])
        self.is_guest = self._mark(np.isin(np.arange(len(network.nodes)), guests), must_touch)

    def _mark(self, nodes: Bools, pieces: Bools) -> Bools:
        """Mark the unknowns that move any of the marked nodes, or bend the marked pieces."""
        is_marked = np.zeros(len(self._unknowns), bool)
        is_marked[self._node_unknowns[nodes]] = True
        is_marked[self._sag_unknowns[pieces]] = True
        return is_marked

    def adjusted(self) -> Adjusted:
        """Return the nodes and the sweeps as they now are."""
        nodes = self._network.nodes + self._unknowns[self._node_unknowns]
        return Adjusted(nodes, self._unknowns[self._sag_unknowns] * self._sweeps_per_sag)

    def is_unmet(self) -> Bools:
        """Tell which equations do not hold."""
        return np.abs(self._residuals(self._unknowns)) > self._negligible

    def attempt(self, may_move: Bools, least_firmness: Firmness) -> None:
        """Solve each independent group of equations, and keep the solutions that are small.

        Args:
            may_move: Which unknowns may change.
            least_firmness: Equations that are less firm than this are left out.
        """
        is_used = self._firmness >= least_firmness
        # The entries of the Jacobian, as a mask of shape (num_contacts, 7).
        is_entry = may_move[self._columns] & is_used[self._equations, None]
        rows = np.broadcast_to(self._equations[:, None], is_entry.shape)[is_entry]
        columns = self._columns[is_entry]
        equation_count = len(is_used)
        links = np.c_[rows, equation_count + columns]
        groups = connected_components(equation_count + len(may_move), links)
        equation_groups = groups[:equation_count]
        unknown_groups = groups[equation_count:]
        is_active = np.isin(unknown_groups, equation_groups[is_used & self.is_unmet()])
        if not is_active.any():
            return

        # This import is slow, and exact input never gets here.
        from scipy import sparse
        from scipy.sparse.linalg import spsolve

        snap = self._network.snap
        is_solved = np.isin(equation_groups, unknown_groups[is_active])
        trial = self._unknowns.copy()
        for step in range(MOST_STEPS + 1):
            residuals = np.where(is_solved, self._residuals(trial), 0)
            worst = np.zeros(len(groups))
            np.maximum.at(worst, equation_groups, np.abs(residuals))
            if step == MOST_STEPS or worst.max() <= CONVERGED * self._negligible:
                break
            entries = (self._derivatives(trial)[is_entry], (rows, columns))
            jacobian = sparse.csc_array(entries, (equation_count, len(trial)))[:, is_active]
            damping = FIRST_DAMPING * worst[unknown_groups[is_active]] / snap
            damping = np.maximum(damping, LEAST_DAMPING)
            matrix = jacobian.T @ jacobian + sparse.diags_array(damping**2)
            change = spsolve(matrix.tocsc(), jacobian.T @ residuals)
            trial[is_active] -= np.clip(change, -snap, snap)

        has_failed = worst > self._negligible
        has_failed[unknown_groups[np.abs(trial) > GREATEST_MOVE * snap]] = True
        self._unknowns = np.where(has_failed[unknown_groups], self._unknowns, trial)

    def _measure(self, changes: Floats) -> Floats:
        """Return each contact's term in its equation, for changes of shape (..., contacts, 7)."""
        gaps, directions = self._contacts.measure(self._given + self._factors * changes)
        return np.concatenate(
            [gaps[..., : self._line_count], directions[..., self._line_count :]], axis=-1
        )

    def _residuals(self, unknowns: Floats) -> Floats:
        terms = self._measure(unknowns[self._columns])
        first, second = np.split(terms[self._line_count :], 2)
        turns = _least_turn(first - second - self._angles)
        return np.append(terms[: self._line_count], self._scales * turns)

    def _derivatives(self, unknowns: Floats) -> Floats:
        """Differentiate each contact's equation by its seven unknowns, shape (contacts, 7)."""
        step = DIFFERENCE_STEP * self._network.snap
        changes = unknowns[self._columns]
        steps = step * np.eye(7)[:, None]
        differences = (self._measure(changes + steps) - self._measure(changes - steps)).T
        signed_scales = np.append(self._scales, -self._scales)[:, None]
        tangents = slice(self._line_count, None)
        differences[tangents] = signed_scales * _least_turn(differences[tangents])
        return differences / (2 * step)


def _least_turn(angles: Floats) -> Floats:
    """Reduce angles between lines, which have no sense of direction, to the range ± π / 2."""
    return angles - np.pi * np.round(angles / np.pi)
