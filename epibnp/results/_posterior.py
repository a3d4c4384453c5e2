"""The result of a run."""

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._checks import Floats
from .._errors import InputError
from .._sampling.chain import Chain, acceptance_rates
from ..cases import Cases
from ..model._outbreak import Outbreak
from . import _plots
from ._curve import Curve
from ._diagnostics import Diagnostic, diagnose_all, has_converged
from ._doubts import convergence_doubt, prior_doubts
from ._draws import CurveDraws, case_means, stacked
from ._summary import summarise

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Posterior:
    """What `fit` and `Sampler.posterior` return. Times are on the axis of the cases.

    Attributes:
        cases: The data.
        model: The model, with every setting that was left as None filled in.
        grid: The times at which infectives were counted.
        draws: Arrays (chain, draw) named `removal_rate`, `mean_period`, `knots` and
            `first_infection`.
        mean_infection_times, first_case_probabilities: For each case, in order of removal.
        converged: Whether every R-hat is at most 1.01 and every effective sample size is enough.
        diagnostics: The `r_hat` and `ess` of each quantity that was checked, by name.
        acceptance: The share of proposals accepted, by move.
        warnings: The text of each warning that the run gave.
    """

    cases: Cases
    model: Outbreak
    grid: Floats
    draws: Mapping[str, NDArray[Any]]
    mean_infection_times: Floats
    first_case_probabilities: Floats
    converged: bool
    diagnostics: Mapping[str, Diagnostic]
    acceptance: Mapping[str, float]
    warnings: tuple[str, ...]
    _curves: CurveDraws
    _infected: NDArray[np.intc]
    _infectives: NDArray[np.intc]

    def infection_rate(self, times: ArrayLike | None = None) -> Curve:
        """New infections per unit time, h(t), at any times. It is 0 outside a draw's window."""
        at = self.grid if times is None else _checks.finite_vector("times", np.atleast_1d(times))
        return self._curve("Infection rate", self._curves.infection_rate(at), at)

    def infectives(self) -> Curve:
        """The number infected and not yet removed, on the grid."""
        return self._curve("Infectives", self._infectives.astype(np.float64))

    def rate_per_infective(self) -> Curve:
        """h(t) / infectives, on the grid; NaN where there are none."""
        return self._rate_per("Infection rate per infective", self._infectives)

    def rate_per_pair(self, population: int) -> Curve:
        """h(t) / (susceptibles x infectives), on the grid; NaN where there are no such pairs.

        `population` counts everyone at risk, the cases too. Under mass action the curve is flat.
        """
        population = _checks.whole("population", population, 1)
        if population < self.cases.total:
            raise InputError(
                f"population={population:,} is smaller than the {self.cases.total:,} cases. "
                "It counts everyone, the cases too."
            )
        pairs = (float(population) - self._infected) * self._infectives
        return self._rate_per("Infection rate per pair", pairs)

    def knot_density(self) -> Curve:
        """Knots per unit time around each grid time. Its mean shows where the knots fall."""
        if self.grid.size < 2:
            raise InputError(
                "knot_density needs a grid of at least two times. Fit with a wider one."
            )
        half_steps = np.diff(self.grid) / 2
        cells = np.r_[self.grid[0] - half_steps[0], self.grid + np.r_[half_steps, half_steps[-1]]]
        return self._curve("Knots per unit time", self._curves.knot_counts(cells) / np.diff(cells))

    def summary(self) -> str:
        """The main findings, the state of convergence and any warnings, as text."""
        return summarise(self)

    def plot(self) -> "Figure":
        """The infection rate, the rate per infective and the infectives, over the cases."""
        return _plots.plot_overview(self)

    def plot_traces(self) -> "Figure":
        """Each chain's path, for the scalars and for the infection rate at its peak."""
        return _plots.plot_traces(self)

    def plot_knots(self, ax: "Axes | None" = None) -> "Axes":
        """The number of knots against its prior."""
        return _plots.plot_knot_count(self, ax)

    def _rate_per(self, name: str, denominator: NDArray[Any]) -> Curve:
        rate = self._curves.infection_rate(self.grid)
        return self._curve(name, rate / np.where(denominator > 0, denominator, np.nan))

    def _curve(self, name: str, draws: Floats, times: Floats | None = None) -> Curve:
        at = self.grid if times is None else times
        return Curve(name=name, times=at, draws=draws, _cases=self.cases)

    def __repr__(self) -> str:
        chains, draws = self.draws["knots"].shape
        verdict = "converged" if self.converged else "not converged"
        return f"<Posterior: {self.cases.total:,} cases, {chains} x {draws:,} draws, {verdict}>"


def collect(
    cases: Cases,
    model: Outbreak,
    grid: Floats,
    chains: Sequence[Chain],
    *,
    min_ess: float,
    why_stopped: str,
) -> Posterior:
    """Copy the chains' traces into a posterior, and warn the public caller of any doubts."""
    traces = [chain.trace for chain in chains if chain.trace is not None]
    problem = chains[0].problem
    posterior = Posterior()
    posterior.cases, posterior.model, posterior.grid = cases, model, grid
    posterior._curves = CurveDraws.gather(problem, traces)
    posterior._infected = stacked(traces, "infected")
    posterior._infectives = stacked(traces, "infectives")
    posterior.draws = posterior._curves.scalars()
    posterior.mean_infection_times, posterior.first_case_probabilities = case_means(problem, traces)
    posterior.acceptance = acceptance_rates(np.sum([chain.tally for chain in chains], axis=0))
    posterior.diagnostics = diagnose_all(posterior._curves.monitored())
    posterior.converged = has_converged(posterior.diagnostics, min_ess)

    doubts: list[Warning] = [*prior_doubts(model, cases.total, posterior.draws)]
    if not posterior.converged:
        doubts.insert(0, convergence_doubt(posterior.diagnostics, min_ess, why_stopped))
    posterior.warnings = tuple(str(doubt) for doubt in doubts)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)
    return posterior
