"""The paper's model, with a prior on the infection rate itself."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Floats
from .._mcmc.chain import traces_of
from .._mcmc.engine import Arrays, Engine, checked_grid
from .._mcmc.parameters import named_draws
from ..cases import Cases
from ..model._outbreak import Outbreak
from .chain import OutbreakChain
from .draws import CurveDraws, case_arrays
from .posterior import OutbreakPosterior
from .problem import OutbreakProblem, pose
from .resolve import check_spread, resolve
from .state import PARAMETERS, State
from .tuning import blended, slow_places

_LEAD_PERIODS = 3


class OutbreakEngine(Engine[OutbreakChain]):
    parameters, state_class, posterior_class = PARAMETERS, State, OutbreakPosterior

    def __init__(self, cases: Cases, model: Outbreak, method: str, grid: ArrayLike | None) -> None:
        resolved = resolve(cases, model)
        self.cases, self.model, self._method = cases, resolved.model, method
        self._problem = pose(cases, resolved)
        self.grid = choose_grid(cases, self._problem, self._problem.period.mean, grid)
        self.unused = self._problem.unused
        check_spread(cases, model)

    def new_chain(self, rng: np.random.Generator) -> OutbreakChain:
        return OutbreakChain(self._problem, self._method, rng)

    def monitored(self, chains: Sequence[OutbreakChain]) -> dict[str, Floats]:
        return CurveDraws.gather(self._problem, traces_of(chains)).monitored()

    def pool_tuning(self, chains: Sequence[OutbreakChain]) -> None:
        _refocus(chains, blended([chain.tuning.focus for chain in chains]))

    def retune(self, chains: Sequence[OutbreakChain]) -> None:
        _refocus(chains, slow_places(chains[0].tuning.focus, self._problem, traces_of(chains)))

    def _gather(self, chains: Sequence[OutbreakChain]) -> tuple[Arrays, Arrays]:
        problem, traces = self._problem, traces_of(chains)
        curves = CurveDraws.gather(problem, traces)
        draws = named_draws(curves.scalars(), PARAMETERS, problem.axis)
        return draws, curves.arrays() | case_arrays(problem, traces)


def _refocus(chains: Sequence[OutbreakChain], focus: Floats) -> None:
    for chain in chains:
        chain.retune(dataclasses.replace(chain.tuning, focus=focus))


def choose_grid(
    cases: Cases, problem: OutbreakProblem, mean_period: float, grid: ArrayLike | None
) -> Floats:
    """When to count the infectives, on the user's axis.

    By default it is evenly spaced, in step with any intervals, from a few mean periods before the
    first case up to the window's end.
    """
    if grid is not None:
        return checked_grid(grid)
    unit = problem.axis.unit
    end = problem.axis.zero + problem.end * unit
    length = (problem.end + _LEAD_PERIODS * mean_period) * unit
    step = length / 200
    if cases.edges is not None:
        step = 1.0 if cases.origin is not None else float(np.median(np.diff(cases.edges)))
        while length / step < 80:
            step /= 2
        step *= math.ceil(length / step / 600)
    return _checks.read_only(np.unique(end - step * np.arange(math.ceil(length / step) + 1)))
