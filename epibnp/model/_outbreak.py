"""The model of one finished outbreak."""

import dataclasses

from .. import _checks
from .._errors import InputError
from ._periods import Exponential
from ._priors import settle
from ._rates import Rate, Spline


@dataclasses.dataclass(frozen=True, kw_only=True)
class Outbreak:
    """Knock and Kypraios's model: one introduction, every case seen, the outbreak over.

    Args:
        rate: The prior on the infection rate: `Step`, `MartingaleStep` or `Spline`.
        period: The time from infection to removal or onset. None is exponential with a vague
            prior, which leaves the timing of the curve poorly identified.
        lead_time_rate: The rate of an exponential prior on the time from the first infection to
            the first removal; 0 is flat.
    """

    rate: Rate = dataclasses.field(default_factory=Spline)
    period: Exponential | None = None
    lead_time_rate: float = 0

    def __post_init__(self) -> None:
        if not isinstance(self.rate, Rate):
            raise InputError(
                f"rate must be Step(), MartingaleStep() or Spline(), not {self.rate!r}."
            )
        if not (self.period is None or isinstance(self.period, Exponential)):
            raise InputError(
                f"period must be None or a period such as Exponential(mean=4.6), "
                f"not {self.period!r}."
            )
        settle(self, "lead_time_rate", _checks.non_negative("lead_time_rate", self.lead_time_rate))
