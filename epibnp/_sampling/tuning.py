"""How an iteration is made up, and how warm-up adapts it.

Nothing here looks at a clock, so a seed fixes the draws on any machine load.
"""

import dataclasses
import math
from collections.abc import Mapping

from .problem import Problem

ROUND = 20  # warm-up iterations between adaptations


@dataclasses.dataclass(frozen=True, kw_only=True)
class Tuning:
    """`moves` counts the curve's moves in a block, or in an iteration of the paper's sampler."""

    moves: int
    blocks: int = 1
    group_width: float = 0.0
    rate_step: float = 0.0
    weights: Mapping[str, float] = dataclasses.field(default_factory=lambda: {"height": 1.0})
    patience: int = 40


def initial_tuning(problem: Problem, fast: bool) -> Tuning:
    if not fast:
        return Tuning(moves=_paper_moves(problem))
    prior = problem.removal_prior
    weights = {
        "jump": 1.0,
        "knot_move": 0.3,
        "height": 1.0,
        "first_infection": 0.3,
        "refit_jump": 3.0,
        "refit_move": 2.0,
        "refit": 0.3,
        "refit_first_infection": 0.3,
        "removal_rate": 0.0 if prior is None else 0.3,
    }
    return Tuning(
        moves=max(20, int(3 * problem.size**0.5)),
        group_width=min(problem.end / 60, 0.5 / problem.removal_rate),
        rate_step=0.0 if prior is None else 1 / math.sqrt(prior[0] + 100),
        weights=weights,
    )


def _paper_moves(problem: Problem) -> int:
    knots = min(problem.mean_knots, problem.max_knots)
    return int(min(8 * (knots + 1), 4 + problem.size / 8))


def adapted(tuning: Tuning, acceptance: Mapping[str, float], rounds: int) -> Tuning:
    """The tuning after one more round, with the given acceptance rates."""
    gain = 2 / math.sqrt(rounds + 1)
    rate_step, group_width = tuning.rate_step, tuning.group_width
    if "removal_rate" in acceptance:
        rate_step = min(2.0, rate_step * math.exp(gain * (acceptance["removal_rate"] - 0.4)))
    if "block" in acceptance:
        group_width *= math.exp(gain * (acceptance["block"] - 0.9))
    return dataclasses.replace(tuning, rate_step=rate_step, group_width=group_width)
