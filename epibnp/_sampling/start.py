"""A chain's state, and dispersed ones to start from."""

import dataclasses

import numpy as np

from .._checks import Floats
from .problem import Axis, Problem


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class State:
    """A copy of where a chain stands.

    Attributes:
        infection_times, removal_times: For each case, in order of removal.
        edges: The first infection, the knots, and the end of the window.
        coefficients: The heights or B-spline coefficients, one for each interval.
        removal_rate: The rate of the exponential period.
        coefficient_rate: The rate mu of the coefficients' prior; NaN for a martingale.
    """

    infection_times: Floats
    removal_times: Floats
    edges: Floats
    coefficients: Floats
    removal_rate: float
    coefficient_rate: float

    @property
    def first_infection(self) -> float:
        """The time of the first infection."""
        return float(self.edges[0])

    @property
    def knots(self) -> Floats:
        """The times of the knots."""
        return self.edges[1:-1]


def on_users_axis(state: State, axis: Axis) -> State:
    return State(
        infection_times=axis.outward(state.infection_times),
        removal_times=axis.outward(state.removal_times),
        edges=axis.outward(state.edges),
        coefficients=state.coefficients / axis.unit,
        removal_rate=state.removal_rate / axis.unit,
        coefficient_rate=state.coefficient_rate * axis.unit,
    )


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
