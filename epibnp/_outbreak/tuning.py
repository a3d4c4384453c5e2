"""How an iteration is made up, and how warm-up adapts it.

Nothing here looks at a clock, so a seed fixes the draws however busy the machine is.
"""

import dataclasses
import math
from collections.abc import Mapping, Sequence

import numpy as np

from .. import _core
from .._checks import Floats
from .problem import OutbreakProblem
from .trace import OutbreakTrace

_LEVELS = np.linspace(0, 1, _core.QUANTILES)
_LEVELS.flags.writeable = False
_LEAST_SLOWNESS = 1.03  # A shorter autocorrelation time cannot be measured in warm-up.


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Tuning:
    """The paper's sampler uses only `moves`: those on the curve in an iteration.

    Attributes:
        blocks, moves: The blocks in an iteration, and the moves in a block.
        weights: How often a block picks each of `_core.BLOCK_MOVES`.
        focus: Quantiles of the times at which the refit moves are made.
        group_spread, group_share: Three nodes stand in for the exact times in a group that
            holds that share of the distribution with those quantiles.
        least_group: The distinct times that such a group needs to be worth grouping.
        crowd: Removals within a mean period, beyond which sweeps visit only some cases.
        rate_step: The standard deviation of a step in the log removal rate.
        double_share: The share of moves that add or remove two knots at once.
        patience: Rounds of rejection sampling before imputation turns to bisection.
    """

    blocks: int = 1
    moves: int
    weights: Mapping[str, float] = dataclasses.field(default_factory=dict)
    focus: Floats
    group_spread: Floats
    group_share: float
    rate_step: float
    patience: int = 40
    double_share: float = 0.15
    least_group: int = 7
    crowd: int = 100


def paper_curve_moves(problem: OutbreakProblem) -> int:
    """How many the paper's sampler makes for each sweep of the cases."""
    knots = min(problem.prior.mean_knots, problem.prior.max_knots)
    return int(min(8 * (knots + 1), 4 + problem.size / 8))


def initial_tuning(problem: OutbreakProblem, fast: bool) -> Tuning:
    prior = problem.period.prior
    spread = (problem.removal_quantiles(_LEVELS) + _LEVELS * problem.end) / 2
    tuning = Tuning(
        moves=paper_curve_moves(problem),
        focus=spread,
        group_spread=spread,
        group_share=1 / 40,
        rate_step=0.0 if prior is None else 1 / math.sqrt(prior[0] + 30),
    )
    # There is about one witness for each mean period.
    rows = min(problem.size, 2 * problem.end / problem.period.mean)
    rows += 120 if problem.counts is None else problem.counts.size
    return _with_new_schedule(tuning, problem, rows) if fast else tuning


def _with_new_schedule(tuning: Tuning, problem: OutbreakProblem, rows: float) -> Tuning:
    """The curve's moves get about twice as long as the pass over the cases, up to a limit."""
    move_cost = max(1, rows / 1000)
    total = 20 + 0.05 * problem.size if problem.counts is None else 40 + 0.1 * problem.size
    total = min(total, 15_000, 2.6 * problem.size**0.55)
    # A spline's knots are slower to rearrange than those of steps.
    total = max(10, total * (1.4 if problem.prior.spline else 0.9) / move_cost)
    # A block's correction costs about one move for each 1,000 cases, or 100 with a table.
    is_cheap = problem.period.law is None or problem.counts is not None
    correction = problem.size / (1000 if is_cheap else 100) / move_cost
    blocks = max(1, int(total / (50 + 10 * correction)))
    weights = _weights(tuning, problem, total)
    return dataclasses.replace(tuning, blocks=blocks, moves=int(total / blocks), weights=weights)


def _weights(tuning: Tuning, problem: OutbreakProblem, total: float) -> dict[str, float]:
    """Shares of the `total` moves in an iteration."""
    rate_moves = 0.0
    if problem.period.prior is not None:
        # A random walk needs (spread / step)^2 steps to cross the range that the prior allows.
        spread = min(problem.period.prior[0] ** -0.5, 0.5)
        rate_moves = 2 + 4 * (spread / tuning.rate_step) ** 2
    # The first infection has only so far to go before the witnesses change.
    first = min(0.12, 12 / total)
    weights = {
        # In small outbreaks the plain jumps are accepted nearly as often, and are cheaper.
        "birth_death": 0.06 + min(0.14, 8 / total),
        "knot_move": 0.02,
        "height": 0.08,
        "first_infection": first,
        "refit_birth_death": 0.32,
        "refit_double_birth_death": tuning.double_share,
        "refit_move": 0.3,
        "refit_stretch": 0.15,
        "refit": 0.03,
        "refit_first_infection": first,
        "removal_rate": min(0.25, rate_moves / total),
    }
    return weights


