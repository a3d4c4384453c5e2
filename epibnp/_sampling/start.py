"""Dispersed states to start from."""

import numpy as np

from .._checks import Floats
from .problem import Problem
from .state import State


def dispersed_start(problem: Problem, rng: np.random.Generator) -> State:
    """A state of positive density, more variable than the posterior but on its scale."""
    rate = problem.removal_rate
    if problem.removal_prior is not None:
        spread = 0.7 if problem.vague else min(0.7, 2 / np.sqrt(problem.removal_prior[0]))
        rate *= float(np.exp(spread * rng.normal()))
    removal = _removal_times(problem, rng)
    infection = _unbroken_chain(removal, (rng.exponential(size=problem.size) + 1e-3) / rate)
    edges = _edges(problem, infection, rng)
    counts = np.histogram(infection, edges)[0]
    coefficients = (counts + 0.5) / np.diff(edges) * np.exp(0.3 * rng.normal(size=counts.size))
    return State(
        infection_times=infection,
        removal_times=removal,
        edges=edges,
        coefficients=coefficients,
        removal_rate=rate,
        coefficient_rate=np.nan if problem.martingale else problem.shape / coefficients.mean(),
    )


def _removal_times(problem: Problem, rng: np.random.Generator) -> Floats:
    if problem.times is not None:
        return problem.times
    assert problem.counts is not None
    assert problem.edges is not None
    starts = np.repeat(problem.edges[:-1], problem.counts)
    widths = np.repeat(np.diff(problem.edges), problem.counts)
    return np.sort(starts + widths * rng.uniform(0.001, 0.999, problem.size))


def _unbroken_chain(removal: Floats, periods: Floats) -> Floats:
    """Where a removal would leave nobody infected, the next case is infected before it."""
    infection = removal - periods
    earliest_later = np.minimum.accumulate(infection[::-1])[::-1]
    breaks = np.flatnonzero(earliest_later[1:] >= removal[:-1])
    infection[breaks + 1] = removal[breaks] - periods[breaks + 1]
    return infection


def _edges(problem: Problem, infection: Floats, rng: np.random.Generator) -> Floats:
    """Knots fall halfway between evenly in time and evenly among the infections."""
    knots = min(rng.poisson(problem.mean_knots), problem.max_knots)
    places = np.sort(rng.uniform(size=2 * knots + 1))[1::2]
    start = infection.min()
    inner = (np.quantile(infection, places) + start + places * (problem.end - start)) / 2
    return np.unique(np.r_[start, inner, problem.end])
