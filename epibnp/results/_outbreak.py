"""The posterior of an `Outbreak`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._errors import InputError
from ..model._outbreak import Outbreak
from . import _plots
from ._curve import Curve
from ._draws import CurveDraws
from ._posterior import Posterior
from ._summary import summarise

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class OutbreakPosterior(Posterior):
    model: Outbreak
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

    def _arrays(self) -> dict[str, NDArray[Any]]:
        return self._curves.arrays() | {
            "infected": self._infected,
            "infectives": self._infectives,
            "mean_infection_times": self.mean_infection_times,
            "first_case_probabilities": self.first_case_probabilities,
        }

    def _restore(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        self._curves = CurveDraws.from_arrays(arrays)
        self._infected, self._infectives = arrays["infected"], arrays["infectives"]
        self.mean_infection_times = arrays["mean_infection_times"]
        self.first_case_probabilities = arrays["first_case_probabilities"]
