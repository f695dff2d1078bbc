"""Iterative refinement, which wins back the digits that round-off in the factors loses.

Each step is x ← x + Ã⁻¹ (f - A x). The factors Ã carry the round-off of the cells' matrices. The
residual does not, because each cell's rigid motion is taken out of its values first.

On a slender or barely supported plate, the factors are wrong in a few soft shapes, and the plain
iteration is slow or diverges. The iterates are then combined by Anderson mixing: the next one is
the affine combination of them all whose steps, combined alike, have the least norm. That removes
the soft shapes one by one. The rules for mixing and for stopping are ours.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...parallel import global_max, global_sum
from .dof_layout import State
from .equations import HybridEquations, Terms

# All of these were chosen by trial.
# The iteration ends after so many steps, settled or not.
MAX_STEPS = 30
# The iteration has converged once the error left is below this share of the largest deflection.
TOLERANCE = 1e-13
# If the first step is below this share of the deflection, the factors are good and need no mixing.
GOOD_FACTORS = 1e-3
# The error left is taken as this multiple of the step that would come next.
SAFETY_FACTOR = 3
# A step stalls if it is over this share of the one before. Mixing may stall a few times on its way.
STALLED_RATE = 0.5
STALLS_WHILE_MIXING = 4
# A step below this share of the deflection may be the residual's own round-off, which mixing cannot
# remove.
NOISE = 1e-10
# The share of the largest singular value below which the mixing takes its steps as dependent.
MIXING_CUTOFF = 1e-13
# Keeps the reciprocal of a step of zero finite.
SMALLEST_STEP = 1e-290


@dataclass(frozen=True, eq=False)
class RefinedSolution:
    """A solution in two parts, `state` + `last_step`, with a row for each load case.

    The parts are kept apart because in tiny cells the last step is below the last digit of the
    state, and yet its forces count in the reactions.

    Attributes:
        state: The last iterate.
        residual: This rank's share of the load that `state` leaves unbalanced on the vector.
        last_step: The response to that residual.
        round_off: An estimate of the error left in each deflection.
        first_step: The greatest size of the first step, as a share of its deflection.
    """

    state: State
    residual: Floats
    last_step: State
    round_off: Floats
    first_step: float


def refine(
    equations: HybridEquations,
    terms: Terms,
    solve: Callable[[State], State],
    loads: Floats,
    state: State,
) -> RefinedSolution:
    """Refine the solutions of several load cases together, until they settle or stall. Collective.

    Args:
        equations: The equations, which give the residual.
        terms: The nodal terms of the system.
        solve: Applies the factors to a residual.
        loads: This rank's share of the loads, shape (num_cases, layout.size).
        state: The first solution.

    Returns:
        The refined solution, with an estimate of the round-off that is left.
    """

    def max_norms(u: Floats) -> Floats:
        return global_max(equations.space.comm, np.abs(u).max(axis=1, initial=0))

    # The first solution counts as a step from zero.
    previous_sizes = max_norms(equations.deflections(state))
    first_step = None
    has_good_factors = True
    stalls = 0
    iterates: list[State] = []
    deflection_steps: list[Floats] = []
    while True:
        residual = equations.residual(loads, state, terms)
        step = solve(residual)
        deflection_step = equations.deflections(step)
        solution_sizes = max_norms(equations.deflections(state))
        step_sizes = max_norms(deflection_step)
        rates = np.minimum(step_sizes / np.maximum(previous_sizes, np.finfo(float).tiny), 1)
        if first_step is None:
            first_step = float(rates.max())
            has_good_factors = first_step < GOOD_FACTORS
        elif ((rates > STALLED_RATE) & (step_sizes > NOISE * solution_sizes)).any():
            # The load hardly moved the soft shapes at first, and so hid that the factors are poor.
            has_good_factors = False

        # Good factors contract steadily, so that the next step would be smaller by the same rate.
        round_off = SAFETY_FACTOR * step_sizes * (rates if has_good_factors else 1)
        is_unsettled = round_off > TOLERANCE * solution_sizes
        if (rates[is_unsettled] > STALLED_RATE).all():
            stalls += 1
        allowed_stalls = 0 if has_good_factors else STALLS_WHILE_MIXING
        if not is_unsettled.any() or stalls > allowed_stalls or len(iterates) == MAX_STEPS:
            return RefinedSolution(state, residual.vectors, step, round_off, first_step)

        iterates.append(state.plus(step))
        deflection_steps.append(deflection_step)
        previous_sizes = step_sizes
        state = iterates[-1] if has_good_factors else _mix(equations, iterates, deflection_steps)


def _mix(equations: HybridEquations, iterates: list[State], steps: list[Floats]) -> State:
    """Combine the iterates by Anderson mixing, separately for each load case. Collective."""
    if len(iterates) == 1:
        return iterates[0]
    comm = equations.space.comm
    # Shape (case, iteration, node), with each row scaled to a largest entry of 1.
    changes = np.diff(steps, axis=0).transpose(1, 0, 2)
    sizes = global_max(comm, np.abs(changes).max(axis=2, initial=0))
    scales = 1 / np.maximum(sizes, SMALLEST_STEP)
    changes *= scales[..., None]

    # The normal equations for the least norm of the last step less a combination of the changes.
    gram = global_sum(comm, changes @ changes.mT)
    right = global_sum(comm, changes @ steps[-1][..., None])
    weights = (np.linalg.pinv(gram, MIXING_CUTOFF) @ right)[..., 0] * scales

    def combine(history: list[Floats]) -> Floats:
        return history[-1] - np.einsum("lk,kln->ln", weights, np.diff(history, axis=0))

    vectors = combine([iterate.vectors for iterate in iterates])
    extras = combine([iterate.extras for iterate in iterates])
    return State(vectors, extras)
