"""Up to four steps with several ads: quadrature over the first payoffs, then the closed form."""

import numpy as np

from corads_agents.solvers.lookahead import Beliefs, TreeLevel, action_values, largest
from corads_agents.solvers.refinement import KINK_OFFSET
from corads_gym.arrays import Bools, Floats
from corads_gym.model.belief import Belief
from corads_gym.model.knowledge_gradient import shared_knowledge_gradient

_REACH = 6.0


def quadrature_values(belief: Belief, available: Bools, steps_left: int, nodes: int) -> Floats:
    """The optimal action values, shape (B, N), with `nodes` payoffs for each integral."""
    if steps_left == 1:
        return belief.mean.copy()
    # The integrand has kinks, on which the trapezoid rule does better than Gauss's.
    z = (np.arange(nodes) - nodes // 2 + KINK_OFFSET) * (2 * _REACH / nodes)
    weights = np.exp(-z * z / 2)
    level = TreeLevel(np.broadcast_to(z, (len(available), nodes)), weights / weights.sum())
    # From the best mean, so that the rounding of the weights does not scale with the payoffs.
    centre = belief.mean.max(axis=1, keepdims=True)
    beliefs = Beliefs(
        (belief.mean - centre)[:, None], belief.covariance, belief.noise_variance, available
    )
    centred = action_values(beliefs, steps_left, [level] * (steps_left - 2), _closed_form)
    values: Floats = centred[:, 0] + steps_left * centre
    return values


def _closed_form(beliefs: Beliefs, rows: slice, steps_left: int) -> Floats:
    """The paper's two-step values: the ad's mean, plus the expected best mean after its payoff."""
    best = largest(beliefs.mean, beliefs.available)[:, :, None]
    return beliefs.mean + best + shared_knowledge_gradient(*beliefs, beliefs.available)
