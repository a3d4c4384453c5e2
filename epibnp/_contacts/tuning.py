"""How an iteration is made up, and how warm-up adapts it. Nothing here looks at a clock."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _core
from .._checks import Floats
from .._outbreak.tuning import paper_curve_moves
from .problem import ContactProblem

_RESCALING_ACCEPTANCE = 0.35
_CROWD_ACCEPTANCE = 0.72
_COARSEST, _FINEST = 12, 300
# What a case costs when it is swept on cells, with its share of the correction.
_CROWDED_COST = 250


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class ContactTuning:
    """The plain sampler uses only `curve_moves`.

    Attributes:
        plain: Whether to make only the paper's kinds of move.
        curve_moves, carried_moves, rescalings: How many of each an iteration makes.
        focus: Quantiles of the times at which the moves that carry the infections are made.
        crowd: A case is swept on cells of time if this many on each side of it are recorded within
            a mean period.
        resolution: How many of those cells make a mean period.
        steps: The standard deviations of a rescaling in the log of the removal and latent rates.
        trend, trend_edges: The growth rate of the removals, between evenly spaced edges.
        memory: How much of its local mean of a step function the clock keeps from cell to cell.
    """

    plain: bool
    curve_moves: int
    carried_moves: int
    focus: Floats
    crowd: int
    resolution: float
    rescalings: int
    steps: Floats
    trend: Floats
    trend_edges: Floats
    memory: float


def sweep_cost(problem: ContactProblem, plain: bool) -> float:
    """In units of one event passed over. An exact move passes those of about one period."""
    gaps = np.diff(problem.removal_quantiles(np.linspace(0, 1, 11)))
    near = np.minimum(1, 0.1 * (problem.period.mean + problem.mean_latent) / (gaps + 1e-12))
    each = 100 + 2 * problem.size * float(near.mean())
    cost = problem.size * (each if plain else min(each, _CROWDED_COST))
    if problem.homes is None:
        return cost
    # A case is visited up to three times, and a visit may look at every pair in its household.
    return (3 if plain else 1.5) * (
        cost + 2 * float((np.bincount(problem.homes.home_of) ** 3).sum())
    )


def initial_tuning(problem: ContactProblem, plain: bool) -> ContactTuning:
    priors = [None if law is None else law.prior for law in (problem.period, problem.latent)]
    shapes = np.array([math.inf if prior is None else prior[0] for prior in priors])
    # A prior that is worth about as many periods as there are cases leaves little to rescale.
    most_rescalings = 10 if shapes.min() < problem.size / 4 else 1
    # The rescalings get about as long as the sweep.
    rescalings = sweep_cost(problem, plain) / (60 * problem.size)
    levels = np.linspace(0, 1, _core.QUANTILES)
    return ContactTuning(
        plain=plain,
        focus=(problem.removal_quantiles(levels) + levels * problem.end) / 2,
        crowd=12,
        resolution=50,
        rescalings=int(np.clip(rescalings, 1, most_rescalings)),
        steps=(shapes + 50) ** -0.5,
        **_move_counts(problem, plain, min(problem.prior.mean_knots, problem.prior.max_knots)),
        **_trend(problem, problem.period.mean),
    )


def _move_counts(problem: ContactProblem, plain: bool, knots: float) -> dict[str, Any]:
    """The curve's moves get up to half as long as the sweep, and those that carry as long as it."""
    if problem.prior.martingale and problem.prior.max_knots == 0:
        return {"curve_moves": 0, "carried_moves": 0}
    if plain:
        return {"curve_moves": paper_curve_moves(problem), "carried_moves": 0}
    carries = problem.can_carry and problem.prior.max_knots > 0
    sweep, under = sweep_cost(problem, plain), problem.size / (knots + 2)
    curve_cost = 100 + (4 * under if problem.prior.spline else 0)
    carried_cost = 400 + (60 if problem.prior.spline else 30) * under
    return {
        "curve_moves": int(
            np.clip(sweep / (5 if carries else 2) / curve_cost, 10, 200 * (knots + 1))
        ),
        "carried_moves": math.ceil(min(sweep / carried_cost, 20 * (knots + 1))) if carries else 0,
    }


def adapted(
    tuning: ContactTuning,
    problem: ContactProblem,
    acceptance: Mapping[str, float],
    rounds: int,
    state: Mapping[str, Any],
) -> ContactTuning:
    """Nudge the steps towards their target acceptance, and suit the rest to the state."""
    misses = [
        acceptance.get(move, _RESCALING_ACCEPTANCE) for move in ("removal_rate", "latent_rate")
    ]
    gain = 2 / math.sqrt(rounds + 1)
    steps = tuning.steps * np.exp(gain * (np.array(misses) - _RESCALING_ACCEPTANCE))
    passed, crowd = acceptance.get("crowd_sweep", _CROWD_ACCEPTANCE), tuning.crowd
    resolution = tuning.resolution * math.exp(1.5 * gain * (_CROWD_ACCEPTANCE - passed))
    if resolution > _FINEST and passed < 0.3:
        # No cells will do, as when a few cases bridge a gap. Exact moves must take over.
        crowd = min(2 * crowd + 1, problem.size)
    return dataclasses.replace(
        tuning,
        steps=np.clip(steps, 1e-9, 2),
        crowd=crowd,
        resolution=min(max(resolution, _COARSEST), _FINEST),
        **_move_counts(problem, tuning.plain, len(state["edges"]) - 2),
        **_trend(problem, problem.period.shape / state["removal_rate"]),
    )


def _trend(problem: ContactProblem, mean_period: float) -> dict[str, Any]:
    """The slope of the log of the removal curve, smoothed, and flat where it has few cases."""
    reach = mean_period + problem.mean_latent
    last = float(problem.latest[-1])
    edges = np.linspace(-2 * reach, last + reach, _core.TRENDS + 1)
    width = max(0.7 * reach, edges[1] - edges[0])
    removals = problem.removal_quantiles((np.arange(500) + 0.5) / 500)
    nearby = np.exp(-0.5 * ((edges[:, None] - removals) / width) ** 2).mean(axis=1) * problem.size
    return {
        "trend": np.diff(np.log(nearby + 5)) / np.diff(edges),
        "trend_edges": edges,
        "memory": math.exp(-(edges[1] - edges[0]) / reach),
    }
