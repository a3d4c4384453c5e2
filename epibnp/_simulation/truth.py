"""A simulated epidemic: what would be observed, and what would not."""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._checks import Floats
from ..cases import Cases
from .epidemic import ContactRate


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Simulation:
    """What `simulate` returns. Arrays have one entry for each case, in the order recorded.

    Attributes:
        cases: The recorded events: removals or, with `infectious_after`, onsets.
        population: Everyone, the cases too.
        infection_times: The first of them is 0.
        infectious_times: When each case became infectious, after any latent period.
        removal_times: When each case ceased to be infectious.
        households: Each case's place in `household_sizes`, or None without households. Those
            who live alone are numbered on from the last listed household.
    """

    cases: Cases
    population: int
    infection_times: Floats
    infectious_times: Floats
    removal_times: Floats
    households: NDArray[np.int64] | None
    _contact_rate: ContactRate

    def susceptibles(self, times: ArrayLike) -> Floats:
        """The number not yet infected, X(t)."""
        return self.population - _count_by(self.infection_times, times)

    def infectives(self, times: ArrayLike) -> Floats:
        """The number infectious, Y(t)."""
        return _count_by(self.infectious_times, times) - _count_by(self.removal_times, times)

    def infection_rate(self, times: ArrayLike) -> Floats:
        """The true h(t) = contact_rate(t) X Y. It leaves out spread within households."""
        rates = self.susceptibles(times) * self.infectives(times)
        if not callable(self._contact_rate):
            return self._contact_rate * rates
        active = rates > 0
        rates[active] *= [self._contact_rate(time) for time in _vector(times)[active].tolist()]
        return rates

    def __repr__(self) -> str:
        return (
            f"<Simulation: {self.cases.total:,} cases among {self.population:,}, "
            f"over at time {self.removal_times[-1]:.4g}>"
        )


def _vector(times: ArrayLike) -> Floats:
    return _checks.finite_vector("times", np.atleast_1d(times))


def _count_by(events: Floats, times: ArrayLike) -> Floats:
    return np.searchsorted(np.sort(events), _vector(times), side="right").astype(np.float64)