def with_new_steps(
    tuning: Tuning,
    problem: OutbreakProblem,
    acceptance: Mapping[str, float],
    rounds: int,
    rows: int,
) -> Tuning:
    """Nudge the step in the removal rate, and the groups' width, towards target acceptances."""
    gain = 2 / math.sqrt(rounds + 1)
    rate_step, group_share = tuning.rate_step, tuning.group_share
    if "removal_rate" in acceptance:
        rate_step *= math.exp(gain * (acceptance["removal_rate"] - 0.4))
    if "block" in acceptance:
        group_share *= math.exp(gain * (acceptance["block"] - 0.85))
    # Double jumps pay where the curve has bursts, and there they are accepted.
    deserved = min(0.25, 0.02 + 4 * acceptance.get("refit_double_death", 0))
    tuning = dataclasses.replace(
        tuning,
        double_share=0.7 * tuning.double_share + 0.3 * deserved,
        rate_step=min(max(rate_step, 1e-9), 2.0),
        group_share=min(max(group_share, 1e-4), 0.1),
    )
    return _with_new_schedule(tuning, problem, rows)


def with_new_groups(tuning: Tuning, problem: OutbreakProblem, trace: OutbreakTrace) -> Tuning:
    """Make groups narrow where the knots have lately been close together."""
    recent = range(trace.draws // 2, trace.draws, 2)
    edges = [np.maximum(trace.edges[draw, : trace.knots[draw] + 2], 0) for draw in recent]
    removals = problem.removal_quantiles(_LEVELS)
    times = np.unique(np.concatenate([*edges, removals]))
    by_knots = np.mean([np.interp(times, t, np.linspace(0, 1, t.size)) for t in edges], axis=0)
    shares = 3 * by_knots + np.interp(times, removals, _LEVELS) + times / (problem.end or 1)
    levels = shares[0] + _LEVELS * np.ptp(shares)
    return dataclasses.replace(tuning, group_spread=np.interp(levels, shares, times))


def with_new_focus(
    tuning: Tuning, problem: OutbreakProblem, traces: Sequence[OutbreakTrace]
) -> Tuning:
    """Move effort to the times at which the curve has been slowest to change."""
    return dataclasses.replace(tuning, focus=slow_places(tuning.focus, problem, traces))


def slow_places(focus: Floats, problem: OutbreakProblem, traces: Sequence[OutbreakTrace]) -> Floats:
    """Quantiles of the times that need more effort, from draws that were made with this focus."""
    rates = [
        _core.evaluate_curves(
            problem.prior.spline,
            trace.knots[: trace.draws],
            trace.edges[: trace.draws],
            trace.coefficients[: trace.draws],
            (focus[:-1] + focus[1:]) / 2,
        )
        for trace in traces
    ]
    slowness = _autocorrelation_times(np.stack(rates))
    # Draws that are m relaxation times apart have an autocorrelation time of coth(m / 2).
    slowness = np.pad(1 / np.arctanh(1 / np.maximum(slowness, _LEAST_SLOWNESS)), 2, "edge")
    # The power damps noise, which is large in a short window.
    effort = np.convolve(slowness, [1, 2, 3, 2, 1], "valid") ** (0.7 if len(traces) == 1 else 0.9)
    # Some effort always goes by length of time, so that no part is starved.
    shares = 0.9 * effort / effort.sum() + 0.1 * np.diff(focus) / (np.ptp(focus) or 1)
    places: Floats = np.interp(_LEVELS * shares.sum(), np.r_[0, np.cumsum(shares)], focus)
    return places


def _autocorrelation_times(values: Floats) -> Floats:
    """Rough ones for an array (chain, draw, time), from the variance of its ranks' moving sums."""
    chains, draws, times = values.shape
    pooled = values.reshape(chains * draws, times)
    ranks = pooled.argsort(axis=0, kind="stable").argsort(axis=0) - (len(pooled) - 1) / 2
    sums = np.cumsum(ranks.reshape(values.shape), axis=1)
    length = max(2, draws // 8)
    variances = ((sums[:, length:] - sums[:, :-length]) ** 2).mean(axis=(0, 1))
    slowness: Floats = np.maximum(variances / length / ranks.var(axis=0), 1)
    return np.where(np.ptp(pooled, axis=0) > 0, slowness, 1)


def blended(focuses: Sequence[Floats]) -> Floats:
    """The quantiles of an equal mixture of the distributions that have these quantiles."""
    times = np.unique(np.concatenate(focuses))
    shares = np.mean([np.interp(times, focus, _LEVELS) for focus in focuses], axis=0)
    return np.asarray(np.interp(_LEVELS, shares, times))
