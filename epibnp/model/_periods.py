"""The time from infection to the recorded event."""

import dataclasses
import math

from .. import _checks
from .._errors import InputError
from ._priors import GammaPrior, settle


@dataclasses.dataclass(frozen=True, kw_only=True)
class Exponential:
    """An exponential period. Give `rate` or `mean`; with neither, the rate has a vague prior.

    Args:
        rate: The removal rate, as a known number or a `GammaPrior`.
        mean: The mean period.
        uncertainty: The relative standard deviation of 1 / mean. It gives the rate the prior
            Gamma(1 / uncertainty^2, mean / uncertainty^2); 0 makes it known.
    """

    rate: float | GammaPrior | None = None
    mean: float | None = None
    uncertainty: float = 0

    def __post_init__(self) -> None:
        settle(self, "uncertainty", _checks.non_negative("uncertainty", self.uncertainty))
        if self.rate is not None and self.mean is not None:
            raise InputError("Exponential was given both rate and mean. Give only one of them.")
        if self.uncertainty and self.mean is None:
            raise InputError(
                "uncertainty needs mean=. For an uncertain rate, use rate=GammaPrior(shape, rate)."
            )
        if self.uncertainty and not 1e-5 <= self.uncertainty <= 100:
            raise InputError(
                f"uncertainty must be 0, or between 0.00001 and 100, not {self.uncertainty:g}. "
                "It is relative: 0.1 means that the mean is known to about 10%."
            )
        if self.mean is not None:
            settle(self, "mean", _checks.positive("The period's mean", self.mean))
        elif not (self.rate is None or isinstance(self.rate, GammaPrior)):
            settle(self, "rate", _checks.positive("The period's rate", self.rate))


def removal_rate(period: Exponential | None) -> float | GammaPrior | None:
    """The known rate or its prior, however it was given."""
    if period is None:
        return None
    if period.mean is None:
        return period.rate
    if period.uncertainty == 0:
        return 1 / period.mean
    return GammaPrior(period.uncertainty**-2, period.mean * period.uncertainty**-2)


def is_vague(period: Exponential | None) -> bool:
    """Whether the prior leaves the removal rate uncertain by more than half its size."""
    rate = removal_rate(period)
    return rate is None or (isinstance(rate, GammaPrior) and (rate.shape < 4 or rate.rate == 0))


def expected_period(period: Exponential | None) -> float:
    """The mean period at the centre of the prior; NaN if that is vague."""
    rate = removal_rate(period)
    if rate is None or is_vague(period):
        return math.nan
    return rate.rate / rate.shape if isinstance(rate, GammaPrior) else 1 / rate
